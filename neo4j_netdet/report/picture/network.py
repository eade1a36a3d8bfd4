"""The picture of who dealt with whom: a group with its best leads, or one of a scan's groups."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from math import log
from typing import NamedTuple

from scipy.cluster.hierarchy import DisjointSet

from ...model.notes import plural
from ...model.plain import printable
from ...model.values import Record
from ..words import amount, times
from .cards import cards_of
from .drawing import Arrow, Drawing
from .layout import as_network, capacity

GROUP = ("cue", "confirmed", "member")
MOST_NODES = 26
FIRST_LEADS = 6  # are drawn, however large the group is
GROUP_LINES = 40  # the most among the group, beyond those that hold the picture together
LINES = 48  # lines to leads are added until there are this many in all
LINES_PER_LEAD = 3  # or until a lead has this many
GROUP_WIDTHS = (2.0, 3.6)  # of the thinnest and the thickest line among the group
OTHER_WIDTHS = (1.0, 1.7)  # and of any other


class Link(NamedTuple):
    """The dealings from one node to another, as a case file has them."""

    source: int
    target: int
    dealings: int
    worth: float


Pair = frozenset[int]


def draw_leads(subject: Record) -> Drawing:
    """The cues, the confirmed and the best leads. Dealings among the group are the strongest lines."""
    nodes = subject["nodes"]
    candidates = {number: node for number, node in enumerate(nodes) if node.get("drawn")}
    room = min(capacity(cards_of(candidates)), MOST_NODES)
    drawn = _by_importance(candidates, room)[:room]
    group = {number for number, node in enumerate(nodes) if node["tier"] in GROUP}
    left_out = []
    group_size = max(len(group), subject.get("counts", {}).get("group", 0))
    if len(group.intersection(drawn)) < group_size:
        left_out.append(f"{len(group.intersection(drawn))} of the {group_size:,} cues and members are drawn.")
    leads = {number for number, node in enumerate(nodes) if node["tier"] == "lead"}
    if not leads.issubset(drawn):
        listed = plural(len(leads), "listed lead")
        left_out.append(f"Of the other {listed}, {len(leads.intersection(drawn)) or 'none'} are drawn.")
    return _draw(subject, drawn, group, left_out)


def draw_group(subject: Record) -> Drawing:
    """One of a scan's groups, whose nodes come busiest first."""
    candidates = dict(enumerate(subject["nodes"][:MOST_NODES]))
    drawn = list(candidates)[: capacity(cards_of(candidates))]
    left_out = []
    if not drawn:
        left_out.append("This group was stored without its dealings. Run the scan again to draw it.")
    elif len(drawn) < subject["size"]:
        left_out.append(f"The busiest {len(drawn)} of its {subject['size']:,} nodes are drawn.")
    return _draw(subject, drawn, set(drawn), left_out)


def _by_importance(nodes: Mapping[int, Record], room: int) -> list[int]:
    """The known group, the first leads, the other members, the cleared, and then the rest, each with its route."""

    def having(*tiers: str) -> list[int]:
        return [number for number, node in nodes.items() if node["tier"] in tiers]

    def with_routes(numbers: list[int]) -> list[int]:
        return [step for number in numbers for step in (number, *nodes[number].get("route", [])) if step in nodes]

    known = having("cue", "confirmed")
    leads = having("member", "lead")
    first = [*known[: room - len(leads[:FIRST_LEADS])], *leads[:FIRST_LEADS], *known, *having("member")]
    return list(dict.fromkeys([*first, *with_routes(leads[:FIRST_LEADS]), *having("cleared"), *with_routes(leads)]))


