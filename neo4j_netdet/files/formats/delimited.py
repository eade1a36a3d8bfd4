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
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ...model.errors import InputError
from ...model.notes import Notes, plural
from ...model.values import TEXT
from ..decoding import count_lines
from ..headers import HEAD, Merit, NotTheTable, TableStart, Wanted, find_start
from ..limits import COLUMNS, ROW_BYTES, LimitError, too_long
from .collector import Collector, Row
from .content import Content

DELIMITERS = "\t;|, "  # of two that fit equally, the first
COMMENT = re.compile(r"\s*(?:#|%|//)")
LINE = re.compile(rb"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")  # with its ending, if it has one
PLAIN_NUMBER = re.compile(r"-?(?:0|[1-9]\d*)(?:\.\d+)?")
DELIMITER_NAMES = {"tab": "\t", r"\t": "\t", "space": " "}  # for those that are awkward to type
TOP_LINES = 5 * HEAD  # lines from which the layout is worked out; a row may take several
ZEEK_HEADER_LINES = 20  # Zeek's #fields line is among this many
EVEN_SHARE = 0.8  # rows are even if this share of them has one width
PROSE_SHARE = 0.6  # lines are prose if no count of words has this share of them


@dataclass(frozen=True)
class Dialect:
    """How a line divides into cells."""

    delimiter: str  # a space stands for any run of white space
    zeek: bool = False  # no quoting, and its own lines begin with #


class _Layout(NamedTuple):
    """What the first lines show of a file."""

    dialect: Dialect
    head: list[Row]  # the first rows
    start: TableStart  # where the table begins among them
    lines_above: int  # lines before the first row of data


def recognises(content: Content) -> bool:
    """Any file may be tried as delimited text. Reading it says why, if it is not."""
    return True


def read(content: Content, wanted: Wanted, notes: Notes) -> Iterator[pd.DataFrame]:
    """The wanted columns, a block of lines at a time. Each part has the delimiter in its `attrs`."""
    csv.field_size_limit(ROW_BYTES)
    lines = _Lines(content.blocks(), content.name)
    dialect, collector = _read_top(lines, wanted, notes)
    while block := lines.block():
        for part in _read_block(block, lines, dialect, collector):
            part.attrs["delimiter"] = dialect.delimiter
            yield part
    collector.finish()


def _read_block(block: bytes, lines: "_Lines", dialect: Dialect, collector: Collector) -> Iterable[pd.DataFrame]:
    """One block's rows: through Arrow if it is plain, else one at a time."""
    table = _plain_table(block, dialect, collector)
    if table is None:
        rows = _without_comments(lines.rows(block, dialect), dialect, collector)
        return collector.collect(rows)
    first = lines.number
    lines.number += len(table)
    return [table.set_axis(np.arange(first, lines.number))]


class _Lines:
    """Hands out whole lines, a block at a time, and counts them."""

    def __init__(self, blocks: Iterator[bytes], name: str) -> None:
        self.blocks = blocks
        self.name = name
        self.rest = b""  # the start of a line whose end has not been read
        self.number = 1  # of the next line

    def block(self) -> bytes:
        """The next block of whole lines. It is empty at the end of the file."""
        for more in self.blocks:
            data = self.rest + more
            end = data.rfind(b"\n") + 1
            if not end:  # a return that comes last may be the first half of \r\n
                end = data.rfind(b"\r", 0, -1) + 1
            if not end and len(data) > ROW_BYTES:
                raise too_long(self.name, self.number, "a length", ROW_BYTES)
            self.rest = data[end:]
            if end:
                return data[:end]
        last_line = self.rest
        self.rest = b""
        return last_line

    def first_filled_block(self) -> bytes:
        """The next block that is not all blank."""
        block = self.block()
        while block and not block.strip():
            self.number += block.count(b"\n")
            block = self.block()
        return block

    def put_back(self, unread: bytes) -> None:
        """Return the end of the last block, to be handed out again."""
        self.blocks = chain([unread + self.rest], self.blocks)
        self.rest = b""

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
    lines = (line.replace('"', "") if line.startswith(("# ", "% ")) and line.count('"') % 2 else line for line in lines)
    reader = csv.reader(lines, delimiter=dialect.delimiter, skipinitialspace=True, strict=True)
    used = 0
    try:
        for cells in reader:
            used = reader.line_num
            yield used, cells
    except csv.Error as error:
        raise InputError(f"Row {first + used} of {name} has a stray or unclosed quote ({error}). Correct it.") from None


