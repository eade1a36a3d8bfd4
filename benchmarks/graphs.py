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


def busy(tracks: int, seed: int = 0) -> pd.DataFrame:
    """200 tracks to a node, in groups of 50. A pair deals about ten times, and one pair in five spans two groups."""
    rng = np.random.default_rng(seed)
    nodes = tracks // 200
    one = rng.integers(0, nodes, tracks // 10)
    home = np.where(rng.random(len(one)) < 0.2, rng.integers(0, nodes // 50, len(one)), one // 50)
    pairs = np.array([one, home * 50 + (50 * rng.random(len(one)) ** 2).astype(int)])
    repeats = rng.lognormal(0, 1, len(one))
    source, target = pairs[:, rng.choice(len(one), tracks, p=repeats / repeats.sum())]
    return pd.DataFrame({"source": source, "target": target, "time": START + rng.integers(0, SPAN, tracks)})


def with_theft(frame: pd.DataFrame, seed: int = 0) -> tuple[pd.DataFrame, int]:
    """With amounts, and the last 363 tracks a large theft that fans out over five hops; and the theft's origin."""
    rng = np.random.default_rng(seed)
    frame, accounts = frame.assign(amount=rng.integers(1, 1000, len(frame))), np.array(typical_cues(frame, 364, 2))
    paid = np.arange(1, len(accounts))
    hop = np.searchsorted([4, 13, 40, 121], paid, "right")
    theft = [accounts[(paid - 1) // 3], accounts[paid], START + SPAN // 2 + 3600 * hop, 10**8 // 3**hop]
    frame.iloc[-len(paid) :] = np.transpose(theft)
    return frame, int(accounts[0])


def typical_cues(frame: pd.DataFrame, count: int, seed: int = 1) -> list[int]:
    """Random nodes with at least five tracks."""
    degree = np.bincount(np.r_[frame["source"], frame["target"]])
    return np.random.default_rng(seed).choice(np.flatnonzero(degree >= 5), count, replace=False).tolist()
