"""The `netdet` command: parse, dispatch, and turn errors into a message and an exit status."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from io import TextIOWrapper

from ..model.errors import NetdetError
from ..model.notes import CAUTION
from ..version import __version__
from .console import attached, log
from .flags import Parser

GC_THRESHOLD = 100_000  # new objects between garbage collections

# Each command's file in commands/, which has `add_flags` and `run`, and its summary.
COMMANDS = {
    "demo": ("demo", "find a simulated ring in the sandbox, and link to it in the Browser"),
    "inspect": ("inspect", "list what in a database or a file could be tracks, with a command to run"),
    "sttp": ("detect", "rank leads from known members, by space-time threat propagation"),
    "scan": ("detect", "find groups that act together in time or in amount, with no known member"),
    "modularity": ("detect", "find a dense group by the modularity matrix's eigenvectors"),
    "fiedler": ("detect", "split the graph where it is most weakly joined"),
    "communities": ("detect", "divide the whole graph into communities"),
    "trace": ("detect", "follow money from its origins, forward or backward in time"),
    "link": ("link", "show how two nodes are connected: routes, their order in time, and shared contacts"),
    "open": ("open", "work cases, scans and traces by clicking, on a local page"),
    "case": ("case", "work a case: confirm or clear leads, and get the next ones"),
    "group": ("group", "list a stored scan's groups, open one as a case, or dismiss one"),
    "explain": ("explain", "show why a node scored"),
    "report": ("report", "write the HTML report of a stored run, as it was stored"),
    "learn": ("learn", "learn a profile from closed cases, so that each lead gets a chance"),
    "load": ("load", "load a file of tracks into Neo4j; rows that are there already are not added"),
    "runs": ("runs", "list the stored runs"),
    "clear": ("clear", "remove a stored run from the graph"),
    "cypher": ("cypher", "print the Browser's scripts, filled in for a run"),
    "simulate": ("simulate", "draw a blockmodel graph with a hidden ring, into a file or Neo4j"),
    "evaluate": ("evaluate", "compare detectors on simulated graphs, or on your own labelled data"),
    "run": ("run", "run the jobs in a TOML file"),
    "worker": ("worker", "serve calls and requests from Cypher, and run the jobs that have a schedule"),
    "plugin": ("plugin", "build the CALL netdet procedures, and put them in a server's plugins folder"),
    "sandbox": ("sandbox", "start, stop or look at the local Neo4j"),
}


def build() -> Parser:
    """The parser of the whole command, with a sub-command for each row of COMMANDS."""
    about = f"Find a small hidden group in a large graph. {CAUTION}"
    parser = Parser(prog="netdet", description=about, epilog="New here? Run 'netdet demo'.")
    parser.add_argument("--version", action="version", version=f"netdet {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, (file, summary) in COMMANDS.items():
        module = import_module(f".commands.{file}", __package__)
        sentence = summary[0].upper() + summary[1:] + "."
        command = commands.add_parser(
            name, help=summary, description=sentence, allow_abbrev=False, usage="%(prog)s [options]"
        )
        command.set_defaults(handler=module.run, command=name)
        module.add_flags(command)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, from these arguments or the program's own, and return its exit status."""
    if arguments is None:
        # As a program, it would spend a fifth of a short run looking for garbage among its imports.
        gc.set_threshold(GC_THRESHOLD)
        atexit.register(gc.freeze)
    args = build().parse_args(arguments)
    if isinstance(sys.stdout, TextIOWrapper):  # data is UTF-8 in any locale; a table shows what the terminal can
        data = getattr(args, "format", "table") != "table" or not sys.stdout.isatty()
        sys.stdout.reconfigure(encoding="utf-8" if data else None, errors="backslashreplace")

    with attached(getattr(args, "log", "text")):
        try:
            status = args.handler(args)
            sys.stdout.flush()
            return status or 0
        except NetdetError as error:
            log.error("%s", error)
            return error.status
        except KeyboardInterrupt:
            log.error("Interrupted.")
        except BrokenPipeError:  # the reader, such as head, has seen enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        except MemoryError:
            log.error("Out of memory. Narrow the read with a time window, hops or --local.")
        except Exception as error:
            if os.environ.get("NETDET_DEBUG"):
                raise
            log.error("%s: %s. Set NETDET_DEBUG=1 to see where it arose.", type(error).__name__, error)
        return 1