def _read_top(lines: _Lines, wanted: Wanted, notes: Notes) -> tuple[Dialect, Collector]:
    """Work out the dialect and the header, and leave `lines` at the first row of data."""
    block = lines.first_filled_block()
    top = [line[0] for line in islice(LINE.finditer(block), TOP_LINES)]
    text = [line.decode() for line in top]
    if "\0" in "".join(text[:5]):
        raise NotTheTable(f"{lines.name} is not text, nor a kind of table that we know. Export it as CSV.")
    delimiter = _given_delimiter(wanted)
    layout = _zeek_layout(text) or _detected_layout(text, delimiter, wanted, lines.name, notes)
    if layout.head:
        _, first_cells = layout.head[layout.start.row]
        if len(first_cells) > COLUMNS:
            raise LimitError(f"{lines.name} has over {COLUMNS:,} columns, which is the limit. Check its line endings.")
    collector = Collector(lines.name, layout.head, layout.start, wanted, notes)
    bytes_above = sum(map(len, top[: layout.lines_above]))
    lines.put_back(block[bytes_above:])
    lines.number += layout.lines_above
    return layout.dialect, collector


def _given_delimiter(wanted: Wanted) -> str | None:
    """The character that the user named as the delimiter, if any."""
    if wanted.delimiter is None:
        return None
    delimiter = DELIMITER_NAMES.get(wanted.delimiter, wanted.delimiter)
    if len(delimiter) != 1:
        raise InputError(f"delimiter must be one character, 'tab' or 'space'; got {delimiter!r}.")
    return delimiter


def _zeek_layout(text: list[str]) -> _Layout | None:
    """The layout that a Zeek log declares in its #separator and #fields lines. None for any other file."""
    for number, line in enumerate(text[:ZEEK_HEADER_LINES], 1):
        if re.match(r"#fields\W", line):
            declared = re.match(r"#separator (\S+)", text[0])
            delimiter = codecs.decode(declared[1], "unicode_escape") if declared else line[len("#fields")]
            header = line.rstrip("\r\n").split(delimiter)[1:]
            start = TableStart(Merit(names=1, width=0), row=0, headed=True)
            return _Layout(Dialect(delimiter, zeek=True), [(number, header)], start, number)
    return None


def _detected_layout(text: list[str], delimiter: str | None, wanted: Wanted, name: str, notes: Notes) -> _Layout:
    """The layout under the delimiter that was given, or declared in Excel's sep= line, or else that fits best."""
    first_line = text[0] if text else ""
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t]*\s*', first_line, re.IGNORECASE)
    candidates = DELIMITERS
    if declared:
        text = ["\n", *text[1:]]
        candidates = declared[1]
    heads = {mark: _head(text, Dialect(mark), wanted) for mark in delimiter or candidates}
    dialect = Dialect(max(heads, key=lambda mark: _fit(mark, *heads[mark])))
    if dialect.delimiter == "\t" and " " in heads and _spaces_divide_too(heads["\t"][0], heads[" "][0], wanted):
        dialect = Dialect(" ")
    head, start = heads[dialect.delimiter]
    if not head:
        list(_parsed(iter(text), dialect, name, 1))  # a broken quote is a better reason than being empty
    if dialect.delimiter == " " and not start.merit.names and _is_prose(head):
        raise NotTheTable(f"{name} is not a table: no comma, semicolon, tab, bar or space divides its rows evenly.")
    lines_above = _lines_above_data(head, start)
    comments = sum(bool(COMMENT.match(line)) for line in text[: lines_above - start.headed])
    if comments:
        notes.say(f"Skipped {plural(comments, 'comment line')} at the top of {name}.")
    return _Layout(dialect, head, start, lines_above)


