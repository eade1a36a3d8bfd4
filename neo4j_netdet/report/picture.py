"""Where each node and arrow of a report's picture goes."""

from collections.abc import Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.optimize import linear_sum_assignment

from ..model.notes import plural
from ..model.values import Record
from .accounting import of_asset
from .words import amount, brief, times

CELL = np.array([136, 84])  # room for one node and its two lines of label
RADIUS = 15  # from a node's centre to where its arrows end
BEND = 0.12  # how far an arrow's control point lies to one side, as a share of its length
FLOW_WIDTH = 1000  # that a flow's columns spread over, if they are few
LETTER_WIDTH = 7  # about what each character of a label takes
LEAST_COLUMN_WIDTH = 104
GRID_COLUMNS = 6  # the most in a picture that is no flow
LABELLED = 14  # in a flow, the largest arrows show their sums
ASSET_LETTERS = 8  # in a label
LABEL_PADDING = 40  # a flow's column is this much wider than its longest label
LABEL_DROP = 18  # how much lower the label is on an arrow that runs back, and so bends the other way
FEWEST_COLUMNS = 4  # a flow with fewer is spaced as if it had this many
WIDEST_ARROW = 4  # in a picture that is no flow; the thinnest is 1
LOG_COUNT_PER_WIDTH = 1.5  # such an arrow is wider by 1 for this much in the log of its count
FLOW_ARROW_GROWTH = 4  # a flow's largest arrow is this much wider than 1
GRID_ASPECT = 1.4  # about how many columns a grid has for each row, until it has GRID_COLUMNS
CELLS_PER_NODE = 1.35  # at least, so that a grid has room to keep the layout's shape
LEAST_EXTENT = 1e-9  # of a layout along an axis, so that nodes in a line cause no division by zero
# Margins in cells, across and down: before the first node's centre, and after the last one's.
GRID_MARGIN_BEFORE = (0.6, 0.35)
GRID_MARGIN_AFTER = (0.6, 0.7)
FLOW_MARGIN_BEFORE = (0.5, 0.8)
FLOW_MARGIN_AFTER = (0.5, 0.9)


Link = tuple[int, int, int, float]  # two nodes, how many tracks or transfers, and their sum
Cut = tuple[int, int, float]  # two nodes, and the marked money between them that was too little to follow


class Arrow(NamedTuple):
    """A link as it is drawn. `path` is in SVG's notation, and `title` shows under the pointer."""

    source: int
    target: int
    path: str
    width: float
    title: str
    dashed: bool = False
    label: tuple[str, int, int] | None = None  # its text and place


class Picture(NamedTuple):
    """A drawing's width and height, each drawn node's place, and the arrows."""

    size: list[int]
    places: dict[int, list[int]]
    arrows: list[Arrow]


def draw(nodes: Sequence[Record], links: Sequence[Link], directed: bool) -> Picture:
    """Lay out the drawn nodes so that linked ones are near. An arrow's width grows with the log of its count."""
    graph = nx.Graph()
    graph.add_nodes_from(number for number, node in enumerate(nodes) if node.get("drawn"))
    graph.add_edges_from((source, target) for source, target, *_ in links)
    places = _on_a_grid(graph)
    arrows = []
    for source, target, count, total in links:
        title = f"{nodes[source]['id']} {'to' if directed else 'and'} {nodes[target]['id']}"
        if count:
            title += f": {times(count)}"
        if total:
            title += f", worth {amount(total)}"
        width = round(min(WIDEST_ARROW, 1 + float(np.log(max(count, 1))) / LOG_COUNT_PER_WIDTH), 1)
        arrows.append(Arrow(source, target, _curve(places[source], places[target]), width, title))
    size = np.max([0 * CELL, *places.values()], axis=0) + CELL * GRID_MARGIN_AFTER
    return Picture(size.astype(int).tolist(), {node: place.tolist() for node, place in places.items()}, arrows)


def draw_flow(nodes: Sequence[Record], links: Sequence[Link], backward: bool, cuts: Sequence[Cut] = ()) -> Picture:
    """Lay out a trace: money runs from left to right, with a column for each distance from the cues."""
    drawn = [number for number, node in enumerate(nodes) if node.get("drawn")]
    levels = sorted({nodes[number]["hops"] for number in drawn})
    columns = [[number for number in drawn if nodes[number]["hops"] == level] for level in levels]
    cell = _flow_cell([nodes[number] for number in drawn], len(columns))
    places = _flow_places(columns, links, cell, backward)
    arrows = _flow_arrows(nodes, links, places, backward)
    arrows += [_cut_arrow(nodes, cut, places, backward) for cut in cuts]
    size = np.max([0 * cell, *places.values()], axis=0) + cell * FLOW_MARGIN_AFTER
    return Picture(size.astype(int).tolist(), {node: place.tolist() for node, place in places.items()}, arrows)


def _flow_cell(drawn: Sequence[Record], columns: int) -> np.ndarray:
    """The room for one node of a flow: enough for the longest label, and more if the columns are few."""
    longest = max((len(text) for node in drawn for text in (node["id"], *node["names"])), default=0)
    for_labels = np.clip(LETTER_WIDTH * longest + LABEL_PADDING, LEAST_COLUMN_WIDTH, CELL[0])
    spread_out = FLOW_WIDTH // max(columns, FEWEST_COLUMNS)
    return np.array([max(for_labels, spread_out), CELL[1]])


