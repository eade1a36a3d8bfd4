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


class Rows(NamedTuple):
    """Clean columns, a row per track. A missing time marks a link that holds at all times."""

    source: Column
    target: Column
    time: np.ndarray
    arrival: np.ndarray | None
    weight: np.ndarray | None

    def take(self, which: np.ndarray) -> "Rows":
        if which.dtype == bool and which.all():
            return self
        return Rows._make(None if column is None else column[which] for column in self)

    @staticmethod
    def join(parts: Sequence["Rows"]) -> "Rows":
        if len(parts) == 1:
            return parts[0]
        kind = next((part.time for part in parts if part.time.dtype.kind == "M"), np.empty(0))
        arrivals = [like(part.time if part.arrival is None else part.arrival, kind) for part in parts]
        weights = [np.ones(len(part.time)) if part.weight is None else part.weight for part in parts]
        return Rows(
            np.concatenate([part.source for part in parts]),
            np.concatenate([part.target for part in parts]),
            np.concatenate([like(part.time, kind) for part in parts]),
            None if all(part.arrival is None for part in parts) else np.concatenate(arrivals),
            None if all(part.weight is None for part in parts) else np.concatenate(weights),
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
        source, target, arrival, weight = columns["source"], columns["target"], None, None
        keep = np.ones(len(source), bool)
        if "weight" in columns:
            weight = _weights(columns["weight"], names["weight"], place)
            keep = weight > 0
            notes.count("no_weight", (~keep).sum())
        if "time" not in columns:
            if self.since is not None or self.until is not None:
                notes.say("The time window does not apply to links that have no time.")
            return Rows(source, target, np.full(len(source), np.nan), None, weight).take(keep)

        if "time_of_day" in columns:
            days, hours = (as_text_column(pd.Series(columns[role])) for role in ("time", "time_of_day"))
            days = days.str.strip().str.replace(r"[T ]00:00:00$", "", regex=True).replace("", None)
            columns["time"] = days + " " + hours.str.strip().replace("", None)
        time = self.clock.read(columns["time"], names["time"], notes, place)
        untimed = pd.isna(time)
        if self.since is not None:
            keep &= untimed | (time >= like(self.since, time))
        if self.until is not None:
            keep &= untimed | (time < like(self.until, time))
        notes.count("untimed" if self.untimed == "keep" else "no_time", (untimed & keep).sum())
        if self.untimed == "drop":
            keep &= ~untimed
        if "arrival" in columns:
            arrival = like(self.clock.read(columns["arrival"], names["arrival"], notes, place), time)
        elif "duration" in columns:
            arrival = later(time, _lengths(columns["duration"], names["duration"], place))
        if arrival is not None:
            notes.count("no_arrival", (pd.isna(arrival) & ~untimed & keep).sum())
            notes.count("backwards", ((arrival < time) & keep).sum())
            arrival = np.where(pd.isna(arrival) | untimed, time, arrival)
        return Rows(source, target, time, arrival, weight).take(keep)


def _one_time_a_row(
    columns: dict[str, Column], names: Mapping[str, str], place: Place
) -> tuple[dict[str, Column], Place]:
    """Turn a row that holds a list of times into a row per time. Other lists in the row run alongside."""
    times = columns.get("time")
    if times is None or times.dtype != object or not any(isinstance(time, list | tuple | np.ndarray) for time in times):
        return columns, place
    spread = {role: pd.Series(np.asarray(column)).explode() for role, column in columns.items()}
    origin = spread["time"].index.to_numpy()
    sizes = np.bincount(origin)
    step = np.arange(len(origin)) - (np.cumsum(sizes) - sizes)[origin]
    for role, column in spread.items():
        own = np.bincount(column.index)
        if (wrong := (own != 1) & (own != sizes)).any():
            raise InputError(
                f"The lists in {names[role]} and {names['time']} differ in length ({place(int(wrong.argmax()))}). "
                "Give one value for each time, or one for all."
            )
        columns[role] = column.infer_objects().to_numpy()[
            (np.cumsum(own) - own)[origin] + np.minimum(step, own[origin] - 1)
        ]
    return columns, lambda position: place(origin[position])


def _numbers(values: Column) -> tuple[np.ndarray, pd.Series]:
    """The values that are numbers (NaN elsewhere), and the rest that are not blank."""
    column = pd.Series(values, copy=False).reset_index(drop=True)
    if column.dtype.kind in "iufb":
        return column.to_numpy(float, na_value=np.nan), column[:0]
    text = column.astype(object).map(str, na_action="ignore").astype(TEXT).str.strip()
    numbers = pd.to_numeric(text, errors="coerce").to_numpy(float, na_value=np.nan)
    return numbers, column[np.isnan(numbers) & text.notna() & ~text.str.lower().isin(NO_VALUE)]


def _weights(values: Column, name: str, place: Place) -> np.ndarray:
    weights, others = _numbers(values)
    bad = [*others.index[:1], *np.flatnonzero((weights < 0) | np.isinf(weights))[:1]]
    if bad:
        raise InputError(
            f"A weight must be a finite number, not negative; got {pd.Series(values).tolist()[min(bad)]!r} "
            f"({place(min(bad))}, {name}). Correct it, or run with no weight."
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
    if (bad := abs(lengths) > 3e9).any():
        raise InputError(
            f"Cannot read {pd.Series(values).tolist()[bad.argmax()]!r} as "
            f"a duration ({place(int(bad.argmax()))}, {name}). "
            "Give seconds, or text such as 00:01:30."
        )
    return lengths
