"""Where the tracks are in a graph, and the Cypher that matches them.

In every pattern a track runs from `a` to `b`, and `x`, its carrier, holds its properties. An event is joined to `a` by
the leg `r`, and to `b` by the leg `s`. A side is 0 for the source and 1 for the target.

Users' names may hold any character. So Cypher that contains one is only ever joined to more, and never used as a
template for `format`, `%` or a regular expression.
"""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, asdict, dataclass, field, replace
from typing import TypeAlias

from ...model.conditions import Condition, as_conditions
from ...model.errors import InputError, require
from ...model.tracks import checked_negative, roles
from ...model.values import Record, as_list
from ..names import internal, quote


@dataclass(frozen=True, kw_only=True)
class Shape:
    """A way in which a graph holds tracks: the labels and keys of their ends, and the properties to read.

    Either end may have several labels, with one key for all or a key for each.
    """

    label: str | Sequence[str]
    key: str | Sequence[str]
    time: str | Sequence[str] | None = None  # a property, or two: the date and the time of day
    arrival: str | None = None
    duration: str | None = None
    weight: str | None = None
    target_label: str | Sequence[str] | None = None  # by default the same as `label`
    target_key: str | Sequence[str] | None = None
    where: str | Sequence[str] | None = None  # conditions on the properties of the relationship, or of the event
    reference: str | None = None
    asset: str | None = None
    negative: str | None = None

    def __post_init__(self) -> None:
        checked_negative(self.negative)
        if self.where is not None and not isinstance(self.where, str):
            object.__setattr__(self, "where", as_list(self.where) or None)
        keyed = [name for side in (0, 1) for pair in self.keys(side).items() for name in pair]
        for name in (*self.properties.values(), *self.types, *keyed, *(one.name for one in self.conditions)):
            quote(name)

    @property
    def properties(self) -> dict[str, str]:
        """The property that plays each role, such as time or weight."""
        return roles(self.time, self.arrival, self.duration, self.weight, self.reference, self.asset)

    @property
    def conditions(self) -> list[Condition]:
        return as_conditions(self.where)

    @property
    def sides(self) -> tuple[tuple[str | Sequence[str], str | Sequence[str]], ...]:
        """The label and key at the source, and at the target."""
        return (self.label, self.key), (self.target_label or self.label, self.target_key or self.key)

    def keys(self, side: int) -> dict[str, str]:
        """The key property of each label at the source (0) or the target (1)."""
        label, key = self.sides[side]
        labels = as_list(label)
        keys = as_list(key)
        require(labels and len(keys) in (1, len(labels)), "The key", f"one name, or one for each of {labels}", keys)
        return dict(zip(labels, keys * len(labels), strict=False))

    def labels(self, side: int) -> str:
        """A label expression for one end."""
        return "|".join(map(quote, self.keys(side)))

    @property
    def ends(self) -> tuple[str, str]:
        """The node patterns of the source and the target."""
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
        """Clauses that match the tracks whose `anchor` (a, b or x) has an id in $ids. They end in an open WHERE."""
        return f"""
            {_seek_node(anchor)}
            MATCH {self.pattern}
        """

    def touching(self, side: int, node: str = "n") -> str:
        """A pattern for a node's relationships as a source (0) or a target (1), which Neo4j counts without reading."""
        raise NotImplementedError

    @property
    def name(self) -> str:
        """What the carriers are called, for messages."""
        return self.types[0]

    @property
    def carrier_in_words(self) -> str:
        return f"{self.name!r} relationship"

    @property
    def mutual(self) -> bool:
        """Whether both ends are alike, so that a track has no direction, and each pair would be matched twice."""
        return False

    @property
    def tracks_each(self) -> str:
        """How many tracks one `x` makes."""
        return "1"

    @property
    def times_each(self) -> str:
        """How many times one `x` holds: a list of them makes a track for each."""
        time = f"x.{quote(self.properties['time'])}"
        return f"CASE WHEN {time} IS :: LIST<ANY> NOT NULL AND size({time}) > 1 THEN size({time}) ELSE 1 END"

    def tracks_through(self, side: int, each: str = "1") -> str:
        """Cypher for how many tracks the node `n` has as a source (0) or a target (1), if each pair makes `each`."""
        raise NotImplementedError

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
        source, target = self.ends
        return f"{source}-[x:{quote(self.type)}]->{target} WHERE true"

    def seek(self, anchor: str) -> str:
        if anchor != "x":
            return super().seek(anchor)
        source, target = self.ends
        return f"""
            MATCH (a)-[x:{quote(self.type)}]->(b) WHERE {internal("x")} IN $ids
            WITH a, x, b SKIP 0
            WHERE {source} AND {target}
        """

    def touching(self, side: int, node: str = "n") -> str:
        link = f"-[:{quote(self.type)}]-"
        return f"({node})<{link}()" if side else f"({node}){link}>()"

    def tracks_through(self, side: int, each: str = "1") -> str:
        link = f"-[x:{quote(self.type)}]-"
        pattern = f"(n)<{link}()" if side else f"(n){link}>()"
        return f"reduce(sum = 0, tracks IN [{pattern} | {each}] | sum + tracks)"


