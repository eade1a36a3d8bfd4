"""Run a detector on a database: by a full read, or by a local one where that applies and pays."""

import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace

import pandas as pd

from ..detectors.results import Detector, Result
from ..detectors.sttp import many
from ..detectors.sttp.detector import Sttp
from ..detectors.sttp.local import local_sttp
from ..detectors.sttp.result import SttpResult
from ..detectors.trace.detector import Trace
from ..model.cue import Cue
from ..model.errors import AmbiguousDateError, require
from .connection import Connection
from .login import Login
from .read import schema
from .read.scope import Marking, Scope
from .read.selection import Selection
from .read.shapes import Query
from .tracing import trace

LOCAL_PAYS = 1500  # stored tracks for each lead asked for; below that a full read is about as quick, and exact
LEAST_LEADS = 100  # a local read for fewer leads costs as much as for this many
CASES_DISCOUNT = 4  # with many cases, a lead is counted as this many times cheaper than in a run of its own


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


def sttp(connection: Connection, scope: Scope, marking: Marking, detector: Sttp, local: bool | None) -> SttpResult:
    """Run STTP on a local read if that is asked for or quicker, and possible; else on a full read.

    See "Local reads" in docs/method.md.
    """
    began = time.perf_counter()
    selection = Selection(connection, scope, marking)
    selection.cues.require_some("at least one node known to be in the group (if you know no one, try scan)")
    unindexed = connection.meanwhile(lambda: _index_warnings(selection))
    if local is None and detector.limit:
        local = _local_is_quicker(selection, detector.limit)

    obstacle = _obstacle_to_local(scope, detector) if local else None
    if local and not obstacle:
        try:
            result = local_sttp(selection.neighbourhood(), detector)
        except AmbiguousDateError:
            obstacle = "the dates near the cues do not show whether the day or the month comes first"
        else:
            result.timings["detect"] = time.perf_counter() - began
            selection.cues.record_on(result)
            for warning in unindexed.result():
                result.warn(warning)
            return result

    tracks = selection.read()
    read_seconds = time.perf_counter() - began
    result = detector.detect(tracks, selection.cues.within(tracks))
    selection.cues.record_on(result)
    result.summary |= {"local": False, "tracks_read": len(tracks)}
    if obstacle:
        result.notes.append(f"Read in full, not locally: {obstacle}.")
    result.notes += unindexed.result()
    result.timings["read"] = read_seconds
    return result


def _index_warnings(selection: Selection) -> list[str]:
    """A warning for each key that has no index. The user's own query gets none."""
    if not selection.reader:
        return []
    return schema.unindexed(selection.connection, dict(selection.reader.nodes.keys))


def sttp_many(
    connection: Connection,
    scope: Scope,
    marking: Marking,
    detector: Sttp,
    cases: many.Cases,
    local: bool | None,
    workers: int | None,
    scheduler: str | None,
) -> pd.DataFrame:
    """Local reads side by side, if they come to less than one full read. `marking` applies to every case."""
    selection = Selection(connection, scope, marking)
    if local is None:
        leads = len(cases) * max(detector.limit or 0, LEAST_LEADS) // CASES_DISCOUNT
        local = _local_is_quicker(selection, leads) and not _obstacle_to_local(scope, detector)
    if not (local or scope.hops):
        tracks = selection.read()
        common = selection.cues.within(tracks)
        cases = {name: [*cues, *common] for name, cues in cases.items()}
        return many.in_memory(tracks, cases, detector, workers, scheduler)
    case = _Case(scope, marking, many.limited(detector))
    if not scheduler:
        return many.stack(case.here, connection, cases, workers, None)
    rule = "made from an address, which workers can use too"
    require(isinstance(connection.login.uri, str), "With a scheduler, the connection", rule, "a Driver")
    return many.stack(case.elsewhere, connection.login_elsewhere(), cases, workers, scheduler)


@dataclass(frozen=True)
class _Case:
    """What many cases share, and the local run of one: on this connection, or in another process."""

    scope: Scope
    marking: Marking
    detector: Sttp

    def here(self, connection: Connection, cues: Sequence[Cue]) -> Result:
        marking = replace(self.marking, cues=[*cues, *self.marking.cues])
        return sttp(connection, self.scope, marking, self.detector, local=True)

    def elsewhere(self, login: Login, cues: Sequence[Cue]) -> Result:
        with closing(Connection(login)) as connection:
            return self.here(connection, cues)


def _local_is_quicker(selection: Selection, leads: int) -> bool:
    """Whether the graph is large enough for a local read of so many leads to beat a full one."""
    stored = selection.reader.carriers if selection.reader else 0
    return stored > LOCAL_PAYS * max(leads, LEAST_LEADS)


def _obstacle_to_local(scope: Scope, detector: Sttp) -> str | None:
    """Why a local read cannot give this answer."""
    priors = (detector.prior, detector.null, scope.prior_property, scope.null_property)
    obstacles = {
        "your own query cannot be narrowed to a region": isinstance(scope.shapes, Query),
        "with damping 1, no region bounds the error": (pd.Series(detector.damping) == 1).any(),
        "a false-alarm rate needs every node's score": detector.false_alarm_rate is not None,
        "hops already limits the read": scope.hops is not None,
        "a prior or a null can lift any node, however far": any(prior is not None for prior in priors),
    }
    return next((reason for reason, holds in obstacles.items() if holds), None)
