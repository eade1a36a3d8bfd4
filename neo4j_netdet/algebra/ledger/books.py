"""The records that the ledger keeps.

Marked money lies in *lots*. Under FIFO and LIFO, a lot is one parcel. Under the other rules it is an account's whole
pool, from when marked money comes until none is left. A *spend* is all that one account pays at one instant, if any
of that is marked. It is made up of *draws*, one for each lot that it takes from.
"""

from typing import NamedTuple

import numpy as np

NONE = -1  # in place of a lot or a spend
# An account's figures lie together, in 64 bytes, since each transfer fetches two accounts from anywhere in memory.
ACCOUNT = np.dtype(
    [
        ("start", float),  # from when an origin marks what it sends; infinite for other accounts
        ("balance", float),  # with this instant's inflows
        ("marked", float),  # without them
        ("inflow", float),  # these three are for this instant
        ("marked_inflow", float),
        ("spent", float),
        ("next_lot", "i4"),  # the one that goes first
        ("newest_lot", "i4"),
        ("first_transfer", "i4"),  # of this instant
        ("visits", "i2"),
        ("keeps", bool),  # whether marked money ends here, as it does at an origin
        ("queued", bool),
    ],
    align=True,
)
LOT = np.dtype(
    [
        ("place", float),  # how much money came in before what is left of it, counted from the account's `floor`
        ("size", float),  # what is left
        ("density", float),  # the share of it that is marked
        ("next_lot", "i4"),
    ]
)
SPEND = np.dtype(
    [
        ("first_transfer", "i4"),
        ("first_draw", "i4"),
        ("spent", float),
        ("balance", float),  # these two are from before it
        ("marked", float),
    ]
)
DRAW = np.dtype([("lot", "i4"), ("share", float)])  # of what was left of the lot
COUNTS = np.dtype([("lots", "i8"), ("spends", "i8"), ("draws", "i8")])  # how many of each are in use


class Transfers(NamedTuple):
    """In order of time, then of source, target and amount."""

    source: np.ndarray
    target: np.ndarray
    time: np.ndarray
    amount: np.ndarray
    proceeds: np.ndarray  # what the target gets. It is `amount`, except in a swap


class Books(NamedTuple):
    """All that a sweep reads and writes, beside the transfers."""

    accounts: np.ndarray
    least: np.ndarray  # per account, the smallest marked amount that is followed from it
    floor: np.ndarray  # per account, under FIFO: how much it has spent since it last had no lots
    marked: np.ndarray  # per transfer, followed or not
    lot: np.ndarray  # per transfer, the lot that its marked money joined
    lots: np.ndarray
    spends: np.ndarray
    draws: np.ndarray
    counts: np.ndarray

    @classmethod
    def open(
        cls, transfers: int, start: np.ndarray, keeps: np.ndarray, opening: np.ndarray, least: np.ndarray
    ) -> "Books":
        accounts = np.zeros(len(start), ACCOUNT)
        accounts["start"] = start
        accounts["keeps"] = keeps
        accounts["balance"] = opening
        accounts["next_lot"] = NONE
        return cls(
            accounts=accounts,
            least=np.maximum(least, np.finfo(float).tiny),
            floor=np.zeros(len(start)),
            marked=np.zeros(transfers),
            lot=np.full(transfers, NONE, np.int32),
            lots=np.empty(0, LOT),
            spends=np.empty(0, SPEND),
            draws=np.empty(0, DRAW),
            counts=np.zeros(1, COUNTS),
        )

    def with_room(self, room: int, parcels: bool) -> "Books":
        """With room for this many lots and spends. Each draw uses up a parcel or ends a spend, which bounds those."""
        sizes = {"lots": room if parcels else 0, "spends": room, "draws": 2 * room if parcels else room}
        return self._replace(**{name: _grown(getattr(self, name), size) for name, size in sizes.items()})


def _grown(records: np.ndarray, size: int) -> np.ndarray:
    grown = np.empty(size, records.dtype)
    grown.view(np.uint8)[: records.nbytes] = records.view(np.uint8)  # as bytes, which is many times quicker
    return grown
