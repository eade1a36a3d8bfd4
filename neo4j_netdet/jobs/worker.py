"""Serve requests made in Cypher, and keep the schedule."""

import json
import logging
import os
import socket
import time
from contextlib import suppress
from dataclasses import dataclass, field
from threading import Event, Thread

import pandas as pd

from ..database.client import Database
from ..database.footprint import OWN_LABELS
from ..database.store.requests import FORMAT, MAX_ATTEMPTS, Claim
from ..database.store.runs import require_run
from ..detectors.sttp.detector import sttp
from ..model.errors import DatabaseError, InputError, NetdetError, UnreachableError, nearest, require
from ..model.notes import plural
from ..model.tracks import Tracks
from ..model.values import Record
from .checking import canonical, checked
from .config import Config
from .job import Job
from .options import OPTIONS
from .running import explain, run, stored_options
from .scheduled import event, in_words, keep_schedule

POLL_SECONDS = 0.1
LEASE_SECONDS = 30.0
OWN_KEYS = ("detector", "projection", "node", "run", "note")


@dataclass
class Worker:
    db: Database
    config: Config = field(default_factory=Config)
    lease: float = LEASE_SECONDS
    stop: Event = field(default_factory=Event)  # once set, the worker finishes what it is doing and returns

    def drain(self) -> int:
        """Serve requests until none is waiting. Returns how many there were."""
        served = 0
        while not self.stop.is_set() and (
            claim := Claim.next(self.db.connection, f"{socket.gethostname()}:{os.getpid()}", self.lease)
        ):
            self._serve(claim)
            served += 1
        return served

    def serve_once(self) -> None:
        event("worker_stopped", f"Served {plural(self.drain(), 'request')}.")

    def serve_forever(self) -> None:
        """Serve requests and keep the schedule until stopped, through any loss of the server."""
        calls = pd.DataFrame({"source": [0, 1], "target": [1, 2], "time": [0, 1]})
        sttp(Tracks.from_frame(calls), [0]).explain(2)  # load the compiled loops before anyone waits on them
        schedule = Thread(target=keep_schedule, args=(self.config, lambda: self.db, self.stop))
        schedule.start()
        event("worker_ready", "The worker is waiting for requests.")
        trouble = None
        try:
            while not self.stop.wait(2 if trouble else POLL_SECONDS):
                try:
                    self.drain()
                except DatabaseError as error:
                    if str(error) != trouble:
                        event("server_trouble", f"{error} The worker keeps trying.", logging.WARNING)
                    trouble = str(error)
                else:
                    if trouble:
                        event("server_back", "Neo4j answers again.")
                    trouble = None
        finally:
            self.stop.set()
            schedule.join()
        event("worker_stopped", "The worker has stopped.")

    def _serve(self, claim: Claim) -> None:
        began, finished = time.perf_counter(), Event()

        def keep_lease() -> None:
            while not finished.wait(self.lease / 3):
                with suppress(DatabaseError):
                    claim.renew(self.lease)

        Thread(target=keep_lease, daemon=True).start()
        try:
            status, record = "done", self._answer(claim)
        except UnreachableError:
            raise  # no fault of the request: its lease runs out, and it is taken up again
        except Exception as error:
            status, record = "failed", {"error": in_words(error)}
        finally:
            finished.set()
        seconds = round(time.perf_counter() - began, 3)
        claim.finish(status, seconds=seconds, **record)
        level = logging.INFO if status == "done" else logging.WARNING
        event(
            f"request_{status}",
            f"Request {status}: {record.get('summary') or record['error']}",
            level,
            run=record.get("runId"),
            seconds=seconds,
        )

    def _answer(self, claim: Claim) -> Record:
        if claim.attempt > MAX_ATTEMPTS:
            raise NetdetError(
                f"Gave up: a worker was lost during each of {MAX_ATTEMPTS} attempts. "
                "Narrow the request, or give the worker more memory."
            )
        require(claim.format == FORMAT, "format", f"{FORMAT}, or left out", claim.format)
        own, options = untrusted(claim.request)
        stored = stored_options(self.db, str(own["run"]), trusted=False) if "run" in own else {}
        options = stored | self.config.projected(own.get("projection")) | options
        if own.get("detector") == "explain":
            require(
                isinstance(own.get("node"), str | int | float),
                "node",
                "the key of the node to explain",
                own.get("node"),
            )
            why, result = explain(Job.of(options), own["node"], lambda: self.db)
            return {
                "summary": why.sentences[0],
                "explanation": " ".join([*why.sentences, why.verdict]),
                "evidence": why.to_json(100),
                "notes": result.notes,
            }
        require("node" not in own, "detector", "'explain' when node is given", own.get("detector"))

        def still_ours() -> None:
            if not claim.renew(self.lease):
                raise NetdetError("The request was withdrawn, or taken over by another worker.")

        if "run" in own and require_run(self.db.connection, str(own["run"])).get("labels"):
            options.setdefault("labels", True)
        outcome = run(
            Job.of({"write": str(own.get("run", "netdet")), "detector": own.get("detector")} | options),
            lambda: self.db,
            still_ours,
        )
        result, written = outcome.result, outcome.written
        assert written
        timings = json.dumps(result.timings | {"write": written.seconds})
        return {
            "summary": f"{result.headline}; written as {written.name!r}. {result.verdict}".strip(),
            "runId": written.run,
            "notes": result.notes,
            "timings": timings,
        }


def untrusted(request: Record) -> tuple[Record, Record]:
    """Split a request into its own keys and job options. It may carry no Cypher, no file names and no limits."""
    allowed = [name for name, option in OPTIONS.items() if not option.trusted]
    for spelled in request:
        if (name := canonical(spelled)) in OPTIONS and name not in allowed:
            raise InputError(f"A request may not set {spelled}. Ask whoever runs the worker to put it in a projection.")
        if name not in (*allowed, *OWN_KEYS):
            raise InputError(f"A request has no property {spelled!r}. {nearest(name, (*allowed, *OWN_KEYS), 3)}")
    own = {canonical(name): value for name, value in request.items() if canonical(name) in OWN_KEYS}
    options = checked({name: value for name, value in request.items() if canonical(name) not in OWN_KEYS})
    for name in ("label", "target_label"):
        require(not set(options.get(name, ())) & set(OWN_LABELS), name, "a label of your own data", options.get(name))
    return own, options
