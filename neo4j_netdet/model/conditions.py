"""The conditions of `where`, and which rows of a table meet them. `database/read/conditions.py` is the Cypher twin."""

import operator
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .errors import InputError, nearest, require
from .notes import Notes
from .times import as_text_column
from .values import as_list

SPELLING = re.compile(r"(?P<name>.+?)(?P<operator>!=|<>|<=|>=|==|=|<|>)(?P<value>.*)", re.DOTALL)
SYNONYMS = {"==": "=", "<>": "!="}
ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
CODE = r"\+.*|0\d.*|-?\d{16,}"  # digits that are equal only to the very same digits, such as 007 or a card's number
ISO_TIME = r"\d{4}-\d\d(?:-\d\d(?:[t ]\d\d:\d\d.*)?)?"
OFFERED = 2000  # distinct values, among which the nearest are sought

AsNumbers = Callable[[pd.Series], np.ndarray]  # reads a column's amounts, or raises an InputError


@dataclass(frozen=True)
class Condition:
    """A column or property, an operator and a value.

    >>> str(Condition.parse(" status <> 'Failed' "))
    'status!=Failed'
    """

    name: str
    operator: str
    value: str

    @classmethod
    def parse(cls, text: str) -> "Condition":
        parts = SPELLING.fullmatch(text.strip()) if isinstance(text, str) else None
        require(parts, "where", "a name, one of = != < <= > >=, and a value, such as 'status=completed'", text)
        assert parts
        value = parts["value"].strip()
        if len(value) > 1 and value[0] == value[-1] and value[0] in "'\"":
            value = value[1:-1]
        condition = cls(parts["name"].strip(), SYNONYMS.get(parts["operator"], parts["operator"]), value)
        require(not value.startswith(("<", ">")), "The operator of a condition", "one of = != < <= > >=", text)
        if condition.orders and condition.number is None and not condition.is_time:
            plain_word = value and not re.search(r"\d", value)
            require(
                plain_word, f"The value in {text!r}", "a number such as 1000.5, or a date such as 2025-03-05", value
            )
        return condition

    def __str__(self) -> str:
        return f"{self.name}{self.operator}{self.value}"

    @property
    def orders(self) -> bool:
        return self.operator in ORDERS

    @property
    def text(self) -> str:
        """The value as text is compared: in lower case, and a time with a space before its hour."""
        text = unicodedata.normalize("NFC", self.value).strip().lower()
        return text.replace("t", " ") if self.orders and self.is_time else text

    @property
    def number(self) -> float | None:
        """The value, if it is compared as a number."""
        text = self.value.strip().lower()
        if not re.fullmatch(NUMBER, text) or (not self.orders and re.fullmatch(CODE, text)):
            return None
        return float(text)

    @property
    def is_time(self) -> bool:
        return bool(re.fullmatch(ISO_TIME, self.value.strip().lower()))

    def holds(self, column: pd.Series, as_numbers: AsNumbers) -> np.ndarray:
        """For each cell. An empty one meets only != and a bare =."""
        if self.orders and self.number is not None:
            return ORDERS[self.operator](self._numbers(column, as_numbers), self.number)
        codes, distinct = pd.factorize(as_text_column(column).fillna(""))
        cells = pd.Series(distinct).str.normalize("NFC").str.strip().str.lower()
        if self.orders:
            return self._in_order(cells)[codes]
        equal = (cells == self.text).to_numpy()
        if self.number is not None:
            numbers = pd.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan)
            with suppress(InputError):
                numbers = as_numbers(pd.Series(distinct))
            equal = equal | (numbers == self.number)
        return equal[codes] if self.operator == "=" else ~equal[codes]

    def _numbers(self, column: pd.Series, as_numbers: AsNumbers) -> np.ndarray:
        try:
            return as_numbers(column)
        except InputError as error:
            cause = str(error).replace("A weight", "Each value").partition(" Correct it, or run")[0]
            raise InputError(f"Cannot apply {str(self)!r}. {cause}") from None

    def _in_order(self, cells: pd.Series) -> np.ndarray:
        """Text is ordered by its letters. A time is compared as it is written, to the precision of the value."""
        filled = cells != ""
        if self.is_time:
            unlike = filled & ~cells.str.fullmatch(ISO_TIME)
            if unlike.any():
                raise self.cannot_compare(repr(cells[unlike].iloc[0]))
            cells = cells.str.replace("t", " ").str.slice(0, len(self.text))
        return (filled & ORDERS[self.operator](cells, self.text)).to_numpy(bool)

    def cannot_compare(self, what: str) -> InputError:
        if self.is_time:
            remedy = "is not written as year-month-day. For the dealings' own times, use since and until"
        else:
            remedy = "is no number. Correct it, or leave such rows out with an earlier condition"
        return InputError(f"Cannot apply {str(self)!r}: {what} {remedy}.")

    def report_no_match(self, values: Iterable[object], notes: Notes, rows: str = "No row has") -> None:
        """No row has the value. For = that leaves nothing, and is an error."""
        offered = nearest(self.value, values)
        if self.operator == "=":
            raise InputError(f"{rows} {self.name} {self.value!r}, so {str(self)!r} leaves nothing. {offered}")
        notes.say(f"{rows} {self.name} {self.value!r}, so check the spelling in {str(self)!r}. {offered}")


def as_conditions(where: str | Sequence[str] | None) -> list[Condition]:
    return list(dict.fromkeys(map(Condition.parse, as_list(where))))


def meeting(
    frames: Sequence[pd.DataFrame], conditions: Sequence[Condition], as_numbers: Sequence[AsNumbers], notes: Notes
) -> list[np.ndarray]:
    """Which rows of each frame meet all the conditions. A row is counted against the first that it fails."""
    keep = [np.ones(len(frame), bool) for frame in frames]
    for condition in conditions:
        columns = [frame[condition.name] for frame in frames]
        columns = [column if kept.all() else column[kept] for column, kept in zip(columns, keep, strict=True)]
        holds = [condition.holds(column, read) for column, read in zip(columns, as_numbers, strict=True)]
        rows = sum(map(len, holds))
        met = sum(int(part.sum()) for part in holds)
        if rows and not condition.orders and met == (0 if condition.operator == "=" else rows):
            values = as_text_column(pd.concat(columns)).fillna("").unique()[:OFFERED]
            is_first = condition == conditions[0]
            condition.report_no_match(values, notes, "No row has" if is_first else "No row that is left has")
        notes.count_unmet(str(condition), rows - met)
        for kept, part in zip(keep, holds, strict=True):
            kept[kept] = part
    return keep
