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

# By default, the smallest marked amount that is followed is the lesser of these two.
LEAST_OF_ALL = 1e-4  # a share of all that the origins sent
LEAST_OF_MEAN = 1e-2  # a share of their mean transfer
SEARCH = 3000  # partial routes that are looked at for one account


@dataclass(frozen=True, eq=False)
class Money:
    """The transfers that carried marked money. In a backward trace, their direction and their times are reversed."""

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
        """Run the ledger over some rows, by "The rule" in docs/trace.md.

        `start` is each origin's time in seconds from `zero`, -inf for always, and NaN for other accounts.
        """
        assert rows.weight is not None
        size = len(start)
        origin = ~np.isnan(start)
        source, target = rows.source, rows.target
        left = elapsed(rows.time, zero)
        arrived = left if rows.arrival is None else np.maximum(left, elapsed(rows.arrival, zero))
        if backward:
            source, target = target, source
            left, arrived = -arrived, -left
            start = np.where(np.isfinite(start), -start, start)
        start = np.where(origin, start, np.inf)

        # The accounts from `size` on are those of transfers in transit: none is an origin, and none keeps anything.
        legs, track, in_transit = _legs(ledger.Transfers(source, target, left, rows.weight), arrived, size)
        if least is None:
            least = _default_least(legs, np.r_[origin, np.zeros(in_transit, bool)], start)
        keeps = np.r_[origin | stops, np.zeros(in_transit, bool)]
        flow, accounts = ledger.follow(legs, np.r_[start, np.full(in_transit, np.inf)], keeps, least, size)

        carried = np.flatnonzero(flow.marked)
        carried = carried[legs.source[carried] < size]
        track = track[carried]
        left = legs.time[carried]
        return cls(
            track=track,
            source=legs.source[carried],
            target=taken(target, track),
            left=left,
            arrived=taken(arrived, track) if in_transit else left,
            flow=ledger.Flow(*(column[carried] for column in flow)),
            least=least,
            origin=origin,
            held=accounts.held[:size].copy(),
            hops=accounts.hops[:size].copy(),
        )

    @cached_property
    def followed(self) -> np.ndarray:
        """Per transfer, whether its marked amount was large enough to follow."""
        return self.flow.marked >= self.least

    @cached_property
    def received(self) -> np.ndarray:
        """Per account, the sum of the marked amounts that were followed to it."""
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
        best = self.flow.best
        inflows = self.into(node)
        largest = inflows[np.argsort(-best[inflows], kind="stable")[:most]]
        # An entry has minus the most that the route can bring, minus its length, its transfers, and the share of its
        # first transfer's marked money that gets to the end.
        heap = [(-best[transfer], -1, (transfer,), 1.0) for transfer in largest.tolist()]
        complete: list[tuple[float, list[int]]] = []
        for _ in range(SEARCH):
            if not heap or len(complete) == most:
                break
            minus_amount, minus_length, route, share = heapq.heappop(heap)
            if self.origin[self.source[route[0]]]:
                complete.append((-minus_amount, list(route)))
                continue
            earlier, shares = self._feeding(route[0])
            for at in np.argsort(-best[earlier] * shares, kind="stable")[:most]:
                transfer = int(earlier[at])
                if shares[at] and transfer not in route:
                    amount = best[transfer] * shares[at] * share
                    heapq.heappush(heap, (-amount, minus_length - 1, (transfer, *route), shares[at] * share))
        return complete

    def _feeding(self, transfer: int) -> tuple[np.ndarray, np.ndarray]:
        """The sender's inflows up to a transfer, and the share of each that left by it.

        That share is the transfer's part of the balance, times the product over the instants in between of
        (1 - the parts that left then).
        """
        sender = self.source[transfer]
        inflows = self.into(sender)
        inflows = inflows[self.arrived[inflows] <= self.left[transfer]]
        outflows = self.out_of(sender)
        outflows = outflows[self.left[outflows] < self.left[transfer]]
        instants, which = np.unique(self.left[outflows], return_inverse=True)
        kept = 1 - np.bincount(which, self.flow.part[outflows], len(instants))
        kept = np.where(kept > ledger.DUST, kept, 0)
        kept_from_then_on = np.r_[np.cumprod(kept[::-1])[::-1], 1]
        next_instant = np.searchsorted(instants, self.arrived[inflows])
        return inflows, kept_from_then_on[next_instant] * self.flow.part[transfer]

    def _index(self, node: int, side: int) -> np.ndarray:
        order, starts = self._by_account[side]
        return order[starts[node] : starts[node + 1]]

    @cached_property
    def _by_account(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For senders (0) and receivers (1): the transfers in order of account, and where each account's begin."""
        indexes = []
        for ends, which in ((self.source, np.arange(len(self.track))), (self.target, np.flatnonzero(self.followed))):
            order = which[np.argsort(ends[which], kind="stable")]
            indexes.append((order, np.searchsorted(ends[order], np.arange(len(self.held) + 1))))
        return indexes


def _default_least(legs: ledger.Transfers, origin: np.ndarray, start: np.ndarray) -> float:
    """The smallest marked amount to follow, in proportion to what the origins sent from their start on."""
    from_origin = np.flatnonzero(origin[legs.source])
    in_time = legs.time[from_origin] >= start[legs.source[from_origin]]
    sent = legs.amount[from_origin[in_time]]
    return float(sent.sum() * min(LEAST_OF_ALL, LEAST_OF_MEAN / max(len(sent), 1)))


def _legs(transfers: ledger.Transfers, arrived: np.ndarray, size: int) -> tuple[ledger.Transfers, np.ndarray, int]:
    """The transfers in order, the row of each, and how many took time: those pass through an account of their own.

    A transfer to oneself changes nothing, and one with no time has no place in the order.
    """
    usable = (transfers.source != transfers.target) & ~np.isnan(transfers.time)
    track = np.flatnonzero(usable)
    if not usable.all():
        transfers = ledger.Transfers(*(column[track] for column in transfers))
        arrived = arrived[track]
    source, target, time, amount = transfers
    source, target = source.astype(np.int32, copy=False), target.astype(np.int32, copy=False)
    slow = np.flatnonzero(arrived > time)
    if len(slow):
        slow = slow[np.lexsort((amount[slow], arrived[slow], time[slow], target[slow], source[slow]))]
        transit = size + np.arange(len(slow), dtype=np.int32)
        source, target = np.r_[source, transit], np.r_[target, target[slow]]
        target[slow] = transit
        time = np.r_[time, arrived[slow]]
        amount = np.r_[amount, amount[slow]]
        track = np.r_[track, track[slow]]
    legs, rows = ledger.in_order(ledger.Transfers(source, target, time, amount))
    return legs, taken(track, rows), len(slow)
