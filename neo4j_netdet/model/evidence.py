"""Why a node scored, as plain data. The detectors compute it, and `report` puts it into words."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import pandas as pd

from .values import Key

When: TypeAlias = pd.Timestamp | float


def _empty(*columns: str) -> pd.DataFrame:
    return pd.DataFrame(columns=columns)


class Dealing(NamedTuple):
    """All the tracks between a node and one cue or member. An amount is None where tracks have none."""

    other: Key
    role: str  # "cue", "member", or "lead" for one that the search began from
    sent: int
    received: int
    amount_sent: float | None
    amount_received: float | None
    first: When
    last: When


class Step(NamedTuple):
    """One track, as it really ran."""

    source: Key
    target: Key
    time: When
    amount: float | None


class Transfer(NamedTuple):
    """One transfer, as it really ran, and how much of it was marked."""

    source: Key
    target: Key
    time: When
    amount: float
    marked: float


class Route(NamedTuple):
    """One way by which marked money came from a cue."""

    amount: float  # the marked money that took this whole route
    transfers: list[Transfer]  # in order of time


def walked(steps: Sequence[Step], end: Key) -> list[Key]:
    """The nodes along steps that lead to `end`, whichever way each track ran."""
    nodes = [end]
    for step in reversed(steps):
        nodes.append(step.source if step.target == nodes[-1] else step.target)
    return nodes[::-1]


@dataclass(frozen=True)
class Facts:
    """What anyone can check by counting in the data."""

    tracks: int = 0
    contacts: int = 0
    dealings: list[Dealing] = field(default_factory=list)  # the most tracks first
    shared_with_cues: list[Key] = field(default_factory=list)  # its contacts that a cue has too
    shared_with_members: list[Key] = field(default_factory=list)  # other outsiders that another member has too
    directed: bool = True  # False where tracks only say who was together
    partial: bool = False  # True if it has more tracks than were read


@dataclass(eq=False, repr=False)
class Evidence:
    """All that is known of why one node scored.

    In `cues` and in `tracks`, the column threat adds up to the node's threat, and share to 1.
    """

    node: Key
    rank: int
    score: float
    threat: float
    peak_time: When
    cue: bool
    factors: dict[str, float] = field(default_factory=dict)
    cues: pd.DataFrame = field(default_factory=_empty("id", "threat", "share").copy)
    tracks: pd.DataFrame = field(default_factory=_empty("source", "target", "other", "time", "threat", "share").copy)
    route: pd.DataFrame = field(default_factory=_empty("from", "to", "time").copy)
    route_share: float = 0.0
    loose_path: list[Key] = field(default_factory=list)  # a route that ignores time, if the score rests on one
    facts: Facts = field(default_factory=Facts)
    steps: list[Step] = field(default_factory=list)  # the route behind the score, from a cue
    reversed_factors: tuple[str, ...] = ()  # those of which less was found to be more telling
    member: bool = False
    chance: float | None = None
    verdict: str = ""
    names: dict[Key, str] = field(default_factory=dict)  # the properties to show, for the nodes named here
    judgement: list[str] = field(default_factory=list)  # in a case: its verdict, and the evidence that it had then
    remarks: list[str] = field(default_factory=list)  # such as on its other cases
    unchecked: bool = False  # whether it was searched from, though it is only a lead

    @property
    def path(self) -> list[Key]:
        """The nodes on the strongest route, from a cue to this node."""
        return [*self.route["from"].tolist(), self.node] if len(self.route) else []
