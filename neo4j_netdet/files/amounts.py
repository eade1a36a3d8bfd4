"""Each row's amount, from one column or from whichever of several is filled."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..model.errors import warn
from ..model.notes import DOUBT, Notes
from . import cells
from .layout import Layout
from .tables import Table, within

DECIMALS = 6  # beyond which a sum that should be 0 is only rounding
SIGNS = {"$": "USD", "€": "EUR", "£": "GBP"}  # a sign beside its own code is no second currency


class Amounts(NamedTuple):
    """An entry for each row of all the tables."""

    signed: np.ndarray
    column: np.ndarray | None = None  # of several columns, the place of the one that is filled
    clash: np.ndarray | None = None  # whether several are
    differ: np.ndarray | None = None  # and with different amounts


def read_amounts(tables: list[Table], names: list[str], layout: Layout, notes: Notes) -> Amounts:
    """Each file has its own way with decimals."""
    currencies: set[str] = set()
    columns = []
    for name in names:
        parts = []
        for table in tables:
            with within(table, len(tables)):
                part, seen = cells.amounts(table.frame[name], layout.decimal, table.delimiter)
            parts.append(part.to_numpy())
            currencies |= seen
        columns.append(parts[0] if len(parts) == 1 else np.concatenate(parts))
    if layout.asset is None:
        _warn_if_mixed(currencies, names[0], notes)
    if len(columns) == 1:
        return Amounts(columns[0])
    values = np.nan_to_num(np.column_stack(columns), nan=0, posinf=np.inf, neginf=-np.inf)
    filled = values != 0
    column = filled.argmax(axis=1)
    signed = values[np.arange(len(values)), column]
    differ = (filled & (values != signed[:, None])).any(axis=1)
    return Amounts(signed, column, filled.sum(axis=1) > 1, differ)


def against_the_grain(signed: np.ndarray, group: np.ndarray, times: Callable[[], np.ndarray]) -> np.ndarray:
    """Amounts that are negative only where their sign is the rarer in their group.

    Some banks write every debit with a minus, and others with none. Either way, the odd one out undoes a payment.
    Of two signs that are equally common, the payments have that with more money, or else that which came first.

    >>> against_the_grain(np.array([-5.0, -7, 5, 9]), np.array([0, 0, 0, 1]), lambda: np.arange(4)).tolist()
    [5.0, 7.0, -5.0, 9.0]
    """
    amounts = np.nan_to_num(signed)
    grain = np.bincount(group, np.sign(amounts))
    grain = np.where(grain == 0, np.bincount(group, amounts).round(DECIMALS), grain)
    undecided = np.flatnonzero((grain[group] == 0) & (amounts != 0))
    if len(undecided):
        in_order = undecided[np.argsort(times()[undecided], kind="stable")]
        first = in_order[~pd.Index(group[in_order]).duplicated()]
        grain[group[first]] = amounts[first]
    return np.where(grain[group] < 0, -signed, signed)


def _warn_if_mixed(currencies: set[str], name: str, notes: Notes) -> None:
    """Warn if the cells themselves name more than one currency."""
    currencies = currencies - {sign for sign, code in SIGNS.items() if code in currencies}
    if len(currencies) > 1:
        message = (
            f"{DOUBT}the amounts in the column {name!r} are in mixed currencies ({', '.join(sorted(currencies))}), and "
            "were taken at face value. Convert them to one, or put the currency in a column of its own for --where."
        )
        notes.say(message)
        warn(message)
