"""netdet worker."""

import signal
from argparse import ArgumentParser, Namespace
from pathlib import Path
from threading import Thread
from typing import TYPE_CHECKING

from .. import flags
from ..console import database

if TYPE_CHECKING:
    from ...jobs.worker import Worker


def add_flags(parser: ArgumentParser) -> None:
    flags.add_connection(parser)
    parser.add_argument("path", nargs="?", type=Path, metavar="FILE", help="a TOML file of projections and jobs")
    parser.add_argument("--config", type=Path, help="the same, as a flag")
    parser.add_argument("--once", action="store_true", help="serve the waiting requests, then exit")
    parser.add_argument(
        "--lease", default="30s", help="how long after a worker's death its request is taken up (default: %(default)s)"
    )
    flags.add_log(parser)


def run(args: Namespace) -> None:
    from ...jobs.config import Config
    from ...jobs.worker import Worker
    from ...model.durations import seconds

    path = flags.either("The job file", args.path, args.config)
    config = Config.read(path) if path else Config()
    with database(args, **config.connection) as connect:
        serve(Worker(connect(), config, seconds(args.lease, "lease")), args.once)


def serve(worker: "Worker", once: bool = False) -> None:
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
            worker.serve_once()
        else:
            worker.serve_forever()
    finally:
        restore()
