"""How two nodes are connected, in words."""

import pandas as pd

from ..model.evidence import When
from ..model.linkage import Chain, Dealing, Flow, GoBetween, Linkage, Route, SharedContact
from ..model.notes import plural
from ..model.times import shown
from ..model.values import Key
from .words import amount, listing, period

CAUTION = (
    "A connection is not wrongdoing: most nodes are a few steps apart, "
    "and dealings that are in order do not show that anything was passed on."
)
NO_ALL_CLEAR = (
    "That is no all-clear: they may be joined by a longer route, at another time, or by dealings that are not in this "
    "data. Raise hops to look further."
)
SHARED_TOLD = 10  # shared contacts that are put into words
HUBS_NAMED = 5


def paragraphs(linkage: Linkage) -> list[list[str]]:
    """The whole answer. The first sentence of each paragraph is its heading."""
    text = [[headline(linkage)]]
    text += [route_paragraph(linkage, rank, route) for rank, route in enumerate(linkage.routes, 1)]
    if linkage.shared:
        text.append(_shared_paragraph(linkage))
    text += [[sentence] for sentence in limits(linkage)]
    if linkage.routes or linkage.shared:
        text.append([CAUTION])
    return text


def headline(linkage: Linkage) -> str:
    """Whether the two dealt directly, how many contacts they share, and whether any route is in order."""
    both = f"{_named(linkage, linkage.a)} and {_named(linkage, linkage.b)}"
    within = f"within {plural(linkage.coverage.hops, 'step')}"
    if not linkage.routes:
        return f"No route {within} was found between {both}. {NO_ALL_CLEAR}"
    count = sum(flow.count for flow in linkage.direct)
    direct = plural(count, "direct dealing") if count else "no direct dealings"
    shared = plural(len(linkage.shared), "shared contact") if linkage.shared else "no shared contacts"
    on_hubs = " Every route given rests on a hub." if all(route.hubs for route in linkage.routes) else ""
    return f"{both} are connected, with {direct} and {shared}. {_which_in_order(linkage)}{on_hubs}"


def _which_in_order(linkage: Linkage) -> str:
    if all(flow.first is None for route in linkage.routes for step in route.steps for flow in step):
        return "There are no times to show an order."
    ordered = [str(rank) for rank, route in enumerate(linkage.routes, 1) if route.order != "neither"]
    if not ordered:
        return f"No route found within {plural(linkage.coverage.hops, 'step')} could have happened in order."
    return f"{'Route' if len(ordered) == 1 else 'Routes'} {listing(ordered)} could have happened in order."


def limits(linkage: Linkage) -> list[str]:
    """A sentence for each thing that may have hidden a route."""
    coverage = linkage.coverage
    sentences = []
    if coverage.unread_hubs:
        count = len(coverage.unread_hubs)
        hubs = listing([_named(linkage, hub) for hub in coverage.unread_hubs[:HUBS_NAMED]], count)
        sentences.append(
            f"The search stopped at {plural(count, 'hub')} with more than {coverage.hub_size:,} dealings: {hubs}. "
            f"Routes through {'it' if count == 1 else 'them'} may have been missed. To read on, raise hub_size."
        )
    if coverage.budget_spent:
        sentences.append(
            f"The search stopped for its budget, after {plural(coverage.tracks_read, 'dealing')}, so routes may have "
            "been missed or ranked too low. Narrow the time window, lower hops, or raise budget."
        )
    return sentences


def route_paragraph(linkage: Linkage, rank: int, route: Route) -> list[str]:
    """A route, its go-betweens, the dealings of each step, and whether they could have happened in order."""
    way = " - ".join(_named(linkage, node) for node in route.nodes)
    why = ", the best that is in order" if route.for_its_order else ""
    if not route.go_betweens:
        return [f"Route {rank}, direct: {way}.", *(f"{_flow(linkage, flow)}." for flow in route.steps[0])]
    sentences = [f"Route {rank}{why}: {way}."]
    sentences.append("; ".join(f"{node.id} {_size(linkage, node)}" for node in route.go_betweens) + ".")
    if route.hubs:
        hubs = f"{'the hub' if len(route.hubs) == 1 else 'the hubs'} {listing(list(map(str, route.hubs)))}"
        sentences.append(f"It rests on {hubs}, and so says little: hubs join many who have nothing in common.")
    sentences += [f"Step {step}: {_flows(linkage, flows)}." for step, flows in enumerate(route.steps, 1)]
    return sentences + _order(linkage, route)


