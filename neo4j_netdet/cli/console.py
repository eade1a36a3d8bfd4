"""The terminal: data on standard output; notes, progress and errors on standard error."""

import argparse
import json
import logging
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from functools import cache
from typing import TYPE_CHECKING

from ..model import progress
from ..model.errors import LoginError, NetdetWarning

if TYPE_CHECKING:
    from ..database.client import Database

log = logging.getLogger("neo4j_netdet")


class _Text(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        lines = (
            "".join(c if c.isprintable() else ascii(c)[1:-1] for c in line) for line in record.getMessage().split("\n")
        )
        text = "\n  ".join(lines)
        return f"Error: {text}" if record.levelno >= logging.ERROR else text


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.now(UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "event": "message",
        }
        return json.dumps(entry | getattr(record, "fields", {}) | {"message": record.getMessage()}, default=str)


@contextmanager
def attached(style: str) -> Iterator[None]:
    """Send our log and progress to standard error. Our warnings are among a result's notes already."""
    handler, level = logging.StreamHandler(sys.stderr), log.level
    handler.setFormatter(_Json() if style == "json" else _Text())
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    logging.getLogger("neo4j").addHandler(logging.NullHandler())
    token = progress.display.set(_bar if sys.stderr.isatty() and style == "text" else _lines)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NetdetWarning)
            yield
    finally:
        progress.display.reset(token)
        log.removeHandler(handler)
        log.setLevel(level)


@contextmanager
def _bar(what: str, total: int) -> Iterator[progress.Advance]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(what), total=total)
        yield lambda amount: bar.advance(task, amount)


@contextmanager
def _lines(what: str, total: int) -> Iterator[progress.Advance]:
    """Away from a terminal, a line every few seconds."""
    done, last = 0, time.monotonic()

    def advance(amount: int) -> None:
        nonlocal done, last
        done += amount
        if time.monotonic() - last > 3:
            last = time.monotonic()
            log.info("%s: %d%%", what, min(100, 100 * done // max(total, 1)))

    yield advance


@contextmanager
def database(args: argparse.Namespace, **login: str) -> Iterator[Callable[[], "Database"]]:
    """Yields a function that connects on its first call. Flags override `login`."""
    refused: list[LoginError] = []  # a second try would only bring the user nearer to being locked out
    with ExitStack() as stack:

        @cache
        def connected() -> "Database":
            from ..database.client import connect

            if refused:
                raise refused[0]
            flags = {name: value for name in ("uri", "username", "database", "retry") if (value := getattr(args, name))}
            chosen = login | flags
            names = map(chosen.get, ("uri", "username", "password", "database"))
            try:
                return stack.enter_context(connect(*names, retry=chosen.get("retry")))
            except LoginError as error:
                refused.append(error)
                raise

        yield connected


def tell(*notes: str) -> None:
    for note in notes:
        log.info("%s", note)
