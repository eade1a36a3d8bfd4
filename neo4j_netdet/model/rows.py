"""From raw columns to clean ones: the one place where rows are checked, counted and left out."""

from collections.abc import Mapping, Sequence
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


class Rows(NamedTuple):
    """Clean columns, a row per track. A missing time marks a link that holds at all times."""

    source: Column
    target: Column
    time: np.ndarray
    arrival: np.ndarray | None
    weight: np.ndarray | None

    def take(self, which: np.ndarray) -> "Rows":
        """Some of the rows, by a mask or by position."""
        if which.dtype == bool and which.all():
            return self
        return Rows._make(None if column is None else column[which] for column in self)

    @staticmethod
    def join(parts: Sequence["Rows"]) -> "Rows":
        """Several sets of rows as one. If any has calendar times, arrivals or weights, all get them."""
        if len(parts) == 1:
            return parts[0]
        kind = next((part.time for part in parts if part.time.dtype.kind == "M"), np.empty(0))
        arrivals = [like(part.time if part.arrival is None else part.arrival, kind) for part in parts]
        weights = [np.ones(len(part.time)) if part.weight is None else part.weight for part in parts]
        has_arrivals = any(part.arrival is not None for part in parts)
        has_weights = any(part.weight is not None for part in parts)
        return Rows(
            source=np.concatenate([part.source for part in parts]),
            target=np.concatenate([part.target for part in parts]),
            time=np.concatenate([like(part.time, kind) for part in parts]),
            arrival=np.concatenate(arrivals) if has_arrivals else None,
            weight=np.concatenate(weights) if has_weights else None,
        )


@dataclass(frozen=True)
class Reading:
    """How to read times, and which rows to keep: those that depart from `since` up to but not at `until`."""

    clock: Clock = field(default_factory=Clock)
    since: Time | None = None
    until: Time | None = None
    untimed: str = "drop"

    def clean(
        self, columns: Mapping[str, Column], names: Mapping[str, str], notes: Notes, place: Place = by_position
    ) -> Rows:
        """Clean the columns source and target, and any of time, time_of_day, arrival, duration and weight."""
        columns, place = _one_time_a_row(dict(columns), names, place)
        source, target = columns["source"], columns["target"]
        keep = np.ones(len(source), bool)
        weight = None
        if "weight" in columns:
            weight = _weights(columns["weight"], names["weight"], place)
            keep = weight > 0
            notes.count("no_weight", (~keep).sum())
        if "time" not in columns:
            if self.since is not None or self.until is not None:
                notes.say("The time window does not apply to links that have no time.")
            return Rows(source, target, np.full(len(source), np.nan), None, weight).take(keep)

        if "time_of_day" in columns:
            columns["time"] = _date_with_time(columns["time"], columns["time_of_day"])
        time = self.clock.read(columns["time"], names["time"], notes, place)
        untimed = pd.isna(time)
        if self.since is not None:
            keep &= untimed | (time >= like(self.since, time))
        if self.until is not None:
            keep &= untimed | (time < like(self.until, time))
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
        return Rows(source, target, time, arrival, weight).take(keep)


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


def _weights(values: Column, name: str, place: Place) -> np.ndarray:
    """Weights as floats, with NaN for a blank. The first that is no number, negative or infinite is an error."""
    weights, not_numbers = _numbers(values)
    out_of_range = np.flatnonzero((weights < 0) | np.isinf(weights))
    bad = [*not_numbers.index[:1], *out_of_range[:1]]
    if bad:
        position = min(bad)
        value = pd.Series(values).tolist()[position]
        raise InputError(
            f"A weight must be a finite number, not negative; got {value!r} ({place(position)}, {name}). "
            "Correct it, or run with no weight."
        )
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
