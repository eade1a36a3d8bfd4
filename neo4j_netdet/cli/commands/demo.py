"""netdet demo."""

import json
from argparse import ArgumentParser, Namespace

from ..console import tell
from .cypher import request_options
from .sandbox import print_addresses, start, typed_name
from .worker import serve

LATER_RUNS = ("netdet", "case42", "nightly")  # the names that the manual goes on to write under


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("--worker", action="store_true", help="run the worker here until Ctrl-C, not in the background")


def run(args: Namespace) -> None:
    """Start the sandbox, load the simulated calls, find the ring, and leave a worker and a workbench running."""
    from ...browser.scripts import Scripts
    from ...browser.style import style_rules
    from ...client import connect
    from ...database.store.runs import require_run
    from ...sandbox.companions import LeftWorkbench, LeftWorker
    from ...sandbox.server import Sandbox
    from ...worker.worker import Worker
    from ..demonstration import CALL, CALLS, NAME, find_ring, load_calls

    box = Sandbox()
    was_running = bool(box.running())  # and so will not take the style as a setting
    style = style_rules(NAME, CALLS.keys(0), LATER_RUNS)
    state = start(box, settings={"browser.post_connect_cmd": f"style {json.dumps(style)}"})
    # Everything is named here, so that no NEO4J_ variable can point the demo at another database.
    with connect(state.uri, box.username, box.password, "neo4j") as db:
        best = find_ring(db, load_calls(db))
        scripts = Scripts(db.connection, require_run(db.connection, NAME), request_options)
        LeftWorker(box.home).stop()
        if not args.worker:
            tell("Starting a worker, which serves CALL netdet.* until the sandbox is stopped...")
            LeftWorker(box.home).start(state.uri, box.username, box.password)
        workbench = LeftWorkbench(box.home)
        workbench.start(state.uri, box.username, box.password)
        has_plugin = db.connection.one("SHOW PROCEDURES YIELD name WHERE name = 'netdet.sttp.stream' RETURN true")
        if not has_plugin:
            tell(
                f"This sandbox was started without the plugin. For CALL, "
                f"run '{typed_name()} sandbox stop' and the demo again."
            )
        print_addresses(box, state, state.browser(CALL if has_plugin else scripts.link_query()), reveal=True)
        print(f"Workbench: {workbench.announcement()}")
        _print_next_steps(NAME, best, unstyled=was_running)
        if args.worker:
            tell("Ctrl-C stops the worker, and leaves the sandbox running.")
            serve(Worker(db))


def _print_next_steps(name: str, best_lead: str, unstyled: bool) -> None:
    netdet = typed_name()
    print("\nOpen the workbench to check the leads. Or open the Browser, log in, and press the run button.")
    print(f"Why a lead scored:  {netdet} explain {best_lead} --run {name}")
    print(f"A report to send:   {netdet} report {name} --output {name}.html")
    print(f"Browser scripts:    {netdet} cypher {name}")
    if unstyled:
        print(f"Our colours:        in the Browser, type :style and paste the output of {netdet} cypher {name} style")
    print(f"To stop:            {netdet} sandbox stop", flush=True)
