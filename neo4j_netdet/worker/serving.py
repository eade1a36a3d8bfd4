"""What the other process does for one request or one call."""

import json
from collections.abc import Callable
from typing import NamedTuple

from ..database.store.calls import CALLER_GONE, Call
from ..database.store.requests import MAX_ATTEMPTS, WITHDRAWN, Claim
from ..detectors.results import Result
from ..jobs.config import Config
from ..jobs.running import Connect, Outcome, detect, explain
from ..model.errors import InputError, NetdetError, require
from ..model.values import Key, Record
from .submission import Submission
from .yields import YIELDED_LEADS, node_columns, one_row, result_columns

EVIDENCE_TRACKS = 100  # in an explanation's JSON


class Answer(NamedTuple):
    columns: Record
    headline: str  # for the log


def serve_request(token: str, attempt: int, config: Config, connect: Connect) -> Record:
    """Serve the request that is claimed with `token`. Returns what to record on it."""
    if attempt > MAX_ATTEMPTS:
        raise NetdetError(
            f"Gave up: a worker was lost during each of {MAX_ATTEMPTS} attempts. "
            "Narrow the request, or give the worker more memory."
        )
    db = connect()
    claim = Claim(db.connection, token)
    submission = Submission.of_request(db, config, claim.request())
    if submission.controls.get("detector") == "explain":
        return _explained(submission).record

    def check_still_ours() -> None:
        if not claim.is_held():
            raise NetdetError(WITHDRAWN)

    return _write_record(submission.write(check_still_ours))


def serve_call(call: Call, config: Config, connect: Connect) -> str:
    """Answer the caller. Returns a line for the log."""
    db = connect()
    given = {"detector": call.detector} | call.options
    named = given["detector"]
    require(named == call.detector, "detector", f"left out: this procedure is {call.detector}", named)
    submission = Submission.of_call(db, config, given)
    storing = submission.options.keys() & {"write", "labels"}
    if storing and call.mode == "stream":
        raise InputError(
            f"This procedure stores nothing, so it takes no {min(storing)!r}. Call one that ends in .write."
        )
    answer = ANSWERS.get(call.detector, _detect)(call, submission)
    call.answer(db.connection, answer.columns)
    return answer.headline


def _detect(call: Call, submission: Submission) -> Answer:
    """A detector's two procedures."""
    return _write(call, submission) if call.mode == "write" else _stream(submission, call.fields)


def _stream(submission: Submission, fields: list[str]) -> Answer:
    job = submission.job()
    result = detect(job, lambda: submission.db)
    columns = result_columns(submission.db.connection, result, job.delivery.label, job.delivery.key, fields)
    return Answer(columns, result.headline)


def _write(call: Call, submission: Submission) -> Answer:
    def check_still_wanted() -> None:
        if not call.wanted(submission.db.connection):
            raise NetdetError(CALLER_GONE)

    outcome = submission.write(check_still_wanted)
    result = outcome.result
    delivery = outcome.delivery
    assert outcome.written
    row = _write_record(outcome) | {
        "name": delivery.write,
        "written": outcome.written.written,
        "groupStandsOut": result.summary.get("group_stands_out"),
    }
    leads = result.leads["id"].iloc[:YIELDED_LEADS].tolist() if "member" in result.nodes else []
    nodes = node_columns(submission.db.connection, result, delivery.label, delivery.key, leads)
    return Answer(nodes | one_row(row), result.headline)


def _explain(call: Call, submission: Submission) -> Answer:
    record, result, node = _explained(submission)
    if node not in set(result.nodes["id"]):
        raise InputError(record["summary"])
    nodes = node_columns(submission.db.connection, result, None, None, [node])
    return Answer(nodes | one_row(record), result.headline)


# The procedures that are no detector's, by the name that Procedures.java sends.
ANSWERS: dict[str, Callable[[Call, Submission], Answer]] = {"explain": _explain}


class _Explained(NamedTuple):
    record: Record  # the properties of a request, which are also the columns of a call
    result: Result
    node: Key


def _explained(submission: Submission) -> _Explained:
    node = submission.controls.get("node")
    require(isinstance(node, str | int | float), "node", "the key of the node to explain", node)
    why, result = explain(submission.job(), node, lambda: submission.db)
    record = {
        "summary": why.sentences[0],
        "explanation": " ".join([*why.sentences, why.verdict]),
        "evidence": why.to_json(EVIDENCE_TRACKS),
        "notes": result.notes,
    }
    return _Explained(record, result, why.node)


def _write_record(outcome: Outcome) -> Record:
    """What a request records of a write, and a call yields."""
    result = outcome.result
    written = outcome.written
    assert written
    sentences = [f"{result.headline}; written as {written.name!r}.", result.verdict, *written.notes]
    return {
        "summary": " ".join(filter(None, sentences)),
        "runId": written.run,
        "notes": [*written.notes, *result.notes],
        "timings": json.dumps(result.timings | {"write": written.seconds}),
    }
