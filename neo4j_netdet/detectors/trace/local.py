"""Read only what the money reaches.

An account's balance depends on its own tracks alone. So the ledger is exact for the accounts that were read, and is
the whole answer once every account that marked money reached has been read or is a stopping place.
"""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd

from ...algebra.orders import inverse
from ...model.cue import Cue, without_tracks
from ...model.rows import Rows
from ...model.times import Clock, elapsed, like
from ...model.values import Time
from ..neighbourhood import Neighbourhood
from .detector import Trace
from .openings import Opening
from .result import TraceResult

FREE_ROUNDS = 9  # about what it costs to start a full read
ROUND_COST = 8000  # one round takes about as long as so many more rows do in a full read
REPLAY_COST = 0.2  # and so does each row that it follows again


def local_trace(
    source: Neighbourhood,
    detector: Trace,
    clock: Clock,
    stops: np.ndarray,
    too_large: Callable[[np.ndarray], np.ndarray],
    opening_of: Callable[[np.ndarray], Opening],
    full_read_cost: float = math.inf,
) -> TraceResult | None:
    """Trace by rounds: read the accounts that marked money has reached, and follow it again over all that was read.

    `stops` are handles. `too_large` says which of some handles are surely hubs, and so need not be read. Any
    other hub shows itself by the tracks that were read. `opening_of` gives the balances of some handles, by position.

    Returns None once the rounds have cost as much as a full read of so many rows would. Whoever then makes that read
    has spent at most twice what the better choice would have taken.
    """
    cued = np.array([cue.probability > 0 for cue in source.cues])
    origins = source.seeds[cued]
    stops = np.union1d(stops, source.seeds[~cued])
    read = origins[:0]
    hubs = origins[:0]
    so_far: list[Rows] = []
    cost = float(-FREE_ROUNDS * ROUND_COST)
    frontier = np.unique(origins)
    while len(frontier):
        if cost > full_read_cost:
            return None
        batch = source.read(frontier)
        read = np.r_[read, frontier]
        rows = Rows.join([*so_far, batch])
        so_far = [rows]
        cost += ROUND_COST + REPLAY_COST * len(rows.time)
        if not len(rows.time):
            raise without_tracks(source.cues)
        rows, handles = _renumbered(rows)

        zero = np.fmin.reduce(rows.time)
        start = np.full(len(handles), np.nan)
        for cue, handle in zip(source.cues, source.seeds, strict=True):
            if cue.probability:
                start[handles == handle] = _start_of(cue, clock, rows.time, zero)
        unread = ~np.isin(handles, read)
        evident_hubs = detector.hubs(rows, len(handles))
        has_received = np.zeros(len(handles), bool)
        for money in detector.follow(rows, zero, start, unread | evident_hubs, opening_of(handles)):
            has_received[money.accounts.node[money.received > 0]] = True

        reached = np.setdiff1d(handles[unread & ~evident_hubs & has_received], np.r_[stops, hubs])
        is_hub = too_large(reached)
        hubs = np.r_[hubs, reached[is_hub]]
        frontier = reached[~is_hub]

    order = source.order(handles)
    place = inverse(order)
    handles = handles[order]
    tracks = source.named(handles, rows._replace(source=place[rows.source], target=place[rows.target]))
    cues = [cue for cue, handle in zip(source.cues, source.seeds, strict=True) if handle in handles]
    stop_positions = np.flatnonzero(np.isin(handles, stops))
    hub_positions = np.flatnonzero(np.isin(handles, hubs))
    return detector.among(tracks, cues, stop_positions, hub_positions)


def _renumbered(rows: Rows) -> tuple[Rows, np.ndarray]:
    """The rows with their ends numbered from 0, and the handle behind each number."""
    codes, handles = pd.factorize(np.r_[rows.source, rows.target])
    count = len(rows.time)
    return rows._replace(source=codes[:count], target=codes[count:]), handles


def _start_of(cue: Cue, clock: Clock, times: np.ndarray, zero: Time) -> float:
    """A cue's time in seconds from `zero`, read as a time of the same kind as `times`; -inf if it has none."""
    if cue.time is None:
        return -np.inf
    moment = like(clock.one(cue.time, "A cue's time"), times)
    return float(elapsed(moment, zero))
