"""Excel and OpenDocument workbooks."""

import re
import zipfile
from collections.abc import Iterator
from datetime import datetime
from itertools import islice
from typing import IO

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook

from ...model.errors import InputError, nearest
from ...model.notes import Notes
from ...model.times import as_text
from ..finding import UnpackedFile, seekable
from ..headers import HEAD, NotTheTable, TableStart, Wanted, find_start, folded
from ..limits import SHEET_CELLS, LimitError
from .collector import Collector, Row
from .content import Content

ZIP_SIGNATURE = b"PK\3\4"  # .xlsx, .xlsb and .ods. Any other ZIP archive has been unpacked by now
OLE_SIGNATURE = b"\xd0\xcf\x11\xe0"  # .xls
SCAN_BYTES = 1 << 22  # of a sheet's XML, searched at a time
ONE_LETTER_COLUMNS = 26  # A to Z. Every sheet is taken to be at least this wide


def recognises(content: Content) -> bool:
    """Whether the file begins as a workbook does."""
    return content.signature.startswith((ZIP_SIGNATURE, OLE_SIGNATURE))


def read(content: Content, wanted: Wanted, notes: Notes) -> Iterator[pd.DataFrame]:
    """The wanted columns of the sheet that was named, or else of the one whose header fits best."""
    book, heads = _open(content.file, wanted.sheet)
    starts = {sheet: find_start([cells for _, cells in head], wanted) for sheet, head in heads.items()}
    best = max(starts, key=lambda sheet: starts[sheet].merit)
    start = starts[best]
    collector = Collector(content.name, heads[best], start, wanted, notes)
    if len(heads) > 1:
        alike = [sheet for sheet in _sheets_headed(collector.header, heads, starts) if sheet != best]
        left_out = f" These have the same columns, and were left out: {', '.join(map(repr, alike))}." if alike else ""
        notes.say(f"Read the sheet {best!r}, of {len(heads)}. Set sheet to read another.{left_out}")
    yield from collector.collect(islice(_rows(book, best), start.first_data_row, None))
    collector.finish()


def _open(file: UnpackedFile, sheet: str | None) -> tuple[CalamineWorkbook, dict[str, list[Row]]]:
    """The workbook, and the first rows of one sheet or, if none is named, of each."""
    stream = seekable(file.stream)
    if zipfile.is_zipfile(stream):
        _check_size(zipfile.ZipFile(stream), file)
    stream.seek(0)
    try:
        book = CalamineWorkbook.from_filelike(stream)
        if sheet is not None and sheet not in book.sheet_names:
            raise InputError(f"{file.name} has no sheet {sheet!r}. {nearest(sheet, book.sheet_names)}")
        return book, {name: list(_rows(book, name, HEAD)) for name in book.sheet_names if sheet in (None, name)}
    except CalamineError as error:
        raise NotTheTable(
            f"Cannot open {file.name} as a spreadsheet: {error}. Save it again, with no password."
        ) from None


def _sheets_headed(header: list[str], heads: dict[str, list[Row]], starts: dict[str, TableStart]) -> Iterator[str]:
    """The sheets whose tables have these columns, in any order."""
    names = sorted(map(folded, header))
    for sheet, head in heads.items():
        if head:
            _, cells = head[starts[sheet].row]
            if sorted(map(folded, cells)) == names:
                yield sheet


def _rows(book: CalamineWorkbook, sheet: str, most: int | None = None) -> Iterator[Row]:
    """A sheet's rows as text, numbered as the spreadsheet numbers them."""
    rows = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False, nrows=most)
    for number, cells in enumerate(rows, 1):
        yield number, [_spelled(cell) for cell in cells]


def _spelled(cell: object) -> str:
    """A cell as text. Midnight is taken to be a date with no time."""
    if isinstance(cell, datetime) and cell.time() == datetime.min.time():
        return cell.date().isoformat()
    return as_text(cell)


def _check_size(archive: zipfile.ZipFile, file: UnpackedFile) -> None:
    """Refuse a workbook that is too large.

    A sheet is held whole, empty cells too, so one stray cell far out would take all the memory.
    """
    for member in archive.infolist():
        file.allowance.spend(member.file_size)
        if "worksheets/" not in member.filename:
            continue
        with archive.open(member) as sheet:
            rows, columns = _sheet_size(sheet)
        if rows * columns > SHEET_CELLS:
            raise LimitError(
                f"A sheet of {file.name} spans {rows:,} rows and {columns:,} columns, "
                f"over the limit of {SHEET_CELLS:,} cells. Delete any stray cells, or save it as CSV."
            )


def _sheet_size(xml: IO[bytes]) -> tuple[int, int]:
    """The last row and the last column that a sheet's XML mentions."""
    rows = 0
    columns = ONE_LETTER_COLUMNS
    while block := xml.read(SCAN_BYTES) + xml.readline(1000):
        row_numbers = re.findall(rb'<row r="(\d+)"', block)
        if row_numbers:
            rows = max(rows, int(row_numbers[-1]))
        for letters in set(re.findall(rb'<c r="([A-Z]{2,3})\d', block)):
            columns = max(columns, _column_number(letters))
    return rows, columns


def _column_number(letters: bytes) -> int:
    """A column's position from its letters: A is 1, and AA is 27."""
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
