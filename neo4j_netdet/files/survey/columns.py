"""One column of a sample, and what its values look like."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import pandas as pd

from ...model.doubts import tidied, words_of
from ...model.errors import InputError
from ...model.identity import PHONE, Identity
from ...model.survey import MONEY_NAMES
from ...model.times import NO_ID
from ...model.values import Record
from .. import cells

SHAPES_SAMPLED = 2000  # cells of a column, to learn its patterns
NUMBERS_SAMPLED = 5000  # cells, to learn whether it holds numbers
SPELLINGS_SAMPLED = 200  # cells, to learn how those are written
EPOCH = (9.4e8, 2.3e9)  # seconds, from 2000 to 2042
COUNTING_SHARE = 0.6  # a column is a counter if over this share of its steps are +1
TWIN_SHARE = 0.3  # a column has a twin if over this share of its values are in one other column
EPOCH_UNITS = (1, 1e3, 1e6, 1e9)  # to the second
EXAMPLE_LENGTH = 60  # characters of a column's first value that are shown


def unaccented(text: str) -> str:
    """Text without its accents.

    >>> unaccented("débit")
    'debit'
    """
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text))


@dataclass(frozen=True, eq=False)
class Column:
    """One column of the sample, and what its values look like."""

    name: str
    text: pd.Series  # with the empty cells left out
    values: pd.Series  # as they were read
    delimiter: str | None

    @classmethod
    def of(cls, name: str, values: pd.Series, delimiter: str | None) -> Self:
        text = cells.trimmed(cells.as_cells(values))
        return cls(name, text[~text.str.lower().isin(NO_ID)], values, delimiter)

    @property
    def rows(self) -> int:
        return len(self.values)

    @property
    def filled_share(self) -> float:
        return len(self.text) / self.rows

    @cached_property
    def words(self) -> str:
        """Its name as lower-case words with no accents."""
        return unaccented(words_of(self.name))

    @cached_property
    def tidy(self) -> pd.Series:
        """A cell for every row."""
        return tidied(self.text.reindex(self.values.index, fill_value=""))

    @cached_property
    def distinct(self) -> int:
        return self.text.nunique()

    @property
    def summary(self) -> Record:
        """Its row in the survey."""
        first = next(iter(self.text), "")
        example = first.replace(cells.LIST_MARK, ", ")[:EXAMPLE_LENGTH]
        return {"column": self.name, "count": len(self.text), "distinct": self.distinct, "example": example}

    def is_twin_of(self, other: Self) -> bool:
        """Whether many of its values are in the other column too."""
        return other is not self and self.text.iloc[:SHAPES_SAMPLED].isin(other.text).mean() > TWIN_SHARE

    @cached_property
    def ids(self) -> pd.Series:
        """The values as the reader would join them. Of a list, the first."""
        return Identity().canonical(self.text.str.replace(f"[;|{cells.LIST_MARK}].*|,.*@.*", "", regex=True))

    @cached_property
    def shapes(self) -> pd.Series:
        """The share of each pattern of letters, digits and marks."""
        ids = self.ids.iloc[:SHAPES_SAMPLED]
        shape = ids.str.replace("^(0x)?[0-9a-f]{16,}$", "H", regex=True)  # a hash
        shape = shape.str.replace(".+@.+", "M", regex=True)  # a mail address
        shape = shape.str.replace("^[0-9A-Za-z]{24,}$", "K", regex=True)  # a long key
        shape = shape.str.replace("^[a-zA-Z][a-zA-Z .'-]{3,}$", "W", regex=True)  # words
        phones = ids.str.fullmatch(PHONE) & ~shape.str.contains(".", regex=False)
        shape = shape.mask(phones, "P")
        shape = shape.str.replace("[0-9]+", "9", regex=True)
        shape = shape.str.replace("[a-z]+", "a", regex=True)
        return shape.value_counts(normalize=True)

    @cached_property
    def numbers(self) -> pd.Series | None:
        """Its first values as amounts; None if they are not."""
        first = self.text.iloc[:NUMBERS_SAMPLED]
        if first.empty:
            return None
        numbers = self._read(first, None)
        return self._read(first, self.likely_decimal) if numbers is None else numbers

    @cached_property
    def amounts(self) -> pd.Series:
        """A signed amount for every row: 0 where there is none, and throughout if some cannot be read."""
        amounts = self._read(self.text, self.likely_decimal if self.unclear_decimal else None)
        known = pd.Series(dtype=float) if amounts is None else amounts
        return known.reindex(self.values.index).fillna(0)

    @property
    def likely_decimal(self) -> str:
        return "," if self.delimiter == ";" else "."

    @cached_property
    def unclear_decimal(self) -> bool:
        """Whether its numbers, such as 1,200, can be read only once the decimal mark is given."""
        return self._read(self.text, None) is None and self._read(self.text, self.likely_decimal) is not None

    def _read(self, text: pd.Series, decimal: str | None) -> pd.Series | None:
        try:
            amounts, _ = cells.amounts(text, decimal, self.delimiter)
        except InputError:
            return None
        return amounts

    @cached_property
    def could_be_amount(self) -> bool:
        if self.numbers is None:
            return False
        return bool(MONEY_NAMES.search(self.name)) or (not self.counter and (self.fractional or self.plain_number))

    @cached_property
    def fractional(self) -> bool:
        """Whether it holds fractions or currency signs, as an amount does and an id does not."""
        if self.numbers is None:
            return False
        if (self.numbers % 1 > 0).any():
            return True
        return bool(self.text.iloc[:SPELLINGS_SAMPLED].str.contains(f"[{cells.SYMBOLS}]").any())

    @cached_property
    def counter(self) -> bool:
        """Whether it mostly counts up, a row at a time."""
        if self.numbers is None or len(self.numbers) <= 4:
            return False
        steps = self.numbers.diff()[1:]
        return (steps == 1).mean() > COUNTING_SHARE

    @cached_property
    def plain_number(self) -> bool:
        """Whether it holds numbers with nothing round them."""
        return self.numbers is not None and bool(
            self.text.iloc[:SPELLINGS_SAMPLED].str.fullmatch(r"[-+]?[\d.,]+").all()
        )

    @cached_property
    def epoch(self) -> bool:
        """Whether its numbers are recent epoch times in some unit."""
        numbers = self.numbers if self.plain_number else None
        return numbers is not None and any(numbers.div(unit).between(*EPOCH).all() for unit in EPOCH_UNITS)
