"""Read tables as people and programs save them, from one file or many."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..model.errors import InputError
from ..model.notes import Notes, plural
from .finding import UnpackedFile, open_all
from .formats import read_parts
from .headers import NotTheTable, Wanted
from .limits import CELL_BYTES, too_long

GLANCED_ROWS = 20_000  # of one file
GLANCED_IN_ALL = 200_000
NAMES_LISTED = 8  # files, at most, in one note
# The names of files that lie beside tables in a folder or an archive, and are not worth trying.
PAPERWORK = re.compile(
    r"(?:^|/)(?:read_?me|licen[cs]e|notice|change_?log|_success)[^/]*$|\.(?:md|pdf|docx?|html?|png|jpe?g|py|sh|toml|crc)$",
    re.IGNORECASE,
)


class Table(NamedTuple):
    """One file's wanted columns, indexed by row number. Cells are text, except from Parquet."""

    name: str
    frame: pd.DataFrame
    delimiter: str | None
    glance: pd.DataFrame | None = None  # its first rows, with all their columns
    from_bank: bool = False  # whether it is in a bank's own format, which `formats/entries.py` describes


def read_table(path: str | Path, wanted: Wanted, notes: Notes) -> pd.DataFrame:
    """The rows of one file, pattern or folder as one frame. For a small table, such as one of cases."""
    return pd.concat(table.frame for table in read_tables([path], wanted, notes))


def read_tables(
    paths: Sequence[str | Path],
    wanted: Wanted,
    notes: Notes,
    enough: Callable[[int], object] = lambda rows: False,
    glance: bool = False,
) -> list[Table]:
    """A table for each file that has the wanted columns. A file that was not chosen by name may be passed over.

    `enough` is told how many rows have been read so far. It may stop the reading, by an error or a true answer.
    With `glance`, the first rows are read once more, with all their columns.
    """
    tables = []
    passed_over: dict[str, InputError | None] = {}  # with the reason, unless the file is paperwork
    rows = 0
    stop = False
    glances = _Glances(wanted)
    for file in open_all(paths, notes, glances.take if glance else None):
        if not file.chosen and PAPERWORK.search(file.name):
            passed_over[file.name] = None
            continue
        file_notes = Notes()  # dropped if the file turns out to be some other table
        parts = []
        try:
            for part in read_parts(file, wanted, file_notes):
                _check_cell_sizes(part, file.name)
                parts.append(part)
                rows += len(part)
                stop = bool(enough(rows))
                if stop:
                    break
        except NotTheTable as error:
            if file.chosen or parts:
                raise
            passed_over[file.name] = error
            continue
        notes.sentences |= file_notes.sentences
        if parts:
            frame = pd.concat(parts)
            from_bank = bool(parts[0].attrs.get("bank"))
            first_rows = frame[:GLANCED_ROWS] if from_bank else glances.by_file.pop(file.name, None)
            tables.append(Table(file.name, frame, parts[0].attrs.get("delimiter"), first_rows, from_bank))
        else:
            passed_over[file.name] = InputError(
                f"{file.name} has a header but no rows, or no booked entries. Check the export."
            )
        if stop:
            break
    if not tables:
        reasons = [reason for reason in passed_over.values() if reason]
        raise reasons[0] if reasons else InputError(f"There is no table in {paths[0]}. Check the export.")
    _note_files([table.name for table in tables], list(passed_over), rows, notes)
    return tables


class _Glances:
    """The first rows of each file, until there are enough. Whatever is wrong with a file is left to the real read."""

    def __init__(self, wanted: Wanted) -> None:
        self.wanted = replace(wanted, others=True)
        self.by_file: dict[str, pd.DataFrame] = {}
        self.rows = 0

    def take(self, files: Iterator[UnpackedFile]) -> None:
        with suppress(InputError):
            for file in files:
                if self.rows >= GLANCED_IN_ALL:
                    return
                with suppress(InputError):
                    self._take(file)

    def _take(self, file: UnpackedFile) -> None:
        part = next((part for part in read_parts(file, self.wanted, Notes()) if len(part)), None)
        if part is not None:
            self.by_file[file.name] = part[:GLANCED_ROWS]
            self.rows += len(self.by_file[file.name])


@contextmanager
def within(table: Table, count: int) -> Iterator[None]:
    """A context in which an error names its file, if there are several."""
    try:
        yield
    except InputError as error:
        if count > 1:
            raise InputError(f"In {table.name}: {error}") from None
        raise error from None


def _note_files(read: list[str], passed_over: list[str], rows: int, notes: Notes) -> None:
    """Say which files were read, if several were, and which were not."""
    if len(read) > 1:
        notes.say(f"Read {plural(rows, 'row')} from {len(read):,} files: {listed(read)}.")
    if passed_over:
        files = plural(len(passed_over), "file")
        notes.say(f"Passed over {files} with no rows of these columns: {listed(passed_over)}.")


def _check_cell_sizes(part: pd.DataFrame, name: str) -> None:
    """Refuse a cell of text that is over the limit."""
    for _, column in part.items():
        if not isinstance(column.dtype, pd.StringDtype):
            continue
        lengths = pc.binary_length(pa.array(column.array))
        longest = pc.max(lengths).as_py() or 0
        if longest > CELL_BYTES:
            position = np.nanargmax(lengths.to_numpy(zero_copy_only=False))
            raise too_long(name, part.index[position], "a cell", CELL_BYTES)


def listed(names: list[str]) -> str:
    """The first few names, and a count of the rest."""
    first_few = ", ".join(names[:NAMES_LISTED])
    rest = len(names) - NAMES_LISTED
    return f"{first_few} and {rest:,} more" if rest > 0 else first_few
