"""Which column holds the amounts, or which two share them."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from ...model.survey import BALANCE_NAMES, MONEY_NAMES, NOT_AMOUNT_NAMES, best_amount, is_money
from . import names
from .columns import Column

COVERED = 0.8  # of the rows have an amount in one of two columns whose names say nothing
BALANCED = 0.6  # of the steps in a balance are explained by the amounts


@dataclass(frozen=True)
class Amounts:
    """One column, or two: what went out and what came in."""

    columns: tuple[Column, ...]
    guessed: bool = False  # whether nothing shows which of the two is which

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def split(self) -> bool:
        return len(self.columns) == 2

    @property
    def money(self) -> bool:
        return is_money(self.names[0])

    @property
    def values(self) -> pd.Series:
        """Each row's amount, as it is written."""
        first = self.columns[0].amounts
        return first.where(first != 0, self.columns[-1].amounts)

    @property
    def signed(self) -> bool:
        """Whether the one column has both signs."""
        return self.money and not self.split and (self.values < 0).any() and (self.values > 0).any()


def find_amounts(columns: list[Column]) -> Amounts | None:
    """Among the columns that hold no times."""
    numeric = [column for column in columns if column.could_be_amount or column.text.empty]
    possible = [column for column in numeric if not NOT_AMOUNT_NAMES.search(column.name) and not _is_id(column)]
    filled = {column.name: column for column in possible if column.filled_share > 1 / 3}
    best = best_amount({name: column.fractional or _has_minus(column) for name, column in filled.items()})
    balances = [column for column in numeric if BALANCE_NAMES.search(column.name)]
    for one, other in combinations(possible, 2):
        split = _split(one, other, balances)
        if split and not (split.guessed and best not in (None, *split.names)):
            return split
    return Amounts((filled[best],)) if best else None


def _is_id(column: Column) -> bool:
    return bool(names.ID.search(column.name)) and not column.fractional and not MONEY_NAMES.search(column.name)


def _has_minus(column: Column) -> bool:
    """Whether it has negative numbers, and a heading: in a bare edge list, those are ratings."""
    return (
        column.numbers is not None
        and (column.numbers < 0).any()
        and column.distinct > 2
        and is_money(column.name)
        and not column.name.isdigit()
    )


def _split(one: Column, other: Column, balances: list[Column]) -> Amounts | None:
    """The two as what went out and what came in, if no row has an amount in each."""
    in_one = one.amounts != 0
    in_other = other.amounts != 0
    in_both = in_one & in_other
    covered = (in_one | in_other).mean()
    if not covered or in_both.mean() > 1 - COVERED or (in_both & (one.amounts != other.amounts)).sum() > 1:
        return None
    lean = _lean_to_out(one) - _lean_to_out(other)
    if abs(lean) == 2:
        return Amounts((one, other) if lean > 0 else (other, one))
    if covered < COVERED or in_both.any() or min(one.amounts.nunique(), other.amounts.nunique()) <= 2:
        return None
    for paid, received in ((one, other), (other, one)):
        change = received.amounts.abs() - paid.amounts.abs()
        if any(_explains(change, balance.amounts) for balance in balances):
            return Amounts((paid, received))
    return Amounts((one, other) if lean >= 0 else (other, one), guessed=not lean)


def _lean_to_out(column: Column) -> int:
    return bool(names.PAID_OUT.search(column.words)) - bool(names.PAID_IN.search(column.words))


def _explains(change: pd.Series, balance: pd.Series) -> bool:
    """Whether the balance moves by these changes, with the oldest row first or last."""
    return any(np.isclose(balance.diff(step), change, atol=0.005).mean() > BALANCED for step in (1, -1))
