"""What in a file could be tracks. The values decide, and the names only break ties."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from ..model.errors import InputError
from ..model.identity import PHONE, Identity, phone_twins
from ..model.notes import Notes
from ..model.options import given
from ..model.survey import AMOUNT_NAMES, Candidate, Survey, TimeSpan, best_amount, describe_times
from ..model.times import NO_ID
from ..model.values import Record
from . import cells, statements
from .headers import Wanted
from .tables import read_tables

SAMPLE = 100_000  # rows
SOURCE_NAMES = re.compile(r"source|src|from|orig|send|caller|calling|payer|debit|^a[ _]", re.IGNORECASE)
TARGET_NAMES = re.compile(
    r"target|dst|dest|(^|[ _.])to($|[ _.])|^to[A-Z]|bene|receiv|recip|calle[de]|payee|resp|credit|^b[ _]", re.IGNORECASE
)
ID_NAMES = re.compile(r"id$|acc|addr|number|\bno\b|phone|msisdn|iban|ip$|_h$|mail|user", re.IGNORECASE)
MEASURE_NAMES = re.compile(
    r"dur|bal|port|_p$|count|nonce|index|lat|lon|gas|fee|pkts|age$|rating|year|cell|block", re.IGNORECASE
)
BANK_NAMES = re.compile("bank|branch|sort|routing|bic", re.IGNORECASE)
EPOCH = (9.4e8, 2.3e9)  # seconds, from 2000 to 2042
SURE, CLEAR_LEAD = 3.0, 0.3  # the merit that a pair needs, and its lead over the next


@dataclass(frozen=True, eq=False)
class _Column:
    name: str
    text: pd.Series  # with the empty cells left out
    rows: int
    delimiter: str | None

    @cached_property
    def ids(self) -> pd.Series:
        """The values as the reader would join them. Of a list, the first."""
        return Identity().canonical(self.text.str.replace(f"[;|{cells.LIST_MARK}].*|,.*@.*", "", regex=True))

    @cached_property
    def shapes(self) -> pd.Series:
        """The share of each pattern of letters, digits and marks."""
        shape = (
            self.ids.iloc[:2000]
            .str.replace("^(0x)?[0-9a-f]{16,}$", "H", regex=True)
            .str.replace(".+@.+", "M", regex=True)
        )
        shape = shape.str.replace("^[0-9A-Za-z]{24,}$", "K", regex=True).str.replace(
            "^[a-zA-Z][a-zA-Z .'-]{3,}$", "W", regex=True
        )
        shape = shape.mask(self.ids.iloc[:2000].str.fullmatch(PHONE) & ~shape.str.contains(".", regex=False), "P")
        return (
            shape.str.replace("[0-9]+", "9", regex=True)
            .str.replace("[a-z]+", "a", regex=True)
            .value_counts(normalize=True)
        )

    @cached_property
    def numbers(self) -> pd.Series | None:
        try:
            return cells.amounts(self.text.iloc[:5000], None, self.delimiter)[0]
        except InputError:
            return None

    @cached_property
    def fractional(self) -> bool:
        """Whether it holds fractions or currency signs, as an amount does and an id does not."""
        if self.numbers is None:
            return False
        return bool((self.numbers % 1 > 0).any() or self.text.iloc[:200].str.contains(f"[{cells.SYMBOLS}]").any())

    @cached_property
    def counter(self) -> bool:
        """Whether it mostly counts up, a row at a time."""
        return self.numbers is not None and len(self.numbers) > 4 and (self.numbers.diff()[1:] == 1).mean() > 0.6

    @cached_property
    def plain_number(self) -> bool:
        return self.numbers is not None and bool(self.text.iloc[:200].str.fullmatch(r"[-+]?[\d.,]+").all())

    @cached_property
    def epoch(self) -> bool:
        """Whether its numbers are recent epoch times in some unit."""
        units = (1, 1e3, 1e6, 1e9)
        numbers = self.numbers if self.plain_number else None
        return numbers is not None and any(numbers.div(unit).between(*EPOCH).all() for unit in units)


def survey(files: Sequence[str], wanted: Wanted) -> Survey:
    found, notes = Survey(), Notes()
    tables = read_tables(files, wanted, notes, lambda rows: rows >= SAMPLE)
    table = max(tables, key=lambda table: len(table.frame))
    frame, columns, times = table.frame.iloc[:SAMPLE], [], {}
    for name, values in frame.items():
        text = cells.trimmed(cells.as_cells(values))
        columns.append(_Column(str(name), text[~text.str.lower().isin(NO_ID)], len(frame), table.delimiter))
    for column in columns:
        example = next(iter(column.text), "").replace(cells.LIST_MARK, ", ")[:60]
        found.columns.append(
            {"column": column.name, "count": len(column.text), "distinct": column.text.nunique(), "example": example}
        )
        if seen := _times(column, frame[column.name], columns):
            times[column.name] = seen
            found.times.append({"name": column.name, "count": len(column.text), "first": seen.first, "last": seen.last})
    found.hints += notes.lines()
    if sum(len(table.frame) for table in tables) >= SAMPLE:
        found.hints.append(f"The counts and spans are those of the first {len(frame):,} rows.")

    others = [column for column in columns if column.name not in times and len(column.text) > len(frame) / 3]
    merits = {pair: _merit(*pair) for pair in combinations([column for column in others if not column.fractional], 2)}
    ranked = sorted(merits, key=lambda pair: -merits[pair])
    rivals = [pair for pair in ranked[:3] if merits[pair] > merits[ranked[0]] - CLEAR_LEAD]
    if ranked and merits[ranked[0]] < SURE:
        rivals = ranked[:3]
    found.unsure = len(rivals) > 1
    layout = {"file": list(files), **given(wanted)}
    for place, pair in enumerate(rivals):
        source, target = _in_order(*pair)
        numeric = {
            c.name: c.fractional
            for c in others
            if c not in pair and c.numbers is not None and not c.counter and _is_amount(c)
        }
        shape, cue = _ends(source, target, columns)
        found.candidates.append(Candidate.of(-place, layout | shape, times, cue, best_amount(numeric)))
    if rivals:
        found.hints += _hints(rivals[0], others)
    return found


def _times(column: _Column, values: pd.Series, columns: list[_Column]) -> TimeSpan | None:
    """Numbers that look like epoch times are times, unless their name or a twin column says that they are ids."""
    twin = column.epoch and any(other is not column and column.text.isin(other.text).mean() > 0.3 for other in columns)
    named = column.epoch and not twin and not ID_NAMES.search(column.name) and not AMOUNT_NAMES.search(column.name)
    return describe_times(column.name, values[column.text.index], named)


def _is_amount(column: _Column) -> bool:
    return column.fractional or column.plain_number


def _merit(one: _Column, other: _Column) -> float:
    """How much two columns look like the two ends of a track: one shape, one stock of values, and many of them."""
    overlap = np.sqrt(one.ids.isin(other.ids).mean() * other.ids.isin(one.ids).mean())
    alike = float(pd.concat([one.shapes, other.shapes], axis=1).fillna(0).min(axis=1).sum())
    both = one.ids.index.intersection(other.ids.index)
    equal = (one.ids[both] == other.ids[both]).mean() if len(both) else 1.0
    distinct = [column.ids.nunique() for column in (one, other)]
    variety = np.log(distinct).mean() / np.log(max(one.rows, 2))
    short_numbers = all(c.plain_number and c.text.str.len().median() < 6 for c in (one, other))
    merit = 1.5 * np.sqrt(overlap) + (0.7 if short_numbers else 1.3) * alike + 2.5 * variety - 3 * max(0, equal - 0.3)
    for column, count in zip((one, other), distinct, strict=True):
        merit -= 2 * column.counter + (count <= 3 < max(distinct) or max(distinct) <= 5 < column.rows / 4)
        merit -= column.plain_number and bool(MEASURE_NAMES.search(column.name) or AMOUNT_NAMES.search(column.name))
        merit += 0.2 * bool(ID_NAMES.search(column.name)) + 0.25 * bool(
            SOURCE_NAMES.search(column.name) or TARGET_NAMES.search(column.name)
        )
    return float(merit)


def _in_order(one: _Column, other: _Column) -> tuple[_Column, _Column]:
    def lean(column: _Column) -> int:
        return bool(SOURCE_NAMES.search(column.name)) - bool(TARGET_NAMES.search(column.name))

    return (other, one) if lean(other) > lean(one) else (one, other)


def _ends(source: _Column, target: _Column, columns: list[_Column]) -> tuple[Record, str]:
    """The options for the two ends, and a cue. An account that recurs under several banks needs its bank."""
    before = [columns[max(columns.index(end) - 1, 0)] for end in (source, target)]
    if all(BANK_NAMES.search(bank.name) for bank in before) and not BANK_NAMES.search(source.name + target.name):
        keys = pd.DataFrame({"bank": before[0].text, "account": source.text}).dropna()
        if keys.drop_duplicates()["account"].duplicated().any():
            return {"source": [before[0].name, source.name], "target": [before[1].name, target.name]}, "/".join(
                keys.iloc[0]
            )
    return {"source": source.name, "target": target.name}, source.text.iloc[0]


def _hints(pair: tuple[_Column, _Column], others: list[_Column]) -> list[str]:
    hints = []
    if twins := phone_twins(pd.concat([column.text for column in pair], ignore_index=True).drop_duplicates()):
        hints.append(
            f"{twins[0][0]!r} and {twins[0][1]!r} look like one phone number. To join such, "
            f"add --ids phone --region CODE."
        )
    for column in others:
        values = column.text.unique()
        if len(values) <= 12 and {statements.way_of(value) for value in values} - {statements.UNSAID} == {
            statements.IN,
            statements.OUT,
        }:
            hints.append(
                f"{column.name!r} says in or out. If the source column is the subscriber "
                f"or the account holder on every "
                f"row, add --direction {shlex.quote(column.name)}."
            )
    return hints