@dataclass(frozen=True)
class Events(Shape):
    """Each node with the label `event` joins others, over relationships that may point either way.

    Name the types that lead to its `source` and `target`, or the one type that leads to all its `participants`.
    If `source` and `target` are one type, its `arrows` may tell them apart: by default, if most events have both.
    Every pair of k participants gets a track of weight 1 / (k - 1), so that a crowd counts for no more than a call.
    A `weight` on an event with a direction is shared equally among its payers, and among its payees. One that is on
    the relationships is shared from each input among the outputs by value.
    """

    event: str
    _: KW_ONLY
    source: str | None = None
    target: str | None = None
    participants: str | None = None
    arrows: bool | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        one_type = self.source is not None and self.source == self.target
        require(one_type or not self.arrows, "arrows", "given with one type as both source and target", self.arrows)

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
    def carrier_in_words(self) -> str:
        return f"{self.event!r} node"

    @property
    def mutual(self) -> bool:
        return not self.legs_differ and self.keys(0) == self.keys(1)

    @property
    def legs_differ(self) -> bool:
        """Whether a leg itself shows which side it is on."""
        return self.types[0] != self.types[1] or bool(self.arrows)

    @property
    def carriers(self) -> str:
        return f"(x:{quote(self.event)})"

    @property
    def pattern(self) -> str:
        source, target = self.ends
        source_leg = self.leg("r", 0)
        target_leg = self.leg("s", 1, from_event=True)
        each_pair_once = f"{internal('r')} < {internal('s')}" if self.mutual else "true"
        return f"{source}{source_leg}{self.carriers}{target_leg}{target} WHERE {each_pair_once}"

    def touching(self, side: int, node: str = "n") -> str:
        return f"({node}){self.leg('', side)}()"

    def seek_shared(self, anchor: str, on: tuple[bool, bool]) -> tuple[str, str]:
        """Like `seek`, for amounts that are on the legs; and Cypher for each track's amount.

        `on` says whether the inputs, and the outputs, have amounts.
        """
        source, target = self.ends
        source_half = f"{source}{self.leg('r', 0)}{self.carriers}"
        target_half = f"{target}{self.leg('s', 1)}{self.carriers}"
        if anchor == "a":
            anchor_to_event = source_half
            remainder = target_half
        elif anchor == "b":
            anchor_to_event = target_half
            remainder = source_half
        else:
            anchor_to_event = self.carriers
            remainder = f"{source_half}, {target_half}"

        total, amount = self.shared_amount(on)
        clauses = f"""
            {_seek_node(anchor)}
            MATCH {anchor_to_event}
            WITH *, {total} AS total SKIP 0
            MATCH {remainder}
            WHERE r <> s
        """
        return clauses, amount

    def shared_amount(self, on: tuple[bool, bool]) -> tuple[str, str]:
        """Cypher for an event's `total`, and for a track's amount: input * output / total.

        `on` says whether the inputs, and the outputs, have amounts. A leg of a side with none counts as 1.
        The total is of the outputs, or of the inputs if those have no amounts.
        """
        inputs_have_amounts, outputs_have_amounts = on
        sharing_side = 1 if inputs_have_amounts else 0
        sharing_leg = self.leg("leg", sharing_side, from_event=True)
        sharing_amount = self._amount("leg", on[sharing_side])
        total = f"reduce(sum = 0.0, part IN [(x){sharing_leg}() | {sharing_amount}] | sum + coalesce(part, 0))"
        input_amount = self._amount("r", inputs_have_amounts)
        output_amount = self._amount("s", outputs_have_amounts)
        return total, f"CASE WHEN total > 0 THEN {input_amount} * {output_amount} / total END"

    def leg(self, variable: str, side: int, from_event: bool = False) -> str:
        """A pattern for the relationship from an event's source or target to it; or `from_event`, the other way."""
        link = f"-[{variable}:{quote(self.types[side])}]-"
        if not self.arrows:
            return link
        return f"{link}>" if from_event == bool(side) else f"<{link}"

    def _amount(self, leg: str, has_amount: bool) -> str:
        """Cypher for the size of the amount on a leg."""
        if not has_amount:
            return "1.0"
        return f"abs(toFloatOrNull({leg}.{quote(self.weight or '')}))"

    def _leg_count(self, side: int) -> str:
        """Cypher for how many legs the event `x` has on one side."""
        far_end = "" if self.legs_differ or self.mutual else f":{self.labels(side)}"
        return f"COUNT {{ (x){self.leg('', side, from_event=True)}({far_end}) }}"

    def tracks_through(self, side: int, each: str = "1") -> str:
        events = f"[(n){self.leg('', side)}{self.carriers} | x]"
        return f"reduce(sum = 0, x IN {events} | sum + {self._leg_count(1 - side)} * {each})"

    @property
    def tracks_each(self) -> str:
        sources = self._leg_count(0)
        if self.mutual:
            return f"{sources} * ({sources} - 1) / 2"
        targets = self._leg_count(1)
        return f"{sources} * {targets}"

    @property
    def share(self) -> str | None:
        if self.mutual:
            return f"1.0 / ({self._leg_count(0)} - 1)"
        return f"1.0 / ({self.tracks_each})" if self.weight else None


