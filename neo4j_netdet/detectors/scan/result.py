"""The groups that a scan found."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...model.notes import CAUTION, plural
from ...model.plain import plain, printable, records
from ...model.tracks import Tracks
from ...model.values import Record
from ...report import groups as wording
from .. import casefile
from ..facts import names
from ..results import Result
from .search.finding import FoundGroup

COLUMNS = (
    "group members evidence stands_out size shape centre first last dealings other_dealings usual by "
    "worth smallest largest"
)
PRINTED = 5  # groups, with their facts
PICTURED = 12  # groups, in a report
DRAWN = 30  # members, in one picture
EXPORTED = 500  # members of one group, in an export
LISTED = 200  # groups, in a report


@dataclass(eq=False, repr=False, kw_only=True)
class ScanResult(Result):
    """`groups` has a row for each group, the best first; docs/scan.md lists its columns.

    `nodes` has each of their members once, with its best `group`. A `member` is in a group that stands out.
    """

    groups: pd.DataFrame
    found: Sequence[FoundGroup]  # that of each row
    memory: Record | None = None  # of one that is being stored: the groups that this run and earlier ones have listed

    @property
    def headline(self) -> str:
        count = self.summary["standing_out"]
        finding = (
            f"{plural(count, 'group')} {'stands' if count == 1 else 'stand'} out" if count else "nothing stands out"
        )
        if self.summary["more_stand_out"]:
            finding = "more groups stand out than are listed,"
        return f"scan: {finding} among {self._size}"

    @property
    def answer(self) -> list[str]:
        return [self.verdict]

    @property
    def verdict(self) -> str:
        return wording.verdict(len(_heeded(self.groups)), self.summary["standing_out"], self.summary["more_stand_out"])

    @property
    def table(self) -> pd.DataFrame:
        """A row for each member of each group, with the group's figures."""
        return self.groups.explode("members", ignore_index=True).rename(columns={"members": "id"}).infer_objects()

    @property
    def news(self) -> list[str]:
        """Of a scan that is stored: a line for each group that stands out, and that no earlier run reported."""
        if "new" not in self.groups:
            return []
        new = self.groups[self.groups["new"]].to_dict("records")
        return [f"{wording.heading(group)}. {group['facts']}" for group in new] or ["No group is new."]

    def text(self, most: int = PRINTED) -> str:
        """The groups as the command prints them: those that stand out, or else the best few."""
        heeded = _heeded(self.groups)
        shown = heeded[: max(most, self.summary["standing_out"])].to_dict("records")
        lines = [line for group in shown for line in (wording.heading(group), f"  {group['facts']}", "")]
        if len(heeded) > len(shown):
            lines.append(f"{len(heeded) - len(shown):,} more are listed by --format csv or --report.")
        if len(heeded) < len(self.groups):
            lines.append(f"Left out {plural(len(self.groups) - len(heeded), 'dismissed group')}.")
        return "\n".join(map(printable, lines)).strip()

    def __repr__(self) -> str:
        return "\n".join(filter(None, (self.verdict, *self.doubts, self.text(), CAUTION)))

    def with_groups(self, groups: pd.DataFrame) -> "ScanResult":
        """The same scan, with its groups under other numbers and with more columns."""
        result = conclude(self.tracks, self.found, groups, self.settings, self.summary["more_stand_out"])
        result.timings = self.timings
        result.notes += self.notes[self.notes.index(wording.NOT_FOUND) + 1 :]
        return result

    @cached_property
    def _by_number(self) -> dict[int, Record]:
        return {group["group"]: group for group in self.groups.to_dict("records")}

    def _reasons(self, position: int, row: Record) -> casefile.Reasons:
        group = self._by_number[row["group"]]
        return casefile.Reasons([f"{row['id']} is in group {row['group']}, which no one pointed at.", group["facts"]])

    def _body(self) -> Record:
        rows = records(self.groups[:LISTED].drop(columns=["members", "first", "last"]))
        pictured = set(_heeded(self.groups).index[:PICTURED])
        for place, row in enumerate(rows):
            row["heading"] = wording.heading(row)
            members = self._busiest(self.found[place])
            dealings = self.found[place].tracks
            row["network"] = casefile.group_network(self.tracks, members[:EXPORTED], dealings)
            if place in pictured:
                row |= casefile.group_part(self.tracks, members[:DRAWN], dealings)
        listed = super()._body() if len(self.nodes) else {"nodes": []}
        listed.pop("network", None)  # each group has its own
        return listed | plain(
            {
                "links": [],
                "timeline": None,
                "groups": rows,
                "group_count": len(self.groups),
                "more_stand_out": self.summary["more_stand_out"],
            }
        )

    def _busiest(self, group: FoundGroup) -> list[int]:
        """The members, the busiest first."""
        ends = np.r_[self.tracks.source[group.tracks], self.tracks.target[group.tracks], group.members]
        members, counts = np.unique(ends, return_counts=True)
        return members[np.argsort(-counts, kind="stable")].tolist()


def _heeded(groups: pd.DataFrame) -> pd.DataFrame:
    """All but the dismissed."""
    return groups[groups["status"] != "dismissed"] if "status" in groups else groups


def groups_table(tracks: Tracks, found: Sequence[FoundGroup], facts: Sequence[Record]) -> pd.DataFrame:
    rows = []
    for number, (group, counted) in enumerate(zip(found, facts, strict=True), 1):
        members = tracks.ids[group.members].tolist()
        row = {"group": number, "members": members, "evidence": group.evidence, "stands_out": bool(group.stands_out)}
        row |= {"size": len(members), **counted}
        shown = names(tracks, members[: wording.NAMED])
        named = [f"{node} ({shown[node]})" if shown.get(node) else str(node) for node in members]
        rows.append(row | {"facts": " ".join(wording.sentences(row, named))})
    return pd.DataFrame(rows, columns=[*COLUMNS.split(), "facts"]).astype({"group": int, "stands_out": bool})


def conclude(
    tracks: Tracks, found: Sequence[FoundGroup], groups: pd.DataFrame, settings: Record, more_stand_out: bool
) -> ScanResult:
    """The result. A node's score is 1 over the place of its best group.

    `more_stand_out` says that the list was full before the last group that stands out.
    """
    heeded = _heeded(groups)
    members = [found[row].members for row in heeded.index]
    positions = np.concatenate([np.empty(0, int), *members])
    place = np.repeat(np.arange(len(heeded)), list(map(len, members)))
    is_best = ~pd.Index(positions).duplicated()
    positions = positions[is_best]
    place = place[is_best]
    columns = {
        "id": tracks.ids[positions],
        "rank": np.arange(1, len(positions) + 1),
        "group": heeded["group"].to_numpy()[place],
        "score": 1 / (1 + place),
        "member": heeded["stands_out"].to_numpy()[place],
    }
    standing_out = int(heeded["stands_out"].sum())
    summary = {
        "groups": len(groups),
        "standing_out": standing_out,
        "more_stand_out": more_stand_out,
        "group_stands_out": standing_out > 0 or more_stand_out,
    }
    return ScanResult(
        detector="scan",
        tracks=tracks,
        nodes=pd.DataFrame(columns, positions),
        settings=settings,
        summary=summary,
        notes=[wording.verdict(len(heeded), standing_out, more_stand_out), wording.NOT_FOUND],
        groups=groups,
        found=found,
    )
