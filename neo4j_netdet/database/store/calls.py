"""The worker's side of the plugin: take a call, say that it is being served, and answer it."""

from contextlib import suppress
from dataclasses import dataclass

import neo4j
from neo4j.exceptions import BrokenRecordError

from ...model.errors import DatabaseError
from ...model.values import Record
from .. import failures
from ..connection import Connection
from ..read.columns import UNREADABLE, unreadable

PROTOCOL = 1  # as in the plugin's Exchange.java
POLL_SECONDS = 20
CALLER_GONE = "The caller has gone."
# The limits on a call's options. Options.java has the same, but a released plugin has none.
MOST_DEPTH = 32  # lists and maps within one another
MOST_VALUES = 1_000_000
MOST_CHARACTERS = 50_000_000
TOO_LARGE = (
    f"The options are too large: a call may hold {MOST_VALUES:,} values and {MOST_CHARACTERS:,} characters, "
    f"in lists and maps up to {MOST_DEPTH} deep. Mark many nodes with a label, and give cueLabel or clearedLabel."
)


class NoCallsError(DatabaseError):
    """This worker cannot serve calls here, though it may serve requests."""


@dataclass(frozen=True)
class Call:
    """One CALL netdet.*, as the plugin hands it over."""

    id: str
    detector: str  # or explain
    mode: str  # stream or write
    options: Record
    fields: list[str]  # the columns that the caller yields
    user: str | None = None  # the caller's login; a released plugin does not say
    refusal: str | None = None  # why it cannot be served, if that is plain from the start

    @classmethod
    def next(cls, connection: Connection, worker: str) -> "Call | None":
        """Wait on the server for a while. That wait does no work, so it has a time-out of its own."""
        columns = ", ".join(
            f"asked.{name} AS {name}" for name in ("id", "detector", "mode", "options", "fields", "user")
        )
        text = f"CALL netdet.worker.next($worker, $protocol, $seconds) YIELD asked RETURN {columns}"
        query = neo4j.Query(text, timeout=2 * POLL_SECONDS)
        parameters = {"worker": worker, "protocol": PROTOCOL, "seconds": POLL_SECONDS}
        try:
            row = connection.reading(lambda session: session.run(query, parameters).single())
        except DatabaseError as error:
            reason = _why_no_calls(error.__cause__)
            if reason:
                raise NoCallsError(f"{reason} This worker serves requests, but no CALL.") from None
            raise
        if row is None:
            return None
        refusal = _refusal(row)
        options = {} if refusal else row["options"]
        return cls(row["id"], row["detector"], row["mode"], options, row["fields"], row["user"] or None, refusal)

    def wanted(self, connection: Connection) -> bool:
        """Whether the caller is still waiting. Asking also tells it that its worker is alive."""
        return connection.one("CALL netdet.worker.alive($id)", id=self.id)

    def answer(self, connection: Connection, columns: Record | None, error: str | None = None) -> None:
        connection.read("CALL netdet.worker.answer($id, $columns, $error)", id=self.id, columns=columns, error=error)


def leave(connection: Connection, worker: str) -> None:
    """End this worker's wait for a call."""
    connection.read("CALL netdet.worker.leave($worker)", worker=worker)


def _refusal(row: neo4j.Record) -> str | None:
    """Why a call's options cannot be used. Their size comes first, since all that follows recurses into them."""
    with suppress(BrokenRecordError):
        if not _within_limits(row["options"]):
            return TOO_LARGE
    return f"An option holds {UNREADABLE}" if unreadable(row) else None


def _within_limits(options: Record) -> bool:
    """Measure one level at a time, with no recursion."""
    level: list[object] = [options]
    values = 0
    characters = 0
    for _ in range(MOST_DEPTH + 1):
        values += len(level)
        characters += sum(len(value) for value in level if isinstance(value, str | bytes | bytearray))
        if values > MOST_VALUES or characters > MOST_CHARACTERS:
            return False
        maps = [value for value in level if isinstance(value, dict)]
        lists = [value for value in level if isinstance(value, list)]
        characters += sum(len(name) for one in maps for name in one)
        level = [*(item for one in maps for item in one.values()), *(item for one in lists for item in one)]
    return not level


def _why_no_calls(error: BaseException | None) -> str | None:
    if "ProcedureNotFound" in failures.code(error):
        return "The server has no netdet plugin ('netdet plugin install' adds it)."
    if isinstance(error, neo4j.exceptions.Forbidden):
        return "The worker's user is not an administrator."
    if isinstance(error, neo4j.exceptions.Neo4jError) and "cannot work together" in str(error.message):
        return error.message
    return None
