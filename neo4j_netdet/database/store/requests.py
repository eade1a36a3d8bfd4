"""The queue of (:NetdetRequest) nodes. A claim is a lease that its worker keeps renewing, by the server's clock."""

import time
import uuid
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from neo4j import Transaction

from ...model.errors import InputError, NetdetError, require
from ...model.values import Record
from ..connection import Connection
from ..failures import TooLargeError
from ..names import internal
from ..read.columns import UNREADABLE, native, unreadable

FORMAT = 1
MAX_ATTEMPTS = 3
LOCKED_SECONDS = 2  # for which the intake waits for a request that someone else's transaction has locked
# What the worker records on a request; every other property is the user's.
PROGRESS = (
    "status",
    "format",
    "claim",
    "act",
    "leaseUntil",
    "attempts",
    "worker",
    "queuedAt",
    "startedAt",
    "finishedAt",
)
OUTCOME = ("seconds", "timings", "error", "notes", "summary", "runId", "explanation", "evidence", "leadIds", "leadWhy")
RECORDED = (*PROGRESS, *OUTCOME)
WAITING = (
    "(q.status IS NULL OR q.status IN ['pending', 'queued'] OR (q.status = 'running' "
    "AND NOT coalesce(q.leaseUntil > datetime(), false)))"
)
WITHDRAWN = "The request was withdrawn, or taken over by another worker."
LOCK = "SET q.lock = true REMOVE q.lock"
HELD = "MATCH (q:NetdetRequest {claim: $claim})"
# Anyone can edit a request, so its count of attempts may hold anything.
TAKE = """
SET q.attempts = CASE WHEN q.status = 'running' AND q.attempts >= $most THEN $most + 1
                      WHEN q.status = 'running' AND q.attempts >= 1 THEN toInteger(q.attempts) + 1
                      ELSE 1 END
SET q += {status: 'running', claim: $claim, act: coalesce(q.act, $claim), worker: $worker, startedAt: datetime(),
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
LOOKED_AT = 1000  # requests, in one search
# Running requests first, then the waiting ones in order. Each comes with the run that it reads and the one it writes.
IN_LINE = f"""
MATCH (q:NetdetRequest) WHERE {WAITING} OR q.status = 'running'
WITH q, coalesce(q.detector IN $reading, false) AS onlyReads
RETURN {internal("q")} AS node, coalesce({WAITING}, false) AS waiting, q.queuedAt IS NULL AS unstamped, onlyReads,
       toStringOrNull(q.run) AS reads,
       toStringOrNull(coalesce(q.write, q.run, CASE WHEN NOT onlyReads THEN 'netdet' END)) AS writes
ORDER BY waiting, q.queuedAt, node LIMIT {LOOKED_AT}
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
    only_reads: bool = False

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

    def act(self) -> str:
        """A name for this serving of the request. It is the first claim's, however many attempts it takes."""
        return self.connection.one(f"{HELD} RETURN toStringOrNull(q.act)", claim=self.token) or self.token

    def is_held(self) -> bool:
        """Whether the request is still ours. This takes no lock."""
        return bool(self.connection.read(f"{HELD} RETURN 1", claim=self.token))

    def renew(self, lease: float) -> bool:
        """Extend the lease. Returns whether the request is still ours."""
        return self._update("SET q.leaseUntil = datetime() + duration({seconds: $lease})", lease=lease)

    def finish(self, status: str, **record: object) -> bool:
        """Record the outcome in place of any earlier one, and link the request to its run."""
        released = {"status": status, "claim": None, "act": None, "leaseUntil": None, "queuedAt": None}
        return self._update(FINISH, record=dict.fromkeys(OUTCOME) | record | released)

    def release(self) -> bool:
        """Put the request back in the queue, for another worker."""
        return self._update("SET q += {status: 'queued', claim: null, leaseUntil: null}")

    def _update(self, change: str, **parameters: object) -> bool:
        def update(tx: Transaction) -> bool:
            tx.run(f"{HELD} {LOCK}", claim=self.token).consume()
            return bool(tx.run(f"{HELD} {change} RETURN 1", parameters, claim=self.token).value())

        return self.connection.transact(update)


