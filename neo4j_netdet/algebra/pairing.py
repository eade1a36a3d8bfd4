"""Pair events of two lists that are near in time."""

import numpy as np

from .compiled import compiled


def pair_up(
    kind: np.ndarray, time: np.ndarray, left: np.ndarray, right: np.ndarray, within: float
) -> tuple[np.ndarray, np.ndarray]:
    """Positions of as many pairs as can be made of a `left` and a `right` event, of one kind and `within` in time.

    >>> is_left = np.array([True, False, False])
    >>> [part.tolist() for part in pair_up(np.zeros(3, int), np.array([5.0, 3, 5]), is_left, ~is_left, 3)]
    [[0], [2]]
    """
    lefts, rights = (np.flatnonzero(side) for side in (left, right))
    if not len(lefts) or not len(rights):
        return lefts[:0], rights[:0]
    lefts = lefts[np.lexsort((time[lefts], kind[lefts]))]
    rights = rights[np.lexsort((time[rights], kind[rights]))]
    kinds = np.intersect1d(kind[lefts], kind[rights])
    bounds = [np.searchsorted(kind[side], kinds, edge) for side in (lefts, rights) for edge in ("left", "right")]
    partner = _partners(time[lefts], time[rights], np.column_stack(bounds), float(within))
    return lefts[partner >= 0], rights[partner[partner >= 0]]


@compiled
def _partners(left: np.ndarray, right: np.ndarray, bounds: np.ndarray, within: float) -> np.ndarray:
    """For each left time, the place of its right one, or -1. Each row of `bounds` has one kind's two stretches."""
    partner = np.full(len(left), -1)
    for kind in range(len(bounds)):
        here, left_end, there, right_end = bounds[kind]
        while here < left_end and there < right_end:
            gap = abs(left[here] - right[there])
            if gap > within:
                if left[here] < right[there]:
                    here += 1
                else:
                    there += 1
            elif _can_spare(left[here:left_end], right[there:right_end], within):
                here += 1
            elif _can_spare(right[there:right_end], left[here:left_end], within):
                there += 1
            else:
                partner[here] = there
                here += 1
                there += 1
    return partner


@compiled
def _can_spare(own: np.ndarray, other: np.ndarray, within: float) -> bool:
    """Whether the next of one's own is nearer to the other's first, and of no use to the other's second."""
    if len(own) < 2 or abs(own[1] - other[0]) >= abs(own[0] - other[0]):
        return False
    return len(other) < 2 or other[1] - own[1] > within
