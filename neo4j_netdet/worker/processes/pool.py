"""The worker's side: start processes, hand them work, and watch their limits."""

import atexit
import logging
import multiprocessing
import sys
import time
from collections.abc import Callable
from functools import partial
from threading import Lock
from typing import TYPE_CHECKING, TypeVar, cast

import psutil

from ...database.connection import Connection
from ...database.login import Login, log
from ...database.store.tasks import lock_holder
from ...jobs.running import Connect
from ...model.errors import DatabaseError, NetdetError
from ...model.progress import Stage
from . import child
from .limits import NARROW, Cancellation, Limits, OutOfTime, Stopped

if TYPE_CHECKING:  # Windows has no fork server
    from multiprocessing.context import ForkServerContext, SpawnContext

T = TypeVar("T")
Watcher = Callable[[Stage | None], None]  # is told how far a step has come, and with None that it has ended
GLANCE_SECONDS = 0.05  # between checks of the limits
LOOK_SECONDS = 2  # for which the server is asked why work ran out of time
SPARE = 2  # idle processes that are kept
SWOLLEN = 500 << 20  # bytes: a process that has grown by this much is not used again


class Pool:
    """The processes that do a worker's work, kept warm and connected between pieces. Any thread may call `run`."""

    def __init__(self, connection: Connection | None) -> None:
        self.connection = connection
        self.login = connection.login if connection else None
        self._lock = Lock()
        self._idle = [_Process(self.login)]

    def close(self) -> None:
        while self._idle:
            self._idle.pop().kill()

    def run(
        self,
        task: str,
        work: Callable[[Connect], T],
        limits: Limits,
        cancellation: Cancellation,
        watcher: Watcher = lambda stage: None,
    ) -> T:
        """Do `work`, which must pickle, in another process. Raises what it raises, or `Stopped` once it is killed.

        That process has a driver of its own, so bookmarks go both ways: each side then sees the other's writes.
        """
        bookmarks = self.connection.bookmarks if self.connection else frozenset()
        process = self._take()
        try:
            reply = process.run(child.Order(task, work, bookmarks), limits, cancellation, watcher)
        except OutOfTime:
            holder = self._lock_holder(task)
            if holder:
                remedy = f"It was waiting for a lock that {holder} holds: commit or end that transaction."
                raise OutOfTime(f"{limits.out_of_time} {remedy}") from None
            raise
        finally:
            self._give_back(process)
        if self.connection:
            self.connection.follow(reply.bookmarks)
        if isinstance(reply.outcome, NetdetError):
            raise reply.outcome
        return cast(T, reply.outcome)

    def _lock_holder(self, task: str) -> str | None:
        """Who keeps a task waiting. This shows only until its process is killed, which a slow server must not delay."""
        if not self.connection:
            return None
        try:
            return self.connection.meanwhile(partial(lock_holder, self.connection, task)).result(LOOK_SECONDS)
        except (TimeoutError, DatabaseError):
            return None

    def _take(self) -> "_Process":
        with self._lock:
            self._idle = [process for process in self._idle if process.handle.is_alive()]
            if self._idle:
                return self._idle.pop()
        return _Process(self.login)

    def _give_back(self, process: "_Process") -> None:
        with self._lock:
            if process.reusable and len(self._idle) < SPARE:
                self._idle.append(process)
                return
        process.kill()


class _Process:
    """One process that runs `child.serve`."""

    def __init__(self, login: Login | None) -> None:
        context = _context()
        self.pipe, childs_end = context.Pipe()
        self.handle = context.Process(target=child.serve, args=(childs_end, login))
        self.handle.start()
        atexit.register(self.handle.kill)  # before multiprocessing waits for it
        childs_end.close()
        try:
            self.pipe.recv()  # it is ready
        except EOFError:
            raise NetdetError("The worker could not start a process. Check its memory, and its log.") from None
        self.usage = psutil.Process(self.handle.pid)
        self.memory_at_rest = self._memory()
        self.reusable = True

    def kill(self) -> None:
        atexit.unregister(self.handle.kill)
        self.handle.kill()
        self.handle.join()

    def run(self, order: child.Order, limits: Limits, cancellation: Cancellation, watcher: Watcher) -> child.Reply:
        cancellation.check()
        self.reusable = False  # unless it answers
        try:
            self.pipe.send(order)
            reply = self._await_reply(limits, cancellation, watcher)
            self.reusable = self._memory() - self.memory_at_rest < SWOLLEN
        except (EOFError, OSError, psutil.Error):
            died = "The process that did the work died, perhaps for lack of memory."
            raise Stopped(f"{died} {NARROW} its memory.") from None
        return reply

    def _await_reply(self, limits: Limits, cancellation: Cancellation, watcher: Watcher) -> child.Reply:
        """Pass on log records and progress until the reply comes."""
        began = time.monotonic()
        memory_before = self._memory()
        while True:
            if self.pipe.poll(GLANCE_SECONDS):
                message = self.pipe.recv()
                if isinstance(message, child.Reply):
                    return message
                if isinstance(message, logging.LogRecord):
                    log.handle(message)
                else:
                    watcher(message)
            cancellation.check()
            limits.check(time.monotonic() - began, self._memory() - memory_before)

    def _memory(self) -> int:
        return self.usage.memory_info().rss


def _context() -> "ForkServerContext | SpawnContext":
    """The way to start a process on this platform.

    On Linux a process is forked from one that is warm already. Elsewhere that is unsafe, and each warms itself.
    """
    if sys.platform != "linux":
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([child.WARM])
    return context
