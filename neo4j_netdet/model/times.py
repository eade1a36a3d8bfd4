"""The meaning of a time value.

A column of times becomes `datetime64[ns]` in UTC. Only numbers too small to be epoch times stay as they are:
float seconds on a clock with no calendar.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .durations import UNITS
from .errors import InputError, nearest, require
from .notes import Notes
from .spellings import read_text
from .values import TEXT, Column, Moment, Time

NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1, "excel": 86400 * 10**9}
STEPS = {"m": 60, "h": 3600, "d": 86400, "w": 604800}  # seconds. Data in these units seldom counts from 1970
NANOSECONDS |= {name: seconds * 10**9 for name, seconds in STEPS.items()}
UNIT_NAMES = {"s": "epoch seconds", "ms": "epoch milliseconds", "us": "epoch microseconds", "ns": "epoch nanoseconds"}
# With no unit given, a number is in the first unit whose limit it stays under: any date from 1973 on reads right.
UNIT_LIMITS = {"s": 1e11, "ms": 1e14, "us": 1e17, "ns": np.inf}
PLAIN_LIMIT = 1e8
EXCEL_EPOCH = 25569
DIGIT_DATES = {8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
# How programs write that a cell is empty. The last few could be somebody's id, but never a time or an amount.
NO_ID = (
    "",
    "-",
    "--",
    "null",
    "(null)",
    "<null>",
    "[null]",
    "\\n",
    "n/a",
    "#n/a",
    "<na>",
    "(none)",
    "(empty)",
    "(blank)",
)
NO_VALUE = (*NO_ID, "na", "nan", "nat", "none", "nil", "undefined", "\u2013", "\u2014")
NAT = np.datetime64("NaT", "ns")

Place = Callable[[int], str]


def by_position(position: int) -> str:
    return f"row {position + 1}"


@dataclass(frozen=True)
class Clock:
    """How to read values that do not speak for themselves."""

    time_format: str | None = None
    time_unit: str | None = None
    zone: str = "UTC"
    day_first: bool | None = None

    def __post_init__(self) -> None:
        spelled_out = {UNITS[name]: name for name in ("ms", "s", *STEPS)}.get(UNITS.get(str(self.time_unit).lower(), 0))
        object.__setattr__(self, "time_unit", spelled_out or self.time_unit)
        require(self.time_unit in (None, *NANOSECONDS), "time_unit", f"one of {', '.join(NANOSECONDS)}", self.time_unit)
        try:
            if self.zone != "UTC":
                ZoneInfo(self.zone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise InputError(f"Unknown time zone {self.zone!r}. {nearest(self.zone, available_timezones())}") from None

    def read(
        self, values: Column | Sequence[Moment], name: str, notes: Notes, place: Place = by_position
    ) -> np.ndarray:
        """Read a column. A missing value becomes NaT or NaN; an unreadable one is an error."""
        column = pd.Series(values, copy=False).reset_index(drop=True)
        try:
            if column.dtype.kind == "M" and getattr(getattr(column.dtype, "pyarrow_dtype", column.dtype), "tz", None):
                return column.astype("datetime64[ns, UTC]").dt.tz_localize(None).to_numpy()
            if column.dtype.kind == "M":
                return self._localise(column.astype("M8[ns]"), name, notes)
            if column.dtype.kind == "m":
                return column.dt.total_seconds().to_numpy()
            if column.dtype.kind in "iuf" and not self.time_format:
                return self._numbers(column, name, notes)
            if (plain := None if self.time_format else plainly_typed(column)) is not None:
                return self.read(plain, name, notes, place)
            return self._mixed(column, name, notes, place)
        except pd.errors.OutOfBoundsDatetime:
            raise InputError(f"{name} holds a date outside the years 1678 to 2261. Correct or remove it.") from None
        except _Unreadable as bad:
            value = column[bad.args[0]]
            raise InputError(
                f"Cannot read {value.item() if isinstance(value, np.generic) else value!r} as a time "
                f"between 1678 and 2261 ({place(bad.args[0])}, {name}). "
                "Correct it, or say how it is written with time_format or time_unit."
            ) from None

    def one(self, value: Moment, setting: str) -> Time:
        """Read a single setting, such as a window's edge."""
        try:
            result = self.read([value], setting, Notes(), lambda _: "setting")[0]
        except InputError:
            result = NAT
        require(not pd.isna(result), setting, "a time such as '2024-03-01' or '2024-03-01T14:30Z'", value)
        return result

    def _localise(self, wall: pd.Series, name: str, notes: Notes) -> np.ndarray:
        if wall.notna().any():
            notes.say(f"Took times with no zone in {name} to be in {self.zone}.")
        if self.zone == "UTC":
            return wall.to_numpy()
        unclear = wall.dt.tz_localize(self.zone, ambiguous="NaT", nonexistent="NaT").isna() & wall.notna()
        notes.count("clock_change", unclear.sum())
        local = wall.dt.tz_localize(self.zone, ambiguous=np.ones(len(wall), bool), nonexistent="shift_forward")
        return local.dt.tz_convert(None).to_numpy()

    def _numbers(self, column: pd.Series, name: str, notes: Notes) -> np.ndarray:
        if column.hasnans:
            known = column.notna().to_numpy()
            return _spread(self._numbers(column[known], name, notes), known)
        numbers = column.to_numpy(float if column.dtype.kind == "f" else np.int64)
        if not len(numbers):
            return np.empty(0)
        low, high = numbers.min(), numbers.max()
        if self.time_unit == "excel":
            days = pd.Series(_instants(numbers - EXCEL_EPOCH, NANOSECONDS["excel"], column.index))
            return self._localise(days.dt.round("ms"), name, notes)
        if self.time_unit in STEPS and abs(numbers).max() * STEPS[self.time_unit] < 10 * PLAIN_LIMIT:
            notes.say(
                f"Read {name} as steps of 1{self.time_unit} on a clock with no calendar. Times are shown in seconds."
            )
            return numbers.astype(float) * STEPS[self.time_unit]
        if self.time_unit:
            return _instants(numbers, NANOSECONDS[self.time_unit], column.index)
        if (dates := _digit_dates(numbers, low, high)) is not None:
            notes.say(
                f"Read numbers such as {int(low)} in {name} as year, month and day. Set time_unit if they are not."
            )
            return self._localise(dates, name, notes)
        largest = max(abs(float(low)), abs(float(high)))
        if largest < PLAIN_LIMIT:
            notes.say(f"Read {name} as seconds on a clock with no calendar. Set time_unit if that is wrong.")
            return numbers.astype(float)
        units, limits = list(UNIT_LIMITS), list(UNIT_LIMITS.values())[:-1]
        least, most = np.searchsorted(limits, [max(float(low), 0), largest], "right")
        kinds = most if least == most else np.searchsorted(limits, abs(numbers), "right")
        said = " and ".join(UNIT_NAMES[units[kind]] for kind in np.unique(kinds))
        notes.say(f"Read {name} as {said}. Set time_unit if that is wrong.")
        return _instants(numbers, np.array([NANOSECONDS[unit] for unit in units])[kinds], column.index)

    def _mixed(self, column: pd.Series, name: str, notes: Notes, place: Place) -> np.ndarray:
        """Text, numbers and date objects in any mix. Each distinct value is parsed once."""
        codes, distinct = pd.factorize(as_text_column(column))
        text = pd.Series(distinct, dtype=TEXT).str.replace("[\\s\u00a0\u202f]+", " ", regex=True).str.strip()
        text = text[~text.str.lower().isin(NO_VALUE)]
        numeric = text.str.fullmatch(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?") & (not self.time_format)
        try:
            numbers = self._numbers(_exact(text[numeric]), name, notes)
            times = np.full(len(distinct) + 1, np.nan if numeric.all() and numbers.dtype.kind == "f" else NAT)
            if not numeric.all():
                stamps, zoned = read_text(text[~numeric], self.time_format, self.day_first, name, notes)
                if stamps.isna().any():
                    raise _Unreadable(stamps.isna().idxmax())
                if len(numbers) and numbers.dtype.kind == "f":
                    raise _Unreadable(numeric.idxmax())
                times[stamps.index[zoned]] = stamps[zoned].to_numpy()
                times[stamps.index[~zoned]] = self._localise(stamps[~zoned], name, notes)
            times[text.index[numeric]] = like(numbers, times)
        except _Unreadable as bad:
            raise _Unreadable(int(np.argmax(codes == bad.args[0]))) from None
        return times[codes]


def plainly_typed(column: pd.Series) -> pd.Series | None:
    """Text that is all whole numbers, all decimals or all ISO 8601, converted at Arrow's speed."""
    if not isinstance(column.dtype, pd.StringDtype):
        return None
    text = pa.array(column.array)
    text = pc.if_else(pc.equal(text, ""), None, text) if pc.min(pc.binary_length(text)).as_py() == 0 else text
    for kind in (pa.int64(), pa.float64(), pa.timestamp("ns"), pa.timestamp("ns", "UTC")):
        with suppress(pa.ArrowInvalid):
            text[:100].cast(kind)  # a wrong kind fails sooner on a few
            if pa.types.is_integer(kind) and pc.any(pc.starts_with(text, "0x")).as_py():
                return None
            return text.cast(kind).to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)
    return None


