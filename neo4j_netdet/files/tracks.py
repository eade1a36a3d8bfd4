"""Tracks from files."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from ..model.conditions import meeting
from ..model.cue import Cue
from ..model.errors import InputError, require, require_count
from ..model.limits import ReadLimit, has_window, window_remedy
from ..model.notes import Notes
from ..model.options import given, named_options, pick
from ..model.rows import Reading
from ..model.tracks import IF_PRESENT, TableOptions, Tracks
from ..model.values import Key, Length, Record, as_list
from ..model.window import TimeRules
from . import cells
from .assembly import Assembly
from .headers import Wanted
from .layout import Layout, Name, Names, names_of
from .tables import Table, read_tables

SERIAL_DATES = (32874, 54789)  # a spreadsheet's numbers for the days from 1990 to 2050
FEWER_FILES = "read fewer or smaller files"
# In a recipe, each of these is one name, or a list of several.
LISTS_OF_NAMES = {"file", "source", "target", "time", "weight", "owner_column"}


class _Unsaid(str):
    """A default that is told from the same word, given by the user, by being that very object."""


DEFAULT_SOURCE = _Unsaid("source")


class FileOptions(TableOptions, total=False):
    """The keywords of `read_file`, beyond those that any table takes."""

    duration: Name | None
    debit: Name | None
    credit: Name | None
    reference: Name | None
    asset: Name | None
    encoding: str | None
    delimiter: str | None
    decimal: str | None
    sheet: str | None
    header: bool | None
    split: str | None
    owner: str | None
    owner_column: Names | None
    owner_from_name: bool | None
    direction: Name | None
    outgoing: str | Sequence[str] | None
    mirror_within: Length | None
    label: str | None
    key: str | None
    target_label: str | None
    target_key: str | None
    source_name: Name | None
    target_name: Name | None
    keep: Names | None
    max_tracks: int | None


@named_options
def read_file(
    path: str | Path | Sequence[str | Path],
    source: Names = DEFAULT_SOURCE,
    target: Names = "target",
    time: Names | None = IF_PRESENT,
    arrival: Name | None = None,
    weight: Names | None = None,
    **options: Unpack[FileOptions],
) -> Tracks:
    """Read files, patterns, folders or archives, with the options of `Tracks.from_frame`. Ids are text.

    A column is given by its name or by its position from 1. Several for `source` or `target` make one key,
    joined by "/". docs/data.md lists the formats, and explains the options for statements and lists of recipients.
    """
    unsaid = source is DEFAULT_SOURCE or (source == "source" and options.get("owner") is not None)
    columns = {
        "source": None if unsaid else source,
        "target": target,
        "time": time,
        "arrival": arrival,
        "weight": weight,
    }
    files = [str(one) for one in as_list(path)]
    return pick(FileSource, options, file=files, times=pick(TimeRules, options), **columns).read()


@dataclass(frozen=True, kw_only=True)
class FileSource(Layout):
    """Which files to read, and how."""

    file: Sequence[str]
    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    header: bool | None = None
    max_tracks: int | None = None
    times: TimeRules = field(default_factory=TimeRules)
    exclude: Sequence[Key] = ()
    hops: int | None = None

    def __post_init__(self) -> None:
        require(self.file, "file", "at least one name", self.file)
        require_count("max_tracks", self.max_tracks)
        super().__post_init__()

    def read(self, cues: Sequence[Cue] = ()) -> Tracks:
        """The tracks in the files. `hops` are counted from the cues."""
        notes = Notes()
        reading = self.times.now()
        limit = self._limit(reading)
        may_repeat = self.reference or self.owner_column or self.owner_from_name
        narrowed = has_window(reading) or self.hops is not None or self.exclude or self.where or may_repeat
        # Rows that may yet be dropped count only against the memory, and no narrowing helps against that.
        only_memory = narrowed or limit.tracks == limit.rows
        check = limit.check_rows if only_memory else limit.check_tracks
        most = limit.rows if only_memory else limit.tracks
        tables = read_tables(
            self.file, self._wanted(), notes, lambda rows: check(rows, "at least"), glance=bool(self.amount_columns)
        )
        from_banks = _all_from_banks(tables)
        source = self.for_bank_formats() if from_banks else self
        source = replace(source, time=source._time(tables, notes) or None)
        reading = replace(source._with_amounts(reading), shared_references=not from_banks)
        tables = source._meeting_conditions(tables, notes)
        tracks = Assembly(tables, source, reading, most, notes).tracks()
        if _like_serial_dates(tracks.time) and not reading.clock.time_unit:
            raise InputError(
                f"Times such as {tracks.origin:g} in column {names_of(source.time)[0]!r} could be spreadsheet dates or "
                "seconds. Say which: --time-unit excel or --time-unit s."
            )
        tracks = replace(tracks, recipe=source._recipe(reading))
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
        return pick(Wanted, vars(self), columns=self.columns, optional=IF_PRESENT if self.time is IF_PRESENT else ())

    def _time(self, tables: list[Table], notes: Notes) -> list[str]:
        """The columns that hold the time: those named, or else 'time' if every file has it."""
        if self.time is not IF_PRESENT:
            return names_of(self.time)
        lacking = [table.name for table in tables if "time" not in table.frame]
        if 0 < len(lacking) < len(tables):
            raise InputError(f"{lacking[0]} has no column 'time', as other files do. Give the files the same columns.")
        if lacking:
            notes.say("No time column was named, so the dealings have no times.")
            return []
        notes.say("Took the times from the column 'time'.")
        return ["time"]

    def _with_amounts(self, reading: Reading) -> Reading:
        """With the rules for negative amounts and for mirrors. A negative debit can only be money that came back."""
        return replace(
            reading,
            negative=self.negative or ("unsaid" if self.debit is None else "reverse"),
            amounts_in=f" in the column {' or '.join(map(repr, self.amount_columns))}",
            mirror_within=self.mirror_seconds,
        )

    def _meeting_conditions(self, tables: list[Table], notes: Notes) -> list[Table]:
        """The tables' rows that meet `where`. It empties `tables`."""
        if not self.conditions:
            return tables
        readers = [partial(_numbers, decimal=self.decimal, delimiter=table.delimiter) for table in tables]
        keep = meeting([table.frame for table in tables], self.conditions, readers, notes)
        if not any(rows.any() for rows in keep):
            raise InputError(f"There are no dealings to work on. {' '.join(notes.lines()[len(notes.sentences) :])}")
        still_needed = replace(self, where=None).columns
        kept = []
        for rows in keep:
            table = tables.pop(0)
            kept.append(table if rows.all() else table._replace(frame=_some_rows(table.frame[still_needed], rows)))
        return kept

    def _recipe(self, reading: Reading) -> Record:
        """The job options that read these tracks again."""
        options: Record = {"file": self.file, "source": self.source_columns, "target": self.target}
        options |= given(self)
        unfit = ["times", "keep", *([] if self.two_kinds else ["label", "key", "target_label"])]
        options = {option: value for option, value in options.items() if option not in unfit and value != []}
        for option in options.keys() & LISTS_OF_NAMES:
            names = names_of(options[option])
            options[option] = names[0] if len(names) == 1 else names
        return options | self.times.recipe(reading)


