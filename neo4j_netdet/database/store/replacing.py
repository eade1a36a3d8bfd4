"""What is lost when a run takes the place of an earlier one of the same name."""

import json
from dataclasses import dataclass

from ...model.notes import plural
from ...model.values import Record, as_list
from ...report.words import listing

NAMED = 10  # cleared nodes, in a note
NOT_SETTINGS = ("detector", "cues", "local", "sources", "label", "key", "type")  # told otherwise, or of no weight


@dataclass(frozen=True)
class Subject:
    """What a run is about: two runs on the same subject are versions of one piece of work."""

    detector: str
    nodes: frozenset[str]  # each as Label.key
    links: frozenset[str]  # relationship types, event labels, files, or a query; none if made from a table in Python

    @classmethod
    def of(cls, run: Record) -> "Subject":
        keyed = zip(as_list(run.get("nodeLabels")), as_list(run.get("nodeKeys")), strict=False)
        links = set()
        for shape in _shapes(run):
            links |= {str(name) for option in ("type", "event", "file") for name in as_list(shape.get(option))}
            if "query" in shape:
                links.add("a query")
        return cls(str(run.get("detector")), frozenset(f"{label}.{key}" for label, key in keyed), frozenset(links))

    def __str__(self) -> str:
        over = f", over {' and '.join(sorted(self.links))}" if self.links else ""
        return f"{self.detector} on {' and '.join(sorted(self.nodes))}{over}"


def replacement_notes(earlier: Record, new: Record) -> list[str]:
    """What to tell whoever replaced a finished run. A plain repeat needs nothing."""
    name = earlier["name"]
    if Subject.of(earlier) != Subject.of(new):
        scored = plural(earlier.get("written", 0), "node")
        return [
            f"Replaced the earlier run {name!r}, which was {Subject.of(earlier)}, and removed it from {scored}. "
            f"This one is {Subject.of(new)}. To keep both, write them under different names."
        ]
    notes = []
    dropped = sorted(_settings(earlier) - _settings(new))
    if dropped:
        notes.append(f"Replaced the earlier run {name!r}, which also had {listing(dropped, len(dropped))} set.")
    still_cleared = set(new["cleared"])
    freed = [str(node) for node in as_list(earlier.get("cleared")) if node not in still_cleared]
    if freed:
        notes.append(f"Cleared in the earlier run {name!r}, and not in this one: {listing(freed[:NAMED], len(freed))}.")
    return notes


def _settings(run: Record) -> set[str]:
    """The names of the options that a run was given."""
    return {option for part in (_job(run), *_shapes(run)) for option in part if option not in NOT_SETTINGS}


def _shapes(run: Record) -> list[Record]:
    job = _job(run)
    return [shape for shape in as_list(job.get("sources", job)) if isinstance(shape, dict)]


def _job(run: Record) -> Record:
    """A run's options; none if someone has damaged them, since that must not keep it from being replaced."""
    try:
        return dict(json.loads(run["job"]))
    except (KeyError, TypeError, ValueError):
        return {}
