"""The intake of requests: claim one, have it served, and record the outcome on it."""

import time
from functools import partial
from threading import Event

from ..database.store.requests import WITHDRAWN, Claim, Lookout
from ..model.errors import LoginError, NetdetError, UnreachableError
from .intake import Shift, log_served
from .serving import serve_request

# One request often follows another, so the pause between looks starts short, and grows with the time since the last.
SHORTEST_PAUSE = 0.1
LONGEST_PAUSE = 1.0


class RequestIntake:
    def __init__(self, shift: Shift, worker_name: str, lease: float) -> None:
        self.shift = shift
        self.worker_name = worker_name
        self.lease = lease
        self.lookout = Lookout(shift.connection, worker_name, lease)
        self.one_finished = Event()  # another may have been waiting its turn behind it
        self.last_finished_at = 0.0

    def run(self) -> None:
        """Serve requests until the worker stops."""
        self.shift.keep_taking(self._next, self._serve)

    def drain(self) -> int:
        """Serve requests one by one until none is waiting. Returns how many there were."""
        served = 0
        while not self.shift.stop.is_set():
            claim = Claim.next(self.shift.connection, self.worker_name, self.lease)
            if not claim:
                break
            self._serve(claim)
            served += 1
        return served

    def _next(self) -> Claim | None:
        one_finished = self.one_finished.is_set()
        self.one_finished.clear()
        claim = self.lookout.next(surely=one_finished)
        if not claim:
            idle = time.monotonic() - self.last_finished_at
            self.one_finished.wait(min(SHORTEST_PAUSE + idle / 2, LONGEST_PAUSE))
        return claim

    def _serve(self, claim: Claim) -> None:
        began = time.perf_counter()
        work = partial(serve_request, claim.token, claim.attempt, self.lease, self.shift.projections)
        try:
            record = self.shift.run_watched(claim.token, work, partial(self._reason_to_stop, claim))
        except (UnreachableError, LoginError):
            raise  # no fault of the request: its lease runs out, and it is taken up again
        except NetdetError as error:
            record = {"error": str(error)}
        status = "failed" if "error" in record else "done"
        seconds = round(time.perf_counter() - began, 3)
        claim.finish(status, seconds=seconds, **record)
        self.last_finished_at = time.monotonic()
        self.one_finished.set()
        summary = record.get("summary") or record["error"]
        log_served("request", status, summary, run=record.get("runId"), seconds=seconds)

    def _reason_to_stop(self, claim: Claim) -> str | None:
        return None if claim.renew(self.lease) else WITHDRAWN
