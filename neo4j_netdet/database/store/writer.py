"""Replace the result stored under a name, without harming anything else.

A small write is one transaction, so that a failure leaves the previous result. A large one goes in batches, and shows
as unfinished until the last. Both take the same steps: check, take over the name, sweep, mark, finish.
`run_node.py` has the protocol that keeps writers apart.
"""

import json
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial

import pandas as pd
from neo4j import Transaction

from ...model.errors import DatabaseError, InputError, NetdetError, UnreachableError
from ...model.progress import progress
from ...model.values import Key, Record
from ..connection import Connection
from ..failures import TooLargeError
from ..login import log
from ..names import quote
from .marks import Marks
from .replacing import freed_nodes, replacement_notes
from .run_node import Footprint, OvertakenError, RunNode, marked_by_us, withdraw
from .runs import holds_settings
from .sweep import sweep
from .transactions import ManyTransactions, OneTransaction, Transactions

BATCH = 20_000  # nodes changed by one statement
CHECKED_BATCH = 5000  # nodes looked at by one statement, for names that are the user's
ATOMIC = 50_000  # nodes changed in one transaction
KEYS_KEPT = 5000  # a run of up to this many nodes lists their keys, so that the next finds them with no scan
SETTINGS = (
    "detector",
    "job",
    "givenCues",
    "cues",
    "cleared",
    "confirmed",
    "verdictVersion",
    "baseline",
    "baselineVersion",
)
ATTEMPTS = 20  # to take a name that other writers keep taking


@dataclass(frozen=True)
class WriteSummary:
    """What a write stored, and what it replaced."""

    name: str
    run: str  # the id on the run node and on each scored node
    written: int
    missing: list[Key]  # ids whose nodes were deleted or changed since the read, and so got no score
    replaced: int  # nodes that held the previous result
    properties: list[str]
    labels: list[str]
    atomic: bool
    seconds: float
    notes: Sequence[str] = ()  # on what was lost with the run that this one replaced


class StaleError(DatabaseError):
    """The run that a write was meant to replace is no longer the stored one."""


class _Setback(Enum):
    """Why an attempt changed nothing."""

    OVERTAKEN = auto()  # a rival deleted our run node before we had the name
    TOO_LARGE = auto()  # for one transaction


