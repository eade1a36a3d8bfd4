"""netdet sandbox."""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from shutil import which
from typing import TYPE_CHECKING

from ...model.errors import SandboxError
from ..console import tell

if TYPE_CHECKING:
    from ...sandbox.server import Sandbox, State


def add_flags(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s start|stop|status [options]"
    parser.add_argument("action", choices=("start", "stop", "status"))
    parser.add_argument(
        "--line", choices=("5.26", "2026.08"), help="the Neo4j version (default: the last one used, else 5.26)"
    )
    parser.add_argument("--heap", default="2g", help="the server's heap (default: %(default)s)")


def run(args: Namespace) -> None:
    """Start or stop the sandbox, or say whether it is running and where."""
    from ...sandbox.companions import LeftWorkbench, LeftWorker
    from ...sandbox.server import Sandbox

    box = Sandbox()
    if args.action == "stop":
        print("Stopped the sandbox. Its data is kept." if box.stop() else "The sandbox is not running.")
        return
    state = start(box, args.line, args.heap) if args.action == "start" else box.running()
    if not state:
        print(f"The sandbox is not running. Start it with: {typed_name()} sandbox start")
        return
    print(f"The sandbox is running Neo4j {state.line} (process {state.pid}).")
    print_addresses(box, state, state.browser(), reveal=args.action == "start")
    worker = LeftWorker(box.home).running()
    if worker:
        print(f"Worker:   process {worker.pid}")
    else:
        print(f"Worker:   to serve CALL netdet.*, run {typed_name()} worker")
    workbench = LeftWorkbench(box.home)
    if workbench.running():
        print(f"Workbench: its link is in {workbench.log}")


def start(box: "Sandbox", line: str | None = None, heap: str = "2g", settings: dict[str, str] | None = None) -> "State":
    """Start the sandbox unless it runs already: with the plugin, if that can be built."""
    from ...plugin.jar import build

    if box.running():
        return box.start(line)
    tell("Starting the sandbox, a local Neo4j. The first start downloads about 150 MB...")
    try:
        plugins = [build()]
    except SandboxError as error:
        tell(f"The sandbox will have no CALL procedures. {error}")
        plugins = []
    return box.start(line, heap, settings, plugins)


def print_addresses(box: "Sandbox", state: "State", link: str, reveal: bool) -> None:
    """Print how to reach the sandbox. Its password is one that we made, and the Browser asks for it."""
    print(f"Bolt:     {state.uri}\nUser:     {box.username}")
    print(f"Password: {box.password}" if reveal else f"Password: in {box.password_file}")
    print(f"Browser:  {link}")


def typed_name() -> str:
    """The command as this user can type it: after `make demo`, it is not on the PATH."""
    return "netdet" if which("netdet") or Path(sys.argv[0]).name != "netdet" else sys.argv[0]
