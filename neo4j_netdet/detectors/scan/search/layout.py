"""The tracks, sorted once into the orders that every grid reads."""

from typing import NamedTuple

import numpy as np

from ....algebra.compiled import taken
from ....algebra.orders import inverse
from ....algebra.spots import NONE
from ....model.times import elapsed
from ....model.tracks import Tracks

QUANTILES = 2048  # every cut, shifted or not, falls between two of these
UNKNOWN = QUANTILES  # the quantile of a missing value
HOUR = 3600
DAY = 24 * HOUR


class Ranks(NamedTuple):
    """Where each of some values stands among them all. Equal values stand together."""

    code: np.ndarray  # its place among the distinct values; NONE if it is missing
    quantile: np.ndarray
    distinct: int

    @classmethod
    def of(cls, values: np.ndarray) -> "Ranks":
        known = ~np.isnan(values)
        _, place, counts = np.unique(values[known], return_inverse=True, return_counts=True)
        twice_middle = 2 * counts.cumsum() - counts
        code = np.full(len(values), NONE, np.int32)
        code[known] = place
        quantile = np.full(len(values), UNKNOWN, np.int16)
        quantile[known] = (twice_middle * QUANTILES // max(2 * len(place), 1))[place]
        return cls(code, quantile, len(counts))


class AmountOrder(NamedTuple):
    """The tracks in order of amount and then time, so that a cell of one exact amount is a run of them."""

    amount: np.ndarray  # its code
    time_quantile: np.ndarray
    place: np.ndarray  # for each end, where its track is in this order


class Layout(NamedTuple):
    """Both ends of each track, in order of node and then time. Self-loops are left out."""

    start: np.ndarray  # the ends of node v are start[v] : start[v + 1]
    other: np.ndarray  # the node at the far end
    twin: np.ndarray  # the far end itself
    row: np.ndarray  # of the track, in the tracks
    by_pair: np.ndarray  # the ends in order of node, other node and time
    outgoing: np.ndarray  # whether the track leaves from this end
    instant: np.ndarray  # its time's place among the distinct times; NONE if it has none
    time_quantile: np.ndarray
    amount_quantile: np.ndarray
    by_amount: AmountOrder
    distinct_times: int
    distinct_amounts: int
    only_dates: bool  # if so, tracks with equal times need not have been simultaneous


def lay_out(tracks: Tracks) -> Layout:
    """Sort the tracks. Only `row` depends on the order that they came in."""
    rows = np.flatnonzero(tracks.source != tracks.target).astype(np.int32)
    seconds = elapsed(tracks.time[rows], tracks.origin)
    times = Ranks.of(seconds)
    amounts = Ranks.of(np.full(len(rows), np.nan) if tracks.amounts is None else tracks.amounts[rows])

    in_time = _order(times.code, tracks.source[rows], tracks.target[rows], amounts.code)
    rows = taken(rows, in_time)
    time_quantile = taken(times.quantile, in_time)
    amount_code = taken(amounts.code, in_time)
    in_amount = _order(amount_code)

    # Until they are put in order of node, the ends of track t are 2t and 2t + 1.
    node = np.column_stack([taken(tracks.source, rows), taken(tracks.target, rows)]).ravel()
    ends = _order(node)
    track = ends >> 1
    other = taken(node, ends ^ 1).astype(np.int32)
    degree = np.bincount(node, minlength=len(tracks.ids))
    return Layout(
        start=np.r_[0, degree.cumsum()],
        other=other,
        twin=taken(inverse(ends), ends ^ 1),
        row=taken(rows, track),
        by_pair=_by_pair(degree, other),
        outgoing=ends & 1 == 0,
        instant=taken(taken(times.code, in_time), track),
        time_quantile=taken(time_quantile, track),
        amount_quantile=taken(taken(amounts.quantile, in_time), track),
        by_amount=AmountOrder(
            amount=taken(amount_code, in_amount),
            time_quantile=taken(time_quantile, in_amount),
            place=taken(inverse(in_amount), track),
        ),
        distinct_times=times.distinct,
        distinct_amounts=amounts.distinct,
        only_dates=_only_dates(seconds),
    )


def _only_dates(seconds: np.ndarray) -> bool:
    """Whether all times are whole days apart, give or take the hour that clocks change by."""
    time_of_day = seconds[~np.isnan(seconds)] % DAY
    return bool(np.isin(time_of_day, (0, HOUR, DAY - HOUR)).all())


def _order(*keys: np.ndarray) -> np.ndarray:
    """The stable order by the first key, then the second, and so on. Keys are whole numbers from NONE up.

    Each key is packed with the place so far into one number, since NumPy sorts values far faster than places.
    """
    order = np.arange(len(keys[0]), dtype=np.int32)
    for key in reversed(keys):
        packed = taken(key, order).astype(np.int64)
        packed <<= 32
        packed |= np.arange(len(order), dtype=np.int32)
        packed.sort()
        order = taken(order, packed.astype(np.int32))
    return order


def _by_pair(degree: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The ends in order of node and other node. They are in order of node already, which a merge sort is quick on."""
    pair = np.repeat(np.arange(len(degree)) << 32, degree)
    pair |= other
    return np.argsort(pair, kind="stable").astype(np.int32)
