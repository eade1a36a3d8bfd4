"""A case's verdicts in order, and the standing of each node that follows from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from ..model.cue import Cue
from .verdict import JUDGEMENTS, Party, Verdict

COLUMNS = ["number", "at", "verdict", "id", "by", "via", "login", "note", "rank", "score", "evidence"]


@dataclass(frozen=True)
class History:
    """Verdicts are only ever added. An undo is one more: it takes back the node's latest verdict that still stands."""

    verdicts: Sequence[Verdict] = ()

    def __len__(self) -> int:
        return len(self.verdicts)

    @cached_property
    def standing(self) -> dict[Party, Verdict]:
        """The confirmation or clearance that holds for each node, in the order in which they were given."""
        latest = [stack[-1] for stack in self._stacks.values() if stack]
        return {verdict.party: verdict for verdict in sorted(latest, key=lambda one: one.number) if verdict.party}

    def judged(self, kind: str) -> list[Party]:
        """The nodes that stand confirmed, or those that stand cleared."""
        return [party for party, verdict in self.standing.items() if verdict.kind == kind]

    def as_cues(self, keys: Mapping[str, str]) -> list[Cue]:
        """The standing as a search takes it: a confirmed node is a cue, and a cleared one has probability 0."""
        return [
            Cue(party.id_among(keys), probability=1.0 if verdict.kind == "confirm" else 0.0)
            for party, verdict in self.standing.items()
        ]

    def lifted_after(self, number: int) -> list[Party]:
        """The nodes for which a later undo found no verdict. It took back a clearance that came with the run."""
        lifted = []
        for place, verdict in enumerate(self.verdicts[number:], number):
            if verdict.kind == "undo" and verdict.party not in History(self.verdicts[:place]).standing:
                lifted.append(verdict.party)
        return [party for party in lifted if party]

    @property
    def last_judgement(self) -> Verdict | None:
        """The latest verdict that changed a node's standing."""
        return next((verdict for verdict in reversed(self.verdicts) if verdict.kind in JUDGEMENTS), None)

    @property
    def version(self) -> int:
        """The number of that verdict, or 0. A ranking that knew it is up to date."""
        return self.last_judgement.number if self.last_judgement else 0

    @property
    def closing(self) -> Verdict | None:
        """The verdict that closed the case; None while it is open."""
        turns = [verdict for verdict in self.verdicts if verdict.kind in ("close", "reopen")]
        return turns[-1] if turns and turns[-1].kind == "close" else None

    def notes_on(self, party: Party) -> list[Verdict]:
        """The notes on a node, and the later verdicts that agree with the one that stands."""
        standing = self.standing.get(party)
        on_node = [verdict for verdict in self.verdicts if verdict.party == party]
        agreeing = [one for one in on_node if standing and one.kind == standing.kind and one.number > standing.number]
        return [verdict for verdict in on_node if verdict.kind == "note" or verdict in agreeing]

    def account_of(self, party: Party) -> list[str]:
        """The notes on a node; and if it is judged, its verdict and the evidence that it had as a lead."""
        notes = [note.in_words for note in self.notes_on(party)]
        verdict = self.standing.get(party)
        if verdict is None:
            return notes
        then = [f"At that time: {verdict.evidence[0]}", *verdict.evidence[1:]] if verdict.evidence else []
        return [verdict.in_words, *notes, *then]

    def frame(self, keys: Mapping[str, str]) -> pd.DataFrame:
        """A row for each verdict, the oldest first."""
        rows = [
            {
                "number": verdict.number,
                "at": verdict.at,
                "verdict": verdict.kind,
                "id": verdict.party.id_among(keys) if verdict.party else None,
                "by": verdict.author.name,
                "via": verdict.author.via,
                "login": verdict.author.login,
                "note": verdict.note,
                "rank": verdict.rank,
                "score": verdict.score,
                "evidence": " ".join(verdict.evidence) or None,
            }
            for verdict in self.verdicts
        ]
        table = pd.DataFrame(rows, columns=COLUMNS).astype({"number": int, "rank": "Int64", "score": float})
        return table.assign(at=pd.to_datetime(table["at"], utc=True))

    @cached_property
    def _stacks(self) -> dict[Party | None, list[Verdict]]:
        """Each node's confirmations and clearances, less those that were undone."""
        stacks: dict[Party | None, list[Verdict]] = {}
        for verdict in self.verdicts:
            stack = stacks.setdefault(verdict.party, [])
            repeats = stack and stack[-1].kind == verdict.kind  # as when two people agree; one undo takes back both
            if verdict.kind in ("confirm", "clear") and not repeats:
                stack.append(verdict)
            elif verdict.kind == "undo" and stack:
                stack.pop()
        return stacks
