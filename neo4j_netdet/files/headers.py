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


class NotTheTable(InputError):
    """A file has hardly any of the columns. In a folder or an archive, it is passed over."""


class Start(NamedTuple):
    """Where a table's rows begin."""

    merit: tuple[int, int]  # how many wanted names its header has, and how wide it is
    row: int
    headed: bool


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).replace("\u200b", "").casefold().lstrip("#% ").split())


def find_start(head: Sequence[Sequence[str]], wanted: Wanted) -> Start:
    """The row with most of the wanted names; else the first that is no title, which may be a header or not."""
    names = {folded(name) for name in (*(wanted.columns or ()), *wanted.optional) if not _is_position(name)}
    filled = [sum(bool(cell.strip()) for cell in cells) for cells in head]
    usual = next((width for width, _ in Counter(filter(None, filled)).most_common(1)), 0)
    matches = [len(names & set(map(folded, cells))) for cells in head]
    by_name = any(not _is_position(name) for name in wanted.columns or ())
    if any(matches) and wanted.header is not False and (by_name or wanted.columns == []):
        merits = [(count, min(width, usual)) for count, width in zip(matches, filled, strict=True)]
        return Start(max(merits), merits.index(max(merits)), True)
    rows = [row for row, width in enumerate(filled) if width >= min(usual, 2)]
    full = next((row for row in rows if filled[row] >= usual), 0)
    if wanted.header or (wanted.header is None and rows and _is_header(head[full], head[full + 1 :])):
        return Start((0, usual), full, True)
    return Start((0, usual), next(iter(rows), 0), False)


def _is_header(first: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """A header holds no number or date, does not recur, and is unlike the cells under it or uses well-known names."""
    cells = [cell.strip() for cell in first]
    if [cell for cell in cells if cell] == [str(number) for number in range(sum(map(bool, cells)))]:
        return True  # as pandas writes a table that has no names
    others = [row for row in below if len(row) >= len(first) and row != first and "".join(row).strip()]
    recurring = {cell.strip() for row in others for cell in row}
    if any(VALUE.fullmatch(cell) or cell in recurring for cell in cells if cell):
        return False
    if not others or sum(bool(HEADER_WORDS.fullmatch(folded(cell))) for cell in cells) >= 2:
        return True
    for place, cell in enumerate(cells):
        column = [row[place].strip() for row in others if row[place].strip().lower() not in NO_VALUE]
        if (
            cell.lower() not in NO_VALUE
            and column
            and sum(bool(VALUE.fullmatch(text)) for text in column) > 0.9 * len(column)
        ):
            return True
    digits_below = all(re.search(r"\d", cell) for row in others for cell in row[:2])
    return digits_below and not re.search(r"\d", "".join(cells[:2]))


def locate(header: Sequence[str] | int, wanted: Wanted, file: str) -> dict[str, int]:
    """The place of each wanted column. A table with no header is given as its width.

    Case and stray spaces do not matter, unless they tell two apart. A column that has no name of its own is
    listed under its position.
    """
    names = [""] * header if isinstance(header, int) else [cell.strip() for cell in header]
    folds = [folded(name) for name in names]
    if wanted.columns is None:
        own = [
            name if name and folds.count(fold) == 1 else str(place)
            for place, (name, fold) in enumerate(zip(names, folds, strict=True), 1)
        ]
        return {name: place for place, name in enumerate(own)}
    places, absent = {}, []
    for name in (*wanted.columns, *(name for name in wanted.optional if name in folds)):
        alike = [place for place, fold in enumerate(folds) if fold and fold == folded(name)]
        matches = [place for place in alike if names[place] == name] or alike
        if len(matches) > 1:
            raise InputError(
                f"{file} has {len(matches)} columns named {name!r}. "
                f"Give the one that you mean by its position: {' or '.join(str(place + 1) for place in matches)}."
            )
        if matches or (_is_position(name) and int(name) <= len(names)):
            places[name] = matches[0] if matches else int(name) - 1
        else:
            absent.append(name)
    if absent:
        if isinstance(header, int) or _is_position(absent[0]):
            remedy = (
                f"It has {len(names)}{'' if any(names) else ', and no header'}: name them by position, "
                f"as in --source 1 --target 2."
            )
        else:
            remedy = nearest(absent[0], filter(None, names))
        raise (NotTheTable if len(places) < 2 else InputError)(f"{file} has no column {absent[0]!r}. {remedy}")
    return places


def _is_position(name: str) -> bool:
    return bool(re.fullmatch("[1-9][0-9]{0,4}", name))
