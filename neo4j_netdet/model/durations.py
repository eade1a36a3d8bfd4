"""Lengths of time, to and from text."""

import math
import re
from contextlib import suppress
from datetime import timedelta
from numbers import Real

import numpy as np

from .errors import InputError

# Seconds, for each name of a unit.
UNITS = {
    name: seconds
    for seconds, names in {
        0.001: "ms millisecond milliseconds",
        1: "s sec secs second seconds",
        60: "m min mins minute minutes",
        3600: "h hr hrs hour hours",
        86400: "d day days",
        604800: "w week weeks",
        31557600: "y year years",
    }.items()
    for name in names.split()
}
PART = re.compile(r"(\d+\.?\d*|\.\d+)\s*([a-z]+)\s*")  # a number and its unit


def seconds(value: object, setting: str) -> float:
    """A positive length of time in seconds, from a number, a timedelta or text.

    >>> seconds("1h30m", "timescale"), seconds("inf", "timescale")
    (5400.0, inf)
    """
    result = math.nan
    if isinstance(value, timedelta):
        result = value.total_seconds()
    elif isinstance(value, np.timedelta64):
        result = float(value / np.timedelta64(1, "s"))
    elif isinstance(value, Real) and not isinstance(value, bool):
        result = float(value)
    elif isinstance(value, str):
        result = _parsed(value.strip().lower())
    if not result > 0:
        raise InputError(
            f"{setting} must be a positive number of seconds, or text such as '90m', '1h' or '2d'; got {value!r}."
        )
    return result


def gap(value: object, setting: str) -> float:
    """A length of time in seconds, which may be 0."""
    is_zero = str(value).strip().rstrip("smhd") in ("0", "0.0", "0:00:00")
    return 0.0 if is_zero else seconds(value, setting)


def _parsed(text: str) -> float:
    """Seconds from a bare number, or from numbers with units. NaN if the text is neither."""
    with suppress(ValueError):
        return float(text)
    left_over = PART.sub("", text)
    if left_over:
        return math.nan
    return sum(float(number) * UNITS.get(unit, math.nan) for number, unit in PART.findall(text))


def spoken(length: float) -> str:
    """Seconds in the largest unit that fits.

    >>> spoken(5400), spoken(math.inf)
    ('1.5h', 'unlimited')
    """
    if math.isinf(length):
        return "unlimited"
    unit = next((unit for unit in "dhm" if length >= UNITS[unit]), "s")
    rounded = float(f"{length / UNITS[unit]:.3g}")
    return f"{rounded:g}{unit}"
