"""A writer's own (:NetdetRun) node, by which writers of one name are kept apart. It needs no constraint.

1. `announce`: commit a node of our own, as 'pending'.
2. `lock_name`: lock every run node of that name. Of two writers, at least one then sees the other.
3. `take_over`: note what the others wrote, delete them, and become 'writing'.
4. `hold`: each later transaction checks under lock that our node still exists, so a writer that was replaced can add
   nothing more.
5. `finish`: become 'done'.

A killed writer leaves its node unfinished, with its settings. The next writer may start from those, and cleans up.
"""

import uuid
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

from neo4j import Transaction

from ...model.errors import DatabaseError, NetdetError
from ...model.values import Record
from ..connection import Connection
from ..footprint import TIERS, run_properties, tier_label
from ..names import quote
from .runs import FORMAT, check_format

RUN_PREFIX = "netdet-"  # of every run's id
OWN = "MATCH (run:NetdetRun {id: $run})"
NAMED = "MATCH (run:NetdetRun {name: $name})"
LOCK = "SET run.lock = true REMOVE run.lock"
EARLIER = f"""
{NAMED} WHERE run.status <> 'pending'
RETURN run {{.id, .name, .format, .status, .properties, .labels, .nodeLabels, .nodeKeys, .planned, .written,
             .writtenKeys, .detector, .job, .cleared, .verdictVersion, .pendingKeys, .pendingFreed}}
"""


class OvertakenError(DatabaseError):
    """Another writer took the name while this one was writing."""


@dataclass(frozen=True)
class Footprint:
    """What some runs may have put on the user's nodes."""

    properties: frozenset[str] = frozenset()
    labels: frozenset[str] = frozenset()
    node_labels: frozenset[str] = frozenset()  # those of the nodes that were written
    nodes: int = 0  # at most

    @classmethod
    def of(cls, name: str, runs: Iterable[Record]) -> "Footprint":
        """The joint footprint of these runs under one name.

        Anyone can edit a run node, so only the properties and labels that a run can have are believed.
        """
        possible_labels = {tier_label(name, tier) for tier in TIERS}
        footprint = cls()
        for run in runs:
            footprint |= cls(
                properties=frozenset(run.get("properties", [])) & run_properties(name),
                labels=frozenset(run.get("labels", [])) & possible_labels,
                node_labels=frozenset(run.get("nodeLabels", [])),
                nodes=run.get("planned", 0),
            )
        return footprint

    def __or__(self, other: "Footprint") -> "Footprint":
        return Footprint(
            self.properties | other.properties,
            self.labels | other.labels,
            self.node_labels | other.node_labels,
            self.nodes + other.nodes,
        )


class RunNode:
    """The steps at the top of this file, for one write. A worker's task gives the run its id."""

    def __init__(self, connection: Connection, name: str) -> None:
        self.connection = connection
        self.name = name
        self.id = RUN_PREFIX + (connection.task or uuid.uuid4().hex)

    def announce(self) -> None:
        self.connection.write(
            "MERGE (run:NetdetRun {id: $run}) "
            "ON CREATE SET run += {name: $name, format: $format, status: 'pending', startedAt: datetime()}",
            run=self.id,
            name=self.name,
            format=FORMAT,
        )

    def lock_name(self, tx: Transaction) -> bool:
        """Lock the runs of this name. Returns whether ours is still among them: a rival may have deleted it."""
        tx.run(f"{NAMED} WITH run ORDER BY run.id {LOCK}", name=self.name).consume()
        return self._still_there(tx)

    def earlier(self, tx: Transaction) -> list[Record]:
        """The runs of this name whose marks may be on nodes."""
        rows = tx.run(EARLIER, name=self.name).value()
        runs = [{name: value for name, value in row.items() if value is not None} for row in rows]
        for run in runs:
            check_format(run)
        return runs

    def take_over(self, tx: Transaction, footprint: Footprint) -> None:
        """Become the only run of this name, answerable for all of `footprint`."""
        listed = {
            "properties": sorted(footprint.properties),
            "labels": sorted(footprint.labels),
            "nodeLabels": sorted(footprint.node_labels),
            "planned": footprint.nodes,
        }
        tx.run(f"{NAMED} WHERE run.id <> $run DETACH DELETE run", name=self.name, run=self.id).consume()
        tx.run(f"{OWN} SET run += $listed, run.status = 'writing'", run=self.id, listed=listed).consume()

    def keep(self, tx: Transaction, properties: Record) -> None:
        """Put some of the record on the node early, so that it outlasts a kill."""
        tx.run(f"{OWN} SET run += $properties", run=self.id, properties=properties).consume()

    def hold(self, tx: Transaction) -> None:
        """Let this transaction commit only if the name is still ours."""
        if not self._still_there(tx):
            raise OvertakenError(
                f"Another writer took over the name {self.name!r}, and its result replaces this one. "
                "Use another name to keep both."
            )

    def finish(self, tx: Transaction, record: Record) -> None:
        tx.run(
            f"{OWN} SET run += $record, run.status = 'done', run.finishedAt = datetime()", run=self.id, record=record
        ).consume()

    def delete(self, tx: Transaction) -> None:
        tx.run(f"{OWN} DETACH DELETE run", run=self.id).consume()

    def _still_there(self, tx: Transaction) -> bool:
        tx.run(f"{OWN} {LOCK}", run=self.id).consume()
        return bool(tx.run(f"{OWN} RETURN 1", run=self.id).value())


def withdraw(connection: Connection, run: str) -> None:
    """Remove the node of a write that was stopped before it had changed anything.

    If it had begun, mark it as stopped, so that nobody waits for it to finish.
    """
    with suppress(NetdetError):
        connection.write(f"{OWN} WHERE run.status = 'pending' DELETE run", run=run)
        connection.write(f"{OWN} WHERE run.status = 'writing' SET run.stopped = true", run=run)


def marked_by_us(name: str) -> str:
    """Cypher for whether some run of ours wrote this name on the node `n`."""
    return f"coalesce(n.{quote(name + 'Run')} STARTS WITH '{RUN_PREFIX}', false)"
