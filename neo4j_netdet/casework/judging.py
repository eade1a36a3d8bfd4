"""From what a user says of some nodes to verdicts, and whether those may follow a case's history."""

import getpass
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..cases.history import History
from ..cases.verdict import JUDGEMENTS, Author, Kind, Party, Verdict
from ..database.connection import Connection
from ..database.names import quote
from ..database.read.nodes import Nodes
from ..database.store.cases import StoredCase
from ..detectors.sttp.result import SttpResult
from ..model.errors import InputError, require
from ..model.values import Key, Record

LONGEST_NOTE = 10_000  # characters
LONGEST_NAME = 200
UNLISTED = "It was not among the leads that the case listed."
Figures = tuple[int | None, float | None]  # a lead's rank and score


class Grounds(NamedTuple):
    """What a lead had when it was judged."""

    rank: int | None
    score: float | None
    evidence: Sequence[str]


def local_author(connection: Connection, via: str) -> Author:
    """Whoever runs this program: by NETDET_AUTHOR, else by their account on this machine."""
    auth = connection.login.auth
    login = auth[0] if isinstance(auth, tuple) else None
    try:
        account = getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        account = login or "unknown"
    return Author(os.environ.get("NETDET_AUTHOR") or account, via, login)


def checked_text(setting: str, text: object, longest: int) -> str | None:
    """A note or a name, less its outer spaces; None if there is none."""
    if text is None:
        return None
    require(isinstance(text, str), setting, "text", text)
    assert isinstance(text, str)
    if len(text) > longest:
        raise InputError(f"{setting} has {len(text):,} characters, and may have {longest:,}. Shorten it.")
    return text.encode(errors="backslashreplace").decode().strip() or None


@dataclass(frozen=True)
class Judging:
    """Makes the verdicts for one act on a case. `search` ranks the case as it stands, or gives None if it cannot."""

    connection: Connection
    case: StoredCase
    case_file: Record
    search: Callable[[], SttpResult | None]

    def verdicts(self, kind: Kind, nodes: Sequence[Key], author: Author, note: str | None) -> list[Verdict]:
        """One for each node, with the rank and the evidence that it has now; or with no nodes, one on the case."""
        if not nodes:
            return [Verdict(kind, author, note=note)]
        figures = self._find(nodes)
        if kind not in ("confirm", "clear"):
            return [Verdict(kind, author, party, note) for party in figures]
        return [Verdict(kind, author, party, note, *grounds) for party, grounds in self._grounds(figures).items()]

    def _find(self, keys: Sequence[Key]) -> dict[Party, Figures]:
        """Each node once, with its rank and score as a lead. One that has left the graph will do if the case has it."""
        case = self.case
        extras = {figure: f"n.{quote(case.name + figure.title())}" for figure in ("rank", "score")}
        nodes = Nodes(self.connection, case.keys, extras)
        found = nodes.find(keys)
        described = nodes.describe(np.unique([node for node in found if node is not None]).astype(np.int64))
        figures: dict[Party, Figures] = {}
        for key, node in zip(keys, found, strict=True):
            if node is None:
                party = Party.of(key, case.keys)
                if party not in case.standings:
                    nodes.require([key], "node")
                figures[party] = (None, None)
                continue
            (row,) = described.loc[[node]].to_dict("records")
            party = Party(row["label"], case.keys[row["label"]], str(row["key"]))
            is_ranked = isinstance(row["rank"], int) and isinstance(row["score"], float)
            is_lead = case.standings.get(party, "lead") in ("member", "lead")
            figures[party] = (row["rank"], row["score"]) if is_ranked and is_lead else (None, None)
        return figures

    def _grounds(self, figures: dict[Party, Figures]) -> dict[Party, Grounds]:
        """The run keeps the reasons of its first leads. A lower lead, or one that is new since, takes a search."""
        keys = self.case.keys
        kept = {Party.of(row["id"], keys): row["why"] for row in self.case_file.get("nodes", []) if "why" in row}
        kept |= {party: verdict.evidence for party, verdict in self.case.history.standing.items()}
        unexplained = [party for party in figures if party not in kept and not self.case.given_as(party)]
        result = self.search() if unexplained else None
        grounds = {}
        for party, (rank, score) in figures.items():
            searched = _grounds_in(result, party.id_among(keys)) if result and party in unexplained else None
            evidence = kept.get(party) or _without_evidence(self.case, party, rank)
            grounds[party] = searched or Grounds(rank, score, evidence)
        return grounds


def _grounds_in(result: SttpResult, node: str) -> Grounds | None:
    """None if the node is no lead of this search."""
    position = result.tracks.find(node)
    if position not in result.nodes.index:
        return None
    (row,) = result.nodes.loc[[position]].to_dict("records")
    if row["standing"] not in ("member", "lead"):
        return None
    return Grounds(int(row["rank"]), float(row["score"]), result.explain(node, cue_shares=False).sentences)


def _without_evidence(case: StoredCase, party: Party, rank: int | None) -> list[str]:
    given_as = case.given_as(party)
    if given_as:
        return [f"It came with the run, as {'a cue' if given_as == 'cue' else 'cleared'}."]
    return [] if rank else [UNLISTED]


def check_verdicts(case: StoredCase, verdicts: Sequence[Verdict], seen: int | None, history: History) -> None:
    """Raise unless these verdicts may follow `history`, the case's latest, of which their author has `seen` so many."""
    case = replace(case, history=history)
    kind = verdicts[0].kind
    closing = history.closing
    if closing and kind in (*JUDGEMENTS, "close"):
        remedy = f"To go on with it, run 'netdet case reopen {case.name}'."
        raise InputError(f"The case {case.name!r} was closed {closing.signature}. Nothing was recorded. {remedy}")
    if kind == "reopen" and not closing:
        raise InputError(f"The case {case.name!r} is open already.")
    if kind in JUDGEMENTS and seen is not None:
        _check_seen(case, verdicts, history.verdicts[seen:])
    if kind == "undo":
        for party in (verdict.party for verdict in verdicts if verdict.party):
            if party not in history.standing and case.given_as(party) != "cleared":
                hint = " It is a cue that came with the run: clear it instead." if case.given_as(party) else ""
                raise InputError(f"{party.id_among(case.keys)} has no verdict to undo. Nothing was recorded.{hint}")
    if kind in JUDGEMENTS:
        after = replace(case, history=History([*history.verdicts, *verdicts]))
        has_unchecked = any(after.standings.get(party) != "cleared" for party in case.to_check)
        if not (has_unchecked or any(standing in ("cue", "confirmed") for standing in after.standings.values())):
            raise InputError(
                "That would leave the case with no cue to search from, so nothing was recorded. "
                "Confirm another node first, or close the case."
            )


def _check_seen(case: StoredCase, verdicts: Sequence[Verdict], unseen: Sequence[Verdict]) -> None:
    """Refuse to overrule or repeat a judgement that the author has not seen."""
    parties = {verdict.party for verdict in verdicts}
    for other in reversed(unseen):
        if other.kind in JUDGEMENTS and other.party and other.party in parties:
            raise InputError(
                f"{other.party.id_among(case.keys)} has a verdict that you had not seen. {other.in_words} "
                "Nothing was recorded: look again, and then decide."
            )
