"""Replace the result stored under a name, without harming anything else.

A writer first commits a run node of its own. It then locks every run node of that name, takes over the list
of what they wrote, and deletes them. Of two writers at least one sees the other, so this needs no constraint.
Each later transaction checks under lock that the writer's node still exists, so a writer that was replaced
can add nothing more. A killed writer leaves its node unfinished, and the next writer cleans up after it.
"""

import json
import time
import uuid
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, TypeVar

import pandas as pd
from neo4j import Transaction

from ...model.errors import DatabaseError, InputError, NetdetError, UnreachableError
from ...model.progress import progress
from ...model.values import Key, Record
from ..connection import Connection, halving
from ..failures import TooLargeError
from ..footprint import TIERS, run_properties, tier_label
from ..names import internal, quote
from .marks import Marks
from .runs import FORMAT, check_format

BATCH = 20_000
ATOMIC = 50_000  # nodes
RUN_PREFIX = "netdet-"
OWN_RUN = "MATCH (run:NetdetRun {id: $run})"
NAMED = "MATCH (run:NetdetRun {name: $name})"
LOCK = "SET run.lock = true REMOVE run.lock"

T = TypeVar("T")


class Step(Protocol):
    """Does some work: in the write's one transaction, or in one of its own."""

    def __call__(self, work: Callable[[Transaction], T]) -> T: ...


@dataclass(frozen=True)
class WriteSummary:
    name: str
    run: str  # the id on the run node and on each scored node
    written: int
    missing: list[Key]  # ids whose nodes were deleted or changed since the read, and so got no score
    replaced: int  # nodes that held the previous result
    properties: list[str]
    labels: list[str]
    atomic: bool
    seconds: float


class _Replaced(DatabaseError):
    pass


class StaleError(DatabaseError):
    """The run that a write was meant to replace is no longer the stored one."""


def _value(tx: Transaction, query: str, **parameters: object) -> Any:
    return tx.run(query, parameters).value()[0]


def withdraw(connection: Connection, task: str) -> None:
    """Remove the run node of a write that was stopped before it had changed anything."""
    with suppress(NetdetError):
        connection.write(f"{OWN_RUN} WHERE run.status = 'pending' DELETE run", run=RUN_PREFIX + task)


