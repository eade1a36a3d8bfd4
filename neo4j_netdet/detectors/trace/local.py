"""Read only what the money reaches.

An account's balance depends on its own tracks alone. So the ledger is exact for the accounts that were read, and is
the whole answer once every account that marked money reached has been read or is a stopping place.
"""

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
from .money import Money
from .result import TraceResult


def local_trace(
    source: Neighbourhood,
    detector: Trace,
    clock: Clock,
    stops: np.ndarray,
    too_large: Callable[[np.ndarray], np.ndarray],
) -> TraceResult:
    """Trace by rounds: read the accounts that marked money has reached, and follow it again over all that was read.

    `stops` are handles. `too_large` says which of some handles are surely hubs, and so need not be read. Any
    other hub shows itself by the tracks that were read.
    """
    cued = np.array([cue.probability > 0 for cue in source.cues])
    origins = source.seeds[cued]
    stops = np.union1d(stops, source.seeds[~cued])
    read = origins[:0]
    hubs = origins[:0]
    parts: list[Rows] = []
    frontier = np.unique(origins)
    while len(frontier):
        parts.append(source.read(frontier).rows)
        read = np.r_[read, frontier]
        rows = Rows.join(parts)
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
        money = Money.follow(rows, zero, start, unread | evident_hubs, detector.least, bool(detector.backward))

        reached = np.setdiff1d(handles[unread & ~evident_hubs & (money.received > 0)], np.r_[stops, hubs])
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
