"""netdet demo | sandbox."""

import json
import sys
from argparse import Namespace
from pathlib import Path
from shutil import which

from ..model.notes import CAUTION
from ..sandbox.server import USERNAME, Sandbox, State
from .console import show, tell

NAME, CUE, LEADS = "demo", "555-0100", 15


def sandbox(args: Namespace) -> None:
    box = Sandbox()
    if args.action == "stop":
        print("Stopped the sandbox. Its data is kept." if box.stop() else "The sandbox is not running.")
    elif state := (_start(box, args.line, args.heap) if args.action == "start" else box.running()):
        print(f"The sandbox is running Neo4j {state.line} (process {state.pid}).")
        _addresses(box, state, state.browser(), reveal=args.action == "start")
    else:
        print(f"The sandbox is not running. Start it with: {_netdet()} sandbox start")


def demo(args: Namespace) -> None:
    import numpy as np

    from ..database.client import connect
    from ..database.runs import find_run
    from ..database.scripts import Scripts
    from ..database.shapes import Relationships
    from ..evaluation.blockmodel import Blockmodel
    from ..model.tracks import Tracks

    box = Sandbox()
    unstyled, style = box.running(), Scripts(NAME, {"Phone": "number"}, []).style_rules()
    state = _start(box, settings={"browser.post_connect_cmd": f"style {json.dumps(style)}"})
    model = Blockmodel(nodes=1500, covert_share=0.01, activity=2, intensity=3)
    drawn = model.draw(seed=0)
    assert drawn.cue
    numbers = np.array([f"555-{(node - drawn.cue.node) % model.nodes + 100:04d}" for node in range(model.nodes)])
    calls = drawn.frame.assign(source=numbers[drawn.frame["source"]], target=numbers[drawn.frame["target"]])
    shape, ring = Relationships("CALLED", label="Phone", key="number", time="at"), set(numbers[drawn.members])
    # Everything is named here, so that no NEO4J_ variable can point the demo at another database.
    with connect(state.uri, USERNAME, box.password, "neo4j") as db:
        tell(
            [
                f"Loading {len(calls):,} simulated calls among {model.nodes:,} "
                f"phones, with a ring of {len(ring)} hidden in them..."
            ]
        )
        db.load(Tracks.from_frame(calls), shape)
        tell([f"Searching from one known phone, {CUE}. The first run also compiles the solver..."])
        result = db.sttp(shape, [CUE])
        db.write(result, NAME, labels=True)
        leads = result.leads.iloc[:LEADS].drop(columns="cue")
        print()
        show(leads.assign(**{"truly in ring": leads["id"].isin(ring)}))
        print(
            f"\n{leads['id'].isin(ring).sum()} of the top {len(leads)} leads are truly "
            f"in the ring, which has {len(ring) - 1} phones besides the cue."
        )
        print(f"{CAUTION}\n")
        scripts = Scripts.of(find_run(db.connection, NAME) or {})
        _addresses(box, state, state.browser(scripts.link_query()), reveal=True)
        netdet = _netdet()
        print(
            "\nOpen the link, log in, and press the run button.\nWhy a lead scored: "
            f" {netdet} explain {leads['id'].iloc[0]} --run {NAME}"
        )
        print(f"Browser scripts:    {netdet} cypher {NAME}\nTo stop:            {netdet} sandbox stop", flush=True)
        if unstyled:
            print(
                f"Our colours:        in the Browser, type :style and paste the output of {netdet} cypher {NAME} style",
                flush=True,
            )
        if args.worker:
            from ..jobs.worker import Worker
            from .unattended import serve

            tell(["Ctrl-C stops the worker, and leaves the sandbox running."])
            serve(Worker(db))


def _start(box: Sandbox, line: str | None = None, heap: str = "2g", settings: dict[str, str] | None = None) -> State:
    tell(["Starting the sandbox, a local Neo4j. The first start downloads about 150 MB..."] * (not box.running()))
    return box.start(line, heap, settings)


def _addresses(box: Sandbox, state: State, link: str, reveal: bool) -> None:
    """The sandbox's password is one that we made, and the Browser asks for it."""
    print(f"Bolt:     {state.uri}\nUser:     {USERNAME}")
    print(f"Password: {box.password}" if reveal else f"Password: in {box.password_file}")
    print(f"Browser:  {link}")


def _netdet() -> str:
    """The command as this user can type it: after `make demo`, it is not on the PATH."""
    return "netdet" if which("netdet") or Path(sys.argv[0]).name != "netdet" else sys.argv[0]
