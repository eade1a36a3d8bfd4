"""The shortlist, and the named factors whose product orders it. docs/method.md gives each one's reason."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..boundary import Boundary
from .habits import Habits
from .nearness import DIGITS, best, nearness
from .region import Seen
from .timing import BINS, Timing, learn_timing, smoothed, speakers


class Factor(NamedTuple):
    exponent: float  # before any fitting
    spread: float  # how far fitting may well move it: the prior's standard deviation
    signed: bool = False  # whether it may turn negative: a group can be quiet, or meet in crowds


FACTORS = {
    "support": Factor(0.6, 0.55),
    "timing": Factor(0.8, 0.7),
    "breadth": Factor(0.55, 0.5, signed=True),
    "overlap": Factor(4.0, 3.6),
    "amounts": Factor(2.0, 1.8),
    "privacy": Factor(0.8, 1.1, signed=True),
    "likeness": Factor(0.25, 0.25),
    "directness": Factor(0.15, 0.5),
    "circle": Factor(0.45, 0.4),
}
USUAL = np.array([factor.exponent for factor in FACTORS.values()])
SHORTLIST, SHORTLIST_OF_ONE, PER_CUE = 500, 300, 25
AMOUNT_WIDTH = 0.01  # the smoothing of log weights, as a share of their range
DUST = 0.001  # a node whose whole weight is under this share of the cues' mean track is marked down
FLOOR = 0.02  # under a share, so that having none of it is no veto


@dataclass(frozen=True, eq=False)
class Shortlist:
    nodes: np.ndarray
    logs: np.ndarray  # a row for each node, with the log of each factor
    timing: Timing | None


def shortlist_size(cues: int, weighted: bool) -> int:
    """Amounts and further cues can lift a node from far down the first cut. With neither, a shorter list does."""
    return SHORTLIST_OF_ONE if cues == 1 and not weighted else max(SHORTLIST, PER_CUE * cues)


def shortlisted(seen: Seen, habits: Habits, boundary: Boundary, damping: float | np.ndarray) -> Shortlist:
    timing, cues = learn_timing(seen, boundary), boundary.sources
    near = nearness(seen, boundary, damping, timing.span if timing else None)
    nodes = best(near.cut, shortlist_size(len(cues), seen.tracks.weight is not None), seen.extent.ranked)
    if not len(nodes):
        return Shortlist(nodes, np.empty((0, len(FACTORS))), timing)
    logs = np.column_stack(
        [
            near.support[nodes],
            _timing(seen, timing, nodes),
            np.log(habits.partners[nodes]),
            _overlap(habits, cues, nodes),
            _amounts(seen, habits, cues, nodes),
            habits.privacy[nodes],
            _likeness(habits, np.union1d(cues, speakers(seen, boundary).nodes), nodes),
            _directness(seen, habits, cues, nodes),
        ]
    )
    circle = _circle(habits, cues, nodes, combined(logs, USUAL[:-1]))
    return Shortlist(nodes, np.column_stack([logs, circle]), timing)


def combined(logs: np.ndarray, exponents: np.ndarray) -> np.ndarray:
    """The log score."""
    return np.einsum("nf,f->n", logs, exponents).round(DIGITS)


def _timing(seen: Seen, timing: Timing | None, nodes: np.ndarray) -> np.ndarray:
    if timing is None:
        return np.zeros(len(nodes))
    ends, extent = seen.tracks.ends, seen.extent
    return ((ends.total(timing.at(ends.time)) + extent.unseen * timing.usual) / extent.degree)[nodes]


def _overlap(habits: Habits, cues: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    shared = (habits.contacts[cues] @ habits.contacts).tocoo()
    cosine = shared.data / np.sqrt(habits.partners[cues][shared.row] * habits.partners[shared.col])
    return np.bincount(shared.col, np.sqrt(cosine), len(habits.partners))[nodes] / (len(cues) + 2)


def _amounts(seen: Seen, habits: Habits, cues: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """How much likelier a node's amounts are among the cues' than among the shortlist's. A partner counts once."""
    if (bins := habits.amount_bins) is None:
        return np.zeros(len(nodes))
    ends, share = seen.tracks.ends, habits.pair_share
    own, listed = ends.of_all(cues), ends.of_all(nodes)
    theirs = smoothed(np.bincount(bins[own], share[own] / habits.partners[ends.node[own]], BINS), AMOUNT_WIDTH)
    anyones = smoothed(np.bincount(bins[listed], share[listed], BINS), AMOUNT_WIDTH)
    ratio = theirs / (anyones + 1e-5)
    above_one = (
        np.bincount(ends.node[listed], (ratio[bins[listed]] - 1) * share[listed])[nodes] / habits.partners[nodes]
    )
    degree, dust = seen.extent.degree[nodes], DUST * ends.weight[own].mean()
    return np.log(1 + 0.7 * above_one) + np.log(degree / (degree + dust))


def _likeness(habits: Habits, cues: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """Over the traits, the product of a node's place in the shortlist and the cues' mean place, about the middle."""
    likeness = np.zeros(len(nodes))
    for trait in habits.traits:
        among = np.sort(trait[nodes][~np.isnan(trait[nodes])])
        values = trait[np.r_[nodes, cues]]
        below = (np.searchsorted(among, values, "left") + np.searchsorted(among, values, "right")) / 2
        place = np.where(np.isnan(values) | (len(among) == 0), 0, below / max(len(among), 1) - 0.5)
        likeness += 12 * place[: len(nodes)] * place[len(nodes) :].sum() / (len(cues) + 1)
    return likeness


def _directness(seen: Seen, habits: Habits, cues: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    ends = seen.tracks.ends
    far = ends.mate[ends.of_all(cues)]
    with_cues = np.bincount(ends.node[far], habits.solitude[far], len(habits.partners))
    return np.log(FLOOR + with_cues[nodes] / habits.occasions[nodes])


def _circle(habits: Habits, cues: np.ndarray, nodes: np.ndarray, so_far: np.ndarray) -> np.ndarray:
    """How near the top of the list, under the other factors, a node's partners are."""
    ahead = np.searchsorted(np.sort(-so_far), -so_far)
    inner = np.zeros(len(habits.partners))
    inner[nodes], inner[cues] = 1 / (1 + (ahead / (3 + len(cues))) ** 2), 1
    return np.log(FLOOR + (habits.contacts @ inner)[nodes] / habits.partners[nodes])
