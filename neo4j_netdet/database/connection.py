"""Run Cypher, waiting out a lost server and trying again after a conflict."""

import random
import time
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from threading import Event
from typing import Any, NoReturn, TypeVar
from uuid import uuid4

import neo4j
from neo4j.exceptions import DatabaseUnavailable, IncompleteCommit

from ..model.durations import spoken
from ..model.errors import LoginError
from . import failures
from .failures import TooLargeError
from .login import Login, log

T = TypeVar("T")
Item = TypeVar("Item")
TASK_MARK = "netdetTask"  # in the metadata of a worker's transactions
SESSIONS = 3  # that run side by side
FETCH_SIZE = 20_000  # rows that the driver asks for at a time
CONFLICTS = 12  # retries after a deadlock or the like
BACKOFF_SECONDS = 0.025  # the pause after a conflict is random, up to this doubled for each conflict so far
SHORTEST_WAIT = 0.1  # seconds between tries to reach a lost server, at first
LONGEST_PAUSE = 2  # seconds between any two tries
REFUSAL_SECONDS = 10  # longer than the 5 s for which Neo4j locks a user out


class Connection:
    """A driver and a few sessions, with retries and with errors in our own words.

    A first connection fails at once. After that, or if the server was `reached` before, a loss is waited out.
    """

    def __init__(self, login: Login, reached: bool = False) -> None:
        self.login = login
        self.reached = reached
        self.agent = f"neo4j-netdet ({uuid4().hex})"  # tells its links to the server from all others
        self.driver = login.driver(self.agent)
        self.follow(login.bookmarks)
        self.task: str | None = None  # what a worker is serving; its transactions and its run carry this
        self.hurry = Event()  # once set, a lost server is not waited for
        self.refusal: LoginError | None = None  # the last refused login, which is not tried again at once
        self._refused_at = 0.0
        self._lost = False  # whether a loss has been logged, and no recovery yet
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

    @property
    def bookmarks(self) -> frozenset[str]:
        """The marks of all that this driver has written or seen."""
        return frozenset(self.driver.execute_query_bookmark_manager.get_bookmarks())

    def follow(self, bookmarks: Iterable[str]) -> None:
        """Make every later read wait for another driver's writes. A member of a cluster may lag behind them."""
        self.driver.execute_query_bookmark_manager.update_bookmarks((), tuple(bookmarks))

    def forget_bookmarks(self) -> None:
        """For when the database has been replaced, and will never reach them."""
        self.driver.execute_query_bookmark_manager.update_bookmarks(tuple(self.bookmarks), self._fresh_bookmarks())

    def _fresh_bookmarks(self) -> tuple[str, ...]:
        def attempt() -> tuple[str, ...]:
            with self.driver.session(database=self.login.database) as session:
                session.run("RETURN 1").consume()
                return tuple(session.last_bookmarks().raw_values)

        return self._retried(attempt)

    def login_elsewhere(self) -> Login:
        """The login for another process, which must see all that this one has."""
        return replace(self.login, bookmarks=self.bookmarks)

    def session(self, mode: str) -> neo4j.Session:
        """A session that sees all that this driver has written."""
        return self.driver.session(
            database=self.login.database,
            default_access_mode=mode,
            bookmark_manager=self.driver.execute_query_bookmark_manager,
            notifications_min_severity="OFF",
            fetch_size=FETCH_SIZE,
        )

    def reading(self, work: Callable[[neo4j.Session], T]) -> T:
        """Do `work` in a session in which the server refuses any write."""

        def attempt() -> T:
            with self.session(neo4j.READ_ACCESS) as session:
                return work(session)

        return self._retried(attempt)

    def read(self, query: str, /, **parameters: object) -> list[neo4j.Record]:
        """The rows of a query that may only read."""
        return self.reading(lambda session: list(session.run(query, parameters)))

    def one(self, query: str, /, **parameters: object) -> Any:
        """The first value of the first row; None if there is no row."""
        return next((row[0] for row in self.read(query, **parameters)), None)

    def transact(
        self, work: Callable[[neo4j.Transaction], T], idempotent: bool = True, timeout: float | None = None
    ) -> T:
        """Do `work` in one transaction. Only idempotent work is tried again when its commit got no answer.

        Past the `timeout`, in seconds, it raises `TooLargeError`.
        """

        def attempt() -> T:
            marks = {TASK_MARK: self.task} if self.task else None
            with self.session(neo4j.WRITE_ACCESS) as session, session.begin_transaction(marks, timeout) as transaction:
                return work(transaction)

        return self._retried(attempt, idempotent)

    def write(self, query: str, /, **parameters: object) -> list[neo4j.Record]:
        """The rows of an idempotent query, run in a transaction of its own."""
        return self.transact(lambda transaction: list(transaction.run(query, parameters)))

    def meanwhile(self, work: Callable[[], T]) -> Future[T]:
        """Start `work` in a session of its own."""
        return self._pool.submit(work)

    def each(self, work: Callable[[Item], T], items: Iterable[Item]) -> list[T]:
        """Do `work` on each item in parallel sessions, with few in flight. `work` must not call `each`."""
        running: deque[Future[T]] = deque()
        results = []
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
        """Call `attempt` until it succeeds, waiting out a lost server and backing off after a conflict."""
        if self.refusal and time.monotonic() - self._refused_at < REFUSAL_SECONDS:
            raise self.refusal
        conflicts = 0
        lost_at = 0.0
        while True:
            try:
                if not self.reached:
                    self._greet()
                result = attempt()
            except Exception as error:
                if failures.is_lost(error):
                    lost_at = lost_at or time.monotonic()
                    if self._may_wait_out(error, idempotent) and self._wait(lost_at):
                        continue
                elif failures.is_conflict(error) and conflicts < CONFLICTS:
                    conflicts += 1
                    _back_off(conflicts)
                    continue
                self._give_up(error)
            else:
                self._note_recovery()
                return result

    def _may_wait_out(self, error: Exception, idempotent: bool) -> bool:
        """Whether to try again after a loss: only if a server was there, and the work cannot be done twice over."""
        if isinstance(error, IncompleteCommit) and not idempotent:
            return False
        return self.reached or isinstance(error, DatabaseUnavailable)

    def _give_up(self, error: Exception) -> NoReturn:
        """Raise our own error for the driver's, if we have one. A refused login is remembered."""
        explained = failures.explained(error, self.login, self.reached)
        if not explained:
            raise error
        if isinstance(explained, LoginError):
            self.refusal = explained
            self._refused_at = time.monotonic()
        raise explained from error

    def _note_recovery(self) -> None:
        if self._lost:
            self._lost = False
            log.info("Neo4j answers again.", extra={"fields": {"event": "server_back"}})

    def _wait(self, lost_at: float) -> bool:
        """Pause before another try. False if it is time to give up."""
        waited = time.monotonic() - lost_at
        retry = self.login.retry
        if waited >= retry or self.hurry.is_set():
            return False
        if not self._lost:
            self._lost = True
            note = f"Lost Neo4j at {self.login.address}. Trying again for up to {spoken(retry)} (the retry setting)."
            log.warning("%s", note, extra={"fields": {"event": "server_trouble"}})
        hurried = self.hurry.wait(min(SHORTEST_WAIT + waited / 2, LONGEST_PAUSE))
        return not hurried

    def _greet(self) -> None:
        """Check the version with a plain session, since an old server refuses the settings of ours."""
        try:
            with self.driver.session(database=self.login.database, default_access_mode=neo4j.READ_ACCESS) as session:
                agent = session.run("RETURN 1").consume().server.agent
        except neo4j.exceptions.ServiceUnavailable as error:
            uri = self.login.uri
            if isinstance(uri, str) and uri.startswith("neo4j") and "routing" in str(error):
                # Routing hides why no server answered, and a direct connection shows it.
                direct_uri = "bolt" + uri.removeprefix("neo4j").split("?")[0]
                with replace(self.login, uri=direct_uri).driver(self.agent) as direct:
                    direct.verify_connectivity()
            raise
        failures.check_version(agent, self.login.address)
        self.reached = True


def _back_off(conflicts: int) -> None:
    """Pause for a random time, so that those in conflict do not meet again."""
    longest = min(BACKOFF_SECONDS * 2**conflicts, LONGEST_PAUSE)
    time.sleep(random.uniform(0, longest))


def halving(work: Callable[[int, int], T], low: int, high: int) -> list[T]:
    """Do `work` on the range, in ever smaller steps while the server finds a step too large or too slow."""
    results = []
    step = high - low
    while low < high:
        try:
            results.append(work(low, min(low + step, high)))
            low += step
        except TooLargeError:
            if step == 1:
                raise
            step = (min(step, high - low) + 1) // 2
    return results
