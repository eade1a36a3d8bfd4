"""Excel and OpenDocument workbooks."""

import re
import zipfile
from collections.abc import Iterator
from datetime import datetime
from itertools import islice

import pandas as pd
from python_calamine import CalamineError, CalamineWorkbook

from ...model.errors import InputError, nearest
from ...model.notes import Notes
from ...model.times import as_text
from ..finding import Opened, seekable
from ..headers import HEAD, NotTheTable, Wanted, find_start, folded
from ..limits import SHEET_CELLS, LimitError
from .collector import Collector, Row
from .content import Content

ZIP_SIGNATURE = b"PK\3\4"  # .xlsx, .xlsb and .ods. Any other ZIP archive has been unpacked by now
OLE_SIGNATURE = b"\xd0\xcf\x11\xe0"  # .xls


def recognises(content: Content) -> bool:
    """Whether the file begins as a workbook does."""
    return content.signature.startswith((ZIP_SIGNATURE, OLE_SIGNATURE))


def read(content: Content, wanted: Wanted, notes: Notes) -> Iterator[pd.DataFrame]:
    """The wanted columns of the sheet that was named, or else of the one whose header fits best."""
    file = content.file
    stream = seekable(file.stream)
    if zipfile.is_zipfile(stream):
        _check_size(zipfile.ZipFile(stream), file)
    stream.seek(0)
    try:
        book = CalamineWorkbook.from_filelike(stream)
        if wanted.sheet is not None and wanted.sheet not in book.sheet_names:
            raise InputError(f"{file.name} has no sheet {wanted.sheet!r}. {nearest(wanted.sheet, book.sheet_names)}")
        heads = {name: list(_rows(book, name, HEAD)) for name in book.sheet_names if wanted.sheet in (None, name)}
    except CalamineError as error:
        raise NotTheTable(
            f"Cannot open {file.name} as a spreadsheet: {error}. Save it again, with no password."
        ) from None
    starts = {name: find_start([cells for _, cells in head], wanted) for name, head in heads.items()}
    best = max(starts, key=lambda name: starts[name].merit)
    start, collector = starts[best], Collector(file.name, heads[best], starts[best], wanted, notes)
    if len(heads) > 1:
        header = sorted(map(folded, collector.header))
        alike = [
            name
            for name, head in heads.items()
            if name != best and head and header == sorted(map(folded, head[starts[name].row][1]))
        ]
        left = f" These have the same columns, and were left out: {', '.join(map(repr, alike))}." if alike else ""
        notes.say(f"Read the sheet {best!r}, of {len(heads)}. Set sheet to read another.{left}")
    yield from collector.collect(islice(_rows(book, best), start.row + start.headed, None))
    collector.finish()


def _rows(book: CalamineWorkbook, sheet: str, most: int | None = None) -> Iterator[Row]:
    for number, cells in enumerate(book.get_sheet_by_name(sheet).to_python(skip_empty_area=False, nrows=most), 1):
        yield number, [_spelled(cell) for cell in cells]


def _spelled(cell: object) -> str:
    return (
        cell.date().isoformat() if isinstance(cell, datetime) and cell.time() == datetime.min.time() else as_text(cell)
    )


def _check_size(archive: zipfile.ZipFile, file: Opened) -> None:
    """A sheet is held whole, empty cells too, so one stray cell far out would take all the memory."""
    for member in archive.infolist():
        file.allowance.spend(member.file_size)
        rows, columns = 0, 26
        if "worksheets/" in member.filename:
            with archive.open(member) as sheet:
                while block := sheet.read(1 << 22) + sheet.readline(1000):
                    rows = max([rows, *map(int, re.findall(rb'<row r="(\d+)"', block)[-1:])])
                    columns = max(
                        [columns, *(_column_number(far) for far in set(re.findall(rb'<c r="([A-Z]{2,3})\d', block)))]
                    )
        if rows * columns > SHEET_CELLS:
            raise LimitError(
                f"A sheet of {file.name} spans {rows:,} rows and {columns:,} columns, "
                f"over the limit of {SHEET_CELLS:,} "
                "cells. Delete any stray cells, or save it as CSV."
            )


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
