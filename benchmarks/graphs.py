"""Seeded graphs to measure on."""

import numpy as np
import pandas as pd

START, SPAN = 1_700_000_000, 30 * 86400


def power_law(tracks: int, seed: int = 0) -> pd.DataFrame:
    """A Chung-Lu graph with five tracks to a node, degree exponent 2.5, and times spread over 30 days."""
    rng = np.random.default_rng(seed)
    nodes = tracks // 5
    weight = rng.permutation(np.arange(1, nodes + 1) ** (-1 / 1.5))
    source, target = (
        rng.permutation(np.repeat(np.arange(nodes), rng.multinomial(tracks, weight / weight.sum()))) for _ in "st"
    )
    return pd.DataFrame({"source": source, "target": target, "time": START + rng.integers(0, SPAN, tracks)})


def planted_partition(edges: int, size: int = 100, mixing: float = 0.3, seed: int = 0) -> pd.DataFrame:
    """Communities of `size` nodes with uneven degrees; a share `mixing` of the edges go anywhere."""
    rng = np.random.default_rng(seed)
    nodes = edges // 5 // size * size
    source = rng.integers(0, nodes, edges)
    home = np.where(rng.random(edges) < mixing, rng.integers(0, nodes // size, edges), source // size)
    return pd.DataFrame({"source": source, "target": home * size + (size * rng.random(edges) ** 2).astype(int)})


def typical_cues(frame: pd.DataFrame, count: int, seed: int = 1) -> list[int]:
    """Random nodes with at least five tracks."""
    degree = np.bincount(np.r_[frame["source"], frame["target"]])
    return np.random.default_rng(seed).choice(np.flatnonzero(degree >= 5), count, replace=False).tolist()
