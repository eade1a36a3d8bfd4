"""The Python face of a database."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import neo4j
import pandas as pd

from ..detectors.cases import as_cases, stack, sttp_many
from ..detectors.settings import Settings, require_count
from ..detectors.sttp import SttpResult, sttp
from ..model.errors import AmbiguousDateError, InputError, nearest, require
from ..model.notes import plural
from ..model.results import Result
from ..model.tracks import Tracks
from . import runs, schema
from .connection import Connection, log
from .loader import LoadSummary, load
from .local import local_sttp
from .marks import Marks
from .names import quote
from .selection import OPTIONS, Selection
from .shapes import Relationships
from .writer import Writer, WriteSummary

LOCAL_PAYS = 1500  # stored tracks for each lead asked for; below that a full read is about as quick, and exact


def connect(
    uri: str | neo4j.Driver | None = None,
    username: str | None = None,
    password: str | None = None,
    database: str | None = None,
    *,
    auth: tuple[str, str] | None = None,
    driver: neo4j.Driver | None = None,
) -> "Database":
    """Connect by these arguments or a Driver, else by the NEO4J_ variables, else to the running sandbox."""
    return Database(Connection(driver or uri, *(auth or (username, password)), database))


class Database:
    """Detectors only read. `write`, `clear` and `load` are the only methods that change anything.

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

    def read(self, source: Any, cues: Any = None, **options: Any) -> Tracks:
        """Read the tracks, to run detectors on them in memory."""
        selection = Selection(self.connection, source, cues, options)
        for name in options:
            raise InputError(f"There is no reading option {name!r}. {nearest(name, OPTIONS, 3)}")
        return selection.read()

    def sttp(self, source: Any, cues: Any = None, *, local: bool | None = None, **options: Any) -> SttpResult:
        """`nd.sttp` on the database.

        With `local`, only the region around the cues is read, and only the cues and the top leads (100 unless
        `top` or `leads` is given) are returned. It is the default on a large graph, if either is given.
        """
        began = time.perf_counter()
        settings = Settings.of({name: value for name, value in options.items() if name not in OPTIONS})
        selection = Selection(self.connection, source, cues, options)
        reader, notes = selection.reader, []
        require(
            any(cue.probability for cue in selection.cues.cues),
            "cues",
            "at least one node known to be in the group",
            cues,
        )
        unindexed = schema.unindexed(self.connection, dict(reader.nodes.keys)) if reader else []
        if local or (local is None and settings.limit and _pays(selection, settings.limit)):
            if not (obstacle := _against_local(selection, settings)):
                assert reader
                try:
                    result = local_sttp(reader, selection, settings)
                except AmbiguousDateError:
                    obstacle = "the dates near the cues do not show whether the day or the month comes first"
                else:
                    result.timings["detect"] = time.perf_counter() - began
                    for warning in unindexed:
                        result.warn(warning)
                    return result
            notes.append(f"Read in full, not locally: {obstacle}.")
        tracks = selection.read()
        read = time.perf_counter() - began
        result = sttp(tracks, selection.cues.within(tracks), **options)
        result.summary |= {"local": False, "tracks_read": len(tracks)}
        result.notes += notes + unindexed
        result.timings["read"] = read
        return result

    def sttp_many(
        self,
        source: Any,
        cases: Any,
        *,
        local: bool | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """`nd.sttp_many` on the database: as local reads side by side if they come to less than one full read."""
        cases, settings = as_cases(cases), {name: value for name, value in options.items() if name not in OPTIONS}
        selection = Selection(self.connection, source, None, dict(options))
        checked = Settings.of(settings)
        pays = _pays(selection, len(cases) * max(checked.limit or 0, 100) // 4) and not _against_local(
            selection, checked
        )
        if not (local or (local is None and pays) or "hops" in selection.options):
            tracks = selection.read()
            common = selection.cues.within(tracks)
            return sttp_many(
                tracks,
                {name: cues + common for name, cues in cases.items()},
                workers=workers,
                scheduler=scheduler,
                **settings,
            )
        if not scheduler:
            return stack(_one_case, (self, source), cases, options, workers, None)
        require(
            self.connection.login,
            "With a scheduler, the connection",
            "made from an address, which workers can use too",
            "a Driver",
        )
        return stack(
            _one_case,
            _Remote(self.connection.login, self.connection.database, source),
            cases,
            options,
            workers,
            scheduler,
        )

    def modularity(self, source: Any, cues: Any = None, **options: Any) -> Result:
        """`nd.modularity` on the database."""
        from ..detectors.modularity import modularity

        return self._detect(modularity, source, cues, options, cued=True)

    def fiedler(self, source: Any, cues: Any = None, **options: Any) -> Result:
        """`nd.fiedler` on the database. Cues serve only to count `hops` from."""
        from ..detectors.fiedler import fiedler

        return self._detect(fiedler, source, cues, options)

    def communities(self, source: Any, cues: Any = None, **options: Any) -> Result:
        """`nd.communities` on the database. Cues serve only to count `hops` from."""
        from ..detectors.communities import communities

        return self._detect(communities, source, cues, options)

    def write(
        self,
        result: Result,
        name: str = "netdet",
        *,
        labels: bool = False,
        label: str | None = None,
        key: str | None = None,
        batch: int | None = None,
    ) -> WriteSummary:
        """Store a result on its nodes, in place of any earlier one of that name.

        `labels` adds tier labels for the Browser's styles. `label` and `key` find the nodes of a result that
        did not come from this database. `batch` is the most nodes to change in one transaction.
        """
        quote(name)
        require_count("batch", batch)
        marks = Marks.of(self.connection, result, name, labels, label, key)
        summary = Writer(self.connection, name, marks, runs.record(result)).write(batch)
        if summary.missing:
            some = ", ".join(map(str, summary.missing[:5]))
            log.warning(
                "%s got no score, being absent, or deleted or changed since the read: %s",
                plural(len(summary.missing), "node"),
                some,
            )
        return summary

    def runs(self) -> pd.DataFrame:
        """The stored runs, newest first."""
        return runs.list_runs(self.connection)

    def clear(self, name: str) -> int:
        """Remove all that was written under a name. Returns how many nodes held it."""
        if name not in set(self.runs()["name"]):
            raise runs.unknown_run(self.connection, name)
        return Writer(self.connection, name).write().replaced

    def load(self, tracks: Tracks, into: Relationships, properties: pd.DataFrame | None = None) -> LoadSummary:
        """Store tracks as relationships, unless they are there already. `properties`, by id, go on the nodes."""
        return load(self.connection, tracks, into, properties)

    def _detect(
        self, detector: Callable[..., Result], source: Any, cues: Any, options: dict[str, Any], cued: bool = False
    ) -> Result:
        began = time.perf_counter()
        selection = Selection(self.connection, source, cues, options)
        tracks = selection.read()
        read = time.perf_counter() - began
        result = detector(tracks, **options, **({"cues": selection.cues.within(tracks)} if cued else {}))
        result.timings["read"] = read
        return result


@dataclass(repr=False)  # Dask logs the arguments of a task that fails, and these hold a password
class _Remote:
    login: Any
    database: str | None
    source: Any


def _one_case(shared: tuple[Database, Any] | _Remote, cues: Any, **options: Any) -> Result:
    if not isinstance(shared, _Remote):
        return shared[0].sttp(shared[1], cues, local=True, **options)
    with Database(Connection(*shared.login, database=shared.database)) as db:  # type: ignore[misc]
        return db.sttp(shared.source, cues, local=True, **options)


def _pays(selection: Selection, leads: int) -> bool:
    stored = selection.reader.carriers if selection.reader else 0
    return stored > LOCAL_PAYS * max(leads, 100)


def _against_local(selection: Selection, settings: Settings) -> str | None:
    """Why a local read cannot give this answer."""
    obstacles = {
        "your own query cannot be narrowed to a region": selection.reader is None,
        "with damping 1, no region bounds the error": (pd.Series(settings.damping) == 1).any(),
        "a false-alarm rate needs every node's score": settings.false_alarm_rate is not None,
        "hops already limits the read": "hops" in selection.options,
        "a prior or a null can lift any node, however far": settings.prior is not None
        or settings.null is not None
        or selection.options.keys() & {"prior_property", "null_property"},
    }
    return next((reason for reason, holds in obstacles.items() if holds), None)
