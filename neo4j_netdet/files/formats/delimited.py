"""Text with a row on each line: CSV and its kin, edge lists, and Zeek's logs.

The layout is worked out from the first lines. Then Arrow reads each block that is plain, and any other block, such as
one with a comment or a stray quote, goes through Python's stricter and slower reader.
"""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ...model.errors import InputError
from ...model.notes import Notes
from ...model.values import TEXT
from ..decoding import count_lines
from ..headers import HEAD, NotTheTable, Start, Wanted, find_start
from ..limits import COLUMNS, ROW_BYTES, LimitError, too_long
from .collector import Collector, Row
from .content import Content

DELIMITERS = "\t;|, "  # of two that fit equally, the first
COMMENT = re.compile(r"\s*(?:#|%|//)")


@dataclass(frozen=True)
class Dialect:
    delimiter: str  # a space stands for any run of white space
    zeek: bool = False  # no quoting, and its own lines begin with #


def recognises(content: Content) -> bool:
    """Any file may be tried as delimited text. Reading it says why, if it is not."""
    return True


def read(content: Content, wanted: Wanted, notes: Notes) -> Iterator[pd.DataFrame]:
    """The wanted columns, a block of lines at a time. Each part has the delimiter in its `attrs`."""
    csv.field_size_limit(ROW_BYTES)
    lines = _Lines(content.blocks(), content.name)
    dialect, collector = _layout(lines, wanted, notes)
    while block := lines.block():
        first = lines.number
        if (table := _plain(block, dialect, collector)) is not None:
            lines.number += len(table)
            tables: Iterable[pd.DataFrame] = [table.set_axis(np.arange(first, lines.number))]
        else:
            tables = collector.collect(_without_comments(lines.rows(block, dialect), dialect, collector))
        for table in tables:
            table.attrs["delimiter"] = dialect.delimiter
            yield table
    collector.finish()


class _Lines:
    """Hands out whole lines, a block at a time, and counts them."""

    def __init__(self, blocks: Iterator[bytes], name: str) -> None:
        self.blocks, self.name, self.rest, self.number = blocks, name, b"", 1

    def block(self) -> bytes:
        for more in self.blocks:
            data = self.rest + more
            end = data.rfind(b"\n") + 1 or data.rfind(b"\r", 0, -1) + 1
            if not end and len(data) > ROW_BYTES:
                raise too_long(self.name, self.number, "a length", ROW_BYTES)
            whole, self.rest = data[:end], data[end:]
            if whole:
                return whole
        last, self.rest = self.rest, b""
        return last

    def rows(self, block: bytes, dialect: Dialect) -> Iterator[Row]:
        """The block's rows. If it ends within quotes, the blocks that follow are read too."""
        if not block.strip():
            self.number += block.count(b"\n")
            return
        pending = len(block.splitlines())

        def text() -> Iterator[str]:
            nonlocal pending
            yield from map(bytes.decode, block.splitlines(keepends=True))
            while more := self.block().splitlines(keepends=True):
                pending += len(more)
                yield from map(bytes.decode, more)

        first = self.number
        for used, cells in _parsed(text(), dialect, self.name, first):
            yield self.number, cells
            self.number = first + used
            if used == pending:
                return


def _parsed(lines: Iterator[str], dialect: Dialect, name: str, first: int) -> Iterator[tuple[int, list[str]]]:
    """Each row's cells, with how many lines have been used so far."""
    if dialect.zeek:
        yield from enumerate((line.rstrip("\r\n").split(dialect.delimiter) for line in lines), 1)
        return
    if dialect.delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    # A comment may hold a quote that it never closes.
    tamed = (line.replace('"', "") if line.startswith(("# ", "% ")) and line.count('"') % 2 else line for line in lines)
    reader, used = csv.reader(tamed, delimiter=dialect.delimiter, skipinitialspace=True, strict=True), 0
    try:
        for cells in reader:
            yield (used := reader.line_num), cells
    except csv.Error as error:
        raise InputError(f"Row {first + used} of {name} has a stray or unclosed quote ({error}). Correct it.") from None


