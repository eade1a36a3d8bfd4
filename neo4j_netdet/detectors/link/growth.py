"""Grow a region from both ends until it holds the routes between them. See "Links" in docs/method.md."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...algebra.orders import inverse
from ...model.errors import InputError
from ...model.tracks import Tracks
from ...model.values import Key
from .contacts import Contacts
from .region import Region, SizedNeighbourhood
from .settings import LinkSettings

GROWTH_SHARE = 0.7  # of the budget; the rest is kept for counting the contacts of the go-betweens
SHARED_CONTACT_STEPS = 2  # shared contacts are listed whatever the bound on a route


class Surroundings(NamedTuple):
    """What was read round the two. Nodes are positions in `tracks.ids`."""

    tracks: Tracks
    a: int
    b: int
    is_read: np.ndarray
    is_hub: np.ndarray
    stopped_at: np.ndarray  # the hubs behind which a route may be hidden
    budget_spent: bool


@dataclass
class _Side:
    """The growth from one end, a layer of contacts at a time."""

    frontier: np.ndarray  # the next layer
    priority: np.ndarray  # for each of its nodes, the fewest contacts of a node that leads to it
    met: np.ndarray
    depth: int = 0  # the layers read
    hubs: list[int] = field(default_factory=list)

    @property
    def is_closed(self) -> bool:
        """Whether all that can be reached from this end has been read."""
        return not len(self.frontier) and not self.hubs


def without_tracks(node: Key) -> InputError:
    """The error for an end that is in the graph, but in none of the tracks that are read."""
    return InputError(
        f"The node {node!r} has no dealings here. Check the relationship type, the time window and what is excluded."
    )


def read_between(source: SizedNeighbourhood, settings: LinkSettings) -> Surroundings:
    """Read round the source's two seeds. Every route with no hub is then among the tracks, if the budget lasted."""
    growth = _Growth(source, settings)
    growth.read_ends()
    growth.grow()
    growth.read_go_betweens()
    return growth.surroundings()


class _Growth:
    """The reading for one link."""

    def __init__(self, source: SizedNeighbourhood, settings: LinkSettings) -> None:
        self.source = source
        self.settings = settings
        self.ends = source.seeds
        self.hops = max(settings.hops, SHARED_CONTACT_STEPS)
        self.region = Region(source, settings.hub_size)
        self.sides = [_Side(np.array([end]), np.zeros(1), self.ends) for end in self.ends[source.order(self.ends)]]

    def read_ends(self) -> None:
        """Read the two themselves, whatever the budget."""
        region = self.region
        a, b = (cue.node for cue in self.source.cues)
        region.read(self.ends, np.zeros(len(self.ends)), math.inf)
        if not len(region.read_nodes):
            raise InputError(
                f"Both {a!r} and {b!r} have more than {region.hub_size:,} dealings, and such hubs are not read. "
                "Narrow the time window, or raise hub_size."
            )
        rows = region.rows
        for node, handle in zip((a, b), self.ends, strict=True):
            if handle not in np.r_[region.hubs, rows.source, rows.target]:
                raise without_tracks(node)
        for side in self.sides:
            self._advance(side)

    def grow(self) -> None:
        """Read a layer at a time, at the end that has gone less far."""
        while not self.region.budget_spent:
            sides = self._sides_to_grow()
            if not sides:
                return
            side = min(sides, key=lambda side: (side.depth, len(side.frontier)))
            self.region.read(side.frontier, side.priority, GROWTH_SHARE * self.settings.budget)
            self._advance(side)

    def read_go_betweens(self) -> None:
        """Read the nodes where the two sides met, to count their contacts. Those on the shortest routes come first."""
        region = self.region
        while True:
            handles, steps = self._steps_through()
            wanted = (steps <= self.hops) & region.is_unseen(handles)
            if not wanted.any():
                return
            region.read(handles[wanted], steps[wanted], self.settings.budget)
            if region.is_unseen(handles[wanted]).any():
                return

    def surroundings(self) -> Surroundings:
        """The region with its nodes named, and in the order of their ids."""
        region = self.region
        handles, source, target = self._numbered()
        order = self.source.order(handles)
        place = inverse(order)
        handles = handles[order]
        rows = region.rows._replace(source=place[source], target=place[target])
        closed = any(side.is_closed for side in self.sides)
        stopped_at = [] if closed else [hub for side in self.sides for hub in side.hubs]
        return Surroundings(
            tracks=self.source.named(handles, rows),
            a=int(place[0]),
            b=int(place[1]),
            is_read=np.isin(handles, region.read_nodes),
            is_hub=np.isin(handles, region.hubs),
            stopped_at=np.flatnonzero(np.isin(handles, stopped_at)),
            budget_spent=region.budget_spent,
        )

    def _sides_to_grow(self) -> list[_Side]:
        """The sides at which another layer could bring a route."""
        one, other = self.sides
        if one.is_closed or other.is_closed:
            return []
        if one.depth + other.depth < self.hops:
            return [side for side in self.sides if len(side.frontier)]
        # A hub that stopped one side can still be reached from the other. That is dear, and so a last resort.
        facing_hubs = [side for side, opposite in ((one, other), (other, one)) if opposite.hubs]
        sides = [side for side in facing_hubs if len(side.frontier) and side.depth < self.hops - 1]
        return sides if sides and not self._has_route() else []

    def _advance(self, side: _Side) -> None:
        """Move a side on, from the layer that was just read to its contacts."""
        layer = side.frontier
        side.hubs += layer[np.isin(layer, self.region.hubs)].tolist()
        read = layer[np.isin(layer, self.region.read_nodes)]
        if len(read):
            side.depth += 1
        handles, contacts = self._contacts()
        onward = np.isin(handles, read)[contacts.node] & ~np.isin(handles, side.met)[contacts.contact]
        contacts_before = pd.Series(contacts.counts[contacts.node[onward]])
        fewest = contacts_before.groupby(handles[contacts.contact[onward]]).min()
        side.frontier = fewest.index.to_numpy(np.int64)
        side.priority = fewest.to_numpy()
        side.met = np.r_[side.met, side.frontier]
        if self.region.budget_spent:  # what is left of the layer keeps the side open
            side.frontier = np.r_[side.frontier, layer[self.region.is_unseen(layer)]]

    def _has_route(self) -> bool:
        _, steps = self._steps_through()
        return bool(steps[0] <= self.hops)

    def _steps_through(self) -> tuple[np.ndarray, np.ndarray]:
        """The nodes met, and a floor under the steps of a route through each."""
        handles, contacts = self._contacts()
        return handles, contacts.steps_through(0, 1, self.hops)

    def _contacts(self) -> tuple[np.ndarray, Contacts]:
        handles, source, target = self._numbered()
        return handles, Contacts.of(source, target, len(handles))

    def _numbered(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The handles of the nodes met, with `a` and `b` first; and the tracks' ends as positions among them."""
        rows = self.region.rows
        codes, handles = pd.factorize(np.r_[self.ends, rows.source, rows.target])
        source, target = np.split(codes[len(self.ends) :], 2)
        return handles, source, target
