"""Rank many cases and store each under its own name, sharing a read where that pays."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from ..cases.verdict import Author
from ..database.connection import Connection
from ..database.read.scope import Marking
from ..database.read.selection import Selection
from ..database.store.cases import read_cases
from ..detectors.sttp.detector import Sttp
from ..detectors.sttp.many import Cases, limited
from ..files.tracks import FileSource
from ..jobs import running
from ..jobs.job import Job
from ..jobs.sharing import SharedReads
from ..model.errors import InputError, LoginError, NetdetError, UnreachableError
from ..model.values import Key
from .case import Case
from .view import CaseView

PLACEHOLDER = "{case}"  # in the name to write under
STOPS_EVERY_CASE = (UnreachableError, LoginError)


def run_names(pattern: str, cases: Cases) -> dict[Key, str]:
    """The name that each case is stored under: its own in the pattern's placeholder, or else after the pattern."""
    if PLACEHOLDER not in pattern:
        pattern += PLACEHOLDER
    return {case: pattern.replace(PLACEHOLDER, str(case)) for case in cases}


def write_cases(
    job: Job, cases: Cases, connect: running.Connect
) -> Iterator[tuple[Key, running.Outcome | NetdetError]]:
    """Run a job from each case's cues, and store it with its verdicts. One case's failure does not stop the rest."""
    assert job.delivery.write and isinstance(job.detector, Sttp)
    names = run_names(job.delivery.write, cases)
    jobs = {
        case: replace(
            job,
            detector=limited(job.detector),
            marking=replace(job.marking, cues=cues),
            delivery=replace(job.delivery, write=names[case], output=None),
        )
        for case, cues in cases.items()
    }
    file_tracks = None
    if isinstance(job.source, FileSource):
        file_tracks = job.source.read()
    else:
        Selection(connect(), job.source, Marking())  # so that a mistake in what they all read is told once
    reads = SharedReads(list(jobs.values()), file_tracks)
    for case, own_job in jobs.items():
        try:
            yield case, running.run(own_job, connect, reads=reads)
        except STOPS_EVERY_CASE:
            raise
        except NetdetError as error:
            yield case, error


def refresh_open_cases(connection: Connection, author: Author) -> Iterator[tuple[str, CaseView | NetdetError]]:
    """Rank every open case again. One that cannot be ranked does not stop the rest."""
    names = dict.fromkeys(stored.name for stored in read_cases(connection) if not stored.history.closing)
    jobs: dict[str, Job] = {}
    for name in names:
        case = Case(connection, name, author)
        try:
            jobs[name] = case.job(case.stored())
        except InputError as error:
            yield name, error
    yield from _refreshed(connection, author, jobs)


def _refreshed(
    connection: Connection, author: Author, jobs: Mapping[str, Job]
) -> Iterator[tuple[str, CaseView | NetdetError]]:
    reads = SharedReads(list(jobs.values()))
    for name in sorted(jobs, key=lambda name: repr(jobs[name].source)):  # those of one source in a row
        try:
            yield name, Case(connection, name, author, reads=reads).refresh()
        except STOPS_EVERY_CASE:
            raise
        except NetdetError as error:
            yield name, error
