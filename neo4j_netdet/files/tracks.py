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
from ..model.limits import ReadLimit, has_window, window_remedy
from ..model.notes import Notes
from ..model.options import given, named_options, pick
from ..model.rows import Reading
from ..model.times import Place, as_text_column
from ..model.tracks import IF_PRESENT, TableOptions, Tracks, roles
from ..model.values import TEXT, Key, Record, as_list
from ..model.window import TimeRules
from . import cells, statements
from .ends import Ends, find_ends, key_of
from .headers import Wanted
from .tables import Table, read_tables

Name: TypeAlias = str | int  # of a column, or its position from 1
Names: TypeAlias = Name | Sequence[Name]
SIGNS = {"$": "USD", "€": "EUR", "£": "GBP"}  # a sign beside its own code is no second currency
SERIAL_DATES = (32874, 54789)  # a spreadsheet's numbers for the days from 1990 to 2050
FEWER_FILES = "read fewer or smaller files"


class FileOptions(TableOptions, total=False):
    """The keywords of `read_file`, beyond those that any table takes."""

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
        has_direction = self.owner is None or self.direction is not None or self.weight is not None
        require(has_direction, "direction", "given with owner, unless the weight's sign tells it", None)
        require(self.direction is not None or not self.outgoing, "outgoing", "given with direction", self.outgoing)
        two_ends = self.owner or _names(self.source) != _names(self.target)
        require(two_ends, "target", "another column than source", self.target)
        _ = self.identity  # which checks ids and region

    @property
    def identity(self) -> Identity:
        """The rule by which spellings are joined into nodes."""
        compound = len(as_list(self.source)) > 1 or len(as_list(self.target)) > 1
        return pick(Identity, vars(self), compound=compound)

    def read(self, cues: Sequence[Cue] = ()) -> Tracks:
        """The tracks in the files. `hops` are counted from the cues."""
        notes = Notes()
        reading = self.times.now()
        limit = self._limit(reading)
        narrowed = has_window(reading) or self.hops is not None or bool(self.exclude)
        # Rows that may yet be dropped count only against the memory, and no narrowing helps against that.
        only_memory = narrowed or limit.tracks == limit.rows
        check = limit.check_rows if only_memory else limit.check_tracks
        most = limit.rows if only_memory else limit.tracks
        tables = read_tables(self.file, self._wanted(), notes, lambda rows: check(rows, "at least"))
        time = self._time(tables, notes)
        names = roles(time, _name(self.arrival), _name(self.duration), _name(self.weight))
        tracks = self._tracks(tables, names, reading, most, notes)
        if _like_serial_dates(tracks.time) and not reading.clock.time_unit:
            raise InputError(
                f"Times such as {tracks.origin:g} in column {names['time']!r} could be spreadsheet dates or seconds. "
                "Say which: --time-unit excel or --time-unit s."
            )
        tracks = replace(tracks, recipe=self._recipe(time, reading))
        tracks = tracks.narrowed(self.exclude, self.hops, cues)
        limit.check_tracks(len(tracks), "about")
        return tracks

    def _limit(self, reading: Reading) -> ReadLimit:
        """The limits on this read, with the remedies that are left."""
        fewer_tracks = [FEWER_FILES, window_remedy(reading)]
        if self.hops is not None and self.hops > 1:
            fewer_tracks.append("lower hops")
        return ReadLimit(self.max_tracks, fewer_tracks, [FEWER_FILES])

    def _wanted(self) -> Wanted:
        """The columns to read, and the layout that was given."""
        source = None if self.owner else self.source
        time = None if self.time is IF_PRESENT else self.time
        optional = IF_PRESENT if self.time is IF_PRESENT else ()
        settings = (source, self.target, self.arrival, self.duration, self.weight, time, self.direction)
        columns = [name for setting in settings for name in _names(setting)]
        return pick(Wanted, vars(self), columns=columns, optional=optional)

    def _time(self, tables: list[Table], notes: Notes) -> list[str]:
        """The columns that hold the time: those named, or else 'time' if every file has it."""
        if self.time is not IF_PRESENT:
            return _names(self.time)
        lacking = [table.name for table in tables if "time" not in table.frame]
        if 0 < len(lacking) < len(tables):
            raise InputError(f"{lacking[0]} has no column 'time', as other files do. Give the files the same columns.")
        if lacking:
            notes.say("No time column was named, so the tracks have no times.")
            return []
        notes.say("Took the times from the column 'time'.")
        return ["time"]

    def _tracks(
        self, tables: list[Table], names: dict[str, str], reading: Reading, most: int | None, notes: Notes
    ) -> Tracks:
        """The tracks in the tables. It empties `tables`, so that their memory is free before the tracks are built."""
        place_of_row = _places(tables)
        ends, columns = self._ends_and_values(tables, names, reading, most, place_of_row, notes)
        ways = self._ways(tables, columns.get("weight"), notes)
        tables.clear()
        if ways is not None:
            ends = _directed(ends, ways, notes)
        row = ends.row
        if row is not None:
            columns = {role: column.iloc[row] for role, column in columns.items()}
        if "weight" in columns:
            if ways is None:
                notes.count("negative", (columns["weight"] < 0).sum())
            tracks_in_row = 1 if row is None else np.bincount(row)[row]
            columns["weight"] = columns["weight"].abs() / tracks_in_row
        columns["source"] = pd.Series(ends.source)
        columns["target"] = pd.Series(ends.target)

        def place_of_track(track: int) -> str:
            return place_of_row(track if row is None else row[track])

        tracks = Tracks.from_columns(columns, names, reading, notes, place_of_track)
        # So far a node's id is its position in `ends.ids`, and some nodes may have lost all their tracks.
        ids = ends.ids if len(ends.ids) == len(tracks.ids) else ends.ids[tracks.ids]
        return replace(tracks, ids=ids, spellings=ends.spellings)

    def _ends_and_values(
        self, tables: list[Table], names: dict[str, str], reading: Reading, most: int | None, place: Place, notes: Notes
    ) -> tuple[Ends, dict[str, pd.Series]]:
        """The ends, found on one core, and the times and amounts, read on another. Notes keep a fixed order."""
        source = self._keys(tables, None if self.owner else self.source)
        target = self._keys(tables, self.target)
        value_notes = Notes()

        def read_values() -> dict[str, pd.Series]:
            return {role: self._values(tables, role, names, reading, value_notes) for role in names}

        with ThreadPoolExecutor(1) as pool:
            values = pool.submit(read_values)
            ends = find_ends(source, target, self.identity, self.split, most, place, notes)
        columns = values.result()
        notes.sentences |= value_notes.sentences
        return ends, columns

    def _keys(self, tables: list[Table], end: Names | None) -> pd.Series:
        """The cells that name one end, from all the files. With no `end`, it is the owner on every row."""
        if end is None:
            rows = sum(len(table.frame) for table in tables)
            return pd.Series(self.owner, range(rows), TEXT)
        keys = []
        for table in tables:
            columns = [table.frame[name] for name in _names(end)]
            keys.append(key_of(columns, self.identity))
        return _stacked(keys)

    def _values(
        self, tables: list[Table], role: str, names: dict[str, str], reading: Reading, notes: Notes
    ) -> pd.Series:
        """A column of times, durations or amounts from all the files. Each has its own way with decimals."""
        times_stay_text = reading.clock.time_format or "time_of_day" in names
        parts = []
        currencies: set[str] = set()
        for table in tables:
            column = table.frame[names[role]]
            with _within(table, len(tables)):
                if role == "weight":
                    column, file_currencies = cells.amounts(column, self.decimal, table.delimiter)
                    currencies |= file_currencies
                elif role == "duration" or not times_stay_text:
                    column = cells.times(column, self.decimal, table.delimiter)
            parts.append(column)
        _warn_if_mixed(currencies, notes)
        return _stacked(parts)

    def _ways(self, tables: list[Table], amounts: pd.Series | None, notes: Notes) -> np.ndarray | None:
        """For a statement, whether each row went out from its owner or came in."""
        if self.direction is None and self.owner is None:
            return None
        sign_tells = str(self.direction) in ("None", str(self.weight))  # no other column was named
        if amounts is not None and sign_tells:
            return statements.by_sign(amounts.to_numpy(), str(self.weight), notes)
        column = _stacked([table.frame[str(self.direction)] for table in tables])
        return statements.by_column(column, as_list(self.outgoing), notes)

    def _recipe(self, time: list[str], reading: Reading) -> Record:
        """The job options that read these tracks again."""
        options: Record = {"file": self.file, "source": self.source, "target": self.target}
        options |= given(replace(self, time=time or None))
        options.pop("times", None)
        if self.owner:
            del options["source"]
        for option in options.keys() & {"file", "source", "target", "time"}:
            names = _names(options[option])
            options[option] = names[0] if len(names) == 1 else names
        return options | self.times.recipe(reading)


