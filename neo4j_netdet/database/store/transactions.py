"""The two ways to commit the steps of a write: all in one transaction, or each in its own."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import ClassVar, Protocol, TypeVar

import pandas as pd
from neo4j import Transaction

from ..connection import Connection, halving

T = TypeVar("T")
Step = Callable[[Transaction], T]
BatchStep = Callable[[Transaction, pd.DataFrame], T]


class Transactions(Protocol):
    """A way to run and commit the steps of a write. It is `atomic` if they all commit together."""

    atomic: ClassVar[bool]

    def run(self, step: Step[T]) -> T:
        """Do one step."""

    def each(self, step: BatchStep[T], batches: Iterable[pd.DataFrame]) -> list[T]:
        """Do a step on every batch of rows."""


@dataclass(frozen=True)
class OneTransaction:
    """All the steps in one transaction. Nothing is committed until the caller commits `tx`."""

    atomic: ClassVar[bool] = True
    tx: Transaction

    def run(self, step: Step[T]) -> T:
        return step(self.tx)

    def each(self, step: BatchStep[T], batches: Iterable[pd.DataFrame]) -> list[T]:
        return [step(self.tx, rows) for rows in batches]


@dataclass(frozen=True)
class ManyTransactions:
    """Each step in a transaction of its own.

    Batches run side by side, and one that the server finds too large is halved.
    """

    atomic: ClassVar[bool] = False
    connection: Connection
    fence: Step[None] | None = None  # raises if a step must not commit. It comes last, so that batches overlap

    def run(self, step: Step[T]) -> T:
        def fenced(tx: Transaction) -> T:
            result = step(tx)
            if self.fence:
                self.fence(tx)
            return result

        return self.connection.transact(fenced)

    def each(self, step: BatchStep[T], batches: Iterable[pd.DataFrame]) -> list[T]:
        def in_parts(rows: pd.DataFrame) -> list[T]:
            def part(low: int, high: int) -> T:
                return self.run(lambda tx: step(tx, rows.iloc[low:high]))

            return halving(part, 0, len(rows))

        return [result for results in self.connection.each(in_parts, batches) for result in results]
