"""Run named jobs unattended, with a log entry for each and no overlap."""

import hashlib
import logging
import time
from collections.abc import Callable
from datetime import UTC, datetime
from threading import Event

import platformdirs
from filelock import FileLock, Timeout

from ..database.client import Database
from ..model.errors import NetdetError
from .changes import changes_in_words
from .config import Config, NamedJob
from .running import Connect, rehearse, run

log = logging.getLogger("neo4j_netdet")


def event(name: str, message: str, level: int = logging.INFO, **fields: object) -> None:
    """Log a sentence for people, with fields for the JSON log."""
    log.log(level, "%s", message, extra={"fields": {"event": name, **fields}})


def in_words(error: BaseException) -> str:
    return str(error) if isinstance(error, NetdetError) else f"Unexpected {type(error).__name__}: {error}"


def lock_for(config: Config, named: NamedJob) -> FileLock:
    """The system drops this lock when its holder dies. Across machines, the writer's own protocol keeps runs apart."""
    folder = platformdirs.user_cache_path("neo4j-netdet", ensure_exists=True)
    identity = f"{config.path and config.path.resolve()}\0{named.name}"
    return FileLock(folder / f"job-{hashlib.sha256(identity.encode()).hexdigest()[:16]}.lock", timeout=0)


def run_named(config: Config, named: NamedJob, connect: Connect) -> int:
    """Run one job and log what happened. Returns an exit status; it never raises."""
    began, name = time.perf_counter(), named.name
    try:
        with lock_for(config, named):
            event("job_started", f"{name}: started.", job=name)
            outcome = run(named.job, connect)
    except Timeout:
        event("job_skipped", f"{name}: skipped, as its last run is still going.", logging.WARNING, job=name)
        return 0
    except Exception as error:
        event("job_failed", f"{name}: failed. {in_words(error)}", logging.ERROR, job=name)
        return getattr(error, "status", 1)
    result, written, changes = outcome.result, outcome.written, outcome.changes
    for note in result.notes:
        event("note", f"{name}: {note}", job=name)
    said = f"{name}: done. {result.headline}." + (
        f" Wrote {written.written:,} nodes as {written.name!r}." if written else ""
    )
    if changes:
        said += f" {changes_in_words(changes)}"
    top = result.leads["id"].iloc[:10].tolist()
    event(
        "job_done",
        said,
        job=name,
        run=written and written.run,
        converged=result.converged,
        group_stands_out=result.summary.get("group_stands_out"),
        leads=top,
        changes=changes,
        seconds=round(time.perf_counter() - began, 3),
    )
    return 0


def run_connected(config: Config, named: NamedJob, db: Database) -> int:
    return run_named(config, named, lambda: db)


def rehearse_named(named: NamedJob, connect: Connect) -> int:
    try:
        plan = rehearse(named.job, connect)
    except NetdetError as error:
        event("job_failed", f"{named.name}: would fail. {in_words(error)}", logging.ERROR, job=named.name)
        return error.status
    event("job_planned", f"{named.name}: {plan} Nothing was written.", job=named.name)
    return 0


def keep_schedule(config: Config, run_one: Callable[[NamedJob], object], stop: Event) -> None:
    """Run each job at its cron times until stopped. A time that passes while the job runs is skipped."""
    jobs = {named.name: named for named in config.jobs if named.schedule}
    due = {name: named.next_run(datetime.now(UTC)) for name, named in jobs.items()}
    for name, when in due.items():
        event("job_scheduled", f"{name}: next run at {when:%Y-%m-%d %H:%M %Z}.", job=name, at=when)
    while due and not stop.wait(0.5):
        name = min(due, key=lambda name: due[name].timestamp())
        if due[name] <= datetime.now(UTC):
            run_one(jobs[name])
            due[name] = jobs[name].next_run(datetime.now(UTC))
