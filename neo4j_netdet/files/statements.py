"""Which way each row of a statement or a phone bill ran."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..model.errors import InputError
from ..model.notes import Notes, plural
from ..model.times import NO_VALUE
from . import cells

# The ways that a row may run, as its owner sees it.
OUT = 1
IN = -1
UNSAID = 0
# These words tell wherever they stand in a cell. The others must be all of it: a "credit card payment" is no credit.
WORDS = {
    OUT: "out outgoing outbound sent dialed dialled originating mo moc",
    IN: "in incoming inbound received missed terminating mt mtc",
}
WHOLE = {OUT: "debit dr d db dbit withdrawal o send -", IN: "credit cr c crdt deposit i receive +"}


def way_of(value: str) -> int | None:
    """The way that a cell names: OUT, IN, UNSAID if it is empty, or None if it cannot be told.

    >>> way_of("SMS-Out"), way_of("CR"), way_of("credit card payment")
    (1, -1, None)
    """
    text = value.strip().lower()
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", value)  # CallOut is two words
    words = set(re.findall("[a-z]+", spaced.lower()))
    ways = []
    for way in (OUT, IN):
        has_word = len(words) <= 2 and words & set(WORDS[way].split())
        if has_word or text in WHOLE[way].split():
            ways.append(way)
    if len(ways) == 1:
        return ways[0]
    return UNSAID if text in NO_VALUE else None


def by_column(column: pd.Series, outgoing: Sequence[str], notes: Notes) -> np.ndarray:
    """Each row's way, from a column that names it. If any values are given as `outgoing`, the rest are incoming."""
    codes, values = pd.factorize(cells.trimmed(cells.as_cells(column)))
    listed = ", ".join(map(repr, values[:8]))
    if outgoing:
        named = {value.casefold() for value in outgoing}
        if not named & set(values.str.casefold()):
            raise InputError(f"The column {column.name!r} never says {outgoing[0]!r}. It holds {listed}.")
        ways = [OUT if value.casefold() in named else IN for value in values]
        ways = [way if value else UNSAID for way, value in zip(ways, values, strict=True)]
    else:
        unknown = [value for value in values if way_of(value) is None]
        if unknown:
            raise InputError(
                f"Cannot tell which way {unknown[0]!r} goes, in the column {column.name!r}, which holds {listed}. "
                "Name each value that means outgoing with --outgoing; the rest are then incoming."
            )
        ways = [way_of(value) or UNSAID for value in values]
    row_ways = np.array(ways)[codes]
    _note_ways(row_ways, f"the column {column.name!r}", notes)
    return row_ways


def by_sign(amounts: np.ndarray, name: str, notes: Notes) -> np.ndarray:
    """Each row's way, from the sign of its amount: negative is out."""
    if not (amounts < 0).any():
        raise InputError(
            f"No amount in the column {name!r} is negative, so its sign cannot say which way the money went. "
            "Name the column that does with --direction."
        )
    ways = np.where(amounts < 0, OUT, IN)
    _note_ways(ways, f"the sign of {name!r}, negative being out", notes)
    return ways


def by_debit(is_debit: np.ndarray, has_amount: np.ndarray, name: str, notes: Notes) -> np.ndarray:
    """Each row's way, from which of two columns has its amount."""
    ways = np.where(is_debit, OUT, IN)
    _note_ways(ways[has_amount], f"whether the amount is in the column {name!r}", notes)
    return ways


def _note_ways(ways: np.ndarray, basis: str, notes: Notes) -> None:
    outgoing = (ways == OUT).sum()
    incoming = (ways == IN).sum()
    notes.say(f"Read {plural(outgoing, 'row')} as outgoing and {incoming:,} as incoming, by {basis}.")