class _Waiting(NamedTuple):
    """A request that is free to be claimed."""

    node: int
    only_reads: bool


class RequestQueue:
    """One worker's view of the waiting requests. `reading` names the kinds that store nothing."""

    def __init__(self, connection: Connection, worker: str, lease: float, reading: Sequence[str] = ()) -> None:
        self.reading = list(reading)
        self.connection = connection
        self.worker = worker
        self.lease = lease
        self._count = 0
        self._search_at = 0.0
        self._locked: set[int] = set()  # requests that could not be taken last time; they are tried last

    def glance(self, surely: bool, reads: bool = True, writes: bool = True) -> Claim | None:
        """Claim a waiting request as `take` does, but search only when one is likely to be there.

        Counting requests is free, while a search reads every old one. So a search comes only when `surely` is set or
        the count changes, and now and then for lapsed leases and requests that were reset.
        """
        count = self.connection.one("MATCH (q:NetdetRequest) RETURN count(q)")
        changed = count != self._count
        self._count = count
        began = time.monotonic()
        if not count or not (surely or changed or began >= self._search_at):
            return None
        claim = self.take(reads, writes)
        pause = min(max(SHORTEST_PAUSE, SEARCH_PAUSE_RATIO * (time.monotonic() - began)), LONGEST_PAUSE)
        if self._locked:  # the search was slow for that reason, and not for its size
            pause = SHORTEST_PAUSE
        self._search_at = 0 if claim else began + pause
        return claim

    def take(self, reads: bool = True, writes: bool = True) -> Claim | None:
        """Claim a waiting request, or one whose worker stopped renewing its lease, of a kind that there is room for."""
        fitting = [request for request in self._next_in_line() if (reads if request.only_reads else writes)]
        self._locked &= {request.node for request in fitting}
        for request in sorted(fitting, key=lambda request: request.node in self._locked):
            try:
                claim = self._claim(request)
            except TooLargeError:
                self._locked.add(request.node)
                continue
            if claim:
                return claim
        return None

    def _claim(self, request: _Waiting) -> Claim | None:
        token = uuid.uuid4().hex
        match = f"MATCH (q:NetdetRequest) WHERE {internal('q')} = $node"
        values = {"claim": token, "worker": self.worker, "lease": self.lease, "format": FORMAT, "most": MAX_ATTEMPTS}

        def take(tx: Transaction) -> list[int]:
            tx.run(
                f"{match} {LOCK}", node=request.node
            ).consume()  # then look again: another worker may have been first
            return tx.run(f"{match} AND ({WAITING} OR q.claim = $claim) {TAKE}", values, node=request.node).value()

        attempts = self.connection.transact(take, timeout=LOCKED_SECONDS)
        return Claim(self.connection, token, attempts[0], request.only_reads) if attempts else None

    def _next_in_line(self) -> list[_Waiting]:
        """The waiting requests that have no running or earlier one for the same run.

        Ids are reused, so they give only a rough order. One that must wait is stamped, and keeps its place by that.
        """
        busy_runs: set[str] = set()
        free = []
        unstamped = []
        for row in self.connection.read(IN_LINE, reading=self.reading):
            runs = {row["reads"], row["writes"]} - {None, ""}
            if row["waiting"] and busy_runs.isdisjoint(runs):
                free.append(_Waiting(row["node"], row["onlyReads"]))
            elif row["waiting"] and row["unstamped"]:
                unstamped.append(row["node"])
            busy_runs |= runs
        if unstamped:
            self._stamp([request.node for request in free] + unstamped)
        return free

    def _stamp(self, nodes: list[int]) -> None:
        query = f"""
            MATCH (q:NetdetRequest) WHERE {internal("q")} IN $nodes AND {WAITING}
            SET q.queuedAt = coalesce(q.queuedAt, datetime())
        """
        with suppress(TooLargeError):  # one of them is locked; the order is then only rough
            self.connection.transact(lambda tx: tx.run(query, nodes=nodes).consume(), timeout=LOCKED_SECONDS)
