"""The haircut rule, an instant at a time.

An account has a balance B, never below 0, and a marked part M. At one instant it has the capacity
C = max(B + in, out), and a transfer of a carries a * (M + marked in) / C. Marked inflows may depend on one another
round a cycle. They are found by pushing marked money on until nothing changes, which gives the least solution.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve

from .compiled import compiled

DUST = 1e-12  # a balance this small beside the capacity is only rounding
SETTLED = 1e-14
VISITS = 400  # to one account in one instant, after which the cycles that it lies on are solved directly
FAR = 1 << 30  # hops


class Transfers(NamedTuple):
    """In order of time, then of source, target and amount."""

    source: np.ndarray
    target: np.ndarray
    time: np.ndarray
    amount: np.ndarray


class Flow(NamedTuple):
    """For each transfer."""

    marked: np.ndarray  # followed or not
    part: np.ndarray  # of its sender's marked money, the share that it took
    best: np.ndarray  # the most that came to it by one route


class Accounts(NamedTuple):
    """For each account. The last few are scratch for one instant."""

    start: np.ndarray  # from when an origin marks what it sends; infinite for other accounts
    keeps: np.ndarray  # whether marked money ends here, as it does at an origin
    balance: np.ndarray
    held: np.ndarray
    best: np.ndarray  # the most that it holds from one route
    level: np.ndarray  # the fewest hops behind what it holds
    hops: np.ndarray  # the fewest behind anything that it ever received
    out: np.ndarray
    got: np.ndarray
    first: np.ndarray  # its first outgoing transfer
    visits: np.ndarray
    queued: np.ndarray


def in_order(transfers: Transfers) -> np.ndarray:
    """The permutation that `follow` needs. It leaves nothing to row order, so no bit of the answer depends on that."""
    order = np.argsort(transfers.time)
    _break_ties(order, transfers.time[order], transfers.source, transfers.target, transfers.amount)
    return order


def follow(
    transfers: Transfers, start: np.ndarray, keeps: np.ndarray, least: float, real: int
) -> tuple[Flow, Accounts]:
    """Accounts from `real` on stand for money in transit, and count as no hop."""
    size = len(start)
    sums = {name: np.zeros(size) for name in ("balance", "held", "best", "out", "got")}
    steps = {name: np.full(size, FAR, np.int32) for name in ("level", "hops", "first", "visits")}
    accounts = Accounts(start, keeps, queued=np.zeros(size, bool), **sums, **steps)
    flow, least = Flow(*np.zeros((3, len(transfers.time)))), max(least, np.finfo(float).tiny)
    low, tolerance, stuck = 0, SETTLED, (-1, 0)
    while (low := _sweep(transfers, accounts, flow, least, real, low, stuck[0], tolerance)) < len(transfers.time):
        at = slice(low, int(np.searchsorted(transfers.time, transfers.time[low], "right")))
        now = low, int((flow.marked[at] >= least).sum())
        tolerance, stuck = 10 * tolerance if now == stuck else SETTLED, now  # no headway: only rounding is left
        _solve_cycles(Transfers(*(column[at] for column in transfers)), accounts, flow.marked[at], least)
    return flow, accounts


def _solve_cycles(instant: Transfers, accounts: Accounts, marked: np.ndarray, least: float) -> None:
    """Large sums that go round and round settle slowly, so solve for the shares of the accounts visited most."""
    hot = np.unique(instant.source[accounts.visits[instant.source] > VISITS // 4])
    sends, gets, followed = np.isin(instant.source, hot), np.isin(instant.target, hot), marked >= least
    source, target = np.searchsorted(hot, instant.source), np.searchsorted(hot, instant.target)
    inner, outer = sends & gets & followed, ~sends & gets & followed
    capacity = np.maximum(accounts.balance[hot], accounts.out[hot])
    passed = sp.csc_array((instant.amount[inner], (target[inner], source[inner])), (len(hot), len(hot)))
    known = accounts.held[hot] + np.bincount(target[outer], marked[outer], len(hot))
    share = np.atleast_1d(spsolve(sp.csc_matrix(sp.diags_array(capacity) - passed), known)).clip(0, 1)
    marked[sends] = np.fmax(marked[sends], instant.amount[sends] * share[source[sends]])


@compiled
def _sweep(
    transfers: Transfers,
    accounts: Accounts,
    flow: Flow,
    least: float,
    real: int,
    low: int,
    begun: int,
    tolerance: float,
) -> int:
    """Go on from `low`. Returns the start of an instant that did not settle, which is then `begun`; or the end."""
    source, target, time, amount = transfers
    balance, held, out, got, start = accounts.balance, accounts.held, accounts.out, accounts.got, accounts.start
    queue = np.empty(len(start) + 1, np.int32)
    while low < len(time):
        high, live = low, low == begun
        while high < len(time) and time[high] == time[low]:
            live |= held[source[high]] > 0 or start[source[high]] <= time[low]
            if low != begun:
                balance[target[high]] += amount[high]
                out[source[high]] += amount[high]
            high += 1
        if live and not _push(
            transfers, accounts, flow, least, real, low, high, tolerance if low == begun else SETTLED, queue
        ):
            return low
        for e in range(low, high if live else low):
            held[target[e]] += got[target[e]]
            got[target[e]] = 0
        for e in range(low, high):
            v = source[e]
            if out[v] > 0:
                left = balance[v] - out[v] if balance[v] - out[v] > DUST * balance[v] else 0.0
                if held[v] > 0 and not accounts.keeps[v]:
                    held[v] *= left / balance[v]
                    accounts.best[v] *= left / balance[v]
                    accounts.level[v] = accounts.level[v] if left else FAR
                balance[v], out[v] = left, 0
        low = high
    return low


@compiled
def _push(
    transfers: Transfers,
    accounts: Accounts,
    flow: Flow,
    least: float,
    real: int,
    low: int,
    high: int,
    tolerance: float,
    queue: np.ndarray,
) -> bool:
    """Settle one instant, with a ring of the accounts that have something new to pass on. False if that is slow."""
    source, target, time, amount = transfers
    start, keeps, balance, held, best, level, hops, out, got, first, visits, queued = accounts
    head = tail = 0
    got[target[low:high]] = 0
    for e in range(low, high):
        if flow.marked[e] >= least:
            got[target[e]] += flow.marked[e]
        if e == low or source[e] != source[e - 1]:
            first[source[e]], visits[source[e]], queued[source[e]], queue[tail] = e, 0, True, source[e]
            tail += 1
    while head != tail:
        v, head = queue[head], (head + 1) % len(queue)
        queued[v] = False
        visits[v] += 1
        if visits[v] > VISITS:
            return False
        capacity, origin = max(balance[v], out[v]), start[v] <= time[low]
        share = 1.0 if origin else min((held[v] + got[v]) / capacity, 1.0)
        if share == 0 or (keeps[v] and not origin):
            continue
        for e in range(first[v], high):
            if source[e] != v:
                break
            w, before, marked = target[e], flow.marked[e], max(flow.marked[e], amount[e] * share)
            flow.marked[e], flow.part[e] = marked, amount[e] / capacity
            flow.best[e] = marked if origin else best[v] * flow.part[e]
            if marked < least:
                continue
            gain, steps = marked - before if before >= least else marked, 1 if origin else level[v] + (v < real)
            got[w] += gain
            news = gain > tolerance * marked or flow.best[e] > best[w] or steps < level[w]
            best[w], level[w], hops[w] = max(best[w], flow.best[e]), min(level[w], steps), min(hops[w], steps)
            if news and out[w] > 0 and not keeps[w] and not queued[w]:
                queued[w], queue[tail], tail = True, w, (tail + 1) % len(queue)
    return True


@compiled
def _break_ties(
    order: np.ndarray, time: np.ndarray, source: np.ndarray, target: np.ndarray, amount: np.ndarray
) -> None:
    low = 0
    for high in range(1, len(order) + 1):
        if high < len(order) and time[high] == time[low]:
            continue
        if high - low > 32:
            tied = order[low:high]
            tied[:] = tied[np.argsort(amount[tied])]
            tied[:] = tied[np.argsort((source[tied].astype(np.int64) << 32) + target[tied], kind="mergesort")]
        else:
            for place in range(low + 1, high):
                e = order[place]
                while place > low and (source[e], target[e], amount[e]) < (
                    source[order[place - 1]],
                    target[order[place - 1]],
                    amount[order[place - 1]],
                ):
                    order[place], place = order[place - 1], place - 1
                order[place] = e
        low = high