def _layout(lines: _Lines, wanted: Wanted, notes: Notes) -> tuple[Dialect, Collector]:
    """Work out the dialect and the header, and leave `lines` at the first row of data."""
    block = b""
    while not block.strip() and (block := lines.block()):
        lines.number += 0 if block.strip() else block.count(b"\n")
    top = [line[0] for line in islice(re.finditer(rb"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", block), 5 * HEAD)]
    text = [line.decode() for line in top]
    if "\0" in "".join(text[:5]):
        raise NotTheTable(f"{lines.name} is not text, nor a kind of table that we know. Export it as CSV.")
    delimiter = "\t" if wanted.delimiter in ("tab", r"\t") else wanted.delimiter
    delimiter = " " if delimiter == "space" else delimiter
    if delimiter is not None and len(delimiter) != 1:
        raise InputError(f"delimiter must be one character, 'tab' or 'space'; got {delimiter!r}.")
    fields = next((place for place, line in enumerate(text[:20]) if re.match(r"#fields\W", line)), None)
    if fields is not None:
        declared = re.match(r"#separator (\S+)", text[0])
        dialect = Dialect(codecs.decode(declared[1], "unicode_escape") if declared else text[fields][7], zeek=True)
        head = [(fields + 1, text[fields].rstrip("\r\n").split(dialect.delimiter)[1:])]
        start, skip = Start((1, 0), 0, True), fields + 1
    else:
        declared = re.fullmatch(r'"?sep=(.)"?[,;\t]*\s*', text[0] if text else "", re.IGNORECASE)
        text[:1] = ["\n"] if declared else text[:1]
        candidates = delimiter or (declared[1] if declared else DELIMITERS)
        tries = {mark: _head(text, Dialect(mark), wanted) for mark in candidates}
        dialect = Dialect(max(tries, key=lambda mark: _fit(mark, *tries[mark])))
        head, start = tries[dialect.delimiter]
        if not head:
            list(_parsed(iter(text), dialect, lines.name, 1))  # a broken quote is a better reason than being empty
        if dialect.delimiter == " " and not start.merit[0] and _is_prose(head):
            raise NotTheTable(
                f"{lines.name} is not a table: no comma, semicolon, tab, bar or space divides its rows evenly."
            )
        skip = (
            head[start.row][0] - 1 + (1 + "".join(head[start.row][1]).count("\n") if start.headed else 0) if head else 0
        )
        if comments := sum(bool(COMMENT.match(line)) for line in text[: skip - start.headed]):
            notes.say(f"Skipped {comments:,} comment line{'s' if comments > 1 else ''} at the top of {lines.name}.")
    if head and len(head[start.row][1]) > COLUMNS:
        raise LimitError(f"{lines.name} has over {COLUMNS:,} columns, which is the limit. Check its line endings.")
    collector = Collector(lines.name, head, start, wanted, notes)
    lines.blocks = chain([block[sum(map(len, top[:skip])) :] + lines.rest], lines.blocks)
    lines.rest, lines.number = b"", lines.number + skip
    return dialect, collector


def _head(text: list[str], dialect: Dialect, wanted: Wanted) -> tuple[list[Row], Start]:
    """The first rows in one dialect. Comments at the top are left out, unless the last of them names the columns."""
    leading = next((place for place, line in enumerate(text) if line.strip() and not COMMENT.match(line)), len(text))
    rows: list[Row] = []
    with suppress(InputError):  # a wrong delimiter may break the quoting
        number = leading + 1
        for used, cells in islice(_parsed(iter(text[leading:]), dialect, "", 1), HEAD):
            rows.append((number, cells))
            number = leading + used + 1
    start = find_start([cells for _, cells in rows], wanted)
    if start.headed or not leading or not rows:
        return rows, start

    # Those lines may be data after all, such as hashtags; or the last may be a header.
    def cells_of(line: str) -> list[str]:
        with suppress(InputError):
            return next(_parsed(iter([line]), dialect, "", 1))[1]
        return []

    width = len(rows[start.row][1])
    named = [(leading, cells_of(re.sub(r"^\s*[#%/]+\s*", "", text[leading - 1]))), *rows]
    if (
        len(named[0][1]) == width
        and (other := find_start([cells for _, cells in named], wanted)).headed
        and other.merit[0]
    ):
        return named, other
    while leading and not _is_comment(cells := cells_of(text[leading - 1]), width) and len(cells) == width:
        rows, leading = [(leading, cells), *rows], leading - 1
    return rows, find_start([cells for _, cells in rows], wanted)


