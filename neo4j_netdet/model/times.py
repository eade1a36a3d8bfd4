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

NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1, "excel": 86400 * 10**9}  # in each time_unit
STEPS = {"m": 60, "h": 3600, "d": 86400, "w": 604800}  # seconds. Data in these units seldom counts from 1970
NANOSECONDS |= {name: seconds * 10**9 for name, seconds in STEPS.items()}
UNIT_NAMES = {"s": "epoch seconds", "ms": "epoch milliseconds", "us": "epoch microseconds", "ns": "epoch nanoseconds"}
# With no unit given, a number is in the first unit whose limit it stays under: any date from 1973 on reads right.
UNIT_LIMITS = {"s": 1e11, "ms": 1e14, "us": 1e17, "ns": np.inf}
PLAIN_LIMIT = 1e8  # numbers that all stay under this are seconds on a clock with no calendar
EXCEL_EPOCH = 25569  # a spreadsheet's number for 1970-01-01
MOST_NANOSECONDS = 9.2e18  # that 64 bits hold, on either side of 1970
COARSE_NANOSECONDS = 1e17  # a float this far from 1970 holds no more than microseconds
DIGIT_DATES = {8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}  # by the number of digits
NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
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

Place = Callable[[int], str]  # from a position in a column to words that let the user find it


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
        short_names = {UNITS[name]: name for name in ("ms", "s", *STEPS)}  # so that "hours" means "h"
        unit_length = UNITS.get(str(self.time_unit).lower(), 0)
        object.__setattr__(self, "time_unit", short_names.get(unit_length, self.time_unit))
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
            if column.dtype.kind == "M" and _has_zone(column):
                return column.astype("datetime64[ns, UTC]").dt.tz_localize(None).to_numpy()
            if column.dtype.kind == "M":
                return self._localise(column.astype("M8[ns]"), name, notes)
            if column.dtype.kind == "m":
                return column.dt.total_seconds().to_numpy()
            if column.dtype.kind in "iuf" and not self.time_format:
                return self._numbers(column, name, notes)
            plain = None if self.time_format else plainly_typed(column)
            if plain is not None:
                return self.read(plain, name, notes, place)
            return self._mixed(column, name, notes, place)
        except pd.errors.OutOfBoundsDatetime:
            raise InputError(f"{name} holds a date outside the years 1678 to 2261. Correct or remove it.") from None
        except _Unreadable as bad:
            value = column[bad.position]
            if isinstance(value, np.generic):
                value = value.item()
            raise InputError(
                f"Cannot read {value!r} as a time between 1678 and 2261 ({place(bad.position)}, {name}). "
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
        """Instants in UTC, from readings of a wall clock in this zone."""
        if wall.notna().any():
            notes.say(f"Took times with no zone in {name} to be in {self.zone}.")
        if self.zone == "UTC":
            return wall.to_numpy()
        unclear = wall.dt.tz_localize(self.zone, ambiguous="NaT", nonexistent="NaT").isna() & wall.notna()
        notes.count("clock_change", unclear.sum())
        local = wall.dt.tz_localize(self.zone, ambiguous=np.ones(len(wall), bool), nonexistent="shift_forward")
        return local.dt.tz_convert(None).to_numpy()

    def _numbers(self, column: pd.Series, name: str, notes: Notes) -> np.ndarray:
        """Times from numbers: in the unit given, or else as their size suggests."""
        if column.hasnans:
            known = column.notna().to_numpy()
            return _spread(self._numbers(column[known], name, notes), known)
        numbers = column.to_numpy(float if column.dtype.kind == "f" else np.int64)
        if not len(numbers):
            return np.empty(0)
        if self.time_unit:
            return self._in_unit(numbers, self.time_unit, column.index, name, notes)
        low, high = numbers.min(), numbers.max()
        dates = _digit_dates(numbers, low, high)
        if dates is not None:
            notes.say(
                f"Read numbers such as {int(low)} in {name} as year, month and day. Set time_unit if they are not."
            )
            return self._localise(dates, name, notes)
        largest = max(abs(float(low)), abs(float(high)))
        if largest < PLAIN_LIMIT:
            notes.say(f"Read {name} as seconds on a clock with no calendar. Set time_unit if that is wrong.")
            return numbers.astype(float)
        return _epoch_times(numbers, max(float(low), 0), largest, column.index, name, notes)

    def _in_unit(self, numbers: np.ndarray, unit: str, positions: pd.Index, name: str, notes: Notes) -> np.ndarray:
        """Times from numbers whose unit was given."""
        if unit == "excel":
            days = pd.Series(_instants(numbers - EXCEL_EPOCH, NANOSECONDS["excel"], positions))
            return self._localise(days.dt.round("ms"), name, notes)
        if unit in STEPS and abs(numbers).max() * STEPS[unit] < 10 * PLAIN_LIMIT:
            notes.say(f"Read {name} as steps of 1{unit} on a clock with no calendar. Times are shown in seconds.")
            return numbers.astype(float) * STEPS[unit]
        return _instants(numbers, NANOSECONDS[unit], positions)

    def _mixed(self, column: pd.Series, name: str, notes: Notes, place: Place) -> np.ndarray:
        """Text, numbers and date objects in any mix. Each distinct value is parsed once."""
        codes, distinct = pd.factorize(as_text_column(column))
        text = pd.Series(distinct, dtype=TEXT).str.replace("[\\s\u00a0\u202f]+", " ", regex=True).str.strip()
        text = text[~text.str.lower().isin(NO_VALUE)]
        numeric = text.str.fullmatch(NUMBER) & (not self.time_format)
        try:
            numbers = self._numbers(_exact(text[numeric]), name, notes)
            no_calendar = numeric.all() and numbers.dtype.kind == "f"
            times = np.full(len(distinct) + 1, np.nan if no_calendar else NAT)  # the last is for the code -1, a blank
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
            raise _Unreadable(int(np.argmax(codes == bad.position))) from None
        return times[codes]


def plainly_typed(column: pd.Series) -> pd.Series | None:
    """Text that is all whole numbers, all decimals or all ISO 8601, converted at Arrow's speed."""
    if not isinstance(column.dtype, pd.StringDtype):
        return None
    text = pa.array(column.array)
    shortest = pc.min(pc.binary_length(text)).as_py()
    if shortest == 0:
        text = pc.if_else(pc.equal(text, ""), None, text)
    for kind in (pa.int64(), pa.float64(), pa.timestamp("ns"), pa.timestamp("ns", "UTC")):
        with suppress(pa.ArrowInvalid):
            text[:100].cast(kind)  # a wrong kind fails sooner on a few
            if pa.types.is_integer(kind) and pc.any(pc.starts_with(text, "0x")).as_py():
                return None
            return text.cast(kind).to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)
    return None


