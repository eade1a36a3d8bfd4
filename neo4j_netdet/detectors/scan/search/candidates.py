"""The sets of nodes that one grid puts forward."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....algebra.orders import runs
from ....algebra.spots import connected_sets, inner_ties, two_core
from .evidence import Heat, Ties, evidence_of
from .grids import Grid
from .layout import Layout

LEVELS = (1.5, 3.0, 6.0)  # of surprise, in nats, above which a spot is hot
STRANGERS_APART = 0.5  # ties among strangers are also searched alone if they are under this share of all
SMALLEST = 4  # members
LARGEST = 100
FAN_EXPECTED = 0.05  # a spot brings its leaves if its own rate explains less than this share of its ties
LEAST_EVIDENCE = -10.0  # within a grid; a weaker set is not worth listing
MOST_PER_LEVEL = 1000


class Candidates(NamedTuple):
    """Some sets of nodes from one grid. Set i is members[start[i] : start[i + 1]]."""

    grid: Grid
    evidence: np.ndarray  # before the cost of choosing the grid
    anchor: np.ndarray  # an end in the set's cell
    start: np.ndarray
    members: np.ndarray


def candidates_in(layout: Layout, grid: Grid) -> list[Candidates]:
    """The best sets in a grid. Where most ties are routine they can drown a group of strangers, so those go again."""
    ties = Ties.of(layout, grid)
    found = _candidates_among(ties, layout, grid)
    if np.count_nonzero(ties.recurrence == 1) < STRANGERS_APART * ties.cell_ends.sum():
        found += _candidates_among(ties.among_strangers(), layout, grid)
    return found


def _candidates_among(ties: Ties, layout: Layout, grid: Grid) -> list[Candidates]:
    """The best connected sets of hot spots at each level, and the best of their 2-cores."""
    heat = Heat.of(layout, ties, LEVELS[0])
    nodes = len(layout.start) - 1
    found = []
    for kept, inner, brings_leaves in _selections(heat):
        sets = connected_sets(heat.hot, layout.other, kept, inner, brings_leaves, nodes, SMALLEST, LARGEST)
        if not len(sets.spots):
            continue
        evidence = evidence_of(sets, layout, heat, inner)
        best = _best(evidence)
        first_spot = sets.spots[sets.start[best]]
        anchor = heat.hot.end[heat.hot.start[first_spot]]
        size = np.diff(sets.member_start)[best]
        members = sets.members[runs(sets.member_start[best], size)]
        found.append(Candidates(grid, evidence[best], anchor, np.r_[0, size.cumsum()], members))
    return found


def _selections(heat: Heat) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """For each way to select spots: which are kept, their ties to kept spots, and which bring their leaves."""
    hot = heat.hot
    fans = hot.expected < FAN_EXPECTED * (heat.ties - 1)
    for level in LEVELS:
        kept = hot.surprise > level
        inner = inner_ties(hot.start, hot.neighbour, kept)
        yield kept, inner, fans
        in_core = two_core(hot.start, hot.neighbour, inner)
        yield in_core > 0, in_core, np.zeros_like(fans)


def _best(evidence: np.ndarray) -> np.ndarray:
    """The sets that are worth handing on, best first."""
    worthy = np.flatnonzero(evidence > LEAST_EVIDENCE)
    return worthy[np.argsort(-evidence[worthy], kind="stable")[:MOST_PER_LEVEL]]