def _all_from_banks(tables: list[Table]) -> bool:
    """Whether the tables are in the banks' own formats. Those do not mix with others."""
    banks = [table.name for table in tables if table.from_bank]
    others = [table.name for table in tables if not table.from_bank]
    if banks and others:
        raise InputError(
            f"{banks[0]} is in a bank's own format, and {others[0]} is not, so one set of flags cannot read both. "
            "Load each kind in turn."
        )
    return bool(banks)


def _some_rows(frame: pd.DataFrame, keep: np.ndarray) -> pd.DataFrame:
    """`frame[keep]`, with the columns shared between two cores."""
    with ThreadPoolExecutor(2) as pool:
        columns = list(pool.map(lambda name: frame[name].array[keep], frame))
    return pd.DataFrame(dict(zip(frame, columns, strict=True)), frame.index[keep], copy=False)


def _numbers(column: pd.Series, decimal: str | None, delimiter: str | None) -> np.ndarray:
    return cells.amounts(column, decimal, delimiter)[0].to_numpy()


def _like_serial_dates(times: np.ndarray) -> bool:
    """Whether plain numbers all fall where a spreadsheet keeps the days from 1990 to 2050."""
    low, high = SERIAL_DATES
    return times.dtype.kind == "f" and bool(np.fmin.reduce(times) >= low and np.fmax.reduce(times) <= high)
