"""Run Cypher with bounded retries, and turn the driver's errors into plain words."""

import logging
import os
import random
import re
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

import neo4j
from neo4j import exceptions as failures

from ..model.errors import DatabaseError, InputError, UnreachableError
from ..sandbox.server import USERNAME, Sandbox

T = TypeVar("T")
Item = TypeVar("Item")
log = logging.getLogger("neo4j_netdet")
SESSIONS = 3
RETRIES, RECONNECTS = 12, 3
LOST = (failures.ServiceUnavailable, failures.SessionExpired, failures.DatabaseUnavailable)


class TooLargeError(DatabaseError):
    """Over the server's memory limit. The server calls this transient, but only a smaller batch helps."""


class Connection:
    def __init__(
        self,
        uri: str | neo4j.Driver | None = None,
        username: str | None = None,
        password: str | None = None,
        database: str | None = None,
    ) -> None:
        self.database = database or os.environ.get("NEO4J_DATABASE") or None
        self.login: tuple[str, str, str] | None = None  # None when the driver is the caller's
        self.address = "the driver's address"
        self._pool = ThreadPoolExecutor(SESSIONS, "netdet-bolt")
        if isinstance(uri, neo4j.Driver):
            self.driver = uri
            return
        self.login = uri, username, password = _login(uri, username, password)
        self.address = uri
        try:
            self.driver = neo4j.GraphDatabase.driver(
                uri,
                auth=(username, password) if password else None,
                connection_timeout=4,
                connection_acquisition_timeout=8,
            )
        except (failures.ConfigurationError, ValueError):
            raise InputError(
                f"{uri!r} is not a Neo4j address. Write it as bolt://host:7687 or neo4j+s://host."
            ) from None
        try:
            with self._translated(), self.session(neo4j.READ_ACCESS) as session:
                session.run("RETURN 1").consume()
        except Exception:
            self.close()
            raise

    def close(self) -> None:
        """Close the driver, unless it is the caller's."""
        self._pool.shutdown(cancel_futures=True)
        if self.login:
            self.driver.close()

    def session(self, mode: str) -> neo4j.Session:
        return self.driver.session(
            database=self.database,
            default_access_mode=mode,
            bookmark_manager=self.driver.execute_query_bookmark_manager,
            notifications_min_severity="OFF",
            fetch_size=20_000,
        )

    def reading(self, work: Callable[[neo4j.Session], T]) -> T:
        """Do `work` in a session in which the server refuses any write."""

        def attempt() -> T:
            with self.session(neo4j.READ_ACCESS) as session:
                return work(session)

        return self._retried(attempt, RECONNECTS)

    def read(self, query: str, /, **parameters: object) -> list[neo4j.Record]:
        return self.reading(lambda session: list(session.run(query, parameters)))

    def one(self, query: str, /, **parameters: object) -> Any:
        """The first value of the first row; None if there is no row."""
        return next((row[0] for row in self.read(query, **parameters)), None)

    def transact(self, work: Callable[[neo4j.Transaction], T], idempotent: bool = True) -> T:
        """Do `work` in one transaction. Only idempotent work is tried again after a lost connection."""

        def attempt() -> T:
            with self.session(neo4j.WRITE_ACCESS) as session, session.begin_transaction() as transaction:
                return work(transaction)

        return self._retried(attempt, RECONNECTS if idempotent else 0)

    def write(self, query: str, /, **parameters: object) -> list[neo4j.Record]:
        return self.transact(lambda transaction: list(transaction.run(query, parameters)))

    def each(self, work: Callable[[Item], T], items: Iterable[Item]) -> list[T]:
        """Do `work` on each item in parallel sessions, with few in flight. `work` must not call `each`."""
        running, results = deque[Future[T]](), []
        try:
            for item in items:
                running.append(self._pool.submit(work, item))
                if len(running) > 2 * SESSIONS:
                    results.append(running.popleft().result())
            return results + [future.result() for future in running]
        finally:
            for future in running:
                if not future.cancel():
                    future.exception()

    def _retried(self, attempt: Callable[[], T], reconnects: int) -> T:
        with self._translated():
            for tries in range(RETRIES):
                try:
                    return attempt()
                except LOST:
                    if tries >= reconnects:
                        raise
                    time.sleep(0.3 * 2**tries)
                except failures.Neo4jError as error:
                    # A node deleted while we waited for its lock is simply not matched the next time.
                    if _out_of_memory(error) or not (error.is_retryable() or "EntityNotFound" in str(error.code)):
                        raise
                    time.sleep(random.uniform(0, min(0.05 * 2**tries, 2)))
            return attempt()

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except (*LOST, failures.ConnectionAcquisitionTimeoutError):
            raise UnreachableError(
                f"Cannot reach Neo4j at {self.address}. "
                "Check that it is running, and that the address (NEO4J_URI) is its Bolt port."
            ) from None
        except failures.Neo4jError as error:
            code = str(error.code)
            if isinstance(error, failures.AuthError) or "AuthenticationRateLimit" in code:
                raise DatabaseError(
                    f"Neo4j at {self.address} refused the login. Check NEO4J_USERNAME and NEO4J_PASSWORD."
                ) from None
            if _out_of_memory(error):
                raise TooLargeError(
                    f"Neo4j ran out of transaction memory. Give it more. It said: {error.message}"
                ) from None
            if "DatabaseNotFound" in code:
                raise InputError(
                    f"There is no database {self.database!r} at {self.address}. Check NEO4J_DATABASE."
                ) from None
            if isinstance(error, failures.Forbidden) or "AccessMode" in code or "ReadOnly" in code:
                raise DatabaseError(
                    "Neo4j allows only reading here. Write as a user who may, or leave the write out. "
                    f"It said: {error.message}"
                ) from None
            raise DatabaseError(f"Neo4j refused the query: {error.message}") from error
        except failures.DriverError as error:
            raise DatabaseError(f"The connection to {self.address} failed: {error}") from error
        except ValueError as error:
            if "resolve" not in str(error):
                raise
            raise UnreachableError(f"Cannot find the host of {self.address}. Check the address (NEO4J_URI).") from None


def halving(work: Callable[[int, int], T], low: int, high: int) -> list[T]:
    """Do `work` on the range, in ever smaller steps while the server finds a step too large."""
    results, step = [], high - low
    while low < high:
        try:
            results.append(work(low, min(low + step, high)))
            low += step
        except TooLargeError:
            if step == 1:
                raise
            step = (min(step, high - low) + 1) // 2
    return results


def _out_of_memory(error: failures.Neo4jError) -> bool:
    return "Memory" in str(error.code)


def _login(uri: str | None, username: str | None, password: str | None) -> tuple[str, str, str]:
    uri = uri or os.environ.get("NEO4J_URI")
    if not uri:
        sandbox = Sandbox()
        if not (state := sandbox.running()):
            raise UnreachableError(
                "There is no Neo4j to connect to. Set NEO4J_URI, NEO4J_USERNAME and "
                "NEO4J_PASSWORD, or run 'netdet sandbox start'."
            )
        log.warning("NEO4J_URI is not set, so this uses the sandbox at %s.", state.uri)
        return state.uri, username or USERNAME, password or sandbox.password
    if re.search("@|password=", uri):
        raise InputError("The Neo4j address must not hold a login. Put that in NEO4J_USERNAME and NEO4J_PASSWORD.")
    return (
        uri,
        username or os.environ.get("NEO4J_USERNAME") or "neo4j",
        password or os.environ.get("NEO4J_PASSWORD", ""),
    )
