"""Permutations."""

import numpy as np


def inverse(order: np.ndarray) -> np.ndarray:
    """Where each item comes in `order`.

    >>> inverse(np.array([2, 0, 1])).tolist()
    [1, 2, 0]
    """
    place = np.empty(len(order), np.int32)
    place[order] = np.arange(len(order))
    return place
