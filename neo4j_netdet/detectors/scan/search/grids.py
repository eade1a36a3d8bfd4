"""The ways of cutting tracks into cells, by time and by amount."""

from typing import NamedTuple

import numpy as np

from ....algebra.compiled import take
from ....algebra.spots import NONE
from .layout import QUANTILES, UNKNOWN, Layout

SLOTS = (4, 16, 64, 256, 1024)
BANDS = (8, 64, 512)
PARTS_PER_VALUE = 4  # a finer cut than this repeats a coarser one


class Cut(NamedTuple):
    """Times or amounts in parts that hold equally many tracks. A shifted cut falls half a part earlier."""

    parts: int
    shifted: bool = False

    def of_quantiles(self) -> np.ndarray:
        """The part of each quantile, from 0 to `parts`. A missing value is in none, unless nothing is cut."""
        if self == UNCUT:
            return np.zeros(QUANTILES + 1, np.int32)
        width = QUANTILES // self.parts
        part = (np.arange(QUANTILES + 1, dtype=np.int32) + self.shifted * width // 2) // width
        part[UNKNOWN] = NONE
        return part


UNCUT = Cut(1)
EXACT = Cut(0)  # a part for each distinct amount


class Grid(NamedTuple):
    """A cut of time and a cut of amounts. A cell is a slot of the one and a band of the other."""

    time: Cut
    amount: Cut

    def cells(self, layout: Layout) -> np.ndarray:
        """The cell of each end. It is NONE if the track lacks a value that the grid cuts by."""
        if self.amount == EXACT:
            return self._exact_cells(layout)
        cell = _looked_up(self.time.of_quantiles(), layout.time_quantile)
        band = _looked_up(self.amount.of_quantiles(), layout.amount_quantile)
        missing = (cell == NONE) | (band == NONE)
        cell *= self.amount.parts + 1
        cell += band
        cell[missing] = NONE
        return cell

    def _exact_cells(self, layout: Layout) -> np.ndarray:
        """Slots by distinct amounts are too many to number, so only the cells that hold tracks are."""
        amount = layout.by_amount.amount
        slot = _looked_up(self.time.of_quantiles(), layout.by_amount.time_quantile)
        opens_cell = np.r_[False, (amount[1:] != amount[:-1]) | (slot[1:] != slot[:-1])]
        cell = opens_cell.cumsum(dtype=np.int32)
        cell[(slot == NONE) | (amount == NONE)] = NONE
        return _looked_up(cell, layout.by_amount.place)

    def in_one_cell(self, layout: Layout, ends: np.ndarray, anchor: int) -> np.ndarray:
        """Whether each of some ends is in the cell of the end `anchor`."""
        compared = np.r_[anchor, ends]
        slot = self.time.of_quantiles()[layout.time_quantile[compared]]
        if self.amount == EXACT:
            band = layout.by_amount.amount[layout.by_amount.place[compared]]
        else:
            band = self.amount.of_quantiles()[layout.amount_quantile[compared]]
        return (slot[1:] == slot[0]) & (band[1:] == band[0])


def grids_for(layout: Layout) -> list[Grid]:
    """Every grid that could tell these tracks apart: 87 at most."""
    time_cuts = _cuts(SLOTS, layout.distinct_times)
    amount_cuts = _cuts(BANDS, layout.distinct_amounts)
    if layout.distinct_amounts > 1:
        amount_cuts.append(EXACT)
    grids = [Grid(time, amount) for time in time_cuts for amount in amount_cuts]
    grids.remove(Grid(UNCUT, UNCUT))
    return grids


def _cuts(counts: tuple[int, ...], distinct: int) -> list[Cut]:
    """No cut, and then each cut that so many distinct values can bear, as it is and shifted."""
    useful = [parts for parts in counts if distinct > 1 and parts <= PARTS_PER_VALUE * distinct]
    return [UNCUT, *(Cut(parts, shifted) for parts in useful for shifted in (False, True))]


def _looked_up(table: np.ndarray, places: np.ndarray) -> np.ndarray:
    """`table[places]` on this thread alone, without NumPy's widened copy of the places."""
    values = np.empty(len(places), table.dtype)
    take(0, len(places), table, places, values)
    return values
