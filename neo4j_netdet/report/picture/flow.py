"""The picture of a trace: marked money, running from account to account."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain, pairwise, zip_longest
from typing import NamedTuple

from ...model.notes import plural
from ...model.plain import printable
from ...model.values import Record
from ..accounting import of_asset
from ..words import brief
from .cards import cards_of, line_of
from .drawing import Arrow, Card, Drawing
from .layout import as_flow, without_crossed_labels

FIRST_CUES = 5  # come before any other account; the rest come last
LINES_PER_ACCOUNT = 1.3  # the most, beyond each account's largest
FEW_LINES = 12  # so many are drawn, however few the accounts
STRETCHES = 4  # dashed arrows to accounts that another arrow reaches too
TELLING_CUT = 0.01  # the share of what an account received that must have gone unfollowed, for its card to say so
LABELLED = 14  # the largest arrows show their sums
ASSET_LETTERS = 8  # in a label
WIDTHS = (1.2, 4.5)  # of the thinnest and the thickest arrow
LEAST_KEPT = 0.65  # the share of the accounts that is tried next, at least, if they do not fit


class Link(NamedTuple):
    """Marked money from one account to the next, in the trace's own direction.

    `transfers` below 0 stands for a stretch of a route through that many accounts that are not drawn.
    """

    source: int
    target: int
    transfers: int
    marked: float


def draw_flow(subject: Record) -> Drawing:
    """As many of the accounts that hold or received most as can be read."""
    nodes = subject["nodes"]
    candidates = _by_importance(nodes)
    remarks = {number: _remark(nodes[number], subject["backward"]) for number in candidates}
    cards = cards_of({number: nodes[number] for number in candidates}, remarks)
    count = len(candidates)
    while True:
        drawing = _draw(subject, {number: cards[number] for number in sorted(candidates[:count])})
        if drawing.layout.excess <= 1 or count <= 1:
            return replace(drawing, layout=without_crossed_labels(drawing.layout, drawing.arrows))
        count = int(count * max(LEAST_KEPT, drawing.layout.excess**-0.7))


def _by_importance(nodes: Sequence[Record]) -> list[int]:
    """The cues; then by turns those who hold most, those who received most, and where the trail was cut."""
    drawn = [number for number, node in enumerate(nodes) if node.get("drawn")]
    cues = [number for number in drawn if nodes[number]["tier"] == "cue"]
    reached = [number for number in drawn if number not in cues]
    most_received: dict[str, float] = defaultdict(float)
    for node in nodes:
        asset = node.get("asset", "")
        most_received[asset] = max(most_received[asset], node["received"])
    holders = [number for number in reached if _holds(nodes[number])]
    holders.sort(key=lambda number: -nodes[number]["held"] / (most_received[nodes[number].get("asset", "")] or 1))
    cut = sorted((number for number in reached if nodes[number].get("cut")), key=lambda number: -nodes[number]["cut"])
    by_turns = [number for number in chain(*zip_longest(holders, reached, cut[:1])) if number is not None]
    return list(dict.fromkeys([*cues[:FIRST_CUES], *by_turns, *cues]))


def _holds(node: Record) -> bool:
    return bool(node["held"]) and node["held"] >= node.get("dust", 0)


def _remark(node: Record, backward: bool) -> str:
    """The last line of an account's card."""
    asset = node.get("asset", "")[:ASSET_LETTERS]
    if _holds(node):
        return f"{'source of' if backward else 'holds'} {brief(node['held'])} {asset}"
    return (
        f"{brief(node['cut'])} {asset} not followed"
        if node.get("cut", 0) > TELLING_CUT * node["received"] > 0
        else asset
    )


def _draw(subject: Record, cards: Mapping[int, Card]) -> Drawing:
    nodes = subject["nodes"]
    backward = subject["backward"]
    stored = list(map(Link._make, subject["links"]))
    among = [link for link in stored if link.source in cards and link.target in cards]
    shares = _shares(nodes, among)
    links = _worth_a_line(among, shares, max(FEW_LINES, LINES_PER_ACCOUNT * len(cards)))
    labelled = [link for link in links if link.marked >= nodes[link.target].get("dust", 0)][:LABELLED]
    arrows = [_arrow(nodes, link, shares[link], link in labelled, backward) for link in links if link.transfers > 0]
    bridges = _stretches(nodes, stored, cards)
    stretches = [link for link in links if link.transfers < 0] + _needed(bridges, links)
    arrows += [_stretch_arrow(nodes, link, backward) for link in stretches]
    cuts = [cut for cut in subject.get("cuts", []) if cut[0] in cards and cut[1] in cards]
    arrows += [_cut_arrow(nodes, Link(source, target, 0, marked), backward) for source, target, marked in cuts]

    key = ["Arrows are thicker for more marked money."]
    if stretches or cuts:
        key.append("A dashed one passes through nodes that are not drawn, or was too small to follow.")
    left_out = []
    counts = subject.get("counts")
    total = counts["cues"] + counts["leads"] if counts else len(nodes)
    if len(cards) < total:
        of_all = f"{total:,}" if counts else f"{total:,} listed"
        left_out.append(f"{len(cards)} of the {of_all} accounts are drawn: those that hold or received most.")
    undrawn = len(among) + len(bridges) - sum(link.transfers > 0 for link in links) - len(stretches)
    if undrawn:
        left_out.append(f"{plural(undrawn, 'more flow')} among them had no room.")
    return Drawing(dict(cards), arrows, as_flow(cards, arrows), key, left_out)


