"""Why a node scored: the facts, the factors and the threat of a search, gathered for one node."""

import pandas as pd

from ...model.evidence import Evidence
from ...model.times import presentable
from ...model.values import Key, Record
from ..facts import Tally, names, steps
from .search import Search
from .threat import evidence as sources

FAINT = 0.01  # threat, as a share of what it would be if time did not matter
SHARED_NAMED = 9  # of the contacts that it shares, how many get their names


def gather(search: Search, tally: Tally, node: int, row: Record, cue_shares: bool, tables: bool = True) -> Evidence:
    """The evidence on the node at position `node`, whose row is `row`. Without `tables`, just enough for sentences."""
    evidence = Evidence(
        node=row["id"],
        rank=row["rank"],
        score=row["score"],
        threat=row["threat"],
        peak_time=row["peak_time"],
        cue=row["cue"],
        member=row["member"],
        chance=row.get("chance"),
        facts=tally.facts(node, partial=not search.graph.adjacency.is_read[node]),
    )
    if not evidence.cue:
        exponents = search.summary.get("exponents", {})
        evidence.factors = search.scores.factors(node)
        evidence.reversed_factors = tuple(name for name, exponent in exponents.items() if exponent < 0)
        walk = sources.strongest_walk(search.threat, node) if evidence.threat else sources.NO_WALK
        if tables and len(walk.ends):
            _add_tables(evidence, search, node, walk, cue_shares)
        _add_steps(evidence, search, node, walk)
    evidence.names = names(search.graph.tracks, _mentioned(evidence))
    return evidence


def _add_tables(evidence: Evidence, search: Search, node: int, walk: sources.Walk, cue_shares: bool) -> None:
    """Each track's and each cue's share of the node's threat, and the strongest route."""
    tracks = search.graph.tracks
    evidence.tracks = sources.track_shares(search.threat, node, evidence.threat)
    if cue_shares or len(search.threat.boundary.sources) == 1:
        evidence.cues = sources.cue_shares(search.threat, node, evidence.threat)
    evidence.route = pd.DataFrame(
        {
            "from": tracks.ids[tracks.ends.other[walk.ends]],
            "to": tracks.ids[tracks.ends.node[walk.ends]],
            "time": presentable(tracks.time[tracks.ends.slot[walk.ends] >> 1]),
        }
    )
    evidence.route_share = min(walk.probability / evidence.threat, 1.0)


def _add_steps(evidence: Evidence, search: Search, node: int, walk: sources.Walk) -> None:
    """The route behind the score. A self-tuned score ignores gaps in time, so its route does too."""
    tracks = search.graph.tracks
    timeless = search.timeless_threat
    if timeless is not search.threat and timeless.threat[node]:
        walk = sources.strongest_walk(timeless, node)
        if evidence.threat < FAINT * timeless.threat[node]:
            evidence.loose_path = [*tracks.ids[tracks.ends.other[walk.ends]].tolist(), evidence.node]
    evidence.steps = steps(tracks, tracks.ends.slot[walk.ends] >> 1)


def _mentioned(evidence: Evidence) -> list[Key]:
    """The nodes that the sentences may name."""
    facts = evidence.facts
    return [
        evidence.node,
        *(dealing.other for dealing in facts.dealings),
        *facts.shared_with_cues[:SHARED_NAMED],
        *facts.shared_with_members[:SHARED_NAMED],
        *(end for step in evidence.steps for end in (step.source, step.target)),
    ]
