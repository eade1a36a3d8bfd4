"""Find a table's header, if it has one, and the columns that were asked for: by name, or by position from 1."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..model.errors import InputError, nearest
from ..model.times import NO_VALUE

HEAD = 200  # rows in which to look
VALUE = re.compile(r"[-+($\u20ac\u00a3 ]*\d[\d .,:/TZ+()eE-]*|0x[0-9a-fA-F]+|\S+@\S+\.\S+")  # what no header holds
VALUE_SHARE = 0.9  # a word above a column with over this share of such values is its heading
# Names that headers often use.
HEADER_WORDS = re.compile(
    r"(?:source|target|src|dst|from|to|sender|receiver|recipient|calle[rde]|paye[re]|time|timestamp|date|amount|weight"
    r"|value|node|user|id)(?:[ _-]?(?:id|node|\d))?"
)


@dataclass(frozen=True)
class Wanted:
    """Which columns to read, and what the user said of the layout. With no `columns`, all of them."""

    columns: Sequence[str] | None = None
    optional: Sequence[str] = ()
    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    header: bool | None = None
    others: bool = False  # whether the rest of the columns are wanted too, under their own names


class NoSuchEnd(InputError):
    """The table lacks one of the default columns, source and target."""


class NotTheTable(InputError):
    """A file has hardly any of the columns. In a folder or an archive, it is passed over."""


class Merit(NamedTuple):
    """How well a row would do as the header. Greater is better."""

    names: int  # how many of the wanted names it has
    width: int


class TableStart(NamedTuple):
    """Where a table's rows begin."""

    merit: Merit
    row: int  # the header's place among the first rows, or with no header the first record's
    headed: bool

    @property
    def first_data_row(self) -> int:
        return self.row + 1 if self.headed else self.row


def folded(name: str) -> str:
    """A column's name as it is compared: without case, stray spaces, or a comment's mark in front."""
    visible = unicodedata.normalize("NFKC", name).replace("\u200b", "")
    words = visible.casefold().lstrip("#% ").split()
    return " ".join(words)


def find_start(head: Sequence[Sequence[str]], wanted: Wanted) -> TableStart:
    """The row with most of the wanted names; else the first that is no title, which may be a header or not."""
    columns = wanted.columns or ()
    names = {folded(name) for name in (*columns, *wanted.optional) if not _is_position(name)}
    widths = [sum(bool(cell.strip()) for cell in cells) for cells in head]  # in cells that are filled
    width_counts = Counter(width for width in widths if width)
    usual = width_counts.most_common(1)[0][0] if width_counts else 0

    matches = [len(names & set(map(folded, cells))) for cells in head]
    by_name = any(not _is_position(name) for name in columns) or wanted.columns == []
    if any(matches) and by_name and wanted.header is not False:
        merits = [Merit(count, min(width, usual)) for count, width in zip(matches, widths, strict=True)]
        best = max(merits)
        return TableStart(best, merits.index(best), headed=True)

    table_rows = [row for row, width in enumerate(widths) if width >= min(usual, 2)]  # a title fills one cell
    first_full = next((row for row in table_rows if widths[row] >= usual), 0)
    headed = wanted.header
    if headed is None and table_rows:
        headed = _is_header(head[first_full], head[first_full + 1 :])
    if headed:
        return TableStart(Merit(0, usual), first_full, headed=True)
    return TableStart(Merit(0, usual), table_rows[0] if table_rows else 0, headed=False)


def _is_header(first: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Whether a row is a header, judged with no names to look for.

    A header holds no number or date, does not recur, and is unlike the cells under it or uses well-known names.
    """
    cells = [cell.strip() for cell in first]
    filled = [cell for cell in cells if cell]
    if filled == [str(number) for number in range(len(filled))]:
        return True  # as pandas writes a table that has no names
    others = [row for row in below if len(row) >= len(first) and row != first and "".join(row).strip()]
    recurring = {cell.strip() for row in others for cell in row}
    if any(VALUE.fullmatch(cell) or cell in recurring for cell in filled):
        return False
    well_known = sum(bool(HEADER_WORDS.fullmatch(folded(cell))) for cell in cells)
    if not others or well_known >= 2:
        return True
    for place, cell in enumerate(cells):
        if cell.lower() not in NO_VALUE and _mostly_values([row[place].strip() for row in others]):
            return True
    digits_below = all(re.search(r"\d", cell) for row in others for cell in row[:2])
    return digits_below and not re.search(r"\d", "".join(cells[:2]))


def _mostly_values(column: list[str]) -> bool:
    """Whether nearly all of a column's filled cells are numbers, dates or addresses."""
    filled = [cell for cell in column if cell.lower() not in NO_VALUE]
    values = sum(bool(VALUE.fullmatch(cell)) for cell in filled)
    return values > VALUE_SHARE * len(filled)


def locate(header: Sequence[str] | int, wanted: Wanted, file: str) -> dict[str, int]:
    """The place of each wanted column. A table with no header is given as its width.

    Case and stray spaces do not matter, unless they tell two apart. A column that has no name of its own is
    listed under its position.
    """
    names = [""] * header if isinstance(header, int) else [cell.strip() for cell in header]
    folds = [folded(name) for name in names]
    if wanted.columns is None:
        return _all_places(names, folds)

    places = {}
    optional = [name for name in wanted.optional if name in folds]
    absent = []
    for name in (*wanted.columns, *optional):
        matches = _places_named(name, names, folds)
        if len(matches) > 1:
            raise InputError(
                f"{file} has {len(matches)} columns named {name!r}. "
                f"Give the one that you mean by its position: {' or '.join(str(place + 1) for place in matches)}."
            )
        if matches:
            places[name] = matches[0]
        elif _is_position(name) and int(name) <= len(names):
            places[name] = int(name) - 1
        else:
            absent.append(name)
    if not absent:
        others = _all_places(names, folds) if wanted.others else {}
        return places | {name: place for name, place in others.items() if place not in places.values()}

    if isinstance(header, int) or _is_position(absent[0]):
        no_header = "" if any(names) else ", and no header"
        remedy = f"It has {len(names)}{no_header}: name them by position, as in --source 1 --target 2."
    else:
        remedy = nearest(absent[0], filter(None, names))
    other_error = NoSuchEnd if absent[0] in ("source", "target") else InputError
    error = NotTheTable if len(places) < 2 else other_error
    raise error(f"{file} has no column {absent[0]!r}. {remedy}")


def _all_places(names: list[str], folds: list[str]) -> dict[str, int]:
    uses = Counter(folds)
    return {name if name and uses[folds[place]] == 1 else str(place + 1): place for place, name in enumerate(names)}


def _places_named(name: str, names: list[str], folds: list[str]) -> list[int]:
    """The columns with just this name, or else those whose names fold to the same."""
    alike = [place for place, fold in enumerate(folds) if fold and fold == folded(name)]
    exact = [place for place in alike if names[place] == name]
    return exact or alike


def _is_position(name: str) -> bool:
    return bool(re.fullmatch("[1-9][0-9]{0,4}", name))
