"""Put transfers in the ledger's order. Nothing is left to row order, so no bit of a sum rests on it."""

import numpy as np

from ..compiled import compiled, taken
from .books import Transfers

FEW_TIES = 32  # up to this many are put in order by insertion alone


def in_order(transfers: Transfers) -> tuple[Transfers, np.ndarray]:
    """The transfers by time, source, target and amount; and the row of each.

    Sorting plain numbers is several times quicker than finding a permutation, so each is a rough time and a row.
    """
    time = transfers.time
    if not len(time):
        return transfers, np.empty(0, np.int64)
    row_bits = len(time).bit_length()
    rough = ((time - time.min()) / (np.ptp(time) or 1) * 2.0 ** (62 - row_bits)).astype(np.int64)
    keys = np.sort(rough << row_bits | np.arange(len(time)))
    rows = keys & (1 << row_bits) - 1
    source, target, time, amount = (taken(column, rows) for column in transfers[:4])
    _break_ties(keys >> row_bits, source, target, time, amount, rows)
    proceeds = amount if transfers.proceeds is transfers.amount else taken(transfers.proceeds, rows)
    return Transfers(source, target, time, amount, proceeds), rows


@compiled
def _break_ties(
    rough: np.ndarray, source: np.ndarray, target: np.ndarray, time: np.ndarray, amount: np.ndarray, rows: np.ndarray
) -> None:
    """Sort each stretch that has one rough time, in place."""
    low = 0
    for high in range(1, len(rows) + 1):
        if high < len(rows) and rough[high] == rough[low]:
            continue
        if high - low > FEW_TIES:
            order = low + np.argsort(amount[low:high])
            order = order[np.argsort((source[order].astype(np.int64) << 32) + target[order], kind="mergesort")]
            order = order[np.argsort(time[order], kind="mergesort")]
            source[low:high] = source[order]
            target[low:high] = target[order]
            time[low:high] = time[order]
            amount[low:high] = amount[order]
            rows[low:high] = rows[order]
        for here in range(low + 1, high):
            while here > low:
                before = here - 1
                key = (time[here], source[here], target[here], amount[here])
                if key >= (time[before], source[before], target[before], amount[before]):
                    break
                source[here], source[before] = source[before], source[here]
                target[here], target[before] = target[before], target[here]
                time[here], time[before] = time[before], time[here]
                amount[here], amount[before] = amount[before], amount[here]
                rows[here], rows[before] = rows[before], rows[here]
                here = before
        low = high
