"""Every node's score, with the factors behind it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from ..region.subgraph import Subgraph
from ..threat.equation import ThreatField
from .candidates import Candidates
from .factors import FACTORS, log_score
from .first_cut import first_cut, first_cut_of
from .shortlist import Shortlist

TYPICAL_OF = 100  # a typical lead is the median of this many at the top
STEP_DOWN = 0.01  # in log score, from the last of the shortlist to the first node beyond it
WIDEST_LOG = 700  # beyond this, exp overflows


@dataclass(frozen=True, eq=False)
class Scores:
    """The score is `base` times the `multipliers`. On the shortlist, `base` is the product of a row of `listed`."""

    base: np.ndarray
    base_name: str
    multipliers: dict[str, np.ndarray]
    listed: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def score(self) -> np.ndarray:
        return np.prod([self.base, *self.multipliers.values()], axis=0)

    def factors(self, node: int) -> dict[str, float]:
        """The named numbers whose product is one node's score."""
        if node in self.listed.index:
            row = self._rows[self.listed.index.get_loc(node)]
            factors = dict(zip(self.listed.columns.tolist(), row.tolist(), strict=True))
        else:
            factors = {self.base_name: float(self.base[node])}
        return factors | {name: float(values[node]) for name, values in self.multipliers.items()}

    @cached_property
    def _rows(self) -> np.ndarray:
        return self.listed.to_numpy()


def self_tuned_scores(
    graph: Subgraph,
    threat: ThreatField,
    candidates: Candidates,
    exponents: np.ndarray,
    damping: float | np.ndarray,
    multipliers: dict[str, np.ndarray],
) -> Scores:
    """The product of the factors, scaled so that the best lead scores 1.

    Nodes off the shortlist follow it in the order of the first cut. A multiplier named "degree" replaces breadth.
    """
    shortlist = candidates.shortlist
    nodes = graph.positions(candidates.subgraph.handle[shortlist.nodes])
    if not len(nodes):
        return Scores(np.zeros(len(graph.handle)), "nearness", multipliers)
    if "degree" in multipliers:
        exponents = np.where([name == "breadth" for name in FACTORS], 0, exponents)
    listed = log_score(shortlist.logs, exponents)

    logs = _first_cut_of_all(graph, threat, shortlist, damping)
    logs[nodes] = -np.inf
    best_beyond = logs.max()
    if best_beyond > -np.inf:
        logs += listed.min() - best_beyond - STEP_DOWN
    logs[nodes] = listed
    best_lead = listed[graph.adjacency.ranked[nodes]].max(initial=listed.min())
    base = np.exp((logs - best_lead).clip(-WIDEST_LOG, WIDEST_LOG)) * (logs > -np.inf)

    # Each factor is given beside a typical lead's, and `scale` is the constant that is then left.
    at_top = listed >= np.sort(listed)[-TYPICAL_OF:][0]
    typical = np.median(shortlist.logs[at_top], axis=0)
    table = pd.DataFrame(np.exp((shortlist.logs - typical) * exponents), nodes, list(FACTORS))
    if "degree" in multipliers:
        del table["breadth"]
    table["scale"] = base[nodes] / table.prod(axis=1)
    return Scores(base, "nearness", multipliers, table)


def _first_cut_of_all(
    graph: Subgraph, threat: ThreatField, shortlist: Shortlist, damping: float | np.ndarray
) -> np.ndarray:
    one_plain_cue = len(graph.boundary.sources) == 1 and not graph.boundary.timed
    if threat.flat is not None and one_plain_cue and graph.adjacency.is_read.all():
        return first_cut_of(threat, graph.adjacency).merit  # the same solve serves
    span = shortlist.timing.span if shortlist.timing else None
    return first_cut(graph, graph.boundary, damping, span).merit
