"""What a call or a request can ask for, beside running a detector. Each is one function and one row of ACTIONS."""

from collections.abc import Callable
from typing import NamedTuple

from ..jobs.running import explain
from ..model.errors import InputError, require
from ..model.values import Record
from .submission import Submission
from .yields import node_columns, one_row

EVIDENCE_TRACKS = 100  # in an explanation's JSON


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
    why, result = explain(submission.job(), node, lambda: submission.db)
    record = {
        "summary": why.sentences[0],
        "explanation": " ".join([*why.sentences, why.verdict]),
        "evidence": why.to_json(EVIDENCE_TRACKS),
        "notes": result.notes,
    }

    def columns() -> Record:
        if why.node not in set(result.nodes["id"]):
            raise InputError(record["summary"])
        return node_columns(submission.db.connection, result, None, None, [why.node]) | one_row(record)

    return Answer(record, columns)


ACTIONS = {
    "explain": Action(_explain, controls=("node",)),
}