def _seek_node(variable: str) -> str:
    """Clauses that find the nodes whose ids are in $ids.

    SKIP 0 makes the planner seek first. Left free, it may scan a small label, and do so for every chunk.
    """
    return f"MATCH ({variable}) WHERE {internal(variable)} IN $ids WITH {variable} SKIP 0"


@dataclass(frozen=True)
class Query:
    """Your own Cypher, run in a read transaction.

    It returns the keys `source` and `target`,
    and any of `time`, `arrival`, `duration`, `weight`, `reference` and `asset`.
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
    """One shape or several, as a list with no repeats."""
    shapes: list[Shape] = as_list(source)
    valid = shapes and all(isinstance(shape, Shape) for shape in shapes)
    require(valid, "The source", "a Relationships, an Events, a list of those, or one Query", source)
    return [shape for position, shape in enumerate(shapes) if shape not in shapes[:position]]


def narrowed(source: Source, where: str | Sequence[str] | None) -> Source:
    """The source, with more conditions on each of its shapes."""
    if where is None:
        return source
    if isinstance(source, Query):
        raise InputError("where does not go with your own query. Put the condition in the query.")
    return [replace(shape, where=[*as_list(shape.where), *as_list(where)]) for shape in as_shapes(source)]


def keys_of(shapes: Sequence[Shape]) -> dict[str, str]:
    """The key property of each label."""
    keys: dict[str, str] = {}
    for shape in shapes:
        for label, key in [*shape.keys(0).items(), *shape.keys(1).items()]:
            if keys.setdefault(label, key) != key:
                raise InputError(f"The label {label!r} is given two keys, {keys[label]!r} and {key!r}. Use one.")
    return keys
