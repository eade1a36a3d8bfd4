"""Grow a region from the cues until the nodes that could be leads have all been read.

Each round solves on the tracks read so far, giving the unread neighbours their full degrees, and then reads those
that come near the last lead wanted or pass much threat on. A hub dilutes the threat that reaches it, so it stays
unread. The rule looks only at values, never at the order in which nodes were met, so every source grows one region.
"""

from collections.abc import Callable
from statistics import median
from typing import NamedTuple

import numpy as np

from .order import ROUGH_DIGITS, best
from .region import Region
from .witnesses import WITNESS_TRACKS, witnesses_to_read

DEPTH = 0.9  # read a node whose merit is at least this share of the last lead's
LEAK = 1.1  # or whose threat is at least this many times a typical last lead's
ORDINARY = 300  # records: a node with more must matter more to be read
BUSY = 3  # that limit is at least this many times the median among the cues and their partners
HUB = 70  # a node with this many times the limit is never read, unless it is a cue
RECORDS_PER_LEAD = 12  # a round reads this many records for each lead wanted,
GROWTH = 2  # or this many times what has been read, if that is more
MAX_ROUNDS = 60
MOST_CLEARED = 200  # that are read
ALWAYS = 1000  # added to a log merit, so that any node that threat reaches is worth reading
FAINTEST = 1e-300  # a floor under threat, so that it has a logarithm


class Estimate(NamedTuple):
    """What a rough solve on the region so far says of each node, in the order in which they were met."""

    merit: np.ndarray  # as a lead: a logarithm, and -inf where no threat arrives
    threat: np.ndarray


Estimator = Callable[[Region], Estimate]


def grow(
    region: Region,
    estimate: Estimator,
    wanted: int,
    budget: float = np.inf,
    margin: float = 1.0,
    with_cleared: bool = False,
) -> bool:
    """Read until the `wanted` best leads are settled. A `margin` above 1 reads further.

    Returns whether they are: not if the `budget`, in tracks, or the rounds ran out first. `with_cleared` also reads the
    cleared nodes that are met, so that the ranking can learn what they are like.
    """
    ordinary = ordinary_size(region)
    witnesses = witnesses_to_read(region)
    for _ in range(MAX_ROUNDS):
        priority = _priority(estimate(region), wanted, region.ranked) + np.log(margin)
        priority -= np.log(np.maximum(1, region.records / ordinary))
        priority[region.records > HUB * ordinary] = -np.inf
        priority[witnesses] = np.inf
        if with_cleared:
            priority[_cleared_to_read(region)] = np.inf
        priority[region.is_read] = -np.inf
        priority = priority.round(ROUGH_DIGITS)
        worth_reading = np.flatnonzero(priority >= 0)
        if not len(worth_reading):
            return True
        # Early estimates are rough, so the region grows by a bounded factor each round.
        room = max(RECORDS_PER_LEAD * wanted, GROWTH * region.tracks_read)
        batch = _most_pressing(worth_reading, priority, region.records, room)
        tracks_per_record = max(1, region.tracks_read / region.records[region.is_read].sum())
        if region.tracks_read + tracks_per_record * region.records[batch].sum() > budget:
            return False
        region.read(region.handles[batch])
    return False


def ordinary_size(region: Region) -> float:
    """How many records a node may have before it counts as busy, judging by the cues and their partners."""
    records = np.sort(region.records[: region.first_ring])
    return max(ORDINARY, BUSY * float(records[(len(records) - 1) // 2]))


def hub_size(region: Region) -> float:
    """How many records a node may have and still be read."""
    return HUB * ordinary_size(region)


def _cleared_to_read(region: Region) -> np.ndarray:
    """The cleared nodes that have been met and are no hubs; none if they are many, as on a list of known innocents."""
    cued, probability = region.cued()
    cleared = cued[(probability == 0) & (region.records[cued] <= WITNESS_TRACKS)]
    return cleared if len(cleared) <= MOST_CLEARED else cleared[:0]


def _priority(estimate: Estimate, wanted: int, ranked: np.ndarray) -> np.ndarray:
    """How far each node is above what makes it worth reading:

    max(ln(merit / (DEPTH * the last lead's)), ln(threat / (LEAK * the median of the last quarter of the leads)))
    """
    merit = estimate.merit
    reached = merit > -np.inf
    leads = best(merit, wanted, ranked)
    leads = leads[ranked[leads]]
    too_few_so_far = len(leads) == np.count_nonzero(ranked & reached)
    if too_few_so_far:
        return merit + ALWAYS
    log_threat = np.where(reached, np.log(estimate.threat.clip(FAINTEST)), -np.inf)
    last_quarter = leads[merit[leads] <= merit[leads[3 * len(leads) // 4]]]
    by_merit = merit - merit[leads[-1]] - np.log(DEPTH)
    by_threat = log_threat - median(log_threat[last_quarter].tolist()) - np.log(LEAK)
    return np.maximum(by_merit, by_threat)


def _most_pressing(nodes: np.ndarray, priority: np.ndarray, records: np.ndarray, room: float) -> np.ndarray:
    """The nodes of highest priority whose records fill the room, and any that tie with the last."""
    in_order = nodes[np.argsort(-priority[nodes])]
    last = min(int(np.searchsorted(records[in_order].cumsum(), room)), len(nodes) - 1)
    return nodes[priority[nodes] >= priority[in_order[last]]]
