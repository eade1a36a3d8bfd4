"""Follow money in a database, reading only what it reaches where that can be done."""

import math
import time
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ..detectors.trace.conclusion import hub_note
from ..detectors.trace.detector import NO_AMOUNTS, NO_TIMES, Trace
from ..detectors.trace.local import local_trace
from ..detectors.trace.openings import Opening, as_opening, unknown_ids
from ..detectors.trace.result import TraceResult
from ..model.errors import AmbiguousDateError, InputError, require
from ..model.limits import most_tracks
from ..model.values import as_list
from .connection import Connection
from .read import schema
from .read.scope import Marking, Scope
from .read.selection import Selection
from .read.shapes import Query

HUB_SIZE = 100_000  # by default, a trace in a database stops at a node with more tracks than this
TRACKS_PER_CARRIER = 2  # room to leave, in judging whether a full read would fit
SHORTER_TRACES = ("name more stopping places with stop", "lower hub_size", "raise least")


def trace(connection: Connection, scope: Scope, marking: Marking, detector: Trace, local: bool | None) -> TraceResult:
    """Run a trace: on a local read, unless `local` is False, `hops` is given or the source is the user's query.

    The default hub size is the same however the tracks are read, so that the answer is too.
    """
    if detector.hub_size:
        return _trace(connection, scope, marking, detector, local)
    hub_size = min(HUB_SIZE, max(most_tracks(scope.max_tracks) // 2, 1))
    result = _trace(connection, scope, marking, replace(detector, hub_size=hub_size), local)
    del result.settings["hub_size"]  # a run records what was given
    hubs = result.summary["hubs"]
    if hubs and hub_size < HUB_SIZE:
        remedy = f"raise max_tracks: a node with more than half that many transfers, here {hub_size:,}, counts as a hub"
        result.notes[result.notes.index(hub_note(hubs))] = hub_note(hubs, remedy)
    return result


def _trace(connection: Connection, scope: Scope, marking: Marking, detector: Trace, local: bool | None) -> TraceResult:
    """The trace, once its hub size is settled."""
    began = time.perf_counter()
    selection = Selection(connection, scope, marking)
    _check_transfers(selection.scope)
    selection.cues.require_some("at least one node, the origin of the money")
    if not selection.reader:
        tracks = selection.read()
        return detector.detect(tracks, selection.cues.within(tracks))
    nodes = selection.reader.nodes
    stops = nodes.require(as_list(detector.stop), "stopping place")
    if scope.stop_label:
        schema.check_label(connection, scope.stop_label)
        stops += nodes.labelled(scope.stop_label)
    require(
        not (detector.opening and scope.opening_property),
        "opening_property",
        "left out when opening is given",
        scope.opening_property,
    )
    opening = detector.opening or {}
    handles = dict(zip(opening, nodes.find(list(opening)), strict=True))
    absent = [node for node, handle in handles.items() if handle is None]
    opening_notes = unknown_ids(absent, len(opening), pd.Index([]))
    by_handle: Opening = {handle: opening[node] for node, handle in handles.items() if handle is not None}
    result = None
    if local is not False and not scope.hops:
        result = _locally(selection, detector, np.array(stops, np.int64), by_handle, may_give_up=local is None)
    locally = result is not None
    if result is None:
        tracks = selection.read()
        assert tracks.details is not None
        stop_positions = np.flatnonzero(tracks.details["node"].isin(stops))
        result = detector.among(tracks, selection.cues.within(tracks), stop_positions)
    selection.cues.record_on(result)
    result.summary |= {"local": locally, "tracks_read": len(result.tracks)}
    result.notes += opening_notes + schema.unindexed(connection, dict(nodes.keys))
    result.timings["read"] = time.perf_counter() - began - result.timings["detect"]
    return result


def _check_transfers(scope: Scope) -> None:
    """Refuse a shape whose tracks have no amount, no direction or no time."""
    if isinstance(scope.shapes, Query):
        return
    for shape in scope.shapes:
        if not shape.weight or shape.mutual:
            raise InputError(NO_AMOUNTS)
        if not shape.time:
            raise InputError(NO_TIMES)


def _locally(
    selection: Selection, detector: Trace, stops: np.ndarray, opening: Opening, may_give_up: bool
) -> TraceResult | None:
    """The trace on a local read.

    None if the dates near the cues do not show whether the day or the month is first; or if the trail is so long that a
    full read, which must fit the limits, is quicker.
    """
    assert selection.reader and detector.hub_size
    neighbourhood = selection.neighbourhood()
    neighbourhood.limit = selection.reader.limit.advising(*SHORTER_TRACES)
    neighbourhood.count_listed_times()
    are_hubs = partial(neighbourhood.are_hubs, hub_size=detector.hub_size)

    def opening_of(handles: np.ndarray) -> Opening:
        known = opening
        if selection.scope.opening_property:
            stored = neighbourhood.met.loc[handles].dropna(subset="opening")
            known = dict(zip(stored.index, as_opening(stored.set_index("id")["opening"]).values(), strict=True))
        return (
            {place: known[handle] for place, handle in enumerate(handles.tolist()) if handle in known} if known else {}
        )

    rows = selection.reader.carriers
    fits = rows * TRACKS_PER_CARRIER <= selection.reader.limit.tracks
    full_read_cost = rows if may_give_up and fits else math.inf
    try:
        return local_trace(
            neighbourhood, detector, selection.reading.clock, stops, are_hubs, opening_of, full_read_cost
        )
    except AmbiguousDateError:
        return None
