"""Tracks from files."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeAlias, Unpack

import numpy as np
import pandas as pd

from ..model.cue import Cue
from ..model.errors import InputError, require, require_count, warn
from ..model.identity import Identity
from ..model.limits import check_size, most_tracks
from ..model.notes import Notes
from ..model.options import given, named_options, pick
from ..model.rows import Reading
from ..model.times import Place, as_text_column
from ..model.tracks import IF_PRESENT, TableOptions, Tracks, roles
from ..model.values import TEXT, Key, Record, as_list
from ..model.window import TimeRules
from . import cells, statements
from .ends import find_ends, key_of
from .headers import Wanted
from .tables import Table, read_tables

Name: TypeAlias = str | int  # of a column, or its position from 1
Names: TypeAlias = Name | Sequence[Name]
SIGNS = {"$": "USD", "€": "EUR", "£": "GBP"}
TOO_MANY = "Read fewer files, or narrow them with a time window (since, until or last)"


class FileOptions(TableOptions, total=False):
    duration: Name | None
    encoding: str | None
    delimiter: str | None
    decimal: str | None
    sheet: str | None
    header: bool | None
    split: str | None
    owner: str | None
    direction: Name | None
    outgoing: str | Sequence[str] | None
    max_tracks: int | None


@named_options
def read_file(
    path: str | Path | Sequence[str | Path],
    source: Names = "source",
    target: Names = "target",
    time: Names | None = IF_PRESENT,
    arrival: Name | None = None,
    weight: Name | None = None,
    **options: Unpack[FileOptions],
) -> Tracks:
    """Read files, patterns, folders or archives, with the options of `Tracks.from_frame`. Ids are text.

    A column is given by its name or by its position from 1. Several for `source` or `target` make one key,
    joined by "/". docs/data.md lists the formats, and explains the options for statements and lists of recipients.
    """
    columns = {"source": source, "target": target, "time": time, "arrival": arrival, "weight": weight}
    files = [str(one) for one in as_list(path)]
    return pick(FileSource, options, file=files, times=pick(TimeRules, options), **columns).read()


@dataclass(frozen=True)
class FileSource:
    """Which files to read, and how."""

    file: Sequence[str]
    source: Names = "source"
    target: Names = "target"
    time: Names | None = IF_PRESENT
    arrival: Name | None = None
    weight: Name | None = None
    duration: Name | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    header: bool | None = None
    ids: str | None = None
    region: str | None = None
    split: str | None = None
    owner: str | None = None
    direction: Name | None = None
    outgoing: str | Sequence[str] | None = None
    max_tracks: int | None = None
    times: TimeRules = field(default_factory=TimeRules)
    exclude: Sequence[Key] = ()
    hops: int | None = None

    def __post_init__(self) -> None:
        require(self.file, "file", "at least one name", self.file)
        require_count("max_tracks", self.max_tracks)
        require(self.split != "", "split", "a separator such as ';', or 'none'", self.split)
        require(self.owner is None or self.source == "source", "source", "left out when owner is given", self.source)
        told = self.owner is None or self.direction is not None or self.weight is not None
        require(told, "direction", "given with owner, unless the weight's sign tells it", None)
        require(self.direction is not None or not self.outgoing, "outgoing", "given with direction", self.outgoing)
        require(
            self.owner or _names(self.source) != _names(self.target),
            "target",
            "another column than source",
            self.target,
        )
        _ = self.identity

    @property
    def identity(self) -> Identity:
        return pick(Identity, vars(self), compound=max(len(as_list(self.source)), len(as_list(self.target))) > 1)

    def read(self, cues: Sequence[Cue] = ()) -> Tracks:
        notes, reading = Notes(), self.times.now()
        # Rows that a window or hops will drop count only against the memory.
        narrowed = reading.since is not None or reading.until is not None or self.hops is not None
        most = max(most_tracks(self.max_tracks), most_tracks()) if narrowed else self.max_tracks
        tables = read_tables(
            self.file, self._wanted(), notes, lambda rows: check_size(rows, most, TOO_MANY, "at least")
        )
        time = self._time(tables, notes)
        names = roles(
            time, *(None if name is None else str(name) for name in (self.arrival, self.duration, self.weight))
        )
        tracks = self._tracks(tables, names, reading, most, notes)
        if _like_serial_dates(tracks.time) and not reading.clock.time_unit:
            raise InputError(
                f"Times such as {tracks.origin:g} in column {names['time']!r} could be spreadsheet dates or seconds. "
                "Say which: --time-unit excel or --time-unit s."
            )
        tracks = replace(tracks, recipe=self._recipe(time, reading)).narrowed(self.exclude, self.hops, cues)
        check_size(len(tracks), self.max_tracks, TOO_MANY, "about")
        return tracks

    def _wanted(self) -> Wanted:
        time, optional = ([], IF_PRESENT) if self.time is IF_PRESENT else (self.time, ())
        named = (
            None if self.owner else self.source,
            self.target,
            self.arrival,
            self.duration,
            self.weight,
            time,
            self.direction,
        )
        return pick(Wanted, vars(self), columns=[name for names in named for name in _names(names)], optional=optional)

    def _time(self, tables: list[Table], notes: Notes) -> list[str]:
        if self.time is not IF_PRESENT:
            return _names(self.time)
        lacking = [table.name for table in tables if "time" not in table.frame]
        if 0 < len(lacking) < len(tables):
            raise InputError(f"{lacking[0]} has no column 'time', as other files do. Give the files the same columns.")
        notes.say(
            "No time column was named, so the tracks have no times."
            if lacking
            else "Took the times from the column 'time'."
        )
        return [] if lacking else ["time"]

    def _tracks(
        self, tables: list[Table], names: dict[str, str], reading: Reading, most: int | None, notes: Notes
    ) -> Tracks:
        place = _places(tables)
        source, target = (self._keys(tables, end) for end in (None if self.owner else self.source, self.target))
        # Two cores: the ends on one, and the times and amounts on the other. Their notes are kept in a fixed order.
        with ThreadPoolExecutor(1) as pool:
            own = Notes()
            values = pool.submit(lambda: {role: self._values(tables, role, names, reading, own) for role in names})
            ids, one, other, row, spellings = find_ends(source, target, self.identity, self.split, most, place, notes)
        del source, target
        columns = values.result()
        notes.sentences |= own.sentences
        ways = self._ways(tables, columns.get("weight"), notes)
        tables.clear()
        if ways is not None:
            row, way = (np.arange(len(one)), ways) if row is None else (row, ways[row])
            notes.count("no_direction", (way == statements.UNSAID).sum())
            one, other = np.where(way == statements.IN, [other, one], [one, other])[:, way != statements.UNSAID]
            row = row[way != statements.UNSAID]
        if row is not None:
            columns = {role: column.iloc[row] for role, column in columns.items()}
        if "weight" in columns:
            notes.count("negative", 0 if ways is not None else (columns["weight"] < 0).sum())
            columns["weight"] = columns["weight"].abs() / (1 if row is None else np.bincount(row)[row])
        columns |= {"source": pd.Series(one), "target": pd.Series(other)}
        tracks = Tracks.from_columns(
            columns, names, reading, notes, place if row is None else lambda at: place(row[at])
        )
        return replace(tracks, ids=ids if len(ids) == len(tracks.ids) else ids[tracks.ids], spellings=spellings)

    def _keys(self, tables: list[Table], end: Names | None) -> pd.Series:
        if end is None:
            return pd.Series(self.owner, range(sum(len(table.frame) for table in tables)), TEXT)
        return _stacked([key_of([table.frame[name] for name in _names(end)], self.identity) for table in tables])

    def _values(
        self, tables: list[Table], role: str, names: dict[str, str], reading: Reading, notes: Notes
    ) -> pd.Series:
        """A column of times, durations or amounts from all the files. Each has its own way with decimals."""
        parts, currencies = [], set[str]()
        for table in tables:
            column = table.frame[names[role]]
            with _within(table, len(tables)):
                if role == "weight":
                    column, seen = cells.amounts(column, self.decimal, table.delimiter)
                    currencies |= seen
                elif role == "duration" or not (reading.clock.time_format or "time_of_day" in names):
                    column = cells.times(column, self.decimal, table.delimiter)
            parts.append(column)
        currencies -= {sign for sign, code in SIGNS.items() if code in currencies}
        if len(currencies) > 1:
            message = (
                f"The amounts are in mixed currencies ({', '.join(sorted(currencies))}), and were taken at face value. "
                "Convert them to one, or the amounts will mislead."
            )
            notes.say(message)
            warn(message)
        return _stacked(parts)

    def _ways(self, tables: list[Table], amounts: pd.Series | None, notes: Notes) -> np.ndarray | None:
        """For a statement, whether each row went out from its owner or came in."""
        if self.direction is None and self.owner is None:
            return None
        if amounts is not None and str(self.direction) in ("None", str(self.weight)):
            return statements.by_sign(amounts.to_numpy(), str(self.weight), notes)
        column = _stacked([table.frame[str(self.direction)] for table in tables])
        return statements.by_column(column, as_list(self.outgoing), notes)

    def _recipe(self, time: list[str], reading: Reading) -> Record:
        own = {"file": self.file, "source": self.source, "target": self.target} | given(
            replace(self, time=time or None)
        )
        own = {name: value for name, value in own.items() if name != "times" and not (name == "source" and self.owner)}
        for name in own.keys() & {"file", "source", "target", "time"}:
            own[name] = names[0] if len(names := _names(own[name])) == 1 else names
        return own | self.times.recipe(reading)


def _names(names: object) -> list[str]:
    return [str(name) for name in as_list(names)]


def _stacked(parts: list[pd.Series]) -> pd.Series:
    if len({part.dtype for part in parts}) > 1:
        parts = [as_text_column(part) for part in parts]
    return parts[0].reset_index(drop=True) if len(parts) == 1 else pd.concat(parts, ignore_index=True)


def _places(tables: list[Table]) -> Place:
    """Where a row of all the files together came from."""
    numbers, ends = [table.frame.index for table in tables], np.cumsum([len(table.frame) for table in tables])
    files = [f" of {table.name}" if len(tables) > 1 else "" for table in tables]

    def place(position: int) -> str:
        which = int(np.searchsorted(ends, position, "right"))
        return f"row {numbers[which][position - ends[which]]}{files[which]}"

    return place


@contextmanager
def _within(table: Table, count: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"In {table.name}: {error}") if count > 1 else error from None


def _like_serial_dates(times: np.ndarray) -> bool:
    """Whether plain numbers all fall where a spreadsheet keeps the days from 1990 to 2050."""
    return times.dtype.kind == "f" and bool(np.fmin.reduce(times) >= 32874 and np.fmax.reduce(times) <= 54789)
