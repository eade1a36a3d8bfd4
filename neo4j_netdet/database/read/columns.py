"""Property values as column lists: the Cypher that collects them, and the arrays that they become.

`collect` drops nulls, which would shift one column against the others, so nothing null is ever collected.
"""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from neo4j import Record as Row
from neo4j.exceptions import BrokenRecordError
from neo4j.time import Date, DateTime, Duration, Time

from ...model.rows import Reading
from ...model.times import NANOSECONDS, PLAIN_LIMIT, UNIT_LIMITS, like
from ...model.values import TEXT, Column, Record
from ...model.values import Time as Instant

SURELY_EPOCH: dict[str, tuple[float, float]] = {
    "s": (PLAIN_LIMIT, 1e11),
    "ms": (3e11, 1.9e13),
}  # ranges clear of dates spelled in digits
UNREADABLE = (
    "a value that Python cannot hold, such as a date outside the years 1 to 9999 or a time in an unknown zone. "
    "Correct or remove it."
)
ZONELESS_MARGIN = np.timedelta64(2, "D")  # round a window on times with no zone: more than any zone's offset
ROUNDING_MARGIN = np.timedelta64(1, "s")  # round any other window
MONTH_SECONDS = 2_629_746  # the mean Gregorian month
DAY_SECONDS = 86_400


def unreadable(row: Row) -> str | None:
    """The first column that holds a value which the driver could not decode."""
    for name in row.keys():  # noqa: SIM118, as a row iterates over its values
        try:
            if is_broken(row[name]):
                return name
        except BrokenRecordError:
            return name
    return None


def is_broken(value: object) -> bool:
    """Whether a value is, or holds, one that the driver could not decode.

    The driver raises for such a value on its own, but hands on a stand-in for one within a list or a map.
    """
    items = list(value.values()) if isinstance(value, dict) else value
    if isinstance(items, list):
        return not set(map(type, items)) <= {int, float, str, bool} and any(map(is_broken, items))
    return type(value).__name__ == "BrokenHydrationObject"


def temporal_type(sample: object) -> str | None:
    """Cypher's name for the type of a date or an instant; None for any other value."""
    if isinstance(sample, DateTime):
        return "ZONED DATETIME" if sample.tzinfo else "LOCAL DATETIME"
    return "DATE" if isinstance(sample, Date) else None


def collected(value: str, kind: str | None = None) -> str:
    """Cypher that collects values. Those of the temporal type `kind` come as nanoseconds, and others each in a list.

    Building a temporal object per row is what makes the driver slow, so the server turns them into integers. Beyond
    9e9 seconds from 1970, nanoseconds would overflow.
    """
    if kind is None:
        return f"collect(coalesce({value}, []))"
    instant = _as_instant(value, kind)
    return f"""collect(CASE
        WHEN NOT {value} IS :: {kind} NOT NULL THEN [{value}]
        WHEN abs({instant}.epochSeconds) > 9e9 THEN [{value}]
        ELSE {instant}.epochSeconds * 1000000000 + {instant}.nanosecond
    END)"""


def _as_instant(value: str, kind: str) -> str:
    """Cypher for a temporal value as a zoned one. One with no zone is taken to be in UTC."""
    if kind == "ZONED DATETIME":
        return value
    component = "date" if kind == "DATE" else "datetime"
    return f"datetime({{{component}: {value}, timezone: 'UTC'}})"


def column(values: list[Any], kind: str | None = None) -> pd.Series:
    """The values that `collected` returned, in the most compact type that holds them exactly."""
    if kind:
        return _time_column(values, kind)
    types = set(map(type, values))
    if not types <= {int, float, str}:
        values = [native(value) for value in values]
        types = set(map(type, values))
    if types <= {int}:
        return pd.Series(np.array(values, np.int64), copy=False)
    types.discard(type(None))
    if types == {int}:
        return pd.Series(values, dtype="Int64")
    if types == {float}:
        return pd.Series(values, dtype=float)
    if types == {str}:
        return pd.Series(values, dtype=TEXT)
    return pd.Series(np.fromiter(values, object, len(values)), dtype=object)


