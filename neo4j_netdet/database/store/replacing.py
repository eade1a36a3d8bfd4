"""What is lost when a run takes the place of an earlier one of the same name."""

import json
from dataclasses import dataclass

from ...cases.verdict import Party
from ...model.notes import plural
from ...model.values import Record, as_list
from ...report.words import listing
from .runs import node_keys

NAMED = 10  # cleared nodes, in a note
NOT_SETTINGS = ("detector", "cues", "local", "sources", "label", "key", "type")  # told otherwise, or of no weight


@dataclass(frozen=True)
class Subject:
    """What a run is about: two runs on the same subject are versions of one piece of work."""

    detector: str
    nodes: frozenset[str]  # each as Label.key
    links: frozenset[str] = frozenset()  # relationship types and event labels
    origins: frozenset[str] = frozenset()  # in place of those: files, or a query

    @classmethod
    def of(cls, run: Record) -> "Subject":
        links = set()
        origins = set()
        for shape in _shapes(run):
            links |= {str(name) for option in ("type", "event") for name in as_list(shape.get(option))}
            origins |= set(map(str, as_list(shape.get("file"))))
            if "query" in shape:
                origins.add("a query")
        nodes = frozenset(f"{label}.{key}" for label, key in node_keys(run).items())
        return cls(str(run.get("detector")), nodes, frozenset(links), frozenset(origins))

    def widens(self, earlier: "Subject") -> bool:
        """Whether this is the same kind of run, on the same nodes or more, and over some of the same links."""
        other_links = self.links and earlier.links and self.links.isdisjoint(earlier.links)
        return self.detector == earlier.detector and self.nodes >= earlier.nodes and not other_links

    def __str__(self) -> str:
        sources = sorted(self.links | self.origins)
        over = f", over {' and '.join(sources)}" if sources else ""
        return f"{self.detector} on {' and '.join(sorted(self.nodes))}{over}"


def replacement_notes(earlier: Record, new: Record) -> list[str]:
    """What to tell whoever replaced a run, finished or not. A plain repeat needs nothing."""
    name = earlier["name"]
    notes = []
    dropped = sorted(_settings(earlier) - _settings(new))
    if Subject.of(earlier) != Subject.of(new):
        scored = plural(earlier["written"], "node") if "written" in earlier else "its nodes"
        notes.append(
            f"Replaced the earlier run {name!r}, which was {Subject.of(earlier)}, and removed it from {scored}. "
            f"This one is {Subject.of(new)}. To keep both, write them under different names."
        )
    elif dropped:
        notes.append(f"Replaced the earlier run {name!r}, which also had {listing(dropped, len(dropped))} set.")
    freed = freed_nodes(earlier, new)
    if freed:
        notes.append(f"Cleared in the earlier run {name!r}, and not in this one: {listing(freed[:NAMED], len(freed))}.")
    return notes


def freed_nodes(earlier: Record, new: Record) -> list[str]:
    """The nodes that lose their clearance, with those that an unfinished run freed and never got to tell of."""
    by_a_verdict = earlier.get("verdictVersion", 0) < new.get("verdictVersion", 0)
    earlier_keys = node_keys(earlier)
    if by_a_verdict or not earlier_keys:
        return []
    still_cleared = {Party.of(node, node_keys(new)) for node in new["cleared"]}
    cleared = dict.fromkeys(map(str, [*as_list(earlier.get("cleared")), *as_list(earlier.get("pendingFreed"))]))
    return [node for node in cleared if Party.of(node, earlier_keys) not in still_cleared]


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
