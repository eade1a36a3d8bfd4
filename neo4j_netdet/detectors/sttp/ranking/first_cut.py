"""The first cut: how near each node is to the cues. It decides what is read, and who is shortlisted.

support   = (the mean over a node's tracks of (theta(mate) + ECHO * its own theta)^(1/4))^4
first cut = sqrt(support * the sum of its partners' theta)
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....algebra.compiled import AHEAD, compiled, over_blocks, prefetch
from ....algebra.flat import Links, solve_flat
from ...boundary import Boundary
from ..region.order import DIGITS
from ..region.subgraph import Adjacency, Subgraph
from ..threat.equation import ThreatField

ECHO = 0.02  # a floor under each track's threat, as a share of the node's own: faint tracks then need no precision
BROAD = 0.15  # the timescale, as a share of the span, over which a cue with a time lends support
MOST_DAMPING = 0.99  # in the estimate of the threat that comes back to a region, which damping 1 would make infinite
TOLERANCE = 1e-11
MAX_ITERATIONS = 2000


class FirstCut(NamedTuple):
    """A value for each node."""

    threat: np.ndarray  # the mean over its tracks
    support: np.ndarray  # a logarithm
    merit: np.ndarray  # the first cut itself: a logarithm; -inf at the cues, and where no threat arrives


def first_cut(subgraph: Subgraph, boundary: Boundary, damping: float | np.ndarray, span: float | None) -> FirstCut:
    """The first cut from any cues. `span` is the stretch of time round them, if their tracks have times."""
    if not (boundary.timed and span):
        return timeless_first_cut(subgraph.adjacency, boundary.node, boundary.probability, damping)
    voiced = replace(boundary, probability=_equal_voice(subgraph.adjacency, boundary.node, boundary.probability))
    field = ThreatField.solve(subgraph, voiced, BROAD * span, damping, TOLERANCE, MAX_ITERATIONS)
    return first_cut_of(field, subgraph.adjacency)


def timeless_first_cut(
    adjacency: Adjacency,
    cued: np.ndarray,
    probability: np.ndarray,
    damping: float | np.ndarray,
    tolerance: float = TOLERANCE,
) -> FirstCut:
    """The first cut from cues that hold at all times."""
    gain = damping / adjacency.degree
    gain[cued] = 0
    fixed = np.zeros(len(gain))
    np.maximum.at(fixed, cued, _equal_voice(adjacency, cued, probability))
    theta = solve_flat(adjacency.links, gain, fixed, tolerance, MAX_ITERATIONS).theta
    # Threat that leaves a region over unread tracks spreads thinly everywhere, and so comes back as a constant.
    survives = min(float(np.median(damping) if np.ndim(damping) else damping), MOST_DAMPING)
    leaving = np.einsum("i,i", adjacency.unread_degree, theta)
    returning = leaving * survives / (1 - survives) / adjacency.volume
    return _pooled(adjacency, adjacency.links, adjacency.links.other, theta, theta, cued, returning)


def first_cut_of(field: ThreatField, adjacency: Adjacency) -> FirstCut:
    """The first cut from threat that has been solved already."""
    ends = field.tracks.ends
    links = Links(ends.start, ends.other, ends.weight, ends.blocks)
    if field.flat is None:
        return _pooled(adjacency, links, ends.mate, field.theta, field.mean, field.boundary.node)
    return _pooled(adjacency, links, ends.other, field.flat, field.mean, field.boundary.node)


def _equal_voice(adjacency: Adjacency, cued: np.ndarray, probability: np.ndarray) -> np.ndarray:
    """Each cue's probability, times the fewest tracks of any cue over its own: a hub then does not drown the others."""
    fewest = adjacency.track_count[cued[probability > 0]].min()
    return probability * fewest / adjacency.track_count[cued]


def _pooled(
    adjacency: Adjacency,
    links: Links,
    mate: np.ndarray,
    theta: np.ndarray,
    mean: np.ndarray,
    cued: np.ndarray,
    returning: float = 0,
) -> FirstCut:
    """The two formulas at the top of this file. `theta[mate]` is the threat at the far end of each link."""
    floor = ECHO * mean + returning
    roots = np.empty(len(floor))
    partners_threat = np.empty(len(floor))
    over_blocks(
        _pool, links.blocks, links.start, mate, links.other, links.weight, theta, mean, floor, roots, partners_threat
    )
    unread_roots = adjacency.unread_degree * np.sqrt(np.sqrt(floor))
    with np.errstate(divide="ignore"):
        support = 4 * np.log((roots + unread_roots) / adjacency.degree)
        merit = np.where(mean > 0, (support + np.log(partners_threat)) / 2, -np.inf).round(DIGITS)
    merit[cued] = -np.inf
    return FirstCut(mean, support, merit)


@compiled
def _pool(
    low: int,
    high: int,
    start: np.ndarray,
    mate: np.ndarray,
    other: np.ndarray,
    weight: np.ndarray,
    theta: np.ndarray,
    mean: np.ndarray,
    floor: np.ndarray,
    roots: np.ndarray,
    partners_threat: np.ndarray,
) -> None:
    """Per node, the weighted sum of the fourth roots of its mates' threat, and the sum of its partners' means."""
    last_counted_by = np.full(len(floor), -1, np.int32)
    for node in range(low, high):
        root_sum = 0.0
        partner_sum = 0.0
        for end in range(start[node], start[node + 1]):
            soon = min(end + AHEAD, len(other) - 1)
            prefetch(theta, mate[soon])
            prefetch(last_counted_by, other[soon])
            root = np.sqrt(np.sqrt(theta[mate[end]] + floor[node]))
            root_sum += root * (weight[end] if len(weight) else 1.0)
            if last_counted_by[other[end]] != node:
                last_counted_by[other[end]] = node
                partner_sum += mean[other[end]]
        roots[node] = root_sum
        partners_threat[node] = partner_sum
