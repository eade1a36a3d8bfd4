"""The worker's life: start the two intakes and the schedule, and see their work end when it is stopped."""

import math
import os
import socket
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from functools import partial
from threading import Event, Thread

from ..client import Database
from ..jobs.config import Config
from ..jobs.unattended import event
from ..model.errors import NetdetError
from ..model.notes import plural
from .calls import CallIntake
from .processes.limits import HALTED, Limits
from .processes.pool import Pool
from .requests import RequestIntake
from .schedule import ScheduledJobs, keep_schedule
from .supervisor import Supervisor

LEASE_SECONDS = 30.0
WAIT_SECONDS = 0.25  # the main thread waits in short steps, since on Windows a long wait holds off Ctrl-C
HALT_SECONDS = 4  # that a halted worker gives its threads to tell their callers what happened


@dataclass
class Worker:
    """Serves calls and requests from Cypher, and runs the jobs that have a schedule."""

    db: Database
    config: Config = field(default_factory=Config)
    lease: float = LEASE_SECONDS
    limits: Limits = field(default_factory=Limits)
    at_once: int = 4  # of each kind: calls and requests, that read and that write
    stop: Event = field(default_factory=Event)  # once set, the worker finishes what it is doing and returns
    halt: Event = field(default_factory=Event)  # set after `stop`, it kills that work instead

    @property
    def name(self) -> str:
        return f"{socket.gethostname()}:{os.getpid()}"

    def drain(self) -> int:
        """Serve requests one by one until none is waiting. Returns how many there were."""
        with self._supervisor() as supervisor:
            return RequestIntake(supervisor, self.name, self.lease).drain()

    def serve_once(self) -> None:
        drained = Event()
        Thread(target=self._announce_stop_until, args=(drained,), daemon=True).start()
        try:
            served = self.drain()
        finally:
            drained.set()
        event("worker_stopped", f"Served {plural(served, 'request')}.")

    def serve_forever(self) -> None:
        """Serve until stopped, through any loss of the server. A refused login stops the worker."""
        self.db.connection.hurry = self.stop
        with self._supervisor() as supervisor:
            calls = CallIntake(supervisor)
            taking_calls = supervisor.start(calls.run)
            supervisor.start(RequestIntake(supervisor, self.name, self.lease).run)
            supervisor.start(partial(keep_schedule, self.config.jobs, ScheduledJobs(supervisor).start, self.stop.wait))
            event("worker_ready", "The worker is waiting for calls and requests.")
            while not self.stop.is_set():
                self.stop.wait(WAIT_SECONDS)
            _announce_stop()
            supervisor.start(partial(_end_wait_for_calls, calls, taking_calls))
            self._await_threads(supervisor)
        event("worker_stopped", "The worker has stopped.")

    def _announce_stop_until(self, drained: Event) -> None:
        while not drained.wait(WAIT_SECONDS):
            if self.stop.is_set():
                _announce_stop()
                return

    def _await_threads(self, supervisor: Supervisor) -> None:
        """Wait for all the work to end; or once halted, for a few seconds at most."""
        deadline = math.inf
        while time.monotonic() < deadline:
            thread = supervisor.unfinished_thread()
            if not thread:
                return
            thread.join(WAIT_SECONDS)
            if self.halt.is_set():
                deadline = min(deadline, time.monotonic() + HALT_SECONDS)

    @contextmanager
    def _supervisor(self) -> Iterator[Supervisor]:
        connection = self.db.connection
        with closing(Pool(connection)) as pool:
            projections = self.config.without_login()
            supervisor = Supervisor(connection, pool, projections, self.limits, self.at_once, self.stop, self.halt)
            yield supervisor
        if supervisor.refusal:
            raise NetdetError(f"The worker has stopped. {supervisor.refusal}")
        if self.halt.is_set():
            raise NetdetError(f"{HALTED} Its log says what became of the work in hand.")


def _announce_stop() -> None:
    event("worker_stopping", "Finishing the work in hand. A second Ctrl-C stops it at once.")


def _end_wait_for_calls(calls: CallIntake, taking_calls: Thread) -> None:
    """Say so until it is heard: the intake may have been just about to wait again."""
    while taking_calls.is_alive():
        calls.stop_waiting()
        taking_calls.join(WAIT_SECONDS)
