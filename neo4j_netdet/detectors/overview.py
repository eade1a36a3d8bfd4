"""The few nodes that a report shows, and the tracks among them, as plain data."""

import numpy as np
import pandas as pd

from ..model.times import shown
from ..model.tracks import Tracks
from ..model.values import Record

LEADS, CUES = 40, 15


def top_nodes(tracks: Tracks, nodes: pd.DataFrame, leads: pd.DataFrame) -> pd.DataFrame:
    """The cues and the best leads, or the busiest nodes of the largest communities."""
    if "community" in nodes:
        degree = np.bincount(np.r_[tracks.source, tracks.target])
        top = nodes[nodes["community"] < 8].assign(busy=lambda rows: -degree[rows.index])
        return top.sort_values(["community", "busy"]).groupby("community").head(8)
    cues = nodes[nodes["cue"]].iloc[:CUES] if "cue" in nodes else nodes[:0]
    return pd.concat([cues, leads.iloc[:LEADS]]).sort_values("rank")


def places(tracks: Tracks, top: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Each node's row in `top`, or -1; and the tracks among those rows."""
    place = np.full(len(tracks.ids), -1)
    place[top.index] = np.arange(len(top))
    return place, np.flatnonzero((place[tracks.source] >= 0) & (place[tracks.target] >= 0))


def network(tracks: Tracks, top: pd.DataFrame) -> Record:
    place, among = places(tracks, top)
    pairs = np.sort([place[tracks.source[among]], place[tracks.target[among]]], axis=0)
    links = pd.DataFrame(pairs.T).value_counts().reset_index().to_numpy().tolist()
    rows = [
        row | {"id": str(row["id"]), "peak_time": shown(row.get("peak_time")), "tier": _tier(row)}
        for row in top.to_dict("records")
    ]
    return {"nodes": rows, "links": [link for link in links if link[0] != link[1]]}


def _tier(row: Record) -> str:
    if "community" in row:
        return f"c{row['community']}"
    if row.get("cue"):
        return "cue" if row["member"] else "cleared"
    return "member" if row["member"] else "lead"
