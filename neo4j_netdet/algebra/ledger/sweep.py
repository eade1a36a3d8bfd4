"""Take the transfers an instant at a time.

At one instant, all inflows come first. What an account pays then is one spend, whose marked money its transfers share
evenly. Marked inflows may depend on one another round a cycle. They are found by pushing marked money on until nothing
changes, which gives the least solution.
"""

import numpy as np

from ..compiled import AHEAD, compiled, inlined, prefetch
from .books import NONE, Books, Transfers
from .cycles import VISITS, solve_cycles
from .rules import uses_parcels
from .spending import balance_left, carried, receive, spend

SETTLED = 1e-14  # a gain this small beside a transfer's marked money is not passed on
HEADWAY = 1e-6  # a round of solving that adds a smaller share than this has only rounding left to settle
FIRST_ROOM = 1024
# Why a sweep came back.
DONE, NEEDS_ROOM, UNSETTLED = range(3)


def follow(rule: int, transfers: Transfers, books: Books) -> Books:
    """The books after all the transfers."""
    queue = np.empty(len(books.accounts) + 1, np.int32)
    low = 0
    begun = NONE
    tolerance = SETTLED
    progress = (NONE, 0, 0.0)
    while True:
        why, low, high = _sweep(rule, transfers, books, queue, low, begun, tolerance)
        if why == DONE:
            return books
        if low != begun:
            tolerance = SETTLED
        begun = low
        if why == NEEDS_ROOM:
            room = max(FIRST_ROOM, 4 * len(books.spends), len(books.spends) + high - low)
            books = books.with_room(min(room, len(transfers.time)), uses_parcels(rule))
            continue
        instant = Transfers(*(column[low:high] for column in transfers))
        marked = books.marked[low:high]
        followed = int((marked >= books.least[instant.source]).sum())
        is_stuck = (low, followed) == progress[:2] and marked.sum() <= progress[2] * (1 + HEADWAY)
        tolerance = 10 * tolerance if is_stuck else SETTLED
        progress = (low, followed, marked.sum())
        solve_cycles(rule, instant, books, marked)


@compiled
def _sweep(
    rule: int, transfers: Transfers, books: Books, queue: np.ndarray, low: int, begun: int, tolerance: float
) -> tuple[int, int, int]:
    """Go on from `low`. Returns why it stopped, and at which instant. That is then the one that was `begun`."""
    counts = books.counts[0]
    while low < len(transfers.time):
        high, has_marked_money = _open_instant(transfers, books.accounts, low, low == begun)
        if has_marked_money:
            in_use = max(counts.spends, counts.lots if uses_parcels(rule) else 0)
            if in_use + high - low > len(books.spends):
                return NEEDS_ROOM, low, high
            if not _push(rule, transfers, books, queue, low, high, tolerance if low == begun else SETTLED):
                return UNSETTLED, low, high
            _record(rule, transfers, books, low, high)
        _close_instant(transfers, books.accounts, low, high)
        low = high
    return DONE, low, low


@inlined
def _open_instant(transfers: Transfers, accounts: np.ndarray, low: int, is_begun: bool) -> tuple[int, bool]:
    """Add up what each account gets and spends. Returns the instant's end, and whether any sender has marked money."""
    last = len(transfers.time) - 1
    now = transfers.time[low]
    has_marked_money = is_begun
    high = low
    while high <= last and transfers.time[high] == now:
        prefetch(accounts, transfers.source[min(high + AHEAD, last)])
        prefetch(accounts, transfers.target[min(high + AHEAD, last)])
        if not is_begun:
            sender = accounts[transfers.source[high]]
            receiver = accounts[transfers.target[high]]
            has_marked_money |= sender.next_lot != NONE or sender.start <= now
            sender.spent += transfers.amount[high]
            receiver.balance += transfers.proceeds[high]
            receiver.inflow += transfers.proceeds[high]
        high += 1
    return high, has_marked_money


@inlined
def _close_instant(transfers: Transfers, accounts: np.ndarray, low: int, high: int) -> None:
    for transfer in range(low, high):
        accounts[transfers.target[transfer]].inflow = 0
        sender = accounts[transfers.source[transfer]]
        if sender.spent:
            sender.balance = balance_left(sender.balance, sender.spent)
            sender.spent = 0


@inlined
def _push(
    rule: int, transfers: Transfers, books: Books, queue: np.ndarray, low: int, high: int, tolerance: float
) -> bool:
    """Settle one instant, with a ring of the accounts that have something new to pass on. False if that is slow."""
    head = 0
    tail = _queue_senders(transfers, books, queue, low, high)
    while head != tail:
        source = queue[head]
        head = head + 1 if head + 1 < len(queue) else 0
        sender = books.accounts[source]
        sender.queued = False
        sender.visits += 1
        if sender.visits > VISITS:
            return False
        if sender.start <= transfers.time[low]:
            total = sender.spent
        elif sender.keeps or (sender.next_lot == NONE and not sender.marked_inflow):
            continue
        else:
            total = carried(rule, books, source, sender.marked_inflow)
        for transfer in range(sender.first_transfer, high):
            if transfers.source[transfer] != source:
                break
            amount = transfers.amount[transfer]
            before = books.marked[transfer]
            marked = max(before, amount if total >= sender.spent else total * (amount / sender.spent))
            books.marked[transfer] = marked
            if marked < books.least[source]:
                continue
            gain = marked - before if before >= books.least[source] else marked
            receiver = books.accounts[transfers.target[transfer]]
            receiver.marked_inflow += gain * (transfers.proceeds[transfer] / amount)
            if gain > tolerance * marked and receiver.spent and not receiver.keeps and not receiver.queued:
                receiver.queued = True
                queue[tail] = transfers.target[transfer]
                tail = tail + 1 if tail + 1 < len(queue) else 0
    return True


@inlined
def _queue_senders(transfers: Transfers, books: Books, queue: np.ndarray, low: int, high: int) -> int:
    """Queue each sender once, and count up the marked inflows that are known so far. Returns how many are queued."""
    for transfer in range(low, high):
        books.accounts[transfers.target[transfer]].marked_inflow = 0
    count = 0
    for transfer in range(low, high):
        source = transfers.source[transfer]
        if books.marked[transfer] and books.marked[transfer] >= books.least[source]:
            rate = transfers.proceeds[transfer] / transfers.amount[transfer]
            books.accounts[transfers.target[transfer]].marked_inflow += books.marked[transfer] * rate
        if transfer == low or source != transfers.source[transfer - 1]:
            sender = books.accounts[source]
            sender.first_transfer = transfer
            sender.visits = 0
            sender.queued = True
            queue[count] = source
            count += 1
    return count


@inlined
def _record(rule: int, transfers: Transfers, books: Books, low: int, high: int) -> None:
    """Write a settled instant into the lots: first what came in, and then what went out."""
    for transfer in range(low, high):
        if books.marked[transfer] and books.marked[transfer] >= books.least[transfers.source[transfer]]:
            books.lot[transfer] = receive(rule, books, transfers.target[transfer])
    counts = books.counts[0]
    for transfer in range(low, high):
        source = transfers.source[transfer]
        sender = books.accounts[source]
        if transfer != sender.first_transfer:
            continue
        record = books.spends[counts.spends]
        record.first_transfer = transfer
        record.first_draw = counts.draws
        record.spent = sender.spent
        record.balance = sender.balance
        record.marked = sender.marked
        if sender.next_lot != NONE:
            spend(rule, books, source)
        if counts.draws > record.first_draw or sender.start <= transfers.time[low]:
            counts.spends += 1
