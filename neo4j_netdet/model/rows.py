"""From raw columns to clean ones: the one place where rows are checked, counted and left out."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from .errors import InputError
from .notes import Notes
from .times import NO_VALUE, Clock, Place, as_text_column, by_position, later, like
from .values import TEXT, Column, Time

LONGEST_DURATION = 3e9  # seconds, or about 95 years
SHARED_ROWS = 1 << 20  # from this many on, taking rows is quicker on two cores
# In whose own records a row stood. 0 means in neither's.
SOURCE = 1
TARGET = 2
BOTH = SOURCE | TARGET
TEXT_ROLES = ("reference", "asset")
NEGATIVES = ("size", "reverse")  # the values of the option `negative`


class Rows(NamedTuple):
    """Clean columns, a row per track. A missing time marks a link that holds at all times."""

    source: Column
    target: Column
    time: np.ndarray
    arrival: np.ndarray | None
    weight: np.ndarray | None
    reference: Column | None = None  # text, as is the asset
    asset: Column | None = None
    line: np.ndarray | None = None  # a number for the line of a file, the relationship or the event that it came from
    recorded_by: np.ndarray | None = None

    def take(self, which: np.ndarray) -> "Rows":
        """Some of the rows, by a mask or by position."""
        if which.dtype == bool and which.all():
            return self

        def taken(column: Column | None) -> Column | None:
            return None if column is None else column[which]

        if len(which) < SHARED_ROWS:
            return Rows._make(map(taken, self))
        with ThreadPoolExecutor(2) as pool:
            return Rows._make(pool.map(taken, self))

    def alike(self, *also: Column) -> np.ndarray:
        """A number for each row, which is the same where the ends, the amount, the asset and `also` are."""
        asset = None if self.asset is None else pd.Series(self.asset).str.strip().str.lower().array
        own = (self.source, self.target, self.weight, asset)
        columns = [column for column in (*own, *also) if column is not None]
        table = pd.DataFrame(dict(enumerate(columns)), copy=False)
        return table.groupby(list(table), sort=False, dropna=False).ngroup().to_numpy()

    @staticmethod
    def join(parts: Sequence["Rows"]) -> "Rows":
        """Several sets of rows as one. If any has calendar times, or one of the optional columns, all get them."""
        if len(parts) == 1:
            return parts[0]
        kind = next((part.time for part in parts if part.time.dtype.kind == "M"), np.empty(0))
        arrivals = [like(part.time if part.arrival is None else part.arrival, kind) for part in parts]
        has_arrivals = any(part.arrival is not None for part in parts)
        return Rows(
            source=np.concatenate([part.source for part in parts]),
            target=np.concatenate([part.target for part in parts]),
            time=np.concatenate([like(part.time, kind) for part in parts]),
            arrival=np.concatenate(arrivals) if has_arrivals else None,
            weight=_joined_numbers(parts, "weight", 1.0),
            reference=_joined_text(parts, "reference"),
            asset=_joined_text(parts, "asset"),
            line=_joined_numbers(parts, "line", -1),
            recorded_by=_joined_numbers(parts, "recorded_by", np.int8(0)),
        )


def _joined_numbers(parts: Sequence[Rows], name: str, filler: float | np.number) -> np.ndarray | None:
    columns = [getattr(part, name) for part in parts]
    if all(column is None for column in columns):
        return None
    sized = zip(columns, (len(part.time) for part in parts), strict=True)
    return np.concatenate([np.full(size, filler) if column is None else column for column, size in sized])


def _joined_text(parts: Sequence[Rows], name: str) -> Column | None:
    columns = [getattr(part, name) for part in parts]
    if all(column is None for column in columns):
        return None
    sized = zip(columns, (len(part.time) for part in parts), strict=True)
    return pd.concat([pd.Series("" if column is None else column, range(size), TEXT) for column, size in sized]).array


@dataclass(frozen=True)
class Reading:
    """How to read times and amounts. Rows are kept that depart from `since` up to but not at `until`."""

    clock: Clock = field(default_factory=Clock)
    since: Time | None = None
    until: Time | None = None
    untimed: str = "drop"
    negative: str | None = None  # one of NEGATIVES; "unsaid" to go by size with a doubt; or None to refuse them
    amounts_in: str = ""  # for that doubt, such as " in the column 'sum'"
    mirror_within: float | None = None  # seconds
    shared_references: bool = True  # False if each party's records are known to have their own

    def in_window(self, time: np.ndarray) -> np.ndarray:
        """Which of these times are kept. A missing one is."""
        keep = np.ones(len(time), bool)
        if self.since is not None:
            keep &= pd.isna(time) | (time >= like(self.since, time))
        if self.until is not None:
            keep &= pd.isna(time) | (time < like(self.until, time))
        return keep

    def clean(
        self, columns: Mapping[str, Column], names: Mapping[str, str], notes: Notes, place: Place = by_position
    ) -> Rows:
        """Clean a column for each role: the fields of `Rows`, or time_of_day or duration. Only the ends are needed.

        Amounts keep their sign, so the rows must go on to `settling.settle`.
        """
        columns, place = _one_time_a_row(dict(columns), names, place)
        source, target = columns["source"], columns["target"]
        carried = {role: _text(columns[role]) for role in TEXT_ROLES if role in columns}
        carried |= {role: np.asarray(columns[role]) for role in ("line", "recorded_by") if role in columns}
        keep = np.ones(len(source), bool)
        weight = None
        if "weight" in columns:
            weight = _weights(columns["weight"], names["weight"], place, self.negative is not None)
            keep = (weight > 0) | (weight < 0)
            notes.count("no_weight", (~keep).sum())
        if "time" not in columns:
            if self.since is not None or self.until is not None:
                notes.say("The time window does not apply to links that have no time.")
            return Rows(source, target, np.full(len(source), np.nan), None, weight, **carried).take(keep)

        if "time_of_day" in columns:
            columns["time"] = _date_with_time(columns["time"], columns["time_of_day"])
        time = self.clock.read(columns["time"], names["time"], notes, place)
        untimed = pd.isna(time)
        keep &= self.in_window(time)
        notes.count("untimed" if self.untimed == "keep" else "no_time", (untimed & keep).sum())
        if self.untimed == "drop":
            keep &= ~untimed

        arrival = None
        if "arrival" in columns:
            arrival = like(self.clock.read(columns["arrival"], names["arrival"], notes, place), time)
        elif "duration" in columns:
            arrival = later(time, _lengths(columns["duration"], names["duration"], place))
        if arrival is not None:
            notes.count("no_arrival", (pd.isna(arrival) & ~untimed & keep).sum())
            notes.count("backwards", ((arrival < time) & keep).sum())
            arrival = np.where(pd.isna(arrival) | untimed, time, arrival)
        return Rows(source, target, time, arrival, weight, **carried).take(keep)


def _text(values: Column) -> Column:
    """Values as text, which is empty where one is missing."""
    return as_text_column(pd.Series(values, copy=False)).astype(TEXT).fillna("").array


def _date_with_time(dates: Column, times_of_day: Column) -> pd.Series:
    """Text such as '2024-03-01 14:30' from two columns. It is missing where either is."""
    days = as_text_column(pd.Series(dates)).str.strip()
    days = days.str.replace(r"[T ]00:00:00$", "", regex=True)
    hours = as_text_column(pd.Series(times_of_day)).str.strip()
    return days.replace("", None) + " " + hours.replace("", None)


def _one_time_a_row(
    columns: dict[str, Column], names: Mapping[str, str], place: Place
) -> tuple[dict[str, Column], Place]:
    """Turn a row that holds a list of times into a row per time. Other lists in the row run alongside."""
    times = columns.get("time")
    if times is None or times.dtype != object or not any(isinstance(time, list | tuple | np.ndarray) for time in times):
        return columns, place
    exploded = {role: pd.Series(np.asarray(column)).explode() for role, column in columns.items()}
    old_row = exploded["time"].index.to_numpy()  # for each new row
    time_counts = np.bincount(old_row)
    first_time = np.cumsum(time_counts) - time_counts
    within_row = np.arange(len(old_row)) - first_time[old_row]
    for role, column in exploded.items():
        value_counts = np.bincount(column.index)
        mismatched = (value_counts != 1) & (value_counts != time_counts)
        if mismatched.any():
            where = place(int(mismatched.argmax()))
            raise InputError(
                f"The lists in {names[role]} and {names['time']} differ in length ({where}). "
                "Give one value for each time, or one for all."
            )
        first_value = np.cumsum(value_counts) - value_counts
        positions = first_value[old_row] + np.minimum(within_row, value_counts[old_row] - 1)
        columns[role] = column.infer_objects().to_numpy()[positions]
    return columns, lambda position: place(old_row[position])


def _numbers(values: Column) -> tuple[np.ndarray, pd.Series]:
    """The values that are numbers (NaN elsewhere), and the rest that are not blank."""
    column = pd.Series(values, copy=False).reset_index(drop=True)
    if column.dtype.kind in "iufb":
        return column.to_numpy(float, na_value=np.nan), column[:0]
    text = column.astype(object).map(str, na_action="ignore").astype(TEXT).str.strip()
    numbers = pd.to_numeric(text, errors="coerce").to_numpy(float, na_value=np.nan)
    filled = text.notna() & ~text.str.lower().isin(NO_VALUE)
    return numbers, column[np.isnan(numbers) & filled]


def as_numbers(column: pd.Series) -> np.ndarray:
    """Plain numbers as floats, with NaN for a blank."""
    return _weights(column, f"column {column.name!r}", by_position, may_be_negative=True)


def _weights(values: Column, name: str, place: Place, may_be_negative: bool) -> np.ndarray:
    """Weights as floats, with NaN for a blank. The first that is no number, negative or infinite is an error."""
    weights, not_numbers = _numbers(values)
    out_of_range = np.isinf(weights) if may_be_negative else (weights < 0) | np.isinf(weights)
    bad = [*not_numbers.index[:1], *np.flatnonzero(out_of_range)[:1]]
    if bad:
        position = min(bad)
        value = pd.Series(values).tolist()[position]
        rule = "a finite number" if may_be_negative else "a finite number, not negative"
        remedy = "Correct it, or run with no weight."
        if -np.inf < weights[position] < 0:
            remedy = "Set negative to 'reverse' if such a row undoes a payment, or to 'size' if the sign says nothing."
        raise InputError(f"A weight must be {rule}; got {value!r} ({place(position)}, {name}). {remedy}")
    return weights


def _lengths(values: Column, name: str, place: Place) -> np.ndarray:
    """Durations in seconds, from numbers, timedeltas, or text such as 00:01:30 or PT90S."""
    if values.dtype.kind == "m":
        return pd.Series(values).dt.total_seconds().to_numpy()
    lengths, others = _numbers(values)
    lengths = lengths.copy()
    for position, value in others.items():
        try:
            lengths[position] = pd.Timedelta(value if isinstance(value, timedelta) else str(value)).total_seconds()
        except ValueError:
            lengths[position] = np.inf
    unreadable = abs(lengths) > LONGEST_DURATION
    if unreadable.any():
        position = int(unreadable.argmax())
        value = pd.Series(values).tolist()[position]
        raise InputError(
            f"Cannot read {value!r} as a duration ({place(position)}, {name}). Give seconds, or text such as 00:01:30."
        )
    return lengths
