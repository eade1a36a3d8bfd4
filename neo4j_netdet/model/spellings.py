"""Dates and times written as text: ISO 8601, a given format, or a detected one."""

import re
import warnings
from datetime import datetime

import pandas as pd
from dateutil import parser
from pandas.tseries.api import guess_datetime_format

from .errors import AmbiguousDateError, InputError
from .notes import Notes

ISO = r"\d{4}-\d\d-\d\d(?:[T ]\d\d(?::?\d\d(?::?\d\d(?:\.\d+)?)?)?(?: ?(?:Z|[+-]\d\d(?::?\d\d)?))?)?"
ISO_OFFSET = r"[T ]\d.*(?:Z|[+-]\d\d(?::?\d\d)?)$"
DAY_THEN_CLOCK = r"[^:]{6,20} (?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d"
MANY = 5000
YEAR_LAST = r"^(?:[A-Za-z]+,? )?(?:\d+:[\d:]+ )?(\d{1,2})([-/. ]) ?(\d{1,2})\2 ?(?:\d{4}|\d\d)(?:$|[ T,])"


def read_text(
    text: pd.Series, time_format: str | None, day_first: bool | None, name: str, notes: Notes
) -> tuple[pd.Series, pd.Series]:
    """Parse distinct, stripped strings.

    Returns the clock readings (NaT where unreadable), and which of them carried a zone and so are now in UTC.
    """
    stamps = pd.Series(pd.NaT, text.index, "M8[ns]")
    zoned = pd.Series(False, text.index)
    if len(text) > MANY and not time_format and text.str.fullmatch(DAY_THEN_CLOCK).all():
        # There are far fewer days than instants, so each day is parsed once.
        codes, days = pd.factorize(text.str.slice(stop=-9))
        midnights = read_text(pd.Series(days), None, day_first, name, notes)[0].to_numpy()[codes]
        codes, clocks = pd.factorize(text.str.slice(-8))
        return pd.Series(midnights + pd.to_timedelta(clocks).to_numpy()[codes], text.index, "M8[ns]"), zoned

    def attempt(part: pd.Series, pattern: str, has_zone: bool) -> None:
        parsed = pd.to_datetime(part, format=pattern, errors="coerce", utc=True).dt.tz_localize(None)
        stamps[part.index] = parsed.where(parsed.between(pd.Timestamp.min, pd.Timestamp.max)).astype("M8[ns]")
        zoned[part.index] = has_zone

    if time_format:
        try:
            attempt(text, time_format, "%z" in time_format.lower())
        except (ValueError, re.error) as error:
            raise InputError(
                f"time_format {time_format!r} is not a strptime format such as '%d/%m/%Y %H:%M': {error}"
            ) from None
    # Neo4j prints a named zone in brackets after the offset, which already fixes the instant.
    text = text[stamps.isna()].str.replace(r"(Z|[+-]\d\d:\d\d)\[[^\]]+\]$", r"\1", regex=True)
    iso = text.str.fullmatch(ISO)
    for has_zone, part in text[iso].groupby(text[iso].str.contains(ISO_OFFSET)):
        attempt(part, "ISO8601", bool(has_zone))
    text = text[~iso]
    if time_format or text.empty:
        return stamps, zoned

    year_last = text.str.extract(YEAR_LAST).dropna()
    day_first = _day_first(year_last, text, name) if day_first is None else day_first
    if len(year_last):
        notes.say(f"Read {name} with the {'day' if day_first else 'month'} first, as in {text[year_last.index[0]]!r}.")
        # Rewrite as year-month-day, so that no parser can quietly swap the two back.
        order = r"\g<year>-\3-\1" if day_first else r"\g<year>-\1-\3"
        rewritten = (
            text[year_last.index]
            .astype(object)
            .str.replace(
                r"(?<![\d:])(\d{1,2})([-/. ]) ?(\d{1,2})\2 ?(?P<year>\d{4}|\d\d)(?!\d)", f"<{order}", n=1, regex=True
            )
        )
        rewritten = rewritten.str.replace(r"<(69|[7-9]\d)-", r"19\1-", regex=True).str.replace(
            r"<(\d\d)-", r"20\1-", regex=True
        )
        text[year_last.index] = rewritten.str.replace("<", "")
    shapes = text.str.replace(r"\d+", "9", regex=True).str.replace("[A-Za-z]+", "a", regex=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for _, part in text.groupby(shapes):
            pattern = guess_datetime_format(part.iloc[0]) or ""
            names_a_zone = re.search("%Z|(?<!%)[A-Za-z]{2}", pattern)  # pandas 2 leaves EST in the pattern as it is
            if re.search("%Y.?%m.?%d|%[bB].*%d.*%Y|%d.*%[bB].*%Y", pattern) and not names_a_zone:
                attempt(part, pattern, "%z" in pattern)
    for index, value in text[stamps[text.index].isna()].items():
        if (moment := _parse_one(value)) is not None:
            stamps[index], zoned[index] = (moment.tz_convert(None), True) if moment.tz else (moment, False)
    return stamps, zoned


def _day_first(fields: pd.DataFrame, text: pd.Series, name: str) -> bool:
    """Decide from the whole column whether 01/02/2024 is in February."""
    first, second = fields[0].astype(int), fields[2].astype(int)
    days, months = first[(first > 12) & (second <= 12)], second[(second > 12) & (first <= 12)]
    if len(days) and len(months):
        raise InputError(
            f"{name} mixes day-first dates ({text[days.index[0]]!r}) with month-first ones "
            f"({text[months.index[0]]!r}). Write them one way."
        )
    unclear = first[(first != second) & (fields[1] != ".") & (first <= 12)]  # with dots, the day always comes first
    if len(unclear) and not len(days) and not len(months):
        raise AmbiguousDateError(
            f"In {name}, day and month are ambiguous, as in {text[unclear.index[0]]!r}. "
            "Say which comes first: --day-first or --no-day-first (day_first in Python and job files)."
        )
    return not len(months)


def _parse_one(value: str) -> pd.Timestamp | None:
    """The slow, general parser. It refuses a date with a part missing, a month over 12, and zone abbreviations."""
    if (found := re.search(r"\d{4}[-/.](\d+)[-/.]\d", value)) and int(found[1]) > 12:
        return None

    def zone(abbreviation: str | None, offset: int | None) -> int | None:
        if abbreviation and offset is None:
            raise ValueError(abbreviation)
        return offset

    value = re.sub(r"(?:GMT|UTC)(?=[+-]\d)| \(.*\)$", "", value)  # dateutil would reverse the sign of GMT+2
    try:
        one, other = (parser.parse(value, default=datetime(n + 2000, n, n), tzinfos=zone) for n in (1, 3))
        return pd.Timestamp(one).as_unit("ns") if one == other else None
    except (ValueError, OverflowError):
        return None
