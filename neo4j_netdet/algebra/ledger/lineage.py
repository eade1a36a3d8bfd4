"""Behind each transfer's marked money: the fewest hops from an origin, and the most that came by one route."""

from typing import NamedTuple

import numpy as np

from ..compiled import AHEAD, compiled, inlined, prefetch
from .books import NONE, Books, Transfers

FAR = 1 << 30  # hops
BETTER = 1 + 1e-12  # a route must bring this many times as much, or rounding could go round a cycle for ever
LOT_LINEAGE = np.dtype([("best", float), ("hops", "i4"), ("drawn_by", "i4")])  # the last is the latest spend to do so


class Lineage(NamedTuple):
    """For each transfer that carried marked money."""

    best: np.ndarray  # in what its target got
    hops: np.ndarray
    spend: np.ndarray


def lineage(transfers: Transfers, books: Books, real: int) -> Lineage:
    """Accounts from `real` on stand for money on its way, and count as no hop."""
    counts = books.counts[0]
    lots = np.zeros(counts["lots"], LOT_LINEAGE)
    lots["hops"] = FAR
    lots["drawn_by"] = NONE
    size = len(transfers.time)
    found = Lineage(np.zeros(size), np.zeros(size, np.int32), np.zeros(size, np.int32))
    spends = books.spends[: counts["spends"]]
    _trace_lots(transfers, books.lot, spends, books.draws[: counts["draws"]], lots, found, real)
    return found


@compiled
def _trace_lots(
    transfers: Transfers,
    lot_of: np.ndarray,
    spends: np.ndarray,
    draws: np.ndarray,
    lots: np.ndarray,
    found: Lineage,
    real: int,
) -> None:
    """An instant at a time. A spend is looked at again whenever a lot that it draws on gains a better route."""
    queue = np.empty(len(spends) + 1, np.int32)
    queued = np.zeros(len(spends), np.bool_)
    low = 0
    while low < len(spends):
        now = transfers.time[spends[low].first_transfer]
        high = low
        while high < len(spends) and transfers.time[spends[high].first_transfer] == now:
            soon = spends[min(high + AHEAD, len(spends) - 1)]
            prefetch(lots, max(lot_of[soon.first_transfer], 0))
            if soon.first_draw < len(draws):
                prefetch(lots, draws[soon.first_draw].lot)
            for draw in _draws_of(spends, len(draws), high):
                lots[draws[draw].lot].drawn_by = high
            queue[high - low] = high
            queued[high] = True
            high += 1

        head = 0
        tail = high - low
        while head != tail:
            number = queue[head]
            head = head + 1 if head < high - low else 0
            queued[number] = False
            best, hops = _behind(spends, draws, lots, number)
            transfer = spends[number].first_transfer
            source = transfers.source[transfer]
            while transfer < len(lot_of) and transfers.source[transfer] == source and transfers.time[transfer] == now:
                found.spend[transfer] = number
                found.best[transfer] = best * (transfers.proceeds[transfer] / spends[number].spent)
                found.hops[transfer] = min(hops + (source < real), FAR)
                if lot_of[transfer] != NONE:
                    lot = lots[lot_of[transfer]]
                    is_news = found.best[transfer] > BETTER * lot.best or found.hops[transfer] < lot.hops
                    lot.best = max(lot.best, found.best[transfer])
                    lot.hops = min(lot.hops, found.hops[transfer])
                    if is_news and lot.drawn_by >= low and not queued[lot.drawn_by]:
                        queued[lot.drawn_by] = True
                        queue[tail] = lot.drawn_by
                        tail = tail + 1 if tail < high - low else 0
                transfer += 1

        for number in range(low, high):
            for draw in _draws_of(spends, len(draws), number):
                lots[draws[draw].lot].best *= 1 - draws[draw].share
        low = high


@inlined
def _draws_of(spends: np.ndarray, draw_count: int, number: int) -> range:
    end = spends[number + 1].first_draw if number + 1 < len(spends) else draw_count
    return range(spends[number].first_draw, end)


@inlined
def _behind(spends: np.ndarray, draws: np.ndarray, lots: np.ndarray, number: int) -> tuple[float, int]:
    """The most that one route brought to a spend, and the fewest hops. A spend with no draws is an origin's."""
    own_draws = _draws_of(spends, len(draws), number)
    if not len(own_draws):
        return spends[number].spent, 0
    best = 0.0
    hops = FAR
    for draw in own_draws:
        lot = lots[draws[draw].lot]
        best = max(best, lot.best * draws[draw].share)
        hops = min(hops, lot.hops)
    return best, hops
