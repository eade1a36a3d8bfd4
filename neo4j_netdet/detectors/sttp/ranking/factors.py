"""The named factors whose product orders the shortlist. "The score" in docs/method.md gives each one's reason.

A factor is one function here and one row of FACTORS. It returns the log of its value for each shortlisted node.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ....algebra.compiled import compiled
from ...boundary import Boundary
from ..region.order import DIGITS
from ..region.subgraph import Subgraph
from ..region.witnesses import speakers
from .first_cut import FirstCut
from .habits import Habits
from .histograms import BINS, smoothed
from .timing import Timing

AMOUNT_WIDTH = 0.01  # the smoothing of log weights, as a share of their range
LIKE_AMOUNTS = 0.7  # the share of a member's amounts expected to be like the cues'
RAREST_AMOUNT = 1e-5  # a floor under the shortlist's density of amounts
DUST = 0.001  # a node whose whole weight is under this share of the cues' mean track is marked down
FLOOR = 0.02  # under a share, so that having none of it is no veto
OVERLAP_DOUBT = 2  # the overlap is averaged as if there were this many more cues, which share nothing
PERCENTILE_PRECISION = 12  # one over the variance of a percentile, which is uniform on 0 to 1
INNER_CIRCLE = 3  # at this rank, plus the number of cues, a lead is half in the inner circle


@dataclass(frozen=True, eq=False)
class FactorInputs:
    """All that a factor may look at."""

    subgraph: Subgraph
    habits: Habits
    boundary: Boundary
    first_cut: FirstCut
    timing: Timing | None
    nodes: np.ndarray  # the shortlist
    earlier: list[np.ndarray] = field(default_factory=list)  # the logs of the factors above it in FACTORS

    @property
    def cues(self) -> np.ndarray:
        return self.boundary.sources


def support(given: FactorInputs) -> np.ndarray:
    """How evenly warm a node's contacts are; first_cut.py has the formula."""
    return given.first_cut.support[given.nodes]


def timing(given: FactorInputs) -> np.ndarray:
    """The geometric mean, over a node's tracks, of the likelihood ratio in timing.py."""
    if given.timing is None:
        return np.zeros(len(given.nodes))
    ends = given.subgraph.tracks.ends
    adjacency = given.subgraph.adjacency
    summed = ends.total(given.timing.at(ends.time)) + adjacency.unread_degree * given.timing.usual
    return (summed / adjacency.degree)[given.nodes]


def breadth(given: FactorInputs) -> np.ndarray:
    """A node's number of distinct partners."""
    return np.log(given.habits.partners[given.nodes])


def overlap(given: FactorInputs) -> np.ndarray:
    """exp(the sum over the cues of sqrt(the cosine of the two sets of partners) / (cues + 2))."""
    contacts = given.habits.contacts
    summed = _summed_overlaps(contacts.start, contacts.other, given.habits.partners, given.cues)
    return summed[given.nodes] / (len(given.cues) + OVERLAP_DOUBT)


@compiled
def _summed_overlaps(start: np.ndarray, other: np.ndarray, partners: np.ndarray, cues: np.ndarray) -> np.ndarray:
    """Per node, the sum over the cues of sqrt(shared partners / sqrt(its partners * the cue's))."""
    scale = 1 / np.sqrt(np.sqrt(partners))
    summed = np.zeros(len(partners))
    shared = np.zeros(len(partners), np.int32)  # with the cue in hand
    sharing = np.empty(len(partners) + 1, np.int32)  # the nodes that share any
    for cue in cues:
        count = 0
        for partner in other[start[cue] : start[cue + 1]]:
            for node in other[start[partner] : start[partner + 1]]:
                sharing[count] = node
                count += shared[node] == 0
                shared[node] += 1
        for node in sharing[:count]:
            summed[node] += np.sqrt(shared[node]) * scale[cue]
            shared[node] = 0
    return summed * scale


def amounts(given: FactorInputs) -> np.ndarray:
    """How much likelier a node's amounts are among the cues' (h) than among the shortlist's (g), and not mere dust:

    (1 + LIKE_AMOUNTS * (the mean of h / g - 1)) * w / (w + dust), for its whole weight w. A partner counts once.
    """
    habits = given.habits
    bins = habits.amount_bins
    if bins is None:
        return np.zeros(len(given.nodes))
    ends = given.subgraph.tracks.ends
    share = habits.pair_share
    cue_ends = ends.of_all(given.cues)
    listed_ends = ends.of_all(given.nodes)
    cue_counts = np.bincount(bins[cue_ends], share[cue_ends] / habits.partners[ends.node[cue_ends]], BINS)
    listed_counts = np.bincount(bins[listed_ends], share[listed_ends], BINS)
    ratio = smoothed(cue_counts, AMOUNT_WIDTH) / (smoothed(listed_counts, AMOUNT_WIDTH) + RAREST_AMOUNT)
    excess = np.bincount(ends.node[listed_ends], (ratio[bins[listed_ends]] - 1) * share[listed_ends])
    mean_excess = excess[given.nodes] / habits.partners[given.nodes]
    weight = given.subgraph.adjacency.degree[given.nodes]
    dust = DUST * ends.weight[cue_ends].mean()
    return np.log(1 + LIKE_AMOUNTS * mean_excess) + np.log(weight / (weight + dust))


