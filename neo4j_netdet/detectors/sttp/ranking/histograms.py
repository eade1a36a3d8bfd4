"""Smoothed histograms, which stand in for the densities of times and of amounts."""

from functools import cache

import numpy as np

BINS = 512


def smoothed(counts: np.ndarray, width: float) -> np.ndarray:
    """A histogram of BINS bins under the kernel exp(-|gap| / width), scaled to sum to 1. `width` is a share of it."""
    smooth = np.convolve(counts, _kernel(width), "valid")
    return smooth / smooth.sum()


@cache
def _kernel(width: float) -> np.ndarray:
    return np.exp(-abs(np.arange(1 - BINS, BINS)) / (width * BINS))
