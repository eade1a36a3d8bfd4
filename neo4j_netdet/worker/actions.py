"""What a call or a request can ask for, beside running a detector. Each is one function and one row of ACTIONS."""

import json
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

from ..cases.verdict import Author, Kind
from ..casework.case import Case
from ..casework.explaining import explain
from ..casework.overview import list_cases
from ..casework.scans import StoredScan
from ..casework.view import CaseView
from ..detectors.casefile import EXPLAINED
from ..detectors.trace.result import TraceResult
from ..jobs import running
from ..model.errors import InputError, require
from ..model.notes import CAUTION, plural
from ..model.plain import records
from ..model.values import Record, as_list
from .linking import link_columns, link_job, link_record
from .submission import Submission
from .yields import frame_columns, node_columns, one_row, stored_node_columns

EVIDENCE_TRACKS = 100  # in an explanation's JSON
RECORDED_LINES = 10_000  # of a ledger, in a request's JSON

Stored = TypeVar("Stored", Case, StoredScan)


class Answer(NamedTuple):
    """The outcome of a call or a request, in the form that each needs."""

    record: Record  # the properties to put on a request. Its `summary` is also the line in the log
    columns: Callable[[], Record]  # what a call yields; `node_columns` gives those that find each row's node


class Action(NamedTuple):
    """One thing to ask for, by the name in a request's `detector` or the one that a procedure sends."""

    perform: Callable[[Submission], Answer]
    controls: tuple[str, ...] = ()  # the keys that it takes beside a job's options
    only_reads: bool = True


def _explain(submission: Submission) -> Answer:
    node = submission.controls.get("node")
    require(isinstance(node, str | int | float), "node", "the key of the node to explain", node)
    why, result = explain(submission.job(same_case=True), node, lambda: submission.connection, submission.run_name)
    record = {
        "summary": why.sentences[0],
        "explanation": " ".join([*why.sentences, why.verdict]),
        "evidence": why.to_json(EVIDENCE_TRACKS),
        "notes": result.notes,
    }

    def columns() -> Record:
        if why.node not in set(result.nodes["id"]):
            raise InputError(record["summary"])
        return node_columns(submission.connection, result, None, None, [why.node]) | one_row(record)

    return Answer(record, columns)


def _ledger(submission: Submission) -> Answer:
    job = submission.job(detector="trace")
    result = running.detect(job, lambda: submission.connection)
    assert isinstance(result, TraceResult)
    lines = result.ledger
    summary = f"{result.headline}, in {plural(len(lines), 'transfer')}."
    if len(lines) > RECORDED_LINES:
        summary += f" The first {RECORDED_LINES:,} are here; 'netdet trace --ledger' saves them all."
    record = {"summary": summary, "notes": result.notes, "evidence": json.dumps(records(lines[:RECORDED_LINES]))}

    def columns() -> Record:
        rows = lines.assign(id=lines["source"])
        return stored_node_columns(submission.connection, job.node_keys, rows) | one_row({"notes": result.notes})

    return Answer(record, columns)


def _link(submission: Submission) -> Answer:
    job = link_job(submission)
    result = job.run(as_list(submission.controls.get("nodes")), lambda: submission.connection)
    return Answer(link_record(result), partial(link_columns, submission.connection, job.node_keys, result))


def _record(kind: Kind, submission: Submission) -> Answer:
    controls = submission.controls
    view = _case(submission).record(kind, controls.get("nodes"), controls.get("note"), controls.get("by"))
    return _next_leads(submission, view)


def _show(submission: Submission) -> Answer:
    return _next_leads(submission, _case(submission).show())


def _refresh(submission: Submission) -> Answer:
    return _next_leads(submission, _case(submission).refresh())


def _list(submission: Submission) -> Answer:
    cases = list_cases(submission.connection)
    record = {"summary": f"{plural(len(cases), 'case')}.", "evidence": json.dumps(records(cases))}
    return Answer(record, partial(frame_columns, cases))


def _judge_group(kind: str, submission: Submission) -> Answer:
    controls = submission.controls
    scan = _named(StoredScan, submission)
    act = scan.dismiss if kind == "dismiss" else scan.restore
    record = {"summary": act(controls.get("group", 0), controls.get("note", ""), by=controls.get("by"))}
    return Answer(record, partial(one_row, record))


def _open_group(submission: Submission) -> Answer:
    controls = submission.controls
    name = controls.get("case")
    require(name is None or isinstance(name, str), "case", "the name of the new case", name)
    view = _named(StoredScan, submission).open_case(controls.get("group", 0), name, by=controls.get("by"))
    return _next_leads(submission, view)


def _case(submission: Submission) -> Case:
    return _named(Case, submission)


def _named(kind: type[Stored], submission: Submission) -> Stored:
    """The case or the scan that is named. Its settings are its own, so a submission may give none."""
    name = submission.run_name
    require(name, "run", f"the name of the {'case' if kind is Case else 'scan'}", name)
    unfit = [*submission.options, *(submission.controls.keys() & {"projection", "uncleared"})]
    if unfit:
        raise InputError(f"{submission.name} takes no {unfit[0]}: a case keeps its own settings. Remove it.")
    sender = submission.sender
    author = Author(sender.login or "unknown", sender.via, sender.login)
    return kind(submission.connection, str(name), author, False, sender.act, sender.check_wanted)


def _next_leads(submission: Submission, view: CaseView) -> Answer:
    leads = view.leads[:EXPLAINED]
    record = {
        "summary": " ".join([*view.notes[:1], view.headline]),
        "notes": [*view.notes, CAUTION],
        "runId": view.stored.run["id"],
        "leadIds": list(map(str, leads["id"])),
        "leadWhy": leads["why"].fillna("").tolist(),
    }

    def columns() -> Record:
        return stored_node_columns(submission.connection, view.stored.keys, leads) | one_row(record)

    return Answer(record, columns)


def _recording(kind: Kind, *controls: str) -> Action:
    return Action(partial(_record, kind), (*controls, "by"), only_reads=False)


ACTIONS = {
    "explain": Action(_explain, controls=("node",)),
    "trace.ledger": Action(_ledger),
    "link": Action(_link, controls=("nodes",)),
    "case.confirm": _recording("confirm", "nodes"),
    "case.clear": _recording("clear", "nodes"),
    "case.undo": _recording("undo", "nodes"),
    "case.note": _recording("note", "nodes"),
    "case.close": _recording("close"),
    "case.reopen": _recording("reopen"),
    "case.refresh": Action(_refresh, only_reads=False),
    "case.show": Action(_show),
    "case.list": Action(_list),
    "group.open": Action(_open_group, ("group", "case", "by"), only_reads=False),
    "group.dismiss": Action(partial(_judge_group, "dismiss"), ("group", "by"), only_reads=False),
    "group.restore": Action(partial(_judge_group, "restore"), ("group", "by"), only_reads=False),
}
