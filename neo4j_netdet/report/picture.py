"""Where each node and arrow of a report's picture goes."""

from collections.abc import Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.optimize import linear_sum_assignment

from ..model.values import Record
from .words import amount, times

CELL = np.array([136, 84])  # room for one node and its two lines of label
RADIUS, BEND = 15, 0.12


class Arrow(NamedTuple):
    source: int
    target: int
    path: str
    width: float
    title: str


class Picture(NamedTuple):
    size: list[int]
    places: dict[int, list[int]]
    arrows: list[Arrow]


def draw(nodes: Sequence[Record], links: Sequence[tuple[int, int, int, float]], directed: bool) -> Picture:
    graph = nx.Graph()
    graph.add_nodes_from(number for number, node in enumerate(nodes) if node.get("drawn"))
    graph.add_edges_from((source, target) for source, target, *_ in links)
    places = _on_a_grid(graph)
    arrows = []
    for source, target, count, total in links:
        ends = f"{nodes[source]['id']} {'to' if directed else 'and'} {nodes[target]['id']}"
        title = ends + (f": {times(count)}" if count else "") + (f", worth {amount(total)}" if total else "")
        width = round(min(4, 1 + float(np.log(max(count, 1))) / 1.5), 1)
        arrows.append(Arrow(source, target, _curve(places[source], places[target]), width, title))
    size = np.max([0 * CELL, *places.values()], axis=0) + CELL * [0.6, 0.7]
    return Picture(size.astype(int).tolist(), {node: place.tolist() for node, place in places.items()}, arrows)


def _on_a_grid(graph: nx.Graph) -> dict[int, np.ndarray]:
    """Lay the graph out, then move each node to a cell of its own, so that no labels overlap."""
    if not len(graph):
        return {}
    hops = dict(nx.all_pairs_shortest_path_length(graph))
    apart = 1 + max(max(reached.values()) for reached in hops.values())
    distances = {one: {other: hops[one].get(other, apart) for other in graph} for one in graph}
    free = np.array(list(nx.kamada_kawai_layout(graph, distances).values()))
    columns = min(6, int(np.ceil(np.sqrt(1.4 * len(graph)))))
    rows = int(np.ceil(1.35 * len(graph) / columns))
    cells = np.array([(column + row % 2 / 2, row) for row in range(rows) for column in range(columns)])
    wanted = (free - free.min(axis=0)) / np.ptp(free, axis=0).clip(1e-9) * cells.max(axis=0)
    chosen = cells[linear_sum_assignment(((wanted[:, None] - cells) ** 2).sum(axis=2))[1]]
    return dict(zip(graph, ((chosen - chosen.min(axis=0) + [0.6, 0.35]) * CELL).astype(int), strict=True))


def _curve(start: np.ndarray, end: np.ndarray) -> str:
    """An arc from rim to rim. It bends to one side, so that the arrow back does not lie on top of it."""
    control = (start + end) / 2 + BEND * (end - start)[::-1] * [1, -1]
    first, last = (point + RADIUS * (control - point) / np.linalg.norm(control - point) for point in (start, end))
    return "M{:.0f} {:.0f}Q{:.0f} {:.0f} {:.0f} {:.0f}".format(*first, *control, *last)
