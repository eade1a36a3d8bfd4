"""The TOML file: a connection, named projections, and jobs."""

import math
import os
import re
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError

from ..files.decoding import utf8_blocks
from ..files.finding import open_all
from ..model.durations import seconds
from ..model.errors import InputError, nearest, require
from ..model.notes import Notes
from ..model.times import Clock
from ..model.values import Record
from .checking import canonical, checked
from .job import Job
from .options import OPTIONS

VERSION = 1
LOGIN = ("uri", "username", "password", "database", "retry")
JOB_KEYS = ("name", "detector", "projection", "schedule", "schedule_zone", "time_limit")  # beside the options
VARIABLE = re.compile(r"\$\{(\w+)\}")


@dataclass(frozen=True)
class NamedJob:
    """A job in a file, with its cron schedule and the zone of that."""

    name: str
    job: Job
    schedule: str | None = None
    zone: str = "UTC"
    time_limit: float = math.inf  # seconds

    def next_run(self, after: datetime) -> datetime:
        """The first scheduled instant after this one. When clocks go back, a later clock time may be earlier."""
        times = CronSim(self.schedule or "", after.astimezone(ZoneInfo(self.zone)))
        return next(when for when in times if when.timestamp() > after.timestamp())


@dataclass(frozen=True)
class Config:
    """What a job file holds."""

    path: Path | None = None
    connection: dict[str, str] = field(default_factory=dict, repr=False)
    projections: dict[str, Record] = field(default_factory=dict)
    jobs: list[NamedJob] = field(default_factory=list)

    @classmethod
    def read(cls, path: Path) -> "Config":
        """Keys at the top level are the defaults of each [[jobs]] table; with no such table, they are the one job."""
        try:
            top = tomllib.loads(_text(path))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{path} is not valid TOML: {error}. Correct that line.") from None
        with _within(str(path)):
            version = top.pop("version", VERSION)
            require(version == VERSION, "version", f"{VERSION}; a later one needs a newer neo4j-netdet", version)
            login = top.pop("connection", {})
            require(isinstance(login, dict), "connection", "a table, [connection]", type(login).__name__)
            projections = top.pop("projections", {})
            named_tables = isinstance(projections, dict) and _all_tables(projections.values())
            require(named_tables, "Each projection", "a table, [projections.NAME]", projections)
            jobs = top.pop("jobs", [])
            require(isinstance(jobs, list) and _all_tables(jobs), "Each job", "a table, [[jobs]]", jobs)
            _check_keys(top, (*OPTIONS, *JOB_KEYS, "version", "connection", "projections", "jobs"))

            config = cls(path, _login(login))
            for name, table in projections.items():
                with _within(f"projection {name!r}"):
                    config.projections[name] = checked(_located(table, path))
            if top and not jobs:
                jobs = [{}]
            for number, table in enumerate(jobs, 1):
                table = {canonical(name): value for name, value in (*top.items(), *table.items())}
                name = str(table.get("name") or table.get("write") or f"job{number}")
                with _within(f"job {name!r}"):
                    require(name not in [job.name for job in config.jobs], "name", "used once", name)
                    config.jobs.append(config._job(name, _located(table, path)))
        return config

    def without_login(self) -> "Config":
        """What another process needs to run a job or serve a request: the file's path, and its projections."""
        return replace(self, connection={}, jobs=[])

    def projected(self, name: object) -> Record:
        """The options of a projection; none if no name is given."""
        if name is None:
            return {}
        if not isinstance(name, str) or name not in self.projections:
            raise InputError(f"There is no projection {name!r} in the configuration. {nearest(name, self.projections)}")
        return self.projections[name]

    def _job(self, name: str, table: Record) -> NamedJob:
        _check_keys(table, (*OPTIONS, *JOB_KEYS))
        options = {key: value for key, value in table.items() if key == "detector" or key not in JOB_KEYS}
        zone = Clock(zone=str(table.get("schedule_zone", "UTC"))).zone
        schedule = table.get("schedule")
        time_limit = seconds(table.get("time_limit", math.inf), "time_limit")
        named = NamedJob(name, Job.of(self.projected(table.get("projection")) | options), schedule, zone, time_limit)
        if schedule is not None:
            try:
                named.next_run(datetime.now().astimezone())
            except (CronSimError, StopIteration, AttributeError):
                raise InputError(f"schedule must be a cron expression such as '0 5 * * *'; got {schedule!r}.") from None
        return named


def _text(path: Path) -> str:
    require(not path.is_dir(), "The job file", "a file, not a folder", str(path))
    return "".join(
        block.decode()
        for file in open_all([path], Notes())
        for block in utf8_blocks(file.stream, None, file.name, Notes())
    )


def _all_tables(values: Iterable[object]) -> bool:
    return all(isinstance(value, dict) for value in values)


def _check_keys(table: Record, names: tuple[str, ...]) -> None:
    for key in table:
        if canonical(key) not in names:
            raise InputError(f"There is no key {key!r}. {nearest(key, names, 3)}")


def _login(table: Record) -> dict[str, str]:
    """The [connection] table, with each ${VARIABLE} filled in."""
    _check_keys(table, LOGIN)
    if "password" in table and not VARIABLE.fullmatch(str(table["password"])):
        raise InputError(
            'Keep the password out of the file: write password = "${SOME_VARIABLE}", or set NEO4J_PASSWORD.'
        )
    try:
        return {
            canonical(key): VARIABLE.sub(lambda match: os.environ[match[1]], str(value)) for key, value in table.items()
        }
    except KeyError as error:
        raise InputError(
            f"The environment variable {error.args[0]} is not set. Set it, or change [connection]."
        ) from None


def _located(table: Record, path: Path) -> Record:
    """File names count from the job file's folder, since a scheduler's working folder is anyone's guess."""

    def located(name: object) -> object:
        if isinstance(name, list):
            return list(map(located, name))
        return str(path.resolve().parent / Path(name).expanduser()) if isinstance(name, str) else name

    return table | {
        key: located(table[key]) for key in ("file", "output", "report", "ledger", "profile", "opening") if key in table
    }


@contextmanager
def _within(place: str) -> Iterator[None]:
    """Say in which part of the file an error lies."""
    try:
        yield
    except InputError as error:
        raise InputError(f"In {place}: {error}") from None
