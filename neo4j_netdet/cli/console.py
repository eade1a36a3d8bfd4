"""The terminal: data on standard output; notes, progress and errors on standard error."""

import argparse
import json
import logging
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from functools import cache
from typing import TYPE_CHECKING

from ..model import progress
from ..model.errors import LoginError, NetdetWarning

if TYPE_CHECKING:
    from ..client import Database
    from ..database.connection import Connection

log = logging.getLogger("neo4j_netdet")
PROGRESS_SECONDS = 3  # between lines of progress, away from a terminal


class _Text(logging.Formatter):
    """Log records for people. A message's further lines are indented."""

    def format(self, record: logging.LogRecord) -> str:
        lines = record.getMessage().split("\n")
        text = "\n  ".join(map(_escaped, lines))
        return f"Error: {text}" if record.levelno >= logging.ERROR else text


def _escaped(line: str) -> str:
    """Text in which no character can drive the terminal."""
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in line)


class _Json(logging.Formatter):
    """Log records for programs: a JSON object to a line, with any `fields` that the record carries."""

    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.now(UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "event": "message",
        }
        return json.dumps(entry | getattr(record, "fields", {}) | {"message": record.getMessage()}, default=str)


@contextmanager
def attached(style: str, answer_first: bool = False) -> Iterator[None]:
    """Send our log and progress to standard error. Our warnings are among a result's notes already.

    With `answer_first`, the remark that the sandbox is in use waits until the end.
    """
    level = log.level
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Json() if style == "json" else _Text())
    waiting: list[logging.LogRecord] = []

    def is_due(record: logging.LogRecord) -> bool:
        if answer_first and getattr(record, "fields", {}).get("event") == "sandbox":
            waiting.append(record)
            return False
        return True

    handler.addFilter(is_due)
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
        for record in waiting[:1]:
            handler.emit(record)
        log.removeHandler(handler)
        log.setLevel(level)


@contextmanager
def _bar(what: str, total: int) -> Iterator[progress.Advance]:
    """Progress on a terminal: a bar that goes when the work is done."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(what), total=total)
        yield lambda amount: bar.advance(task, amount)


@contextmanager
def _lines(what: str, total: int) -> Iterator[progress.Advance]:
    """Away from a terminal, a line every few seconds."""

    def tell_share(done: int) -> None:
        log.info("%s: %d%%", what, min(100, 100 * done // max(total, 1)))

    yield progress.now_and_then(PROGRESS_SECONDS, tell_share)


@contextmanager
def database(args: argparse.Namespace, **login: str) -> Iterator[Callable[[], "Database"]]:
    """Yields a function that connects on its first call. Flags override `login`."""
    refused: list[LoginError] = []  # a second try would only bring the user nearer to being locked out
    with ExitStack() as stack:

        @cache
        def connected() -> "Database":
            from ..client import connect

            if refused:
                raise refused[0]
            flags = {name: getattr(args, name) for name in ("uri", "username", "database", "retry")}
            chosen = login | {name: value for name, value in flags.items() if value}
            names = [chosen.get(name) for name in ("uri", "username", "password", "database")]
            try:
                return stack.enter_context(connect(*names, retry=chosen.get("retry")))
            except LoginError as error:
                refused.append(error)
                raise

        yield connected


@contextmanager
def connection(args: argparse.Namespace, **login: str) -> Iterator[Callable[[], "Connection"]]:
    """The same for jobs, which take the bare connection."""
    with database(args, **login) as connect:
        yield lambda: connect().connection


def tell(*notes: str) -> None:
    """Print each note on standard error, after all that has been printed so far."""
    sys.stdout.flush()
    for note in notes:
        log.info("%s", note)
