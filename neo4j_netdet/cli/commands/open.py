"""netdet open."""

import os
import signal
import webbrowser
from argparse import ArgumentParser, Namespace
from threading import Thread

from .. import flags
from ..console import connection, tell

RETRY = "3s"  # for which a lost server is waited for: someone is looking at the page, and can try again
NAMED = 10  # cases


def add_flags(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s [NAME] [options]"
    parser.add_argument("name", nargs="?", metavar="NAME", help="go straight to this case, scan or trace")
    parser.add_argument("--no-browser", action="store_true", help="only print the link")
    parser.add_argument("--port", type=int, default=0, help="the port on this machine (default: any that is free)")
    flags.add_connection(parser)


def run(args: Namespace) -> None:
    """Serve the workbench until Ctrl-C."""
    from ...database.store.runs import run_to_repeat, runs_of
    from ...model.plain import printable
    from ...report.words import listing
    from ...workbench.server import Workbench

    with connection(args, retry=os.environ.get("NETDET_RETRY") or RETRY) as connect:
        if args.name is not None:
            run_to_repeat(connect(), args.name)  # which raises if there is none
        cases = [run["name"] for run in runs_of(connect(), "sttp", [])]
        workbench = Workbench(connect(), args.port)
        link = workbench.link(args.name)
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        print(f"Workbench: {link}")
        print(printable(f"Cases: {listing(cases[:NAMED], len(cases)) if cases else 'none yet'}"), flush=True)
        tell("Anyone on this machine who has that link can work your cases. Ctrl-C ends it.")
        if not args.no_browser:
            Thread(target=webbrowser.open, args=(link,), daemon=True).start()  # some browsers do not return
        workbench.serve()
