"""The worker's side of the plugin: take a call, say that it is being served, and answer it."""

from dataclasses import dataclass

import neo4j
import networkx as nx

from ...model.errors import DatabaseError, InputError
from ...model.values import Record
from .. import failures
from ..connection import Connection
from ..read.columns import UNREADABLE, unreadable

PROTOCOL = 1  # as in the plugin's Exchange.java
POLL_SECONDS = 20


class NoCallsError(DatabaseError):
    """This worker cannot serve calls here, though it may serve requests."""


@dataclass(frozen=True)
class Call:
    """One CALL netdet.*, as the plugin hands it over."""

    id: str
    detector: str  # or explain
    mode: str  # stream or write
    options: Record | None  # None if they could not be decoded
    fields: list[str]  # the columns that the caller yields

    @classmethod
    def next(cls, connection: Connection, worker: str) -> "Call | None":
        """Wait on the server for a while. That wait does no work, so it has a time-out of its own."""
        columns = ", ".join(f"asked.{name} AS {name}" for name in cls.__annotations__)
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
        options = None if unreadable(row) else row["options"]
        return cls(row["id"], row["detector"], row["mode"], options, row["fields"])

    def readable_options(self) -> Record:
        if self.options is None:
            raise InputError(f"An option holds {UNREADABLE}")
        return self.options

    def wanted(self, connection: Connection) -> bool:
        """Whether the caller is still waiting. Asking also tells it that its worker is alive."""
        return connection.one("CALL netdet.worker.alive($id)", id=self.id)

    def answer(self, connection: Connection, columns: Record | None, error: str | None = None) -> None:
        connection.read("CALL netdet.worker.answer($id, $columns, $error)", id=self.id, columns=columns, error=error)

    def waits_for_itself(self, connection: Connection) -> bool:
        """Whether its write needs a lock that its caller holds. Neo4j cannot see this deadlock: half of it is here."""
        waits = nx.DiGraph()
        for name, marks, status in connection.read("SHOW TRANSACTIONS YIELD transactionId, metaData, status"):
            if status.startswith("Blocked by"):
                holders = status.partition("[")[2].rstrip("]").split(", ")
                waits.add_edges_from((name, holder) for holder in holders)
            made_call = (marks or {}).get("netdetCaller")
            if isinstance(made_call, str):
                waits.add_edge(name, made_call)
            served_call = (marks or {}).get("netdetTask")
            if isinstance(served_call, str):
                waits.add_edge(served_call, name)
        return any(self.id in circle and len(circle) > 1 for circle in nx.strongly_connected_components(waits))


def leave(connection: Connection, worker: str) -> None:
    """End this worker's wait for a call."""
    connection.read("CALL netdet.worker.leave($worker)", worker=worker)


def _why_no_calls(error: BaseException | None) -> str | None:
    if "ProcedureNotFound" in failures.code(error):
        return "The server has no netdet plugin ('netdet plugin install' adds it)."
    if isinstance(error, neo4j.exceptions.Forbidden):
        return "The worker's user is not an administrator."
    if isinstance(error, neo4j.exceptions.Neo4jError) and "cannot work together" in str(error.message):
        return error.message
    return None
