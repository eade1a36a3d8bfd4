"""Every node's score, with the factors behind it."""

from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from ..region.subgraph import Subgraph
from ..threat.equation import ThreatField
from .candidates import Candidates
from .factors import FACTORS, log_score
from .first_cut import first_cut, first_cut_of

TYPICAL_OF = 100  # a typical lead is the median of this many at the top
STEP_DOWN = 0.01  # in log score, from the last of the shortlist to the first node beyond it
WIDEST_LOG = 700  # beyond this, exp overflows


class Listed(NamedTuple):
    """The factors of the shortlist."""

    nodes: np.ndarray
    names: list[str]
    values: np.ndarray  # a row for each node, and a column for each name


@dataclass(frozen=True, eq=False)
class Scores:
    """The score is `base` times the `multipliers`. On the shortlist, `base` is the product of a row of `listed`."""

    base: np.ndarray
    base_name: str
    multipliers: dict[str, np.ndarray]
    listed: Listed | None = None

    @property
    def score(self) -> np.ndarray:
        return np.prod([self.base, *self.multipliers.values()], axis=0)

    def factors(self, node: int) -> dict[str, float]:
        """The named numbers whose product is one node's score."""
        factors = {self.base_name: float(self.base[node])}
        if self.listed and node in self.listed.nodes:
            (row,) = self.listed.values[self.listed.nodes == node].tolist()
            factors = dict(zip(self.listed.names, row, strict=True))
        return factors | {name: float(values[node]) for name, values in self.multipliers.items()}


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

    logs = _first_cut_of_all(graph, threat, candidates, damping)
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
    is_used = np.array([name != "breadth" or "degree" not in multipliers for name in FACTORS])
    values = np.exp((shortlist.logs - typical) * exponents)[:, is_used]
    scale = base[nodes] / values.prod(axis=1)
    table = Listed(nodes, [*compress(FACTORS, is_used), "scale"], np.column_stack([values, scale]))
    return Scores(base, "nearness", multipliers, table)


def _first_cut_of_all(
    graph: Subgraph, threat: ThreatField, candidates: Candidates, damping: float | np.ndarray
) -> np.ndarray:
    one_plain_cue = len(graph.boundary.sources) == 1 and not graph.boundary.timed
    if threat.flat is not None and one_plain_cue and graph.adjacency.is_read.all():
        return first_cut_of(threat, graph.adjacency).merit  # the same solve serves
    shortlist = candidates.shortlist
    if graph is candidates.subgraph:
        return shortlist.cut.merit.copy()
    span = shortlist.timing.span if shortlist.timing else None
    return first_cut(graph, graph.boundary, damping, span).merit
