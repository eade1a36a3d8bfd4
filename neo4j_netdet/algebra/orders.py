"""Permutations, ranges, and sets as sorted arrays."""

import numpy as np


def inverse(order: np.ndarray) -> np.ndarray:
    """Where each item comes in `order`.

    >>> inverse(np.array([2, 0, 1])).tolist()
    [1, 2, 0]
    """
    place = np.empty(len(order), np.int32)
    place[order] = np.arange(len(order), dtype=np.int32)
    return place


def distinct(values: np.ndarray) -> np.ndarray:
    """`np.unique` by a sort, which is several times quicker on whole numbers than the hashing of later NumPy.

    >>> distinct(np.array([3, 1, 3])).tolist()
    [1, 3]
    """
    ordered = np.sort(values)
    is_first = np.ones(len(ordered), bool)
    is_first[1:] = ordered[1:] != ordered[:-1]
    return ordered[is_first]


def marked(size: int, *positions: np.ndarray) -> np.ndarray:
    """A mask of this size, which is true at these positions."""
    mask = np.zeros(size, bool)
    for some in positions:
        mask[some] = True
    return mask


def runs(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The ranges from each start, of each length, one after another.

    >>> runs(np.array([5, 0]), np.array([2, 3])).tolist()
    [5, 6, 0, 1, 2]
    """
    before = lengths.cumsum() - lengths
    return np.repeat(starts - before, lengths) + np.arange(lengths.sum())
