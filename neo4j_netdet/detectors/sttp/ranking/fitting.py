"""Fit the factors' exponents, so that members whom we know but hid rise up the shortlist."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....algebra.compiled import compiled, side_by_side
from ....algebra.orders import marked
from ..region.subgraph import Subgraph
from .factors import FACTORS, SPREAD, USUAL
from .habits import Habits
from .shortlist import Shortlist

FOLDS = 4
SOFTNESS = 0.7  # the smooth rank's width, in log score
HEAD = 3.0  # added to each rank, so that the very first places do not count for everything
MEMBERS_EACH = 50  # at most this many of a list's known members are used
OPTIMISER = {"maxiter": 20, "ftol": 1e-4}
DECIMALS = 3  # of a fitted exponent


class Lesson(NamedTuple):
    """A shortlist in which some nodes are known to be members."""

    logs: np.ndarray
    known: np.ndarray
    weight: float


class Fold(NamedTuple):
    """The shortlist from all the cues but some, which were hidden."""

    logs: np.ndarray
    hidden: np.ndarray  # whether each node is one of them. One that misses the list is not forced in: that biases a fit
    direct: np.ndarray  # whether it shares a track with a cue that was not hidden
    missed: int  # how many hidden cues are not on the list

    @property
    def lesson(self) -> Lesson:
        return Lesson(self.logs, self.hidden, self.hidden.sum())


def hide_cues(subgraph: Subgraph, habits: Habits, damping: float | np.ndarray) -> list[Fold]:
    """Hide a quarter of the cues at a time. One cue alone cannot be hidden."""
    cues = subgraph.boundary.sources
    if len(cues) == 1:
        return []

    def hide(first: int) -> Fold:
        hidden_cues = cues[first::FOLDS]
        others = subgraph.boundary.without(hidden_cues)
        shortlist = Shortlist.of(subgraph, habits, others, damping)
        hidden = np.isin(shortlist.nodes, hidden_cues)
        is_other = marked(len(subgraph.handle), others.sources)
        direct = habits.contacts.total(is_other.astype(float))[shortlist.nodes] > 0
        return Fold(shortlist.logs, hidden, direct, missed=len(hidden_cues) - hidden.sum())

    return side_by_side(hide, range(min(FOLDS, len(cues))), len(subgraph.tracks))


def fit(lessons: Sequence[Lesson]) -> np.ndarray:
    """The exponents USUAL + SPREAD * step that minimise

    |step|^2 / 2 + the sum over the lessons of weight * the known members' mean smooth log rank.

    The first term is a Gaussian prior round the usual exponents.
    """
    contests = [_members_and_others(lesson) for lesson in lessons if lesson.known.any()]
    if not contests:
        return USUAL
    from scipy.optimize import minimize  # slow to load, and not needed with one cue

    comparisons = min(len(members) * len(others) for members, others, _ in contests)

    def loss(step: np.ndarray) -> tuple[float, np.ndarray]:
        value = step @ step / 2
        slope = np.zeros(len(step))
        exponents = USUAL + SPREAD * step
        ranks = side_by_side(lambda contest: _log_rank(contest[0], contest[1], exponents), contests, comparisons)
        for (log_rank, gradient), (_, _, weight) in zip(ranks, contests, strict=True):
            value += weight * log_rank
            slope += weight * gradient
        return value, step + SPREAD * slope

    bounds = [(None if factor.signed else -factor.exponent / factor.spread, None) for factor in FACTORS.values()]
    step = minimize(loss, np.zeros(len(USUAL)), jac=True, method="L-BFGS-B", bounds=bounds, options=OPTIMISER).x
    return (USUAL + SPREAD * step).round(DECIMALS)


def _members_and_others(lesson: Lesson) -> tuple[np.ndarray, np.ndarray, float]:
    """The factors of some of the known members, those of the rest of the list, and the lesson's weight."""
    stride = int(np.ceil(lesson.known.sum() / MEMBERS_EACH))
    members = np.ascontiguousarray(lesson.logs[lesson.known][::stride])
    others = np.ascontiguousarray(lesson.logs[~lesson.known])
    return members, others, lesson.weight


@compiled
def _log_rank(members: np.ndarray, others: np.ndarray, exponents: np.ndarray) -> tuple[float, np.ndarray]:
    """The members' mean smooth log rank among the others, and its gradient in the exponents.

    rank = HEAD + the sum over the others of (1 + gap / sqrt(1 + gap^2)) / 2, with gap their lead over SOFTNESS.
    """
    member_scores = (members * exponents).sum(axis=1)
    other_scores = (others * exponents).sum(axis=1)
    total = 0.0
    gradient = np.zeros(len(exponents))
    ahead = np.empty(len(others))  # how far each other counts as ahead of one member
    pull = np.empty(len(others))  # the slope of one member's rank in each other's score
    summed_pull = np.zeros(len(others))
    for member in range(len(members)):
        for other in range(len(others)):  # with no sum in it, this loop takes several others at a time
            gap = (other_scores[other] - member_scores[member]) * (1 / SOFTNESS)
            root = 1 / np.sqrt(1 + gap * gap)
            ahead[other] = 0.5 + 0.5 * gap * root
            pull[other] = root * root * root * (0.5 / SOFTNESS)
        rank = HEAD
        whole_pull = 0.0
        for other in range(len(others)):
            rank += ahead[other]
            whole_pull += pull[other]
        total += np.log(rank)
        for other in range(len(others)):
            summed_pull[other] += pull[other] * (1 / rank)
        gradient -= whole_pull / rank * members[member]
    for other in range(len(others)):
        for factor in range(len(exponents)):
            gradient[factor] += summed_pull[other] * others[other, factor]
    return total / len(members), gradient / len(members)