def _time_column(values: list[Any], kind: str) -> pd.Series:
    """Times from nanoseconds, with any values of other types in their places. It overwrites those in `values`."""
    others = {}
    if list in set(map(type, values)):
        others = {position: value[0] for position, value in enumerate(values) if type(value) is list}
    for position in others:
        values[position] = pd.NaT.value
    zone = "UTC" if kind == "ZONED DATETIME" else None
    times = pd.Series(pd.DatetimeIndex(np.array(values, np.int64), tz=zone), copy=False)
    if all(value is None for value in others.values()):
        return times
    mixed = times.to_numpy(object, copy=True)
    for position, value in others.items():
        mixed[position] = native(value)
    return pd.Series(mixed, dtype=object)


def native(value: object) -> object:
    """The driver's times as ISO text, which keeps their nanoseconds; durations as seconds; an empty list as None."""
    if isinstance(value, list):
        return [native(item) for item in value] or None
    if isinstance(value, Duration):
        return value.months * MONTH_SECONDS + value.days * DAY_SECONDS + value.seconds + value.nanoseconds / 1e9
    return value.iso_format() if isinstance(value, Date | DateTime | Time) else value


def joined(parts: list[pd.Series]) -> Column:
    """One array from the chunks' columns."""
    parts = [part for part in parts if len(part)] or parts[:1]
    kinds = {part.dtype for part in parts}
    if len(kinds) == 1 and isinstance(parts[0].dtype, np.dtype):
        return np.concatenate([part.to_numpy() for part in parts])
    if len(kinds) > 1 and not all(part.dtype.kind == "i" for part in parts):
        parts = [part.astype(object) for part in parts]
    whole = pd.concat(parts, ignore_index=True) if len(parts) > 1 else parts[0]
    return whole.to_numpy() if isinstance(whole.dtype, np.dtype) else whole.array


def compact(values: Column) -> Column:
    """Whole numbers that no longer have gaps, as plain integers."""
    return np.asarray(values, np.int64) if values.dtype.kind == "i" and not pd.isna(values).any() else values


def among(ids: Column, others: Column) -> np.ndarray:
    """`np.isin` by hashing, which is several times quicker on scattered ids."""
    return pd.Index(ids, copy=False).isin(others)


def window(value: str, sample: object, reading: Reading) -> tuple[str, Record]:
    """A condition that spares the server from sending most rows outside the window.

    It passes whatever it cannot judge, and leaves the edges to the client: Cypher does not compare the same
    instant in two zones as equal, nor one temporal type with another.
    """
    kind = temporal_type(sample)
    unit = reading.clock.time_unit
    low, high = -np.inf, np.inf  # the numbers that the server may judge
    if not kind:
        if isinstance(sample, bool) or not isinstance(sample, int | float):
            return "true", {}
        if reading.clock.time_format or unit == "excel":
            return "true", {}
        if not unit:
            unit = next(name for name, limit in UNIT_LIMITS.items() if abs(sample) < limit or name == "ns")
            low, high = SURELY_EPOCH.get(unit, (0, 0))
            if not low <= sample < high:
                return "true", {}

    margin = ZONELESS_MARGIN if kind in ("LOCAL DATETIME", "DATE") else ROUNDING_MARGIN
    outside = []
    parameters: Record = {}
    if reading.since is not None:
        outside.append(f"{value} < $since")
        parameters["since"] = _as_stored(reading.since, -margin, kind, unit)
    if reading.until is not None:
        outside.append(f"{value} > $until")
        parameters["until"] = _as_stored(reading.until, margin, kind, unit)
    if not outside:
        return "true", {}
    judged = "" if kind else f" AND $low <= {value} < $high"
    return f"NOT coalesce(({' OR '.join(outside)}){judged}, false)", parameters | {"low": low, "high": high}


def _as_stored(edge: Instant, margin: np.timedelta64, kind: str | None, unit: str | None) -> date | float:
    """A window's edge, moved by a margin, as the graph's times are: of a temporal type, or a number in some unit."""
    moved = like(edge, np.empty(0, "M8[ns]")) + margin
    moment = pd.Timestamp(moved.astype("M8[us]").item())
    if kind == "ZONED DATETIME":
        return moment.tz_localize("UTC").to_pydatetime()
    if kind == "LOCAL DATETIME":
        return moment.to_pydatetime()
    if kind == "DATE":
        return moment.date()
    return moment.as_unit("ns").value / NANOSECONDS[str(unit)]
