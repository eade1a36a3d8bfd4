"""A scan that is run again and again: which of its groups were seen before, and which were dismissed."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime

import pandas as pd

from ..model.values import Record
from .history import History
from .verdict import Verdict

SAME = 0.6  # two groups are one if they share this much of the smaller
MOST_STRANGERS = 1 / 3  # a dismissed group has changed much if a larger share of its members are new to it,
MOST_GROWTH = 3  # or if its mean amount has grown or shrunk by more than this factor
REMEMBERED = 2000  # groups, the latest seen


@dataclass(frozen=True)
class KnownGroup:
    """A group as it was last seen."""

    number: int
    members: list[str]
    reported: bool = False  # whether it has ever stood out
    reported_change: int = 0  # the number of the dismissal after which it was last reported as changed
    centre: str = ""


@dataclass(frozen=True)
class Watch:
    """What earlier runs have listed. A number is never given twice."""

    known: Sequence[KnownGroup] = field(default_factory=list)
    last_number: int = 0

    @classmethod
    def from_dict(cls, stored: Record) -> "Watch":
        return cls([KnownGroup(**group) for group in stored["known"]], int(stored["last_number"]))

    def to_dict(self) -> Record:
        return asdict(self)

    def recognise(self, groups: pd.DataFrame, history: History) -> tuple[pd.DataFrame, "Watch"]:
        """A scan's groups under their lasting numbers, with the columns status and new; and what is then known."""
        dismissals = list(standing_dismissals(history).values())
        unclaimed = {group.number: (group, set(group.members)) for group in self.known}
        last_number = self.last_number
        seen = []
        rows = []
        for row in groups.to_dict("records"):
            members = set(map(str, row["members"]))
            overlaps = {
                number: _overlap(members, theirs)
                for number, (group, theirs) in unclaimed.items()
                if _keeps_centre(members, group.centre)
            }
            likeliest = max(overlaps, key=overlaps.__getitem__, default=None)
            if likeliest is not None and overlaps[likeliest][0] >= SAME:
                known, _ = unclaimed.pop(likeliest)
            else:
                last_number += 1
                known = KnownGroup(last_number, [])
            status, dismissal = _status(row, members, known.number, dismissals)
            was_reported = known.reported_change == dismissal if status == "changed" else known.reported
            is_new = row["stands_out"] and status != "dismissed" and not was_reported
            known = replace(known, members=sorted(members), centre=row["centre"], reported=known.reported or is_new)
            seen.append(replace(known, reported_change=dismissal) if is_new else known)
            rows.append({"group": known.number, "status": status, "new": is_new})
        dismissed = {verdict.group.number for verdict in dismissals if verdict.group}
        absent = [group for group, _ in unclaimed.values() if group.reported or group.number in dismissed]
        table = pd.DataFrame(rows, columns=["group", "status", "new"]).astype({"group": int, "new": bool})
        return groups.assign(**table), Watch([*seen, *absent][:REMEMBERED], last_number)


def standing_dismissals(history: History) -> dict[int, Verdict]:
    """By group number, each dismissal that has not been taken back."""
    latest = {verdict.group.number: verdict for verdict in history.verdicts if verdict.group}
    return {number: verdict for number, verdict in latest.items() if verdict.kind == "dismiss"}


def judged_since(history: History, made: datetime) -> dict[int, Record]:
    """By group number, the `status` and `new` that verdicts have given it since a run was made."""
    dismissals = standing_dismissals(history)
    numbers = {one.group.number for one in history.verdicts if one.group and one.at and one.at > made}
    return {number: {"status": "dismissed" if number in dismissals else "open", "new": False} for number in numbers}


def _overlap(one: set[str], other: set[str]) -> tuple[float, float]:
    """What two groups share: as a part of the smaller, and to break ties, of the larger."""
    shared = len(one & other)
    return shared / max(min(len(one), len(other)), 1), shared / max(len(one), len(other))


def _keeps_centre(members: set[str], centre: str) -> bool:
    """Whether these may be a group that had this centre. Staff without the one who pays them are not the payroll."""
    return not centre or centre in members


def _status(row: Record, members: set[str], number: int, dismissals: Sequence[Verdict]) -> tuple[str, int]:
    """open, dismissed or changed; and for the last, the number of the dismissal that it has outgrown."""
    outgrown = 0
    for verdict in dismissals:
        assert verdict.group
        dismissed = set(verdict.group.members)
        is_alike = _overlap(members, dismissed)[0] >= SAME and _keeps_centre(members, verdict.group.centre)
        if verdict.group.number != number and not is_alike:
            continue
        growth = row["worth"] / row["dealings"] / verdict.group.mean_amount if verdict.group.mean_amount else 1
        has_other_amounts = growth > MOST_GROWTH or growth < 1 / MOST_GROWTH
        if len(members - dismissed) <= MOST_STRANGERS * len(members) and not has_other_amounts:
            return "dismissed", 0
        outgrown = max(outgrown, verdict.number)
    return "changed" if outgrown else "open", outgrown