def _lines_above_data(head: list[Row], start: TableStart) -> int:
    """How many lines come before the first row of data. A header's cells may hold line breaks."""
    if not head:
        return 0
    number, cells = head[start.row]
    if not start.headed:
        return number - 1
    return number + "".join(cells).count("\n")


def _head(text: list[str], dialect: Dialect, wanted: Wanted) -> tuple[list[Row], TableStart]:
    """The first rows in one dialect. Comments at the top are left out, unless the last of them names the columns."""
    uncommented = (place for place, line in enumerate(text) if line.strip() and not COMMENT.match(line))
    leading = next(uncommented, len(text))  # how many comments and blank lines come first
    rows: list[Row] = []
    with suppress(InputError):  # a wrong delimiter may break the quoting
        number = leading + 1
        for used, cells in islice(_parsed(iter(text[leading:]), dialect, "", 1), HEAD):
            rows.append((number, cells))
            number = leading + used + 1
    start = _start_of(rows, wanted)
    if start.headed or not leading or not rows:
        return rows, start

    # The last comment may be a header.
    width = len(rows[start.row][1])
    last_comment = re.sub(r"^\s*[#%/]+\s*", "", text[leading - 1])
    header = _cells_of(last_comment, dialect)
    if len(header) == width:
        headed_rows = [(leading, header), *rows]
        headed_start = _start_of(headed_rows, wanted)
        if headed_start.headed and headed_start.merit.names:
            return headed_rows, headed_start

    # Or the comments may be data after all, such as hashtags.
    for number in range(leading, 0, -1):
        cells = _cells_of(text[number - 1], dialect)
        if _is_comment(cells, width) or len(cells) != width:
            break
        rows.insert(0, (number, cells))
    return rows, _start_of(rows, wanted)


def _start_of(rows: list[Row], wanted: Wanted) -> TableStart:
    return find_start([cells for _, cells in rows], wanted)


def _cells_of(line: str, dialect: Dialect) -> list[str]:
    """One line's cells, or none if its quoting is broken."""
    try:
        _, cells = next(_parsed(iter([line]), dialect, "", 1))
    except InputError:
        return []
    return cells


def _fit(mark: str, head: list[Row], start: TableStart) -> tuple[int, bool, bool, int]:
    """How well a delimiter suits the first rows, as a key to sort by.

    Most wanted names first; then rows of one width; then any mark before a space; then most columns.
    """
    widths = Counter(len(cells) for _, cells in head[start.row :] if cells)
    width, count = widths.most_common(1)[0] if widths else (0, 0)
    even = width > 1 and count >= EVEN_SHARE * widths.total()
    divided_by_mark = mark != " " and width > 1
    return start.merit.names, even, divided_by_mark, width


def _spaces_divide_too(by_tabs: list[Row], by_blanks: list[Row], wanted: Wanted) -> bool:
    """Whether an edge list has tabs between some of its columns, and spaces between others.

    Its rows are even only at both; or it has too few columns at tabs alone; or it is all numbers, and its first two
    cells are too unlike to be two ids, as '555 0100' and '555 0101' would be.
    """
    tabbed = [cells for _, cells in by_tabs if cells]
    spaced = [cells for _, cells in by_blanks if cells]
    width = len(spaced[0]) if spaced else 0
    if not tabbed or any(len(cells) != width for cells in spaced) or all(len(cells) >= width for cells in tabbed):
        return False
    if any(name.isdigit() and max(map(len, tabbed)) < int(name) <= width for name in wanted.columns or ()):
        return True
    all_numbers = all(PLAIN_NUMBER.fullmatch(cell) for cells in spaced for cell in cells)
    unlike = all(len({len(cell.split()) for cell in cells[:2]}) > 1 for cells in tabbed)
    return all_numbers and (unlike or len(set(map(len, tabbed))) > 1)


