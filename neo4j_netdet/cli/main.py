"""The `netdet` command: parse, dispatch, and turn errors into a message and an exit status."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module
from io import TextIOWrapper

from ..model.errors import NetdetError
from .parser import build


def main(arguments: Sequence[str] | None = None) -> int:
    args = build().parse_args(arguments)
    from .console import attached, log

    if isinstance(sys.stdout, TextIOWrapper):  # data is UTF-8 in any locale; a table shows what the terminal can
        data = getattr(args, "format", "table") != "table" or not sys.stdout.isatty()
        sys.stdout.reconfigure(encoding="utf-8" if data else None, errors="backslashreplace")

    with attached(getattr(args, "log", "text")):
        try:
            module, function = args.handler.split(":")
            status = getattr(import_module(f".{module}", __package__), function)(args)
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
