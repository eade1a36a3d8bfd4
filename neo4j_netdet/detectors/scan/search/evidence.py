"""How strongly a connected set of hot spots speaks against chance, in nats."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from ....algebra.orders import runs
from ....algebra.spots import NONE, HotSpots, SpotSets, count_ties, find_hot_spots
from .grids import Grid
from .layout import Layout
from .relays import flow_evidence

STEPS_PER_NAT = 64  # surprises are compared to this precision, which spares a sort
TAIL_SPOTS = 50  # the most surprising, to which a tail is fitted
LOOPS_PER_SPOT = 2  # more than these add nothing


class Ties(NamedTuple):
    """The first track of each pair in each cell of a grid."""

    cell: np.ndarray  # of each end
    recurrence: np.ndarray  # for each end of a tie, in how many cells its pair has one; 0 for other ends
    cell_ends: np.ndarray  # the ends of ties in each cell

    @classmethod
    def of(cls, layout: Layout, grid: Grid) -> "Ties":
        cell = grid.cells(layout)
        recurrence, cell_ends = count_ties(layout.start, layout.by_pair, layout.other, cell, int(cell.max()) + 1)
        return cls(cell, recurrence, cell_ends)

    def among_strangers(self) -> "Ties":
        """Only the ties of pairs that deal in no other cell."""
        one_off = self.recurrence == 1
        cell_ends = np.bincount(self.cell[one_off], minlength=len(self.cell_ends))
        return Ties(self.cell, one_off.astype(np.int32), cell_ends)


class Heat(NamedTuple):
    """One grid's hot spots, and what they are judged against."""

    hot: HotSpots
    ties: np.ndarray  # of each hot spot
    capped_surprise: np.ndarray
    recurrence: np.ndarray  # for each end of a tie, in how many cells its pair has one
    cell_ends: np.ndarray  # the ends of ties in each cell
    all_ends: int

    @classmethod
    def of(cls, layout: Layout, ties: Ties, level: float) -> "Heat":
        all_ends = max(int(ties.cell_ends.sum()), 2)
        share = ties.cell_ends / all_ends
        hot = find_hot_spots(
            layout.start, layout.twin, layout.instant, layout.only_dates, ties.cell, ties.recurrence, share, level
        )
        counts = np.diff(hot.start)
        return cls(hot, counts, capped(hot.surprise, counts, all_ends), ties.recurrence, ties.cell_ends, all_ends)


def capped(surprise: np.ndarray, ties: np.ndarray, all_ends: int) -> np.ndarray:
    """Surprise, allowing for bursty people: at most -ln(the share of the grid's ends at spots as surprising)."""
    step = (surprise * STEPS_PER_NAT).astype(np.intp)
    ends_from_step = np.bincount(step, ties)[::-1].cumsum()[::-1]
    rarity = np.log(all_ends / ends_from_step)[step]
    return np.minimum(surprise, _with_tail(rarity, surprise))


def _with_tail(rarity: np.ndarray, surprise: np.ndarray) -> np.ndarray:
    """Rarity, carried on beyond what counting can show, so that a spot far ahead of all the others gets its due.

    The greatest surprises s, above the next one u, are taken to have a Pareto tail, which is heavier than chance
    gives. Each is at least as rare as u's rarity + ln(s / u) / h, where h is their mean ln(s / u): Hill's estimate.
    """
    if len(surprise) <= TAIL_SPOTS:
        return rarity
    threshold = np.partition(surprise, -TAIL_SPOTS - 1)[-TAIL_SPOTS - 1]
    in_tail = surprise > threshold
    if not in_tail.any():
        return rarity
    excess = np.log(surprise[in_tail] / threshold)
    extended = rarity.copy()
    extended[in_tail] = np.maximum(rarity[in_tail], rarity[~in_tail].max() + excess / excess.mean())
    return extended


def evidence_of(sets: SpotSets, layout: Layout, heat: Heat, inner: np.ndarray) -> np.ndarray:
    """Each set's evidence within its grid: bunching, loops and flow, less the cost of choosing its ties and cell."""
    ends = _inner_ends(sets, heat, inner)
    evidence = _bunching(sets, heat) + _loops(sets, heat, inner, ends)
    if layout.distinct_amounts and layout.distinct_times:
        evidence += flow_evidence(layout, ends, inner[sets.spots], _owners(np.diff(sets.start)), len(evidence))
    choice_of_cell = np.log(heat.all_ends / 2)
    return evidence - _choice_of_ties(sets, heat, inner) - choice_of_cell


def _inner_ends(sets: SpotSets, heat: Heat, inner: np.ndarray) -> np.ndarray:
    """The ends of the ties within each set, spot by spot and in order of time."""
    tie = runs(heat.hot.start[sets.spots], heat.ties[sets.spots])
    neighbour = heat.hot.neighbour[tie]
    inside = (neighbour != NONE) & (inner[neighbour] > 0)
    return heat.hot.end[tie[inside]]


def _bunching(sets: SpotSets, heat: Heat) -> np.ndarray:
    """How surprising the spots are together: n (s - 1 - ln(s) / 2), for n spots of mean surprise s."""
    size = np.diff(sets.start)
    mean = _sums(heat.capped_surprise[sets.spots], sets) / size
    return size * (mean - 1 - np.log(np.maximum(mean, 1)) / 2)


def _choice_of_ties(sets: SpotSets, heat: Heat, inner: np.ndarray) -> np.ndarray:
    """The cost of saying which ties lead on into the set: the sum over spots of ln C(ties - 1, inner ties - 1)."""
    offered = heat.ties[sets.spots] - 1
    chosen = np.maximum(inner[sets.spots] - 1, 0)
    return _sums(gammaln(offered + 1) - gammaln(chosen + 1) - gammaln(offered - chosen + 1), sets)


def _loops(sets: SpotSets, heat: Heat, inner: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The evidence of ties that close loops: for each, the lesser of ln(the cell's ends / the set's) and novelty."""
    size = np.diff(sets.start)
    separate_ends = np.minimum(inner[sets.spots], heat.hot.occasions[sets.spots])
    loops = np.clip(_sums(separate_ends, sets) / 2 - size + 1, 0, LOOPS_PER_SPOT * size)
    cell_ends = heat.cell_ends[heat.hot.cell[sets.spots[sets.start[:-1]]]]
    closing = np.log(cell_ends / _sums(heat.ties[sets.spots], sets))
    novelty = _novelty(heat.recurrence[ends], _sums(inner[sets.spots], sets), cell_ends / heat.all_ends)
    return loops * np.minimum(closing, novelty)


def _novelty(recurrence: np.ndarray, inner_ends: np.ndarray, share: np.ndarray) -> np.ndarray:
    """How unusual a set's pairs are in its cell: their mean -ln((the pair's cells - 1/2) share), none below 0."""
    owner = _owners(inner_ends)
    chance = np.minimum((recurrence - 0.5) * share[owner], 1)
    return np.bincount(owner, -np.log(chance), len(share)) / np.maximum(inner_ends, 1)


def _owners(counts: np.ndarray) -> np.ndarray:
    """The set that each item belongs to, given how many items each set has."""
    return np.repeat(np.arange(len(counts)), counts)


def _sums(values: np.ndarray, sets: SpotSets) -> np.ndarray:
    """The sum over each set of a value for each of its spots."""
    return np.add.reduceat(values, sets.start[:-1])
