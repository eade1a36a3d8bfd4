"""What cleared leads teach: exponents under which they would have ranked low become likelier.

Under some exponents, a lead with r others ahead of it is taken to be a member with chance

    TOP_CHANCE / (1 + r / HALVING_RANK)

Hidden cues count as members. Cleared leads count as not, at the rank that they would have if they were not cleared.
The exponents move to the mean of some fixed draws round them, each weighed by that likelihood.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....algebra.compiled import compiled
from ..region.subgraph import Subgraph
from .factors import FACTORS, SPREAD
from .fitting import DECIMALS, Fold
from .habits import Habits
from .shortlist import Shortlist

TOP_CHANCE = 0.7
HALVING_RANK = 8
DRAWS = 400
WIDENING = 1.5  # of the prior's spread: one case may be far from the usual
MOST_JUDGED = 40  # more verdicts than this weigh as this many, since the draws are too few to follow sharper evidence
MOST_RIVALS = 1000  # of a long shortlist, only this many at the top of the first cut are ranked
TIE = 1e-6  # in log score. A tie counts in a judged lead's favour
SIGNED = np.array([factor.signed for factor in FACTORS.values()])
# The old generator's stream is the same in every NumPy. Each step has its opposite, so that they favour no direction.
_HALF = np.random.RandomState(0).standard_normal((DRAWS // 2, len(FACTORS)))
STEPS = np.concatenate([_HALF, -_HALF])


class ClearedLeads(NamedTuple):
    """The shortlist as it would be if no node were cleared."""

    logs: np.ndarray
    cleared: np.ndarray  # whether each node on it is

    @classmethod
    def of(cls, subgraph: Subgraph, habits: Habits, damping: float | np.ndarray) -> "ClearedLeads | None":
        """None if no cleared node would be on it."""
        boundary = subgraph.boundary
        cleared = np.setdiff1d(boundary.nodes, boundary.sources)
        if not len(cleared):
            return None
        shortlist = Shortlist.of(subgraph, habits, boundary.without(cleared), damping)
        is_cleared = np.isin(shortlist.nodes, cleared)
        return cls(shortlist.logs, is_cleared) if is_cleared.any() else None


def taught_exponents(fitted: np.ndarray, cleared: ClearedLeads, folds: Sequence[Fold]) -> np.ndarray:
    """The exponents that were `fitted` to the cues, moved by the cleared leads."""
    draws = _allowed(fitted + WIDENING * SPREAD * STEPS)
    log_likelihood = _log_likelihood(cleared.logs, cleared.cleared, draws, are_members=False)
    for fold in folds:
        log_likelihood += _log_likelihood(fold.logs, fold.hidden, draws, are_members=True)
    judged = cleared.cleared.sum() + sum(fold.hidden.sum() for fold in folds)
    log_likelihood *= min(1, MOST_JUDGED / judged)
    weights = np.exp(log_likelihood - log_likelihood.max())
    shift = np.einsum("d,df->f", weights / weights.sum(), draws - draws.mean(axis=0))
    return _allowed(fitted + shift).round(DECIMALS)


def _allowed(exponents: np.ndarray) -> np.ndarray:
    """With 0 in place of a negative exponent, for the factors that cannot turn round."""
    return np.where(SIGNED, exponents, exponents.clip(0))


def _log_likelihood(logs: np.ndarray, judged: np.ndarray, draws: np.ndarray, are_members: bool) -> np.ndarray:
    """Under each draw, that of the verdicts on one shortlist. Of very many, an even sample stands for all."""
    if not judged.any():
        return np.zeros(len(draws))
    stride = int(np.ceil(judged.sum() / MOST_JUDGED))
    sample = np.ascontiguousarray(logs[judged][::stride])
    rivals = np.ascontiguousarray(logs[~judged][:MOST_RIVALS].T)
    chance = TOP_CHANCE / (1 + _ranks(sample, rivals, draws) / HALVING_RANK)
    return np.log(chance if are_members else 1 - chance).mean(axis=1) * judged.sum()


@compiled
def _ranks(judged: np.ndarray, rivals: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """For each draw and each judged lead, how many rivals score more. `rivals` has a row for each factor."""
    ranks = np.zeros((len(draws), len(judged)))
    scores = np.empty(rivals.shape[1])
    for draw in range(len(draws)):
        scores[:] = 0
        for factor in range(len(rivals)):
            for rival in range(len(scores)):
                scores[rival] += draws[draw, factor] * rivals[factor, rival]
        for lead in range(len(judged)):
            to_beat = TIE
            for factor in range(len(rivals)):
                to_beat += draws[draw, factor] * judged[lead, factor]
            ahead = 0
            for rival in range(len(scores)):
                ahead += scores[rival] > to_beat
            ranks[draw, lead] = ahead
    return ranks