class Writer:
    """Writes `marks` under `name`, with `record` on the run node; with no marks, clears the name.

    With `replaces`, a run's id, it writes only over that very run. `check_wanted` is the last step before the name
    is taken for good, and may raise to call the write off. So may `guard`, which sees the earlier runs under lock.
    """

    def __init__(
        self,
        connection: Connection,
        name: str,
        marks: Marks | None = None,
        record: Record | None = None,
        replaces: str | None = None,
        check_wanted: Callable[[], None] = lambda: None,
        guard: Callable[[Transaction, list[Record]], None] = lambda tx, earlier: None,
    ) -> None:
        self.connection = connection
        self.name = name
        self.marks = marks
        self.record = record or {}
        self.replaces = replaces
        self.check_wanted = check_wanted
        self.guard = guard
        self.run = RunNode(connection, name)
        self.began = time.perf_counter()
        self.properties = [*marks.properties.values(), name + "Run"] if marks else []
        self.labels = marks.labels if marks else []
        self.size = len(marks.rows) if marks else 0

    def write(self, batch: int | None = None) -> WriteSummary:
        """Replace the name's earlier run with this one: in one transaction if that fits, and otherwise in batches.

        `batch` is the most nodes to change in one transaction.
        """
        try:
            for _ in range(ATTEMPTS):
                self.run.announce()
                outcome = self._atomically(batch)
                if outcome is _Setback.TOO_LARGE:
                    outcome = self._in_batches(batch or BATCH)
                if isinstance(outcome, WriteSummary):
                    return outcome
        except UnreachableError:
            raise
        except BaseException:
            withdraw(self.connection, self.run.id)
            raise
        raise DatabaseError(f"Other writers keep taking the name {self.name!r}. Wait for them, or choose another name.")

    def _atomically(self, batch: int | None) -> WriteSummary | _Setback:
        """The first protocol: hold the name's locks from the first step to the last."""
        most = batch or ATOMIC
        if self.size > most:
            return _Setback.TOO_LARGE

        def write_all(tx: Transaction) -> WriteSummary | _Setback:
            if not self.run.lock_name(tx):
                return _Setback.OVERTAKEN
            earlier = self.run.earlier(tx)
            if Footprint.of(self.name, earlier).nodes > most:
                return _Setback.TOO_LARGE
            together = OneTransaction(tx)
            self._refuse_foreign_names(together, earlier)
            self._take_over(tx, earlier)
            summary = self._replace_marks(together, earlier, batch or BATCH)
            self._finish(tx, summary)
            self.check_wanted()
            return summary

        try:
            return self.connection.transact(write_all)
        except TooLargeError:
            return _Setback.TOO_LARGE

    def _in_batches(self, batch: int) -> WriteSummary | _Setback:
        """The second protocol: commit the take-over, then each batch if the name is still ours."""

        def take_name(tx: Transaction) -> list[Record] | _Setback:
            if not self.run.lock_name(tx):
                return _Setback.OVERTAKEN
            earlier = self.run.earlier(tx)
            self._take_over(tx, earlier)
            self.run.keep(tx, self._settings(earlier))
            self.check_wanted()
            return earlier

        self._refuse_foreign_names(ManyTransactions(self.connection), self.connection.transact(self.run.earlier))
        earlier = self.connection.transact(take_name)
        if isinstance(earlier, _Setback):
            return earlier
        fenced = ManyTransactions(self.connection, fence=self.run.hold)
        unfinished = f"The run {self.name!r} is unfinished: run it again, or clear it."
        try:
            summary = self._replace_marks(fenced, earlier, batch)
            self.connection.transact(lambda tx: self._finish(tx, summary))
        except OvertakenError:
            raise
        except NetdetError as error:
            raise type(error)(f"{error} {unfinished}") from None
        except KeyboardInterrupt:
            log.warning("%s", unfinished)
            raise
        return summary

    def _refuse_foreign_names(self, transactions: Transactions, earlier: list[Record]) -> None:
        """Raise if a property or a label that we would write is in use, and no run of this name wrote it."""
        if not self.marks:
            return
        labels_in_use = [label for label in self.labels if transactions.run(partial(_is_in_use, label))]
        look = partial(self.marks.present, marked_by_us(self.name))
        present = transactions.each(look, self.marks.batches(CHECKED_BATCH))
        if not transactions.atomic:  # another writer may have been at work meanwhile
            earlier = earlier + transactions.run(self.run.earlier)
        ours = Footprint.of(self.name, earlier)
        remedy = "and no run of this name wrote it. Nothing was written: choose another name."
        for label in labels_in_use:
            if label not in ours.labels:
                raise InputError(f"The label {label!r} is already in use, {remedy}")
        for batch in present:
            for node, name, is_marked in batch:
                if not is_marked or name not in ours.properties | ours.labels:
                    raise InputError(f"The node {node!r} already has {name!r}, {remedy}")

    def _take_over(self, tx: Transaction, earlier: list[Record]) -> None:
        """Claim the name from the earlier runs, and record what they and this one may have put on nodes.

        The caller holds the name's locks. Our own run is among the earlier ones if a commit is being tried again.
        """
        if self.replaces and not any(run.get("id") in (self.replaces, self.run.id) for run in earlier):
            raise StaleError(f"The run {self.name!r} has changed since it was read. Nothing was written: run it again.")
        self.guard(tx, earlier)
        node_labels = frozenset(self.marks.keys if self.marks else ())
        new = Footprint(frozenset(self.properties), frozenset(self.labels), node_labels, self.size)
        self.run.take_over(tx, Footprint.of(self.name, earlier) | new)

    def _settings(self, earlier: list[Record]) -> Record:
        """What it takes to make this run again, and to say what it replaced, should its write be cut short."""
        if not self.marks:
            return {}
        settings = {name: self.record[name] for name in SETTINGS if name in self.record}
        freed = [node for run in earlier for node in freed_nodes(run, self._described(self.marks))]
        return settings | {"pendingKeys": json.dumps(self.marks.keys), "pendingFreed": freed}

    def _described(self, marks: Marks) -> Record:
        """The run's record, with the nodes that it is on."""
        return self.record | {"nodeLabels": list(marks.keys), "nodeKeys": list(marks.keys.values())}

    def _replace_marks(self, transactions: Transactions, earlier: list[Record], batch: int) -> WriteSummary:
        replaced = sweep(transactions, self.name, earlier, batch)
        written = 0
        missing = []
        if self.marks:
            changed = self._mark(transactions, self.marks, batch)
            written = self.size - len(changed)
            missing = self.marks.absent + changed
            if missing and not written:
                raise InputError(
                    "None of the result's nodes is in this database. Check the label and key, or detect again."
                )
        return WriteSummary(
            name=self.name,
            run=self.run.id,
            written=written,
            missing=missing,
            replaced=replaced,
            properties=self.properties,
            labels=self.labels,
            atomic=transactions.atomic,
            seconds=time.perf_counter() - self.began,
            notes=self._replacement_notes(earlier),
        )

    def _replacement_notes(self, earlier: list[Record]) -> list[str]:
        if not self.marks:
            return []
        new = self._described(self.marks)
        return [note for run in earlier if holds_settings(run) for note in replacement_notes(run, new)]

    def _mark(self, transactions: Transactions, marks: Marks, batch: int) -> list[Key]:
        """Put the marks on the nodes. Returns the ids of those that have gone or changed since the read."""
        with progress(f"Writing {self.name}", self.size) as advance:

            def mark(tx: Transaction, rows: pd.DataFrame) -> list[Key]:
                query, parameters = marks.statement(rows)
                (marked,) = tx.run(query, parameters, run=self.run.id).value()
                advance(len(rows))
                return rows["id"].drop(rows.index[marked]).tolist()

            return [node for changed in transactions.each(mark, marks.batches(batch)) for node in changed]

    def _finish(self, tx: Transaction, summary: WriteSummary) -> None:
        self.run.hold(tx)
        if self.marks:
            self.run.finish(tx, self.record | self._write_record(self.marks, summary))
        else:
            self.run.delete(tx)

    def _write_record(self, marks: Marks, summary: WriteSummary) -> Record:
        """The run node's properties that describe the write itself."""
        timings = json.loads(self.record.get("timings", "{}")) | {"write": summary.seconds}
        record = {
            "properties": self.properties,
            "labels": self.labels,
            "nodeLabels": list(marks.keys),
            "nodeKeys": list(marks.keys.values()),
            "numericKeys": marks.rows["key"].dtype.kind == "i",
            "planned": self.size,
            "written": summary.written,
            "missing": len(summary.missing),
            "pendingKeys": None,
            "pendingFreed": None,
            "timings": json.dumps(timings),
        }
        if self.size <= KEYS_KEPT:
            by_label = [marks.rows["key"][marks.rows["label"] == label].tolist() for label in marks.keys]
            record["writtenKeys"] = json.dumps(by_label)
        return record


def _is_in_use(label: str, tx: Transaction) -> bool:
    return tx.run(f"MATCH (:{quote(label)}) RETURN count(*)").value()[0] > 0
