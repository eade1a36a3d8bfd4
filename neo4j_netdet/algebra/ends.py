"""Track ends grouped by node and sorted by time: the index that the space-time operator runs over."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .compiled import AHEAD, compiled, over_blocks, prefetch, taken
from .orders import runs

# Work is split by size alone, never by thread count, so sums are the same on every machine.
BLOCK_ENDS = 1 << 17
INSERTION_SORT_MAX = 48  # up to this many keys, the Shell sort makes only its last pass
TIE_BREAKS = 4  # the levels of `_tie_break`

# The tracks' source, target, departure, arrival and weight.
Columns = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class Ends:
    """The two ends of every track, grouped by node.

    Node v owns positions `start[v]:start[v + 1]`: first its untimed ends, then the rest by time.
    """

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
        """The ends of some tracks: a counting sort by node, then a sort of each node's ends. A NaN time is untimed."""
        start = _offsets(nodes, source, target)
        size = 2 * len(source)
        blocks = blocks_of(start)

        time = np.empty(size)
        slot = np.empty(size, np.int32)
        halves = sorted({0, blocks[len(blocks) // 2], nodes})
        over_blocks(_scatter, halves, start[:-1].copy(), source, target, departure, arrival, time, slot)

        timed = np.empty(nodes, np.int64)
        position = np.empty(size, np.int32)  # of each slot
        columns = source, target, departure, arrival, np.empty(0) if weight is None else weight
        over_blocks(_sort, blocks, start, columns, time, slot, timed, position)

        mate = np.empty(size, np.int32)
        over_blocks(_pair, blocks, start, slot, position, mate)
        if weight is None:
            end_weight = np.empty(0)
            degree = np.diff(start).astype(float)
        else:
            end_weight = taken(weight, slot >> 1)
            degree = np.add.reduceat(end_weight, start[:-1])
        return cls(start, timed, time, mate, slot, end_weight, degree, blocks)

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
        return runs(self.start[nodes], self.start[nodes + 1] - self.start[nodes])

    def weighted(self, values: np.ndarray, at: slice | np.ndarray = slice(None)) -> np.ndarray:
        """Multiply values by the weights of the ends `at`."""
        return values * self.weight[at] if len(self.weight) else values

    def total(self, values: np.ndarray) -> np.ndarray:
        """Per node, the weighted sum of a value per end."""
        return np.add.reduceat(self.weighted(values), self.start[:-1])


def blocks_of(start: np.ndarray) -> list[int]:
    """The bounds of node ranges that have about BLOCK_ENDS ends each."""
    block_starts = np.searchsorted(start, np.arange(BLOCK_ENDS, start[-1], BLOCK_ENDS))
    return sorted({0, *block_starts.tolist(), len(start) - 1})


@compiled
def _offsets(nodes: int, source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The position of each node's first end, and last of all the number of ends."""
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
    """Put the ends of the nodes `low:high` under their nodes, unsorted. `free` is each node's next position."""
    last = len(source) - 1
    for track in range(len(source)):
        for side in range(2):
            # Fetch in two stages: a coming node's next position, and later what lies at that position.
            far_track = min(track + AHEAD, last)
            near_track = min(track + AHEAD // 2, last)
            far = target[far_track] if side else source[far_track]
            near = target[near_track] if side else source[near_track]
            prefetch(free, far)
            if low <= near < high:
                prefetch(time, free[near])
                prefetch(slot, free[near])
            v = target[track] if side else source[track]
            if low <= v < high:
                t = arrival[track] if side else departure[track]
                e = free[v]
                free[v] = e + 1
                time[e] = t if t == t else -np.inf  # NaN alone differs from itself
                slot[e] = 2 * track + side


@compiled
def _sort_together(keys: np.ndarray, values: np.ndarray, first: int, last: int) -> None:
    """Sort `keys[first:last]` in place, and `values` with them: a Shell sort, which needs no memory."""
    gap = 1
    while last - first > INSERTION_SORT_MAX and gap * 3 < last - first:
        gap = gap * 9 // 4 + 1
    while gap > 0:
        for e in range(first + gap, last):
            key = keys[e]
            value = values[e]
            f = e
            while f >= first + gap and keys[f - gap] > key:
                keys[f] = keys[f - gap]
                values[f] = values[f - gap]
                f -= gap
            keys[f] = key
            values[f] = value
        gap = (gap * 4 - 1) // 9


@compiled
def _tie_break(level: int, slot: int, columns: Columns) -> float:
    """What orders ends of one instant: the far node, then the direction, the weight, and the time at the far end."""
    source, target, departure, arrival, weight = columns
    track = slot >> 1
    arriving = slot & 1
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
    """Sort the ends of each of the nodes `low:high` by time, and fill in `timed` and `position` for them."""
    for v in range(low, high):
        first, last = start[v], start[v + 1]
        _sort_together(time, slot, first, last)
        timed[v] = first
        while first < last:
            t = time[first]
            tie = first + 1  # the ends `first:tie` share the time t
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
    """Fill in `mate` for the ends of the nodes `low:high`. A track's two slots differ in their last bit."""
    for e in range(start[low], start[high]):
        prefetch(position, slot[min(e + AHEAD, len(slot) - 1)])
        mate[e] = position[slot[e] ^ 1]
