"""What in a database could be tracks."""

from collections import Counter
from itertools import combinations
from typing import Any

from ..model.survey import Candidate, Survey, describe_times
from . import columns, schema
from .connection import Connection
from .marks import SUFFIXES
from .names import quote

SAMPLE = 1000
EXACT = 2_000_000  # up to this many, a span is taken from all values and not from the sample


def survey(connection: Connection) -> Survey:
    found = Survey()
    runs = connection.one("MATCH (run:NetdetRun) RETURN collect([run.name, coalesce(run.labels, [])])")
    our_labels = {"NetdetRun", "NetdetRequest", *(label for _, labels in runs for label in labels)}
    our_properties = {f"{name}{suffix}" for name, _ in runs for suffix in (*SUFFIXES.values(), "Run")}
    indexed = schema.indexed(connection) or set()
    sizes = {
        label: schema.count(connection, f"(:{quote(label)})")
        for label in schema.labels(connection)
        if label not in our_labels
    }

    def properties(pattern: str) -> dict[str, list[Any]]:
        rows = connection.one(f"MATCH {pattern} WITH x LIMIT {SAMPLE} RETURN collect(properties(x))")
        return {
            name: [row.get(name) for row in rows]
            for name in sorted({name for row in rows for name in row} - our_properties)
        }

    def times(pattern: str, owner: str, size: int, sampled: dict[str, list[Any]]) -> dict[str, Any]:
        described = {}
        for name, values in sampled.items():
            if not (seen := describe_times(name, columns.column(values))):
                continue
            present, exact = None, size <= SAMPLE
            if size <= EXACT:
                value = f"x.{quote(name)}"
                present, *limits = connection.read(
                    f"MATCH {pattern} RETURN count({value}), min({value}), max({value})"
                )[0]
                exact |= not isinstance(limits[0], str | list)
                seen = describe_times(name, columns.column(values + limits)) or seen
            described[name] = seen
            found.times.append(
                {
                    "on": owner,
                    "name": name,
                    "count": present,
                    "first": seen.first,
                    "last": seen.last,
                    "span of": "all" if exact else "a sample",
                }
            )
        return described

    keys, event_times = {}, {}
    for label, size in sorted(sizes.items(), key=lambda item: -item[1]):
        if not size:
            continue
        sampled = properties(f"(x:{quote(label)})")
        event_times[label] = times(f"(x:{quote(label)})", label, size, sampled)
        unique = [
            name for name, values in sampled.items()
            if name not in event_times[label]
            and all(type(value) in (str, int) for value in values) and len(set(values)) == len(values)
        ]  # fmt: skip
        unique.sort(key=lambda name: (label, name) not in indexed)
        found.nodes.append(
            {
                "label": label,
                "count": size,
                "candidate keys": ", ".join(f"{name}{' (indexed)' * ((label, name) in indexed)}" for name in unique),
            }
        )
        if unique:
            keys[label] = unique[0]

    def between(source: str, target: str) -> dict[str, Any]:
        return {"label": source, "key": keys[source]} | (
            {"target_label": target, "target_key": keys[target]} if target != source else {}
        )

    def cue(label: str, kind: str) -> str:
        key = connection.one(f"MATCH (n:{quote(label)})-[:{quote(kind)}]-() RETURN n.{quote(keys[label])} LIMIT 1")
        return str(key)

    legs: dict[str, list[tuple[str, str]]] = {}
    for kind in schema.types(connection):
        pattern = f"()-[x:{quote(kind)}]->()"
        ends = connection.read(f"MATCH (a)-[:{quote(kind)}]->(b) RETURN labels(a), labels(b) LIMIT {SAMPLE}")
        pairs = Counter(
            (a, b) for sources, targets in ends for a in sources for b in targets if a in sizes and b in sizes
        )
        if not pairs:
            continue
        (source, target), size = (
            max(pairs, key=lambda pair: (pairs[pair], sizes[pair[0]] + sizes[pair[1]])),
            schema.count(connection, pattern),
        )
        found.links.append({"type": kind, "count": size, "from": source, "to": target})
        own = times(pattern, kind, size, properties(pattern))
        if source in keys and target in keys:
            found.candidates.append(
                Candidate.of(size, between(source, target) | {"type": kind}, own, cue(source, kind))
            )
        for event, other in ((source, target), (target, source)):
            if event != other and other in keys and event_times.get(event) and not own:
                legs.setdefault(event, []).append((kind, other))
    for event, known in legs.items():
        # A call has a caller and a callee; the name of the first tends to be a doer's.
        for (one, source), (other, target) in combinations(
            sorted(known, key=lambda leg: not leg[0].upper().endswith(("ER", "OR", "FROM"))), 2
        ):
            shape = between(source, target) | {"event": event, "source": one, "target": other}
            found.candidates.append(
                Candidate.of(sizes[event] * (source == target), shape, event_times[event], cue(source, one))
            )
        for kind, label in known[:1] if len(known) == 1 else []:
            if schema.count(connection, f"()-[:{quote(kind)}]->()") >= 2 * sizes[event]:
                shape = between(label, label) | {"event": event, "participants": kind}
                found.candidates.append(Candidate.of(sizes[event], shape, event_times[event], cue(label, kind)))
    return found
