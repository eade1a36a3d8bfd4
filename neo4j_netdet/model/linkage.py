"""How two nodes are connected, as plain values. The two are `a` and `b`, and every route runs from `a` to `b`."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from .evidence import When
from .values import Key

BUSY_CONTACTS = 100  # a go-between with more contacts than this is called a hub, even if it was read

Order: TypeAlias = Literal["forward", "backward", "both", "neither"]


@dataclass(frozen=True)
class Dealing:
    """One track. What it does not have is None."""

    source: Key
    target: Key
    time: When | None
    arrival: When | None
    amount: float | None


@dataclass(frozen=True)
class Flow:
    """All the dealings from one node to another; or between them, where tracks have no direction."""

    source: Key
    target: Key
    count: int
    amount: float | None  # their sum
    first: When | None
    last: When | None
    untimed: int  # how many of them have no time


@dataclass(frozen=True)
class GoBetween:
    """A node between the two. `contacts` is None if its tracks were not read: for its size, or for the budget."""

    id: Key
    contacts: int | None
    hub: bool


@dataclass(frozen=True)
class Chain:
    """The witnesses that a route could have happened in order: a dealing for each step, first to last."""

    dealings: list[Dealing]
    tied: bool  # whether one leaves at the very time at which the last arrived


@dataclass(frozen=True)
class Route:
    """One way from `a` to `b`."""

    nodes: list[Key]
    go_betweens: list[GoBetween]
    steps: list[list[Flow]]  # for each step, the flow towards `b` and the flow towards `a`, as far as there are any
    cost: float
    forward: Chain | None  # from `a` to `b`
    backward: Chain | None
    one_way: bool  # whether its steps all point from one end to the other, whatever their times
    for_its_order: bool  # whether it is given only because none of the best routes is in order

    @property
    def order(self) -> Order:
        """The ways in which it could have happened."""
        if self.forward:
            return "both" if self.backward else "forward"
        return "backward" if self.backward else "neither"

    @property
    def hubs(self) -> list[Key]:
        """The hubs on which it rests."""
        return [node.id for node in self.go_betweens if node.hub]


@dataclass(frozen=True)
class SharedContact:
    """A node that dealt with both."""

    node: GoBetween
    with_a: list[Flow]
    with_b: list[Flow]


@dataclass(frozen=True)
class Coverage:
    """How far the search went, and what may have hidden a route from it."""

    hops: int
    hub_size: int
    budget: int
    tracks_read: int
    budget_spent: bool  # whether some nodes were left unread for it
    unread_hubs: list[Key]  # those at which the search had to stop


@dataclass(frozen=True)
class Linkage:
    """All that was found between two nodes."""

    a: Key
    b: Key
    directed: bool
    direct: list[Flow]
    routes: list[Route]  # the best first
    shared: list[SharedContact]  # the most telling first
    coverage: Coverage
    names: dict[Key, str]  # the properties to show beside each id
