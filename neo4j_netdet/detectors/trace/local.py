"""Read only what the money reaches.

An account's balance depends on its own tracks alone. So the ledger is exact for the accounts that were read, and is
the whole answer once every account that marked money reached has been read or is a stopping place.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ...algebra.orders import inverse
from ...model.cue import without_tracks
from ...model.rows import Rows
from ...model.times import Clock, elapsed, like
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
    """`stops` are handles. `too_large` says which of some handles are hubs."""
    cued = np.array([cue.probability > 0 for cue in source.cues])
    origins, stops = source.seeds[cued], np.union1d(stops, source.seeds[~cued])
    read, hubs, wanted, parts = origins[:0], origins[:0], np.unique(origins), list[Rows]()
    while len(wanted):
        parts.append(source.read(wanted).rows)
        read, rows = np.r_[read, wanted], Rows.join(parts)
        if not len(rows.time):
            raise without_tracks(source.cues)
        codes, handles = pd.factorize(np.r_[rows.source, rows.target])
        rows = rows._replace(source=codes[: len(rows.time)], target=codes[len(rows.time) :])
        zero, start = np.fmin.reduce(rows.time), np.full(len(handles), np.nan)
        for cue, handle in zip(source.cues, source.seeds, strict=True):
            if cue.probability:
                when = (
                    -np.inf if cue.time is None else elapsed(like(clock.one(cue.time, "A cue's time"), rows.time), zero)
                )
                start[handles == handle] = when
        unread = ~np.isin(handles, read)
        money = Money.follow(rows, zero, start, unread, detector.least, bool(detector.backward))
        wanted = np.setdiff1d(handles[unread & (money.received > 0)], np.r_[stops, hubs])
        large = too_large(wanted)
        hubs, wanted = np.r_[hubs, wanted[large]], wanted[~large]
    order = source.order(handles)
    place, handles = inverse(order), handles[order]
    tracks = source.named(handles, rows._replace(source=place[rows.source], target=place[rows.target]))
    cues = [cue for cue, handle in zip(source.cues, source.seeds, strict=True) if handle in handles]
    return detector.among(tracks, cues, *(np.flatnonzero(np.isin(handles, chosen)) for chosen in (stops, hubs)))
