"""Read a table as people and spreadsheets save it: delimited text, Excel or Parquet."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import chain, islice
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from python_calamine import CalamineError, CalamineWorkbook

from ..model.errors import InputError, nearest
from ..model.notes import Notes, plural
from ..model.times import as_text
from .decoding import contents, decode

DELIMITERS = ",;\t|"
HEAD = 60  # rows in which to look for the header

Numbered = Iterator[tuple[int, list[str]]]


def read_table(
    path: str | Path,
    wanted: Sequence[str] | None,
    notes: Notes,
    *,
    optional: Sequence[str] = (),
    encoding: str | None = None,
    delimiter: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """The `wanted` columns, or all of them, indexed by row number in the file. Cells are text, except from Parquet.

    The `optional` columns come too, if they are there. `attrs["delimiter"]` is the delimiter that was used.
    """
    path = Path(path).expanduser()
    data = contents(path)
    if data.startswith(b"PAR1"):
        return _parquet(data, wanted, optional, path)
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        readings = _sheets(data, sheet, path)
    else:
        readings = _delimited(decode(data, encoding, path, notes), delimiter, path)
    heads = {name: _head(rows) for name, rows in readings.items()}
    found = {name: _header(head, [*(wanted or ()), *optional]) for name, (head, _) in heads.items()}
    best = max(found, key=lambda name: found[name][0])
    (head, rest), position = heads[best], found[best][1]
    if not any("".join(cells).strip() for _, cells in head):
        next(rest, None)
        raise InputError(f"{path} is empty. It needs a header row, then a row for each record.")
    if len(found) > 1 and best not in list(DELIMITERS):
        notes.say(f"Read the sheet {best!r}, of {len(found)}. Set sheet to read another.")
    if skipped := sum(any(map(str.strip, cells)) for _, cells in head[:position]):
        notes.say(f"Skipped {plural(skipped, 'row')} above the header.")
    header = head[position][1]
    table = _collect(chain(head[position + 1 :], rest), header, _locate(header, wanted, optional, path), path, notes)
    table.attrs["delimiter"] = best
    return table


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).replace("\u200b", "").casefold().split())


def _locate(header: list[str], wanted: Sequence[str] | None, optional: Sequence[str], path: Path) -> dict[str, int]:
    """The position of each wanted column. Case and stray spaces do not matter, unless they tell two apart."""
    if wanted is None:
        return {name.strip(): position for position, name in enumerate(header) if name.strip()}
    positions = {}
    for name in (*wanted, *(name for name in optional if name in map(_folded, header))):
        alike = [position for position, cell in enumerate(header) if _folded(cell) == _folded(name)]
        matches = [position for position in alike if header[position].strip() == name] or alike
        if not matches:
            raise InputError(
                f"{path.name} has no column {name!r}. {nearest(name, filter(None, map(str.strip, header)))}"
            )
        if len(matches) > 1:
            raise InputError(f"{path.name} has {len(matches)} columns named {name!r}. Rename all but one.")
        positions[name] = matches[0]
    return positions


def _head(rows: Numbered) -> tuple[list[tuple[int, list[str]]], Numbered]:
    """The first rows, and the rest. A wrong delimiter may break the quoting, so an error waits in the rest."""
    head: list[tuple[int, list[str]]] = []

    def failing(error: InputError) -> Numbered:
        yield from ()
        raise error

    try:
        head.extend(islice(rows, HEAD))
    except InputError as error:
        return head, failing(error)
    return head, rows


def _header(head: list[tuple[int, list[str]]], wanted: Sequence[str] | None) -> tuple[tuple[int, int], int]:
    """How good the best header row is, and its position: most wanted names first, else the first full row."""
    names = {_folded(name) for name in wanted or ()}
    widths = [sum(bool(cell.strip()) for cell in cells) for _, cells in head]
    usual = next((width for width, _ in Counter(filter(None, widths)).most_common(1)), 0)
    merits = [
        (len(names & set(map(_folded, cells))), min(width, usual))
        for (_, cells), width in zip(head, widths, strict=True)
    ]
    return (max(merits), merits.index(max(merits))) if merits else ((0, 0), 0)


def _collect(rows: Numbered, header: list[str], positions: dict[str, int], path: Path, notes: Notes) -> pd.DataFrame:
    width = len(header)
    needed, parts, repeats = max(positions.values(), default=0) + 1, [], 0
    while batch := list(islice(rows, 100_000)):
        kept = []
        for number, cells in batch:
            if cells == header:
                repeats += 1
            elif "".join(cells).strip():
                if len(cells) < needed or "".join(cells[width:]).strip():
                    raise InputError(
                        f"Row {number} of {path.name} has {plural(len(cells), 'field')}, but the header has {width}. "
                        "Put quotes round values that hold the delimiter, or remove the row."
                    )
                kept.append((number, cells))
        columns = {
            name: pd.array([cells[position] for _, cells in kept], "str") for name, position in positions.items()
        }
        parts.append(pd.DataFrame(columns, pd.Index([number for number, _ in kept], int)))
    if repeats:
        notes.say(f"Skipped {plural(repeats, 'repeat')} of the header.")
    if not sum(map(len, parts)):
        raise InputError(f"{path.name} has a header but no rows. Check the export.")
    return pd.concat(parts)


def _delimited(text: str, delimiter: str | None, path: Path) -> dict[str, Numbered]:
    first = 0
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(\r\n|\r|\n)', text, re.IGNORECASE):
        text, delimiter, first = text[declared.end() :], delimiter or declared[1], 1
    delimiter = "\t" if delimiter in ("tab", r"\t") else delimiter
    if delimiter is not None and len(delimiter) != 1:
        raise InputError(f"delimiter must be one character, or 'tab'; got {delimiter!r}.")
    csv.field_size_limit(2**30)

    def rows(separator: str) -> Numbered:
        reader = csv.reader(
            (line[0] for line in re.finditer(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", text)),
            delimiter=separator,
            skipinitialspace=separator != " ",
            strict=True,
        )
        number = first + 1
        try:
            for cells in reader:
                yield number, cells
                number = first + reader.line_num + 1
        except csv.Error as error:
            raise InputError(
                f"Row {number} of {path.name} has a stray or unclosed quote ({error}). Correct it."
            ) from None

    return {separator: rows(separator) for separator in delimiter or DELIMITERS}


def _sheets(data: bytes, sheet: str | None, path: Path) -> dict[str, Numbered]:
    def spelled(cell: object) -> str:
        return (
            cell.date().isoformat()
            if isinstance(cell, datetime) and cell.time() == datetime.min.time()
            else as_text(cell)
        )

    def rows(name: str) -> Numbered:
        for number, cells in enumerate(book.get_sheet_by_name(name).to_python(skip_empty_area=False), 1):
            yield number, [spelled(cell) for cell in cells]

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except CalamineError as error:
        raise InputError(f"Cannot open {path} as a spreadsheet: {error}. Save it again, with no password.") from None
    if sheet is not None and sheet not in book.sheet_names:
        raise InputError(f"{path.name} has no sheet {sheet!r}. {nearest(sheet, book.sheet_names)}")
    return {name: rows(name) for name in book.sheet_names if sheet in (None, name)}


def _parquet(data: bytes, wanted: Sequence[str] | None, optional: Sequence[str], path: Path) -> pd.DataFrame:
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        header = file.schema_arrow.names
        names = {name: header[position] for name, position in _locate(header, wanted, optional, path).items()}
        table = file.read(list(set(names.values()))).to_pandas(
            ignore_metadata=True, types_mapper={pa.int64(): pd.Int64Dtype()}.get
        )
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"Cannot read {path} as Parquet: {error}. Get a whole copy of it.") from None
    return pd.DataFrame({name: table[stored] for name, stored in names.items()}).set_axis(table.index + 1)
