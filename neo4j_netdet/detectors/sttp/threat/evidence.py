"""Where a node's threat came from: over which tracks, from which cues, and by which route.

See "Explanations" in docs/method.md.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ....algebra.routes import strongest_route
from ....model.times import presentable
from ....model.values import Column
from .equation import ThreatField

SHARE_TOLERANCE = 1e-13  # of the solve that gives the cues' shares


class Walk(NamedTuple):
    """The single most probable way from a cue to a node."""

    ends: np.ndarray  # at which it arrives, in order
    probability: float


NO_WALK = Walk(np.empty(0, int), 0.0)


def strongest_walk(field: ThreatField, node: int) -> Walk:
    backwards, probability = strongest_route(field.system, field.theta, int(field.peak[node]))
    return Walk(np.array(backwards[::-1], int), probability)


def track_shares(field: ThreatField, node: int, threat: float) -> pd.DataFrame:
    """Each track's exact share of a node's peak threat: its term in the equation's sum."""
    tracks = field.tracks
    ends = tracks.ends
    at = ends.of_all(np.array([node]))
    track = ends.slot[at] >> 1
    columns = {
        "source": tracks.ids[tracks.source[track]],
        "target": tracks.ids[tracks.target[track]],
        "other": tracks.ids[ends.other[at]],
        "time": presentable(tracks.time[track]),
    }
    if tracks.arrival is not None:
        columns["arrival"] = presentable(tracks.arrival[track])
    if tracks.amounts is not None:
        columns["amount"] = tracks.amounts[track]
    if tracks.reference is not None:
        columns["reference"] = tracks.reference[track]
    return _shares(field.carried(node, ends.time[field.peak[node]]), threat, columns)


def cue_shares(field: ThreatField, node: int, threat: float) -> pd.DataFrame:
    """Each cue's exact share of a node's peak threat. With several cues, that costs one more solve."""
    cues = field.boundary.sources
    parts = np.ones(1) if len(cues) == 1 else _threat_by_cue(field, node)
    return _shares(parts, threat, {"id": field.tracks.ids[cues]})


def _threat_by_cue(field: ThreatField, node: int) -> np.ndarray:
    """The system is symmetric, so one solve from the node gives what every cue sends to it."""
    ends = field.tracks.ends
    cues = field.boundary.sources
    reach = field.reach(node, ends.time[field.peak[node]])
    from_node = field.system.solve(ends.of_all(np.array([node])), reach, tolerance=SHARE_TOLERANCE).theta
    cued_ends = ends.of_all(cues)
    parts = ends.weighted(from_node[ends.mate[cued_ends]] * field.theta[cued_ends], cued_ends)
    return np.bincount(np.searchsorted(cues, ends.node[cued_ends]), parts, len(cues))


def _shares(parts: np.ndarray, threat: float, columns: dict[str, Column]) -> pd.DataFrame:
    """A row for each part that is not 0, the largest first."""
    order = np.argsort(-parts, kind="stable")[: np.count_nonzero(parts)]
    share = parts[order] / parts.sum()
    table = {name: column[order] for name, column in columns.items()}
    return pd.DataFrame(table | {"threat": share * threat, "share": share}, copy=False)
