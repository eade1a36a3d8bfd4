"""The dealings of any two nodes: as sums, one by one, and as a timetable."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...model.evidence import When
from ...model.linkage import Dealing, Flow
from ...model.times import elapsed, presentable
from ...model.tracks import Tracks
from ...model.values import Key


class Timetable(NamedTuple):
    """The dealings that lead from one node to another. Times are seconds, and the departures are sorted."""

    track: np.ndarray
    departure: np.ndarray
    arrival: np.ndarray
    untimed: np.ndarray  # the tracks that hold at all times


class Dealings:
    """Some tracks, sorted by their ends and then by all else, so that nothing depends on the order of the rows."""

    def __init__(self, tracks: Tracks) -> None:
        self.ids: list[Key] = tracks.ids.tolist()
        self.directed = tracks.directed
        pair = self._pair(tracks.source.astype(np.int64), tracks.target.astype(np.int64))
        arrival = tracks.time if tracks.arrival is None else tracks.arrival
        amount = np.full(len(tracks), np.nan) if tracks.amounts is None else tracks.amounts
        order = np.lexsort((-amount, arrival, tracks.time, pair))
        self.pair = pair[order]
        self.time = tracks.time[order]
        self.arrival = None if tracks.arrival is None else arrival[order]
        self.amount = amount[order]
        self._leaves = elapsed(self.time, tracks.origin)
        # A track that ends before it begins cannot turn the clock back.
        self._arrives = np.maximum(self._leaves, elapsed(arrival[order], tracks.origin))

    def tracks(self, source: int, target: int) -> np.ndarray:
        """The tracks that lead from one node to another, by time. One with no direction leads both ways."""
        pair = self._pair(source, target)
        low, high = self.pair.searchsorted([pair, pair + 1])
        return np.arange(low, high)

    def timetable(self, source: int, target: int) -> Timetable:
        tracks = self.tracks(source, target)
        is_untimed = np.isnan(self._leaves[tracks])
        timed = tracks[~is_untimed]
        return Timetable(timed, self._leaves[timed], self._arrives[timed], tracks[is_untimed])

    def flows(self, one: int, other: int) -> list[Flow]:
        """The dealings of two nodes, summed each way: first those from `one`."""
        ways = [(one, other), (other, one)] if self.directed else [(one, other)]
        return [self._flow(source, target) for source, target in ways if len(self.tracks(source, target))]

    def dealing(self, track: int, source: int, target: int) -> Dealing:
        """One track, which leads from `source` to `target`."""
        arrival = None if self.arrival is None else _when(self.arrival[track])
        amount = _total(self.amount[[track]])
        return Dealing(self.ids[source], self.ids[target], _when(self.time[track]), arrival, amount)

    def frame(self, pairs: Iterable[tuple[int, int]]) -> pd.DataFrame:
        """A row for each dealing of these pairs, either way round."""
        wanted = [self._pair(*way) for one, other in pairs for way in ((one, other), (other, one))]
        tracks = np.flatnonzero(np.isin(self.pair, wanted))
        source, target = np.divmod(self.pair[tracks], len(self.ids))
        ids = pd.Index(self.ids)
        columns = {"source": ids[source], "target": ids[target], "time": presentable(self.time[tracks])}
        if self.arrival is not None:
            columns["arrival"] = presentable(self.arrival[tracks])
        return pd.DataFrame(columns | {"amount": self.amount[tracks]})

    def _flow(self, source: int, target: int) -> Flow:
        tracks = self.tracks(source, target)
        times = self.time[tracks]
        return Flow(
            source=self.ids[source],
            target=self.ids[target],
            count=len(tracks),
            amount=_total(self.amount[tracks]),
            first=_when(np.fmin.reduce(times)),
            last=_when(np.fmax.reduce(times)),
            untimed=int(pd.isna(times).sum()),
        )

    def _pair(self, source: np.ndarray | int, target: np.ndarray | int) -> np.ndarray:
        """One number for a source with a target. Without direction, it is the same either way round."""
        if self.directed:
            return np.asarray(source * len(self.ids) + target)
        return np.minimum(source, target) * len(self.ids) + np.maximum(source, target)


def _when(time: np.datetime64 | np.float64) -> When | None:
    if pd.isna(time):
        return None
    return pd.Timestamp(time, tz="UTC") if isinstance(time, np.datetime64) else float(time)


def _total(amounts: np.ndarray) -> float | None:
    """The sum of the amounts that are known; None if none is."""
    known = amounts[~np.isnan(amounts)]
    return math.fsum(known) if len(known) else None
