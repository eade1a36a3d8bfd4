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
ISO_OFFSET = r"[T ]\d.*(?:Z|[+-]\d\d(?::?\d\d)?)$"  # the end of an ISO time that has a zone
DAY_THEN_CLOCK = r"[^:]{6,20} (?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d"  # any date, and then HH:MM:SS
CLOCK_LENGTH = len("HH:MM:SS")
MANY = 5000  # distinct values, above which it is quicker to parse days and clock times apart
# A date such as 01/02/2024. The groups are its first number, its separator and its second number.
YEAR_LAST = r"^(?:[A-Za-z]+,? )?(?:\d+:[\d:]+ )?(\d{1,2})([-/. ]) ?(\d{1,2})\2 ?(?:\d{4}|\d\d)(?:$|[ T,])"


class _Readings:
    """The clock readings of some text, filled in as one way of parsing after another succeeds."""

    def __init__(self, index: pd.Index) -> None:
        self.stamps = pd.Series(pd.NaT, index, "M8[ns]")
        self.zoned = pd.Series(False, index)

    def parse(self, text: pd.Series, pattern: str, has_zone: bool) -> None:
        """Read some of the text by one pattern. What does not fit stays NaT."""
        parsed = pd.to_datetime(text, format=pattern, errors="coerce", utc=True).dt.tz_localize(None)
        in_range = parsed.between(pd.Timestamp.min, pd.Timestamp.max)
        self.stamps[text.index] = parsed.where(in_range).astype("M8[ns]")
        self.zoned[text.index] = has_zone

    def parse_given(self, text: pd.Series, time_format: str) -> None:
        """Read text by the user's format."""
        try:
            self.parse(text, time_format, "%z" in time_format.lower())
        except (ValueError, re.error) as error:
            raise InputError(
                f"time_format {time_format!r} is not a strptime format such as '%d/%m/%Y %H:%M': {error}"
            ) from None

    def parse_iso(self, text: pd.Series) -> None:
        """Read ISO 8601, with a zone or without."""
        for has_zone, part in text.groupby(text.str.contains(ISO_OFFSET)):
            self.parse(part, "ISO8601", bool(has_zone))

    def parse_guessed(self, text: pd.Series) -> None:
        """Read the values of each shape by the pattern of the first, if that leaves no doubt of the date."""
        shapes = text.str.replace(r"\d+", "9", regex=True).str.replace("[A-Za-z]+", "a", regex=True)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for _, part in text.groupby(shapes):
                pattern = guess_datetime_format(part.iloc[0]) or ""
                clear_date = re.search("%Y.?%m.?%d|%[bB].*%d.*%Y|%d.*%[bB].*%Y", pattern)
                names_a_zone = re.search("%Z|(?<!%)[A-Za-z]{2}", pattern)  # pandas 2 leaves EST in the pattern as it is
                if clear_date and not names_a_zone:
                    self.parse(part, pattern, "%z" in pattern)

    def parse_rest(self, text: pd.Series) -> None:
        """Read, one at a time, the values that are still unread."""
        unread = text[self.stamps[text.index].isna()]
        for index, value in unread.items():
            moment = _parse_one(value)
            if moment is not None:
                self.stamps[index] = moment.tz_convert(None) if moment.tz else moment
                self.zoned[index] = bool(moment.tz)


def read_text(
    text: pd.Series, time_format: str | None, day_first: bool | None, name: str, notes: Notes
) -> tuple[pd.Series, pd.Series]:
    """Parse distinct, stripped strings.

    Returns the clock readings (NaT where unreadable), and which of them carried a zone and so are now in UTC.
    """
    readings = _Readings(text.index)
    if len(text) > MANY and not time_format and text.str.fullmatch(DAY_THEN_CLOCK).all():
        return _days_plus_clocks(text, day_first, name, notes), readings.zoned
    if time_format:
        readings.parse_given(text, time_format)
    # Neo4j prints a named zone in brackets after the offset, which already fixes the instant.
    text = text[readings.stamps.isna()].str.replace(r"(Z|[+-]\d\d:\d\d)\[[^\]]+\]$", r"\1", regex=True)
    iso = text.str.fullmatch(ISO)
    readings.parse_iso(text[iso])
    text = text[~iso]
    if not time_format and not text.empty:
        _put_years_first(text, day_first, name, notes)
        readings.parse_guessed(text)
        readings.parse_rest(text)
    return readings.stamps, readings.zoned