def _draw(subject: Record, drawn: list[int], group: set[int], left_out: list[str]) -> Drawing:
    nodes = subject["nodes"]
    directed = subject["directed"]
    links_of: dict[Pair, list[Link]] = defaultdict(list)
    for link in map(Link._make, subject.get("links", [])):
        if link.source in drawn and link.target in drawn:
            links_of[frozenset(link[:2])].append(link)
    on_routes = {frozenset(step) for number in drawn for step in pairwise(nodes[number].get("route", []))}
    pairs = _worth_a_line(links_of, drawn, group, on_routes)
    if len(pairs) < len(links_of):
        left_out = [*left_out, _lines_left_out(pairs, list(links_of), group)]

    if len(drawn) > 1 and set(drawn).difference(*pairs):
        left_out = [*left_out, "A node with no line dealt only with nodes that are not drawn."]

    busiest = max((_dealings(links_of[pair]) for pair in pairs), default=0)
    pairs.sort(key=lambda pair: pair <= group)  # the group's lines lie on top
    arrows = [_arrow(nodes, links_of[pair], pair <= group, busiest, directed) for pair in pairs]
    cards = cards_of({number: nodes[number] for number in sorted(drawn)})
    key = ["An arrow runs from sender to receiver." if directed else "Lines show who dealt with whom, not which way."]
    if any(pair <= group for pair in pairs) and not group.issuperset(drawn):
        key.append("Dark lines are dealings among the cues and members.")
    key.append("Thicker means more dealings.")
    return Drawing(cards, arrows, as_network(cards, arrows), key, left_out)


def _worth_a_line(
    links_of: Mapping[Pair, list[Link]], drawn: list[int], group: set[int], on_routes: set[Pair]
) -> list[Pair]:
    """The steps of routes, enough to keep joined what is joined, the group's busiest pairs, and a few for each lead."""

    def importance(pair: Pair) -> tuple[int, int, float]:
        return len(pair & group), _dealings(links_of[pair]), sum(float(link.worth) for link in links_of[pair])

    best_first = sorted(links_of, key=importance, reverse=True)
    chosen = dict.fromkeys([pair for pair in best_first if pair <= group][:GROUP_LINES])
    chosen |= dict.fromkeys(pair for pair in best_first if pair in on_routes)
    joined = DisjointSet(drawn)
    for pair in [*chosen, *best_first]:
        if joined.merge(*pair):
            chosen[pair] = None
    lines_at = Counter(number for pair in chosen for number in pair)
    for pair in best_first:
        has_room = len(chosen) < LINES and all(lines_at[lead] < LINES_PER_LEAD for lead in pair - group)
        if pair not in chosen and (has_room or len(links_of) <= GROUP_LINES):
            chosen[pair] = None
            lines_at.update(pair)
    return list(chosen)


def _lines_left_out(pairs: list[Pair], all_pairs: list[Pair], group: set[int]) -> str:
    text = f"Of the {len(all_pairs):,} pairs here that dealt with each other, {len(pairs)} have a line"
    within = sum(pair <= group for pair in all_pairs)
    drawn_within = sum(pair <= group for pair in pairs)
    if within in (0, len(all_pairs)):
        return f"{text}."
    return f"{text}, including {'all' if drawn_within == within else f'{drawn_within} of the'} {within} among members."


def _dealings(links: Sequence[Link]) -> int:
    return sum(link.dealings for link in links)


def _arrow(nodes: Sequence[Record], links: list[Link], in_group: bool, busiest: int, directed: bool) -> Arrow:
    """One line for a pair, with a head for each way that they dealt. Its width grows with the log of their count."""
    first = links[0]
    if not directed:
        links = [first._replace(dealings=_dealings(links), worth=sum(float(link.worth) for link in links))]
    thinnest, thickest = GROUP_WIDTHS if in_group else OTHER_WIDTHS
    share = log(max(_dealings(links), 1)) / log(max(busiest, 2))
    return Arrow(
        first.source,
        first.target,
        title="\n".join(_in_words(nodes, link, directed) for link in links),
        width=round(thinnest + share * (thickest - thinnest), 1),
        kind="within" if in_group else "",
        head=directed,
        tail=len(links) > 1,
    )


def _in_words(nodes: Sequence[Record], link: Link, directed: bool) -> str:
    text = printable(f"{nodes[link.source]['id']} {'to' if directed else 'and'} {nodes[link.target]['id']}")
    if link.dealings:
        text += f": {times(link.dealings)}"
    return f"{text}, worth {amount(float(link.worth))}" if link.worth else text
