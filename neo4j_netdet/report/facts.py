"""Facts about a node, in plain sentences."""

from collections.abc import Callable, Sequence

import pandas as pd

from ..model.evidence import Dealing, Facts, Step, walked
from ..model.notes import plural
from ..model.values import Key
from .words import amount, listing, period

NAMED = 3  # nodes named in one sentence

Name = Callable[[Key], str]


def dealings(facts: Facts, name: Name, cued: bool = True) -> list[str]:
    """A sentence for each of the first few cues, one for the other cues, the members and the first leads."""
    cues = [one for one in facts.dealings if one.role == "cue"]
    sentences = [_dealings_with(f"the cue {name(one.other)}", [one], facts.directed) for one in cues[:NAMED]]
    rest = cues[NAMED:]
    if rest:
        sentences.append(_dealings_with(plural(len(rest), "other cue"), rest, facts.directed))
    if cued and not cues:
        sentences.append("It had no direct dealings with a cue.")
    for role, noun in (("member", "member"), ("lead", "unchecked lead")):
        others = [one for one in facts.dealings if one.role == role]
        if len(others) == 1:
            sentences.append(_dealings_with(f"the {noun} {name(others[0].other)}", others, facts.directed))
        elif others:
            who = listing([name(one.other) for one in others[:NAMED]], len(others))
            sentences.append(_dealings_with(plural(len(others), noun), others, facts.directed) + f" They are {who}.")
    return sentences


def contacts(facts: Facts, name: Name) -> list[str]:
    """A sentence on how many contacts a node has, and others on those it shares with cues and members."""
    least = "at least " if facts.partial else ""
    sentences = [
        f"In all it had {least}{plural(facts.tracks, 'dealing')} with {least}{plural(facts.contacts, 'contact')}."
    ]
    sharing = (
        (facts.shared_with_cues, "contact", "a cue"),
        (facts.shared_with_members, "outside contact", "other members"),
    )
    for shared, kind, whom in sharing:
        if shared:
            who = listing([name(node) for node in shared[:NAMED]], len(shared))
            sentences.append(f"It shares {least}{plural(len(shared), kind)} with {whom}: {who}.")
    return sentences


def route(steps: Sequence[Step], end: Key, directed: bool) -> str:
    """The nodes from the first step to `end`, with arrows as the tracks ran.

    >>> route([Step("cue", "a", 0, None), Step("b", "a", 5, None)], "b", True)
    'cue -> a <- b'
    """
    nodes = walked(steps, end)
    text = str(nodes[0])
    for step, node in zip(steps, nodes[1:], strict=True):
        arrow = "->" if step.target == node else "<-"
        text += f" {arrow if directed else '--'} {node}"
    return text


def _dealings_with(whom: str, group: Sequence[Dealing], directed: bool) -> str:
    """One sentence on a node's dealings with some others: how many, when, which way and for how much."""
    sent = sum(one.sent for one in group)
    received = sum(one.received for one in group)
    known = [time for one in group for time in (one.first, one.last) if not pd.isna(time)]
    when = period(min(known), max(known)) if known else ""
    sentence = f"It had {plural(sent + received, 'dealing')} with {whom}{when}"
    if not directed:
        return f"{sentence}."
    ways = []
    if sent:
        ways.append(f"{sent:,} sent{_worth([one.amount_sent for one in group])}")
    if received:
        ways.append(f"{received:,} received{_worth([one.amount_received for one in group])}")
    return f"{sentence}: {' and '.join(ways)}."


def _worth(amounts: Sequence[float | None]) -> str:
    total = sum(filter(None, amounts))
    return f" (worth {amount(total)})" if total else ""
