"""Where the tracks are in a graph. In the patterns, a track runs from `a` to `b`, and `x` holds its properties."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, asdict, dataclass, field
from typing import TypeAlias

from ...model.errors import InputError, require
from ...model.tracks import roles
from ...model.values import Record, as_list
from ..names import internal, quote


@dataclass(frozen=True, kw_only=True)
class Shape:
    """Either end may have several labels, with one key for all or a key for each."""

    label: str | Sequence[str]
    key: str | Sequence[str]
    time: str | Sequence[str] | None = None  # a property, or two: the date and the time of day
    arrival: str | None = None
    duration: str | None = None
    weight: str | None = None
    target_label: str | Sequence[str] | None = None  # by default the same as `label`
    target_key: str | Sequence[str] | None = None

    def __post_init__(self) -> None:
        keyed = [name for side in (0, 1) for pair in self.keys(side).items() for name in pair]
        for name in (*self.properties.values(), *self.types, *keyed):
            quote(name)

    @property
    def properties(self) -> dict[str, str]:
        return roles(self.time, self.arrival, self.duration, self.weight)

    @property
    def sides(self) -> tuple[tuple[str | Sequence[str], str | Sequence[str]], ...]:
        """The label and key at the source, and at the target."""
        return (self.label, self.key), (self.target_label or self.label, self.target_key or self.key)

    def keys(self, side: int) -> dict[str, str]:
        """The key property of each label at the source (0) or the target (1)."""
        labels, keys = (as_list(names) for names in self.sides[side])
        require(labels and len(keys) in (1, len(labels)), "The key", f"one name, or one for each of {labels}", keys)
        return dict(zip(labels, keys * len(labels), strict=False))

    def labels(self, side: int) -> str:
        """A label expression for one end."""
        return "|".join(map(quote, self.keys(side)))

    @property
    def ends(self) -> tuple[str, str]:
        return f"(a:{self.labels(0)})", f"(b:{self.labels(1)})"

    def options(self) -> Record:
        """The job options that describe this shape."""
        return {name: value for name, value in asdict(self).items() if value is not None}

    @property
    def types(self) -> tuple[str, str]:
        """The relationship type at the source, and at the target."""
        raise NotImplementedError

    @property
    def carriers(self) -> str:
        """A pattern for everything that may be an `x`."""
        raise NotImplementedError

    @property
    def pattern(self) -> str:
        """A pattern and the start of its WHERE clause."""
        raise NotImplementedError

    def seek(self, anchor: str) -> str:
        """Like `pattern`, from the `anchor` (a, b or x) whose id is in $ids.

        SKIP 0 makes the planner seek first. Left free, it may scan a small label, and do so for every chunk.
        """
        return f"MATCH ({anchor}) WHERE {internal(anchor)} IN $ids WITH {anchor} SKIP 0 MATCH {self.pattern}"

    def touching(self, side: int, node: str = "n") -> str:
        """A pattern for a node's relationships as a source (0) or a target (1), which Neo4j counts without reading."""
        raise NotImplementedError

    @property
    def name(self) -> str:
        """What the carriers are called, for messages."""
        return self.types[0]

    @property
    def tracks_each(self) -> str:
        """How many tracks one `x` makes."""
        return "1"

    @property
    def share(self) -> str | None:
        """A factor on each track's weight."""
        return None


@dataclass(frozen=True)
class Relationships(Shape):
    """Each relationship `(:label)-[:type]->(:target_label)` is a track. With no `time`, it holds at all times."""

    type: str

    @property
    def types(self) -> tuple[str, str]:
        return self.type, self.type

    @property
    def carriers(self) -> str:
        return f"()-[x:{quote(self.type)}]->()"

    @property
    def pattern(self) -> str:
        return f"{self.ends[0]}-[x:{quote(self.type)}]->{self.ends[1]} WHERE true"

    def seek(self, anchor: str) -> str:
        if anchor != "x":
            return super().seek(anchor)
        labelled = " AND ".join(self.ends)
        return (
            f"MATCH (a)-[x:{quote(self.type)}]->(b) WHERE {internal('x')} IN $ids WITH a, x, b SKIP 0 WHERE {labelled}"
        )

    def touching(self, side: int, node: str = "n") -> str:
        link = f"-[:{quote(self.type)}]-"
        return f"({node})<{link}()" if side else f"({node}){link}>()"


