"""Rows that are alike in reference, ends and amount are one transfer."""

import numpy as np
import pandas as pd
import pyarrow as pa

from ..algebra import strings
from .durations import spoken
from .notes import Notes, plural
from .rows import Rows
from .times import NO_VALUE, elapsed
from .values import Column

# What banks write where a transfer has no reference.
NO_REFERENCE = (*NO_VALUE, "0", "notprovided", "not provided", "nonref", "noref", "unknown", "pending")
ROUNDED = r"\d(?:[.,]\d+)?[Ee]\+\d\d"  # a long number, as a spreadsheet shortens it: 4.42071E+11
FAR_APART = 6 * 86400  # seconds. Copies of one transfer are seldom so far apart, and a weekly order is
MIXER = np.uint64(0x9E3779B97F4A7C15)


def comparable(references: Column) -> pd.Series:
    """References without case or outer spaces. Those that name no transfer, or that many may share, are missing."""
    text = pd.Series(references).str.strip().str.lower()
    return text.mask(text.isin(NO_REFERENCE) | text.str.fullmatch(ROUNDED, na=False))


def without_copies(rows: Rows, notes: Notes) -> Rows:
    """Keep the earliest line of each transfer. Tracks from one line, such as two legs of an event, are no copies."""
    if rows.reference is None:
        return rows
    suspects = maybe_alike(rows, strings.loose_hashes(pa.chunked_array(pa.array(rows.reference))))
    if not len(suspects):
        return rows
    table = _table(rows, suspects, notes)
    transfers = table.groupby("transfer", sort=False)
    is_copy = (table["line"] != transfers["line"].transform("first")).to_numpy()
    notes.count("copy", is_copy.sum())
    far = is_copy & (table["time"] - transfers["time"].transform("first") > FAR_APART).to_numpy()
    if far.any():
        notes.doubt(
            f"{plural(int(far.sum()), 'row')} had the reference, ends and amount of one over {spoken(FAR_APART)} "
            f"before, such as {table['reference'][far].iloc[0]!r}, and counted as that one. If they are standing "
            "orders, give --reference a column that is new for each transfer, or leave it out."
        )
    if rows.recorded_by is not None:
        sides = np.zeros(table["transfer"].max() + 1 if len(table) else 0, np.int8)
        np.bitwise_or.at(sides, table["transfer"], rows.recorded_by[table.index])
        recorded_by = rows.recorded_by.copy()
        recorded_by[table.index] = sides[table["transfer"]]
        rows = rows._replace(recorded_by=recorded_by)
    keep = np.ones(len(rows.time), bool)
    keep[table.index[is_copy]] = False
    return rows.take(keep)


def maybe_alike(rows: Rows, hashes: np.ndarray) -> np.ndarray:
    """The rows that share their hash, ends and amount with another; and by chance a very few more."""
    mixed = hashes.copy()
    for column in (rows.source, rows.target, *([] if rows.weight is None else [rows.weight.view(np.int64)])):
        mixed *= MIXER
        mixed ^= mixed >> np.uint64(32)
        np.add(mixed, column, out=mixed, dtype=np.uint64, casting="unsafe")
    in_order = np.sort(mixed)
    repeated = in_order[1:][in_order[1:] == in_order[:-1]]
    if not len(repeated):
        return np.empty(0, np.int64)
    return np.flatnonzero(pd.Index(mixed.view(np.int64), copy=False).isin(repeated.view(np.int64)))


def _table(rows: Rows, suspects: np.ndarray, notes: Notes) -> pd.DataFrame:
    """Those of the suspects that have a reference, in order of time, with a number for each transfer."""
    some = rows.take(suspects)
    assert some.reference is not None
    references = comparable(some.reference)
    if references.isna().any() and pd.Series(some.reference).str.fullmatch(ROUNDED, case=False, na=False).any():
        notes.doubt("a spreadsheet has rounded some references, so copies cannot be told. Export the column as text.")
    zero = np.fmin.reduce(some.time)
    columns = {
        "reference": references.array,
        "time": elapsed(some.time, zero),
        "arrival": 0 if some.arrival is None else elapsed(some.arrival, zero),
        "line": suspects if some.line is None else some.line,
        "transfer": some.alike(references.fillna("").array),
    }
    table = pd.DataFrame(columns, suspects).dropna(subset="reference")
    return table.iloc[np.lexsort((table["arrival"], table["time"]))]
