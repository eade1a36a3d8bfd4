"""One account at one instant: what its payments carry, and what that leaves in its lots."""

import numpy as np

from ..compiled import inlined
from .books import NONE, Books
from .rules import DUST, FIFO, HAIRCUT, share_of_parcel, taken_from_pool, uses_parcels


@inlined
def carried(rule: int, books: Books, sender: int, marked_inflow: float) -> float:
    """The marked money in all that an account pays now, if this much of its inflow is marked. It changes nothing."""
    account = books.accounts[sender]
    if not uses_parcels(rule):
        return taken_from_pool(rule, account.spent, account.balance, account.marked + marked_inflow)
    total = 0.0
    number = account.next_lot
    while number != NONE:
        lot = books.lots[number]
        share = share_of_parcel(rule, account.spent, account.balance, lot.place - books.floor[sender], lot.size)
        if not share:
            break
        total += share * lot.size * lot.density
        number = lot.next_lot
    if marked_inflow:
        older = account.balance - account.inflow
        total += marked_inflow * share_of_parcel(rule, account.spent, account.balance, older, account.inflow)
    return total


@inlined
def receive(rule: int, books: Books, receiver: int) -> int:
    """Put this instant's marked inflow into a lot, unless that is done already. Returns the lot."""
    account = books.accounts[receiver]
    if account.marked_inflow and not account.keeps:
        if uses_parcels(rule):
            _add_parcel(rule, books, receiver)
        elif account.next_lot == NONE:
            account.next_lot = account.newest_lot = _new_lot(books)
    account.marked += account.marked_inflow
    account.marked_inflow = 0
    return NONE if account.keeps else account.newest_lot


@inlined
def _new_lot(books: Books) -> int:
    counts = books.counts[0]
    counts.lots += 1
    return counts.lots - 1


@inlined
def _add_parcel(rule: int, books: Books, receiver: int) -> None:
    """An account's parcels are linked in the order in which they will go."""
    account = books.accounts[receiver]
    number = _new_lot(books)
    lot = books.lots[number]
    if account.next_lot == NONE:
        books.floor[receiver] = 0
    lot.place = books.floor[receiver] + (account.balance - account.inflow)
    lot.size = account.inflow
    lot.density = account.marked_inflow / account.inflow
    if rule == FIFO and account.next_lot != NONE:
        lot.next_lot = NONE
        books.lots[account.newest_lot].next_lot = number
    else:
        lot.next_lot = account.next_lot
        account.next_lot = number
    account.newest_lot = number


@inlined
def spend(rule: int, books: Books, sender: int) -> None:
    """Take this instant's payments out of an account's lots, and record each draw. Its inflows are in them already."""
    account = books.accounts[sender]
    if uses_parcels(rule):
        _spend_parcels(rule, books, sender)
    else:
        _spend_pool(rule, books, sender)
    if account.next_lot == NONE:
        account.marked = 0


@inlined
def _spend_pool(rule: int, books: Books, sender: int) -> None:
    account = books.accounts[sender]
    taken = taken_from_pool(rule, account.spent, account.balance, account.marked)
    if taken:
        _draw(books, account.next_lot, taken / account.marked)
    if taken == account.marked:
        account.next_lot = NONE
    elif rule == HAIRCUT:  # a subtraction would lose the digits of a small remainder
        account.marked *= balance_left(account.balance, account.spent) / account.balance
    else:
        account.marked -= taken


@inlined
def _spend_parcels(rule: int, books: Books, sender: int) -> None:
    account = books.accounts[sender]
    while account.next_lot != NONE:
        lot = books.lots[account.next_lot]
        share = share_of_parcel(rule, account.spent, account.balance, lot.place - books.floor[sender], lot.size)
        if not share:
            break
        _draw(books, account.next_lot, share)
        taken = share * lot.size
        account.marked -= taken * lot.density
        if share < 1:
            lot.size -= taken
            lot.place += taken if rule == FIFO else 0.0
            account.marked = max(account.marked, lot.size * lot.density)  # which rounding must not undercut
            break
        account.next_lot = lot.next_lot
    if account.next_lot != NONE:
        account.marked = max(account.marked, np.finfo(np.float64).tiny)
    if rule == FIFO:
        books.floor[sender] += account.spent


@inlined
def _draw(books: Books, lot: int, share: float) -> None:
    counts = books.counts[0]
    draw = books.draws[counts.draws]
    draw.lot = lot
    draw.share = share
    counts.draws += 1


@inlined
def balance_left(balance: float, spent: float) -> float:
    return balance - spent if spent < balance - DUST * balance else 0.0
