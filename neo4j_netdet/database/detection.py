"""Run a detector on a database: by a full read, or by a local one where that applies and pays."""

import time

from ..detectors.results import Detector, Result
from ..detectors.sttp.detector import Sttp
from ..detectors.sttp.local import local_in_memory, local_sttp
from ..detectors.sttp.result import SttpResult
from ..detectors.trace.detector import Trace
from ..model.errors import AmbiguousDateError, InputError
from .connection import Connection
from .costs import Costs, obstacle_to_local
from .read import schema
from .read.scope import Marking, Scope
from .read.selection import Selection, Snapshot
from .tracing import trace


def detect(
    connection: Connection, scope: Scope, marking: Marking, detector: Detector, local: bool | None = None
) -> Result:
    """Read what a detector needs, and run it. `local` matters only to those that can read locally."""
    if isinstance(detector, Sttp):
        return sttp(connection, scope, marking, detector, local)
    if isinstance(detector, Trace):
        return trace(connection, scope, marking, detector, local)
    began = time.perf_counter()
    selection = Selection(connection, scope, marking)
    tracks = selection.read()
    read_seconds = time.perf_counter() - began
    result = detector.detect(tracks, selection.cues.within(tracks) if detector.cued else [])
    result.timings["read"] = read_seconds
    if detector.cued:
        selection.cues.record_on(result)
    return result


def sttp(
    connection: Connection,
    scope: Scope,
    marking: Marking,
    detector: Sttp,
    local: bool | None,
    shared: Snapshot | None = None,
) -> SttpResult:
    """Run STTP on a local read if that is asked for or quicker, and possible; else on a full read.

    See "Local reads" in docs/method.md. With a `shared` read, either is served from that.
    """
    began = time.perf_counter()
    selection = Selection(connection, scope, marking, shared)
    selection.cues.require_some("at least one node known to be in the group (if you know no one, try scan)")
    unindexed = connection.meanwhile(lambda: _index_warnings(selection))
    may_fall_back = False
    if local is None:
        costs = Costs.of(selection)
        local = costs.local_pays(detector, len(selection.cues.sources))
        may_fall_back = not local and costs.local_pays(detector, 1) and not obstacle_to_local(scope, detector)

    obstacle = obstacle_to_local(scope, detector) if local else None
    if local and not obstacle:
        try:
            result = _locally(selection, detector)
        except AmbiguousDateError:
            obstacle = "the dates near the cues do not show whether the day or the month comes first"
        else:
            result.timings["detect"] = time.perf_counter() - began
            selection.cues.record_on(result)
            for warning in unindexed.result():
                result.warn(warning)
            return result

    try:
        tracks = selection.read()
    except InputError:
        if not may_fall_back:
            raise
        return sttp(connection, scope, marking, detector, local=True)  # only the number of cues spoke against it
    read_seconds = time.perf_counter() - began
    result = detector.detect(tracks, selection.cues.within(tracks))
    selection.cues.record_on(result)
    result.summary |= {"local": False, "tracks_read": len(tracks)}
    if obstacle:
        result.notes.append(f"Read in full, not locally: {obstacle}.")
    result.notes += unindexed.result()
    result.timings["read"] = read_seconds
    return result


def _locally(selection: Selection, detector: Sttp) -> SttpResult:
    if selection.shared is None:
        return local_sttp(selection.neighbourhood(), detector)
    tracks = selection.read()
    return local_in_memory(tracks, selection.cues.within(tracks), detector, selection.shared.stored)


def _index_warnings(selection: Selection) -> list[str]:
    """A warning for each key that has no index. The user's own query gets none."""
    if not selection.reader:
        return []
    return schema.unindexed(selection.connection, dict(selection.reader.nodes.keys))
