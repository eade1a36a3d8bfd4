"""Check names against the database. A name that is right costs a look at the count store or at a few rows."""

from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

from neo4j.exceptions import BrokenRecordError

from ...model.errors import DatabaseError, InputError, nearest
from ...model.values import Record
from ..connection import Connection
from ..names import quote
from .shapes import Events, Shape

MOSTLY = 0.75  # of the events. Of those with two parties whose arrows mean nothing, about half have one each way


def labels(connection: Connection) -> list[str]:
    return [row[0] for row in connection.read("CALL db.labels()")]


def types(connection: Connection) -> list[str]:
    return [row[0] for row in connection.read("CALL db.relationshipTypes()")]


def count(connection: Connection, pattern: str) -> int:
    """How many matches a pattern has."""
    return connection.one(f"MATCH {pattern} RETURN count(*)")


def check_label(connection: Connection, label: str) -> None:
    """Refuse a label that no node has."""
    if not count(connection, f"(:{quote(label)})"):
        raise InputError(f"No node has the label {label!r}. {nearest(label, set(labels(connection)) - {label})}")


def sample(connection: Connection, pattern: str, name: str, what: str) -> object:
    """One value of the property `name` of the `x` in `pattern`, which must have it somewhere."""
    try:
        value = connection.one(
            f"MATCH {pattern} WITH x.{quote(name)} AS value LIMIT 50 WITH value "
            "WHERE value IS NOT NULL RETURN value LIMIT 1"
        )
        if value is None:
            value = connection.one(f"MATCH {pattern} WHERE x.{quote(name)} IS NOT NULL RETURN x.{quote(name)} LIMIT 1")
    except BrokenRecordError:
        return ""  # the read itself will say whose value that is
    if value is None:
        known = connection.one(
            f"MATCH {pattern} WITH x LIMIT 1000 UNWIND keys(x) AS name RETURN collect(DISTINCT name)"
        )
        raise InputError(f"No {what} has the property {name!r}. {nearest(name, known)}")
    return value


def check_node_property(connection: Connection, label: str, name: str) -> None:
    """Refuse a label that no node has, or a property that none of its nodes has."""
    check_label(connection, label)
    sample(connection, f"(x:{quote(label)})", name, f"{label!r} node")


class ShapeStatistics(NamedTuple):
    """A shape's counts and sample values in the graph."""

    carriers: int
    touching: tuple[int, int]  # how many relationships of its type lead from our labels, at the source and the target
    samples: Record  # a value of each property
    shared: tuple[bool, bool] | None  # if an event's weight is on its relationships: whether on inputs, and on outputs


def check_shape(connection: Connection, shape: Shape) -> ShapeStatistics:
    """Check a shape's names against the graph, and return its statistics.

    One query will do if every name is right and in use among the first rows. Nothing is kept, to go stale.
    """
    source_patterns = _from_ours(shape, 0)
    target_patterns = _from_ours(shape, 1)
    counted = [shape.carriers, *source_patterns, *target_patterns]
    keys = [(f"(x:{quote(label)})", key) for label, key in (shape.keys(0) | shape.keys(1)).items()]
    properties = [(shape.carriers, name) for name in shape.properties.values()]
    queries = [f"MATCH {pattern} RETURN count(*)" for pattern in counted]
    for pattern, name in keys + properties:
        queries.append(f"MATCH {pattern} WITH x LIMIT 10 RETURN head(collect(x.{quote(name)}))")

    answers = iter(_in_one_query(connection, queries))
    carriers = next(answers)
    from_source = sum(islice(answers, len(source_patterns)))
    from_target = sum(islice(answers, len(target_patterns)))
    values = list(answers)
    if not from_source or not from_target or None in values:
        return _check_each_name(connection, shape)
    samples = dict(zip(shape.properties, values[len(keys) :], strict=True))
    return ShapeStatistics(carriers, (from_source, from_target), samples, None)


def _in_one_query(connection: Connection, queries: list[str]) -> list[Any]:
    """The answers to queries that each return one unnamed value, in one round trip."""
    names = [f"v{number}" for number in range(len(queries))]
    calls = [f"CALL {{ {query} AS {name} }}" for query, name in zip(queries, names, strict=True)]
    return connection.one(f"{' '.join(calls)} RETURN [{', '.join(names)}]")


