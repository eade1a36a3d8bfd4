"""Where each node and arrow of a report's picture goes."""

from collections.abc import Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.optimize import linear_sum_assignment

from ..model.notes import plural
from ..model.values import Record
from .words import amount, brief, times

CELL = np.array([136, 84])  # room for one node and its two lines of label
RADIUS, BEND = 15, 0.12
FLOW_WIDTH = 1000
LABELLED = 14  # in a flow, the largest arrows show their sums


class Arrow(NamedTuple):
    source: int
    target: int
    path: str
    width: float
    title: str
    dashed: bool = False
    label: tuple[str, int, int] | None = None  # its text and place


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


def draw_flow(nodes: Sequence[Record], links: Sequence[tuple[int, int, int, float]], backward: bool) -> Picture:
    """Money runs from left to right, with a column for each distance from the cues that any drawn node has."""
    drawn = [number for number, node in enumerate(nodes) if node.get("drawn")]
    levels = sorted({nodes[number]["hops"] for number in drawn})
    longest = max((len(text) for number in drawn for text in (nodes[number]["id"], *nodes[number]["names"])), default=0)
    cell = np.array([max(np.clip(7 * longest + 40, 104, CELL[0]), FLOW_WIDTH // max(len(levels), 4)), CELL[1]])
    rows, places = dict[int, float](), dict[int, np.ndarray]()
    for column, level in enumerate(levels):
        own = [number for number in drawn if nodes[number]["hops"] == level]
        feeding = {number: [rows[a] for a, b, *_ in links if b == number and a in rows] for number in own}
        own.sort(key=lambda number: np.mean(feeding[number] or [0]))  # beside its senders, so that fewer arrows cross
        rows |= {number: row - (len(own) - 1) / 2 for row, number in enumerate(own)}
        places |= {number: np.array([len(levels) - 1 - column if backward else column, rows[number]]) for number in own}
    top = min(rows.values(), default=0)
    places = {number: ((place + np.array([0.5, 0.8 - top])) * cell).astype(int) for number, place in places.items()}
    arrows, most = [], max((total for *_, total in links), default=0) or 1
    labelled = sorted((total for *_, total in links if total), reverse=True)[:LABELLED][-1:]
    for one, other, count, total in links:
        source, target = (other, one) if backward else (one, other)
        how = f"{amount(total)} marked, in {plural(count, 'transfer')}" if count > 0 else f"through {-count} more"
        start, end = places[source], places[target]
        label = None
        if count < 0 or total >= labelled[0]:
            x, y = (_control(start, end) / 2 + (start + end) / 4).astype(int)
            label = brief(total) if count > 0 else f"via {-count}", x, y + (18 if end[0] < start[0] else 0)
        title = f"{nodes[source]['id']} to {nodes[target]['id']}: {how}"
        arrows.append(
            Arrow(source, target, _curve(start, end), round(1 + 4 * (total / most) ** 0.5, 1), title, count < 0, label)
        )
    size = np.max([0 * cell, *places.values()], axis=0) + cell * [0.5, 0.9]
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


def _control(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    return (start + end) / 2 + BEND * (end - start)[::-1] * [1, -1]


def _curve(start: np.ndarray, end: np.ndarray) -> str:
    """An arc from rim to rim. It bends to one side, so that the arrow back does not lie on top of it."""
    control = _control(start, end)
    first, last = (point + RADIUS * (control - point) / np.linalg.norm(control - point) for point in (start, end))
    return "M{:.0f} {:.0f}Q{:.0f} {:.0f} {:.0f} {:.0f}".format(*first, *control, *last)
