"""Run Cypher, waiting out a lost server and trying again after a conflict."""

import random
import time
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from threading import Event
from typing import Any, TypeVar

import neo4j
from neo4j.exceptions import DatabaseUnavailable, IncompleteCommit

from ..model.durations import spoken
from ..model.errors import LoginError
from . import failures
from .failures import TooLargeError
from .login import Login, log

T = TypeVar("T")
Item = TypeVar("Item")
SESSIONS = 3
CONFLICTS = 12
REFUSAL_SECONDS = 10  # longer than the 5 s for which Neo4j locks a user out


class Connection:
    """A first connection fails at once. After that, or if the server was `reached` before, a loss is waited out."""

    def __init__(self, login: Login, reached: bool = False) -> None:
        self.login, self.reached, self.driver = login, reached, login.driver()
        self.task: str | None = None  # what a worker is serving; its transactions and its run carry this
        self.hurry = Event()  # once set, a lost server is not waited for
        self.refusal: LoginError | None = None
        self._refused_at, self._lost = 0.0, False
        self._pool = ThreadPoolExecutor(SESSIONS, "netdet-bolt")
        if isinstance(login.uri, str):
            try:
                self._retried(lambda: None)
            except BaseException:
                self.close()
                raise

    def close(self) -> None:
        """Close the driver, unless it is the caller's."""
        self.hurry.set()
        self._pool.shutdown(cancel_futures=True)
        if isinstance(self.login.uri, str):
            self.driver.close()

    def session(self, mode: str) -> neo4j.Session:
        return self.driver.session(
            database=self.login.database,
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

        return self._retried(attempt)

    def read(self, query: str, /, **parameters: object) -> list[neo4j.Record]:
        return self.reading(lambda session: list(session.run(query, parameters)))

    def one(self, query: str, /, **parameters: object) -> Any:
        """The first value of the first row; None if there is no row."""
        return next((row[0] for row in self.read(query, **parameters)), None)

    def transact(self, work: Callable[[neo4j.Transaction], T], idempotent: bool = True) -> T:
        """Do `work` in one transaction. Only idempotent work is tried again when its commit got no answer."""

        def attempt() -> T:
            marks = {"netdetTask": self.task} if self.task else None
            with self.session(neo4j.WRITE_ACCESS) as session, session.begin_transaction(marks) as transaction:
                return work(transaction)

        return self._retried(attempt, idempotent)

    def write(self, query: str, /, **parameters: object) -> list[neo4j.Record]:
        return self.transact(lambda transaction: list(transaction.run(query, parameters)))

    def meanwhile(self, work: Callable[[], T]) -> Future[T]:
        """Start `work` in a session of its own."""
        return self._pool.submit(work)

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

    def _retried(self, attempt: Callable[[], T], idempotent: bool = True) -> T:
        if self.refusal and time.monotonic() - self._refused_at < REFUSAL_SECONDS:
            raise self.refusal
        conflicts, lost_at = 0, 0.0
        while True:
            try:
                if not self.reached:
                    self._greet()
                result = attempt()
            except Exception as error:
                if failures.is_lost(error):
                    lost_at = lost_at or time.monotonic()
                    safe = idempotent or not isinstance(error, IncompleteCommit)
                    if safe and (self.reached or isinstance(error, DatabaseUnavailable)) and self._wait(lost_at):
                        continue
                elif failures.is_conflict(error) and (conflicts := conflicts + 1) <= CONFLICTS:
                    time.sleep(random.uniform(0, min(0.025 * 2**conflicts, 2)))
                    continue
                if not (ours := failures.explained(error, self.login, self.reached)):
                    raise
                if isinstance(ours, LoginError):
                    self.refusal, self._refused_at = ours, time.monotonic()
                raise ours from error
            if self._lost:
                self._lost = False
                log.info("Neo4j answers again.", extra={"fields": {"event": "server_back"}})
            return result

    def _wait(self, lost_at: float) -> bool:
        """Pause before another try. False if it is time to give up."""
        waited, retry = time.monotonic() - lost_at, self.login.retry
        if waited >= retry or self.hurry.is_set():
            return False
        if not self._lost:
            self._lost = True
            said = f"Lost Neo4j at {self.login.address}. Trying again for up to {spoken(retry)} (the retry setting)."
            log.warning("%s", said, extra={"fields": {"event": "server_trouble"}})
        return not self.hurry.wait(min(0.1 + waited / 2, 2))

    def _greet(self) -> None:
        """Check the version with a plain session, since an old server refuses the settings of ours."""
        try:
            with self.driver.session(database=self.login.database, default_access_mode=neo4j.READ_ACCESS) as session:
                agent = session.run("RETURN 1").consume().server.agent
        except neo4j.exceptions.ServiceUnavailable as error:
            if isinstance(uri := self.login.uri, str) and uri.startswith("neo4j") and "routing" in str(error):
                # Routing hides why no server answered, and a direct connection shows it.
                with replace(self.login, uri="bolt" + uri.removeprefix("neo4j").split("?")[0]).driver() as direct:
                    direct.verify_connectivity()
            raise
        failures.check_version(agent, self.login.address)
        self.reached = True


def halving(work: Callable[[int, int], T], low: int, high: int) -> list[T]:
    """Do `work` on the range, in ever smaller steps while the server finds a step too large or too slow."""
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