def _fit(mark: str, head: list[Row], start: Start) -> tuple[int, bool, bool, int]:
    """Most wanted names first; then rows of one width; then any mark before a space; then most columns."""
    widths = Counter(len(cells) for _, cells in head[start.row :] if cells)
    width, count = next(iter(widths.most_common(1)), (0, 0))
    even = width > 1 and count >= 0.8 * widths.total()
    return start.merit[0], even, mark != " " and width > 1, width


def _is_prose(head: list[Row]) -> bool:
    widths = Counter(len(cells) for _, cells in head if cells)
    uneven = bool(widths) and widths.most_common(1)[0][1] < 0.6 * widths.total()
    return uneven or (widths.total() == 1 and next(iter(widths)) > 2 and not re.search(r"\d", "".join(head[0][1])))


def _is_comment(cells: list[str], width: int) -> bool:
    """A row that begins with # and has the table's width is data, such as a hashtag, unless the # stands alone."""
    return bool(cells and COMMENT.match(cells[0])) and (
        len(cells) != width or bool(re.match(r"\s*[#%/]+( |$)", cells[0]))
    )


def _without_comments(rows: Iterable[Row], dialect: Dialect, collector: Collector) -> Iterator[Row]:
    for number, cells in rows:
        if dialect.zeek and cells[0] == "#fields":
            collector.use_header(cells[1:])
        elif dialect.zeek and cells[0].startswith("#"):
            continue
        elif _is_comment(cells, collector.width) and (len(cells) != collector.width or not collector.header):
            collector.skipped["comment line"] += 1
        else:
            yield number, cells


def _plain(block: bytes, dialect: Dialect, collector: Collector) -> pd.DataFrame | None:
    """The block's table, if each line is just a row of data."""
    mark = dialect.delimiter.encode()
    odd = [b"#", b"%", b"//"] if mark != b" " else [b"#", b"%", b"//", b" "]
    if len(mark) > 1 or any(
        block.startswith(start) or (start[:1] in block and b"\n" + start in block) for start in odd
    ):
        return None
    if mark == b" " and any(gap in block for gap in (b"\t", b"  ", b" \n", b" \r")):
        return None
    if not dialect.zeek and b'"' in block and not _well_quoted(block, mark):
        return None
    names = [str(place) for place in range(collector.width)]
    used = [str(place) for place in dict.fromkeys(collector.places.values())]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(block),
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(delimiter=dialect.delimiter, quote_char=False if dialect.zeek else '"'),
            pyarrow.csv.ConvertOptions(include_columns=used, column_types=dict.fromkeys(used, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    if not used or len(table) != count_lines(block) + (not block.endswith(b"\n")):
        return None
    columns = {name: pd.array(table[str(place)], TEXT) for name, place in collector.places.items()}
    frame = pd.DataFrame(columns, copy=False)
    # A blank row or a repeated header shows first in the length of a cell.
    lengths = pc.min_max(pc.binary_length(table[0])).as_py()
    if lengths["min"] == 0 and (frame == "").all(axis=1).any():
        return None
    headings = [name for name in collector.header if name and lengths["min"] <= len(name.encode()) <= lengths["max"]]
    spellings = [spelled for name in headings for spelled in (name, name.lower(), name.upper(), name.title())]
    return None if spellings and frame.iloc[:, 0].isin(spellings).any() else frame


def _well_quoted(block: bytes, mark: bytes) -> bool:
    """Whether each quote opens a cell, closes one, or is doubled within one."""
    data = np.frombuffer(b"\n" + block + b"\n", np.uint8)
    quotes, edges = np.flatnonzero(data == ord('"')), np.zeros(256, bool)
    edges[list(b'\r\n"' + mark)] = True
    return len(quotes) % 2 == 0 and bool(edges[data[quotes[::2] - 1]].all() and edges[data[quotes[1::2] + 1]].all())
