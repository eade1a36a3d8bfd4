"""From rows as they were exported to real transfers, each once."""

import numpy as np
import pandas as pd

from .mirrors import without_mirrors
from .notes import Notes, plural, share_in_words
from .references import without_copies
from .rows import BOTH, SOURCE, TARGET, Reading, Rows

OPPOSITE_SIDE = np.array([0, TARGET, SOURCE, BOTH], np.int8)


def settle(rows: Rows, reading: Reading, notes: Notes) -> Rows:
    """Leave out copies and mirrors, and then deal with negative amounts. The ends must be numbers."""
    if not len(rows.time):
        return rows
    rows = without_copies(rows, notes)
    rows = without_mirrors(rows, reading.mirror_within, notes, reading.shared_references)
    if rows.weight is None or not (rows.weight < 0).any():
        return rows
    if reading.negative == "reverse":
        return _with_reversals_applied(rows, notes)
    sizes = abs(rows.weight)
    negative = rows.weight < 0
    notes.count("negative", negative.sum())
    if reading.negative == "unsaid":
        notes.doubt(
            f"{plural(int(negative.sum()), 'row')} had a negative amount{reading.amounts_in}, with "
            f"{share_in_words(sizes[negative].sum() / sizes.sum())} of the money. "
            "If each undoes a payment, add --negative reverse. "
            "If the sign says nothing, add --negative size. If it says in or out, name the account with --owner."
        )
    return rows._replace(weight=sizes)


def _with_reversals_applied(rows: Rows, notes: Notes) -> Rows:
    """A negative row cancels the latest payment like it. With no such payment, it is one the other way."""
    assert rows.weight is not None
    negative = rows.weight < 0
    rows = rows._replace(weight=abs(rows.weight))
    cancelled = _cancelled(rows, negative)
    turned = negative & ~cancelled
    notes.count("reversed", (negative & cancelled).sum())
    notes.count("turned", turned.sum())
    rows = rows._replace(
        source=np.where(turned, rows.target, rows.source), target=np.where(turned, rows.source, rows.target)
    )
    if rows.recorded_by is not None:
        rows = rows._replace(recorded_by=np.where(turned, OPPOSITE_SIDE[rows.recorded_by], rows.recorded_by))
    return rows.take(~cancelled)


def _cancelled(rows: Rows, negative: np.ndarray) -> np.ndarray:
    """Which rows are a reversal, or the payment that one undoes."""
    assert rows.weight is not None
    candidates = np.flatnonzero(pd.Index(rows.weight).isin(rows.weight[negative]))
    kind = rows.take(candidates).alike()
    has_reversal = np.isin(kind, kind[negative[candidates]])
    candidates = candidates[has_reversal]
    kind = kind[has_reversal]
    order = np.lexsort((negative[candidates], rows.time[candidates]))
    cancelled = np.zeros(len(negative), bool)
    payments: dict[int, list[int]] = {}
    for row, its_kind in zip(candidates[order].tolist(), kind[order].tolist(), strict=True):
        earlier = payments.setdefault(its_kind, [])
        if not negative[row]:
            earlier.append(row)
        elif earlier:
            cancelled[[row, earlier.pop()]] = True
    return cancelled
