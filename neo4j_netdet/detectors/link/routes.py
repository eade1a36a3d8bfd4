"""The search for the best routes."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Collection
from functools import cache
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from .contacts import Contacts
from .dealings import Dealings
from .order import earliest_arrival

Path: TypeAlias = tuple[int, ...]
# From a node, the next node and the time at the first: the time at the second, or infinity if the step cannot be made.
Crossing: TypeAlias = Callable[[int, int, float], float]

UNREAD_COST = 1000.0  # of a go-between whose contacts are not known: more than that of any route without one
ROUNDING = 1e-6  # allowed for when a sum of logarithms is compared with a limit
DETOURS = (2, 4, 8, 16, 2 * UNREAD_COST, math.inf)  # how much dearer than the best, in turn, an ordered route may be


class _Rank(NamedTuple):
    """What orders paths, the best first. The product stands for a sum of logarithms, and keeps ties exact."""

    unread: int  # go-betweens whose contacts are not known
    product: int  # of the contacts of the others
    steps: int
    path: Path


class RouteSearch:
    """Routes of at most `hops` steps from `a` to `b`. `is_read` says whose contacts are all known."""

    def __init__(self, contacts: Contacts, is_read: np.ndarray, a: int, b: int, hops: int) -> None:
        self.a = a
        self.b = b
        self.hops = hops
        self.counts: list[int] = contacts.counts.tolist()
        self.is_read: list[bool] = is_read.tolist()
        self.corridor = contacts.among(contacts.steps_through(a, b, hops) <= hops)
        self.costs = np.where(is_read, np.log(np.maximum(contacts.counts, 1)), UNREAD_COST)
        self.costs[[a, b]] = 0

    def best(self, count: int) -> list[Path]:
        """The best route, and then each time the best that avoids the go-betweens of those before it.

        They are given up one by one, the busiest first. One without which no route would be left may be used again.
        """
        paths: list[Path] = [(self.a, self.b)] if self.b in self.corridor.of_node(self.a) else []
        avoided: set[int] = set()
        path = self._best_avoiding(avoided)
        while path and len(paths) < count:
            paths.append(path)
            go_betweens = sorted(path[1:-1], key=self._busiest_first)
            path = None
            for node in go_betweens:
                other = self._best_avoiding(avoided | {node})
                if other:
                    avoided.add(node)
                    path = other
        return paths

    def best_in_order(self, dealings: Dealings) -> Path | None:
        """The best route that has a go-between and is in order from either end. It is given from `a` to `b`."""
        timetable = cache(dealings.timetable)

        def cross(node: int, contact: int, ready: float) -> float:
            return earliest_arrival(timetable(node, contact), ready)

        to_b = self._costs_to(self.b, self.a)
        to_a = self._costs_to(self.a, self.b)
        for detour in DETOURS:
            forward = self._search(self.a, self.b, to_b, detour, cross)
            backward = self._search(self.b, self.a, to_a, detour, cross)
            ranks = [forward] if forward else []
            if backward:
                ranks.append(backward._replace(path=backward.path[::-1]))
            if ranks:
                return min(ranks).path
        return None

    def _busiest_first(self, node: int) -> tuple[bool, int, int]:
        contacts = self.counts[node] if self.is_read[node] else 0
        return self.is_read[node], -contacts, node

    def _best_avoiding(self, avoided: Collection[int]) -> Path | None:
        """The best route that has a go-between, and none of these."""
        to_b = self._costs_to(self.b, self.a, avoided)
        rank = self._search(self.a, self.b, to_b, 0, lambda node, contact, ready: ready)
        return rank.path if rank else None

    def _costs_to(self, goal: int, start: int, avoided: Collection[int] = ()) -> np.ndarray:
        """In row n, the least cost of each node and of the way on from it to the goal, in at most n steps.

        No way passes through the start, or through a node that is avoided.
        """
        corridor = self.corridor
        own_costs = self.costs.copy()
        own_costs[[start, *avoided]] = math.inf
        firsts = np.flatnonzero(np.diff(corridor.node, prepend=-1))
        nodes = corridor.node[firsts]
        costs = np.full((self.hops, corridor.size), math.inf)
        costs[:, goal] = 0
        for before, row in pairwise(costs):
            row[nodes] = own_costs[nodes] + np.minimum.reduceat(before[corridor.contact], firsts)
            row[goal] = 0
        return costs

    def _search(self, start: int, goal: int, costs_to: np.ndarray, detour: float, cross: Crossing) -> _Rank | None:
        """The best route with a go-between that `cross` allows, of those within `detour` of the least cost.

        It is Dijkstra's search, in which a worse path to a node goes on only if it is shorter or sooner than the
        better. Every go-between makes a path worse, so the best has no loop.
        """
        first_steps = np.setdiff1d(self.corridor.of_node(start), goal)
        limit = costs_to[-1, first_steps].min(initial=math.inf) + detour + ROUNDING
        waiting = [(_Rank(0, 1, 0, (start,)), -math.inf)]
        visits: defaultdict[int, list[tuple[int, float]]] = defaultdict(list)  # the steps and the time of each
        while waiting:
            rank, time = heapq.heappop(waiting)
            node = rank.path[-1]
            if node == goal:
                return rank
            if any(steps <= rank.steps and earlier <= time for steps, earlier in visits[node]):
                continue
            visits[node].append((rank.steps, time))
            contacts = first_steps if node == start else self.corridor.of_node(node)
            cost_so_far = UNREAD_COST * rank.unread + math.log(rank.product)
            steps_left = self.hops - rank.steps - 1
            promising = cost_so_far + costs_to[steps_left, contacts] < limit
            for contact in contacts[promising].tolist():
                arrival = cross(node, contact, time)
                if arrival < math.inf and contact not in rank.path:
                    heapq.heappush(waiting, (self._extended(rank, contact, goal), arrival))
        return None

    def _extended(self, rank: _Rank, node: int, goal: int) -> _Rank:
        """A path's rank with one more node."""
        unread = rank.unread
        product = rank.product
        if node != goal and self.is_read[node]:
            product *= self.counts[node]
        elif node != goal:
            unread += 1
        return _Rank(unread, product, rank.steps + 1, (*rank.path, node))
