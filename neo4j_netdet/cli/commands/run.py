"""netdet run."""

import math
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ...model.errors import InputError, nearest
from .. import flags
from ..console import connection


def add_flags(parser: ArgumentParser) -> None:
    flags.add_connection(parser)
    parser.usage = "%(prog)s FILE [options]"
    parser.add_argument("config", type=Path, metavar="FILE", help="the job file, whose keys are the flags' names")
    parser.add_argument("--job", action="append", help="only this job; repeat for several")
    parser.add_argument("--dry-run", action="store_true", help="check the jobs against the data, and write nothing")
    flags.add_log(parser)


def run(args: Namespace) -> int:
    """One job's failure does not stop the others. The exit status is the worst of them."""
    from ...jobs.config import Config
    from ...jobs.sharing import SharedReads
    from ...jobs.unattended import rehearse_named, run_named
    from ...worker.schedule import run_with_time_limit

    config = Config.read(args.config)
    jobs = {named.name: named for named in config.jobs}
    if not jobs:
        raise InputError(f"{args.config} holds no job. Add a [[jobs]] table.")
    for name in args.job or ():
        if name not in jobs:
            raise InputError(f"{args.config} has no job {name!r}. {nearest(name, jobs)}")
    chosen = [jobs[name] for name in args.job or jobs]
    reads = SharedReads([named.job for named in chosen])
    statuses = []
    with connection(args, **config.connection) as connect:
        for named in chosen:
            if args.dry_run:
                statuses.append(rehearse_named(named, connect))
            elif named.time_limit < math.inf:
                statuses.append(run_with_time_limit(config, named, connect))
            else:
                statuses.append(run_named(config, named, connect, reads))
    return max(statuses)
