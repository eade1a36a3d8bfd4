"""The candidates for leads: grow a region until its shortlist is settled, and try the ranking on hidden cues.

This sees nothing but the region, whether the rest of the graph is in Neo4j or in memory. So a local read and a full one
give one answer, and no option on what to print or store can change it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np

from ....model.tracks import Tracks
from ..region.growth import Estimate, grow
from ..region.region import Region
from ..region.subgraph import Subgraph
from .clearances import ClearedLeads, taught_exponents
from .first_cut import first_cut, timeless_first_cut
from .fitting import Fold, fit, hide_cues
from .habits import Habits
from .shortlist import Shortlist, shortlist_length
from .timing import learn_timing

ROUGH = 1e-5  # the solver's tolerance while the region grows

# One number for every node, or a way to look up each node's own.
Damping: TypeAlias = float | Callable[[Tracks], float | np.ndarray]


@dataclass(frozen=True, eq=False)
class Candidates:
    """A region's shortlist, before any exponents are chosen."""

    subgraph: Subgraph
    shortlist: Shortlist
    folds: list[Fold]
    cleared: ClearedLeads | None
    settled: bool  # False if the region could not grow as far as it should

    @classmethod
    def around(cls, region: Region, damping: Damping, budget: float = np.inf) -> "Candidates":
        """Grow the region, reading at most `budget` tracks."""
        wanted = shortlist_length(region.cue_count, region.weighted)
        settled = grow(region, partial(estimate_first_cut, damping), wanted, budget, with_cleared=True)
        subgraph = region.subgraph()
        habits = Habits.of(subgraph)
        dampings = damping_in(damping, subgraph.tracks)
        shortlist = Shortlist.of(subgraph, habits, subgraph.boundary, dampings)
        folds = hide_cues(subgraph, habits, dampings)
        return cls(subgraph, shortlist, folds, ClearedLeads.of(subgraph, habits, dampings), settled)

    def fitted_exponents(self) -> np.ndarray:
        """The exponents that this case's own cues and cleared leads suggest."""
        fitted = fit([fold.lesson for fold in self.folds])
        return taught_exponents(fitted, self.cleared, self.folds) if self.cleared else fitted


def damping_in(damping: Damping, tracks: Tracks) -> float | np.ndarray:
    return damping(tracks) if callable(damping) else damping


def estimate_first_cut(damping: Damping, region: Region) -> Estimate:
    """The first cut on the region so far. Naming the nodes is slow, so it is done only where a setting needs it."""
    if not callable(damping) and all(cue.time is None for cue in region.source.cues):
        cued, probability = region.cued()
        cut = timeless_first_cut(region.adjacency(), cued, probability, damping, ROUGH)
        return Estimate(cut.merit, cut.threat)
    subgraph = region.subgraph()
    timing = learn_timing(subgraph, subgraph.boundary)
    span = timing.span if timing else None
    cut = first_cut(subgraph, subgraph.boundary, damping_in(damping, subgraph.tracks), span)
    as_met = subgraph.positions(region.handles)
    return Estimate(cut.merit[as_met], cut.threat[as_met])
