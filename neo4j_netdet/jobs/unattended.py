"""Run named jobs unattended, with a log entry for each and no overlap."""

import hashlib
import logging
import time

import platformdirs
from filelock import FileLock, Timeout

from ..detectors.scan.result import ScanResult
from ..model.errors import NetdetError
from ..model.plain import records
from .changes import changes_in_words
from .config import Config, NamedJob
from .running import Connect, Outcome, rehearse, run
from .sharing import SharedReads

LOGGED_LEADS = 10
log = logging.getLogger("neo4j_netdet")


def event(name: str, message: str, level: int = logging.INFO, **fields: object) -> None:
    """Log a sentence for people, with fields for the JSON log."""
    log.log(level, "%s", message, extra={"fields": {"event": name, **fields}})


def in_words(error: BaseException) -> str:
    """One of our errors as it is, and any other as unexpected."""
    return str(error) if isinstance(error, NetdetError) else f"Unexpected {type(error).__name__}: {error}"


def lock_for(config: Config, named: NamedJob) -> FileLock:
    """The lock that keeps a job from overlapping itself on this machine. The system drops it if its holder dies."""
    folder = platformdirs.user_cache_path("neo4j-netdet", ensure_exists=True)
    identity = f"{config.path and config.path.resolve()}\0{named.name}"
    return FileLock(folder / f"job-{hashlib.sha256(identity.encode()).hexdigest()[:16]}.lock", timeout=0)


def run_named(config: Config, named: NamedJob, connect: Connect, reads: SharedReads | None = None) -> int:
    """Run one job and log what happened. Returns an exit status; it never raises."""
    began = time.perf_counter()
    name = named.name
    try:
        with lock_for(config, named):
            event("job_started", f"{name}: started.", job=name)
            outcome = run(named.job, connect, reads=reads)
    except Timeout:
        log_skipped(name)
        return 0
    except Exception as error:
        log_failed(name, in_words(error))
        return getattr(error, "status", 1)
    _log_done(name, outcome, time.perf_counter() - began)
    return 0


def log_skipped(name: str) -> None:
    event("job_skipped", f"{name}: skipped, as its last run is still going.", logging.WARNING, job=name)


def log_failed(name: str, reason: str) -> None:
    event("job_failed", f"{name}: failed. {reason}", logging.ERROR, job=name)


def _log_done(name: str, outcome: Outcome, seconds: float) -> None:
    result = outcome.result
    written = outcome.written
    for note in result.notes:
        event("note", f"{name}: {note}", job=name)
    sentences = [f"{name}: done. {result.headline}."]
    if written:
        sentences.append(f"Wrote {written.written:,} nodes as {written.name!r}.")
    if outcome.changes:
        sentences.append(changes_in_words(outcome.changes))
    if outcome.news is not None:
        sentences += outcome.news.sentences(outcome.news_since)
    new_groups = None
    if written and isinstance(result, ScanResult):
        sentences += result.news
        new_groups = records(result.groups[result.groups["new"]])
    event(
        "job_done",
        " ".join(sentences),
        job=name,
        run=written and written.run,
        converged=result.converged,
        group_stands_out=result.summary.get("group_stands_out"),
        leads=result.leads["id"].iloc[:LOGGED_LEADS].tolist(),
        changes=outcome.changes,
        news=None if outcome.news is None else outcome.news.to_dict(),
        new_groups=new_groups,
        seconds=round(seconds, 3),
    )


def rehearse_named(named: NamedJob, connect: Connect) -> int:
    """Log what a job would do. Returns an exit status."""
    try:
        plan = rehearse(named.job, connect)
    except NetdetError as error:
        event("job_failed", f"{named.name}: would fail. {in_words(error)}", logging.ERROR, job=named.name)
        return error.status
    event("job_planned", f"{named.name}: {plan} Nothing was written.", job=named.name)
    return 0
