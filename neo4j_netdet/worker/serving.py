"""What the other process does for one request or one call: an action, or else a detector's run."""

import json
from collections.abc import Mapping

from ..database.store.calls import CALLER_GONE, Call
from ..database.store.requests import MAX_ATTEMPTS, WITHDRAWN, Claim
from ..detectors.sttp.result import SttpResult
from ..jobs.checking import canonical
from ..jobs.config import Config
from ..jobs.options import DETECTORS
from ..jobs.running import Connect, detect
from ..model.errors import InputError, NetdetError, nearest, require
from ..model.values import Record
from .actions import ACTIONS, Answer
from .submission import Sender, Submission
from .yields import YIELDED_LEADS, node_columns, one_row, result_columns


def serve_request(token: str, attempt: int, config: Config, connect: Connect) -> Record:
    """Serve the request that is claimed with `token`. Returns what to record on it."""
    if attempt > MAX_ATTEMPTS:
        raise NetdetError(
            f"Gave up: a worker was lost during each of {MAX_ATTEMPTS} attempts. "
            "Narrow the request, or give the worker more memory."
        )
    connection = connect()
    claim = Claim(connection, token)

    def check_wanted() -> None:
        if not claim.is_held():
            raise NetdetError(WITHDRAWN)

    given = claim.request()
    sender = Sender("request", None, claim.act(), check_wanted)
    submission = Submission.of_request(connection, config, given, _controls_for(given), sender)
    action = ACTIONS.get(submission.name)
    answer = action.perform(submission) if action else _write(submission)
    return answer.record


def serve_call(call: Call, config: Config, connect: Connect) -> str:
    """Answer the caller. Returns a line for the log."""
    connection = connect()

    def check_wanted() -> None:
        if not call.wanted(connection):
            raise NetdetError(CALLER_GONE)

    given = {"detector": call.detector} | call.options
    sender = Sender("CALL", call.user, call.id, check_wanted)
    submission = Submission.of_call(connection, config, given, _controls_for(given), sender)
    require(
        submission.name == call.detector, "detector", f"left out: this procedure is {call.detector}", submission.name
    )
    storing = submission.options.keys() & {"write", "labels", "discard_verdicts"}
    if storing and call.mode == "stream":
        remedy = "Call one that ends in .write."
        raise InputError(f"This procedure stores nothing, so it takes no {min(storing)!r}. {remedy}")
    if call.detector in ACTIONS:
        answer = ACTIONS[call.detector].perform(submission)
    elif call.mode == "write":
        answer = _write(submission)
    else:
        answer = _stream(submission, call.fields)
    call.answer(connection, answer.columns())
    return answer.record["summary"]


def _controls_for(given: Mapping[str, object]) -> tuple[str, ...]:
    """The further keys that the action named here takes. A key that only other actions take is refused."""
    keys = {canonical(spelled): value for spelled, value in given.items()}
    name = str(keys.get("detector") or "sttp")
    known = [*DETECTORS, *ACTIONS]
    if name not in known:
        raise InputError(f"There is no detector {name!r}. {nearest(name, known)}")
    controls = ACTIONS[name].controls if name in ACTIONS else ()
    for key, value in keys.items():
        takers = [repr(other) for other, action in ACTIONS.items() if key in action.controls]
        fitting = key in controls or not takers or value is None
        require(fitting, "detector", f"{' or '.join(takers)} when {key} is given", name)
    return controls


def _stream(submission: Submission, fields: list[str]) -> Answer:
    """Run a detector, and store nothing."""
    job = submission.job()
    result = detect(job, lambda: submission.connection)
    if isinstance(result, SttpResult):
        result.mark_confirmed(submission.stored_run().get("confirmed", []))
    columns = result_columns(submission.connection, result, job.delivery.label, job.delivery.key, fields)
    return Answer({"summary": result.headline}, lambda: columns)


def _write(submission: Submission) -> Answer:
    """Run a detector, and store its result."""
    outcome = submission.write()
    result = outcome.result
    written = outcome.written
    assert written
    sentences = [f"{result.headline}; written as {written.name!r}.", result.verdict, *written.notes]
    record = {
        "summary": " ".join(filter(None, sentences)),
        "runId": written.run,
        "notes": [*written.notes, *result.notes],
        "timings": json.dumps(result.timings | {"write": written.seconds}),
    }

    def columns() -> Record:
        leads = result.leads["id"].iloc[:YIELDED_LEADS].tolist() if "member" in result.nodes else []
        nodes = node_columns(submission.connection, result, outcome.delivery.label, outcome.delivery.key, leads)
        stands_out = result.summary.get("group_stands_out")
        about = {"name": written.name, "written": written.written, "groupStandsOut": stands_out}
        return nodes | one_row(record | about)

    return Answer(record, columns)
