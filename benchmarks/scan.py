"""The scan beside our `communities`, and how it grows. Both are handed their tracks."""

from functools import partial

import numpy as np

import neo4j_netdet as nd

from .graphs import power_law
from .memory import peak_bytes
from .table import Table, repeat, timed


def transfers(count: int, seed: int = 0) -> nd.Tracks:
    """A power-law graph with times, and log-normal amounts in cents."""
    amounts = np.random.default_rng(seed).lognormal(5, 1.5, count)
    frame = power_law(count, seed).assign(amount=np.ceil(100 * amounts) / 100)
    tracks = nd.Tracks.from_frame(frame, weight="amount")
    _ = tracks.ends  # every run on these tracks shares it, so a first run would otherwise be slower than the rest
    return tracks


def run(table: Table, small: int, large: int) -> None:
    tracks = transfers(small)
    scan_small = partial(nd.scan, tracks)
    seconds = repeat(scan_small)
    communities = repeat(partial(nd.communities, tracks))
    table.within(f"Scan {small:,} dealings with times and amounts", seconds, "Our `communities`", communities, 6)

    scan_large = partial(nd.scan, transfers(large))
    table.within(f"Scan {large:,}", [timed(scan_large)], f"Ours at {small:,}", seconds, 18)
    large_peak = peak_bytes(scan_large) / 1e6
    small_peak = peak_bytes(scan_small) / 1e6
    table.within("Its peak memory", [large_peak], f"Ours at {small:,}", [small_peak], 11, "MB")
