"""Serve calls and requests made in Cypher, and keep the schedule. The work itself is done in other processes."""

import logging
import os
import socket
import time
import uuid
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from threading import Event, Semaphore, Thread
from typing import TypeVar

from ..database.client import Database
from ..database.store import calls
from ..database.store.requests import WITHDRAWN, Claim, Lookout
from ..database.store.run_node import RUN_PREFIX, withdraw
from ..model.errors import DatabaseError, LoginError, NetdetError, UnreachableError
from ..model.notes import plural
from .config import Config, NamedJob
from .pool import UNLIMITED, Limits, Pool, Stopped
from .scheduled import event, in_words, keep_schedule, run_connected
from .serving import serve_call, serve_request

T = TypeVar("T")
LEASE_SECONDS = 30.0
IDLE_SECONDS, WATCH_SECONDS, PLUGIN_SECONDS = 1.0, 0.5, 30.0  # between looks for requests, at work, and for a plugin
OWN_LOCKS = (
    "This write needs nodes that your own transaction has changed or locked, so it would wait for ever. "
    "Commit those changes first, and call it in a transaction of its own."
)


@dataclass
class Worker:
    db: Database
    config: Config = field(default_factory=Config)
    lease: float = LEASE_SECONDS
    limits: Limits = field(default_factory=Limits)
    at_once: int = 4  # calls, and as many requests
    stop: Event = field(default_factory=Event)  # once set, the worker finishes what it is doing and returns

    def __post_init__(self) -> None:
        self.connection, self.name = self.db.connection, f"{socket.gethostname()}:{os.getpid()}"
        self._last_request = 0.0
        self._projections = replace(self.config, connection={}, jobs=[])
        self._finished, self._fatal, self._trouble = Event(), list[BaseException](), ""

    def drain(self) -> int:
        """Serve requests one by one until none is waiting. Returns how many there were."""
        served = 0
        with closing(Pool(self.connection.login)) as pool:
            while not self.stop.is_set() and (claim := Claim.next(self.connection, self.name, self.lease)):
                self._request(pool, claim)
                served += 1
        return served

    def serve_once(self) -> None:
        event("worker_stopped", f"Served {plural(self.drain(), 'request')}.")

    def serve_forever(self) -> None:
        """Serve until stopped, through any loss of the server. A refused login stops the worker."""
        self.connection.hurry = self.stop
        lookout, poller = Lookout(self.connection, self.name, self.lease), uuid.uuid4().hex
        with closing(Pool(self.connection.login)) as pool:
            jobs: list[Callable[[], None]] = [
                partial(self._keep_taking, partial(self._next_request, lookout), partial(self._request, pool)),
                partial(self._keep_taking, partial(self._next_call, poller), partial(self._call, pool)),
                partial(keep_schedule, self.config, partial(self._scheduled, pool), self.stop),
            ]
            threads = [Thread(target=self._guarded, args=(job,), daemon=True) for job in jobs]
            for thread in threads:
                thread.start()
            event("worker_ready", "The worker is waiting for calls and requests.")
            while not self.stop.wait(0.5):  # in short waits, since on Windows a long one holds off Ctrl-C
                pass
            for thread in threads:
                while thread.is_alive():
                    with suppress(DatabaseError):
                        calls.leave(self.connection, poller)
                    thread.join(1)
        if self._fatal:
            raise NetdetError(f"The worker has stopped. {in_words(self._fatal[0])}")
        event("worker_stopped", "The worker has stopped.")

    def _guarded(self, work: Callable[[], T]) -> T | None:
        """Wait out trouble with the server, but stop for a refused login or a fault of our own."""
        try:
            return work()
        except Exception as error:
            if isinstance(error, LoginError) or not isinstance(error, NetdetError):
                self._fatal.append(error)
                self.stop.set()
            elif not self.stop.is_set():
                self._say_once("server_trouble", f"{error} The worker keeps trying.")
                self.stop.wait(2)
            return None

    def _say_once(self, name: str, trouble: str) -> None:
        if trouble != self._trouble:
            event(name, trouble, logging.WARNING)
        self._trouble = trouble

    def _keep_taking(self, take: Callable[[], T | None], serve: Callable[[T], None]) -> None:
        """Take work only while there is room for it, so that another worker can have the rest."""
        room = Semaphore(self.at_once)
        with ThreadPoolExecutor(self.at_once) as threads:
            while room.acquire() and not self.stop.is_set():
                if work := self._guarded(take):
                    threads.submit(self._guarded, partial(serve, work)).add_done_callback(lambda _: room.release())
                else:
                    room.release()

    def _next_request(self, lookout: Lookout) -> Claim | None:
        finished = self._finished.is_set()
        self._finished.clear()
        if not (claim := lookout.next(surely=finished)):
            self._finished.wait(min(IDLE_SECONDS, 0.1 + (time.monotonic() - self._last_request) / 2))
        return claim

    def _next_call(self, poller: str) -> calls.Call | None:
        try:
            return calls.Call.next(self.connection, poller)
        except calls.NoCallsError as error:
            self._say_once("no_calls", str(error))
            self.stop.wait(PLUGIN_SECONDS)
            return None

    def _scheduled(self, pool: Pool, named: NamedJob) -> None:
        work = partial(run_connected, self._projections, named)
        try:
            pool.run(uuid.uuid4().hex, work, UNLIMITED)
        except LoginError:
            raise
        except NetdetError as error:
            event("job_failed", f"{named.name}: failed. {error}", logging.ERROR, job=named.name)

    def _request(self, pool: Pool, claim: Claim) -> None:
        began, work = (
            time.perf_counter(),
            partial(serve_request, claim.token, claim.attempt, self.lease, self._projections),
        )
        try:
            record = self._watched(pool, claim.token, work, lambda: None if claim.renew(self.lease) else WITHDRAWN)
        except (UnreachableError, LoginError):
            raise  # no fault of the request: its lease runs out, and it is taken up again
        except NetdetError as error:
            record = {"error": str(error)}
        status, seconds = "failed" if "error" in record else "done", round(time.perf_counter() - began, 3)
        claim.finish(status, seconds=seconds, **record)
        self._last_request = time.monotonic()  # another often follows, so the next few looks come sooner
        self._finished.set()
        _log("request", status, record.get("summary") or record["error"], run=record.get("runId"), seconds=seconds)

    def _call(self, pool: Pool, call: calls.Call) -> None:
        def reason_to_stop() -> str | None:
            if not call.wanted(self.connection):
                return "The caller has gone."
            return OWN_LOCKS if call.mode == "write" and call.waits_for_itself(self.connection) else None

        began, work = time.perf_counter(), partial(serve_call, call, self._projections)
        try:
            status, said = "done", self._watched(pool, call.id, work, reason_to_stop)
        except NetdetError as error:
            status, said = "failed", str(error)
            call.answer(self.connection, None, said)
            if isinstance(error, LoginError):
                raise
        _log("call", status, said, seconds=round(time.perf_counter() - began, 3))

    def _watched(
        self, pool: Pool, task: str, work: Callable[[Database], T], reason_to_stop: Callable[[], str | None]
    ) -> T:
        """The watch has a thread of its own, so that the limits hold even while it waits for the server."""
        over, cancel = Event(), Future[str]()

        def watch() -> None:
            while not cancel.done() and not over.wait(WATCH_SECONDS):
                with suppress(DatabaseError):
                    if reason := reason_to_stop():
                        cancel.set_result(reason)

        Thread(target=watch, daemon=True).start()
        try:
            return pool.run(task, work, self.limits, cancel)
        except Stopped:
            Thread(target=withdraw, args=(self.connection, RUN_PREFIX + task)).start()
            raise
        finally:
            over.set()


def _log(kind: str, status: str, said: str, **fields: object) -> None:
    level = logging.INFO if status == "done" else logging.WARNING
    event(f"{kind}_{status}", f"{kind.capitalize()} {status}: {said}", level, **fields)
