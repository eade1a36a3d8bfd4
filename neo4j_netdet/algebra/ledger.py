"""The haircut rule, an instant at a time.

An account has a balance B, never below 0, and a marked part M. At one instant it has the capacity
C = max(B + in, out), and a transfer of a carries a * (M + marked in) / C. Marked inflows may depend on one another
round a cycle. They are found by pushing marked money on until nothing changes, which gives the least solution.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve

from .compiled import AHEAD, compiled, prefetch, taken

DUST = 1e-12  # a balance this small beside the capacity is only rounding
SETTLED = 1e-14
VISITS = 400  # to one account in one instant, after which the cycles that it lies on are solved directly
FAR = 1 << 30  # hops
# An account's figures lie together, in 64 bytes, since each transfer fetches two accounts from anywhere in memory.
ACCOUNT = np.dtype(
    [(name, float) for name in ("start", "balance", "held", "best", "out", "got")]
    + [("level", "i4"), ("hops", "i4"), ("first", "i4"), ("visits", "i2"), ("keeps", bool), ("queued", bool)],
    align=True,
)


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


def in_order(transfers: Transfers) -> tuple[Transfers, np.ndarray]:
    """As `follow` needs them, and the row of each. Nothing is left to row order, so no bit of the answer rests on it.

    Sorting plain numbers is several times quicker than finding a permutation, so each is a rough time and a row.
    """
    time, row_bits = transfers.time, len(transfers.time).bit_length()
    if not len(time):
        return transfers, np.empty(0, np.int64)
    rough = ((time - time.min()) / (np.ptp(time) or 1) * 2.0 ** (62 - row_bits)).astype(np.int64)
    keys = np.sort(rough << row_bits | np.arange(len(time)))
    rows = keys & (1 << row_bits) - 1
    transfers = Transfers(*(taken(column, rows) for column in transfers))
    _break_ties(keys >> row_bits, transfers, rows)
    return transfers, rows


def follow(
    transfers: Transfers, start: np.ndarray, keeps: np.ndarray, least: float, real: int
) -> tuple[Flow, Accounts]:
    """Accounts from `real` on stand for money in transit, and count as no hop."""
    table = np.zeros(len(start), ACCOUNT)
    table["start"], table["keeps"], table["level"], table["hops"] = start, keeps, FAR, FAR
    accounts = Accounts(*(table[name] for name in Accounts._fields))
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
            prefetch(held, source[min(high + AHEAD, len(time) - 1)])
            prefetch(held, target[min(high + AHEAD, len(time) - 1)])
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
    for e in range(low, high):
        got[target[e]] = 0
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
def _break_ties(rough: np.ndarray, transfers: Transfers, rows: np.ndarray) -> None:
    source, target, time, amount = transfers
    low = 0
    for high in range(1, len(rows) + 1):
        if high < len(rows) and rough[high] == rough[low]:
            continue
        if high - low > 32:
            order = low + np.argsort(amount[low:high])
            order = order[np.argsort((source[order].astype(np.int64) << 32) + target[order], kind="mergesort")]
            order = order[np.argsort(time[order], kind="mergesort")]
            source[low:high], target[low:high], rows[low:high] = source[order], target[order], rows[order]
            time[low:high], amount[low:high] = time[order], amount[order]
        for e in range(low + 1, high):
            while e > low and (time[e], source[e], target[e], amount[e]) < (
                time[e - 1],
                source[e - 1],
                target[e - 1],
                amount[e - 1],
            ):
                for ends in (source, target):
                    ends[e], ends[e - 1] = ends[e - 1], ends[e]
                time[e], time[e - 1], rows[e], rows[e - 1] = time[e - 1], time[e], rows[e - 1], rows[e]
                amount[e], amount[e - 1] = amount[e - 1], amount[e]
                e -= 1
        low = high
