"""One node's own dealings: with whom, and one by one."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..model.tracks import Tracks
from ..model.values import Key
from .facts import shown_values


@dataclass(frozen=True)
class OwnDealings:
    """`rows` has each of a node's dealings, the latest first: time, way, other, name, amount, and any asset."""

    node: Key
    rows: pd.DataFrame
    notes: list[str]  # what the reader assumed and left out

    @classmethod
    def of(cls, tracks: Tracks, node: Key) -> "OwnDealings":
        """Pick them out of any tracks. A dealing of the node with itself is given once, as outgoing."""
        position = tracks.find(node)
        own = np.flatnonzero((tracks.source == position) | (tracks.target == position))
        is_sent = tracks.source[own] == position
        others = np.where(is_sent, tracks.target[own], tracks.source[own])
        frame = tracks.to_frame().iloc[own]
        distinct, which = np.unique(others, return_inverse=True)
        names = np.array([", ".join(filter(None, values)) for values in shown_values(tracks, distinct)], object)
        amounts = tracks.amounts if tracks.asset is None else tracks.weight  # each asset is summed apart
        columns = {
            "time": frame["time"].array,
            "way": np.where(is_sent, "out", "in") if tracks.directed else np.full(len(own), "with"),
            "other": tracks.ids[others].astype(str),
            "name": names[which],
            "amount": np.full(len(own), np.nan) if amounts is None else amounts[own],
            "asset": frame["asset"].array if "asset" in frame else np.full(len(own), ""),
        }
        rows = pd.DataFrame(columns).sort_values(["time", "other", "amount"], ascending=[False, True, False])
        return cls(node, rows.reset_index(drop=True), list(tracks.notes))

    @property
    def totals(self) -> pd.DataFrame:
        """A row for each way and asset: how many dealings, with how many others, and their sum."""
        by_way = self.rows.groupby(["way", "asset"], dropna=False)
        return by_way.agg(
            dealings=("other", "size"), others=("other", "nunique"), amount=("amount", _sum)
        ).reset_index()

    @property
    def contacts(self) -> pd.DataFrame:
        """A row for each other node, way and asset, the largest first."""
        by_other = self.rows.groupby(["other", "name", "way", "asset"], dropna=False)
        table = by_other.agg(
            dealings=("other", "size"), amount=("amount", _sum), first=("time", "min"), last=("time", "max")
        )
        return table.sort_values(["amount", "dealings"], ascending=False, kind="stable").reset_index()


def _sum(amounts: pd.Series) -> float:
    """The sum of the amounts that are known; NaN if none is."""
    known = amounts.dropna()
    return math.fsum(known) if len(known) else math.nan