def _flow_places(
    columns: list[list[int]], links: Sequence[Link], cell: np.ndarray, backward: bool
) -> dict[int, np.ndarray]:
    """Each node's place. Columns are centred, and a node goes beside its senders, so that fewer arrows cross."""
    row_of: dict[int, float] = {}
    column_of: dict[int, int] = {}
    for column, numbers in enumerate(columns):
        senders_row = {}
        for number in numbers:
            rows = [row_of[source] for source, target, *_ in links if target == number and source in row_of]
            senders_row[number] = np.mean(rows or [0])
        for row, number in enumerate(sorted(numbers, key=senders_row.__getitem__)):
            row_of[number] = row - (len(numbers) - 1) / 2
            column_of[number] = len(columns) - 1 - column if backward else column
    top = min(row_of.values(), default=0)
    margin = np.array(FLOW_MARGIN_BEFORE) - [0, top]
    return {
        number: ((np.array([column_of[number], row]) + margin) * cell).astype(int) for number, row in row_of.items()
    }


def _flow_arrows(
    nodes: Sequence[Record], links: Sequence[Link], places: dict[int, np.ndarray], backward: bool
) -> list[Arrow]:
    """An arrow for each link, whose width grows with the root of its sum. A count below 0 is a stretch left out."""
    largest: dict[str, float] = {}  # in each asset
    for _, target, _, total in links:
        asset = nodes[target].get("asset", "")
        largest[asset] = max(largest.get(asset, 0), total)
    sizes = [total / (largest[nodes[target].get("asset", "")] or 1) for _, target, _, total in links]
    least_labelled = min(sorted(filter(None, sizes), reverse=True)[:LABELLED], default=np.inf)
    arrows = []
    for (source, target, count, total), size in zip(links, sizes, strict=True):
        asset = nodes[target].get("asset", "")
        is_swap = nodes[source]["id"] == nodes[target]["id"]
        is_dust = total < nodes[target].get("dust", 0)
        if backward:
            source, target = target, source
        start, end = places[source], places[target]
        if count > 0:
            how = f"{of_asset(total, asset)} marked, in {plural(count, 'swap' if is_swap else 'transfer')}"
            text = f"{'swap: ' if is_swap else ''}{brief(total)} {asset[:ASSET_LETTERS]}".rstrip()
        else:
            how = f"through {-count} more"
            text = f"via {-count}"
        label = _label(text, start, end) if count < 0 or (size >= least_labelled and not is_dust) else None
        title = f"{nodes[source]['id']} to {nodes[target]['id']}: {how}"
        width = round(1 + FLOW_ARROW_GROWTH * size**0.5, 1)
        arrows.append(Arrow(source, target, _curve(start, end), width, title, count < 0, label))
    return arrows


def _cut_arrow(nodes: Sequence[Record], cut: Cut, places: dict[int, np.ndarray], backward: bool) -> Arrow:
    source, target, total = cut
    if backward:
        source, target = target, source
    start, end = places[source], places[target]
    marked = of_asset(total, nodes[source].get("asset", ""))
    title = f"{nodes[source]['id']} to {nodes[target]['id']}: {marked} marked, too little to follow"
    return Arrow(source, target, _curve(start, end), 1, title, dashed=True, label=_label("not followed", start, end))


def _label(text: str, start: np.ndarray, end: np.ndarray) -> tuple[str, int, int]:
    """A text at the middle of an arc."""
    x, y = (_control(start, end) / 2 + (start + end) / 4).astype(int)
    return text, x, y + (LABEL_DROP if end[0] < start[0] else 0)


def _on_a_grid(graph: nx.Graph) -> dict[int, np.ndarray]:
    """Lay the graph out, then move each node to a cell of its own, so that no labels overlap."""
    if not len(graph):
        return {}
    hops = dict(nx.all_pairs_shortest_path_length(graph))
    apart = 1 + max(max(reached.values()) for reached in hops.values())
    distances = {one: {other: hops[one].get(other, apart) for other in graph} for one in graph}
    free = np.array(list(nx.kamada_kawai_layout(graph, distances).values()))
    columns = min(GRID_COLUMNS, int(np.ceil(np.sqrt(GRID_ASPECT * len(graph)))))
    rows = int(np.ceil(CELLS_PER_NODE * len(graph) / columns))
    cells = np.array([(column + row % 2 / 2, row) for row in range(rows) for column in range(columns)])
    wanted = (free - free.min(axis=0)) / np.ptp(free, axis=0).clip(LEAST_EXTENT) * cells.max(axis=0)
    squared_moves = ((wanted[:, None] - cells) ** 2).sum(axis=2)
    _, assigned = linear_sum_assignment(squared_moves)
    chosen = cells[assigned]
    places = (chosen - chosen.min(axis=0) + GRID_MARGIN_BEFORE) * CELL
    return dict(zip(graph, places.astype(int), strict=True))


def _control(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """The control point of the quadratic arc between two places."""
    return (start + end) / 2 + BEND * (end - start)[::-1] * [1, -1]


def _curve(start: np.ndarray, end: np.ndarray) -> str:
    """An arc from rim to rim. It bends to one side, so that the arrow back does not lie on top of it."""
    control = _control(start, end)
    first = _on_the_rim(start, control)
    last = _on_the_rim(end, control)
    return "M{:.0f} {:.0f}Q{:.0f} {:.0f} {:.0f} {:.0f}".format(*first, *control, *last)


def _on_the_rim(centre: np.ndarray, towards: np.ndarray) -> np.ndarray:
    return centre + RADIUS * (towards - centre) / np.linalg.norm(towards - centre)
