"""Do each piece of work in a process of its own, which can be stopped whatever it is doing."""

import atexit
import logging
import math
import multiprocessing
import os
import re
import signal
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module
from logging.handlers import QueueHandler
from multiprocessing.connection import Connection as Pipe
from threading import Lock, Thread
from types import SimpleNamespace
from typing import TypeVar

import psutil

from ..database.client import Database
from ..database.connection import Connection
from ..database.login import Login, log
from ..model.durations import seconds, spoken
from ..model.errors import InputError, NetdetError, NetdetWarning
from ..model.limits import usable_memory
from .scheduled import in_words

T = TypeVar("T")
WARM = f"{__package__}.warm"
# On Linux a process is forked from one that is warm already. Elsewhere forking is unsafe, and each warms itself.
FORKED = sys.platform == "linux"
GLANCE_SECONDS = 0.05
SPARE, SWOLLEN = 2, 500 << 20  # how many idle processes are kept, and the growth in bytes that retires one
NARROW = "Narrow the work with leads, a time window or hops, or ask whoever runs the worker to raise"


class Stopped(NetdetError):
    """The work was cut short."""


@dataclass(frozen=True)
class Limits:
    seconds: float = 600
    memory: float = field(default_factory=lambda: usable_memory() // 2)  # bytes, beyond those of an idle process

    @classmethod
    def of(cls, time_limit: str, memory_limit: str | None) -> "Limits":
        if memory_limit is None:
            return cls(seconds(time_limit, "The time limit"))
        size = re.fullmatch(r"(\d+\.?\d*) ?([kmgt])(?:i?b)?", memory_limit.strip().lower())
        if not size or not float(size[1]):
            raise InputError(f"The memory limit must be a size such as 500m or 4g; got {memory_limit!r}.")
        return cls(seconds(time_limit, "The time limit"), float(size[1]) * 1024 ** ("kmgt".index(size[2]) + 1))


UNLIMITED = Limits(math.inf, math.inf)


class Pool:
    """Processes are kept warm and connected between pieces of work. Any thread may call `run`."""

    def __init__(self, login: Login) -> None:
        self.login, self._lock = login, Lock()
        self._idle = [_Process(login)]

    def close(self) -> None:
        while self._idle:
            self._idle.pop().kill()

    def run(self, task: str, work: Callable[[Database], T], limits: Limits, cancel: Future[str] | None = None) -> T:
        """`work` must pickle. Giving `cancel` a reason stops it."""
        with self._lock:
            self._idle = [process for process in self._idle if process.handle.is_alive()]
            process = self._idle.pop() if self._idle else None
        process = process or _Process(self.login)
        try:
            return process.run(task, work, limits, cancel or Future())
        finally:
            with self._lock:
                if keep := process.fit and len(self._idle) < SPARE:
                    self._idle.append(process)
            if not keep:
                process.kill()


class _Process:
    def __init__(self, login: Login) -> None:
        context = multiprocessing.get_context("forkserver") if FORKED else multiprocessing.get_context("spawn")
        if FORKED:
            context.set_forkserver_preload([WARM])
        self.pipe, theirs = context.Pipe()
        self.handle = context.Process(target=_serve, args=(theirs, login))
        self.handle.start()
        atexit.register(self.handle.kill)  # before multiprocessing waits for it
        theirs.close()
        try:
            self.pipe.recv()
        except EOFError:
            raise NetdetError("The worker could not start a process. Check its memory, and its log.") from None
        self.usage = psutil.Process(self.handle.pid)
        self.at_rest, self.fit = self.usage.memory_info().rss, True

    def kill(self) -> None:
        atexit.unregister(self.handle.kill)
        self.handle.kill()
        self.handle.join()

    def run(self, task: str, work: Callable[[Database], T], limits: Limits, cancel: Future[str]) -> T:
        self.fit, began = False, time.monotonic()
        try:
            before = self.usage.memory_info().rss
            self.pipe.send((task, work))
            while True:
                if self.pipe.poll(GLANCE_SECONDS):
                    if not isinstance(message := self.pipe.recv(), logging.LogRecord):
                        break
                    log.handle(message)
                if cancel.done():
                    raise Stopped(cancel.result())
                if time.monotonic() - began > limits.seconds:
                    raise Stopped(f"Stopped at the time limit of {spoken(limits.seconds)}. {NARROW} --time-limit.")
                if self.usage.memory_info().rss - before > limits.memory:
                    size = f"{limits.memory / 2**20:,.0f} MB"
                    raise Stopped(f"Stopped at the memory limit of {size}. {NARROW} --memory-limit.")
            self.fit = self.usage.memory_info().rss - self.at_rest < SWOLLEN
        except (EOFError, OSError, psutil.Error):
            raise Stopped(
                f"The process that did the work died, perhaps for lack of memory. {NARROW} its memory."
            ) from None
        if isinstance(message, NetdetError):
            raise message
        return message


def _serve(pipe: Pipe, login: Login) -> None:
    """The other process. It leaves signals to the worker, and ends when the worker does."""

    def follow_the_worker() -> None:
        if worker := multiprocessing.parent_process():
            worker.join()
            os._exit(1)

    def send(message: object) -> None:
        with sending:
            pipe.send(message)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    Thread(target=follow_the_worker, daemon=True).start()
    import_module(WARM)
    sending = Lock()
    warnings.simplefilter("ignore", NetdetWarning)  # they are among a result's notes
    logging.getLogger("neo4j").addHandler(logging.NullHandler())
    log.addHandler(QueueHandler(SimpleNamespace(put_nowait=send)))
    log.setLevel(logging.INFO)
    with Database(Connection(login, reached=True)) as db, suppress(EOFError):
        send("ready")
        while True:
            db.connection.task, work = pipe.recv()
            try:
                outcome = work(db)
            except Exception as error:
                outcome = error if isinstance(error, NetdetError) else NetdetError(in_words(error))
            send(db.connection.refusal or outcome)