class _Unreadable(Exception):
    """Carries the position of a value that is not a time."""


def as_text(value: object) -> str:
    """Spell a date, a time or a number so that it reads back the same."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value.isoformat() if hasattr(value, "isoformat") else value)


def as_text_column(column: pd.Series) -> pd.Series:
    if not isinstance(column.dtype, pd.StringDtype):
        column = column.astype(object).map(as_text, na_action="ignore")
    return column.astype(TEXT)


def _exact(text: pd.Series) -> pd.Series:
    """Numbers from text; whole ones stay integers, since a float cannot hold epoch nanoseconds."""
    numbers = pd.to_numeric(text)
    return numbers if numbers.dtype.kind == "i" else text.astype(float)


def _spread(times: np.ndarray, known: np.ndarray) -> np.ndarray:
    result = missing(len(known), times)
    result[known] = times
    return result


def _digit_dates(numbers: np.ndarray, low: float, high: float) -> pd.Series | None:
    """Numbers such as 20240131, if every one of them is a date."""
    for digits, pattern in DIGIT_DATES.items():
        if 1900 * 10 ** (digits - 4) <= low and high < 2100 * 10 ** (digits - 4) and not (numbers % 1).any():
            dates = pd.to_datetime(pd.Series(numbers.astype(np.int64)).astype(str), format=pattern, errors="coerce")
            return None if dates.hasnans else dates.astype("M8[ns]")
    return None


def _instants(numbers: np.ndarray, unit: int | np.ndarray, positions: pd.Index) -> np.ndarray:
    limit = 9.2e18 / unit
    if (outside := (numbers > limit) | (numbers < -limit)).any():
        raise _Unreadable(positions[int(np.argmax(outside))])
    if numbers.dtype.kind != "f":
        return (numbers * unit).view("M8[ns]")
    whole = np.floor(numbers)
    coarse = abs(numbers) * unit > 1e17  # such a float holds no more than microseconds
    step = np.where(coarse, np.minimum(unit, 1000), 1)
    fraction = np.rint((numbers - whole) * unit / step).astype(np.int64) * step
    return (whole.astype(np.int64) * unit + fraction).view("M8[ns]")


def missing(count: int, times: np.ndarray | Time) -> np.ndarray:
    """An array of missing times, of the same kind as `times`."""
    return np.full(count, NAT if times.dtype.kind == "M" else np.nan)


def like(values: Column | Time, times: np.ndarray | Time) -> np.ndarray:
    """Convert times to the kind of `times`; plain seconds count from 1970."""
    values = np.asarray(values)
    if values.dtype.kind == times.dtype.kind:
        return values
    if times.dtype.kind == "f":
        return (values - np.datetime64(0, "ns")) / np.timedelta64(1, "s")
    known = ~np.isnan(values.ravel())
    return _spread(_instants(values.ravel()[known], 10**9, range(values.size)), known).reshape(values.shape)


def elapsed(times: np.ndarray, origin: Time) -> np.ndarray:
    """Float seconds since `origin`. The subtraction comes first, so no precision is lost."""
    gap = times - origin
    return gap / np.timedelta64(1, "s") if gap.dtype.kind == "m" else gap


def presentable(times: np.ndarray) -> Column:
    """Times for a DataFrame column: instants carry their zone, UTC."""
    return pd.DatetimeIndex(times).tz_localize("UTC") if times.dtype.kind == "M" else times


def shown(time: object) -> str:
    """One time, for people to read."""
    if pd.isna(time):
        return ""
    return f"{time:.10g}" if isinstance(time, Real) else f"{pd.Timestamp(time):%Y-%m-%d %H:%M:%S}"


def later(time: Column | Time, length: Column | float) -> Column:
    """Add seconds to times of either kind."""
    if time.dtype.kind != "M":
        return np.add(time, length)
    return np.add(time, like(length, NAT) - np.datetime64(0, "ns"))
