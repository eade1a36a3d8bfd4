"""Work that a page has asked for. Each piece runs in a process of its own, so that it can be cancelled at any point."""

import math
import time
import uuid
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, field
from threading import Event, Lock
from typing import Generic, TypeVar

from ..database.connection import Connection
from ..jobs.running import Connect
from ..model.errors import InputError, NetdetError
from ..model.progress import Stage
from ..model.values import Record
from ..worker.processes.limits import Cancellation, Limits, Stopped
from ..worker.processes.pool import GLANCE_SECONDS, Pool
from ..worker.setbacks import Setback

T = TypeVar("T")
AT_ONCE = 4  # tasks that run side by side; more wait their turn
KEPT_SECONDS = 600  # for which an ended task waits for its page to ask after it
CANCELLED = "Cancelled."


@dataclass
class Task(Generic[T]):
    """One piece of work, and how its outcome is to be shown."""

    title: str
    present: Callable[[T], Record]
    cancellation: Cancellation
    id: str = field(default_factory=lambda: uuid.uuid4().hex)
    outcome: Future[T] = field(default_factory=Future)
    stage: Stage | None = None
    ended_at: float = math.inf

    def watch(self, stage: Stage | None) -> None:
        self.stage = stage

    def cancel(self) -> None:
        self.cancellation.cancel(CANCELLED)


class Tasks:
    """The tasks in hand. The processes warm up in the background, so that the first page need not wait for them."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self._halt = Event()
        self._lock = Lock()
        self._tasks: dict[str, Task] = {}
        self._threads = ThreadPoolExecutor(AT_ONCE, "netdet-task")
        self._pool = self._threads.submit(Pool, connection)

    def close(self) -> None:
        self._halt.set()
        self._threads.shutdown(cancel_futures=True)
        with suppress(NetdetError):
            self._pool.result().close()

    def start(self, title: str, work: Callable[[Connect], T], present: Callable[[T], Record], writes: bool) -> Task[T]:
        """Start `work`, which must pickle. If it `writes` and is cut short, its error says what it left behind."""
        task = Task(title, present, Cancellation(self._halt))
        task.outcome = self._threads.submit(self._run, task, work, writes)
        with self._lock:
            recent = time.monotonic() - KEPT_SECONDS
            self._tasks = {name: other for name, other in self._tasks.items() if other.ended_at > recent}
            self._tasks[task.id] = task
        return task

    def find(self, task_id: str) -> Task:
        with self._lock:
            if task_id not in self._tasks:
                raise InputError("That work ended some time ago. Reload the page to see how things stand.")
            return self._tasks[task_id]

    def _run(self, task: Task[T], work: Callable[[Connect], T], writes: bool) -> T:
        try:
            return self._warm_pool(task).run(task.id, work, Limits(math.inf), task.cancellation, task.watch)
        except Stopped as error:
            if not writes:
                raise
            raise Stopped(Setback.of_write(error, self.connection, task.id).message) from None
        finally:
            task.ended_at = time.monotonic()

    def _warm_pool(self, task: Task[T]) -> Pool:
        """The pool, once it is ready. The first start on a machine compiles the solver."""
        task.watch(Stage("Getting ready", 0, 0))
        while not wait([self._pool], GLANCE_SECONDS).done:
            task.cancellation.check()
        task.watch(None)
        return self._pool.result()
