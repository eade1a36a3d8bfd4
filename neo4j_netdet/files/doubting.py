"""Signs in some files that the sums read from them are wrong."""

import shlex

import numpy as np
import pandas as pd

from ..model.notes import plural, share_in_words
from ..model.references import comparable, maybe_alike
from ..model.tracks import Tracks
from .headers import folded
from .layout import Layout, names_of
from .tables import Table


def other_columns(tables: list[Table], layout: Layout) -> pd.DataFrame | None:
    """The first rows of the columns that play no role, indexed by line. None if there are none."""
    unused = {*names_of(layout.keep), *(condition.name for condition in layout.conditions)}
    used = {*layout.columns, *names_of(layout.time)} - unused
    headings: dict[str, str] = {}  # one spelling for each, since files may differ in case
    parts = []
    first_line = 0
    for table in tables:
        sample = table.glance
        if sample is not None:
            rows = table.frame.index[: table.frame.index.searchsorted(sample.index[-1], "right")]
            names = {name: headings.setdefault(folded(name), name) for name in sample if name not in used}
            sample = sample[list(names)].rename(columns=names).reindex(rows)
            parts.append(sample.loc[:, ~sample.columns.duplicated()].set_axis(first_line + np.arange(len(rows))))
        first_line += len(table.frame)
    others = pd.concat(parts) if parts else pd.DataFrame()
    return None if others.empty else others


def doubted(tracks: Tracks, others: pd.DataFrame | None, table_ends: np.ndarray, layout: Layout) -> Tracks:
    """The tracks, with a note for each sign. `table_ends` is the line at which each file stops."""
    doubts = []
    referenced = np.zeros(len(tracks), bool)  # by a column that the run does not use
    if others is not None:
        sample = tracks.sample(others, " ".join(layout.amount_columns), layout.conditions)
        doubts += sample.doubts()
        if sample.whole:
            referenced = sample.referenced
        named = [name for name in others if layout.owner and folded(name) == folded(layout.owner)]
        if named:
            doubts.append(
                f"every row was given to one owner called {layout.owner!r}, but there is a column of that name. "
                f"If it says whose each row is, give --owner-column {shlex.quote(named[0])} in place of --owner."
            )
    if len(table_ends) > 1 and not any("--reference" in doubt for doubt in doubts):
        doubts += _overlaps(tracks, table_ends, referenced)
    return tracks.doubting(doubts)


def _overlaps(tracks: Tracks, table_ends: np.ndarray, referenced: np.ndarray) -> list[str]:
    """A doubt if rows in different files are alike in their ends, time and amount, and no references part them."""
    assert tracks.weight is not None and tracks.line is not None
    suspects = maybe_alike(tracks.rows, np.ascontiguousarray(tracks.time).view(np.uint64))
    suspects = suspects[pd.notna(tracks.time[suspects])]
    rows = tracks.rows.take(suspects)
    assert rows.weight is not None and rows.line is not None
    file = pd.Series(np.searchsorted(table_ends, rows.line, "right"))
    kind = rows.alike(rows.time)
    has_reference = referenced[suspects] if rows.reference is None else comparable(rows.reference).notna().to_numpy()
    again = (file != file.groupby(kind).transform("first")).to_numpy() & np.isin(kind, kind[~has_reference])
    if not again.any():
        return []
    share = share_in_words(rows.weight[again].sum() / tracks.weight.sum())
    if rows.reference is None and not referenced.any():
        remedy = "add --reference with the column that names each transfer"
    else:
        remedy = "export periods that do not, or load them in turn: these rows have no reference to tell copies by"
    return [
        f"{plural(int(again.sum()), 'row')}, with {share} of the money, had the ends, time and amount of a row in "
        f"another file, and both were counted. If the files overlap, {remedy}."
    ]