@dataclass(frozen=True)
class Events(Shape):
    """Each node with the label `event` joins others, over relationships that may point either way.

    Name the types that lead to its `source` and `target`, or the one type that leads to all its `participants`.
    Every pair of k participants gets a track of weight 1 / (k - 1), so that a crowd counts for no more than a call.
    A `weight` that is on the relationships, not the event, is shared from each input among the outputs by value.
    """

    event: str
    _: KW_ONLY
    source: str | None = None
    target: str | None = None
    participants: str | None = None

    @property
    def types(self) -> tuple[str, str]:
        if self.source and self.target and not self.participants:
            return self.source, self.target
        if self.participants and not (self.source or self.target):
            return self.participants, self.participants
        raise InputError(
            f"For {self.event!r} events, name the relationship types: source and target, or else participants."
        )

    @property
    def name(self) -> str:
        return self.event

    @property
    def _mutual(self) -> bool:
        return self.types[0] == self.types[1] and self.keys(0) == self.keys(1)

    @property
    def carriers(self) -> str:
        return f"(x:{quote(self.event)})"

    @property
    def pattern(self) -> str:
        once = f"{internal('r')} < {internal('s')}" if self._mutual else "true"
        return (
            f"{self.ends[0]}-[r:{quote(self.types[0])}]-{self.carriers}-[s:{quote(self.types[1])}]-{self.ends[1]} "
            f"WHERE {once}"
        )

    def touching(self, side: int, node: str = "n") -> str:
        return f"({node})-[:{quote(self.types[side])}]-()"

    def seek_shared(self, anchor: str, on: tuple[bool, bool]) -> tuple[str, str]:
        """Like `seek`, with Cypher for each track's amount. `on` says whether inputs and outputs have amounts."""
        value = [f"abs(toFloatOrNull({{}}.{quote(self.weight or '')}))" if has else "1.0" for has in on]
        paid, got = value[0].format("r"), value[1].format("s")
        split = 1 if on[0] else 0  # the side among which the other's amounts are shared
        total = (
            f"reduce(sum = 0.0, part IN [(x)-[leg:{quote(self.types[split])}]-() | "
            f"{value[split].format('leg')}] | sum + coalesce(part, 0))"
        )
        legs = {
            "a": f"{self.ends[0]}-[r:{quote(self.types[0])}]-{self.carriers}",
            "b": f"{self.ends[1]}-[s:{quote(self.types[1])}]-{self.carriers}",
        }
        first = legs.pop(anchor, self.carriers)
        query = (
            f"MATCH ({anchor}) WHERE {internal(anchor)} IN $ids WITH {anchor} SKIP 0 MATCH {first} WITH *, "
            f"{total} AS total SKIP 0"
        )
        return (
            f"{query} MATCH {', '.join(legs.values())} WHERE r <> s",
            f"CASE WHEN total > 0 THEN {paid} * {got} / total END",
        )

    def tracks_through(self, side: int) -> str:
        """Cypher for how many tracks the node `n` has as a source (0) or a target (1)."""
        others = f"COUNT {{ {self.touching(1 - side, 'x')} }}"
        return f"reduce(sum = 0, x IN [(n)-[:{quote(self.types[side])}]-{self.carriers} | x] | sum + {others})"

    @property
    def tracks_each(self) -> str:
        one, other = (f"COUNT {{ {self.touching(side, 'x')} }}" for side in (0, 1))
        return f"{one} * ({one} - 1) / 2" if self._mutual else f"{one} * {other}"

    @property
    def share(self) -> str | None:
        return f"1.0 / (COUNT {{ {self.touching(0, 'x')} }} - 1)" if self._mutual else None


@dataclass(frozen=True)
class Query:
    """Your own Cypher, run in a read transaction.

    It returns the keys `source` and `target`, and any of `time`, `arrival`, `duration` and `weight`.
    `label` and `key` say which nodes the keys name, and are needed only to write back.
    """

    query: str
    parameters: Mapping[str, object] = field(default_factory=dict)
    _: KW_ONLY
    label: str | None = None
    key: str | None = None

    def options(self) -> Record:
        return {name: value for name, value in vars(self).items() if value}


Source: TypeAlias = Shape | Sequence[Shape] | Query


def as_shapes(source: Shape | Sequence[Shape]) -> list[Shape]:
    shapes: list[Shape] = as_list(source)
    valid = shapes and all(isinstance(shape, Shape) for shape in shapes)
    require(valid, "The source", "a Relationships, an Events, a list of those, or one Query", source)
    return [shape for position, shape in enumerate(shapes) if shape not in shapes[:position]]


def keys_of(shapes: Sequence[Shape]) -> dict[str, str]:
    """The key property of each label."""
    keys: dict[str, str] = {}
    for label, key in (pair for shape in shapes for side in (0, 1) for pair in shape.keys(side).items()):
        if keys.setdefault(label, key) != key:
            raise InputError(f"The label {label!r} is given two keys, {keys[label]!r} and {key!r}. Use one.")
    return keys
