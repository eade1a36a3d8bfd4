"""The two ways to lay cards out: as a network that fills the frame, or as a flow in ranks."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from . import graphviz
from .drawing import MARGIN, MOST_HEIGHT, MOST_WIDTH, Arrow, Card, Layout, Size

GAP = np.array([34, 30])  # the least between two cards, across and down
ROOMY_GAP = np.array([80, 60])  # and the most
CLEARANCE = 7  # that an arrow keeps from the cards that it passes
CELLS_PER_CARD = 1.25  # at least, so that a grid has room to keep a network's shape
ROOM = np.array([MOST_WIDTH, MOST_HEIGHT]) - 2 * (MARGIN + 2 * CLEARANCE)  # for cards; arrows may go round outside
NODE_GAP = 0.17  # inches between the cards in one rank of a flow
RANK_GAP = 0.3  # and between ranks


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
    centres = dict(zip(sizes, map(tuple, chosen.tolist()), strict=True))
    return graphviz.lay_out("nop2", sizes, arrows, centres, splines="true", esep=f"+{CLEARANCE}")


def as_flow(cards: Mapping[int, Card], arrows: Sequence[Arrow]) -> Layout:
    """Arrows run from left to right; or downwards, if that fits better. The result may be too large for the frame."""
    if not cards or not graphviz.is_installed():
        crowding = len(cards) / capacity(cards)
        layout = as_network(cards, arrows)
        return layout if crowding <= 1 else replace(layout, size=(crowding * MOST_WIDTH, MOST_HEIGHT))
    sizes = {number: card.size for number, card in cards.items()}
    across = graphviz.lay_out("dot", sizes, arrows, rankdir="LR", nodesep=NODE_GAP, ranksep=RANK_GAP)
    if across.excess <= 1:
        return across
    down = graphviz.lay_out("dot", sizes, arrows, rankdir="TB", nodesep=NODE_GAP, ranksep=RANK_GAP)
    return min(across, down, key=lambda layout: layout.excess)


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
    return cells[assigned]


def _plain(sizes: Mapping[int, Size], arrows: Sequence[Arrow], cells: np.ndarray) -> Layout:
    """Without Graphviz: the cards in their order, and straight arrows that may pass behind them."""
    used = cells[: len(sizes)]
    half_card = np.max(list(sizes.values()), axis=0) / 2
    used = used - used.min(axis=0) + half_card
    centres = dict(zip(sizes, map(tuple, used.round().tolist()), strict=False))
    placed = [arrow for arrow in arrows if arrow.source in centres and arrow.target in centres]
    width, height = used.max(axis=0) + half_card
    return Layout((width, height), centres, [graphviz.straight(arrow, sizes, centres) for arrow in placed], True)
