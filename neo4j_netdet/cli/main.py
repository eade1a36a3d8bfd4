"""The `netdet` command: parse, dispatch, and turn errors into a message and an exit status."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from io import TextIOWrapper

from ..model.errors import NetdetError
from ..version import __version__
from .catalogue import COMMANDS, DETECTOR_OF
from .console import attached, log
from .flags import Parser, Printing
from .help import overview, short_help

GC_THRESHOLD = 100_000  # new objects between garbage collections


def build() -> Parser:
    """The parser of the whole command, with a sub-command for each row of the catalogue."""
    parser = Parser(prog="netdet", add_help=False)
    parser.add_argument("-h", "--help", "--help-all", action=Printing, const=lambda _: overview())
    parser.add_argument("--version", action="version", version=f"netdet {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND", prog="netdet")
    for name, command in COMMANDS.items():
        module = import_module(f".commands.{command.file}", __package__)
        sentence = command.summary[0].upper() + command.summary[1:] + "."
        own = commands.add_parser(
            name, description=sentence, allow_abbrev=False, usage="%(prog)s [options]", add_help=False
        )
        short = partial(short_help, command=command)
        own.add_argument("-h", "--help", action=Printing, const=short, help="an example, and the commonest flags")
        own.add_argument("--help-all", action="help", help="this list")
        own.set_defaults(handler=module.run, command=name, detector_name=DETECTOR_OF.get(name, name))
        module.add_flags(own)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, from these arguments or the program's own, and return its exit status."""
    if arguments is None:
        # As a program, it would spend a fifth of a short run looking for garbage among its imports.
        gc.set_threshold(GC_THRESHOLD)
        atexit.register(gc.freeze)
    words = sys.argv[1:] if arguments is None else arguments
    args = build().parse_args(words or ["--help"])
    if isinstance(sys.stdout, TextIOWrapper):  # data is UTF-8 in any locale; a table shows what the terminal can
        data = getattr(args, "format", "table") != "table" or not sys.stdout.isatty()
        sys.stdout.reconfigure(encoding="utf-8" if data else None, errors="backslashreplace")

    keeps_running = hasattr(args, "log") or args.command == "open"
    with attached(getattr(args, "log", "text"), answer_first=not keeps_running):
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
