"""From what was read round two nodes to what connects them."""

import math
from itertools import pairwise

import numpy as np

from ...model.linkage import BUSY_CONTACTS, Coverage, GoBetween, Linkage, Route, SharedContact
from ..facts import names
from .contacts import Contacts
from .dealings import Dealings
from .growth import Surroundings
from .order import chain_along, points_along
from .result import LinkResult
from .routes import Path, RouteSearch
from .settings import LinkSettings

UNDIRECTED = (
    "Events that only list their participants have no direction, so none is given, "
    "even for dealings of another kind that are read with them. To see their directions, link by those alone."
)


def conclude(read: Surroundings, settings: LinkSettings) -> LinkResult:
    """The routes, the shared contacts and the direct dealings among the tracks that were read."""
    tracks = read.tracks
    finder = _Finder(read, settings)
    dealings = finder.dealings
    routes = finder.routes()
    shared = finder.shared_contacts()
    pairs = [step for path in routes for step in pairwise(path)]
    pairs += [(end, node) for node in shared for end in (read.a, read.b)]
    mentioned = sorted({read.a, read.b, *read.stopped_at.tolist(), *(node for pair in pairs for node in pair)})
    coverage = Coverage(
        hops=settings.hops,
        hub_size=settings.hub_size,
        budget=settings.budget,
        tracks_read=len(tracks),
        budget_spent=read.budget_spent,
        unread_hubs=[dealings.ids[node] for node in read.stopped_at],
    )
    linkage = Linkage(
        a=dealings.ids[read.a],
        b=dealings.ids[read.b],
        directed=tracks.directed,
        direct=dealings.flows(read.a, read.b),
        routes=list(routes.values()),
        shared=list(shared.values()),
        coverage=coverage,
        names=names(tracks, [dealings.ids[node] for node in mentioned]),
    )
    notes = list(tracks.notes)
    if not tracks.directed and "sources" in tracks.recipe:
        notes.append(UNDIRECTED)
    return LinkResult(linkage, dealings.frame(pairs), notes)


class _Finder:
    """Finds the routes and the shared contacts, and describes each by its dealings."""

    def __init__(self, read: Surroundings, settings: LinkSettings) -> None:
        tracks = read.tracks
        self.read = read
        self.settings = settings
        self.contacts = Contacts.of(tracks.source, tracks.target, len(tracks.ids))
        self.dealings = Dealings(tracks)

    def routes(self) -> dict[Path, Route]:
        """The best routes; and if none of them is in order, the best that is."""
        read = self.read
        search = RouteSearch(self.contacts, read.is_read, read.a, read.b, self.settings.hops)
        routes = {path: self._route(path, for_its_order=False) for path in search.best(self.settings.routes)}
        if all(route.order == "neither" for route in routes.values()):
            path = search.best_in_order(self.dealings)
            if path:
                routes[path] = self._route(path, for_its_order=True)
        return routes

    def shared_contacts(self) -> dict[int, SharedContact]:
        """The nodes that dealt with both, the most telling first."""
        a = self.read.a
        b = self.read.b
        flows = self.dealings.flows
        nodes = np.intersect1d(self.contacts.of_node(a), self.contacts.of_node(b)).tolist()
        shared = {node: SharedContact(self._go_between(node), flows(a, node), flows(b, node)) for node in nodes}
        return dict(sorted(shared.items(), key=lambda item: _most_telling_first(item[1])))

    def _route(self, path: Path, for_its_order: bool) -> Route:
        dealings = self.dealings
        go_betweens = [self._go_between(node) for node in path[1:-1]]
        return Route(
            nodes=[dealings.ids[node] for node in path],
            go_betweens=go_betweens,
            steps=[dealings.flows(*step) for step in pairwise(path)],
            cost=math.log(math.prod(node.contacts or self.settings.hub_size for node in go_betweens)),
            forward=chain_along(dealings, path),
            backward=chain_along(dealings, path[::-1]),
            one_way=points_along(dealings, path) or points_along(dealings, path[::-1]),
            for_its_order=for_its_order,
        )

    def _go_between(self, node: int) -> GoBetween:
        name = self.dealings.ids[node]
        if not self.read.is_read[node]:
            return GoBetween(name, None, hub=bool(self.read.is_hub[node]))
        contacts = int(self.contacts.counts[node])
        return GoBetween(name, contacts, hub=contacts > BUSY_CONTACTS)


def _most_telling_first(shared: SharedContact) -> tuple[float, int]:
    """The fewest contacts; and then the most dealings with the end that it dealt with less."""
    with_each = [sum(flow.count for flow in flows) for flows in (shared.with_a, shared.with_b)]
    return shared.node.contacts or math.inf, -min(with_each)