def _is_prose(head: list[Row]) -> bool:
    """Whether lines divided at spaces are sentences: uneven in length, or one line of words with no digit."""
    widths = Counter(len(cells) for _, cells in head if cells)
    if not widths:
        return False
    width, count = widths.most_common(1)[0]
    if count < PROSE_SHARE * widths.total():
        return True
    first_line = "".join(head[0][1])
    return widths.total() == 1 and width > 2 and not re.search(r"\d", first_line)


def _is_comment(cells: list[str], width: int) -> bool:
    """Whether a row is a comment.

    A row that begins with # and has the table's width is data, such as a hashtag, unless the # stands alone.
    """
    if not cells or not COMMENT.match(cells[0]):
        return False
    return len(cells) != width or bool(re.match(r"\s*[#%/]+( |$)", cells[0]))


def _without_comments(rows: Iterable[Row], dialect: Dialect, collector: Collector) -> Iterator[Row]:
    """The rows that are data. Comments are counted, and a Zeek log may name its fields anew."""
    for number, cells in rows:
        if dialect.zeek and cells[0] == "#fields":
            collector.use_header(cells[1:])
        elif dialect.zeek and cells[0].startswith("#"):
            continue
        elif _is_comment(cells, collector.width) and (len(cells) != collector.width or not collector.header):
            collector.skipped["comment line"] += 1
        else:
            yield number, cells


def _plain_table(block: bytes, dialect: Dialect, collector: Collector) -> pd.DataFrame | None:
    """The block's table as Arrow reads it, if each line is just a row of data."""
    if not _looks_plain(block, dialect):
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
    line_count = count_lines(block) + (not block.endswith(b"\n"))
    if not used or len(table) != line_count:
        return None
    columns = {name: pd.array(table[str(place)], TEXT) for name, place in collector.places.items()}
    frame = pd.DataFrame(columns, copy=False)
    if _has_blank_row_or_header(frame, table[0], collector.header):
        return None
    return frame


def _looks_plain(block: bytes, dialect: Dialect) -> bool:
    """Whether Arrow would divide the block as Python does: it has no comment, uneven spacing or stray quote."""
    mark = dialect.delimiter.encode()
    if len(mark) > 1:
        return False
    odd_starts = [b"#", b"%", b"//"]
    if mark == b" ":
        odd_starts.append(b" ")
    if any(_starts_a_line(start, block) for start in odd_starts):
        return False
    if mark == b" " and any(gap in block for gap in (b"\t", b"  ", b" \n", b" \r")):
        return False
    return dialect.zeek or b'"' not in block or _well_quoted(block, mark)


def _starts_a_line(start: bytes, block: bytes) -> bool:
    """Whether any line begins so. One byte is sought first, which is far quicker than seeking several."""
    return block.startswith(start) or (start[:1] in block and b"\n" + start in block)


def _has_blank_row_or_header(frame: pd.DataFrame, first_column: pa.ChunkedArray, header: list[str]) -> bool:
    """Whether a row is blank, or may repeat the header. Either shows first in the length of a cell."""
    lengths = pc.min_max(pc.binary_length(first_column)).as_py()
    if lengths["min"] == 0 and (frame == "").all(axis=1).any():
        return True
    headings = [name for name in header if name and lengths["min"] <= len(name.encode()) <= lengths["max"]]
    spellings = [spelled for name in headings for spelled in (name, name.lower(), name.upper(), name.title())]
    return bool(spellings) and bool(frame.iloc[:, 0].isin(spellings).any())


def _well_quoted(block: bytes, mark: bytes) -> bool:
    """Whether each quote opens a cell, closes one, or is doubled within one."""
    data = np.frombuffer(b"\n" + block + b"\n", np.uint8)
    quotes = np.flatnonzero(data == ord('"'))
    if len(quotes) % 2:
        return False
    may_touch_quote = np.zeros(256, bool)  # for each value of a byte
    may_touch_quote[list(b'\r\n"' + mark)] = True
    before_opening = data[quotes[::2] - 1]
    after_closing = data[quotes[1::2] + 1]
    return bool(may_touch_quote[before_opening].all() and may_touch_quote[after_closing].all())
