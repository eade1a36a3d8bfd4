"""What the parts of a running worker share: its processes, its threads, and the watch that is kept over work."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from threading import Event, Lock, Thread
from typing import TypeVar

from ..database.connection import Connection
from ..jobs.config import Config
from ..jobs.running import Connect
from ..jobs.unattended import event, in_words
from ..model.errors import DatabaseError, LoginError
from .processes.limits import Cancellation, Limits
from .processes.pool import Pool

T = TypeVar("T")
WATCH_SECONDS = 0.5  # between looks at whether work is still wanted
TROUBLE_SECONDS = 2  # the pause after trouble with the server


@dataclass
class Supervisor:
    """Starts threads and processes for a worker, and keeps any one of them from stopping it."""

    connection: Connection
    pool: Pool
    projections: Config  # the job file, less its login and its jobs
    limits: Limits
    at_once: int
    stop: Event  # take no more work
    halt: Event  # and kill what is being done
    refusal: LoginError | None = None  # that stopped the worker
    _last_trouble: str = ""
    _threads: list[Thread] = field(default_factory=list)
    _lock: Lock = field(default_factory=Lock)

    def start(self, work: Callable[[], object]) -> Thread:
        """Do `work` in a thread of its own, which the worker waits for unless it is halted."""
        thread = Thread(target=self.guarded, args=(work,), daemon=True)
        with self._lock:
            thread.start()
            self._threads = [*(other for other in self._threads if other.is_alive()), thread]
        return thread

    def unfinished_thread(self) -> Thread | None:
        with self._lock:
            return next((thread for thread in self._threads if thread.is_alive()), None)

    def guarded(self, work: Callable[[], T]) -> T | None:
        """Do `work`. Only a refused login stops the worker, since more tries would lock that user out."""
        try:
            return work()
        except LoginError as error:
            self.refusal = error
            self.stop.set()
        except Exception as error:
            if not self.stop.is_set():
                self.warn_once("server_trouble", f"{in_words(error)} The worker keeps trying.")
                self.stop.wait(TROUBLE_SECONDS)
        return None

    def warn_once(self, name: str, trouble: str) -> None:
        if trouble != self._last_trouble:
            event(name, trouble, logging.WARNING)
        self._last_trouble = trouble

    def run_watched(self, task: str, work: Callable[[Connect], T], reason_to_stop: Callable[[], str | None]) -> T:
        """Do `work` in another process, within the limits, unless there comes a reason to stop it."""
        cancellation = Cancellation(self.halt)
        with _watching(reason_to_stop, cancellation):
            return self.pool.run(task, work, self.limits, cancellation)


@contextmanager
def _watching(reason_to_stop: Callable[[], str | None], cancellation: Cancellation) -> Iterator[None]:
    """A context in which the work is cancelled as soon as there is a reason to stop it.

    The watch has a thread of its own, so that the limits hold even while it waits for the server.
    """
    over = Event()

    def watch() -> None:
        while not cancellation.reason and not over.wait(WATCH_SECONDS):
            with suppress(DatabaseError):
                reason = reason_to_stop()
                if reason:
                    cancellation.cancel(reason)

    Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        over.set()


def log_served(kind: str, status: str, summary: str, **fields: object) -> None:
    """One entry for a call or a request that has ended."""
    level = logging.INFO if status == "done" else logging.WARNING
    event(f"{kind}_{status}", f"{kind.capitalize()} {status}: {summary}", level, **fields)
