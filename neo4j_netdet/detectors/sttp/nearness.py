"""The first cut: how near each node is to the cues. It decides what is read, and who is shortlisted."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...algebra.compiled import AHEAD, compiled, over_blocks, prefetch
from ...algebra.flat import Links, solve_flat
from ..boundary import Boundary
from .field import Field
from .region import Extent, Seen

ECHO = 0.02  # a floor under each track's threat, as a share of the node's own: faint tracks then need no precision
BROAD = 0.15  # the timescale, as a share of the span, over which a cue with a time lends support
DIGITS = 8  # of a logarithm. Values are rounded to this, so that nodes in like positions tie exactly
TOLERANCE, MAX_ITERATIONS = 1e-11, 2000


class Nearness(NamedTuple):
    threat: np.ndarray  # the mean over a node's tracks
    support: np.ndarray  # a logarithm
    cut: np.ndarray  # a logarithm; -inf at the cues, and where no threat arrives


def timeless(
    extent: Extent,
    nodes: np.ndarray,
    probability: np.ndarray,
    damping: float | np.ndarray,
    tolerance: float = TOLERANCE,
) -> Nearness:
    """From cues that hold at all times."""
    gain, fixed = damping / extent.degree, np.zeros(len(extent.degree))
    gain[nodes] = 0
    np.maximum.at(fixed, nodes, _equal_voice(extent, nodes, probability))
    theta = solve_flat(extent.links, gain, fixed, tolerance, MAX_ITERATIONS).theta
    # Threat that leaves a region over unread tracks spreads thinly everywhere, and so comes back as a constant.
    survives = min(float(np.median(damping)), 0.99)
    returning = np.einsum("i,i", extent.unseen, theta) * survives / (1 - survives) / extent.volume
    return _pooled(extent, extent.links, extent.links.other, theta, theta, nodes, returning)


def nearness(seen: Seen, boundary: Boundary, damping: float | np.ndarray, span: float | None) -> Nearness:
    """`span` is the stretch of time around the cues, if they have times."""
    if not (boundary.timed and span):
        return timeless(seen.extent, boundary.node, boundary.probability, damping)
    voiced = replace(boundary, probability=_equal_voice(seen.extent, boundary.node, boundary.probability))
    field = Field.solve(seen, voiced, BROAD * span, damping, TOLERANCE, MAX_ITERATIONS)
    return of_field(field, seen.extent)


def of_field(field: Field, extent: Extent) -> Nearness:
    ends = field.tracks.ends
    links = Links(ends.start, ends.other, ends.weight, ends.blocks)
    mate, theta = (ends.mate, field.theta) if field.flat is None else (ends.other, field.flat)
    return _pooled(extent, links, mate, theta, field.mean, field.boundary.node)


def best(merit: np.ndarray, count: int, ranked: np.ndarray) -> np.ndarray:
    """The nodes down to the last of the `count` best that are `ranked`, best first, with any that tie with it.

    Many nodes in one position, such as a cue's one-off contacts, take up only a tenth of the places.
    """
    reached = merit > -np.inf
    values, sizes = np.unique(-merit[reached & ranked], return_counts=True)
    taken = np.minimum(sizes, count // 10 + 1).cumsum()
    if len(values) and taken[-1] >= count:
        reached = -merit <= values[np.searchsorted(taken, count)]
    nodes = np.flatnonzero(reached)
    return nodes[np.argsort(-merit[nodes], kind="stable")]


def _equal_voice(extent: Extent, nodes: np.ndarray, probability: np.ndarray) -> np.ndarray:
    """A cue's threat is spread over its tracks, so that a hub among the cues does not drown the others."""
    return probability * extent.size[nodes[probability > 0]].min() / extent.size[nodes]


def _pooled(
    extent: Extent,
    links: Links,
    mate: np.ndarray,
    theta: np.ndarray,
    mean: np.ndarray,
    cued: np.ndarray,
    returning: float = 0,
) -> Nearness:
    """`theta[mate]` is the threat at the far end of each link."""
    floor = ECHO * mean + returning
    roots, mass = np.empty(len(floor)), np.empty(len(floor))
    over_blocks(_pool, links.blocks, links.start, mate, links.other, links.weight, theta, mean, floor, roots, mass)
    with np.errstate(divide="ignore"):
        support = 4 * np.log((roots + extent.unseen * np.sqrt(np.sqrt(floor))) / extent.degree)
        cut = np.where(mean > 0, (support + np.log(mass)) / 2, -np.inf).round(DIGITS)
    cut[cued] = -np.inf
    return Nearness(mean, support, cut)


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
    mass: np.ndarray,
) -> None:
    """Per node, the weighted sum of the fourth roots of its mates' threat, and the sum of its partners' means."""
    last_seen_by = np.full(len(floor), -1, np.int32)
    for v in range(low, high):
        total, partners = 0.0, 0.0
        for e in range(start[v], start[v + 1]):
            soon = min(e + AHEAD, len(other) - 1)
            prefetch(theta, mate[soon])
            prefetch(last_seen_by, other[soon])
            total += np.sqrt(np.sqrt(theta[mate[e]] + floor[v])) * (weight[e] if len(weight) else 1.0)
            if last_seen_by[other[e]] != v:
                last_seen_by[other[e]] = v
                partners += mean[other[e]]
        roots[v], mass[v] = total, partners
