"""Many cases on a database, by one full read or by local reads. Either way, each gets the leads that it would alone."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from ..detectors.neighbourhood import Records
from ..detectors.results import Result
from ..detectors.sttp import many
from ..detectors.sttp.detector import Sttp
from ..detectors.sttp.local import local_in_memory
from ..model.cue import Cue
from ..model.errors import InputError, require
from ..model.tracks import Tracks
from ..model.values import Key
from .connection import Connection
from .costs import Costs, obstacle_to_local
from .detection import sttp
from .login import Login
from .read.cues import Cues
from .read.scope import Marking, Scope
from .read.selection import Selection, Snapshot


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
    """Choose the way to read by its cost, unless `local` says. `marking` applies to every case."""
    detector = many.limited(detector)
    selection = Selection(connection, scope, marking)
    costs = Costs.of(selection)
    may_be_local = local is not False and not obstacle_to_local(scope, detector)
    common = len(selection.cues.sources)
    sharing_pays = local is None and costs.sharing_pays((detector, common + len(cues)) for cues in cases.values())
    if not scope.hops and (sharing_pays or not may_be_local):
        has_regions = may_be_local and costs.local_pays(detector, 1)
        try:
            snapshot = selection.snapshot(sized=has_regions)
        except InputError:
            if not has_regions:  # which may each stay within the limit, or never meet the bad row
                raise
        else:
            search = _FromMemory(detector, costs, may_be_local)
            return _from_one_read(selection, snapshot, search, cases, workers, scheduler)
    case = _FromDatabase(scope, marking, detector)
    if not scheduler:
        return many.stack(case.here, connection, cases, workers, None, only_computes=False)
    rule = "made from an address, which workers can use too"
    require(isinstance(connection.login.uri, str), "With a scheduler, the connection", rule, "a Driver")
    return many.stack(case.elsewhere, connection.login_elsewhere(), cases, workers, scheduler)


def _from_one_read(
    selection: Selection,
    snapshot: Snapshot,
    search: "_FromMemory",
    cases: many.Cases,
    workers: int | None,
    scheduler: str | None,
) -> pd.DataFrame:
    tracks = selection.stamped(snapshot.tracks)
    are_sound = _each_names_one_node(selection, [cue.node for cues in cases.values() for cue in cues])
    matched = {}
    for name, cues in cases.items():
        with many.blaming(name):
            in_tracks = _matched_in_tracks(selection, tracks, cues) if are_sound else None
            matched[name] = in_tracks or _matched_in_database(selection, tracks, cues)
    if not selection.nodes.extras and len(selection.nodes.keys) == 1:
        tracks = replace(tracks, details=None)  # which only say where to write, and cost each case a millisecond
    if not scheduler:
        tracks.index()
    table = many.stack(search, (tracks, snapshot.stored), matched, workers, scheduler)
    for name, case in matched.items():
        table.attrs["notes"][name] += [note for note in case.notes if note not in tracks.notes]
    return table


class _Matched(NamedTuple):
    """A case's cues, with those of every case."""

    cues: list[Cue]  # those that have tracks
    sources: int  # how many nodes are cues and not cleared, with or without tracks
    notes: list[str]


def _each_names_one_node(selection: Selection, keys: list[Key]) -> bool:
    """The tracks cannot tell: a key may also name a node that has none."""
    try:
        return not selection.nodes.keys or None not in selection.nodes.find(keys)
    except InputError:
        return False


def _matched_in_tracks(selection: Selection, tracks: Tracks, own: Sequence[Cue]) -> _Matched | None:
    """None if one of the case's cues has no tracks, or is one that every case is given."""
    positions = {tracks.find(cue.node) for cue in own}
    common = [cue for cue in selection.cues.cues if tracks.find(cue.node) is not None]
    if positions & {None, *(tracks.find(cue.node) for cue in common)}:
        return None
    sources = {tracks.find(cue.node) for cue in own if cue.probability > 0}
    return _Matched([*own, *common], len(sources) + len(selection.cues.sources), [])


def _matched_in_database(selection: Selection, tracks: Tracks, own: Sequence[Cue]) -> _Matched:
    marking = selection.cues.marking
    cues = Cues.find(selection.nodes, replace(marking, cues=[*own, *marking.cues]))
    return _Matched(cues.within(tracks), len(cues.sources), cues.notes(tracks))


@dataclass(frozen=True)
class _FromMemory:
    """One case's search of a shared read: of its region if alone it would read locally, and else of all the tracks."""

    detector: Sttp
    costs: Costs
    may_be_local: bool

    def __call__(self, read: tuple[Tracks, Records | None], case: _Matched) -> Result:
        tracks, stored = read
        if self.may_be_local and self.costs.local_pays(self.detector, case.sources):
            return local_in_memory(tracks, case.cues, self.detector, stored)
        return self.detector.detect(tracks, case.cues)


@dataclass(frozen=True)
class _FromDatabase:
    """One case's own read: on this connection, or in another process."""

    scope: Scope
    marking: Marking
    detector: Sttp

    def here(self, connection: Connection, cues: Sequence[Cue]) -> Result:
        marking = replace(self.marking, cues=[*cues, *self.marking.cues])
        return sttp(connection, self.scope, marking, self.detector, local=True)

    def elsewhere(self, login: Login, cues: Sequence[Cue]) -> Result:
        with closing(Connection(login)) as connection:
            return self.here(connection, cues)
