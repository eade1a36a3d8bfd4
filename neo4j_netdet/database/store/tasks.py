"""The transactions of a worker's tasks: whom they wait for, and what a task that was cut short left behind."""

import time
from dataclasses import dataclass
from typing import NamedTuple

import networkx as nx

from ...model.errors import DatabaseError
from ...model.values import Record
from ..connection import TASK_MARK, Connection
from .run_node import OWN, RUN_PREFIX

CALLER_MARK = "netdetCaller"  # the plugin puts a call's id under this in the metadata of its caller's transaction
ENDING_SECONDS = 5  # for which a killed process's transactions are waited for
ENDING_PAUSE = 0.05


class OpenTransaction(NamedTuple):
    """A transaction that is open on the server, and what it waits for."""

    id: str
    waits_for: list[str]  # the ids of those that hold a lock that it needs
    task: str | None  # that it works for
    call: str | None  # that it has made, and awaits the answer to


def open_transactions(connection: Connection) -> list[OpenTransaction]:
    """Those on the server that takes the writes, as far as this user may see them."""
    transactions = []
    for name, marks, status in connection.write("SHOW TRANSACTIONS YIELD transactionId, metaData, status"):
        holders = status.partition("[")[2].rstrip("]").split(", ") if status.startswith("Blocked by") else []
        texts = {mark: value for mark, value in (marks or {}).items() if isinstance(value, str)}
        transactions.append(OpenTransaction(name, holders, texts.get(TASK_MARK), texts.get(CALLER_MARK)))
    return transactions


def lock_holder(connection: Connection, task: str) -> str | None:
    """The id of a transaction that holds a lock which this task is waiting for."""
    of_task = [transaction for transaction in open_transactions(connection) if transaction.task == task]
    return next((holder for transaction in of_task for holder in transaction.waits_for), None)


class Waits:
    """Who waits for whom, among transactions and tasks. Neo4j cannot see a deadlock here, since half of it is ours."""

    def __init__(self, connection: Connection) -> None:
        self.graph = nx.DiGraph()
        for transaction in open_transactions(connection):
            self.graph.add_edges_from((transaction.id, holder) for holder in transaction.waits_for)
            if transaction.call:
                self.graph.add_edge(transaction.id, transaction.call)
            if transaction.task:
                self.graph.add_edge(transaction.task, transaction.id)

    def waiting_for(self, task: str) -> set[str]:
        """All that cannot go on until this task is done."""
        return nx.ancestors(self.graph, task) if task in self.graph else set()

    def is_deadlocked(self, task: str) -> bool:
        """Whether a task needs a lock that is not released until the task is done."""
        return any(self.graph.has_edge(task, waiter) for waiter in self.waiting_for(task))


@dataclass(frozen=True)
class Remains:
    """What a task left in the graph."""

    run: Record | None  # its run, if that was stored whole
    account: str  # the same in words

    @classmethod
    def of(cls, connection: Connection, task: str) -> "Remains":
        """Look, once the task's process has ended. A commit may be under way, so its transactions are ended first."""
        try:
            _end_transactions(connection, task)
            rows = connection.write(f"{OWN} RETURN properties(run)", run=RUN_PREFIX + task)
            verdicts = connection.write("MATCH (verdict:NetdetVerdict {task: $task}) RETURN verdict.case", task=task)
        except DatabaseError:
            return cls(None, "Whether its result was stored is not known: 'netdet runs' will show.")
        run = rows[0][0] if rows else {}
        if verdicts:
            ranked = (
                "ranked again" if run.get("status") == "done" else "not ranked again: 'netdet case refresh' does that"
            )
            return cls(None, f"The verdict is recorded. The leads were {ranked}.")
        if run.get("status") == "done":
            return cls(run, f"Its result had been stored as {run['name']!r}.")
        if run.get("status") == "writing":
            return cls(None, f"The run {run['name']!r} is unfinished: run it again, or clear it.")
        return cls(None, "Nothing was stored.")


def _end_transactions(connection: Connection, task: str) -> None:
    """End a task's transactions, and wait until they are gone."""
    deadline = time.monotonic() + ENDING_SECONDS
    while time.monotonic() < deadline:
        of_task = [transaction for transaction in open_transactions(connection) if transaction.task == task]
        if not of_task:
            return
        connection.write("TERMINATE TRANSACTIONS $ids", ids=[transaction.id for transaction in of_task])
        time.sleep(ENDING_PAUSE)
    raise DatabaseError("The task's transactions did not end.")
