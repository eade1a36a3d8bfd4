"""Marked money on some tracks: the ledger's answer, and the routes behind it."""

import heapq
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...algebra import ledger
from ...algebra.compiled import taken
from ...model.rows import Rows
from ...model.times import elapsed
from ...model.values import Time

LEAST_OF_ALL, LEAST_OF_MEAN = 1e-4, 1e-2  # by default, of all that the origins sent, or if less of their mean transfer
SEARCH = 3000  # partial routes that are looked at for one account


@dataclass(frozen=True, eq=False)
class Money:
    """The transfers that carried any. In a backward trace, both their direction and their times are reversed."""

    track: np.ndarray  # the row of each
    source: np.ndarray
    target: np.ndarray
    left: np.ndarray  # when, in seconds
    arrived: np.ndarray
    flow: ledger.Flow
    least: float
    origin: np.ndarray  # these three are per account
    held: np.ndarray
    hops: np.ndarray

    @classmethod
    def follow(
        cls, rows: Rows, zero: Time, start: np.ndarray, stops: np.ndarray, least: float | None, backward: bool
    ) -> "Money":
        """`start` is each origin's time in seconds from `zero`, -inf for always, and NaN for other accounts."""
        assert rows.weight is not None
        size, origin = len(start), ~np.isnan(start)
        source, target, left = rows.source, rows.target, elapsed(rows.time, zero)
        arrived = left if rows.arrival is None else np.maximum(left, elapsed(rows.arrival, zero))
        if backward:
            source, target, left, arrived = target, source, -arrived, -left
            start = np.where(np.isfinite(start), -start, start)
        start = np.where(origin, start, np.inf)
        legs, track, slow = _legs(ledger.Transfers(source, target, left, rows.weight), arrived, size)
        if least is None:
            sent = np.flatnonzero(np.r_[origin, np.zeros(slow, bool)][legs.source])
            sent = legs.amount[sent[legs.time[sent] >= start[legs.source[sent]]]]
            least = float(sent.sum() * min(LEAST_OF_ALL, LEAST_OF_MEAN / max(len(sent), 1)))
        keeps = np.r_[origin | stops, np.zeros(slow, bool)]
        flow, accounts = ledger.follow(legs, np.r_[start, np.full(slow, np.inf)], keeps, least, size)
        carried = np.flatnonzero(flow.marked)
        carried = carried[legs.source[carried] < size]
        track, flow = track[carried], ledger.Flow(*(column[carried] for column in flow))
        left = legs.time[carried]
        ends = legs.source[carried], taken(target, track), left, taken(arrived, track) if slow else left
        return cls(track, *ends, flow, least, origin, accounts.held[:size].copy(), accounts.hops[:size].copy())

    @cached_property
    def followed(self) -> np.ndarray:
        return self.flow.marked >= self.least

    @cached_property
    def received(self) -> np.ndarray:
        return np.bincount(self.target, self.flow.marked * self.followed, len(self.held))

    def into(self, node: int) -> np.ndarray:
        """The followed transfers that reached an account."""
        return self._index(node, 1)

    def out_of(self, node: int) -> np.ndarray:
        """All that carried marked money from an account, in order of time."""
        return self._index(node, 0)

    def routes(self, node: int, most: int) -> list[tuple[float, list[int]]]:
        """The routes from an origin that brought most, each with that amount and its transfers.

        The search runs back from the account. The ledger knows the best way to finish each partial route, so the
        routes come out in order.
        """
        best, found = self.flow.best, list[tuple[float, list[int]]]()
        inflows = self.into(node)
        heap = [(-best[e], -1, (e,), 1.0) for e in inflows[np.argsort(-best[inflows], kind="stable")[:most]].tolist()]
        for _ in range(SEARCH):
            if not heap or len(found) == most:
                break
            amount, depth, route, share = heapq.heappop(heap)
            if self.origin[self.source[route[0]]]:
                found.append((-amount, list(route)))
                continue
            earlier, shares = self._feeding(route[0])
            for at in np.argsort(-best[earlier] * shares, kind="stable")[:most]:
                if shares[at] and (e := int(earlier[at])) not in route:
                    heapq.heappush(heap, (-best[e] * shares[at] * share, depth - 1, (e, *route), shares[at] * share))
        return found

    def _feeding(self, e: int) -> tuple[np.ndarray, np.ndarray]:
        """The sender's inflows up to a transfer, and the share of each that left by it."""
        inflows, outflows = self.into(self.source[e]), self.out_of(self.source[e])
        inflows, outflows = inflows[self.arrived[inflows] <= self.left[e]], outflows[self.left[outflows] < self.left[e]]
        instants, which = np.unique(self.left[outflows], return_inverse=True)
        kept = 1 - np.bincount(which, self.flow.part[outflows], len(instants))
        surviving = np.r_[np.cumprod(np.where(kept > ledger.DUST, kept, 0)[::-1])[::-1], 1]
        return inflows, surviving[np.searchsorted(instants, self.arrived[inflows])] * self.flow.part[e]

    def _index(self, node: int, side: int) -> np.ndarray:
        order, starts = self._by_account[side]
        return order[starts[node] : starts[node + 1]]

    @cached_property
    def _by_account(self) -> list[tuple[np.ndarray, np.ndarray]]:
        found = []
        for ends, which in ((self.source, np.arange(len(self.track))), (self.target, np.flatnonzero(self.followed))):
            order = which[np.argsort(ends[which], kind="stable")]
            found.append((order, np.searchsorted(ends[order], np.arange(len(self.held) + 1))))
        return found


def _legs(transfers: ledger.Transfers, arrived: np.ndarray, size: int) -> tuple[ledger.Transfers, np.ndarray, int]:
    """The transfers in order, the row of each, and how many took time: those pass through an account of their own.

    A transfer to oneself changes nothing, and one with no time has no place in the order.
    """
    usable = (transfers.source != transfers.target) & ~np.isnan(transfers.time)
    track = np.flatnonzero(usable)
    if not usable.all():
        transfers, arrived = ledger.Transfers(*(column[track] for column in transfers)), arrived[track]
    source, target, time, amount = transfers
    source, target = source.astype(np.int32, copy=False), target.astype(np.int32, copy=False)
    if len(slow := np.flatnonzero(arrived > time)):
        slow = slow[np.lexsort((amount[slow], arrived[slow], time[slow], target[slow], source[slow]))]
        transit = size + np.arange(len(slow), dtype=np.int32)
        source, target = np.r_[source, transit], np.r_[target, target[slow]]
        target[slow] = transit
        time, amount, track = np.r_[time, arrived[slow]], np.r_[amount, amount[slow]], np.r_[track, track[slow]]
    legs, rows = ledger.in_order(ledger.Transfers(source, target, time, amount))
    return legs, taken(track, rows), len(slow)
