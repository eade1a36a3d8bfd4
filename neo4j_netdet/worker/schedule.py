"""Run the jobs that have a schedule, each at its cron times."""

import logging
import uuid
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from functools import partial

from ..database.client import Database
from ..jobs.config import Config, NamedJob
from ..jobs.unattended import event, run_named
from ..model.errors import LoginError, NetdetError
from .intake import Shift
from .processes.limits import UNLIMITED, Cancellation

TICK_SECONDS = 0.5


def keep_schedule(
    jobs: Sequence[NamedJob],
    start: Callable[[NamedJob], object],
    wait_for_stop: Callable[[float], bool],
    now: Callable[[], datetime] = lambda: datetime.now(UTC),
) -> None:
    """Start each job when it is due, until stopped. A time that passes while the job runs is skipped."""
    scheduled = {named.name: named for named in jobs if named.schedule}
    due = {name: named.next_run(now()) for name, named in scheduled.items()}
    for name, when in due.items():
        event("job_scheduled", f"{name}: next run at {when:%Y-%m-%d %H:%M %Z}.", job=name, at=when)
    while due and not wait_for_stop(TICK_SECONDS):
        name = min(due, key=lambda name: due[name].timestamp())
        if due[name].timestamp() <= now().timestamp():
            start(scheduled[name])
            due[name] = scheduled[name].next_run(now())


def run_scheduled(shift: Shift, named: NamedJob) -> None:
    """Run one job in another process."""
    work = partial(_run_there, shift.projections, named)
    try:
        shift.pool.run(uuid.uuid4().hex, work, UNLIMITED, Cancellation())
    except LoginError:
        raise
    except NetdetError as error:
        event("job_failed", f"{named.name}: failed. {error}", logging.ERROR, job=named.name)


def _run_there(config: Config, named: NamedJob, db: Database) -> int:
    return run_named(config, named, lambda: db)
