"""The five rules: how much marked money an account parts with when it spends.

An account has a `balance`, never below 0, of which `marked` is marked. `spent` is all that it pays at one instant,
after what came in then. Under every rule, to spend the whole balance is to spend all the marked money; anything
beyond that was there before, and is clean.
"""

from ..compiled import compiled

HAIRCUT, FIFO, LIFO, LOWEST_BALANCE, MARKED_FIRST = range(5)
RULES = {
    "haircut": HAIRCUT,
    "fifo": FIFO,
    "lifo": LIFO,
    "lowest-balance": LOWEST_BALANCE,
    "marked-first": MARKED_FIRST,
}
DUST = 1e-12  # an amount this small beside the balance is only rounding


@compiled
def haircut(spent: float, balance: float, marked: float) -> float:
    """Each payment takes its fair share."""
    return marked * (spent / max(balance, spent))


@compiled
def lowest_balance(spent: float, balance: float, marked: float) -> float:
    """Clean money goes first, so marked money stays for as long as the balance can cover it."""
    clean = balance - marked
    return min(marked, max(0.0, spent - clean))


@compiled
def marked_first(spent: float, balance: float, marked: float) -> float:
    """Marked money goes first."""
    return min(marked, spent)


@compiled
def first_in_first_out(spent: float, older: float, size: float, newer: float) -> float:
    """How much is taken from a parcel of this size: all the older money goes before it."""
    return min(size, max(0.0, spent - older))


@compiled
def last_in_first_out(spent: float, older: float, size: float, newer: float) -> float:
    """How much is taken from a parcel of this size: all the newer money goes before it."""
    return min(size, max(0.0, spent - newer))


@compiled
def uses_parcels(rule: int) -> bool:
    """Whether each inflow stays apart, as a parcel that is marked evenly throughout. Otherwise they make one pool."""
    return rule in (FIFO, LIFO)


@compiled
def taken_from_pool(rule: int, spent: float, balance: float, marked: float) -> float:
    """The marked money that goes, by one of the first three rules. None goes or stays through rounding alone."""
    dust = DUST * balance
    if spent >= balance - dust:
        return marked
    if rule == HAIRCUT:
        return haircut(spent, balance, marked)
    taken = marked_first(spent, balance, marked) if rule == MARKED_FIRST else lowest_balance(spent, balance, marked)
    if rule == LOWEST_BALANCE and taken <= dust:
        return 0.0
    return marked if marked - taken <= dust else taken


@compiled
def share_of_parcel(rule: int, spent: float, balance: float, older: float, size: float) -> float:
    """The share of a parcel that goes, by one of the last two rules. None goes or stays through rounding alone."""
    dust = DUST * balance
    if spent >= balance - dust:
        return 1.0
    newer = balance - older - size
    if rule == FIFO:
        taken = first_in_first_out(spent, older, size, newer)
    else:
        taken = last_in_first_out(spent, older, size, newer)
    if size - taken <= min(dust, taken):
        return 1.0
    return 0.0 if taken <= dust else taken / size
