"""Store a result under a name, and say what that replaced."""

from collections.abc import Callable
from dataclasses import dataclass

from ...detectors.results import Result
from ...model.errors import require_count
from ...model.notes import plural
from ..connection import Connection
from ..login import log
from ..names import quote
from . import runs
from .marks import Marks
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

    def __post_init__(self) -> None:
        quote(self.name)
        require_count("batch", self.batch)


def store(
    connection: Connection, result: Result, to: Destination, check_wanted: Callable[[], None] = lambda: None
) -> WriteSummary:
    """Write the result. `check_wanted` is called just before it is committed, and raises if it no longer should be."""
    marks = Marks.of(connection, result, to.name, to.labels, to.label, to.key)
    summary = Writer(connection, to.name, marks, runs.record(result), to.replaces, check_wanted).write(to.batch)
    for note in summary.notes:
        log.warning("%s", note, extra={"fields": {"event": "run_replaced", "name": to.name}})
    if summary.missing:
        some = ", ".join(map(str, summary.missing[:NAMED]))
        count = plural(len(summary.missing), "node")
        log.warning("%s got no score, being absent, or deleted or changed since the read: %s", count, some)
    return summary
