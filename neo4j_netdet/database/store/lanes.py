"""Divide relationships so that two sessions can create them at once, without waiting for each other's locks."""

import numpy as np

# The nodes fall into four parts. In each round, the two lanes take the pairs of parts below, and so share no node.
ROUNDS = (
    ([(0, 0), (0, 1), (1, 1)], [(2, 2), (2, 3), (3, 3)]),
    ([(0, 2)], [(1, 3)]),
    ([(0, 3)], [(1, 2)]),
)
PARTS = 4


def in_lanes(source: np.ndarray, target: np.ndarray) -> list[list[np.ndarray]]:
    """For each round, the rows of each lane, sorted by their ends: a transaction then touches fewer nodes.

    >>> [[lane.tolist() for lane in lanes] for lanes in in_lanes(np.array([0, 2, 0, 3]), np.array([1, 3, 2, 1]))]
    [[[0], [1]], [[2], [3]], [[], []]]
    """
    ends = np.bincount(np.concatenate([source, target]))
    part = (ends.cumsum() - ends) * PARTS // ends.sum()  # each has about as many ends
    order = np.lexsort((target, source))
    one = part[source[order]]
    other = part[target[order]]
    pair = np.minimum(one, other) * PARTS + np.maximum(one, other)
    return [[order[np.isin(pair, [low * PARTS + high for low, high in lane])] for lane in lanes] for lanes in ROUNDS]