class _Unreadable(Exception):
    """A value is not a time."""

    def __init__(self, position: int) -> None:
        super().__init__(position)
        self.position = position


def _has_zone(column: pd.Series) -> bool:
    """Whether a column of instants has a zone, be it held by pandas or by Arrow."""
    dtype = getattr(column.dtype, "pyarrow_dtype", column.dtype)
    return bool(getattr(dtype, "tz", None))


def as_text(value: object) -> str:
    """Spell a date, a time or a number so that it reads back the same."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value.isoformat() if hasattr(value, "isoformat") else value)


def as_text_column(column: pd.Series) -> pd.Series:
    """A column as text that reads back the same. Missing values stay missing."""
    if not isinstance(column.dtype, pd.StringDtype):
        column = column.astype(object).map(as_text, na_action="ignore")
    return column.astype(TEXT)


def _exact(text: pd.Series) -> pd.Series:
    """Numbers from text; whole ones stay integers, since a float cannot hold epoch nanoseconds."""
    numbers = pd.to_numeric(text)
    return numbers if numbers.dtype.kind == "i" else text.astype(float)


def _spread(times: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The times at the places that are `known`, with missing times between them."""
    result = missing(len(known), times)
    result[known] = times
    return result


def _digit_dates(numbers: np.ndarray, low: float, high: float) -> pd.Series | None:
    """Numbers such as 20240131, if every one of them is a date."""
    for digits, pattern in DIGIT_DATES.items():
        year = 10 ** (digits - 4)
        if 1900 * year <= low and high < 2100 * year and not (numbers % 1).any():
            text = pd.Series(numbers.astype(np.int64)).astype(str)
            dates = pd.to_datetime(text, format=pattern, errors="coerce")
            return None if dates.hasnans else dates.astype("M8[ns]")
    return None


def _epoch_times(
    numbers: np.ndarray, smallest: float, largest: float, positions: pd.Index, name: str, notes: Notes
) -> np.ndarray:
    """Instants from epoch times, each in the unit that its size suggests. The two bounds are on that size."""
    units = list(UNIT_LIMITS)
    limits = list(UNIT_LIMITS.values())[:-1]
    coarsest, finest = np.searchsorted(limits, [smallest, largest], "right")
    unit_of_number = finest if coarsest == finest else np.searchsorted(limits, abs(numbers), "right")
    unit_names = " and ".join(UNIT_NAMES[units[unit]] for unit in np.unique(unit_of_number))
    notes.say(f"Read {name} as {unit_names}. Set time_unit if that is wrong.")
    nanoseconds = np.array([NANOSECONDS[unit] for unit in units])
    return _instants(numbers, nanoseconds[unit_of_number], positions)


def _instants(numbers: np.ndarray, unit: int | np.ndarray, positions: pd.Index) -> np.ndarray:
    """Instants from counts since 1970 of `unit` nanoseconds. `positions` say where each stands, for an error."""
    limit = MOST_NANOSECONDS / unit
    outside = (numbers > limit) | (numbers < -limit)
    if outside.any():
        raise _Unreadable(positions[int(np.argmax(outside))])
    if numbers.dtype.kind != "f":
        return (numbers * unit).view("M8[ns]")
    whole = np.floor(numbers)
    coarse = abs(numbers) * unit > COARSE_NANOSECONDS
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
    seconds = values.ravel()
    known = ~np.isnan(seconds)
    instants = _instants(seconds[known], NANOSECONDS["s"], range(values.size))
    return _spread(instants, known).reshape(values.shape)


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
