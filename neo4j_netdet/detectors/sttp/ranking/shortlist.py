"""The shortlist: the nodes that do best in the first cut, with their factors."""

from dataclasses import dataclass

import numpy as np

from ...boundary import Boundary
from ..region.order import best
from ..region.subgraph import Subgraph
from .factors import FactorInputs, factor_logs
from .first_cut import FirstCut, first_cut
from .habits import Habits
from .timing import Timing, learn_timing

LENGTH = 500
LENGTH_FOR_ONE_CUE = 300  # with no amounts
LENGTH_PER_CUE = 25  # where that is more
MANY_CUES = 200
LENGTH_PER_FURTHER_CUE = 10  # beyond so many: a longer list would cover most of a graph, and find no better leads


@dataclass(frozen=True, eq=False)
class Shortlist:
    """The best nodes by the first cut, with the factors that will order them."""

    nodes: np.ndarray  # positions in the subgraph, in the order of the first cut
    logs: np.ndarray  # a row for each node, with the log of each factor
    timing: Timing | None
    cut: FirstCut  # of every node

    @classmethod
    def of(cls, subgraph: Subgraph, habits: Habits, boundary: Boundary, damping: float | np.ndarray) -> "Shortlist":
        timing = learn_timing(subgraph, boundary)
        cut = first_cut(subgraph, boundary, damping, timing.span if timing else None)
        length = shortlist_length(len(boundary.sources), weighted=subgraph.tracks.weight is not None)
        nodes = best(cut.merit, length, subgraph.adjacency.ranked)
        return cls(nodes, factor_logs(FactorInputs(subgraph, habits, boundary, cut, timing, nodes)), timing, cut)


def shortlist_length(cues: int, weighted: bool) -> int:
    """How many to list. Amounts and further cues can lift a node from far down the first cut, so they take more."""
    if cues == 1 and not weighted:
        return LENGTH_FOR_ONE_CUE
    further = max(0, cues - MANY_CUES)
    return max(LENGTH, LENGTH_PER_CUE * (cues - further) + LENGTH_PER_FURTHER_CUE * further)