def _directed(ends: Ends, ways: np.ndarray, notes: Notes) -> Ends:
    """A statement's tracks, with the incoming ones turned round and those of no direction left out."""
    row = np.arange(len(ends.source)) if ends.row is None else ends.row
    way = ways if ends.row is None else ways[row]
    directed = way != statements.UNSAID
    notes.count("no_direction", (~directed).sum())
    incoming = way == statements.IN
    source = np.where(incoming, ends.target, ends.source)
    target = np.where(incoming, ends.source, ends.target)
    return ends._replace(source=source[directed], target=target[directed], row=row[directed])


def _warn_if_mixed(currencies: set[str], notes: Notes) -> None:
    """Warn if the amounts are in more than one currency."""
    currencies = currencies - {sign for sign, code in SIGNS.items() if code in currencies}
    if len(currencies) > 1:
        message = (
            f"The amounts are in mixed currencies ({', '.join(sorted(currencies))}), and were taken at face value. "
            "Convert them to one, or the amounts will mislead."
        )
        notes.say(message)
        warn(message)


def _name(name: Name | None) -> str | None:
    return None if name is None else str(name)


def _names(names: object) -> list[str]:
    return [str(name) for name in as_list(names)]


def _stacked(parts: list[pd.Series]) -> pd.Series:
    """One column from those of several files. If their types differ, it is text."""
    if len({part.dtype for part in parts}) > 1:
        parts = [as_text_column(part) for part in parts]
    return parts[0].reset_index(drop=True) if len(parts) == 1 else pd.concat(parts, ignore_index=True)


def _places(tables: list[Table]) -> Place:
    """Where a row of all the files together came from."""
    row_numbers = [table.frame.index for table in tables]
    table_ends = np.cumsum([len(table.frame) for table in tables])
    files = [f" of {table.name}" if len(tables) > 1 else "" for table in tables]

    def place(position: int) -> str:
        which = int(np.searchsorted(table_ends, position, "right"))
        from_end = position - table_ends[which]  # negative
        return f"row {row_numbers[which][from_end]}{files[which]}"

    return place


@contextmanager
def _within(table: Table, count: int) -> Iterator[None]:
    """A context in which an error names its file, if there are several."""
    try:
        yield
    except InputError as error:
        if count > 1:
            raise InputError(f"In {table.name}: {error}") from None
        raise error from None


def _like_serial_dates(times: np.ndarray) -> bool:
    """Whether plain numbers all fall where a spreadsheet keeps the days from 1990 to 2050."""
    low, high = SERIAL_DATES
    return times.dtype.kind == "f" and bool(np.fmin.reduce(times) >= low and np.fmax.reduce(times) <= high)
