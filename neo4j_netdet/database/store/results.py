"""Store a result under a name, and say what that replaced; or remove one."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from ...cases.news import News
from ...detectors.results import Result
from ...detectors.scan.result import ScanResult
from ...model.errors import require_count
from ...model.notes import plural
from ..connection import Connection
from ..login import log
from ..names import quote
from . import runs, scans
from .cases import StoredCase, guard_verdicts
from .marks import Marks
from .verdicts import read_history
from .writer import Writer, WriteSummary

NAMED = 5  # missing nodes, in the warning


@dataclass(frozen=True)
class Destination:
    """Where and how a result is stored. See `Database.write` for each field."""

    name: str
    labels: bool = False
    label: str | None = None
    key: str | None = None
    batch: int | None = None
    replaces: str | None = None
    discard_verdicts: bool = False

    def __post_init__(self) -> None:
        quote(self.name)
        require_count("batch", self.batch)


def store(
    connection: Connection,
    result: Result,
    to: Destination,
    case: StoredCase,
    check_wanted: Callable[[], None] = lambda: None,
) -> WriteSummary:
    """Write a result that has honoured the verdicts of `case`. If there are more by now, it raises `NewVerdictError`.

    `check_wanted` is called just before the result is committed, and raises if it no longer should be.
    """
    marks = Marks.of(connection, result, to.name, to.labels, to.label, to.key)
    record = runs.record(result)
    if result.detector == "sttp":
        record |= case.record_of(result, marks.keys)
    if isinstance(result, ScanResult):
        record |= scans.record_of(result)
    if result.detector == "trace" and case.is_finished and case.run.get("detector") == "trace":
        newly_reached = [node for node in record["leadIds"] if node not in case.run["leadIds"]]
        record["news"] = json.dumps(News(newly_reached).to_dict())
    subject = record | {"nodeLabels": list(marks.keys), "nodeKeys": list(marks.keys.values())}
    guard = partial(guard_verdicts, to.name, subject, to.discard_verdicts)
    summary = Writer(connection, to.name, marks, record, to.replaces, check_wanted, guard).write(to.batch)
    for note in summary.notes:
        log.warning("%s", note, extra={"fields": {"event": "run_replaced", "name": to.name}})
    if summary.missing:
        some = ", ".join(map(str, summary.missing[:NAMED]))
        count = plural(len(summary.missing), "node")
        log.warning("%s got no score, being absent, or deleted or changed since the read: %s", count, some)
    return summary


def remove(connection: Connection, name: str, discard_verdicts: bool) -> int:
    """Remove all that was written under a name. Returns how many nodes held it."""
    if name not in set(runs.list_runs(connection)["name"]) and not read_history(connection, name):
        raise runs.unknown_run(connection, name)
    return Writer(connection, name, guard=partial(guard_verdicts, name, None, discard_verdicts)).write().replaced
