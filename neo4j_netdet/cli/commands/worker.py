"""netdet worker."""

import signal
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from threading import Event, Thread
from typing import TYPE_CHECKING

from ...model.errors import require_count
from ...model.notes import plural
from .. import flags
from ..console import database

if TYPE_CHECKING:
    from ...worker.worker import Worker


def add_flags(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s [FILE] [options]"
    flags.add_connection(parser)
    parser.add_argument("path", nargs="?", type=Path, metavar="FILE", help="a TOML file of projections and jobs")
    parser.add_argument("--config", type=Path, help="the same, as a flag")
    parser.add_argument("--once", action="store_true", help="serve the waiting requests, then exit")
    parser.add_argument(
        "--lease", default="30s", help="how long after a worker's death its request is taken up (default: %(default)s)"
    )
    parser.add_argument("--time-limit", default="10m", help="for each call or request (default: %(default)s)")
    parser.add_argument("--memory-limit", help="for each call or request, such as 4g (default: half the memory)")
    parser.add_argument(
        "--at-once",
        type=int,
        default=4,
        help="how many to serve side by side, of calls and of requests, that read and that write (default: 4 of each)",
    )
    parser.add_argument("--check", action="store_true", help="only check that this worker could log in and read")
    flags.add_log(parser)


def run(args: Namespace) -> None:
    from ...jobs.config import Config
    from ...model.durations import seconds
    from ...worker.processes.limits import Limits
    from ...worker.worker import Worker

    path = flags.either("The job file", args.path, args.config)
    config = Config.read(path) if path else Config()
    lease = seconds(args.lease, "lease")
    limits = Limits.of(args.time_limit, args.memory_limit)
    require_count("--at-once", args.at_once)
    with database(args, **config.connection) as connect:
        if args.check:
            print(
                f"Logged in to {connect().connection.login.address}, "
                f"which holds {plural(len(connect().runs()), 'run')}."
            )
        else:
            serve(Worker(connect(), config, lease, limits, args.at_once), args.once)


def serve(worker: "Worker", once: bool = False) -> None:
    """SIGTERM or Ctrl-C stops the worker after the work in hand; a second one stops it at once."""
    previous = {number: signal.getsignal(number) for number in (signal.SIGTERM, signal.SIGINT)}

    def restore() -> None:
        for number, handler in previous.items():
            signal.signal(number, handler)

    def stop(*_: object) -> None:
        _set_from_a_signal(worker.stop)
        handle_with(halt)

    def halt(*_: object) -> None:
        _set_from_a_signal(worker.halt)
        restore()

    def handle_with(handler: Callable[..., None]) -> None:
        for number in previous:
            signal.signal(number, handler)

    handle_with(stop)
    try:
        if once:
            worker.serve_once()
        else:
            worker.serve_forever()
    finally:
        restore()


def _set_from_a_signal(flag: Event) -> None:
    Thread(target=flag.set).start()  # the thread that was interrupted may be holding the event's lock
