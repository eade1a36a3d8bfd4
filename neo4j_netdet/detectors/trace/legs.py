"""From tracks to what the ledger takes: accounts, and legs between them in order of time.

An account is one node's holding of one asset. Most transfers are one leg. One that takes time is two, through a
further account that stands for money on its way. So is each side of a swap.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from ...algebra import strings
from ...algebra.compiled import taken
from ...algebra.ledger.books import Transfers
from ...algebra.ledger.order import in_order
from ...model.references import comparable, maybe_alike
from ...model.rows import Rows
from ...model.times import elapsed
from ...model.values import Column, Time

UNNAMED = "(none)"  # the asset of a row that names none


class Accounts(NamedTuple):
    """In order of node, and then of asset."""

    node: np.ndarray
    asset: np.ndarray  # a place in `assets`
    assets: list[str]  # one empty name, if the tracks have no assets

    def find(self, nodes: np.ndarray, assets: np.ndarray) -> np.ndarray:
        """The account of each node and asset, or -1."""
        return pd.Index(self.node.astype(np.int64) * len(self.assets) + self.asset).get_indexer(
            np.where(assets < 0, -1, nodes.astype(np.int64) * len(self.assets) + assets)
        )


@dataclass(frozen=True, eq=False)
class Legs:
    """In a backward trace, their direction and their times are reversed.

    The real accounts come first, then those of swaps, and then those of transfers in transit.
    """

    transfers: Transfers
    track: np.ndarray  # the row of each
    accounts: Accounts
    payer: np.ndarray  # for each further account, a real one that paid into it
    swaps: int  # how many of the further accounts are those of swaps

    @property
    def real(self) -> int:
        return len(self.accounts.node)

    @property
    def size(self) -> int:
        return self.real + len(self.payer)

    @classmethod
    def of(cls, rows: Rows, zero: Time, nodes: int, backward: bool) -> "Legs":
        """A transfer to oneself changes nothing, and one with no time has no place in the order."""
        usable = (rows.source != rows.target) & ~pd.isna(rows.time)
        accounts, source, target = _accounts(rows, nodes)
        left = elapsed(rows.time, zero)
        arrived = left if rows.arrival is None else np.maximum(left, elapsed(rows.arrival, zero))
        if backward:
            source, target = target, source
            left, arrived = -arrived, -left
        assert rows.weight is not None
        whole = _Part(Transfers(source, target, left, rows.weight, rows.weight), arrived, np.arange(len(left)))

        real = len(accounts.node)
        swapped = _swap_rows(rows, accounts, whole, usable)
        usable[swapped.index] = False
        swap_legs, swap_payer = _through_swaps(whole.take(swapped.index.to_numpy()), swapped, real)
        is_slow = usable & (arrived > left) if rows.arrival is not None else np.zeros(len(left), bool)
        slow_legs, slow_payer = _through_transit(whole.take(np.flatnonzero(is_slow)), real + len(swap_payer))
        usable &= ~is_slow
        legs = _joined([whole if usable.all() else whole.take(np.flatnonzero(usable)), *swap_legs, *slow_legs])
        transfers, order = in_order(legs.transfers)
        track = taken(legs.track, order).astype(np.int32)
        return cls(transfers, track, accounts, np.r_[swap_payer, slow_payer], len(swap_payer))


class _Part(NamedTuple):
    """Some legs, in any order."""

    transfers: Transfers
    arrived: np.ndarray
    track: np.ndarray

    def take(self, which: np.ndarray) -> "_Part":
        source, target, time, amount = (column[which] for column in self.transfers[:4])
        arrived = time if self.arrived is self.transfers.time else self.arrived[which]
        return _Part(Transfers(source, target, time, amount, amount), arrived, self.track[which])

    def changed(self, **columns: np.ndarray) -> "_Part":
        return self._replace(transfers=self.transfers._replace(**columns))


def _joined(parts: list[_Part]) -> _Part:
    parts = [part for part in parts if len(part.track)] or parts[:1]
    if len(parts) == 1:
        return parts[0]
    transfers = Transfers(*map(np.concatenate, zip(*(part.transfers for part in parts), strict=True)))
    return _Part(transfers, transfers.time, np.concatenate([part.track for part in parts]))


def asset_codes(names: Column) -> tuple[np.ndarray, list[str]]:
    """A number for each name, whatever its case and outer spaces; and one spelling of each, in order."""
    codes, distinct = pd.factorize(names)
    spellings = pd.Series(distinct).str.strip().replace("", UNNAMED)
    folded, _ = pd.factorize(spellings.str.lower(), sort=True)
    return folded[codes], spellings.groupby(folded).min().tolist()


def _accounts(rows: Rows, nodes: int) -> tuple[Accounts, np.ndarray, np.ndarray]:
    """The accounts, and those at each row's two ends."""
    source, target = (np.asarray(end).astype(np.int32, copy=False) for end in (rows.source, rows.target))
    if rows.asset is None:
        return Accounts(np.arange(nodes), np.zeros(nodes, np.int32), [""]), source, target
    asset, assets = asset_codes(rows.asset)
    ends = np.r_[source, target].astype(np.int64) * len(assets) + np.r_[asset, asset]
    account, pairs = pd.factorize(ends, sort=True)
    source, target = account.astype(np.int32).reshape(2, -1)
    return Accounts(pairs // len(assets), pairs % len(assets), assets), source, target


def _swap_rows(rows: Rows, accounts: Accounts, whole: _Part, usable: np.ndarray) -> pd.DataFrame:
    """The rows by which two parties paid each other in more than one asset, under one reference.

    Each gets the number of its sender's `side` of the swap, and its `share` of what that side gave. Of several
    assets, each has an equal share, since they cannot be added up.
    """
    if rows.reference is None or len(accounts.assets) < 2:
        return pd.DataFrame({"side": [], "share": []}, np.empty(0, int))
    sender = accounts.node[whole.transfers.source]
    receiver = accounts.node[whole.transfers.target]
    pairs = rows._replace(source=np.minimum(sender, receiver), target=np.maximum(sender, receiver), weight=None)
    suspects = maybe_alike(pairs, strings.loose_hashes(pa.chunked_array(pa.array(rows.reference))))
    suspects = suspects[usable[suspects]]
    columns = {
        "reference": comparable(rows.reference[suspects]).array,
        "one": pairs.source[suspects],
        "other": pairs.target[suspects],
        "from_other": (sender > receiver)[suspects],
        "asset": accounts.asset[whole.transfers.source[suspects]],
        "amount": whole.transfers.amount[suspects],
    }
    table = pd.DataFrame(columns, suspects).dropna().sort_values("amount")
    deal = ["reference", "one", "other"]
    table = table[(table.groupby(deal)[["from_other", "asset"]].transform("nunique") > 1).all(axis=1)]
    table = table.assign(side=2 * table.groupby(deal).ngroup() + table["from_other"])
    of_its_asset = table["amount"] / table.groupby(["side", "asset"])["amount"].transform("sum")
    return table.assign(share=of_its_asset / table.groupby("side")["asset"].transform("nunique"))


def _through_swaps(rows: _Part, swapped: pd.DataFrame, first_account: int) -> tuple[list[_Part], np.ndarray]:
    """What a party gives goes into its own side's account, and what it gets comes out of that one.

    Such an account takes in 1 and pays out 1, so what the party gets is marked in the share that what it gave was.
    """
    if swapped.empty:
        return [], np.empty(0, np.int32)
    side = swapped["side"].to_numpy(np.int32)
    share = swapped["share"].to_numpy()
    completed = pd.Series(rows.arrived).groupby(side // 2).transform("max").to_numpy()
    given = rows.changed(target=first_account + side, proceeds=share)
    got = rows.changed(source=first_account + (side ^ 1), time=completed, amount=share)
    return [given, got], pd.Series(rows.transfers.source).groupby(side).min().to_numpy()


def _through_transit(rows: _Part, first_account: int) -> tuple[list[_Part], np.ndarray]:
    """Each transfer that takes time has an account of its own, so that its money cannot be spent until it arrives."""
    source, target, time, amount, _ = rows.transfers
    rows = rows.take(np.lexsort((amount, rows.arrived, time, target, source)))
    transit = first_account + np.arange(len(time), dtype=np.int32)
    return [rows.changed(target=transit), rows.changed(source=transit, time=rows.arrived)], rows.transfers.source
