"""The intake of requests: claim one, have it served, and record on it what happened."""

import time
from functools import partial
from threading import Event

from ..database.store.requests import WITHDRAWN, Claim, RequestQueue
from ..model.errors import LoginError, UnreachableError
from ..model.values import Record
from .actions import ACTIONS
from .lanes import Lane
from .processes.limits import Halted
from .serving import serve_request
from .setbacks import Setback
from .supervisor import Supervisor, log_served
from .yields import stored_run_row

# One request often follows another, so the pause between looks starts short, and grows with the time since the last.
SHORTEST_PAUSE = 0.1
LONGEST_PAUSE = 1.0


class RequestIntake:
    """Claims requests from the queue, and has each served.

    A request is claimed only while its lane has room, so that another worker can have the rest.
    """

    def __init__(self, supervisor: Supervisor, worker_name: str, lease: float) -> None:
        self.supervisor = supervisor
        self.lease = lease
        reading = [name for name, action in ACTIONS.items() if action.only_reads]
        self.queue = RequestQueue(supervisor.connection, worker_name, lease, reading)
        self.reads = Lane(supervisor.at_once)
        self.writes = Lane(supervisor.at_once)
        self.one_finished = Event()  # another may have been waiting its turn behind it
        self.last_finished_at = 0.0

    def run(self) -> None:
        """Serve requests until the worker stops."""
        while not self.supervisor.stop.is_set():
            self.supervisor.guarded(self._take_one)

    def drain(self) -> int:
        """Serve requests one by one until none is waiting. Returns how many there were."""
        served = 0
        while not self.supervisor.stop.is_set():
            claim = self.queue.take()
            if not claim:
                break
            self._serve(claim)
            served += 1
        return served

    def _take_one(self) -> None:
        one_finished = self.one_finished.is_set()
        self.one_finished.clear()
        claim = self.queue.glance(one_finished, reads=self.reads.has_room, writes=self.writes.has_room)
        if not claim:
            idle = time.monotonic() - self.last_finished_at
            self.one_finished.wait(min(SHORTEST_PAUSE + idle / 2, LONGEST_PAUSE))
            return
        lane = self.reads if claim.only_reads else self.writes
        lane.enter(claim.token)
        self.supervisor.start(partial(self._serve_in, lane, claim))

    def _serve_in(self, lane: Lane, claim: Claim) -> None:
        try:
            self._serve(claim)
        finally:
            lane.leave(claim.token)
            self.last_finished_at = time.monotonic()
            self.one_finished.set()

    def _serve(self, claim: Claim) -> None:
        """Have one request served, and record the outcome on it. Whatever it holds or raises, only it fails."""
        began = time.perf_counter()
        work = partial(serve_request, claim.token, claim.attempt, self.supervisor.projections)
        try:
            record = self.supervisor.run_watched(claim.token, work, partial(self._reason_to_stop, claim))
        except (UnreachableError, LoginError):
            raise  # no fault of the request: its lease runs out, and it is taken up again
        except Exception as error:
            record = self._record_of(claim, error)
            if isinstance(error, Halted) and "error" in record:
                claim.release()
                log_served("request", "released", f"{record['error']} The next worker will serve it.")
                return
        status = "failed" if "error" in record else "done"
        seconds = round(time.perf_counter() - began, 3)
        claim.finish(status, seconds=seconds, **record)
        summary = record.get("summary") or record["error"]
        log_served("request", status, summary, run=record.get("runId"), seconds=seconds)

    def _record_of(self, claim: Claim, error: Exception) -> Record:
        if claim.only_reads:
            return {"error": Setback.of_read(error).message}
        setback = Setback.of_write(error, self.supervisor.connection, claim.token)
        return stored_run_row(setback.stored_run) if setback.stored_run else {"error": setback.message}

    def _reason_to_stop(self, claim: Claim) -> str | None:
        return None if claim.renew(self.lease) else WITHDRAWN
