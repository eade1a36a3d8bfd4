"""A transfer or a call that is in both parties' own records is one."""

import numpy as np
import pandas as pd

from ..algebra.pairing import pair_up
from .durations import spoken
from .notes import Notes, plural, share_in_words
from .references import comparable
from .rows import BOTH, SOURCE, TARGET, Rows
from .times import elapsed

MONEY_WITHIN = 3 * 86400  # seconds: sent on a Friday, and booked on the Monday
CALLS_WITHIN = 120  # two phones' clocks, and the time for which it rang


def usual_gap(rows: Rows) -> float:
    """How far apart in seconds two records of one track may be, unless the user says."""
    return CALLS_WITHIN if rows.weight is None else MONEY_WITHIN


def without_mirrors(rows: Rows, within: float | None, notes: Notes, shared_references: bool = True) -> Rows:
    """Pair each row of a receiver's records with one of the sender's that is like it, and keep the sender's."""
    side = rows.recorded_by
    if side is None:
        return rows
    within = usual_gap(rows) if within is None else within
    sent, received = mirrored(rows, side == SOURCE, side == TARGET, within, side == BOTH if shared_references else None)
    if len(sent):
        alike = "ends" if rows.weight is None else "ends and amount"
        gap = f"at most {spoken(within)} apart" if within else "at the same time"
        notes.say(
            f"Rows of two parties' own records are one if they are alike in {alike}, and {gap}. "
            "--mirror-within changes that."
        )
        notes.count("mirror", len(sent))
    side = side.copy()
    side[sent] = BOTH
    keep = np.ones(len(side), bool)
    keep[received] = False
    rows = rows._replace(recorded_by=side).take(keep)
    _doubt_strays(rows, within, notes)
    return rows


def mirrored(
    rows: Rows, left: np.ndarray, right: np.ndarray, within: float, same_reference: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """The positions of pairs of a `left` and a `right` row that are alike, and at most `within` seconds apart.

    `same_reference` marks the rows that both parties recorded under one reference. Between parties who do that,
    two references are two transfers. Other parties may each have their own.
    """
    kind = rows.alike()
    seconds = np.nan_to_num(elapsed(rows.time, np.fmin.reduce(rows.time)))
    distinct = np.zeros(len(kind), bool)
    if rows.reference is not None and same_reference is not None:
        sharing = np.union1d(rows.source[same_reference], rows.target[same_reference])
        distinct = np.isin(rows.source, sharing) & np.isin(rows.target, sharing)
        distinct &= comparable(rows.reference).notna().to_numpy()
    lefts, rights = pair_up(kind, seconds, left & ~distinct, right, within)
    if not distinct.any():
        return lefts, rights
    unpaired = right & ~distinct
    unpaired[rights] = False
    more_lefts, more_rights = pair_up(kind, seconds, left & distinct, unpaired, within)
    return np.r_[lefts, more_lefts], np.r_[rights, more_rights]


def _doubt_strays(rows: Rows, within: float, notes: Notes) -> None:
    """Point out two parties who each have rows that the other lacks, although its records cover that time."""
    assert rows.recorded_by is not None
    table = pd.DataFrame({"source": rows.source, "target": rows.target, "time": rows.time, "side": rows.recorded_by})
    table["amount"] = 1.0 if rows.weight is None else abs(rows.weight)
    single = table[table["side"].isin([SOURCE, TARGET])]
    strays = single[single.groupby(["source", "target"])["side"].transform("nunique") == 2]
    if strays.empty:
        return
    own_times = [
        table["time"].set_axis(table[end])[(rows.recorded_by & side) > 0]
        for end, side in (("source", SOURCE), ("target", TARGET))
    ]
    spans = pd.concat(own_times).groupby(level=0).agg(["min", "max"])
    others = spans.loc[np.where(strays["side"] == SOURCE, strays["target"], strays["source"])]
    strays = strays[strays["time"].between(others["min"].to_numpy(), others["max"].to_numpy())]
    if len(strays):
        share = strays["amount"].sum() / table["amount"].sum()
        notes.doubt(
            f"{plural(len(strays), 'row')} between two owners, with {share_in_words(share)} of "
            f"{'the rows' if rows.weight is None else 'the money'}, had no match in the other's records within "
            f"{spoken(within)}. If a fee or a clock keeps two records of one dealing apart, both were counted: "
            "check the amounts, or raise --mirror-within."
        )