class Writer:
    """Writes `marks` under `name`; with no marks, clears the name."""

    def __init__(
        self,
        connection: Connection,
        name: str,
        marks: Marks | None = None,
        record: Record | None = None,
        replaces: str | None = None,
    ) -> None:
        self.connection, self.name, self.marks, self.record = connection, name, marks, record or {}
        self.run, self.began = RUN_PREFIX + (connection.task or uuid.uuid4().hex), time.perf_counter()
        self.replaces = replaces
        self.ours = f"coalesce(n.{quote(name + 'Run')} STARTS WITH '{RUN_PREFIX}', false)"
        self.properties = [*marks.properties.values(), name + "Run"] if marks else []
        self.labels = marks.labels if marks else []
        self.claimed = False  # True once a committed transaction has taken over the name

    def write(self, batch: int | None = None) -> WriteSummary:
        for _ in range(20):
            try:
                self.connection.write(
                    "MERGE (run:NetdetRun {id: $run}) ON CREATE SET run += {name: $name, format: "
                    "$format, status: 'pending', startedAt: datetime()}",
                    run=self.run,
                    name=self.name,
                    format=FORMAT,
                )
                if not self.marks or len(self.marks.rows) <= (batch or ATOMIC):
                    with suppress(TooLargeError):
                        return self.connection.transact(
                            lambda tx: self._perform(lambda work: work(tx), batch, atomic=True)
                        )
                return self._perform(self._fenced, batch, atomic=False)
            except _Replaced:
                if self.claimed:
                    raise
            except BaseException as error:
                if self.claimed and isinstance(error, NetdetError):
                    raise type(error)(
                        f"{error} The run {self.name!r} is unfinished: run it again, or clear it."
                    ) from None
                if not isinstance(error, UnreachableError):
                    withdraw(self.connection, self.run.removeprefix(RUN_PREFIX))
                raise
        raise DatabaseError(f"Other writers keep taking the name {self.name!r}. Wait for them, or choose another name.")

    def _perform(self, step: Step, batch: int | None, atomic: bool) -> WriteSummary:
        plainly = step if atomic else self.connection.transact
        if atomic:
            step(self._lock)
        if self.marks:
            self._refuse_foreign(plainly, self.marks, atomic)
        before = plainly(self._claim)
        self.claimed = not atomic
        if atomic and sum(run.get("planned", 0) for run in before) > (batch or ATOMIC):
            raise TooLargeError("The previous result is too large to remove in one transaction.")
        replaced = self._sweep(step, before, batch or BATCH, atomic)
        missing, written = list(self.marks.absent) if self.marks else [], 0
        if marks := self.marks:
            with progress(f"Writing {self.name}", len(marks.rows)) as advance:

                def mark(rows: pd.DataFrame) -> list[Key]:
                    query, parameters = marks.statement(rows)
                    found = step(partial(_value, query=query, run=self.run, **parameters))
                    advance(len(rows))
                    return rows["id"].drop(rows.index[found]).tolist()

                lost = self._batched(mark, marks.batches(batch or BATCH), atomic)
            missing += [node for part in lost for node in part]
            written = len(marks.rows) + len(marks.absent) - len(missing)
            if not written:
                raise InputError(
                    "None of the result's nodes is in this database. Check the label and key, or detect again."
                )
        summary = WriteSummary(
            self.name,
            self.run,
            written,
            missing,
            replaced,
            self.properties,
            self.labels,
            atomic,
            time.perf_counter() - self.began,
        )
        plainly(lambda tx: self._finish(tx, summary))
        return summary

    def _batched(self, work: Callable[[pd.DataFrame], T], batches: Iterable[pd.DataFrame], atomic: bool) -> list[T]:
        if atomic:
            return [work(rows) for rows in batches]
        halved = self.connection.each(
            lambda rows: halving(lambda low, high: work(rows.iloc[low:high]), 0, len(rows)), batches
        )
        return [result for results in halved for result in results]

    def _fenced(self, work: Callable[[Transaction], T]) -> T:
        """One transaction that commits only if we still hold the name. The lock comes last, so batches overlap."""

        def fenced(tx: Transaction) -> T:
            result = work(tx)
            self._hold(tx)
            return result

        return self.connection.transact(fenced)

    def _hold(self, tx: Transaction) -> None:
        tx.run(f"{OWN_RUN} {LOCK}", run=self.run).consume()
        if not tx.run(f"{OWN_RUN} RETURN 1", run=self.run).value():
            raise _Replaced(
                f"Another writer took over the name {self.name!r}, and its result replaces this one. "
                "Use another name to keep both."
            )

    def _lock(self, tx: Transaction) -> None:
        tx.run(f"{NAMED} WITH run ORDER BY run.id {LOCK}", name=self.name).consume()
        self._hold(tx)

    def _earlier(self, tx: Transaction) -> list[Record]:
        """The runs of this name whose marks may be on nodes."""
        fields = (
            ".id, .name, .format, .status, .properties, .labels, .nodeLabels, .nodeKeys, .planned, .written, "
            ".writtenKeys"
        )
        found = tx.run(f"{NAMED} WHERE run.status <> 'pending' RETURN run {{{fields}}}", name=self.name).value()
        before = [{name: value for name, value in run.items() if value is not None} for run in found]
        for run in before:
            check_format(run)
        return before

    def _claim(self, tx: Transaction) -> list[Record]:
        """Take over the name, and return the earlier runs."""
        self._lock(tx)
        before = self._earlier(tx)
        if self.replaces and not {run.get("id") for run in before} & {self.replaces, self.run}:
            raise StaleError(f"The run {self.name!r} has changed since it was read. Nothing was written: run it again.")
        owned = self._owned(before)
        footprint = {
            "properties": sorted({*owned["properties"], *self.properties}),
            "labels": sorted({*owned["labels"], *self.labels}),
            "nodeLabels": sorted({*owned["nodeLabels"], *(self.marks.keys if self.marks else ())}),
            "planned": sum(run.get("planned", 0) for run in before) + (len(self.marks.rows) if self.marks else 0),
        }
        tx.run(f"{NAMED} WHERE run.id <> $run DETACH DELETE run", name=self.name, run=self.run).consume()
        tx.run(f"{OWN_RUN} SET run += $footprint, run.status = 'writing'", run=self.run, footprint=footprint).consume()
        return before

    def _owned(self, before: list[Record]) -> dict[str, list[str]]:
        """What earlier runs wrote. Anyone can edit a run node, so only names that a run can have are believed."""
        listed = {
            kind: {name for run in before for name in run.get(kind, [])}
            for kind in ("properties", "labels", "nodeLabels")
        }
        listed["properties"] &= run_properties(self.name)
        listed["labels"] &= {tier_label(self.name, tier) for tier in TIERS}
        return {kind: sorted(names) for kind, names in listed.items()}

    def _refuse_foreign(self, step: Step, marks: Marks, atomic: bool) -> None:
        """Another writer may be at work meanwhile, so what the runs own is read both before the search and after."""
        earlier = step(self._earlier)
        used = [
            label for label in self.labels if step(partial(_value, query=f"MATCH (:{quote(label)}) RETURN count(*)"))
        ]
        found = self._batched(
            lambda rows: step(partial(marks.present, rows, self.ours)), marks.batches(BATCH // 4), atomic
        )
        owned = self._owned(earlier if atomic else earlier + step(self._earlier))
        remedy = "and no run of ours wrote it. Nothing was written: choose another name."
        if foreign := [label for label in used if label not in owned["labels"]]:
            raise InputError(f"The label {foreign[0]!r} is already in use, {remedy}")
        for node, name, ours in (row for rows in found for row in rows):
            if not (ours and name in owned["properties"] + owned["labels"]):
                raise InputError(f"The node {node!r} already has {name!r}, {remedy}")

    def _sweep(self, step: Step, before: list[Record], batch: int, atomic: bool) -> int:
        """Remove the earlier marks. They are sought by key, then by label, then anywhere, until all are found."""
        owned = self._owned(before)
        if not owned["properties"]:
            return 0
        items = [f"n.{quote(name)}" for name in owned["properties"]] + [
            f"n:{quote(label)}" for label in owned["labels"]
        ]
        remove = f"MATCH (n) WHERE {internal('n')} IN $nodes AND {self.ours} REMOVE {', '.join(items)} RETURN count(*)"
        finished = len(before) == 1 and before[0]["status"] == "done"
        searches: list[tuple[str, list[Key] | None]] = []
        if finished and "writtenKeys" in before[0]:
            stored = zip(
                before[0]["nodeLabels"], before[0]["nodeKeys"], json.loads(before[0]["writtenKeys"]), strict=True
            )
            searches = [(f"(n:{quote(label)}) WHERE n.{quote(key)} IN $keys AND", keys) for label, key, keys in stored]
        searches += [(f"(n:{quote(label)}) WHERE", None) for label in owned["nodeLabels"]] + [("(n) WHERE", None)]
        removed, page = 0, 50 * batch
        for pattern, keys in searches:
            while not (finished and removed >= before[0]["written"]):
                search = f"MATCH {pattern} {self.ours} WITH {internal('n')} AS node LIMIT {page} RETURN collect(node)"
                try:
                    nodes = pd.DataFrame({"node": sorted(step(partial(_value, query=search, keys=keys)))})
                except TooLargeError:
                    if atomic or page == 1:
                        raise
                    page //= 2
                    continue
                batches = (nodes.iloc[low : low + batch] for low in range(0, len(nodes), batch))
                removed += sum(
                    self._batched(
                        lambda rows: step(partial(_value, query=remove, nodes=rows["node"].tolist())),
                        batches,
                        atomic,
                    )
                )
                if len(nodes) < page:
                    break
        return removed

    def _finish(self, tx: Transaction, summary: WriteSummary) -> None:
        self._hold(tx)
        if not (marks := self.marks):
            tx.run(f"{OWN_RUN} DETACH DELETE run", run=self.run).consume()
            return
        record = self.record | {
            "status": "done",
            "properties": self.properties,
            "labels": self.labels,
            "nodeLabels": list(marks.keys),
            "nodeKeys": list(marks.keys.values()),
            "numericKeys": marks.rows["key"].dtype.kind == "i",
            "planned": len(marks.rows),
            "written": summary.written,
            "missing": len(summary.missing),
            "timings": json.dumps(json.loads(self.record.get("timings", "{}")) | {"write": summary.seconds}),
        }
        if len(marks.rows) <= 5000:  # so that the next run finds these nodes with no scan
            record["writtenKeys"] = json.dumps(
                [marks.rows["key"][marks.rows["label"] == label].tolist() for label in marks.keys]
            )
        tx.run(f"{OWN_RUN} SET run += $record, run.finishedAt = datetime()", run=self.run, record=record).consume()
