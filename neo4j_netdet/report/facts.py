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
    """A sentence for each of the first few cues, one for the other cues, and one for the members."""
    cues, members = ([one for one in facts.dealings if one.role == role] for role in ("cue", "member"))
    said = [_with(f"the cue {name(one.other)}", [one], facts.directed) for one in cues[:NAMED]]
    if rest := cues[NAMED:]:
        said.append(_with(plural(len(rest), "other cue"), rest, facts.directed))
    if cued and not cues:
        said.append("It had no direct dealings with a cue.")
    if len(members) == 1:
        said.append(_with(f"the member {name(members[0].other)}", members, facts.directed))
    elif members:
        who = listing([name(one.other) for one in members[:NAMED]], len(members))
        said.append(_with(f"{len(members):,} members", members, facts.directed) + f" They are {who}.")
    return said


def contacts(facts: Facts, name: Name) -> list[str]:
    least = "at least " if facts.partial else ""
    said = [f"In all it had {least}{plural(facts.tracks, 'dealing')} with {least}{plural(facts.contacts, 'contact')}."]
    for shared, whom in ((facts.shared_with_cues, "a cue"), (facts.shared_with_members, "other members")):
        if shared:
            who = listing([name(node) for node in shared[:NAMED]], len(shared))
            kind = "contact" if whom == "a cue" else "outside contact"
            said.append(f"It shares {least}{plural(len(shared), kind)} with {whom}: {who}.")
    return said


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


def _with(whom: str, group: Sequence[Dealing], directed: bool) -> str:
    sent, received = sum(one.sent for one in group), sum(one.received for one in group)
    known = [time for one in group for time in (one.first, one.last) if not pd.isna(time)]
    when = period(min(known), max(known)) if known else ""
    sentence = f"It had {plural(sent + received, 'dealing')} with {whom}{when}"
    if not directed:
        return f"{sentence}."
    ways = [
        f"{count:,} {way}{_worth([getattr(one, total) for one in group])}"
        for count, way, total in ((sent, "sent", "amount_sent"), (received, "received", "amount_received"))
        if count
    ]
    return f"{sentence}: {' and '.join(ways)}."


def _worth(amounts: Sequence[float | None]) -> str:
    total = sum(filter(None, amounts))
    return f" (worth {amount(total)})" if total else ""
