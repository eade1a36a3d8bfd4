"""Large sums that go round and round within one instant settle slowly, so solve for the accounts visited most.

Under every rule, what an account passes on is a straight line in what comes to it, at least until its payments are
wholly marked. So each step solves one linear system, and stops short where some account reaches that point.
"""

import warnings

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import MatrixRankWarning, spsolve

from ..compiled import compiled
from .books import Books, Transfers
from .rules import DUST, LOWEST_BALANCE, MARKED_FIRST
from .spending import carried

VISITS = 400  # to one account in one instant, after which the cycles that it lies on are solved directly


def solve_cycles(rule: int, instant: Transfers, books: Books, marked: np.ndarray) -> None:
    """Raise `marked`, which has an entry for each of the instant's transfers, towards the least solution."""
    busy = np.unique(instant.source[books.accounts["visits"][instant.source] > VISITS // 4])
    size = len(busy)
    spent = books.accounts["spent"][busy]
    sends = np.isin(instant.source, busy)
    arrives = np.isin(instant.target, busy) & (marked >= books.least[instant.source])
    source = np.searchsorted(busy, instant.source)
    target = np.searchsorted(busy, instant.target)
    inner = sends & arrives
    passed = sp.csr_array(
        (instant.proceeds[inner] / spent[source[inner]], (target[inner], source[inner])), (size, size)
    )

    sent = np.bincount(source[sends], marked[sends], size)
    inflow = np.bincount(target[arrives], (marked * instant.proceeds / instant.amount)[arrives], size)
    for _ in range(size):
        due, slope = _responses(rule, books, busy, inflow)
        step = _solved(sp.diags_array(slope) @ passed, np.maximum(due - sent, 0))
        rising = (slope > 0) & (step > 0)
        reach = min(1.0, ((spent - sent)[rising] / step[rising]).min(initial=1.0))
        sent += reach * step
        inflow += passed @ (reach * step)
        if reach == 1:
            break
    shares = np.minimum(sent / spent, 1)
    marked[sends] = np.fmax(marked[sends], instant.amount[sends] * shares[source[sends]])


def _solved(feedback: sp.csr_array, owed: np.ndarray) -> np.ndarray:
    """x = owed + feedback @ x. Round a cycle that loses nothing, x has no bound, and is only made very large."""
    identity = sp.eye_array(len(owed))
    with warnings.catch_warnings(action="ignore", category=MatrixRankWarning):
        for kept in (1, 1 - DUST):
            step = np.atleast_1d(spsolve(sp.csc_matrix(identity - kept * feedback), owed))
            if np.isfinite(step).all() and step.min() >= -DUST * step.max():
                break
    return np.nan_to_num(step).clip(0)


@compiled
def _responses(rule: int, books: Books, senders: np.ndarray, inflow: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What each account passes on with this marked inflow, and how much more it would for each further unit."""
    due = np.empty(len(senders))
    slope = np.zeros(len(senders))
    for place, sender in enumerate(senders):
        account = books.accounts[sender]
        due[place] = carried(rule, books, sender, inflow[place])
        if not account.inflow or due[place] >= account.spent * (1 - DUST):
            continue
        if rule in (LOWEST_BALANCE, MARKED_FIRST):
            slope[place] = due[place] > 0
        else:
            most = carried(rule, books, sender, account.inflow)
            slope[place] = (most - carried(rule, books, sender, 0.0)) / account.inflow
    return due, slope
