"""Search every grid, and rank what they put forward."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....algebra.orders import runs
from ....model.tracks import Tracks
from ....parallel import spread
from .candidates import Candidates, candidates_in
from .grids import UNCUT, Grid, grids_for
from .layout import Layout, lay_out

STANDS_OUT = 3.0  # nats
MOST_COVERED = 0.5  # a set is dropped once this share of its members are in better groups


class FoundGroup(NamedTuple):
    """Some nodes whose dealings with each other bunch in one cell."""

    members: np.ndarray  # sorted positions in tracks.ids
    tracks: np.ndarray  # sorted rows of the tracks among the members that lie in the group's cell; no self-loops
    evidence: float  # nats
    stands_out: bool
    by_time: bool  # whether the cell is a slot of time
    by_amount: bool  # whether it is a band of amounts, or one exact amount


class Candidate(NamedTuple):
    """One set of nodes, and its cell: that of the end `anchor` in the grid."""

    members: np.ndarray
    evidence: float
    grid: Grid
    anchor: int


def find_groups(
    tracks: Tracks, most: int, workers: int | None = None, scheduler: str | None = None
) -> list[FoundGroup]:
    """At most `most` groups, best first. Asking for more only lengthens the list."""
    layout = lay_out(tracks)
    grids = grids_for(layout)
    by_grid = spread("Scanning", candidates_in, layout, grids, workers, scheduler, threads=True)
    batches = [batch for found in by_grid for batch in found]
    groups: list[FoundGroup] = []
    listed = np.zeros(len(tracks.ids), bool)
    for candidate in _ranked(batches, len(grids)):
        if len(groups) >= most:
            break
        if np.count_nonzero(listed[candidate.members]) < MOST_COVERED * len(candidate.members):
            listed[candidate.members] = True
            groups.append(_as_group(candidate, layout))
    return groups


def _ranked(batches: list[Candidates], grids: int) -> Iterator[Candidate]:
    """Those that stand out, by evidence over the root of their size; then the others, by evidence."""
    if not batches:
        return
    evidence = np.concatenate([batch.evidence for batch in batches]) - np.log(grids)
    size = np.concatenate([np.diff(batch.start) for batch in batches])
    counts = np.array([len(batch.evidence) for batch in batches])
    batch_of = np.repeat(np.arange(len(batches)), counts)
    place_in_batch = runs(np.zeros_like(counts), counts)
    stands_out = evidence >= STANDS_OUT
    merit = np.where(stands_out, evidence / np.sqrt(size), evidence)
    for at in np.lexsort((-merit, ~stands_out)):
        batch = batches[batch_of[at]]
        place = place_in_batch[at]
        members = batch.members[batch.start[place] : batch.start[place + 1]]
        yield Candidate(members, float(evidence[at]), batch.grid, batch.anchor[place])


def _as_group(candidate: Candidate, layout: Layout) -> FoundGroup:
    """A candidate, with the tracks among its members in its cell."""
    members = np.sort(candidate.members)
    ends = runs(layout.start[members], layout.start[members + 1] - layout.start[members])
    ends = ends[np.isin(layout.other[ends], members)]
    ends = ends[candidate.grid.in_one_cell(layout, ends, candidate.anchor)]
    return FoundGroup(
        members=members,
        tracks=np.unique(layout.row[ends]),
        evidence=candidate.evidence,
        stands_out=candidate.evidence >= STANDS_OUT,
        by_time=candidate.grid.time != UNCUT,
        by_amount=candidate.grid.amount != UNCUT,
    )
