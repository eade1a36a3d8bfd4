"""Tracks from a file."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Unpack

import numpy as np

from ..model.cue import Cue
from ..model.errors import InputError
from ..model.notes import Notes
from ..model.options import given, named_options, pick
from ..model.tracks import IF_PRESENT, Tracks, roles
from ..model.values import Key, as_list
from ..model.window import TimeOptions, TimeRules
from . import cells
from .tables import read_table


class FileOptions(TimeOptions, total=False):
    duration: str | None
    encoding: str | None
    delimiter: str | None
    decimal: str | None
    sheet: str | None


@named_options
def read_file(
    path: str | Path,
    source: str = "source",
    target: str = "target",
    time: str | Sequence[str] | None = IF_PRESENT,
    arrival: str | None = None,
    weight: str | None = None,
    **options: Unpack[FileOptions],
) -> Tracks:
    """Read CSV, TSV, Excel or Parquet, compressed or not, with the options of `Tracks.from_frame`. Ids are text."""
    columns = {"source": source, "target": target, "time": time, "arrival": arrival, "weight": weight}
    return pick(FileSource, options, file=str(path), times=pick(TimeRules, options), **columns).read()


@dataclass(frozen=True)
class FileSource:
    """Which file to read, and how."""

    file: str
    source: str = "source"
    target: str = "target"
    time: str | Sequence[str] | None = IF_PRESENT
    arrival: str | None = None
    weight: str | None = None
    duration: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    times: TimeRules = field(default_factory=TimeRules)
    exclude: Sequence[Key] = ()
    hops: int | None = None

    def read(self, cues: Sequence[Cue] = ()) -> Tracks:
        notes, reading, time = Notes(), self.times.now(), self.time
        named, optional = ([], IF_PRESENT) if time is IF_PRESENT else (as_list(time), ())
        wanted = [self.source, self.target, *filter(None, [self.arrival, self.duration, self.weight]), *named]
        layout = {"encoding": self.encoding, "delimiter": self.delimiter, "sheet": self.sheet}
        table = read_table(self.file, wanted, notes, optional=optional, **layout)
        if time is IF_PRESENT and "time" in table:
            time = "time"
            notes.say("Took the times from the column 'time'.")
        elif time is IF_PRESENT:
            time = None
            notes.say("No time column was named, so the tracks have no times.")
        names = {"source": self.source, "target": self.target} | roles(time, self.arrival, self.duration, self.weight)
        columns = {role: table[name] for role, name in names.items()}
        for role, column in columns.items():
            if role in ("source", "target"):
                columns[role] = cells.ids(column)
            elif role in ("weight", "duration") or not (reading.clock.time_format or "time_of_day" in names):
                columns[role] = cells.numbers(column, self.decimal, table.attrs.get("delimiter"))
        tracks = Tracks.from_columns(columns, names, reading, notes, lambda position: f"row {table.index[position]}")
        if _like_serial_dates(tracks.time) and not reading.clock.time_unit:
            raise InputError(
                f"Times such as {tracks.origin:g} in column {names['time']!r} could be spreadsheet dates or seconds. "
                "Say which: --time-unit excel or --time-unit s."
            )
        recipe = {"file": self.file, "source": self.source, "target": self.target} | given(replace(self, time=time))
        del recipe["times"]
        return replace(tracks, recipe=recipe | self.times.recipe(reading)).narrowed(self.exclude, self.hops, cues)


def _like_serial_dates(times: np.ndarray) -> bool:
    """Whether plain numbers all fall where a spreadsheet keeps the days from 1990 to 2050."""
    return times.dtype.kind == "f" and bool(np.fmin.reduce(times) >= 32874 and np.fmax.reduce(times) <= 54789)
