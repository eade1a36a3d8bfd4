"""Fit the factors' exponents, so that members whom we know but hid rise up the shortlist."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...algebra.compiled import compiled
from .factors import FACTORS, USUAL, shortlisted
from .habits import Habits
from .region import Seen

FOLDS = 4
SOFTNESS = 0.7  # the smooth rank's width, in log score
HEAD = 3.0  # added to each rank, so that the very first places do not count for everything
MEMBERS_EACH = 50  # at most this many of a list's known members are used
SPREAD = np.array([factor.spread for factor in FACTORS.values()])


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
    missed: int

    @property
    def lesson(self) -> Lesson:
        return Lesson(self.logs, self.hidden, self.hidden.sum())


def hide_cues(seen: Seen, habits: Habits, damping: float | np.ndarray) -> list[Fold]:
    """Hide a quarter of the cues at a time."""
    cues, folds = seen.boundary.sources, []
    for fold in range(min(FOLDS, len(cues)) if len(cues) > 1 else 0):
        others = seen.boundary.without(cues[fold::FOLDS])
        listed = shortlisted(seen, habits, others, damping)
        hidden = np.isin(listed.nodes, cues[fold::FOLDS])
        direct = np.isin(listed.nodes, habits.contacts[others.sources].indices)
        folds.append(Fold(listed.logs, hidden, direct, len(cues[fold::FOLDS]) - hidden.sum()))
    return folds


def fit(lessons: Sequence[Lesson]) -> np.ndarray:
    """The exponents that minimise the known members' smooth log rank, under a Gaussian prior round the usual ones."""
    lists = []
    for logs, known, weight in lessons:
        if known.any():
            stride = -(-known.sum() // MEMBERS_EACH)
            lists.append((np.ascontiguousarray(logs[known][::stride]), np.ascontiguousarray(logs[~known]), weight))
    if not lists:
        return USUAL
    from scipy.optimize import minimize  # slow to load, and not needed with one cue

    def loss(step: np.ndarray) -> tuple[float, np.ndarray]:
        value, slope = step @ step / 2, np.zeros(len(step))
        for members, others, weight in lists:
            rank, pull = _log_rank(members, others, USUAL + SPREAD * step)
            value, slope = value + weight * rank, slope + weight * pull
        return value, step + SPREAD * slope

    bounds = [(None if factor.signed else -factor.exponent / factor.spread, None) for factor in FACTORS.values()]
    found = minimize(loss, 0 * USUAL, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": 20, "ftol": 1e-4})
    return (USUAL + SPREAD * found.x).round(3)


@compiled
def _log_rank(members: np.ndarray, others: np.ndarray, exponents: np.ndarray) -> tuple[float, np.ndarray]:
    """The members' mean smooth log rank among the others, and its gradient."""
    own, theirs = (members * exponents).sum(axis=1), (others * exponents).sum(axis=1)
    total, gradient = 0.0, np.zeros(len(exponents))
    pull, summed_pull = np.empty(len(theirs)), np.zeros(len(theirs))
    for member in range(len(own)):
        rank = HEAD
        for other in range(len(theirs)):
            gap = (theirs[other] - own[member]) / SOFTNESS
            root = 1 / np.sqrt(1 + gap * gap)
            rank += 0.5 + 0.5 * gap * root
            pull[other] = 0.5 * root * root * root / SOFTNESS
        total += np.log(rank)
        summed_pull += pull / rank
        gradient -= pull.sum() / rank * members[member]
    for other in range(len(theirs)):
        for factor in range(len(exponents)):
            gradient[factor] += summed_pull[other] * others[other, factor]
    return total / len(own), gradient / len(own)
