"""Nodes that are busier in one cell of a grid than their own rate explains, and the sets that they form.

A spot is one node in one cell. A tie is the first track of a pair in a cell. The loops read track ends node by node,
so a grid costs a few passes through memory in order, and no sort.
"""

import math
from typing import NamedTuple

import numpy as np

from .compiled import AHEAD, compiled, prefetch

NONE = -1  # in place of a cell, a spot or an instant
MOST_SURPRISE = 700.0  # nats: a smaller chance is more than a float can hold
SERIES_TOLERANCE = 1e-12


class HotSpots(NamedTuple):
    """The spots whose surprise passes a level, and the graph of their ties."""

    node: np.ndarray
    cell: np.ndarray
    occasions: np.ndarray
    expected: np.ndarray  # occasions beyond the first
    surprise: np.ndarray
    start: np.ndarray  # the ties of spot s are start[s] : start[s + 1] in the next two
    end: np.ndarray  # the tie's end at this spot
    neighbour: np.ndarray  # the spot at its other end; NONE if that is not hot


class SpotSets(NamedTuple):
    """Connected sets of hot spots. Set i has spots[start[i] : start[i + 1]], and likewise members."""

    start: np.ndarray
    spots: np.ndarray
    member_start: np.ndarray
    members: np.ndarray  # the spots' nodes, and the leaves that they bring