def privacy(given: FactorInputs) -> np.ndarray:
    """1 over the geometric mean of how many tracks a node has at one instant."""
    return given.habits.privacy[given.nodes]


def likeness(given: FactorInputs) -> np.ndarray:
    """exp(the sum over the traits of 12 * a node's percentile * the cues' mean percentile), both less a half."""
    nodes = given.nodes
    cues = np.union1d(given.cues, speakers(given.subgraph, given.boundary).nodes)
    agreement = np.zeros(len(nodes))
    for trait in given.habits.traits:
        listed = np.sort(trait[nodes][~np.isnan(trait[nodes])])
        node_percentiles = _centred_percentile(trait[nodes], listed)
        cue_percentiles = _centred_percentile(trait[cues], listed)
        agreement += PERCENTILE_PRECISION * node_percentiles * cue_percentiles.sum() / (len(cues) + 1)
    return agreement


def directness(given: FactorInputs) -> np.ndarray:
    """FLOOR + the share of a node's tracks that are with a cue, each weighing 1 / its crowd."""
    habits = given.habits
    ends = given.subgraph.tracks.ends
    facing_cues = ends.mate[ends.of_all(given.cues)]
    with_cues = np.bincount(ends.node[facing_cues], habits.solitude[facing_cues], len(habits.partners))
    return np.log(FLOOR + with_cues[given.nodes] / habits.occasions[given.nodes])


def circle(given: FactorInputs) -> np.ndarray:
    """FLOOR + the mean over a node's partners of 1 / (1 + (rank / (3 + cues))^2), ranked by the factors above."""
    habits = given.habits
    so_far = log_score(np.column_stack(given.earlier), USUAL[: len(given.earlier)])
    rank = np.searchsorted(np.sort(-so_far), -so_far)
    inner = np.zeros(len(habits.partners))
    inner[given.nodes] = 1 / (1 + (rank / (INNER_CIRCLE + len(given.cues))) ** 2)
    inner[given.cues] = 1
    return np.log(FLOOR + habits.contacts.total(inner)[given.nodes] / habits.partners[given.nodes])


class Factor(NamedTuple):
    """One factor of the score: how to work it out, and the prior on its exponent."""

    logs: Callable[[FactorInputs], np.ndarray]
    exponent: float  # before any fitting
    spread: float  # how far fitting may well move it: the prior's standard deviation
    signed: bool = False  # whether it may turn negative: a group can be quiet, or meet in crowds


FACTORS = {
    "support": Factor(support, 0.6, 0.55),
    "timing": Factor(timing, 0.8, 0.7),
    "breadth": Factor(breadth, 0.55, 0.5, signed=True),
    "overlap": Factor(overlap, 4.0, 3.6),
    "amounts": Factor(amounts, 2.0, 1.8),
    "privacy": Factor(privacy, 0.8, 1.1, signed=True),
    "likeness": Factor(likeness, 0.25, 0.25),
    "directness": Factor(directness, 0.15, 0.5),
    "circle": Factor(circle, 0.45, 0.4),
}
USUAL = np.array([factor.exponent for factor in FACTORS.values()])
SPREAD = np.array([factor.spread for factor in FACTORS.values()])


def factor_logs(given: FactorInputs) -> np.ndarray:
    """A row for each shortlisted node, with the log of each factor."""
    if not len(given.nodes):
        return np.empty((0, len(FACTORS)))
    for factor in FACTORS.values():
        given.earlier.append(factor.logs(given))
    return np.column_stack(given.earlier)


def log_score(logs: np.ndarray, exponents: np.ndarray) -> np.ndarray:
    """The log of the product of the factors, each to its exponent."""
    return np.einsum("nf,f->n", logs, exponents).round(DIGITS)


def _centred_percentile(values: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Each value's place among some sorted ones, from -1/2 to 1/2; 0 if it is missing."""
    if not len(among):
        return np.zeros(len(values))
    below = (np.searchsorted(among, values, "left") + np.searchsorted(among, values, "right")) / 2
    return np.where(np.isnan(values), 0, below / len(among) - 0.5)
