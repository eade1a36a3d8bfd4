"""A real Neo4j with real GDS, holding a seeded call graph."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

import neo4j_netdet as nd
from neo4j_netdet.plugin.jar import build
from neo4j_netdet.sandbox.jars import PINS, fetch, pinned
from neo4j_netdet.sandbox.server import USERNAME, Sandbox

from .graphs import power_law

LINE = "5.26"


def start(folder: Path, tracks: int, heap: str = "8g") -> Sandbox:
    """Start a server on the graph of that size, importing the graph the first time."""
    sandbox = Sandbox(folder / f"calls-{tracks}")
    home = sandbox.folder(LINE)
    if not (home / "imported").exists():
        sandbox.start(LINE)
        sandbox.stop()
        frame = power_law(tracks)
        pd.DataFrame({"number:ID": np.arange(tracks // 5)}).to_csv(home / "nodes.csv", index=False)
        frame["time"] = np.datetime_as_string(frame["time"].to_numpy().astype("M8[s]"), timezone="UTC")
        frame.to_csv(home / "calls.csv", index=False, header=[":START_ID", ":END_ID", "at:datetime"])
        sandbox.admin(
            LINE, "database", "import", "full", "neo4j", "--overwrite-destination", "--id-type=integer",
            f"--nodes=Phone={home / 'nodes.csv'}", f"--relationships=CALLED={home / 'calls.csv'}",
        )  # fmt: skip
        (home / "calls.csv").unlink()
        (home / "imported").touch()
    # Where the server has a jar of the same name, its own version stays.
    own = {Path(jar.path).parent.parent for jar in pinned(PINS / f"{LINE}.txt")}
    gds = [jar for jar in pinned(Path(__file__).parent / "gds.txt") if Path(jar.path).parent.parent not in own]
    plugins = [*fetch(gds), build()]
    settings = {"dbms.security.procedures.unrestricted": "gds.*", "server.memory.pagecache.size": "3g"}
    sandbox.start(LINE, heap, settings, plugins)
    return sandbox


@contextmanager
def serving(folder: Path, tracks: int, heap: str = "8g") -> Iterator[tuple["nd.Database", Sandbox]]:
    sandbox = start(folder, tracks, heap)
    try:
        with nd.connect(sandbox.start().uri, USERNAME, sandbox.password) as db:
            db.driver.execute_query("CREATE CONSTRAINT IF NOT EXISTS FOR (p:Phone) REQUIRE p.number IS UNIQUE")
            yield db, sandbox
    finally:
        sandbox.stop()