@compiled
def count_ties(
    start: np.ndarray, by_pair: np.ndarray, other: np.ndarray, cell: np.ndarray, cells: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each end of a tie, in how many cells its pair has one (0 for other ends); and the ties' ends in each cell."""
    recurrence = np.zeros(len(cell), np.int32)
    cell_ends = np.zeros(cells, np.int32)
    latest_pair = np.full(cells, NONE, np.int32)
    for node in range(len(start) - 1):
        low = start[node]
        while low < start[node + 1]:
            partner = other[by_pair[low]]
            high = low
            ties = 0
            while high < start[node + 1] and other[by_pair[high]] == partner:
                end = by_pair[high]
                here = cell[end]
                if here != NONE and latest_pair[here] != low:
                    latest_pair[here] = low
                    cell_ends[here] += 1
                    recurrence[end] = 1
                    ties += 1
                high += 1
            if ties > 1:
                for at in range(low, high):
                    recurrence[by_pair[at]] *= ties
            low = high
    return recurrence, cell_ends


@compiled
def poisson_surprise(count: int, mean: float) -> float:
    """How unlikely a count above the mean is: -ln P(Poisson(mean) >= count)."""
    if count == 1:
        return -math.log(-math.expm1(-mean))
    term = 1.0
    series = 1.0
    following = count
    while term > SERIES_TOLERANCE:
        following += 1
        term *= mean / following
        series += term
    return min(mean - count * math.log(mean) + math.lgamma(count + 1.0) - math.log(series), MOST_SURPRISE)


@compiled
def find_hot_spots(
    start: np.ndarray,
    twin: np.ndarray,
    instant: np.ndarray,
    only_dates: bool,
    cell: np.ndarray,
    recurrence: np.ndarray,
    share: np.ndarray,
    level: float,
) -> HotSpots:
    """The spots whose surprise passes `level`, which is above ln 2. `share` is each cell's share of the ties.

    A node with K occasions in all and k in a cell has the surprise -ln P(Poisson((K - 1) share) >= k - 1).
    Its ends are in order of time, and its ties at one instant are one occasion unless there are only dates.
    """
    room = len(cell) // 2  # a hot spot has two ends or more
    hot_node = np.empty(room, np.int32)
    hot_cell = np.empty(room, np.int32)
    hot_occasions = np.empty(room, np.int32)
    hot_expected = np.empty(room, np.float64)
    hot_surprise = np.empty(room, np.float64)
    tie_start = np.empty(room + 1, np.int32)
    tie_start[0] = 0
    tie_end = np.empty(len(cell), np.int32)
    spot_at = np.full(len(cell), NONE, np.int32)
    hot = 0

    # One node's spots. An entry of `spot_in` counts only if that spot points back at the cell.
    busiest = 0
    for node in range(len(start) - 1):
        busiest = max(busiest, start[node + 1] - start[node])
    spot_in = np.zeros(len(share), np.int32)
    its_cell = np.empty(busiest, np.int32)
    ties = np.empty(busiest, np.int32)
    occasions = np.empty(busiest, np.int32)
    last_end = np.empty(busiest, np.int32)
    end_before = np.empty(busiest, np.int32)  # for each of the node's ends, the one before it in its spot

    for node in range(len(start) - 1):
        spots = 0
        all_occasions = 0
        for end in range(start[node], start[node + 1]):
            if recurrence[end] == 0:
                continue
            spot = spot_in[cell[end]]
            if spot >= spots or its_cell[spot] != cell[end]:
                spot_in[cell[end]] = spots
                its_cell[spots] = cell[end]
                ties[spots] = 1
                occasions[spots] = 1
                last_end[spots] = end
                spots += 1
                all_occasions += 1
                continue
            if only_dates or instant[end] == NONE or instant[end] != instant[last_end[spot]]:
                occasions[spot] += 1
                all_occasions += 1
            ties[spot] += 1
            end_before[end - start[node]] = last_end[spot]
            last_end[spot] = end

        for spot in range(spots):
            if occasions[spot] == 1:
                continue
            expected = (all_occasions - 1) * share[its_cell[spot]]
            if occasions[spot] - 1 <= expected:
                continue
            surprise = poisson_surprise(occasions[spot] - 1, expected)
            if surprise <= level:
                continue
            hot_node[hot] = node
            hot_cell[hot] = its_cell[spot]
            hot_occasions[hot] = occasions[spot]
            hot_expected[hot] = expected
            hot_surprise[hot] = surprise
            tie_start[hot + 1] = tie_start[hot] + ties[spot]
            end = last_end[spot]
            for tie in range(tie_start[hot + 1] - 1, tie_start[hot] - 1, -1):
                tie_end[tie] = end
                spot_at[end] = hot
                end = end_before[end - start[node]]
            hot += 1

    tie_end = tie_end[: tie_start[hot]]
    neighbour = np.empty(len(tie_end), np.int32)
    for tie in range(len(tie_end)):
        prefetch(spot_at, twin[tie_end[min(tie + AHEAD, len(tie_end) - 1)]])
        neighbour[tie] = spot_at[twin[tie_end[tie]]]
    return HotSpots(
        hot_node[:hot],
        hot_cell[:hot],
        hot_occasions[:hot],
        hot_expected[:hot],
        hot_surprise[:hot],
        tie_start[: hot + 1],
        tie_end,
        neighbour,
    )


@compiled
def inner_ties(start: np.ndarray, neighbour: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """For each kept spot, its ties to other kept spots."""
    inner = np.zeros(len(kept), np.int32)
    for spot in range(len(kept)):
        if kept[spot]:
            for tie in range(start[spot], start[spot + 1]):
                if neighbour[tie] != NONE and kept[neighbour[tie]]:
                    inner[spot] += 1
    return inner


@compiled
def two_core(start: np.ndarray, neighbour: np.ndarray, inner: np.ndarray) -> np.ndarray:
    """`inner` again, once spots with one inner tie have been peeled off until none is left. Those peeled have 0."""
    inner = inner.copy()
    for first in range(len(inner)):
        spot = first
        while inner[spot] == 1:
            inner[spot] = 0
            tie = start[spot]
            while neighbour[tie] == NONE or inner[neighbour[tie]] == 0:
                tie += 1
            spot = neighbour[tie]
            inner[spot] -= 1
    return inner


@compiled
def connected_sets(
    hot: HotSpots,
    other: np.ndarray,
    kept: np.ndarray,
    inner: np.ndarray,
    brings_leaves: np.ndarray,
    nodes: int,
    smallest: int,
    largest: int,
) -> SpotSets:
    """The connected sets of kept spots that have from `smallest` to `largest` members, leaves included."""
    start = np.zeros(len(kept) + 1, np.int32)
    spots = np.empty(len(kept), np.int32)
    member_start = np.zeros(len(kept) + 1, np.int32)
    members = np.empty(len(kept) + len(hot.end), np.int32)
    waiting = kept.copy()
    joined = np.full(nodes, NONE, np.int32)  # the first spot of the latest set that the node joined
    sets = 0
    for first in range(len(kept)):
        if not waiting[first] or (inner[first] == 0 and not brings_leaves[first]):
            continue
        waiting[first] = False
        low = start[sets]
        spots[low] = first
        high = low + 1
        at = low
        most_members = 1
        while at < high:
            spot = spots[at]
            for tie in range(hot.start[spot], hot.start[spot + 1]):
                reached = hot.neighbour[tie]
                if reached != NONE and waiting[reached]:
                    waiting[reached] = False
                    spots[high] = reached
                    high += 1
                    most_members += 1
            if brings_leaves[spot]:
                most_members += hot.start[spot + 1] - hot.start[spot] - inner[spot]
            at += 1
        if most_members < smallest or high - low > largest:
            continue

        filled = member_start[sets]
        for at in range(low, high):
            members[filled] = hot.node[spots[at]]
            joined[members[filled]] = first
            filled += 1
        for at in range(low, high):
            spot = spots[at]
            if brings_leaves[spot]:
                for tie in range(hot.start[spot], hot.start[spot + 1]):
                    leaf = other[hot.end[tie]]
                    if joined[leaf] != first:
                        joined[leaf] = first
                        members[filled] = leaf
                        filled += 1
        if smallest <= filled - member_start[sets] <= largest:
            sets += 1
            start[sets] = high
            member_start[sets] = filled
    return SpotSets(start[: sets + 1], spots[: start[sets]], member_start[: sets + 1], members[: member_start[sets]])
