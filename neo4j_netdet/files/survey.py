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
SHAPES_SAMPLED = 2000  # cells of a column, to learn its patterns
NUMBERS_SAMPLED = 5000  # cells, to learn whether it holds numbers
SPELLINGS_SAMPLED = 200  # cells, to learn how those are written
MOST_DIRECTIONS = 12  # distinct values in a column that says in or out
MOST_RIVALS = 3  # pairs of columns that are offered
# What a column's name hints that it holds.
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
SURE = 3.0  # the merit that a pair of columns needs to be offered alone
CLEAR_LEAD = 0.3  # and the lead that it needs over the next
COUNTING_SHARE = 0.6  # a column is a counter if over this share of its steps are +1
TWIN_SHARE = 0.3  # a column has a twin if over this share of its values are in one other column
EPOCH_UNITS = (1, 1e3, 1e6, 1e9)  # to the second
EXAMPLE_LENGTH = 60  # characters of a column's first value that are shown
# The terms of a pair's merit.
OVERLAP_WEIGHT = 1.5  # of the values that the two columns share
SHAPE_WEIGHT = 1.3  # of the patterns that they share
SHORT_SHAPE_WEIGHT = 0.7  # the same for two columns of short numbers, which have one shape whatever they hold
SHORT_NUMBER = 6  # characters: numbers are short if their median length is under this
VARIETY_WEIGHT = 2.5  # of how many distinct values they have
SELF_LOOP_PENALTY = 3  # on the share of rows with one value in both columns,
FREE_SELF_LOOPS = 0.3  # beyond this share
COUNTER_PENALTY = 2  # for each column that counts up
ID_NAME_BONUS = 0.2  # for each column that is named like an id
END_NAME_BONUS = 0.25  # for each that is named like a source or a target
TINY_CATEGORY = 3  # a column with at most so many values is like a category, if the other has more
SMALL_CATEGORY = 5  # and so are both if neither has more than this, in over four times as many rows


@dataclass(frozen=True, eq=False)
class _Column:
    """One column of the sample, and what its values look like."""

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
        try:
            amounts, _ = cells.amounts(self.text.iloc[:NUMBERS_SAMPLED], None, self.delimiter)
        except InputError:
            return None
        return amounts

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


def survey(files: Sequence[str], wanted: Wanted) -> Survey:
    """The columns of the largest table among the files' first rows, and the options that would read it as tracks."""
    notes = Notes()
    tables = read_tables(files, wanted, notes, lambda rows: rows >= SAMPLE)
    table = max(tables, key=lambda table: len(table.frame))
    frame = table.frame.iloc[:SAMPLE]
    columns = [_column(str(name), values, table.delimiter) for name, values in frame.items()]

    result = Survey()
    times = {}
    for column in columns:
        result.columns.append(_summary(column))
        span = _time_span(column, frame[column.name], columns)
        if span:
            times[column.name] = span
            result.times.append(
                {"name": column.name, "count": len(column.text), "first": span.first, "last": span.last}
            )
    result.hints += notes.lines()
    if sum(len(table.frame) for table in tables) >= SAMPLE:
        result.hints.append(f"The counts and spans are those of the first {len(frame):,} rows.")

    others = [column for column in columns if column.name not in times and len(column.text) > len(frame) / 3]
    rivals = _likeliest_pairs(others)
    result.unsure = len(rivals) > 1
    layout = {"file": list(files), **given(wanted)}
    for rank, pair in enumerate(rivals):
        source, target = _in_order(*pair)
        amounts = {column.name: column.fractional for column in others if column not in pair and _is_amount(column)}
        shape, cue = _ends(source, target, columns)
        result.candidates.append(Candidate.of(-rank, layout | shape, times, cue, best_amount(amounts)))
    if rivals:
        result.hints += _hints(rivals[0], others)
    return result


def _column(name: str, values: pd.Series, delimiter: str | None) -> _Column:
    text = cells.trimmed(cells.as_cells(values))
    filled = text[~text.str.lower().isin(NO_ID)]
    return _Column(name, filled, len(values), delimiter)


def _summary(column: _Column) -> Record:
    """A column's row in the survey."""
    first = next(iter(column.text), "")
    example = first.replace(cells.LIST_MARK, ", ")[:EXAMPLE_LENGTH]
    return {"column": column.name, "count": len(column.text), "distinct": column.text.nunique(), "example": example}


def _likeliest_pairs(columns: list[_Column]) -> list[tuple[_Column, _Column]]:
    """The pair of columns that is most like the two ends, and after it any that cannot be ruled out."""
    possible_ids = [column for column in columns if not column.fractional]
    merits = {pair: _merit(*pair) for pair in combinations(possible_ids, 2)}
    ranked = sorted(merits, key=lambda pair: -merits[pair])[:MOST_RIVALS]
    if not ranked or merits[ranked[0]] < SURE:
        return ranked
    return [pair for pair in ranked if merits[pair] > merits[ranked[0]] - CLEAR_LEAD]


