"""The queue of (:NetdetRequest) nodes. A claim is a lease that its worker keeps renewing, by the server's clock."""

import uuid
from dataclasses import dataclass
from functools import partial

from neo4j import Transaction

from ...model.values import Record
from ..connection import Connection
from ..names import internal
from ..read.columns import native

FORMAT = 1
MAX_ATTEMPTS = 3
# What the worker records on a request; every other property is the user's.
PROGRESS = ("status", "format", "claim", "leaseUntil", "attempts", "worker", "startedAt", "finishedAt")
OUTCOME = ("seconds", "timings", "error", "notes", "summary", "runId", "explanation", "evidence")
RECORDED = (*PROGRESS, *OUTCOME)
WAITING = (
    "(q.status IS NULL OR q.status IN ['pending', 'queued'] OR (q.status = 'running' "
    "AND NOT coalesce(q.leaseUntil > datetime(), false)))"
)
LOCK = "SET q.lock = true REMOVE q.lock"
HELD = "MATCH (q:NetdetRequest {claim: $claim})"


@dataclass(frozen=True)
class Claim:
    connection: Connection
    token: str
    request: Record  # the user's properties
    format: object
    attempt: int

    @classmethod
    def next(cls, connection: Connection, worker: str, lease: float) -> "Claim | None":
        """Take a waiting request, or one whose worker stopped renewing its lease."""
        token = uuid.uuid4().hex

        def take(tx: Transaction, node: int) -> list[Record]:
            match = f"MATCH (q:NetdetRequest) WHERE {internal('q')} = $node"
            tx.run(f"{match} {LOCK}", node=node).consume()  # then look again: another worker may have been first
            return tx.run(
                f"{match} AND ({WAITING} OR q.claim = $claim) "
                "SET q.attempts = CASE q.status WHEN 'running' "
                "THEN coalesce(toIntegerOrNull(q.attempts), 0) + 1 ELSE 1 END "
                "SET q += {status: 'running', claim: $claim, worker: $worker, startedAt: "
                "datetime(), format: coalesce(q.format, $format), "
                "leaseUntil: datetime() + duration({seconds: $lease})} RETURN properties(q)",
                node=node,
                claim=token,
                worker=worker,
                lease=lease,
                format=FORMAT,
            ).value()

        for node in connection.one(
            f"MATCH (q:NetdetRequest) WHERE {WAITING} WITH q LIMIT 20 RETURN collect({internal('q')})"
        ):
            for found in connection.transact(partial(take, node=node)):
                request = {
                    name: value if value == [] else native(value)
                    for name, value in found.items()
                    if name not in RECORDED
                }
                return cls(connection, token, request, found["format"], found["attempts"])
        return None

    def renew(self, lease: float) -> bool:
        """False if the request is no longer ours."""
        return self._update("SET q.leaseUntil = datetime() + duration({seconds: $lease})", lease=lease)

    def finish(self, status: str, **record: object) -> bool:
        """Record the outcome in place of any earlier one, and link the request to its run."""
        record = dict.fromkeys(OUTCOME) | record | {"status": status, "claim": None, "leaseUntil": None}
        return self._update(
            "SET q += $record, q.finishedAt = datetime() WITH q OPTIONAL "
            "MATCH (q)-[old:PRODUCED]->(:NetdetRun) DELETE old WITH DISTINCT q "
            "OPTIONAL MATCH (run:NetdetRun {id: $record.runId}) FOREACH (_ IN CASE WHEN run IS "
            "NULL THEN [] ELSE [1] END | CREATE (q)-[:PRODUCED]->(run))",
            record=record,
        )

    def _update(self, change: str, **parameters: object) -> bool:
        def update(tx: Transaction) -> bool:
            tx.run(f"{HELD} {LOCK}", claim=self.token).consume()
            return bool(tx.run(f"{HELD} {change} RETURN 1", parameters, claim=self.token).value())

        return self.connection.transact(update)
