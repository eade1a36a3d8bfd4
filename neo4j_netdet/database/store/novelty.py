"""Which of some tracks are not in the database yet."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...model.mirrors import mirrored
from ...model.notes import Notes
from ...model.references import FAR_APART, comparable
from ...model.rows import BOTH, SOURCE, TARGET, Reading, Rows
from ...model.times import elapsed, like
from ..read import schema
from ..read.links import Links
from ..read.nodes import Nodes
from ..read.shapes import Relationships

COMPARED_NODES = 2000  # whose stored relationships are read at a time
RECORDED_BY = "recordedBy"  # the property that says in whose own records a relationship stood
SIDES = {SOURCE: "source", TARGET: "target", BOTH: "both"}


class Novelty(NamedTuple):
    """How some new rows compare with the stored ones."""

    is_novel: np.ndarray  # for each new row, whether it matches no stored one
    mirrored: int = 0  # how many matched only as the other party's record of one
    far_apart: int = 0  # how many matched by reference although their times are far apart


def stored_rows(nodes: Nodes, shape: Relationships, new: Rows, known: pd.Series) -> Rows:
    """The relationships from the `known` nodes, which are indexed by position, between those positions."""
    kind = "ZONED DATETIME" if new.time.dtype.kind == "M" else None
    kinds: dict[str, str | None] = {"time": kind, "arrival": kind}
    statistics = schema.ShapeStatistics(0, (0, 0), {}, None)
    links = Links(nodes.connection, shape, Reading(untimed="keep", negative="size"), statistics, kinds, "true", {})
    if new.recorded_by is not None:
        sides = " ".join(f"WHEN '{name}' THEN {side}" for side, name in SIDES.items())
        links = links.with_columns({"recorded_by": f"CASE x.{RECORDED_BY} {sides} ELSE 0 END"})
    batches = np.array_split(known.to_numpy(), len(known) // COMPARED_NODES + 1)
    chunks = nodes.connection.each(lambda ids: links.fetch("a", ids), batches)
    there = links.checked([chunk for part in chunks for chunk in part], Notes(), nodes.name)
    position = pd.Series(known.index, known.to_numpy())
    position = position[~position.index.duplicated()]
    return there._replace(
        source=position.reindex(there.source, fill_value=-1).to_numpy(),
        target=position.reindex(there.target, fill_value=-1).to_numpy(),
        time=like(there.time, new.time),
        arrival=None if there.arrival is None else like(there.arrival, new.time),
    )


def novel(new: Rows, stored: Rows, mirror_within: float) -> Novelty:
    """Which new rows match no stored one.

    Each stored row answers for one new row. Rows are matched by reference; then, if either has none, by time.
    """
    rows = Rows.join([new, stored])
    is_new = np.arange(len(rows.time)) < len(new.time)
    unmatched = np.ones(len(is_new), bool)
    referenced = np.zeros(len(is_new), bool)
    shares_reference = np.zeros(len(is_new), bool)
    far_apart = 0
    if rows.reference is not None:
        references = comparable(rows.reference)
        referenced = references.notna().to_numpy()
        mine, theirs = _equal(rows.alike(references.fillna("").array), is_new & referenced, ~is_new & referenced)
        unmatched[np.r_[mine, theirs]] = False
        seconds = elapsed(rows.time, np.fmin.reduce(rows.time))
        far_apart = int((abs(seconds[mine] - seconds[theirs]) > FAR_APART).sum())
        if rows.recorded_by is not None:
            shares_reference[mine] = (rows.recorded_by[mine] | rows.recorded_by[theirs]) == BOTH

    same_time = rows.alike(rows.time) if rows.arrival is None else rows.alike(rows.time, rows.arrival)
    for new_ones, stored_ones in ((~referenced, ~referenced), (referenced, ~referenced), (~referenced, referenced)):
        mine, theirs = _equal(same_time, is_new & unmatched & new_ones, ~is_new & unmatched & stored_ones)
        unmatched[np.r_[mine, theirs]] = False

    mirrors = 0
    if rows.recorded_by is not None:
        for side in SIDES:
            other_side = ~is_new & ~np.isin(rows.recorded_by, [0, side])
            own_side = is_new & (rows.recorded_by == side)
            mine, theirs = mirrored(rows, own_side & unmatched, other_side & unmatched, mirror_within, shares_reference)
            unmatched[np.r_[mine, theirs]] = False
            mirrors += len(mine)
    return Novelty(unmatched[is_new], mirrors, far_apart)


def _equal(kind: np.ndarray, left: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Positions of pairs of a `left` and a `right` row of one kind. Identical rows are counted, not merged."""
    if not (left.any() and right.any()):
        return np.empty(0, int), np.empty(0, int)
    sides = [pd.DataFrame({"row": np.flatnonzero(side), "kind": kind[side]}) for side in (left, right)]
    lefts, rights = (side.assign(copy=side.groupby("kind").cumcount()) for side in sides)
    pairs = lefts.merge(rights, on=["kind", "copy"])
    return pairs["row_x"].to_numpy(), pairs["row_y"].to_numpy()
