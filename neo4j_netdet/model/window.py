"""The options on time that every source of tracks takes."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal, TypedDict

from .durations import seconds
from .errors import require
from .options import given, pick
from .rows import Reading
from .times import Clock, later, like
from .values import Length, Moment

LONGEST_WINDOW = 9e9  # seconds: about as many as 64 bits of nanoseconds hold


class TimeOptions(TypedDict, total=False):
    """The keywords on time, as users give them."""

    since: Moment | None
    until: Moment | None
    last: Length | None
    untimed: Literal["drop", "keep"] | None
    time_format: str | None
    time_unit: str | None
    zone: str | None
    day_first: bool | None


@dataclass(frozen=True)
class TimeRules:
    """How to read times, and which to keep.

    `last` is a window of that length that ends at `until`, or starts that long before each read.
    """

    since: Moment | None = None
    until: Moment | None = None
    last: Length | None = None
    untimed: str | None = None
    time_format: str | None = None
    time_unit: str | None = None
    zone: str | None = None
    day_first: bool | None = None

    def __post_init__(self) -> None:
        require(self.untimed in (None, "drop", "keep"), "untimed", "'drop' or 'keep'", self.untimed)
        if self.last is not None:
            require(self.since is None, "last", "left out when since is given", self.last)
            require(seconds(self.last, "last") < LONGEST_WINDOW, "last", "under 285 years", self.last)
        reading = self.now()
        if reading.since is not None and reading.until is not None:
            in_order = reading.since < like(reading.until, reading.since)
            require(in_order, "since", f"before until ({reading.until})", str(reading.since))

    def now(self) -> Reading:
        """The rules for a read that starts now."""
        clock = pick(Clock, vars(self))
        since = None if self.since is None else clock.one(self.since, "since")
        until = None if self.until is None else clock.one(self.until, "until")
        if self.last is not None:
            end = clock.one(datetime.now(UTC), "now") if until is None else until
            since = later(end, -seconds(self.last, "last"))  # type: ignore[assignment]
        return Reading(clock, since, until, self.untimed or "drop")

    def recipe(self, reading: Reading) -> dict[str, object]:
        """The options that repeat a read. A rolling window is fixed where it was."""
        options = given(self)
        if options.pop("last", None) is not None:
            options["since"] = reading.since
        return options
