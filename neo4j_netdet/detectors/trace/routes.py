"""The routes by which marked money came to an account."""

import heapq
from functools import cached_property

import numpy as np

from ...algebra.orders import runs
from .money import Money

SEARCH = 3000  # partial routes that are looked at for one account, beside those along its longest


class Routes:
    """A search back from an account. The best way to finish each partial route is known, so they come in order."""

    def __init__(self, money: Money) -> None:
        self.money = money

    def to(self, account: int, most: int) -> list[tuple[float, list[int]]]:
        """The routes from an origin that brought most, each with that amount and its legs."""
        money = self.money
        inflows = self._by_target.of(np.array([account]))
        largest = inflows[np.argsort(-money.best[inflows], kind="stable")[:most]]
        # An entry has minus the most that the route can bring, minus its length, its legs, and how much gets to the end
        # for each unit that its first leg brings.
        heap = [(-money.best[leg], -1, (leg,), 1.0) for leg in largest.tolist()]
        complete: list[tuple[float, list[int]]] = []
        for _ in range(SEARCH + 2 * int(money.hops[account])):
            if not heap or len(complete) == most:
                break
            minus_amount, minus_length, route, share = heapq.heappop(heap)
            if not len(money.draws_of(money.spend[route[0]])):  # its sender is an origin
                complete.append((-minus_amount, list(route)))
                continue
            earlier, shares = self._feeding(route[0])
            for at in np.argsort(-money.best[earlier] * shares, kind="stable")[:most]:
                leg = int(earlier[at])
                if shares[at] and leg not in route:
                    amount = money.best[leg] * shares[at] * share
                    heapq.heappush(heap, (-amount, minus_length - 1, (leg, *route), shares[at] * share))
        return complete

    def _feeding(self, leg: int) -> tuple[np.ndarray, np.ndarray]:
        """The inflows to the lots that a leg drew on, and how much it brought for each unit that one of those did."""
        money = self.money
        draws = money.draws_of(money.spend[leg])
        lots = money.draws["lot"][draws]
        inflows = self._by_lot.of(lots)
        inflows = inflows[money.time[inflows] <= money.time[leg]]
        order = np.argsort(lots)
        draw = draws[order[np.searchsorted(lots[order], money.lot[inflows])]]
        part = money.proceeds[leg] / money.spends["spent"][money.spend[leg]]
        return inflows, self.left_until(inflows, draw) * money.draws["share"][draw] * part

    def left_until(self, inflows: np.ndarray, draws: np.ndarray) -> np.ndarray:
        """The share of each inflow that its lot still had just before a draw: the product of what earlier ones left."""
        money = self.money
        keys, log_left = self._draws_by_lot
        lots = money.lot[inflows].astype(np.int64) * (len(keys) + 1)
        first_since = money.spends["first_draw"][np.searchsorted(self._spend_times, money.time[inflows])]
        return np.exp(
            log_left[np.searchsorted(keys, lots + draws)] - log_left[np.searchsorted(keys, lots + first_since)]
        )

    @cached_property
    def _draws_by_lot(self) -> tuple[np.ndarray, np.ndarray]:
        """Sorted keys of lot and draw, and before each the sum of the logs of the shares that the others left."""
        draws = self.money.draws
        keys = np.sort(draws["lot"].astype(np.int64) * (len(draws) + 1) + np.arange(len(draws)))
        share = draws["share"][keys % (len(draws) + 1)]
        return keys, np.r_[0, np.log1p(-np.where(share < 1, share, 0)).cumsum()]  # nothing follows a share of 1

    @cached_property
    def _spend_times(self) -> np.ndarray:
        times = np.full(len(self.money.spends), -np.inf)
        times[self.money.spend] = self.money.time
        return np.maximum.accumulate(times)

    @cached_property
    def _by_target(self) -> "_Index":
        return _Index(self.money.target, np.flatnonzero(self.money.brought))

    @cached_property
    def _by_lot(self) -> "_Index":
        return _Index(self.money.lot, np.flatnonzero(self.money.lot >= 0))


class _Index:
    """Some legs, sorted by a key."""

    def __init__(self, key: np.ndarray, legs: np.ndarray) -> None:
        self.legs = legs[np.argsort(key[legs], kind="stable")]
        self.keys = key[self.legs]

    def of(self, keys: np.ndarray) -> np.ndarray:
        keys = keys.astype(self.keys.dtype)
        starts = np.searchsorted(self.keys, keys)
        counts = np.searchsorted(self.keys, keys, "right") - starts
        return self.legs[runs(starts, counts)]
