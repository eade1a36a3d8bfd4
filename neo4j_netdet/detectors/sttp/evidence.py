"""Why a node scored: the cues, the tracks and the route behind its threat."""

import numpy as np
import pandas as pd

from ...algebra.routes import strongest_route
from ...model.evidence import Evidence
from ...model.times import presentable
from ...model.values import Column, Record
from ..facts import Tally, names, steps
from .field import Field
from .search import Found

FAINT = 0.01  # threat, as a share of what it would be if time did not matter


def gather(found: Found, tally: Tally, v: int, row: Record, cue_shares: bool, tables: bool = True) -> Evidence:
    """The evidence on the node at position `v`, whose row is `row`. Without `tables`, just enough for sentences."""
    tracks, solved, ends = found.whole.tracks, found.field, found.whole.tracks.ends
    evidence = Evidence(*(row[name] for name in ("id", "rank", "score", "threat", "peak_time", "cue")))
    evidence.member, evidence.chance = row["member"], row.get("chance")
    evidence.facts = facts = tally.facts(v, partial=not found.whole.extent.read[v])
    if not row["cue"]:
        evidence.factors = found.scores.factors(v)
        evidence.reversed_factors = tuple(
            name for name, power in found.summary.get("exponents", {}).items() if power < 0
        )
        route, probability = _route(solved, v) if row["threat"] else (np.empty(0, int), 0.0)
        if len(route) and tables:
            _split_threat(evidence, solved, v, cue_shares)
            walk = {"from": tracks.ids[ends.other[route]], "to": tracks.ids[ends.node[route]]}
            evidence.route = pd.DataFrame(walk | {"time": presentable(tracks.times_at(route))})
            evidence.route_share = min(probability / row["threat"], 1.0)
        if (basis := found.timeless) is not solved and basis.threat[v]:
            route = _route(basis, v)[0]
            if row["threat"] < FAINT * basis.threat[v]:
                evidence.loose_path = [*tracks.ids[ends.other[route]].tolist(), row["id"]]
        evidence.steps = steps(tracks, ends.slot[route] >> 1)
    mentioned = (
        [dealing.other for dealing in facts.dealings] + facts.shared_with_cues[:9] + facts.shared_with_members[:9]
    )
    evidence.names = names(tracks, [row["id"], *mentioned, *(node for step in evidence.steps for node in step[:2])])
    return evidence


def _split_threat(evidence: Evidence, solved: Field, v: int, cue_shares: bool) -> None:
    """Fill in each track's and each cue's exact share of the node's peak threat."""

    def split(parts: np.ndarray, **columns: Column) -> pd.DataFrame:
        order = np.argsort(-parts, kind="stable")[: np.count_nonzero(parts)]
        share = parts[order] / parts.sum()
        table = {name: column[order] for name, column in columns.items()}
        return pd.DataFrame(table | {"threat": share * evidence.threat, "share": share}, copy=False)

    tracks, ends, ids = solved.tracks, solved.tracks.ends, solved.tracks.ids
    at, sources = ends.of_all(np.array([v])), solved.boundary.sources
    track = ends.slot[at] >> 1
    evidence.tracks = split(
        solved.carried(v, ends.time[solved.peak[v]]),
        source=ids[tracks.source[track]],
        target=ids[tracks.target[track]],
        other=ids[ends.other[at]],
        time=presentable(tracks.times_at(at)),
        **({} if tracks.amounts is None else {"amount": tracks.amounts[track]}),
    )
    if cue_shares or len(sources) == 1:
        evidence.cues = split(np.ones(1) if len(sources) == 1 else _by_cue(solved, v, at), id=ids[sources])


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