def _time_span(column: _Column, values: pd.Series, columns: list[_Column]) -> TimeSpan | None:
    """The span of a column, if it holds times.

    Numbers that look like epoch times are times, unless their name or a twin column says that they are ids.
    """
    epoch_times = False
    if column.epoch:
        has_twin = any(other is not column and column.text.isin(other.text).mean() > TWIN_SHARE for other in columns)
        named_otherwise = ID_NAMES.search(column.name) or AMOUNT_NAMES.search(column.name)
        epoch_times = not has_twin and not named_otherwise
    return describe_times(column.name, values[column.text.index], epoch_times)


def _is_amount(column: _Column) -> bool:
    """Whether a column holds numbers that could be amounts."""
    return column.numbers is not None and not column.counter and (column.fractional or column.plain_number)


def _merit(one: _Column, other: _Column) -> float:
    """How much two columns look like the two ends of a track: one shape, one stock of values, and many of them.

    It is a weighted sum of four measures, each from 0 to 1, with a penalty or a bonus for what each column looks like.
    """
    pair = (one, other)
    overlap = np.sqrt(one.ids.isin(other.ids).mean() * other.ids.isin(one.ids).mean())
    shapes = pd.concat([one.shapes, other.shapes], axis=1).fillna(0)
    shared_shapes = float(shapes.min(axis=1).sum())
    distinct = [column.ids.nunique() for column in pair]
    variety = np.log(distinct).mean() / np.log(max(one.rows, 2))
    both_filled = one.ids.index.intersection(other.ids.index)
    self_loops = (one.ids[both_filled] == other.ids[both_filled]).mean() if len(both_filled) else 1.0

    short_numbers = all(column.plain_number and column.text.str.len().median() < SHORT_NUMBER for column in pair)
    shape_weight = SHORT_SHAPE_WEIGHT if short_numbers else SHAPE_WEIGHT
    merit = OVERLAP_WEIGHT * np.sqrt(overlap) + shape_weight * shared_shapes + VARIETY_WEIGHT * variety
    merit -= SELF_LOOP_PENALTY * max(0, self_loops - FREE_SELF_LOOPS)
    for column, count in zip(pair, distinct, strict=True):
        like_category = count <= TINY_CATEGORY < max(distinct) or max(distinct) <= SMALL_CATEGORY < column.rows / 4
        named_as_number = bool(MEASURE_NAMES.search(column.name) or AMOUNT_NAMES.search(column.name))
        named_as_id = bool(ID_NAMES.search(column.name))
        named_as_end = bool(SOURCE_NAMES.search(column.name) or TARGET_NAMES.search(column.name))
        merit -= COUNTER_PENALTY * column.counter + like_category
        merit -= column.plain_number and named_as_number
        merit += ID_NAME_BONUS * named_as_id + END_NAME_BONUS * named_as_end
    return float(merit)


def _in_order(one: _Column, other: _Column) -> tuple[_Column, _Column]:
    """The source and the target: as they stand, unless their names say otherwise."""

    def lean_to_source(column: _Column) -> int:
        return bool(SOURCE_NAMES.search(column.name)) - bool(TARGET_NAMES.search(column.name))

    return (other, one) if lean_to_source(other) > lean_to_source(one) else (one, other)


def _ends(source: _Column, target: _Column, columns: list[_Column]) -> tuple[Record, str]:
    """The options for the two ends, and a cue. An account that recurs under several banks needs its bank."""
    source_bank = columns[max(columns.index(source) - 1, 0)]  # if it has one, it is the column before
    target_bank = columns[max(columns.index(target) - 1, 0)]
    banks_first = BANK_NAMES.search(source_bank.name) and BANK_NAMES.search(target_bank.name)
    if banks_first and not BANK_NAMES.search(source.name + target.name):
        keys = pd.DataFrame({"bank": source_bank.text, "account": source.text}).dropna()
        if keys.drop_duplicates()["account"].duplicated().any():
            options = {"source": [source_bank.name, source.name], "target": [target_bank.name, target.name]}
            return options, "/".join(keys.iloc[0])
    return {"source": source.name, "target": target.name}, source.text.iloc[0]


def _hints(pair: tuple[_Column, _Column], others: list[_Column]) -> list[str]:
    """Sentences on options that the table may need: for phone numbers, and for a column of directions."""
    hints = []
    ids = pd.concat([column.text for column in pair], ignore_index=True).drop_duplicates()
    twins = phone_twins(ids)
    if twins:
        one, other = twins[0]
        hints.append(f"{one!r} and {other!r} look like one phone number. To join such, add --ids phone --region CODE.")
    for column in others:
        if _says_in_or_out(column):
            hints.append(
                f"{column.name!r} says in or out. If the source column is the subscriber or the account holder on "
                f"every row, add --direction {shlex.quote(column.name)}."
            )
    return hints


def _says_in_or_out(column: _Column) -> bool:
    """Whether every value names a direction, and both directions occur."""
    values = column.text.unique()
    if len(values) > MOST_DIRECTIONS:
        return False
    ways = {statements.way_of(value) for value in values} - {statements.UNSAID}
    return ways == {statements.IN, statements.OUT}
