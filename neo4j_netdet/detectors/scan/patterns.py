"""The shape of a group's dealings, where it has a name. Each is one function, beside its definition."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

FEWEST_IN_FAN = 3  # beside its centre
WELL_JOINED = 0.75  # the share of a meeting's members who deal with two others or more


class Dealings(NamedTuple):
    """A group's own dealings: the sorted times of each sender and receiver. A time is NaN where there is none."""

    times: dict[tuple[int, int], np.ndarray]
    members: frozenset[int]
    directed: bool
    brief: bool  # whether they all lie within a small part of the data's span

    def paid_by(self, node: int) -> set[int]:
        return {target for source, target in self.times if source == node}

    def payers_of(self, node: int) -> set[int]:
        return {source for source, target in self.times if target == node}

    def in_order(self, route: list[int]) -> bool:
        """Whether each step of a route has a dealing that is no earlier than that of the step before."""
        now = -np.inf
        for step in pairwise(route):
            later = self.times[step][self.times[step] >= now]
            if not len(later):
                return False
            now = later[0]
        return True

    def lines(self) -> Iterator[list[int]]:
        """If each member pays at most one other: from each member, as far as that leads with no step taken twice."""
        following = dict(self.times.keys())
        if len(following) < len(self.times):
            return
        for first in following:
            route = [first]
            while route[-1] in following and len(route) <= len(following):
                route.append(following[route[-1]])
            yield route


def is_round_trip(dealings: Dealings) -> bool:
    """Each pays the next, in order of time, and the last pays the first."""
    size = len(dealings.members)
    closed = (
        route for route in dealings.lines() if route[0] == route[-1] and len(set(route)) == size == len(route) - 1
    )
    return size > 2 and any(map(dealings.in_order, closed))


def is_chain(dealings: Dealings) -> bool:
    """Each pays the next, in order of time."""
    size = len(dealings.members)
    whole = (route for route in dealings.lines() if len(set(route)) == size == len(route))
    return size > 2 and len(dealings.times) == size - 1 and any(map(dealings.in_order, whole))


def is_fan_out(dealings: Dealings) -> bool:
    """One pays all the others, and there is nothing else."""
    return len({source for source, _ in dealings.times}) == 1 and _fills_a_fan(dealings)


def is_fan_in(dealings: Dealings) -> bool:
    """All the others pay one, and there is nothing else."""
    return len({target for _, target in dealings.times}) == 1 and _fills_a_fan(dealings)


def _fills_a_fan(dealings: Dealings) -> bool:
    return len(dealings.times) == len(dealings.members) - 1 >= FEWEST_IN_FAN


def is_scatter_and_gather(dealings: Dealings) -> bool:
    """One pays several, each of whom then pays one and the same other. There is nothing else."""
    senders = {source for source, _ in dealings.times}
    receivers = {target for _, target in dealings.times}
    between = senders & receivers
    if len(between) < 2 or len(between) != len(dealings.members) - 2 or len(dealings.times) != 2 * len(between):
        return False
    if len(senders - between) != 1 or len(receivers - between) != 1:
        return False
    (origin,) = senders - between
    (collector,) = receivers - between
    is_whole = dealings.paid_by(origin) == between == dealings.payers_of(collector)
    return is_whole and all(dealings.in_order([origin, node, collector]) for node in between)


def is_meeting(dealings: Dealings) -> bool:
    """Within a short time, most deal with two others or more, and some three all deal with each other."""
    contacts: dict[int, set[int]] = {node: set() for node in dealings.members}
    for source, target in dealings.times:
        contacts[source].add(target)
        contacts[target].add(source)
    well_joined = np.mean([len(others) > 1 for others in contacts.values()]) >= WELL_JOINED
    has_triangle = any(contacts[source] & contacts[target] for source, target in dealings.times)
    return dealings.brief and bool(well_joined) and has_triangle


DIRECTED_SHAPES: dict[str, Callable[[Dealings], bool]] = {
    "round trip": is_round_trip,
    "chain": is_chain,
    "fan out": is_fan_out,
    "fan in": is_fan_in,
    "scatter and gather": is_scatter_and_gather,
}


def shape_of(dealings: Dealings) -> str | None:
    shapes = (DIRECTED_SHAPES if dealings.directed else {}) | {"meeting": is_meeting}
    return next((name for name, fits in shapes.items() if fits(dealings)), None)