def _order(linkage: Linkage, route: Route) -> list[str]:
    chains = [chain for chain in (route.forward, route.backward) if chain]
    if chains:
        return [_chain(linkage, chain) for chain in chains]
    if route.one_way:
        return ["It could not have happened in order: the times of its steps do not follow one another."]
    return ["It could not have happened in order: its steps do not all point one way."]


def _chain(linkage: Linkage, chain: Chain) -> str:
    dealings = chain.dealings
    way = f"from {dealings[0].source} to {dealings[-1].target}"
    if all(dealing.time is None for dealing in dealings):
        return f"It leads {way}, but has no times to show an order."
    witnesses = "; then ".join(_dealing(linkage, dealing) for dealing in dealings)
    text = f"It could have happened in order {way}: {witnesses}."
    if chain.tied:
        text += " Some of these times are equal, so the data does not show which came first."
    if any(dealing.time is None for dealing in dealings):
        text += " A link with no time is taken to hold at all times."
    return text


def _shared_paragraph(linkage: Linkage) -> list[str]:
    sentences = ["Shared contacts, the most telling first:"]
    sentences += [_shared(linkage, shared) for shared in linkage.shared[:SHARED_TOLD]]
    more = len(linkage.shared) - SHARED_TOLD
    if more > 0:
        sentences.append(f"And {more:,} more, which the table lists (--format csv).")
    return sentences


def _shared(linkage: Linkage, shared: SharedContact) -> str:
    node = shared.node
    hub = ", and is a hub" if node.hub else ""
    dealings = _flows(linkage, [*shared.with_a, *shared.with_b])
    return f"{_named(linkage, node.id)} {_size(linkage, node)}{hub}: {dealings}."


def _size(linkage: Linkage, node: GoBetween) -> str:
    if node.contacts is not None:
        return f"has {plural(node.contacts, 'contact')}"
    if node.hub:
        return f"has more than {linkage.coverage.hub_size:,} dealings"
    return "was not read within the budget"


def _flows(linkage: Linkage, flows: list[Flow]) -> str:
    return "; ".join(_flow(linkage, flow) for flow in flows)


def _flow(linkage: Linkage, flow: Flow) -> str:
    """Such as 'a to b, 3 dealings of 450 in all from 2024-01-02 to 2024-03-04'."""
    text = f"{_ends(linkage, flow)}, {plural(flow.count, 'dealing')}"
    if flow.amount is not None:
        text += f" of {amount(flow.amount)}{' in all' if flow.count > 1 else ''}"
    if flow.first is None or flow.last is None:
        return f"{text} with no time"
    text += period(flow.first, flow.last)
    return f"{text} ({flow.untimed:,} with no time)" if flow.untimed else text


def _dealing(linkage: Linkage, dealing: Dealing) -> str:
    text = _ends(linkage, dealing)
    if dealing.amount is not None:
        text += f", {amount(dealing.amount)}"
    if dealing.time is None:
        return f"{text} with no time"
    text += f" {_exactly(dealing.time)}"
    if dealing.arrival is not None and dealing.arrival != dealing.time:
        text += f", arriving {_exactly(dealing.arrival)}"
    return text


def _exactly(time: When) -> str:
    """A time with its preposition, and with its seconds if it has any: an order may turn on them."""
    if isinstance(time, pd.Timestamp) and time.second:
        return f"on {shown(time)}"
    return period(time, time).strip()


def _ends(linkage: Linkage, dealing: Flow | Dealing) -> str:
    return f"{dealing.source} {'to' if linkage.directed else 'with'} {dealing.target}"


def _named(linkage: Linkage, node: Key) -> str:
    name = linkage.names.get(node)
    return f"{node} ({name})" if name else str(node)
