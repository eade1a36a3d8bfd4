"""Track ends grouped by node and sorted by time: the index that the space-time operator runs over."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .compiled import AHEAD, compiled, over_blocks, prefetch, taken

# Work is split by size alone, never by thread count, so sums are the same on every machine.
BLOCK_ENDS = 1 << 17
INSERTION_SORT_MAX = 48
TIE_BREAKS = 4

Columns = tuple[
    np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray
]  # source, target, departure, arrival, weight


@dataclass(frozen=True, eq=False)
class Ends:
    """Node v owns positions `start[v]:start[v + 1]`: first its untimed ends, then the rest by time."""

    start: np.ndarray
    timed: np.ndarray  # per node, the position of its first timed end
    time: np.ndarray  # seconds from the origin; -inf for an untimed end
    mate: np.ndarray  # the position of the track's other end
    slot: np.ndarray  # 2 * track for a departure, 2 * track + 1 for an arrival
    weight: np.ndarray  # empty when every weight is 1
    degree: np.ndarray  # per node, the summed weight; a self-loop counts at both ends
    blocks: list[int]  # node ranges with about equal work

    @classmethod
    def build(
        cls,
        nodes: int,
        source: np.ndarray,
        target: np.ndarray,
        departure: np.ndarray,
        arrival: np.ndarray,
        weight: np.ndarray | None,
    ) -> "Ends":
        """Counting sort by node, then sort each node's ends. A NaN time marks an untimed end."""
        start = _offsets(nodes, source, target)
        size = 2 * len(source)
        time, slot = np.empty(size), np.empty(size, np.int32)
        blocks = np.unique(np.r_[0, np.searchsorted(start, np.arange(0, size, BLOCK_ENDS)), nodes]).tolist()
        halves = sorted({0, blocks[len(blocks) // 2], nodes})
        over_blocks(_scatter, halves, start[:-1].copy(), source, target, departure, arrival, time, slot)
        timed, position = np.empty(nodes, np.int64), np.empty(size, np.int32)
        columns = source, target, departure, arrival, np.empty(0) if weight is None else weight
        over_blocks(_sort, blocks, start, columns, time, slot, timed, position)
        mate = np.empty(size, np.int32)
        over_blocks(_pair, blocks, start, slot, position, mate)
        if weight is None:
            return cls(start, timed, time, mate, slot, np.empty(0), np.diff(start).astype(float), blocks)
        weight = taken(weight, slot >> 1)
        return cls(start, timed, time, mate, slot, weight, np.add.reduceat(weight, start[:-1]), blocks)

    @cached_property
    def node(self) -> np.ndarray:
        """The node of each end."""
        return np.repeat(np.arange(len(self.degree), dtype=np.int32), np.diff(self.start))

    @cached_property
    def other(self) -> np.ndarray:
        """The node at the far end of each end's track."""
        return taken(self.node, self.mate)

    def of(self, node: int) -> slice:
        """The positions of one node's ends."""
        return slice(self.start[node], self.start[node + 1])

    def of_all(self, nodes: np.ndarray) -> np.ndarray:
        """The positions of several nodes' ends."""
        counts = self.start[nodes + 1] - self.start[nodes]
        return np.repeat(self.start[nodes] - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())

    def weighted(self, values: np.ndarray, at: slice | np.ndarray = slice(None)) -> np.ndarray:
        """Multiply values by the weights of the ends `at`."""
        return values * self.weight[at] if len(self.weight) else values

    def total(self, values: np.ndarray) -> np.ndarray:
        """Per node, the weighted sum of a value per end."""
        return np.add.reduceat(self.weighted(values), self.start[:-1])


@compiled
def _offsets(nodes: int, source: np.ndarray, target: np.ndarray) -> np.ndarray:
    counts = np.zeros(nodes, np.int32)
    for track in range(len(source)):
        counts[source[track]] += 1
        counts[target[track]] += 1
    start = np.zeros(nodes + 1, np.int64)
    for v in range(nodes):
        start[v + 1] = start[v] + counts[v]
    return start


@compiled
def _scatter(
    low: int,
    high: int,
    free: np.ndarray,
    source: np.ndarray,
    target: np.ndarray,
    departure: np.ndarray,
    arrival: np.ndarray,
    time: np.ndarray,
    slot: np.ndarray,
) -> None:
    last = len(source) - 1
    for track in range(len(source)):
        for side in range(2):
            far, near = min(track + AHEAD, last), min(track + AHEAD // 2, last)
            far, near = (target[far], target[near]) if side else (source[far], source[near])
            prefetch(free, far)
            if low <= near < high:
                prefetch(time, free[near])
                prefetch(slot, free[near])
            v = target[track] if side else source[track]
            if low <= v < high:
                t = arrival[track] if side else departure[track]
                e = free[v]
                free[v] = e + 1
                time[e] = t if t == t else -np.inf
                slot[e] = 2 * track + side


@compiled
def _sort_together(keys: np.ndarray, values: np.ndarray, first: int, last: int) -> None:
    """Sort `keys[first:last]` in place, and `values` with them: a Shell sort, which needs no memory."""
    gap = 1
    while last - first > INSERTION_SORT_MAX and gap * 3 < last - first:
        gap = gap * 9 // 4 + 1
    while gap > 0:
        for e in range(first + gap, last):
            key, value, f = keys[e], values[e], e
            while f >= first + gap and keys[f - gap] > key:
                keys[f], values[f] = keys[f - gap], values[f - gap]
                f -= gap
            keys[f], values[f] = key, value
        gap = (gap * 4 - 1) // 9


@compiled
def _tie_break(level: int, slot: int, columns: Columns) -> float:
    """What orders ends of one instant: the far node, then the direction, the weight, and the time at the far end."""
    source, target, departure, arrival, weight = columns
    track, arriving = slot >> 1, slot & 1
    if level == 0:
        return source[track] if arriving else target[track]
    if level == 1:
        return arriving
    if level == 2:
        return weight[track] if len(weight) else 0
    far_time = departure[track] if arriving else arrival[track]
    return far_time if far_time == far_time else 0


@compiled
def _break_ties(columns: Columns, scratch: np.ndarray, slot: np.ndarray, first: int, last: int) -> None:
    """Order ends of one instant by all else that we know of them, so that row order changes no bit of the answer."""
    pending = [(0, first, last)]
    while pending:
        level, low, high = pending.pop()
        for e in range(low, high):
            scratch[e] = _tie_break(level, slot[e], columns)
        _sort_together(scratch, slot, low, high)
        for e in range(low + 1, high + 1):
            if e == high or scratch[e] != scratch[low]:
                if e - low > 1 and level + 1 < TIE_BREAKS:
                    pending.append((level + 1, low, e))
                low = e


@compiled
def _sort(
    low: int,
    high: int,
    start: np.ndarray,
    columns: Columns,
    time: np.ndarray,
    slot: np.ndarray,
    timed: np.ndarray,
    position: np.ndarray,
) -> None:
    for v in range(low, high):
        first, last = start[v], start[v + 1]
        _sort_together(time, slot, first, last)
        timed[v] = first
        while first < last:
            t, tie = time[first], first + 1
            while tie < last and time[tie] == t:
                tie += 1
            if tie - first > 1:
                _break_ties(columns, time, slot, first, tie)
                time[first:tie] = t
            if t == -np.inf:
                timed[v] = tie
            first = tie
    for e in range(start[low], start[high]):
        prefetch(position, slot[min(e + AHEAD, start[high] - 1)])
        position[slot[e]] = e


@compiled
def _pair(low: int, high: int, start: np.ndarray, slot: np.ndarray, position: np.ndarray, mate: np.ndarray) -> None:
    for e in range(start[low], start[high]):
        prefetch(position, slot[min(e + AHEAD, len(slot) - 1)])
        mate[e] = position[slot[e] ^ 1]
