"""A case's verdicts, laid over the case file of its ranking, for the report."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from ..model.notes import plural
from ..model.values import Record
from ..report.groups import heading
from .history import History
from .register import Register
from .verdict import PAST_TENSE, Party
from .watch import judged_since, standing_dismissals

LISTED = 500  # members, and cleared nodes


def with_dismissals(scan: Record, history: History, made: datetime) -> Record:
    """A scan's case file, in which each group has the status that it has now, and the `reason` of any dismissal."""
    dismissals = standing_dismissals(history)
    judged = judged_since(history, made)
    groups = []
    for stored in scan["groups"]:
        group = dict(stored)
        dismissal = dismissals.get(group["group"])
        if dismissal:
            group["reason"] = dismissal.in_words
        if group["group"] in judged:
            group |= judged[group["group"]]
            group["heading"] = heading(group)
        groups.append(group)
    return scan | {"groups": groups}


@dataclass(frozen=True)
class CaseReport:
    """The stored ranking may be older than the verdicts, or than another case. So those are added only now."""

    name: str
    keys: Mapping[str, str]
    history: History
    standings: Mapping[Party, str]
    register: Register
    is_current: bool  # whether the ranking knew every verdict

    def case_file(self, ranking: Record) -> Record:
        """The ranking's case file with each node's other cases; and if there are verdicts, a part named `work`."""
        nodes = [self._with_verdict(node) for node in ranking.get("nodes", [])]
        if not self.history:
            return ranking | {"nodes": nodes}
        names = {Party.of(node["id"], self.keys): node["names"] for node in nodes}
        group = [*self._standing("cue"), *self._standing("confirmed")]
        cleared = self._standing("cleared")
        work = {
            "opening": self._opening(),
            "current": self.is_current,
            "group": [self._judged(party, names) for party in group[:LISTED]],
            "group_count": len(group),
            "cleared": [self._judged(party, names) for party in cleared[:LISTED]],
            "cleared_count": len(cleared),
            "history": self._rows(),
        }
        return ranking | {"nodes": nodes, "work": work}

    def _with_verdict(self, node: Record) -> Record:
        party = Party.of(node["id"], self.keys)
        remarks = self.history.account_of(party) + self.register.remark(party, self.name)
        if party in self.history.standing:
            return node | {"tier": self.standings[party], "why": remarks}
        return node | {"why": [*node["why"], *remarks]} if "why" in node else node

    def _standing(self, wanted: str) -> list[Party]:
        return [party for party, standing in self.standings.items() if standing == wanted]

    def _opening(self) -> str:
        cues = len(self._standing("cue"))
        confirmed = len(self._standing("confirmed"))
        closing = self.history.closing
        status = f"The case was closed {closing.signature}." if closing else "The case is open."
        if closing and closing.note:
            status += f' Note: "{closing.note}"'
        cleared = len(self._standing("cleared"))
        counts = f"{plural(cues, 'cue')} and {confirmed:,} confirmed, with {cleared:,} cleared"
        return f"A group of {cues + confirmed:,}: {counts}. {status}"

    def _judged(self, party: Party, names: Mapping[Party, list[str]]) -> Record:
        verdict = self.history.standing.get(party)
        given = [verdict] if verdict else []
        return {
            "id": party.id_among(self.keys),
            "names": names.get(party, []),
            "tier": self.standings[party],
            "verdicts": [one.in_words for one in (*given, *self.history.notes_on(party))],
            "evidence": [*(verdict.evidence if verdict else ()), *self.register.remark(party, self.name)],
        }

    def _rows(self) -> list[Record]:
        return [
            {
                "number": verdict.number,
                "at": f"{verdict.at:%Y-%m-%d %H:%M}",
                "verdict": "note" if verdict.kind == "note" else PAST_TENSE[verdict.kind],
                "id": verdict.party.id_among(self.keys) if verdict.party else "",
                "rank": verdict.rank,
                "by": f"{verdict.author.name} ({verdict.author.via})",
                "note": verdict.note or "",
            }
            for verdict in self.history.verdicts
        ]
