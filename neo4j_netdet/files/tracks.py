"""Tracks from a file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..model.notes import Notes
from ..model.rows import Reading
from ..model.tracks import Tracks, roles
from . import cells
from .tables import read_table


def read_file(
    path: str | Path,
    source: str = "source",
    target: str = "target",
    time: str | Sequence[str] | None = None,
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
    names, notes, how = (
        {"source": source, "target": target} | roles(time, arrival, duration, weight),
        Notes(),
        Reading.of(**reading),
    )
    table = read_table(path, list(names.values()), notes, encoding=encoding, delimiter=delimiter, sheet=sheet)
    columns = {role: table[name] for role, name in names.items()}
    for role, column in columns.items():
        if role in ("source", "target"):
            columns[role] = cells.ids(column)
        elif role in ("weight", "duration") or not (how.clock.time_format or "time_of_day" in names):
            columns[role] = cells.numbers(column, decimal, table.attrs.get("delimiter"))
    tracks = Tracks.from_columns(columns, names, how, notes, lambda position: f"row {table.index[position]}")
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
