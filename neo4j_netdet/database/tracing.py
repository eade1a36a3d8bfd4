"""Follow money in a database, reading only what it reaches where that can be done."""

import time

import numpy as np

from ..detectors.trace.detector import NO_AMOUNTS, NO_TIMES, Trace
from ..detectors.trace.local import local_trace
from ..detectors.trace.result import TraceResult
from ..model.errors import AmbiguousDateError, InputError, require
from ..model.limits import most_tracks
from ..model.values import as_list
from .connection import Connection
from .read import schema
from .read.scope import Marking, Scope
from .read.selection import Selection
from .read.shapes import Query

HUB_SIZE = 100_000  # tracks


def trace(connection: Connection, scope: Scope, marking: Marking, detector: Trace, local: bool | None) -> TraceResult:
    began = time.perf_counter()
    for shape in [] if isinstance(scope.shapes, Query) else scope.shapes:
        if not shape.weight or shape.share:
            raise InputError(NO_AMOUNTS)
        if not shape.time:
            raise InputError(NO_TIMES)
    selection = Selection(connection, scope, marking)
    cued = any(cue.probability for cue in selection.cues.cues)
    require(cued, "cues", "at least one node, the origin of the money", [cue.node for cue in marking.cues])
    if not selection.reader:
        tracks = selection.read()
        return detector.detect(tracks, selection.cues.within(tracks))
    nodes = selection.reader.nodes
    stops = nodes.require(as_list(detector.stop), "stopping place")
    if scope.stop_label:
        schema.check_label(connection, scope.stop_label)
        stops += nodes.labelled(scope.stop_label)
    result = _locally(selection, detector, np.array(stops, np.int64)) if local is not False and not scope.hops else None
    locally = result is not None
    if result is None:
        tracks = selection.read()
        assert tracks.details is not None
        result = detector.among(
            tracks, selection.cues.within(tracks), np.flatnonzero(tracks.details["node"].isin(stops))
        )
    result.summary |= {"local": locally, "tracks_read": len(result.tracks)}
    result.notes += schema.unindexed(connection, dict(nodes.keys))
    result.timings["read"] = time.perf_counter() - began - result.timings["detect"]
    return result


def _locally(selection: Selection, detector: Trace, stops: np.ndarray) -> TraceResult | None:
    """None if the dates near the cues do not show whether the day or the month comes first."""
    around, most = (
        selection.neighbourhood(),
        min(detector.hub_size or HUB_SIZE, most_tracks(selection.scope.max_tracks) // 2),
    )
    try:
        return local_trace(
            around, detector, selection.reading.clock, stops, lambda nodes: around.tracks_of(nodes) > most
        )
    except AmbiguousDateError:
        return None
