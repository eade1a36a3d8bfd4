"""The queue of (:NetdetRequest) nodes. A claim is a lease that its worker keeps renewing, by the server's clock."""

import time
import uuid
from dataclasses import dataclass
from functools import partial

from neo4j import Transaction

from ...model.errors import InputError, NetdetError, require
from ...model.values import Record
from ..connection import Connection
from ..names import internal
from ..read.columns import UNREADABLE, native, unreadable

FORMAT = 1
MAX_ATTEMPTS = 3
# What the worker records on a request; every other property is the user's.
PROGRESS = ("status", "format", "claim", "leaseUntil", "attempts", "worker", "queuedAt", "startedAt", "finishedAt")
OUTCOME = ("seconds", "timings", "error", "notes", "summary", "runId", "explanation", "evidence")
RECORDED = (*PROGRESS, *OUTCOME)
WAITING = (
    "(q.status IS NULL OR q.status IN ['pending', 'queued'] OR (q.status = 'running' "
    "AND NOT coalesce(q.leaseUntil > datetime(), false)))"
)
WITHDRAWN = "The request was withdrawn, or taken over by another worker."
LOCK = "SET q.lock = true REMOVE q.lock"
HELD = "MATCH (q:NetdetRequest {claim: $claim})"
TAKE = """
SET q.attempts = CASE q.status WHEN 'running' THEN coalesce(toIntegerOrNull(q.attempts), 0) + 1 ELSE 1 END
SET q += {status: 'running', claim: $claim, worker: $worker, startedAt: datetime(),
          format: coalesce(q.format, $format), leaseUntil: datetime() + duration({seconds: $lease})}
RETURN q.attempts
"""
FINISH = """
SET q += $record, q.finishedAt = datetime()
WITH q OPTIONAL MATCH (q)-[old:PRODUCED]->(:NetdetRun)
DELETE old
WITH DISTINCT q OPTIONAL MATCH (run:NetdetRun {id: $record.runId})
FOREACH (_ IN CASE WHEN run IS NULL THEN [] ELSE [1] END | CREATE (q)-[:PRODUCED]->(run))
"""
# Running requests first, then the waiting ones in order. Each comes with the run that it reads and the one it writes.
IN_LINE = f"""
MATCH (q:NetdetRequest) WHERE {WAITING} OR q.status = 'running'
RETURN {internal("q")} AS node, coalesce({WAITING}, false) AS waiting, q.queuedAt IS NULL AS unstamped,
       toStringOrNull(q.run) AS reads,
       toStringOrNull(coalesce(q.write, q.run, CASE q.detector WHEN 'explain' THEN null ELSE 'netdet' END)) AS writes
ORDER BY waiting, q.queuedAt, node LIMIT 1000
"""
# An idle worker searches again after so many times as long as the last search took, within these bounds in seconds.
SEARCH_PAUSE_RATIO = 200
SHORTEST_PAUSE = 3
LONGEST_PAUSE = 60


@dataclass(frozen=True)
class Claim:
    """One worker's hold on one request."""

    connection: Connection
    token: str
    attempt: int = 1

    @classmethod
    def next(cls, connection: Connection, worker: str, lease: float) -> "Claim | None":
        """Take a waiting request, or one whose worker stopped renewing its lease."""
        token = uuid.uuid4().hex

        def take(tx: Transaction, node: int) -> list[int]:
            match = f"MATCH (q:NetdetRequest) WHERE {internal('q')} = $node"
            tx.run(f"{match} {LOCK}", node=node).consume()  # then look again: another worker may have been first
            query = f"{match} AND ({WAITING} OR q.claim = $claim) {TAKE}"
            return tx.run(query, node=node, claim=token, worker=worker, lease=lease, format=FORMAT).value()

        for node in _next_in_line(connection):
            for attempt in connection.transact(partial(take, node=node)):
                return cls(connection, token, attempt)
        return None

    def request(self) -> Record:
        """The user's properties."""
        rows = self.connection.read(f"{HELD} UNWIND keys(q) AS name RETURN name, q[name] AS value", claim=self.token)
        if not rows:
            raise NetdetError(WITHDRAWN)
        for row in rows:
            if unreadable(row):
                raise InputError(f"The request's {row['name']} holds {UNREADABLE}")
        properties = {row["name"]: row["value"] for row in rows}
        require(properties["format"] == FORMAT, "format", f"{FORMAT}, or left out", properties["format"])
        given = {name: value for name, value in properties.items() if name not in RECORDED}
        return {name: value if value == [] else native(value) for name, value in given.items()}

    def renew(self, lease: float) -> bool:
        """Extend the lease. Returns whether the request is still ours."""
        return self._update("SET q.leaseUntil = datetime() + duration({seconds: $lease})", lease=lease)

    def finish(self, status: str, **record: object) -> bool:
        """Record the outcome in place of any earlier one, and link the request to its run."""
        released = {"status": status, "claim": None, "leaseUntil": None, "queuedAt": None}
        return self._update(FINISH, record=dict.fromkeys(OUTCOME) | record | released)

    def _update(self, change: str, **parameters: object) -> bool:
        def update(tx: Transaction) -> bool:
            tx.run(f"{HELD} {LOCK}", claim=self.token).consume()
            return bool(tx.run(f"{HELD} {change} RETURN 1", parameters, claim=self.token).value())

        return self.connection.transact(update)


def _next_in_line(connection: Connection) -> list[int]:
    """The waiting requests that have no running or earlier one for the same run.

    Ids are reused, so they give only a rough order. A request that must wait is stamped, and keeps its place by that.
    """
    busy_runs: set[str] = set()
    free = []
    unstamped = []
    for row in connection.read(IN_LINE):
        runs = {row["reads"], row["writes"]} - {None, ""}
        if row["waiting"] and busy_runs.isdisjoint(runs):
            free.append(row["node"])
        elif row["waiting"] and row["unstamped"]:
            unstamped.append(row["node"])
        busy_runs |= runs
    if unstamped:
        connection.write(
            f"MATCH (q:NetdetRequest) WHERE {internal('q')} IN $nodes AND {WAITING} "
            "SET q.queuedAt = coalesce(q.queuedAt, datetime())",
            nodes=free + unstamped,
        )
    return free


class Lookout:
    """Finds requests at little cost. Counting them is free, but a search reads every old one, so searches are rare."""

    def __init__(self, connection: Connection, worker: str, lease: float) -> None:
        self.connection = connection
        self.worker = worker
        self.lease = lease
        self.count = 0
        self.search_at = 0.0

    def next(self, surely: bool) -> Claim | None:
        """A search comes when the count changes, and now and then for lapsed leases and requests that were reset."""
        count = self.connection.one("MATCH (q:NetdetRequest) RETURN count(q)")
        changed = count != self.count
        self.count = count
        began = time.monotonic()
        if not count or not (surely or changed or began >= self.search_at):
            return None
        claim = Claim.next(self.connection, self.worker, self.lease)
        pause = min(max(SHORTEST_PAUSE, SEARCH_PAUSE_RATIO * (time.monotonic() - began)), LONGEST_PAUSE)
        self.search_at = 0 if claim else began + pause
        return claim
