"""How much time and memory one piece of work may take, and how it is told to stop."""

import re
from dataclasses import dataclass, field
from threading import Event

from ...model.durations import seconds, spoken
from ...model.errors import InputError, NetdetError
from ...model.limits import usable_memory

NARROW = "Narrow the work with leads, a time window or hops, or ask whoever runs the worker to raise"
HALTED = "The worker was told to stop at once."
BYTES = {"k": 2**10, "m": 2**20, "g": 2**30, "t": 2**40}
DEFAULT_SECONDS = 600  # that one piece of work may take


class Stopped(NetdetError):
    """The work was cut short."""


class OutOfTime(Stopped):
    """The work passed its time limit."""


class Halted(Stopped):
    """The work was cut short through no fault of its own."""


@dataclass(frozen=True)
class Limits:
    """The most time and memory that one piece of work may take."""

    seconds: float = DEFAULT_SECONDS
    memory: float = field(default_factory=lambda: usable_memory() // 2)  # bytes, beyond those of an idle process
    time_setting: str = "--time-limit"  # what the user calls the first of these

    @classmethod
    def of(cls, time_limit: str, memory_limit: str | None) -> "Limits":
        """From the text of the two flags."""
        if memory_limit is None:
            return cls(seconds(time_limit, "The time limit"))
        size = re.fullmatch(r"(\d+\.?\d*) ?([kmgt])(?:i?b)?", memory_limit.strip().lower())
        if not size or not float(size[1]):
            raise InputError(f"The memory limit must be a size such as 500m or 4g; got {memory_limit!r}.")
        return cls(seconds(time_limit, "The time limit"), float(size[1]) * BYTES[size[2]])

    @property
    def out_of_time(self) -> str:
        return f"Stopped at the time limit of {spoken(self.seconds)}."

    def check(self, seconds_taken: float, memory_taken: float) -> None:
        """Raise if the work has passed either limit."""
        if seconds_taken > self.seconds:
            raise OutOfTime(f"{self.out_of_time} {NARROW} {self.time_setting}.")
        if memory_taken > self.memory:
            megabytes = self.memory / BYTES["m"]
            raise Stopped(f"Stopped at the memory limit of {megabytes:,.0f} MB. {NARROW} --memory-limit.")


class Cancellation:
    """One thread's word to another that its work should stop. `halt` is the same word to all of a worker's work."""

    def __init__(self, halt: Event | None = None) -> None:
        self.halt = halt or Event()
        self.reason: str | None = None

    def cancel(self, reason: str) -> None:
        self.reason = reason

    def check(self) -> None:
        if self.halt.is_set():
            raise Halted(HALTED)
        if self.reason:
            raise Stopped(self.reason)
