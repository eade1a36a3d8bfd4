"""Why a node scored: the cues, the tracks and the route behind its threat."""

import numpy as np
import pandas as pd

from ...algebra.routes import strongest_route
from ...model.evidence import Evidence
from ...model.times import presentable
from ...model.values import Column
from .field import Field
from .search import Found

FAINT = 0.01  # threat, as a share of what it would be if time did not matter


def gather(scores: Found, v: int, listed: pd.Series, cue_shares: bool) -> Evidence:
    """The evidence on the node at position `v`, whose row in the result is `listed`."""
    tracks, solved = scores.field.tracks, scores.field
    row = {name: value.item() if isinstance(value, np.generic) else value for name, value in listed.items()}
    evidence = Evidence(row["id"], row["rank"], row["score"], row["threat"], row["peak_time"], row["cue"])
    ends, peak = tracks.ends, int(solved.peak[v])
    carried = solved.carried(v, ends.time[peak])
    if row["cue"]:
        return evidence
    evidence.factors = scores.scores.factors(v)
    if row["threat"] < FAINT * (basis := scores.timeless).threat[v]:
        steps, _ = _route(basis, v)
        evidence.loose_path = [*tracks.ids[ends.node[ends.mate[steps]]].tolist(), row["id"]]
    if not row["threat"] or not carried.any():
        return evidence

    def split(amounts: np.ndarray, **columns: Column) -> pd.DataFrame:
        order = np.argsort(-amounts, kind="stable")[: np.count_nonzero(amounts)]
        share = amounts[order] / amounts.sum()
        table = {name: column[order] for name, column in columns.items()}
        return pd.DataFrame(table | {"threat": share * row["threat"], "share": share}, copy=False)

    at, ids = ends.of_all(np.array([v])), tracks.ids
    track = ends.slot[at] >> 1
    evidence.tracks = split(
        carried,
        source=ids[tracks.source[track]],
        target=ids[tracks.target[track]],
        other=ids[ends.node[ends.mate[at]]],
        time=presentable(tracks.times_at(at)),
    )
    sources = solved.boundary.sources
    if cue_shares or len(sources) == 1:
        amounts = np.ones(1) if len(sources) == 1 else _by_cue(solved, v, at)
        if amounts.any():
            evidence.cues = split(amounts, id=ids[sources])
    steps, probability = _route(solved, v)
    evidence.route = pd.DataFrame(
        {
            "from": ids[ends.node[ends.mate[steps]]],
            "to": ids[ends.node[steps]],
            "time": presentable(tracks.times_at(steps)),
        }
    )
    evidence.route_share = min(probability / row["threat"], 1.0)
    return evidence


def _route(solved: Field, node: int) -> tuple[np.ndarray, float]:
    """The ends at which the strongest route from a cue arrives, in order, and its probability."""
    leaving, probability = strongest_route(solved.system, solved.theta, int(solved.peak[node]))
    return np.array(leaving[::-1], int), probability


def _by_cue(solved: Field, node: int, at: np.ndarray) -> np.ndarray:
    """Each cue's part of a node's peak threat. The system is symmetric, so one solve from the node gives them all."""
    ends, sources = solved.tracks.ends, solved.boundary.sources
    back = solved.system.solve(at, solved.reach(node, ends.time[solved.peak[node]]), tolerance=1e-13).theta
    cued = ends.of_all(sources)
    parts = ends.weighted(back[ends.mate[cued]] * solved.theta[cued], cued)
    return np.bincount(np.searchsorted(sources, ends.node[cued]), parts, len(sources))
