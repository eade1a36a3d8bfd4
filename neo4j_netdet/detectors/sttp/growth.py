"""Grow a region from the cues until the nodes that could be leads have all been read.

Each round solves on the tracks read so far, giving the unread neighbours their full degrees, and then reads those
that come near the last lead wanted or pass much threat on. A hub dilutes the threat that reaches it, so it stays
unread. The rule looks only at values, never at the order in which nodes were met, so every source grows one region.
"""

from collections.abc import Callable

import numpy as np

from .nearness import DIGITS, best
from .region import Region
from .timing import WITNESS_TRACKS, thinned

DEPTH = 0.9  # read a node whose merit is at least this share of the last lead's
LEAK = 1.1  # or whose threat is at least this many times a typical last lead's
ORDINARY = 300  # records: a node with more must matter more to be read. Among busier nodes this rises
HUB = 70  # a node with this many times as many is never read, unless it is a cue
ROOM, GROWTH = 12, 2  # a round reads this many records for each lead wanted, or this many times what has been read
MAX_ROUNDS = 60

# Given the region so far: each node's log merit as a lead, and its threat, in the order in which they were met.
Look = Callable[[Region], tuple[np.ndarray, np.ndarray]]


def grow(region: Region, look: Look, wanted: int, budget: float = np.inf, margin: float = 1.0) -> bool:
    """False if the budget, in tracks, or the rounds ran out first. A `margin` above 1 reads further."""
    ordinary, forced = ordinary_size(region), witnesses_of(region)
    for _ in range(MAX_ROUNDS):
        need = _need(*look(region), wanted, region.ranked) + np.log(margin)
        need -= np.log(np.maximum(1, region.records / ordinary))
        need[region.records > HUB * ordinary] = -np.inf
        need[forced] = np.inf
        need[region.is_read] = -np.inf
        if not len(pressing := np.flatnonzero(need.round(DIGITS - 2) >= 0)):
            return True
        # Early estimates are rough, so the region grows by a bounded factor each round.
        batch = _first(pressing, need, region.records, max(ROOM * wanted, GROWTH * region.count))
        tracks_each = max(1, region.count / region.records[region.is_read].sum())
        if region.count + tracks_each * region.records[batch].sum() > budget:
            break
        region.read(region.handles[batch])
    return False


def ordinary_size(region: Region) -> float:
    """How many records a node may have before it counts as busy, judging by the cues and their partners."""
    return max(ORDINARY, 3 * float(np.quantile(region.records[: region.first_ring], 0.5, method="lower")))


def witnesses_of(region: Region) -> np.ndarray:
    """The cues' partners whose timing is looked at."""
    near = np.setdiff1d(np.arange(region.first_ring), region.cued()[0])
    near = near[region.records[near] <= WITNESS_TRACKS]
    return thinned(near[region.source.order(region.handles[near])])


def _need(merit: np.ndarray, threat: np.ndarray, wanted: int, ranked: np.ndarray) -> np.ndarray:
    """The log of how far each node is above what makes it worth reading."""
    leads = best(merit, wanted, ranked)
    leads = leads[ranked[leads]]
    if len(leads) == np.count_nonzero(ranked & (merit > -np.inf)):  # too few so far: all that threat reaches will do
        return merit + 1000
    heat = np.where(merit > -np.inf, np.log(threat.clip(1e-300)), -np.inf)
    last_quarter = leads[merit[leads] <= merit[leads[3 * len(leads) // 4]]]
    by_merit, by_heat = merit - merit[leads[-1]], heat - np.median(heat[last_quarter])
    return np.maximum(by_merit - np.log(DEPTH), by_heat - np.log(LEAK))


def _first(nodes: np.ndarray, need: np.ndarray, records: np.ndarray, room: float) -> np.ndarray:
    """The neediest nodes that fill the room, and any that tie with the last."""
    rounded = need[nodes].round(DIGITS - 2)
    order = np.argsort(-rounded)
    last = min(int(np.searchsorted(records[nodes[order]].cumsum(), room)), len(nodes) - 1)
    return nodes[rounded >= rounded[order[last]]]
