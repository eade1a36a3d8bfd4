"""Read tables as people and programs save them, from one file or many."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..model.errors import InputError
from ..model.notes import Notes, plural
from .finding import open_all
from .formats import read_parts
from .headers import NotTheTable, Wanted
from .limits import CELL_BYTES, too_long

PAPERWORK = re.compile(
    r"(?:^|/)(?:read_?me|licen[cs]e|notice|change_?log|_success)[^/]*$|\.(?:md|pdf|docx?|html?|png|jpe?g|py|sh|toml|crc)$",
    re.IGNORECASE,
)


class Table(NamedTuple):
    """One file's wanted columns, indexed by row number. Cells are text, except from Parquet."""

    name: str
    frame: pd.DataFrame
    delimiter: str | None


def read_table(path: str | Path, wanted: Wanted, notes: Notes) -> pd.DataFrame:
    """For a small table, such as one of cases."""
    return pd.concat(table.frame for table in read_tables([path], wanted, notes))


def read_tables(
    paths: Sequence[str | Path], wanted: Wanted, notes: Notes, enough: Callable[[int], object] = lambda rows: False
) -> list[Table]:
    """`enough` is told how many rows have been read so far. It may stop the reading, by an error or a true answer."""
    tables, passed_over, rows = [], dict[str, InputError | None](), 0
    for file in open_all(paths, notes):
        own, parts, stop = Notes(), [], False
        try:
            for part in [] if not file.chosen and PAPERWORK.search(file.name) else read_parts(file, wanted, own):
                parts.append(_checked(part, file.name))
                if stop := bool(enough(rows := rows + len(part))):
                    break
        except NotTheTable as error:
            if file.chosen or parts:
                raise
            passed_over[file.name] = error
            continue
        notes.sentences |= own.sentences
        if parts:
            tables.append(Table(file.name, pd.concat(parts), parts[0].attrs.get("delimiter")))
        elif file.chosen or not PAPERWORK.search(file.name):
            passed_over[file.name] = InputError(f"{file.name} has a header but no rows. Check the export.")
        else:
            passed_over[file.name] = None
        if stop:
            break
    if not tables:
        raise next(
            filter(None, passed_over.values()), InputError(f"There is no table in {paths[0]}. Check the export.")
        )
    if len(tables) > 1:
        notes.say(f"Read {plural(rows, 'row')} from {len(tables):,} files: {_some([table.name for table in tables])}.")
    if passed_over:
        notes.say(
            f"Passed over {plural(len(passed_over), 'file')} with no rows of these columns: {_some(list(passed_over))}."
        )
    return tables


def _checked(part: pd.DataFrame, name: str) -> pd.DataFrame:
    for _, column in part.items():
        if isinstance(column.dtype, pd.StringDtype):
            lengths = pc.binary_length(pa.array(column.array))
            if (pc.max(lengths).as_py() or 0) > CELL_BYTES:
                raise too_long(name, part.index[np.nanargmax(lengths.to_numpy(False))], "a cell", CELL_BYTES)
    return part


def _some(names: list[str]) -> str:
    return ", ".join(names[:8]) + (f" and {len(names) - 8:,} more" if len(names) > 8 else "")
