"""What in a database could be tracks."""

from collections import Counter
from itertools import combinations
from typing import NamedTuple

from ...model.survey import Candidate, Seen, Survey, describe_times
from ...model.values import Record
from ..connection import Connection
from ..footprint import OWN_LABELS, run_properties
from ..names import quote
from . import columns, schema

SAMPLE = 1000
EXACT = 2_000_000  # up to this many, a span is taken from all values and not from the sample


class _Leg(NamedTuple):
    """How an event is joined to one of its parties."""

    type: str
    label: str


def survey(connection: Connection) -> Survey:
    surveyor = _Surveyor(connection)
    for label in sorted(surveyor.sizes, key=lambda label: -surveyor.sizes[label]):
        surveyor.look_at_label(label)
    for kind in schema.types(connection):
        surveyor.look_at_type(kind)
    for event in surveyor.legs:
        surveyor.suggest_events(event)
    return surveyor.found


class _Surveyor:
    def __init__(self, connection: Connection) -> None:
        self.connection, self.found = connection, Survey()
        runs = connection.one("MATCH (run:NetdetRun) RETURN collect([run.name, coalesce(run.labels, [])])")
        our_labels = {*OWN_LABELS, *(label for _, labels in runs for label in labels)}
        self.our_properties = {written for name, _ in runs for written in run_properties(name)}
        self.indexed = schema.indexed(connection) or set()
        theirs = [label for label in schema.labels(connection) if label not in our_labels]
        self.sizes = {label: size for label in theirs if (size := schema.count(connection, f"(:{quote(label)})"))}
        self.keys: dict[str, str] = {}  # the best key of each label that has one
        self.node_times: dict[str, dict[str, Seen]] = {}
        self.legs: dict[str, list[_Leg]] = {}  # of each label that could be an event

    def look_at_label(self, label: str) -> None:
        pattern = f"(x:{quote(label)})"
        sampled = self._sample(pattern)
        times = self.node_times[label] = self._times(pattern, label, self.sizes[label], sampled)
        unique = [name for name, values in sampled.items() if name not in times and _could_be_keys(values)]
        unique.sort(key=lambda name: (label, name) not in self.indexed)
        listed = [f"{name} (indexed)" if (label, name) in self.indexed else name for name in unique]
        self.found.nodes.append({"label": label, "count": self.sizes[label], "candidate keys": ", ".join(listed)})
        if unique:
            self.keys[label] = unique[0]

    def look_at_type(self, kind: str) -> None:
        pattern, sizes = f"()-[x:{quote(kind)}]->()", self.sizes
        ends = self.connection.read(f"MATCH (a)-[:{quote(kind)}]->(b) RETURN labels(a), labels(b) LIMIT {SAMPLE}")
        pairs = Counter((a, b) for sources, targets in ends for a in sources for b in targets if {a, b} <= sizes.keys())
        if not pairs:
            return
        source, target = max(pairs, key=lambda pair: (pairs[pair], sizes[pair[0]] + sizes[pair[1]]))
        size = schema.count(self.connection, pattern)
        self.found.links.append({"type": kind, "count": size, "from": source, "to": target})
        times = self._times(pattern, kind, size, self._sample(pattern))
        if source in self.keys and target in self.keys:
            self._suggest(size, _Leg(kind, source), target, {"type": kind}, times)
        for event, party in ((source, target), (target, source)):
            if event != party and party in self.keys and self.node_times[event] and not times:
                self.legs.setdefault(event, []).append(_Leg(kind, party))

    def suggest_events(self, event: str) -> None:
        size, times = self.sizes[event], self.node_times[event]
        # A call has a caller and a callee; the name of the first tends to be a doer's.
        legs = sorted(self.legs[event], key=lambda leg: not leg.type.upper().endswith(("ER", "OR", "FROM")))
        for one, other in combinations(legs, 2):
            shape = {"event": event, "source": one.type, "target": other.type}
            self._suggest(size if one.label == other.label else 0, one, other.label, shape, times)
        if len(legs) == 1 and schema.count(self.connection, f"()-[:{quote(legs[0].type)}]->()") >= 2 * size:
            self._suggest(size, legs[0], legs[0].label, {"event": event, "participants": legs[0].type}, times)

    def _suggest(self, size: int, source: _Leg, target: str, shape: Record, times: dict[str, Seen]) -> None:
        key = self.keys[source.label]
        ends = {"label": source.label, "key": key}
        if target != source.label:
            ends |= {"target_label": target, "target_key": self.keys[target]}
        match = f"MATCH (n:{quote(source.label)})-[:{quote(source.type)}]-()"
        cue = self.connection.one(f"{match} RETURN n.{quote(key)} LIMIT 1")
        self.found.candidates.append(Candidate.of(size, ends | shape, times, str(cue)))

    def _sample(self, pattern: str) -> dict[str, list[object]]:
        """Some values of each property."""
        rows = self.connection.one(f"MATCH {pattern} WITH x LIMIT {SAMPLE} RETURN collect(properties(x))")
        names = sorted({name for row in rows for name in row} - self.our_properties)
        return {name: [row.get(name) for row in rows] for name in names}

    def _times(self, pattern: str, owner: str, size: int, sampled: dict[str, list[object]]) -> dict[str, Seen]:
        """The properties that hold times. Each is listed with its span."""
        described = {}
        for name, values in sampled.items():
            if not (seen := describe_times(name, columns.column(values))):
                continue
            present, exact = None, size <= SAMPLE
            if size <= EXACT:
                value = f"x.{quote(name)}"
                query = f"MATCH {pattern} RETURN count({value}), min({value}), max({value})"
                present, *limits = self.connection.read(query)[0]
                exact |= not isinstance(limits[0], str | list)
                seen = describe_times(name, columns.column(values + limits)) or seen
            described[name] = seen
            span = {"first": seen.first, "last": seen.last, "span of": "all" if exact else "a sample"}
            self.found.times.append({"on": owner, "name": name, "count": present} | span)
        return described


def _could_be_keys(values: list[object]) -> bool:
    return all(type(value) in (str, int) for value in values) and len(set(values)) == len(values)
