"""What a worker does for one request or one call. Neither is trusted."""

import json
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..database.client import Database
from ..database.footprint import OWN_LABELS
from ..database.read.columns import native
from ..database.read.nodes import Nodes
from ..database.store.calls import Call
from ..database.store.requests import MAX_ATTEMPTS, WITHDRAWN, Claim
from ..database.store.runs import settled_run
from ..database.store.writer import StaleError
from ..detectors.results import Result
from ..model.errors import InputError, NetdetError, nearest, require
from ..model.values import Key, Record
from .checking import canonical, checked
from .config import Config
from .job import Job, node_keys
from .options import GROUPS, OPTIONS
from .running import Outcome, detect, explain, run, stored_options
from .yields import node_columns, result_columns

OWN_KEYS = ("detector", "projection", "node", "run", "note")


def serve_request(token: str, attempt: int, lease: float, config: Config, db: Database) -> Record:
    """Returns what to record on the request."""
    if attempt > MAX_ATTEMPTS:
        raise NetdetError(
            f"Gave up: a worker was lost during each of {MAX_ATTEMPTS} attempts. "
            "Narrow the request, or give the worker more memory."
        )
    claim = Claim(db.connection, token)
    asked = Asked(db, config, *untrusted(claim.request()))
    if asked.own.get("detector") == "explain":
        return asked.explain()[0]

    def still_ours() -> None:
        if not claim.renew(lease):
            raise NetdetError(WITHDRAWN)

    return _said(asked.write(still_ours))


def serve_call(call: Call, config: Config, db: Database) -> str:
    """Answers the caller, and returns a line for the log."""
    given = {name: _plain(value) for name, value in call.readable_options().items()}
    named = given.setdefault("detector", call.detector)
    require(named == call.detector, "detector", f"left out: this procedure is {call.detector}", named)
    asked = Asked(db, config, *untrusted(_with_keys(db, config, given)))
    if call.mode == "stream" and (stores := asked.options.keys() & {"write", "labels"}):
        raise InputError(
            f"This procedure stores nothing, so it takes no {min(stores)!r}. Call one that ends in .write."
        )
    if call.detector == "explain":
        said, result, node = asked.explain()
        if node not in set(result.nodes["id"]):
            raise InputError(said["summary"])
        columns = node_columns(db.connection, result, None, None, [node]) | {name: [said[name]] for name in said}
    elif call.mode == "write":
        outcome = asked.write()
        assert outcome.written
        said, result, to = _said(outcome), outcome.result, outcome.delivery
        said |= {"name": to.write, "written": outcome.written.written}
        said |= {"groupStandsOut": result.summary.get("group_stands_out")}
        leads = result.leads["id"].iloc[:100].tolist() if "member" in result.nodes else []
        columns = node_columns(db.connection, result, to.label, to.key, leads) | {name: [said[name]] for name in said}
    else:
        job = asked.job()
        result = detect(job, lambda: db)
        columns = result_columns(db.connection, result, job.delivery.label, job.delivery.key, call.fields)
    call.answer(db.connection, columns)
    return result.headline


@dataclass
class Asked:
    db: Database
    config: Config
    own: Record
    options: Record

    def merged(self) -> tuple[Record, Record]:
        """All the options: a stored run's, then a projection's, then those given. Also that run, if one is named."""
        stored = settled_run(self.db.connection, str(self.own["run"])) if "run" in self.own else {}
        options = stored_options(stored, trusted=False) if stored else {}
        if (named := self.own.get("detector")) not in (None, "explain"):
            options["detector"] = named
        return options | self.config.projected(self.own.get("projection")) | self.options, stored

    def job(self) -> Job:
        """The job, with nothing to deliver."""
        delivering = [option.name for option in GROUPS["output"]]
        return Job.of({name: value for name, value in self.merged()[0].items() if name not in delivering})

    def explain(self) -> tuple[Record, Result, Key]:
        node = self.own.get("node")
        require(isinstance(node, str | int | float), "node", "the key of the node to explain", node)
        why, result = explain(self.job(), node, lambda: self.db)
        said = {"summary": why.sentences[0], "explanation": " ".join([*why.sentences, why.verdict])}
        return said | {"evidence": why.to_json(100), "notes": result.notes}, result, why.node

    def write(self, before_write: Callable[[], None] = lambda: None) -> Outcome:
        """A change to a stored run is written only over that very run. If another came first, start again from it."""
        while True:
            options, stored = self.merged()
            job = Job.of(
                {"write": stored.get("name", "netdet"), "labels": bool(stored.get("labels")) or None} | options
            )
            replaces = stored.get("id") if job.delivery.write == stored.get("name") else None
            try:
                return run(job, lambda: self.db, before_write, replaces)
            except StaleError:
                time.sleep(0.02)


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
    explaining = own.get("detector") == "explain"
    require(explaining or "node" not in own, "detector", "'explain' when node is given", own.get("detector"))
    return own, options


def _said(outcome: Outcome) -> Record:
    result, written = outcome.result, outcome.written
    assert written
    return {
        "summary": f"{result.headline}; written as {written.name!r}. {result.verdict}".strip(),
        "runId": written.run,
        "notes": result.notes,
        "timings": json.dumps(result.timings | {"write": written.seconds}),
    }


def _plain(value: object) -> object:
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list) else native(value)


def _with_keys(db: Database, config: Config, given: Record) -> Record:
    """Swap each node among a call's options for its key."""
    found: list[int] = []

    def swapped(value: object, key_of: Callable[[int], object]) -> object:
        if isinstance(value, dict) and isinstance(node := value.get("netdetNode"), int):
            return key_of(node)
        if isinstance(value, dict):
            return {name: swapped(item, key_of) for name, item in value.items()}
        return [swapped(item, key_of) for item in value] if isinstance(value, list) else value

    def noted(node: int) -> Key:
        found.append(node)
        return node

    given = {name: value for name, value in given.items() if value is not None}
    provisional = {name: swapped(value, noted) for name, value in given.items()}
    if not found:
        return given
    keys = node_keys(Asked(db, config, *untrusted(provisional)).merged()[0])
    names = Nodes(db.connection, keys).describe(np.unique(found))["id"].to_dict() if keys else {}
    if set(found) - names.keys():
        ours = " or ".join(f"a {label} with a {key}" for label, key in keys.items()) or "found by a key"
        raise InputError(f"A node among the options is not {ours}, or is not committed yet. Give one that is.")
    return {name: swapped(value, names.get) for name, value in given.items()}
