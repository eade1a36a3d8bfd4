"""Many cases on a database, by one full read or by local reads. Either way, each gets the leads that it would alone."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace

import pandas as pd

from ..detectors.neighbourhood import Records
from ..detectors.results import Result
from ..detectors.sttp import many
from ..detectors.sttp.detector import Sttp
from ..detectors.sttp.local import local_in_memory
from ..model.cue import Cue
from ..model.errors import require
from ..model.tracks import Tracks
from ..model.values import Key
from .connection import Connection
from .costs import Costs, obstacle_to_local
from .detection import sttp
from .login import Login
from .read.cues import Cues
from .read.scope import Marking, Scope
from .read.selection import Selection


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
        return _from_one_read(selection, _FromMemory(detector, costs, may_be_local), cases, workers, scheduler)
    case = _FromDatabase(scope, marking, detector)
    if not scheduler:
        return many.stack(case.here, connection, cases, workers, None, only_computes=False)
    rule = "made from an address, which workers can use too"
    require(isinstance(connection.login.uri, str), "With a scheduler, the connection", rule, "a Driver")
    return many.stack(case.elsewhere, connection.login_elsewhere(), cases, workers, scheduler)


def _from_one_read(
    selection: Selection, search: "_FromMemory", cases: many.Cases, workers: int | None, scheduler: str | None
) -> pd.DataFrame:
    snapshot = selection.snapshot(sized=search.may_be_local and search.costs.local_pays(search.detector, 1))
    tracks = selection.stamped(snapshot.tracks)
    matched = {name: _matched(selection, tracks, name, cues) for name, cues in cases.items()}
    present = {name: cues for name, (cues, _) in matched.items()}
    if not selection.nodes.extras and len(selection.nodes.keys) == 1:
        tracks = replace(tracks, details=None)  # which only say where to write, and cost each case a millisecond
    if not scheduler:
        tracks.index()
    table = many.stack(search, (tracks, snapshot.stored), present, workers, scheduler)
    for name, (_, notes) in matched.items():
        table.attrs["notes"][name] += [note for note in notes if note not in tracks.notes]
    return table


def _matched(selection: Selection, tracks: Tracks, name: Key, own: Sequence[Cue]) -> tuple[list[Cue], list[str]]:
    """A case's cues that have tracks, with those of every case, and any notes on them.

    The database is asked only about a case that has a cue with no tracks, or one that every case is given.
    """
    with many.blaming(name):
        positions = {tracks.find(cue.node) for cue in own}
        common = [cue for cue in selection.cues.cues if tracks.find(cue.node) is not None]
        if not positions & {None, *(tracks.find(cue.node) for cue in common)}:
            return [*own, *common], []
        marking = selection.cues.marking
        cues = Cues.find(selection.nodes, replace(marking, cues=[*own, *marking.cues]))
        return cues.within(tracks), cues.notes(tracks)


@dataclass(frozen=True)
class _FromMemory:
    """One case's search of a shared read: of its region if alone it would read locally, and else of all the tracks."""

    detector: Sttp
    costs: Costs
    may_be_local: bool

    def __call__(self, read: tuple[Tracks, Records | None], cues: Sequence[Cue]) -> Result:
        tracks, stored = read
        sources = len({tracks.find(cue.node) for cue in cues if cue.probability > 0})
        if self.may_be_local and self.costs.local_pays(self.detector, sources):
            return local_in_memory(tracks, cues, self.detector, stored)
        return self.detector.detect(tracks, cues)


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
