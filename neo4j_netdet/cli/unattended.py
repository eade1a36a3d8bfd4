"""netdet run | worker."""

import logging
import signal
from argparse import Namespace
from threading import Thread

from ..jobs import running
from ..jobs.config import Config, NamedJob
from ..jobs.scheduled import event, in_words, run_named
from ..jobs.worker import Worker
from ..model.durations import seconds
from ..model.errors import InputError, NetdetError, nearest
from ..model.notes import plural
from .console import database


def run(args: Namespace) -> int:
    """One job's failure does not stop the others. The exit status is the worst of them."""
    config = Config.read(args.config)
    jobs = {named.name: named for named in config.jobs}
    if not jobs:
        raise InputError(f"{args.config} holds no job. Add a [[jobs]] table.")
    for name in set(args.job or ()) - jobs.keys():
        raise InputError(f"{args.config} has no job {name!r}. {nearest(name, jobs)}")
    with database(args, **config.connection) as connect:
        return max(
            _rehearse(jobs[name], connect) if args.dry_run else run_named(config, jobs[name], connect)
            for name in args.job or jobs
        )


def _rehearse(named: NamedJob, connect: running.Connect) -> int:
    try:
        plan = running.rehearse(named.job, connect)
    except NetdetError as error:
        event("job_failed", f"{named.name}: would fail. {in_words(error)}", logging.ERROR, job=named.name)
        return error.status
    event("job_planned", f"{named.name}: {plan} Nothing was written.", job=named.name)
    return 0


def worker(args: Namespace) -> None:
    path = args.config or args.path
    config = Config.read(path) if path else Config()
    with database(args, **config.connection) as connect:
        serve(Worker(connect(), config, seconds(args.lease, "lease")), args.once)


def serve(worker: Worker, once: bool = False) -> None:
    """SIGTERM or Ctrl-C stops the worker after its current request; a second one stops it at once."""
    previous = {number: signal.getsignal(number) for number in (signal.SIGTERM, signal.SIGINT)}

    def restore() -> None:
        for number, handler in previous.items():
            signal.signal(number, handler)

    def stop(*_: object) -> None:
        Thread(target=worker.stop.set).start()  # this thread may be holding the event's lock
        restore()

    for number in previous:
        signal.signal(number, stop)
    try:
        if once:
            event("worker_stopped", f"Served {plural(worker.drain(), 'request')}.")
        else:
            worker.serve_forever()
    finally:
        restore()
