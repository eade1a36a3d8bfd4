"""Numbers, times and lists as an investigator would write them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..model.evidence import When
from ..model.times import shown

EXACT_DIGITS = 15  # that a float surely holds
SMALLEST = 1e-6  # a figure nearer to 0 is given only as being so


def figure(value: float) -> str:
    """Three digits, and never an exponent.

    >>> figure(0.012345), figure(4.4e-42), figure(12345.6), figure(0)
    ('0.0123', '<0.000001', '12,346', '0')
    """
    if 0 < abs(value) < SMALLEST:
        return f"<{SMALLEST:f}" if value > 0 else f">-{SMALLEST:f}"
    return f"{value:,.0f}" if abs(value) >= 1000 else np.format_float_positional(value, 3, fractional=False, trim="-")


def amount(value: float) -> str:
    """A sum, to the cent, or to six digits if it is under 1.

    >>> amount(1234567.0), amount(1234.5), amount(0.00012)
    ('1,234,567', '1,234.50', '0.00012')
    """
    if abs(value) < 1:
        return np.format_float_positional(value, 6, fractional=False, trim="-")
    return f"{value:,.2f}".removesuffix(".00")


def exactly(value: float) -> str:
    """A sum with all the digits that it has.

    >>> exactly(1500.0), exactly(150.9), exactly(1.23456789)
    ('1,500', '150.90', '1.23456789')
    """
    whole, _, fraction = np.format_float_positional(value, EXACT_DIGITS, fractional=False, trim="-").partition(".")
    return f"{int(whole):,}.{fraction:0<2}" if fraction else f"{int(whole):,}"


def brief(value: float) -> str:
    """A sum in a few characters, for a picture.

    >>> brief(1234567), brief(950.5), brief(12000), brief(999_900)
    ('1.23M', '950', '12k', '1M')
    """
    for size, letter in ((1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if float(f"{value:.3g}") >= size:
            return figure(value / size) + letter
    return figure(float(value))


def percent(share: float) -> str:
    """A share as a whole percentage, which rounding never makes 0% or 100%."""
    if share < 0.005:
        return "under 1%"
    return "over 99%" if 0.995 <= share < 1 - 1e-9 else f"{share:.0%}"


def moment(time: When) -> str:
    """A time to the minute, or a date alone if it is midnight."""
    if not isinstance(time, pd.Timestamp):
        return f"time {shown(time)}" if shown(time) else ""
    return f"{time:%Y-%m-%d}" if time == time.normalize() else f"{time:%Y-%m-%d %H:%M}"


def period(first: When, last: When) -> str:
    """The words for a span of time, with a leading space; empty if there is no time to give."""
    if pd.isna(first):
        return ""
    if moment(first) == moment(last):
        return f" {'on' if isinstance(first, pd.Timestamp) else 'at'} {moment(first)}"
    return f" from {moment(first)} to {moment(last)}"


def times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count:,} times")


def listing(items: Sequence[str], total: int | None = None) -> str:
    """Items joined by commas and a last "and". `total` counts those that are left out too.

    >>> listing(["a", "b", "c"]), listing(["a", "b"], 12)
    ('a, b and c', 'a, b and 10 more')
    """
    more = (total or 0) - len(items)
    *rest, last = [*items, f"{more:,} more"] if more > 0 else items
    return f"{', '.join(rest)} and {last}" if rest else last
