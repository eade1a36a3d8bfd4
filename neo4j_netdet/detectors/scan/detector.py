"""Find coordinated groups, with no cue."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, TypedDict, Unpack

import pandas as pd

from ...model.cue import Cue
from ...model.errors import InputError, require, require_count
from ...model.options import named_options, pick
from ...model.tracks import Tracks
from .facts import GroupCounter
from .result import ScanResult, conclude, groups_table
from .search.finding import find_groups

GROUPS = 50  # that are listed, by default
NOTHING_TO_GO_BY = (
    "A scan looks for those who act together, so it needs times or amounts: name them with time or weight. "
    "With neither, use modularity to find a dense group, or communities to divide the graph."
)
SEVERAL_ASSETS = "The amounts are of several assets, so a scan cannot use them. Choose one asset with where."


class ScanOptions(TypedDict, total=False):
    """The keywords of `scan`."""

    groups: int | None
    workers: int | None
    scheduler: str | None


@named_options
def scan(tracks: Tracks, **options: Unpack[ScanOptions]) -> ScanResult:
    """List the groups that deal with each other most unusually: within a short time, or in like amounts.

    No one pointed at these people, and most coordinated groups are innocent.

    Args:
        groups: how many to list; 50 by default. Each says whether it stands out from chance.
        workers: how many local cores to use; by default all.
        scheduler: the address of a Dask cluster to use instead. The answer is the same.
    """
    require(isinstance(tracks, Tracks), "tracks", "a Tracks, as from Tracks.from_frame", type(tracks).__name__)
    return pick(Scan, options).detect(tracks, [])


@dataclass(frozen=True)
class Scan:
    """The detector behind `scan`. See "The scan" in docs/method.md."""

    cued: ClassVar[bool] = False
    groups: int | None = None
    workers: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        require_count("groups", self.groups)
        require_count("workers", self.workers)

    def detect(self, tracks: Tracks, cues: Sequence[Cue]) -> ScanResult:
        began = time.perf_counter()
        if pd.isna(tracks.origin) and tracks.amounts is None:
            raise InputError(SEVERAL_ASSETS if tracks.has_amounts else NOTHING_TO_GO_BY)
        most = self.groups or GROUPS
        found = find_groups(tracks, most + 1, self.workers, self.scheduler)
        more_stand_out = any(group.stands_out for group in found[most:])
        found = found[:most]
        counter = GroupCounter(tracks)
        groups = groups_table(tracks, found, [counter.facts(group) for group in found])
        result = conclude(tracks, found, groups, {"groups": self.groups} if self.groups else {}, more_stand_out)
        if tracks.has_amounts and tracks.amounts is None:
            result.notes.append(SEVERAL_ASSETS)
        result.timings["detect"] = time.perf_counter() - began
        return result
