"""Run the jobs that have a schedule, each at its cron times and in a process of its own."""

import math
import uuid
from collections.abc import Callable, Sequence
from contextlib import closing
from datetime import UTC, datetime
from functools import partial
from threading import Thread

from ..jobs.config import Config, NamedJob
from ..jobs.running import Connect
from ..jobs.unattended import event, in_words, log_failed, log_skipped, run_named
from ..model.errors import LoginError, NetdetError
from .processes.limits import Cancellation, Limits, Stopped
from .processes.pool import Pool
from .setbacks import Setback
from .supervisor import Supervisor

TICK_SECONDS = 0.5


def keep_schedule(
    jobs: Sequence[NamedJob],
    start: Callable[[NamedJob], object],
    wait_for_stop: Callable[[float], bool],
    now: Callable[[], datetime] = lambda: datetime.now(UTC),
) -> None:
    """Start each job when it is due, until stopped. `start` must not wait for the job."""
    scheduled = {named.name: named for named in jobs if named.schedule}
    due = {name: named.next_run(now()) for name, named in scheduled.items()}
    for name, when in due.items():
        event("job_scheduled", f"{name}: next run at {when:%Y-%m-%d %H:%M %Z}.", job=name, at=when)
    while due and not wait_for_stop(TICK_SECONDS):
        for name, named in scheduled.items():
            if due[name].timestamp() <= now().timestamp():
                start(named)
                due[name] = named.next_run(now())


class ScheduledJobs:
    """Starts each job that falls due in a thread of its own.

    Jobs run side by side, so that one that is stuck holds up no other. None overlaps itself.
    """

    def __init__(self, supervisor: Supervisor) -> None:
        self.supervisor = supervisor
        self._last_run: dict[str, Thread] = {}

    def start(self, named: NamedJob) -> None:
        supervisor = self.supervisor
        last_run = self._last_run.get(named.name)
        if last_run and last_run.is_alive():
            log_skipped(named.name)
            return
        run = partial(_run_in, supervisor.pool, supervisor.projections, named, Cancellation(supervisor.halt))
        self._last_run[named.name] = supervisor.start(run)


def run_with_time_limit(config: Config, named: NamedJob, connect: Connect) -> int:
    """Like `run_named`, but in a process that can be killed at the job's time limit."""
    try:
        connection = connect() if named.job.needs_database else None
        with closing(Pool(connection)) as pool:
            return _run_in(pool, config.without_login(), named, Cancellation())
    except NetdetError as error:
        log_failed(named.name, in_words(error))
        return error.status


def _run_in(pool: Pool, config: Config, named: NamedJob, cancellation: Cancellation) -> int:
    """Run a job in one of the pool's processes, within its time limit, and return an exit status.

    The other process logs how the job went, unless it is killed.
    """
    task = uuid.uuid4().hex
    limits = Limits(named.time_limit, math.inf, "the job's time_limit")
    try:
        return pool.run(task, partial(run_named, config, named), limits, cancellation)
    except LoginError:
        raise
    except KeyboardInterrupt:
        _log_setback(pool, named, task, Stopped("It was interrupted."))
        raise
    except Exception as error:
        return _log_setback(pool, named, task, error)


def _log_setback(pool: Pool, named: NamedJob, task: str, error: Exception) -> int:
    """Tidy up after a job whose process has ended, and log what became of it. Returns an exit status."""
    if pool.connection and named.job.delivery.write:
        setback = Setback.of_write(error, pool.connection, task)
    else:
        setback = Setback.of_read(error)
    if setback.stored_run:
        event("job_done", f"{named.name}: done. {setback.message}", job=named.name, run=setback.stored_run["id"])
        return 0
    log_failed(named.name, setback.message)
    return 1
