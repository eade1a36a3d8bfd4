"""Let jobs that run one after another share a read of the database, where that is quicker than their own reads."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from ..database.connection import Connection
from ..database.costs import Costs, obstacle_to_local
from ..database.footprint import TIERS, run_properties, tier_label
from ..database.read.scope import Marking, Scope
from ..database.read.selection import Selection, Snapshot
from ..database.read.shapes import Query
from ..detectors.sttp.detector import Sttp
from ..files.tracks import FileSource
from ..model.errors import InputError
from ..model.plain import plain
from ..model.tracks import Tracks
from .job import Job


@dataclass
class _Sharers:
    """The searches of one scope."""

    scope: Scope
    jobs: list[Job]
    is_decided: bool = False
    snapshot: Snapshot | None = None


class SharedReads:
    """Made for a list of jobs, and handed to each as it runs. It holds one read at a time.

    A job does not share if it could read what one of them writes.
    """

    def __init__(self, jobs: Sequence[Job] = (), file_tracks: Tracks | None = None) -> None:
        self.file_tracks = file_tracks  # if all the jobs read the same files
        self._groups: list[_Sharers] = []
        written = {name for job in jobs if job.delivery.write for name in _footprint(job.delivery.write)}
        for job in jobs:
            if isinstance(job.source, FileSource) or job.name != "sttp" or job.source.hops:
                continue
            group = self._group_of(job)
            if group:
                group.jobs.append(job)
            elif not _may_read(job.source, written):
                self._groups.append(_Sharers(job.source, [job]))

    def snapshot_for(self, job: Job, connection: Connection) -> Snapshot | None:
        """The read that this job is to use; None if it should make its own."""
        group = self._group_of(job)
        if group is None or len(group.jobs) < 2:
            return None
        if not group.is_decided:
            for other in self._groups:
                other.snapshot = None  # so that memory holds only one
            with suppress(InputError):  # a job's own read may stay within the limit, or never meet the bad row
                group.snapshot = _read_if_it_pays(connection, group)
            group.is_decided = True
        return group.snapshot

    def _group_of(self, job: Job) -> _Sharers | None:
        return next((group for group in self._groups if group.scope == job.source), None)


def _read_if_it_pays(connection: Connection, group: _Sharers) -> Snapshot | None:
    selection = Selection(connection, group.scope, Marking())
    costs = Costs.of(selection)
    searches = [(job.detector, len(job.marking.cues)) for job in group.jobs if isinstance(job.detector, Sttp)]
    must_read_all = any(job.local is False for job in group.jobs)
    must_read_all |= any(obstacle_to_local(group.scope, detector) for detector, _ in searches)
    if not (costs.fits and (must_read_all or costs.sharing_pays(searches))):
        return None
    may_be_local = any(job.local for job in group.jobs) or any(costs.local_pays(search[0], 1) for search in searches)
    snapshot = selection.snapshot(sized=may_be_local)
    snapshot.tracks.index()
    return snapshot


def _footprint(name: str) -> set[str]:
    """The properties and labels that a run can write."""
    return run_properties(name) | {tier_label(name, tier) for tier in TIERS}


def _may_read(scope: Scope, names: set[str]) -> bool:
    """Whether a scope could rest on any of these properties and labels, as the user's own query always could."""
    if isinstance(scope.shapes, Query):
        return True
    options = json.dumps(plain(scope.recipe(scope.times.now())))
    return any(json.dumps(name) in options for name in names)
