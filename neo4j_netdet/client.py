"""The Python face of a database."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Self, Unpack

import neo4j
import pandas as pd

from .casework.case import Case
from .casework.judging import local_author
from .casework.overview import closed_groups, list_cases
from .casework.scans import StoredScan
from .casework.writing import write
from .database import detection, linking, many, tracing
from .database.connection import Connection
from .database.login import Auth, Login
from .database.read.scope import Marking, ReadOptions, Scope
from .database.read.selection import Selection, read_with_property
from .database.read.shapes import Relationships, Source, narrowed
from .database.store import runs
from .database.store.loader import LoadSummary, load
from .database.store.reports import report_run
from .database.store.results import Destination, remove
from .database.store.writer import WriteSummary
from .detectors.link.result import LinkResult
from .detectors.link.settings import LinkOptions, LinkSettings
from .detectors.results import Result
from .detectors.scan.detector import Scan, ScanOptions
from .detectors.scan.result import ScanResult
from .detectors.spectral.communities import Communities, CommunitiesOptions
from .detectors.spectral.fiedler import Fiedler, FiedlerOptions
from .detectors.spectral.modularity import Modularity, ModularityOptions
from .detectors.sttp.detector import Sttp
from .detectors.sttp.many import CasesLike, as_cases
from .detectors.sttp.ranking.profile import Profile
from .detectors.sttp.result import SttpResult
from .detectors.sttp.settings import SttpOptions
from .detectors.trace.detector import Trace, TraceOptions
from .detectors.trace.result import TraceResult
from .evaluation.learning import learn
from .model.cue import CuesLike
from .model.errors import require
from .model.options import named_options, pick
from .model.tracks import Tracks
from .model.values import Key, PerNode
from .model.window import TimeOptions


class ReadSttp(ReadOptions, SttpOptions):
    """The keywords of `Database.sttp`."""


class ReadModularity(ReadOptions, ModularityOptions):
    """The keywords of `Database.modularity`."""


class ReadFiedler(ReadOptions, FiedlerOptions):
    """The keywords of `Database.fiedler`."""


class ReadCommunities(ReadOptions, CommunitiesOptions):
    """The keywords of `Database.communities`."""


class ReadScan(ReadOptions, ScanOptions):
    """The keywords of `Database.scan`."""


class ReadTrace(ReadOptions, TraceOptions, total=False):
    """The keywords of `Database.trace`."""

    stop_label: str | None
    opening_property: str | None


class ReadLink(TimeOptions, LinkOptions, total=False):
    """The keywords of `Database.link`."""

    exclude: Key | Iterable[Key] | None
    exclude_label: str | None
    max_tracks: int | None
    show: str | Sequence[str] | None


def connect(
    uri: str | neo4j.Driver | None = None,
    username: str | None = None,
    password: str | None = None,
    database: str | None = None,
    *,
    auth: Auth | None = None,
    driver: neo4j.Driver | None = None,
    retry: float | str | None = None,
    bookmarks: neo4j.Bookmarks | None = None,
) -> "Database":
    """Connect by these arguments or a Driver, else by the NEO4J_ variables, else to the running sandbox.

    `auth` is anything that the driver takes. `retry` is how long to wait for a server that is lost later on: by
    default NETDET_RETRY, else a minute. `bookmarks` are those of your own writes; see `Database.follow`.
    """
    db = Database(Connection(Login.of(driver or uri, username, password, database, auth, retry)))
    if bookmarks is not None:
        db.follow(bookmarks)
    return db


class Database:
    """A Neo4j database, on which to run detectors and store their results.

    Detectors only read. Only `write`, `clear`, `load` and the verdicts of a `case` change anything.

    A `source` is a `Relationships`, an `Events`, a list of those, or a `Query`. Every method that takes one also
    takes the reading options that docs/reference.md lists.
    """

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.driver = connection.driver

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.connection.close()

    @property
    def bookmarks(self) -> neo4j.Bookmarks:
        """Give these to a session of your own, and on a cluster too it sees all that was written here."""
        return neo4j.Bookmarks.from_raw_values(self.connection.bookmarks)

    def follow(self, bookmarks: neo4j.Bookmarks) -> None:
        """See what a session of your own has written, on a cluster too. Give its `last_bookmarks()`."""
        rule = "a neo4j.Bookmarks, as from session.last_bookmarks()"
        require(isinstance(bookmarks, neo4j.Bookmarks), "bookmarks", rule, bookmarks)
        self.connection.follow(bookmarks.raw_values)

    @named_options
    def read(self, source: Source, cues: CuesLike = None, **options: Unpack[ReadOptions]) -> Tracks:
        """Read the tracks, to run detectors on them in memory."""
        return Selection(*self._read_arguments(source, cues, options)).read()

    @named_options
    def sttp(
        self, source: Source, cues: CuesLike = None, *, local: bool | None = None, **options: Unpack[ReadSttp]
    ) -> SttpResult:
        """`nd.sttp` on the database.

        With `local`, only the region around the cues is read, and only the cues and the top leads (100 unless
        `top` or `leads` is given) are returned. It is the default on a large graph, if either is given.
        """
        return detection.sttp(*self._read_arguments(source, cues, options), pick(Sttp, options), local)

    @named_options
    def sttp_many(
        self,
        source: Source,
        cases: CasesLike,
        *,
        local: bool | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        **options: Unpack[ReadSttp],
    ) -> pd.DataFrame:
        """`nd.sttp_many` on the database: from one full read, or from local reads if those come to less."""
        arguments = self._read_arguments(source, None, options)
        return many.sttp_many(*arguments, pick(Sttp, options), as_cases(cases), local, workers, scheduler)

    @named_options
    def modularity(self, source: Source, cues: CuesLike = None, **options: Unpack[ReadModularity]) -> Result:
        """`nd.modularity` on the database."""
        return detection.detect(*self._read_arguments(source, cues, options), pick(Modularity, options))

    @named_options
    def fiedler(self, source: Source, cues: CuesLike = None, **options: Unpack[ReadFiedler]) -> Result:
        """`nd.fiedler` on the database. Cues serve only to count `hops` from."""
        return detection.detect(*self._read_arguments(source, cues, options), pick(Fiedler, options))

    @named_options
    def communities(self, source: Source, cues: CuesLike = None, **options: Unpack[ReadCommunities]) -> Result:
        """`nd.communities` on the database. Cues serve only to count `hops` from."""
        return detection.detect(*self._read_arguments(source, cues, options), pick(Communities, options))

    @named_options
    def scan(self, source: Source, cues: CuesLike = None, **options: Unpack[ReadScan]) -> ScanResult:
        """`nd.scan` on the database. Cues serve only to count `hops` from."""
        result = detection.detect(*self._read_arguments(source, cues, options), pick(Scan, options))
        assert isinstance(result, ScanResult)
        return result

    @named_options
    def trace(
        self, source: Source, cues: CuesLike = None, *, local: bool | None = None, **options: Unpack[ReadTrace]
    ) -> TraceResult:
        """`nd.trace` on the database. Only what the money reaches is read, while that is quicker or `local` is True."""
        return tracing.trace(*self._read_arguments(source, cues, options), pick(Trace, options), local)

    @named_options
    def link(
        self, source: Source, a: Key, b: Key, *, local: bool | None = None, **options: Unpack[ReadLink]
    ) -> LinkResult:
        """`nd.link` on the database. Only the tracks round the two are read, unless `local` is False."""
        scope = Scope.of(source, {**options, "hops": None})  # here it bounds a route, and not the read
        return linking.link(self.connection, scope, a, b, pick(LinkSettings, options), local)

    @named_options
    def learn(
        self,
        source: Source,
        groups: PerNode[Key] | None = None,
        *,
        case_property: str | None = None,
        closed_cases: bool = False,
        **options: Unpack[ReadOptions],
    ) -> Profile:
        """`nd.learn` on the database.

        The cases are `groups`, or the node property that holds each member's case, or the stored cases that are closed.
        """
        ways = [groups is not None, case_property is not None, bool(closed_cases)]
        require(sum(ways) == 1, "One of groups, case_property and closed_cases", "given", f"{sum(ways)} of them")
        if closed_cases:
            tracks = self.read(source, **options)
            return learn(tracks, closed_groups(self.connection, tracks.node_keys))
        if case_property is None:
            return learn(self.read(source, **options), groups)
        return learn(*read_with_property(*self._read_arguments(source, None, options), case_property))

    def write(
        self,
        result: Result,
        name: str = "netdet",
        *,
        labels: bool = False,
        label: str | None = None,
        key: str | None = None,
        batch: int | None = None,
        replaces: str | None = None,
        discard_verdicts: bool = False,
    ) -> WriteSummary:
        """Store a result on its nodes, in place of any earlier one of that name.

        `labels` adds tier labels for the Browser's styles. `label` and `key` find the nodes of a result that
        did not come from this database. `batch` is the most nodes to change in one transaction. With
        `replaces`, a run's id, the write fails unless that run is still the one stored under the name.

        If the name is that of a case with verdicts, what is stored honours them, and a result on other data is
        refused. `discard_verdicts` removes them instead.
        """
        return write(self.connection, result, Destination(name, labels, label, key, batch, replaces, discard_verdicts))

    def case(self, name: str) -> Case:
        """Open a stored `sttp` run, to confirm and clear its leads."""
        case = Case(self.connection, name, local_author(self.connection, "Python"))
        case.stored()  # which raises if there is no such case
        return case

    def stored_scan(self, name: str) -> StoredScan:
        """Open a stored scan, to dismiss its groups or open them as cases."""
        scan = StoredScan(self.connection, name, local_author(self.connection, "Python"))
        scan.stored()  # which raises if there is no such scan
        return scan

    def cases(self) -> pd.DataFrame:
        """The cases, the latest first. `overlaps` maps each other case to the ids that the two share."""
        return list_cases(self.connection)

    def report(self, name: str, path: str | Path, group: int | None = None) -> None:
        """Write the report of a stored run, as it was stored: whatever has happened to the tracks since.

        It is HTML, unless the path ends in .graphml or .xlsx. `group` picks one of a scan's groups.
        """
        report_run(self.connection, name, Path(path), group)

    def runs(self) -> pd.DataFrame:
        """The stored runs, newest first."""
        return runs.list_runs(self.connection)

    def clear(self, name: str, *, discard_verdicts: bool = False) -> int:
        """Remove all that was written under a name. Returns how many nodes held it.

        A case that has verdicts is removed only with `discard_verdicts`.
        """
        return remove(self.connection, name, discard_verdicts)

    def load(self, tracks: Tracks, into: Relationships, properties: pd.DataFrame | None = None) -> LoadSummary:
        """Store tracks as relationships, unless they are there already. `properties`, by id, go on the nodes."""
        return load(self.connection, tracks, into, properties)

    def _read_arguments(
        self, source: Source, cues: CuesLike, options: ReadOptions
    ) -> tuple[Connection, Scope, Marking]:
        """The three values that every read starts from."""
        source = narrowed(source, options.get("where"))
        return self.connection, Scope.of(source, options), Marking.of(cues, options)
