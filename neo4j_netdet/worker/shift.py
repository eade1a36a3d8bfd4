"""What the intake of calls and that of requests share: the loop that takes work, and the watch kept over it."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from threading import Event, Semaphore, Thread
from typing import TypeVar

from ..database.client import Database
from ..database.connection import Connection
from ..database.store.run_node import RUN_PREFIX, withdraw
from ..jobs.config import Config
from ..jobs.unattended import event
from ..model.errors import DatabaseError, LoginError, NetdetError
from .processes.limits import Cancellation, Limits, Stopped
from .processes.pool import Pool

T = TypeVar("T")
WATCH_SECONDS = 0.5  # between looks at whether work is still wanted
TROUBLE_SECONDS = 2  # the pause after trouble with the server


@dataclass
class Shift:
    """What the parts of a running worker have in common."""

    connection: Connection
    pool: Pool
    projections: Config  # the job file, less its login and its jobs
    limits: Limits
    at_once: int
    stop: Event
    faults: list[BaseException] = field(default_factory=list)  # that stopped the worker
    last_trouble: str = ""

    def guarded(self, work: Callable[[], T]) -> T | None:
        """Do `work`. Wait out trouble with the server, but stop the worker for a refused login or a fault of ours."""
        try:
            return work()
        except LoginError as error:
            self._stop_for(error)
        except NetdetError as error:
            if not self.stop.is_set():
                self.warn_once("server_trouble", f"{error} The worker keeps trying.")
                self.stop.wait(TROUBLE_SECONDS)
        except Exception as error:
            self._stop_for(error)
        return None

    def warn_once(self, name: str, trouble: str) -> None:
        if trouble != self.last_trouble:
            event(name, trouble, logging.WARNING)
        self.last_trouble = trouble

    def keep_taking(self, take: Callable[[], T | None], serve: Callable[[T], None]) -> None:
        """Take work only while there is room for it, so that another worker can have the rest."""
        room = Semaphore(self.at_once)

        def serve_and_leave(work: T) -> None:
            self.guarded(partial(serve, work))
            room.release()

        with ThreadPoolExecutor(self.at_once) as threads:
            while room.acquire() and not self.stop.is_set():
                work = self.guarded(take)
                if work:
                    threads.submit(serve_and_leave, work)
                else:
                    room.release()

    def run_watched(self, task: str, work: Callable[[Database], T], reason_to_stop: Callable[[], str | None]) -> T:
        """Do `work` in another process, within the limits, unless there comes a reason to stop it."""
        with _watching(reason_to_stop) as cancellation:
            try:
                return self.pool.run(task, work, self.limits, cancellation)
            except Stopped:
                Thread(target=withdraw, args=(self.connection, RUN_PREFIX + task)).start()
                raise

    def _stop_for(self, fault: Exception) -> None:
        self.faults.append(fault)
        self.stop.set()


@contextmanager
def _watching(reason_to_stop: Callable[[], str | None]) -> Iterator[Cancellation]:
    """The watch has a thread of its own, so that the limits hold even while it waits for the server."""
    cancellation = Cancellation()
    over = Event()

    def watch() -> None:
        while not cancellation.reason and not over.wait(WATCH_SECONDS):
            with suppress(DatabaseError):
                reason = reason_to_stop()
                if reason:
                    cancellation.cancel(reason)

    Thread(target=watch, daemon=True).start()
    try:
        yield cancellation
    finally:
        over.set()


def log_served(kind: str, status: str, summary: str, **fields: object) -> None:
    """One entry for a call or a request that is done, or has failed."""
    level = logging.INFO if status == "done" else logging.WARNING
    event(f"{kind}_{status}", f"{kind.capitalize()} {status}: {summary}", level, **fields)
