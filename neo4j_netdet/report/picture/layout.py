"""The two ways to lay cards out: as a network that fills the frame, or as a flow in ranks."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from . import graphviz
from .drawing import MARGIN, MOST_HEIGHT, MOST_WIDTH, Arrow, Card, Layout, Size

GAP = np.array([34, 30])  # the least between two cards, across and down
ROOMY_GAP = np.array([80, 60])  # and the most
CLEARANCE = 7  # that an arrow keeps from the cards that it passes
CELLS_PER_CARD = 1.25  # at least, so that a grid has room to keep a network's shape
ROOM = np.array([MOST_WIDTH, MOST_HEIGHT]) - 2 * (MARGIN + 2 * CLEARANCE)  # for cards; arrows may go round outside
MOST_STRETCH = 1.4  # of a network, to fill the frame
# For dot: inches between the cards in a rank, and between ranks; and limits on its two searches, for speed.
FLOW_SETTINGS = {"nodesep": 0.17, "ranksep": 0.3, "mclimit": 0.5, "nslimit": 4}


def capacity(cards: Mapping[int, Card]) -> int:
    """How many cards like these a network has room for."""
    return int(len(_cells(_largest(cards), GAP)) / CELLS_PER_CARD)


def as_network(cards: Mapping[int, Card], arrows: Sequence[Arrow]) -> Layout:
    """Linked cards lie near each other. Graphviz places them, each moves to a cell of its own, and Graphviz routes.

    Graphviz's own ways to part overlapping boxes spread them far beyond the frame.
    """
    sizes = {number: card.size for number, card in cards.items()}
    if not cards:
        return Layout((0, 0), {}, [])
    cells = _roomiest_cells(cards)
    if not graphviz.is_installed():
        return _plain(sizes, arrows, cells)
    free = graphviz.lay_out("neato", sizes, arrows, splines="false", start=1)
    chosen = _nearest_cells(np.array(list(free.centres.values())), cells)
    chosen = _shortening_arrows(chosen, cells, _pulls(list(sizes), arrows, len(cells)))
    places = cells[chosen[: len(cards)]]
    if len(arrows) > len(cards):  # spare room is then worth more between the cards than round them
        places = places * np.minimum((ROOM - _largest(cards)) / np.ptp(places, axis=0).clip(1), MOST_STRETCH)
    centres = dict(zip(sizes, map(tuple, places.tolist()), strict=True))
    return graphviz.lay_out("nop2", sizes, arrows, centres, splines="true", esep=f"+{CLEARANCE}")


def as_flow(cards: Mapping[int, Card], arrows: Sequence[Arrow]) -> Layout:
    """Arrows run from left to right; or downwards, if that fits better. The result may be too large for the frame."""
    if not cards or not graphviz.is_installed():
        crowding = len(cards) / capacity(cards)
        layout = as_network(cards, arrows)
        return layout if crowding <= 1 else replace(layout, size=(crowding * MOST_WIDTH, MOST_HEIGHT))
    sizes = {number: card.size for number, card in cards.items()}
    across = graphviz.lay_out("dot", sizes, arrows, None, rankdir="LR", **FLOW_SETTINGS)
    if across.excess <= 1:
        return across
    down = graphviz.lay_out("dot", sizes, arrows, None, rankdir="TB", **FLOW_SETTINGS)
    return min(across, down, key=lambda layout: layout.excess)


def without_crossed_labels(layout: Layout, arrows: Sequence[Arrow]) -> Layout:
    """In a tangle, Graphviz may run a line over a label. Such a label goes; its arrow's title still says it."""
    on_lines = np.concatenate([np.empty((0, 2)), *(course.samples() for course in layout.courses)])
    courses = []
    for arrow, course in zip(arrows, layout.courses, strict=True):
        is_crossed = False
        if arrow.label and course.label:
            reach = np.array([arrow.label.width, graphviz.LABEL_HEIGHT]) / 2
            is_crossed = (np.abs(on_lines - course.label) < reach).all(axis=1).any()
        courses.append(replace(course, label=None) if is_crossed else course)
    return replace(layout, courses=courses)


def _largest(cards: Mapping[int, Card]) -> np.ndarray:
    return np.max([(1, 1), *(card.size for card in cards.values())], axis=0)


def _cells(card: np.ndarray, gap: np.ndarray) -> np.ndarray:
    """The centres of a grid that fits the frame. Every other row is shifted by half a cell, as bricks are."""
    step = card + gap
    half_columns, rows = ((ROOM - card) // (step / (2, 1)) + 1).astype(int)
    places = [(half / 2, row) for row in range(rows) for half in range(row % 2, half_columns, 2)]
    return np.array(places) * step + card / 2


def _roomiest_cells(cards: Mapping[int, Card]) -> np.ndarray:
    """The grid with the widest gaps that has cells enough; for a few cards, only its middle."""
    wanted = int(np.ceil(CELLS_PER_CARD * len(cards)))
    for gap in np.linspace(ROOMY_GAP, GAP, 12):
        cells = _cells(_largest(cards), gap)
        if len(cells) >= wanted:
            break
    from_middle = np.hypot(*(cells - cells.mean(axis=0)).T)
    return cells[np.sort(np.argsort(from_middle, kind="stable")[: 2 * wanted])]


def _nearest_cells(places: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """A cell for each place, such that the squares of the moves have the least sum. The places are stretched first."""
    shares = (places - places.mean(axis=0)) / places.std(axis=0).clip(1)
    wanted = cells.mean(axis=0) + shares * cells.std(axis=0)
    _, assigned = linear_sum_assignment(((wanted[:, None] - cells) ** 2).sum(axis=2))
    return assigned


def _pulls(numbers: list[int], arrows: Sequence[Arrow], cells: int) -> np.ndarray:
    """How strongly each two cards pull together: by their arrow's width. Further rows stand for the empty cells."""
    pulls = np.zeros((cells, cells))
    for arrow in arrows:
        pulls[numbers.index(arrow.source), numbers.index(arrow.target)] += arrow.width
    return pulls + pulls.T


def _shortening_arrows(taken: np.ndarray, cells: np.ndarray, pulls: np.ndarray) -> np.ndarray:
    """The cards' cells, and then the empty ones, after making the best swap of two for as long as one helps.

    The cost is the sum of pull times squared length, since it is the long arrows that must wind round other cards.
    """
    order = np.r_[taken, np.setdiff1d(np.arange(len(cells)), taken)]
    lengths = cdist(cells, cells, "sqeuclidean")
    while True:
        apart = lengths[np.ix_(order, order)]
        cost_at = pulls @ apart  # of each card's arrows, were it in each other's cell
        moving = cost_at - cost_at.diagonal()[:, None]
        swapping = moving + moving.T + 2 * pulls * apart
        one, other = np.unravel_index(swapping.argmin(), swapping.shape)
        if swapping[one, other] > -1:
            return order
        order[[one, other]] = order[[other, one]]


def _plain(sizes: Mapping[int, Size], arrows: Sequence[Arrow], cells: np.ndarray) -> Layout:
    """Without Graphviz: the cards in their order, and straight arrows that may pass behind them."""
    used = cells[: len(sizes)]
    half_card = np.max(list(sizes.values()), axis=0) / 2
    used = used - used.min(axis=0) + half_card
    centres = dict(zip(sizes, map(tuple, used.round().tolist()), strict=False))
    placed = [arrow for arrow in arrows if arrow.source in centres and arrow.target in centres]
    width, height = used.max(axis=0) + half_card
    return Layout((width, height), centres, [graphviz.straight(arrow, sizes, centres) for arrow in placed], True)
