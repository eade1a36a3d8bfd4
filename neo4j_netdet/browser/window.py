"""A run's time window in Cypher, which compares times of every kind as milliseconds since 1970."""

import math

import numpy as np
from neo4j.time import Date, Time

from ..database.names import literal
from ..database.read.columns import temporal_type
from ..model.errors import InputError
from ..model.notes import Notes
from ..model.plain import plain
from ..model.rows import Reading
from ..model.times import NANOSECONDS, UNIT_LIMITS, Clock, like
from ..model.values import Time as Instant

MILLISECOND = NANOSECONDS["ms"]


def milliseconds(time: object, time_of_day: object, clock: Clock) -> str | None:
    """Cypher for the instant in the variables `time` and `timeOfDay`, given a sample of each.

    None if Cypher cannot read such values, as with text. It yields null for a value unlike the sample.
    """
    zone = f"timezone: {literal(clock.zone)}"
    if time_of_day is not None:
        if not (isinstance(time, Date) and isinstance(time_of_day, Time)):
            return None
        return (
            "CASE WHEN time IS :: DATE NOT NULL AND timeOfDay IS :: LOCAL TIME NOT NULL | ZONED TIME NOT NULL\n"
            f"    THEN datetime({{date: time, time: timeOfDay, {zone}}}).epochMillis END"
        )
    if temporal_type(time):
        return (
            f"CASE WHEN time IS :: DATE NOT NULL THEN datetime({{date: time, {zone}}}).epochMillis\n"
            "    WHEN time IS :: ZONED DATETIME NOT NULL | LOCAL DATETIME NOT NULL\n"
            f"    THEN datetime({{datetime: time, {zone}}}).epochMillis END"
        )
    unit = _unit(time, clock)
    if unit is None:
        return None
    scaled = f"time * {unit // MILLISECOND}" if unit >= MILLISECOND else f"time / {MILLISECOND // unit}"
    return f"CASE WHEN time IS :: INTEGER | FLOAT THEN {scaled} END"


def within(reading: Reading) -> str:
    """A condition on the variable `millis`. It passes a time that could not be read."""
    condition = "millis"
    if reading.since is not None:
        condition = f"{_edge(reading.since)} <= {condition}"
    if reading.until is not None:
        condition = f"{condition} < {_edge(reading.until)}"
    return f"coalesce({condition}, true)"


def _edge(edge: Instant) -> str:
    """Cypher for a window's edge in milliseconds."""
    if isinstance(edge, np.datetime64):
        return f"datetime({literal(plain(edge))}).epochMillis"
    return literal(float(edge) * 1000)


def _unit(sample: object, clock: Clock) -> int | None:
    """The nanoseconds in one step of a numeric time. None for any other value, and for a date spelled in digits."""
    if isinstance(sample, bool) or not isinstance(sample, int | float) or clock.time_format:
        return None
    try:
        seconds = like(clock.read([sample], "time", Notes()), np.empty(0))[0]
    except InputError:
        return None
    for unit in [clock.time_unit] if clock.time_unit else UNIT_LIMITS:
        if math.isclose(sample * NANOSECONDS[unit] / NANOSECONDS["s"], seconds):
            return NANOSECONDS[unit]
    return None