def _from_ours(shape: Shape, side: int) -> list[str]:
    """Patterns for our nodes' relationships on one side. Being directed, with one label, they are counted unread."""
    directions = [f"-[:{quote(shape.types[side])}]->", f"<-[:{quote(shape.types[side])}]-"]
    ways = directions if isinstance(shape, Events) and not shape.arrows else [directions[side]]
    return [f"(:{quote(label)}){way}()" for label in shape.keys(side) for way in ways]


def _check_each_name(connection: Connection, shape: Shape) -> ShapeStatistics:
    """The slow way to a shape's statistics, which says what name is wrong, and finds amounts on legs."""
    for label, key in (shape.keys(0) | shape.keys(1)).items():
        check_node_property(connection, label, key)
    if isinstance(shape, Events):
        check_label(connection, shape.event)
    touching = _touching(connection, shape, 0), _touching(connection, shape, 1)
    samples = {}
    shared = None
    for role, name in shape.properties.items():
        try:
            samples[role] = sample(connection, shape.carriers, name, shape.carrier_in_words)
        except InputError:
            if role != "weight" or not isinstance(shape, Events):
                raise
            shared = _on_legs(connection, shape, name)
            if not any(shared):
                raise
    return ShapeStatistics(count(connection, shape.carriers), touching, samples, shared)


def _touching(connection: Connection, shape: Shape, side: int) -> int:
    """How many relationships lead from our labels on one side. If none does, the error says why."""
    relationships = sum(count(connection, pattern) for pattern in _from_ours(shape, side))
    if relationships:
        return relationships
    kind = shape.types[side]
    ours = list(shape.keys(side))
    if not count(connection, f"()-[:{quote(kind)}]->()"):
        raise InputError(f"No relationship has the type {kind!r}. {nearest(kind, set(types(connection)) - {kind})}")
    labels_there = connection.one(
        f"MATCH {shape.touching(side)} WITH n LIMIT 1000 UNWIND labels(n) AS name RETURN collect(DISTINCT name)"
    )
    raise InputError(
        f"No {kind!r} relationship has a {' or '.join(map(repr, ours))} node as its {('source', 'target')[side]}. "
        f"Set {('label', 'target_label')[side]} to one that does. {nearest(ours[0], labels_there)}"
    )


def _on_legs(connection: Connection, shape: Events, name: str) -> tuple[bool, bool]:
    """Whether an event's input legs, and its output legs, have a property."""

    def has(side: int) -> bool:
        legs = f"MATCH {shape.carriers}{shape.leg('leg', side, from_event=True)}() WITH leg LIMIT 1000"
        return shape.legs_differ and connection.one(f"{legs} RETURN count(leg.{quote(name)})") > 0

    return has(0), has(1)


def with_arrows_settled(connection: Connection, shape: Shape) -> Shape:
    """Events with one type for both ends go by its arrows, if most have it both coming in and going out."""
    if not isinstance(shape, Events) or shape.arrows is not None or not shape.source or shape.source != shape.target:
        return shape
    if shape.keys(0).keys().isdisjoint(shape.keys(1)):  # the labels tell the ends apart
        return shape
    kind = quote(shape.source)
    share = connection.one(
        f"""
        MATCH {shape.carriers} WITH x LIMIT 1000
        WITH COUNT {{ (x)<-[:{kind}]-() }} AS inputs, COUNT {{ (x)-[:{kind}]->() }} AS outputs
        WHERE inputs + outputs > 1
        RETURN avg(CASE WHEN inputs > 0 AND outputs > 0 THEN 1.0 ELSE 0.0 END)
        """
    )
    return replace(shape, arrows=True) if (share or 0) > MOSTLY else shape


def indexed(connection: Connection) -> set[tuple[str, str]] | None:
    """The (label, property) pairs that have a range index of their own; None if this user may not list them."""
    with suppress(DatabaseError):
        listed = connection.read("SHOW RANGE INDEXES YIELD entityType, labelsOrTypes, properties")
        return {(on[0], names[0]) for entity, on, names in listed if entity == "NODE" and len(names) == 1}
    return None


def unindexed(connection: Connection, keys: dict[str, str]) -> list[str]:
    """A warning for each key that has no index, with the statement that makes one."""
    have = indexed(connection)
    return [
        f"{label}.{key} has no index, so finding a cue scans every {label} node. "
        f"To fix that, run: CREATE INDEX FOR (n:{quote(label)}) ON (n.{quote(key)})"
        for label, key in keys.items()
        if have is not None and (label, key) not in have
    ]