def _days_plus_clocks(text: pd.Series, day_first: bool | None, name: str, notes: Notes) -> pd.Series:
    """The readings of text that ends in HH:MM:SS. There are far fewer days than instants, so each is parsed once."""
    day_codes, days = pd.factorize(text.str.slice(stop=-CLOCK_LENGTH - 1))
    midnights, _ = read_text(pd.Series(days), None, day_first, name, notes)
    clock_codes, clocks = pd.factorize(text.str.slice(-CLOCK_LENGTH))
    since_midnight = pd.to_timedelta(clocks)
    return pd.Series(midnights.to_numpy()[day_codes] + since_midnight.to_numpy()[clock_codes], text.index, "M8[ns]")


def _put_years_first(text: pd.Series, day_first: bool | None, name: str, notes: Notes) -> None:
    """Rewrite dates such as 01/02/24 in place as year-month-day, so that no parser can quietly swap day and month."""
    fields = text.str.extract(YEAR_LAST).dropna()
    if day_first is None:
        day_first = _day_first(fields, text, name)
    if not len(fields):
        return
    notes.say(f"Read {name} with the {'day' if day_first else 'month'} first, as in {text[fields.index[0]]!r}.")
    date = r"(?<![\d:])(\d{1,2})([-/. ]) ?(\d{1,2})\2 ?(?P<year>\d{4}|\d\d)(?!\d)"
    reordered = r"<\g<year>-\3-\1" if day_first else r"<\g<year>-\1-\3"  # the < marks the year, for its century
    dates = text[fields.index].astype(object)
    dates = dates.str.replace(date, reordered, n=1, regex=True)
    dates = dates.str.replace(r"<(69|[7-9]\d)-", r"19\1-", regex=True)
    dates = dates.str.replace(r"<(\d\d)-", r"20\1-", regex=True)
    text[fields.index] = dates.str.replace("<", "")


def _day_first(fields: pd.DataFrame, text: pd.Series, name: str) -> bool:
    """Decide from the whole column whether 01/02/2024 is in February."""
    first = fields[0].astype(int)
    separator = fields[1]
    second = fields[2].astype(int)
    days = first[(first > 12) & (second <= 12)]  # the dates that must have the day first
    months = second[(second > 12) & (first <= 12)]  # and those that must have the month first
    if len(days) and len(months):
        raise InputError(
            f"{name} mixes day-first dates ({text[days.index[0]]!r}) with month-first ones "
            f"({text[months.index[0]]!r}). Write them one way."
        )
    unclear = first[(first != second) & (separator != ".") & (first <= 12)]  # with dots, the day always comes first
    if len(unclear) and not len(days) and not len(months):
        raise AmbiguousDateError(
            f"In {name}, day and month are ambiguous, as in {text[unclear.index[0]]!r}. "
            "Say which comes first: --day-first or --no-day-first (day_first in Python and job files)."
        )
    return not len(months)


def _parse_one(value: str) -> pd.Timestamp | None:
    """The slow, general parser. It refuses a date with a part missing, a month over 12, and zone abbreviations."""
    month = re.search(r"\d{4}[-/.](\d+)[-/.]\d", value)
    if month and int(month[1]) > 12:
        return None

    def zone(abbreviation: str | None, offset: int | None) -> int | None:
        if abbreviation and offset is None:
            raise ValueError(abbreviation)
        return offset

    value = re.sub(r"(?:GMT|UTC)(?=[+-]\d)| \(.*\)$", "", value)  # dateutil would reverse the sign of GMT+2
    try:
        # A missing part is taken from the default, so the two agree only if none is missing.
        one = parser.parse(value, default=datetime(2001, 1, 1), tzinfos=zone)
        other = parser.parse(value, default=datetime(2003, 3, 3), tzinfos=zone)
        return pd.Timestamp(one).as_unit("ns") if one == other else None
    except (ValueError, OverflowError):
        return None
