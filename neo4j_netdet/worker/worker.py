"""The worker's life: start the two intakes and the schedule, and wait for them to finish when it is stopped."""

import os
import socket
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from threading import Event, Thread

from ..database.client import Database
from ..jobs.config import Config
from ..jobs.unattended import event, in_words
from ..model.errors import NetdetError
from ..model.notes import plural
from .calls import CallIntake
from .intake import Shift
from .processes.limits import Limits
from .processes.pool import Pool
from .requests import RequestIntake
from .schedule import keep_schedule, run_scheduled

LEASE_SECONDS = 30.0
WAIT_SECONDS = 0.5  # the main thread waits in short steps, since on Windows a long wait holds off Ctrl-C


@dataclass
class Worker:
    db: Database
    config: Config = field(default_factory=Config)
    lease: float = LEASE_SECONDS
    limits: Limits = field(default_factory=Limits)
    at_once: int = 4  # calls, and as many requests
    stop: Event = field(default_factory=Event)  # once set, the worker finishes what it is doing and returns

    @property
    def name(self) -> str:
        return f"{socket.gethostname()}:{os.getpid()}"

    def drain(self) -> int:
        """Serve requests one by one until none is waiting. Returns how many there were."""
        with self._shift() as shift:
            return RequestIntake(shift, self.name, self.lease).drain()

    def serve_once(self) -> None:
        served = self.drain()
        event("worker_stopped", f"Served {plural(served, 'request')}.")

    def serve_forever(self) -> None:
        """Serve until stopped, through any loss of the server. A refused login stops the worker."""
        self.db.connection.hurry = self.stop
        with self._shift() as shift:
            calls = CallIntake(shift)
            requests = RequestIntake(shift, self.name, self.lease)
            schedule = partial(keep_schedule, self.config.jobs, partial(run_scheduled, shift), self.stop.wait)
            threads = [_start(shift, part) for part in (requests.run, calls.run, schedule)]
            event("worker_ready", "The worker is waiting for calls and requests.")
            while not self.stop.is_set():
                self.stop.wait(WAIT_SECONDS)
            for thread in threads:
                while thread.is_alive():
                    calls.stop_waiting()
                    thread.join(WAIT_SECONDS)
        if shift.faults:
            raise NetdetError(f"The worker has stopped. {in_words(shift.faults[0])}")
        event("worker_stopped", "The worker has stopped.")

    @contextmanager
    def _shift(self) -> Iterator[Shift]:
        connection = self.db.connection
        projections = replace(self.config, connection={}, jobs=[])
        with closing(Pool(connection.login)) as pool:
            yield Shift(connection, pool, projections, self.limits, self.at_once, self.stop)


def _start(shift: Shift, part: Callable[[], None]) -> Thread:
    thread = Thread(target=shift.guarded, args=(part,), daemon=True)
    thread.start()
    return thread
