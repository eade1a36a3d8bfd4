"""Which two columns are the ends of a track."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from . import names
from .columns import Column

MOST_RIVALS = 3  # pairs of columns that are offered
SURE = 3.0  # the merit that a pair of columns needs to be offered alone
CLEAR_LEAD = 0.3  # and the lead that it needs over the next
# The terms of a pair's merit.
OVERLAP_WEIGHT = 1.5  # of the values that the two columns share
SHAPE_WEIGHT = 1.3  # of the patterns that they share
SHORT_SHAPE_WEIGHT = 0.7  # the same for two columns of short numbers, which have one shape whatever they hold
SHORT_NUMBER = 6  # characters: numbers are short if their median length is under this
VARIETY_WEIGHT = 2.5  # of how many distinct values they have
SELF_LOOP_PENALTY = 3  # on the share of rows with one value in both columns,
FREE_SELF_LOOPS = 0.3  # beyond this share
COUNTER_PENALTY = 2  # for each column that counts up
ID_NAME_BONUS = 0.2  # for each column that is named like an id
END_NAME_BONUS = 0.25  # for each that is named like a source or a target
TINY_CATEGORY = 3  # a column with at most so many values is like a category, if the other has more
SMALL_CATEGORY = 5  # and so are both if neither has more than this, in over four times as many rows
NAMED_PAIR_BONUS = 0.5  # if one is named as the source and the other as the target


class Pair(NamedTuple):
    source: Column
    target: Column


def likeliest_pairs(columns: list[Column]) -> list[Pair]:
    """The pair of columns that is most like the two ends, and after it any that cannot be ruled out."""
    merits = {_in_order(*pair): _merit(*pair) for pair in combinations(columns, 2)}
    ranked = sorted(merits, key=lambda pair: -merits[pair])
    if not ranked:
        return []
    if names.are_ends(*ranked[0]):
        ranked = [pair for pair in ranked if names.are_ends(*pair)]
    elif merits[ranked[0]] < SURE:
        return ranked[:MOST_RIVALS]
    return [pair for pair in ranked[:MOST_RIVALS] if merits[pair] > merits[ranked[0]] - CLEAR_LEAD]


def is_sure(pair: Pair) -> bool:
    """Whether two columns are named as the ends, or look enough like them."""
    return names.are_ends(*pair) or _merit(*pair) >= SURE


def _in_order(one: Column, other: Column) -> Pair:
    """As they stand, unless their names say otherwise."""
    return Pair(other, one) if names.lean_to_source(other) > names.lean_to_source(one) else Pair(one, other)


def _merit(one: Column, other: Column) -> float:
    """How much two columns look like the two ends of a track: one shape, one stock of values, and many of them.

    It is a weighted sum of four measures, each from 0 to 1, with a penalty or a bonus for what each column looks like.
    """
    pair = (one, other)
    overlap = np.sqrt(one.ids.isin(other.ids).mean() * other.ids.isin(one.ids).mean())
    shapes = pd.concat([one.shapes, other.shapes], axis=1).fillna(0)
    shared_shapes = float(shapes.min(axis=1).sum())
    distinct = [column.ids.nunique() for column in pair]
    variety = np.log(distinct).mean() / np.log(max(one.rows, 2))
    both_filled = one.ids.index.intersection(other.ids.index)
    self_loops = (one.ids[both_filled] == other.ids[both_filled]).mean() if len(both_filled) else 1.0

    short_numbers = all(column.plain_number and column.text.str.len().median() < SHORT_NUMBER for column in pair)
    shape_weight = SHORT_SHAPE_WEIGHT if short_numbers else SHAPE_WEIGHT
    merit = OVERLAP_WEIGHT * np.sqrt(overlap) + shape_weight * shared_shapes + VARIETY_WEIGHT * variety
    merit -= SELF_LOOP_PENALTY * max(0, self_loops - FREE_SELF_LOOPS)
    for column, count in zip(pair, distinct, strict=True):
        like_category = count <= TINY_CATEGORY < max(distinct) or max(distinct) <= SMALL_CATEGORY < column.rows / 4
        named_as_number = names.is_measure(column)
        named_as_id = bool(names.ID.search(column.name))
        named_as_end = bool(names.lean_to_source(column))
        merit -= COUNTER_PENALTY * column.counter + like_category
        merit -= column.plain_number and named_as_number
        merit += ID_NAME_BONUS * named_as_id + END_NAME_BONUS * named_as_end
    return float(merit + NAMED_PAIR_BONUS * names.are_ends(one, other))
