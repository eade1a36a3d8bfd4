"""Progress of long work. It shows nothing unless the program, such as our command line, sets a display."""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import NamedTuple

Advance = Callable[[int], None]


class Stage(NamedTuple):
    """How far one step of some work has come."""

    what: str
    done: int
    total: int


@contextmanager
def _silent(what: str, total: int) -> Iterator[Advance]:
    yield lambda amount: None


display: ContextVar[Callable[[str, int], AbstractContextManager[Advance]]] = ContextVar("display", default=_silent)


def progress(what: str, total: int) -> AbstractContextManager[Advance]:
    """A context that yields a function to call with each amount done, from any thread."""
    return display.get()(what, total)


def now_and_then(seconds: float, tell: Callable[[int], None]) -> Advance:
    """For a display: adds up what is done, and `tell`s that total at most once in so many seconds."""
    done = 0
    told_at = time.monotonic()

    def advance(amount: int) -> None:
        nonlocal done, told_at
        done += amount
        if time.monotonic() - told_at > seconds:
            told_at = time.monotonic()
            tell(done)

    return advance
