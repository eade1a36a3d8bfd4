"""Check names against the database. A name that is right costs a look at the count store or at a few rows."""

from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from neo4j.exceptions import BrokenRecordError

from ...model.errors import DatabaseError, InputError, nearest
from ...model.values import Record
from ..connection import Connection
from ..names import quote
from .shapes import Events, Shape


def labels(connection: Connection) -> list[str]:
    return [row[0] for row in connection.read("CALL db.labels()")]


def types(connection: Connection) -> list[str]:
    return [row[0] for row in connection.read("CALL db.relationshipTypes()")]


def count(connection: Connection, pattern: str) -> int:
    return connection.one(f"MATCH {pattern} RETURN count(*)")


def check_label(connection: Connection, label: str) -> None:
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
    check_label(connection, label)
    sample(connection, f"(x:{quote(label)})", name, f"{label!r} node")


class Checked(NamedTuple):
    """What checking a shape against the graph found."""

    carriers: int
    touching: tuple[int, int]  # how many relationships of its type lead from our labels, at the source and the target
    samples: Record  # a value of each property
    shared: tuple[bool, bool] | None  # if an event's weight is on its relationships: whether on inputs, and on outputs


def check_shape(connection: Connection, shape: Shape) -> Checked:
    """One query will do if every name is right and in use among the first rows. Nothing is kept, to go stale."""
    keyed = [(f"(x:{quote(label)})", key) for label, key in (shape.keys(0) | shape.keys(1)).items()]
    sampled = [*keyed, *((shape.carriers, name) for name in shape.properties.values())]
    counted = [[shape.carriers], _from_ours(shape, 0), _from_ours(shape, 1)]
    parts = [f"MATCH {pattern} RETURN count(*)" for patterns in counted for pattern in patterns]
    parts += [f"MATCH {pattern} WITH x LIMIT 10 RETURN head(collect(x.{quote(name)}))" for pattern, name in sampled]
    calls = " ".join(f"CALL {{ {part} AS v{number} }}" for number, part in enumerate(parts))
    found = iter(connection.one(f"{calls} RETURN [{', '.join(f'v{number}' for number in range(len(parts)))}]"))
    carriers, from_source, from_target = (sum(islice(found, len(patterns))) for patterns in counted)
    if from_source and from_target and None not in (values := list(found)):
        samples = dict(zip(shape.properties, values[len(keyed) :], strict=True))
        return Checked(carriers, (from_source, from_target), samples, None)
    return _check_each_name(connection, shape)


def _from_ours(shape: Shape, side: int) -> list[str]:
    """Patterns for our nodes' relationships on one side. Being directed, with one label, they are counted unread."""
    directions = [f"-[:{quote(shape.types[side])}]->", f"<-[:{quote(shape.types[side])}]-"]
    ways = directions if isinstance(shape, Events) else [directions[side]]
    return [f"(:{quote(label)}){way}()" for label in shape.keys(side) for way in ways]


def _check_each_name(connection: Connection, shape: Shape) -> Checked:
    for label, key in (shape.keys(0) | shape.keys(1)).items():
        check_node_property(connection, label, key)
    if isinstance(shape, Events):
        check_label(connection, shape.event)
    touching = _touching(connection, shape, 0), _touching(connection, shape, 1)
    what = f"{shape.event!r} node" if isinstance(shape, Events) else f"{shape.types[0]!r} relationship"
    samples, shared = {}, None
    for role, name in shape.properties.items():
        try:
            samples[role] = sample(connection, shape.carriers, name, what)
        except InputError:
            if (
                role != "weight"
                or not isinstance(shape, Events)
                or not any(shared := _on_legs(connection, shape, name))
            ):
                raise
    return Checked(count(connection, shape.carriers), touching, samples, shared)


def _touching(connection: Connection, shape: Shape, side: int) -> int:
    kind, ours = shape.types[side], list(shape.keys(side))
    if found := sum(count(connection, pattern) for pattern in _from_ours(shape, side)):
        return found
    if not count(connection, f"()-[:{quote(kind)}]->()"):
        raise InputError(f"No relationship has the type {kind!r}. {nearest(kind, set(types(connection)) - {kind})}")
    there = connection.one(
        f"MATCH {shape.touching(side)} WITH n LIMIT 1000 UNWIND labels(n) AS name RETURN collect(DISTINCT name)"
    )
    raise InputError(
        f"No {kind!r} relationship has a {' or '.join(map(repr, ours))} node as its {('source', 'target')[side]}. "
        f"Set {('label', 'target_label')[side]} to one that does. {nearest(ours[0], there)}"
    )


def _on_legs(connection: Connection, shape: Events, name: str) -> tuple[bool, bool]:
    def has(kind: str) -> bool:
        legs = f"MATCH {shape.carriers}-[leg:{quote(kind)}]-() WITH leg LIMIT 1000"
        return shape.types[0] != shape.types[1] and connection.one(f"{legs} RETURN count(leg.{quote(name)})") > 0

    return has(shape.types[0]), has(shape.types[1])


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
