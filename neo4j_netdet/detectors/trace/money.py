"""Marked money on some tracks: the ledger's answer under one rule."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...algebra.ledger.books import Books
from ...algebra.ledger.lineage import FAR, lineage
from ...algebra.ledger.rules import RULES
from ...algebra.ledger.sweep import follow
from .legs import Accounts, Legs

# By default, the smallest marked amount that is followed is the lesser of these two.
LEAST_OF_ALL = 1e-4  # a share of all that the origins sent
LEAST_OF_MEAN = 1e-2  # a share of their mean transfer


class Terms(NamedTuple):
    """What a trace is given, beside its legs and its rule. The arrays are per real account."""

    start: np.ndarray  # in the legs' time: -inf for an origin that has none, and NaN for other accounts
    stops: np.ndarray
    opening: np.ndarray
    least: float | None


@dataclass(frozen=True, eq=False)
class Money:
    """The legs that carried marked money, in order of time. For lots, spends and draws, see `ledger/books.py`."""

    rule: str
    accounts: Accounts
    payer: np.ndarray  # these two are as in `Legs`
    swaps: int
    least: np.ndarray  # per asset
    origin: np.ndarray  # these three are per real account
    held: np.ndarray
    hops: np.ndarray

    track: np.ndarray  # these are per leg
    source: np.ndarray
    target: np.ndarray
    time: np.ndarray
    proceeds: np.ndarray
    marked: np.ndarray  # as it left
    brought: np.ndarray  # as it arrived; 0 if it was too small to follow
    best: np.ndarray  # the most of that which came by one route
    lot: np.ndarray
    spend: np.ndarray

    spends: np.ndarray
    draws: np.ndarray
    density: np.ndarray  # per lot, under FIFO and LIFO

    @classmethod
    def follow(cls, legs: Legs, terms: Terms, rule: str) -> "Money":
        """Run the ledger, by "The rules" in docs/trace.md.

        An asset that marked money comes to only by a swap gets its default `least` from what was swapped into it.
        So the ledger runs again until no such asset is left.
        """
        assets = len(legs.accounts.assets)
        least = _default_least(legs, terms) if terms.least is None else np.full(assets, float(terms.least))
        while True:
            money = cls._once(legs, terms, rule, least)
            swapped_in = money.is_swap(money.source)
            further = _in_proportion(money.brought[swapped_in], legs.accounts.asset[money.target[swapped_in]], assets)
            if not (np.isinf(least) & np.isfinite(further)).any():
                return money
            least = np.where(np.isinf(least), further, least)

    @classmethod
    def _once(cls, legs: Legs, terms: Terms, rule: str, least: np.ndarray) -> "Money":
        origin = ~np.isnan(terms.start)
        transfers = legs.transfers

        def padded(values: np.ndarray, filler: float | bool) -> np.ndarray:
            """No further account is an origin, keeps anything, or has a least amount."""
            return np.r_[values, np.full(len(legs.payer), filler)]

        books = Books.open(
            len(transfers.time),
            start=padded(np.where(origin, terms.start, np.inf), np.inf),
            keeps=padded(origin | terms.stops, False),
            opening=padded(terms.opening, 0.0),
            least=padded(least[legs.accounts.asset], 0.0),
        )
        books = follow(RULES[rule], transfers, books)
        counts = books.counts[0]
        density = books.lots["density"][: counts["lots"]].copy()
        books = books._replace(lots=books.lots[:0].copy())
        behind = lineage(transfers, books, legs.real)

        carried = np.flatnonzero(books.marked)
        source = transfers.source[carried]
        target = transfers.target[carried]
        marked = books.marked[carried]
        proceeds = transfers.proceeds[carried]
        brought = np.where(marked >= books.least[source], marked, 0)
        if legs.swaps:
            brought *= proceeds / transfers.amount[carried]
        hops = np.full(legs.size, FAR, np.int32)
        np.minimum.at(hops, target, np.where(brought > 0, behind.hops[carried], np.int32(FAR)))
        return cls(
            rule=rule,
            accounts=legs.accounts,
            payer=legs.payer,
            swaps=legs.swaps,
            least=least,
            origin=origin,
            held=books.accounts["marked"][: legs.real].copy(),
            hops=hops[: legs.real],
            track=legs.track[carried],
            source=source,
            target=target,
            time=transfers.time[carried],
            proceeds=proceeds,
            marked=marked,
            brought=brought,
            best=behind.best[carried],
            lot=books.lot[carried],
            spend=behind.spend[carried],
            spends=books.spends[: counts["spends"]],
            draws=books.draws[: counts["draws"]],
            density=density,
        )

    @property
    def real(self) -> int:
        return len(self.held)

    def is_origin(self, accounts: np.ndarray) -> np.ndarray:
        """Which of some accounts, real or not, the money is followed from."""
        return np.concatenate([self.origin, np.zeros(len(self.payer), bool)])[accounts]

    def is_swap(self, accounts: np.ndarray) -> np.ndarray:
        return (accounts >= self.real) & (accounts < self.real + self.swaps)

    def in_transit(self, accounts: np.ndarray) -> np.ndarray:
        return accounts >= self.real + self.swaps

    def payers(self, legs: np.ndarray) -> np.ndarray:
        """The real account behind each of some legs."""
        source = self.source[legs]
        further = source >= self.real
        source[further] = self.payer[source[further] - self.real]
        return source

    @cached_property
    def received(self) -> np.ndarray:
        """Per real account, the sum of the marked amounts that were followed to it."""
        return np.bincount(self.target, self.brought, self.real)[: self.real].astype(float)

    @cached_property
    def cut(self) -> np.ndarray:
        """The legs whose marked money was too little to follow."""
        return np.flatnonzero(self.brought == 0)

    def draws_of(self, spend: int) -> np.ndarray:
        first = self.spends["first_draw"]
        return np.arange(first[spend], first[spend + 1] if spend + 1 < len(first) else len(self.draws))


def closing_balances(legs: Legs, opening: np.ndarray) -> np.ndarray:
    """Per real account, after all the legs."""
    never = np.full(legs.size, np.inf)
    balances = np.r_[opening, np.zeros(len(legs.payer))]
    books = Books.open(len(legs.track), never, np.zeros(legs.size, bool), balances, never)
    return follow(RULES["haircut"], legs.transfers, books).accounts["balance"][: legs.real]


def _default_least(legs: Legs, terms: Terms) -> np.ndarray:
    """Per asset, in proportion to what the origins sent from their start on."""
    transfers = legs.transfers
    start = np.r_[terms.start, np.full(len(legs.payer), np.nan)]
    sent = np.flatnonzero(~np.isnan(start)[transfers.source])
    sent = sent[transfers.time[sent] >= start[transfers.source[sent]]]
    return _in_proportion(
        transfers.amount[sent], legs.accounts.asset[transfers.source[sent]], len(legs.accounts.assets)
    )


def _in_proportion(amounts: np.ndarray, asset: np.ndarray, assets: int) -> np.ndarray:
    """Per asset, the smallest amount to follow from these; infinite where there are none."""
    count = np.bincount(asset, minlength=assets)
    least = np.bincount(asset, amounts, assets) * np.minimum(LEAST_OF_ALL, LEAST_OF_MEAN / np.maximum(count, 1))
    return np.where(count > 0, least, np.inf)
