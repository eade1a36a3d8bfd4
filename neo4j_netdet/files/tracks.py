"""Tracks from a file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..model.cue import as_list
from ..model.errors import InputError
from ..model.notes import Notes
from ..model.rows import Reading
from ..model.tracks import IF_PRESENT, Tracks, roles
from . import cells
from .tables import read_table


def read_file(
    path: str | Path,
    source: str = "source",
    target: str = "target",
    time: str | Sequence[str] | None = IF_PRESENT,
    arrival: str | None = None,
    weight: str | None = None,
    *,
    duration: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    **reading: Any,
) -> Tracks:
    """Read CSV, TSV, Excel or Parquet, compressed or not, with the options of `Tracks.from_frame`. Ids are text."""
    notes, how, unnamed = Notes(), Reading.of(**reading), time is IF_PRESENT
    wanted = [source, target, *filter(None, [arrival, duration, weight]), *as_list(None if unnamed else time)]
    table = read_table(
        path, wanted, notes, optional=["time"] * unnamed, encoding=encoding, delimiter=delimiter, sheet=sheet
    )
    if unnamed:
        time = "time" if "time" in table else None
        notes.say(
            "Took the times from the column 'time'."
            if time
            else "No time column was named, so the tracks have no times."
        )
    names = {"source": source, "target": target} | roles(time, arrival, duration, weight)
    columns = {role: table[name] for role, name in names.items()}
    for role, column in columns.items():
        if role in ("source", "target"):
            columns[role] = cells.ids(column)
        elif role in ("weight", "duration") or not (how.clock.time_format or "time_of_day" in names):
            columns[role] = cells.numbers(column, decimal, table.attrs.get("delimiter"))
    tracks = Tracks.from_columns(columns, names, how, notes, lambda position: f"row {table.index[position]}")
    if _like_serial_dates(tracks.time) and not how.clock.time_unit:
        raise InputError(
            f"Times such as {tracks.origin:g} in column {names['time']!r} could be spreadsheet dates or seconds. "
            "Say which: --time-unit excel or --time-unit s."
        )
    given = {
        "file": str(path),
        "source": source,
        "target": target,
        "time": time,
        "arrival": arrival,
        "weight": weight,
        "duration": duration,
    }
    given |= {"encoding": encoding, "delimiter": delimiter, "decimal": decimal, "sheet": sheet, **reading}
    if given.pop("last", None):
        given["since"] = how.since
    return replace(tracks, recipe={name: value for name, value in given.items() if value is not None})


def _like_serial_dates(times: np.ndarray) -> bool:
    """Whether plain numbers all fall where a spreadsheet keeps the days from 1990 to 2050."""
    return times.dtype.kind == "f" and bool(np.fmin.reduce(times) >= 32874 and np.fmax.reduce(times) <= 54789)