def _shares(nodes: Sequence[Record], links: list[Link]) -> dict[Link, float]:
    """Each link's sum, as a share of the largest in its asset."""
    largest: dict[str, float] = defaultdict(float)
    for link in links:
        asset = nodes[link.target].get("asset", "")
        largest[asset] = max(largest[asset], link.marked)
    return {link: link.marked / (largest[nodes[link.target].get("asset", "")] or 1) for link in links}


def _worth_a_line(links: list[Link], shares: Mapping[Link, float], most: float) -> list[Link]:
    """The largest links, and the largest into each account; the largest first."""
    largest_first = sorted(links, key=lambda link: -shares[link])
    largest_into = {link.target: link for link in reversed(largest_first)}
    return [link for place, link in enumerate(largest_first) if place < most or largest_into[link.target] == link]


def _stretches(nodes: Sequence[Record], stored: list[Link], cards: Mapping[int, Card]) -> list[Link]:
    """Links for the parts of routes that pass through accounts for which there is no room."""
    skipped = {(link.source, link.target): max(-link.transfers, 0) for link in stored}
    stretches: dict[tuple[int, int], Link] = {}
    for node in nodes:
        route = node.get("route", [])
        places = [place for place, step in enumerate(route) if step in cards]
        for here, there in pairwise(places):
            ends = (route[here], route[there])
            passed = there - here - 1 + sum(skipped.get(step, 0) for step in pairwise(route[here : there + 1]))
            if passed and ends not in skipped and ends[0] != ends[1]:
                stretches.setdefault(ends, Link(*ends, -passed, 0))
    return list(stretches.values())


def _needed(stretches: list[Link], links: list[Link]) -> list[Link]:
    """A stretch into each account that no link reaches, and the first few of the others."""
    reached = {link.target for link in links}
    only_ways = list({link.target: link for link in reversed(stretches) if link.target not in reached}.values())
    return only_ways + [link for link in stretches if link not in only_ways][:STRETCHES]


def _arrow(nodes: Sequence[Record], link: Link, share: float, is_labelled: bool, backward: bool) -> Arrow:
    """Its width grows with the root of its sum."""
    asset = nodes[link.target].get("asset", "")
    is_swap = nodes[link.source]["id"] == nodes[link.target]["id"]
    how = f"{of_asset(link.marked, asset)} marked, in {plural(link.transfers, 'swap' if is_swap else 'transfer')}"
    label = f"{'swap: ' if is_swap else ''}{brief(link.marked)} {asset[:ASSET_LETTERS]}" if is_labelled else ""
    width = WIDTHS[0] + (WIDTHS[1] - WIDTHS[0]) * share**0.5
    return _as_the_money_ran(nodes, link, backward, how, label, round(width, 1), "money")


def _stretch_arrow(nodes: Sequence[Record], link: Link, backward: bool) -> Arrow:
    passed = -link.transfers
    return _as_the_money_ran(nodes, link, backward, f"through {passed} more", f"via {passed}", WIDTHS[0], "dashed")


def _cut_arrow(nodes: Sequence[Record], link: Link, backward: bool) -> Arrow:
    how = f"{of_asset(link.marked, nodes[link.source].get('asset', ''))} marked, too little to follow"
    return _as_the_money_ran(nodes, link, backward, how, "not followed", WIDTHS[0], "dashed")


def _as_the_money_ran(
    nodes: Sequence[Record], link: Link, backward: bool, how: str, label: str, width: float, kind: str
) -> Arrow:
    payer, payee = (link.target, link.source) if backward else (link.source, link.target)
    title = printable(f"{nodes[payer]['id']} to {nodes[payee]['id']}: {how}")
    return Arrow(payer, payee, title, width, kind, label=line_of(printable(label).strip()) if label else None)
