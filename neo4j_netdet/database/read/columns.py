"""Property values as column lists: the Cypher that collects them, and the arrays that they become.

`collect` drops nulls, which would shift one column against the others, so nothing null is ever collected.
"""

from typing import Any

import numpy as np
import pandas as pd
from neo4j import Record as Row
from neo4j.exceptions import BrokenRecordError
from neo4j.time import Date, DateTime, Duration, Time

from ...model.rows import Reading
from ...model.times import NANOSECONDS, PLAIN_LIMIT, UNIT_LIMITS, like
from ...model.values import TEXT, Column, Record

# Building a temporal object per row is what makes the driver slow, so the server turns them into integers.
AS_INSTANT = {
    "ZONED DATETIME": "{}",
    "LOCAL DATETIME": "datetime({{datetime: {}, timezone: 'UTC'}})",
    "DATE": "datetime({{date: {}, timezone: 'UTC'}})",
}
SURELY_EPOCH = {"s": (PLAIN_LIMIT, 1e11), "ms": (3e11, 1.9e13)}  # ranges clear of dates spelled in digits
UNREADABLE = (
    "a value that Python cannot hold, such as a date outside the years 1 to 9999 or a time in an unknown zone. "
    "Correct or remove it."
)
MARGIN = np.timedelta64(2, "D")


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
    """The driver raises for such a value on its own, but hands on a stand-in for one within a list or a map."""
    items = list(value.values()) if isinstance(value, dict) else value
    if isinstance(items, list):
        return not set(map(type, items)) <= {int, float, str, bool} and any(map(is_broken, items))
    return type(value).__name__ == "BrokenHydrationObject"


def temporal_type(sample: object) -> str | None:
    if isinstance(sample, DateTime):
        return "ZONED DATETIME" if sample.tzinfo else "LOCAL DATETIME"
    return "DATE" if isinstance(sample, Date) else None


def collected(value: str, kind: str | None = None) -> str:
    """Collect values. Those of the expected temporal type come as nanoseconds, and any others wrapped in a list."""
    if kind is None:
        return f"collect(coalesce({value}, []))"
    instant = AS_INSTANT[kind].format(value)
    return (
        f"collect(CASE WHEN NOT {value} IS :: {kind} NOT NULL THEN [{value}] "
        f"WHEN abs({instant}.epochSeconds) > 9e9 THEN [{value}] "
        f"ELSE {instant}.epochSeconds * 1000000000 + {instant}.nanosecond END)"
    )


def column(values: list[Any], kind: str | None = None) -> pd.Series:
    """The values that `collected` returned, in the most compact type that holds them exactly."""
    types = set(map(type, values))
    if kind:
        zone = "UTC" if kind == "ZONED DATETIME" else None
        others = {i: value[0] for i, value in enumerate(values) if type(value) is list} if list in types else {}
        for position in others:
            values[position] = pd.NaT.value
        times = pd.Series(pd.DatetimeIndex(np.array(values, np.int64), tz=zone), copy=False)
        if all(value is None for value in others.values()):
            return times
        mixed = times.to_numpy(object, copy=True)
        for position, value in others.items():
            mixed[position] = native(value)
        return pd.Series(mixed, dtype=object)
    if not types <= {int, float, str}:
        values = [native(value) for value in values]
        types = set(map(type, values))
    if types <= {int}:
        return pd.Series(np.array(values, np.int64), copy=False)
    dtype = {frozenset({int}): "Int64", frozenset({float}): float, frozenset({str}): TEXT}.get(
        frozenset(types - {type(None)})
    )
    return (
        pd.Series(values, dtype=dtype) if dtype else pd.Series(np.fromiter(values, object, len(values)), dtype=object)
    )


def native(value: object) -> object:
    """The driver's times as ISO text, which keeps their nanoseconds; durations as seconds; an empty list as None."""
    if isinstance(value, list):
        return [native(item) for item in value] or None
    if isinstance(value, Duration):
        return value.months * 2629746 + value.days * 86400 + value.seconds + value.nanoseconds / 1e9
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
    kind, clock = temporal_type(sample), reading.clock
    unit, low, high = clock.time_unit, -np.inf, np.inf
    if not kind:
        if isinstance(sample, bool) or not isinstance(sample, int | float) or clock.time_format or unit == "excel":
            return "true", {}
        if not unit:
            unit = next(name for name, limit in UNIT_LIMITS.items() if abs(sample) < limit or name == "ns")
            low, high = SURELY_EPOCH.get(unit, (0, 0))
            if not low <= sample < high:
                return "true", {}
    outside, parameters = [], {}
    for name, edge, sign in (("since", reading.since, -1), ("until", reading.until, 1)):
        if edge is None:
            continue
        margin = MARGIN if kind in ("LOCAL DATETIME", "DATE") else np.timedelta64(1, "s")
        moment = pd.Timestamp((like(edge, np.empty(0, "M8[ns]")) + sign * margin).astype("M8[us]").item())
        if kind:
            parameters[name] = {"ZONED DATETIME": moment.tz_localize("UTC").to_pydatetime(), "DATE": moment.date()}.get(
                kind, moment.to_pydatetime()
            )
        else:
            parameters[name] = moment.as_unit("ns").value / NANOSECONDS[str(unit)]
        outside.append(f"{value} {'<' if sign < 0 else '>'} ${name}")
    if not outside:
        return "true", {}
    judged = "" if kind else f" AND $low <= {value} < $high"
    return f"NOT coalesce(({' OR '.join(outside)}){judged}, false)", parameters | {"low": low, "high": high}
