"""A real Neo4j with real GDS, holding a seeded call graph."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

import neo4j_netdet as nd
from neo4j_netdet.plugin.jar import build
from neo4j_netdet.sandbox.jars import PINS, fetch, pinned
from neo4j_netdet.sandbox.server import USERNAME, Sandbox

from .graphs import START, busy, planted_partition, power_law, with_theft

LINE = "5.26"


def graph(kind: str, tracks: int) -> pd.DataFrame:
    """The columns source, target, time and amount."""
    if kind == "planted":
        return planted_partition(tracks).assign(time=START, amount=1)
    return with_theft(power_law(tracks) if kind == "power-law" else busy(tracks))[0]


def start(folder: Path, kind: str, tracks: int, heap: str = "8g") -> Sandbox:
    """Start a server on the graph of that kind and size, importing the graph the first time."""
    sandbox = Sandbox(folder / f"{kind}-{tracks}")
    home = sandbox.folder(LINE)
    if not (home / "imported").exists():
        sandbox.start(LINE)
        sandbox.stop()
        frame = graph(kind, tracks)
        nodes = np.arange(frame[["source", "target"]].max(axis=None) + 1)
        pd.DataFrame({"number:ID": nodes}).to_csv(home / "nodes.csv", index=False)
        frame["time"] = np.datetime_as_string(frame["time"].to_numpy().astype("M8[s]"), timezone="UTC")
        names = [":START_ID", ":END_ID", "at:datetime", "amount:int"]
        csv.write_csv(pa.table(frame).rename_columns(names), home / "calls.csv")
        files = [f"--nodes=Phone={home / 'nodes.csv'}", f"--relationships=CALLED={home / 'calls.csv'}"]
        sandbox.admin(
            LINE, "database", "import", "full", "neo4j", "--overwrite-destination", "--id-type=integer", *files
        )
        (home / "calls.csv").unlink()
        (home / "imported").touch()
    # Where the server has a jar of the same name, its own version stays.
    own = {Path(jar.path).parent.parent for jar in pinned(PINS / f"{LINE}.txt")}
    gds = [jar for jar in pinned(Path(__file__).parent / "gds.txt") if Path(jar.path).parent.parent not in own]
    jars = fetch(gds)
    settings = {"dbms.security.procedures.unrestricted": "gds.*", "server.memory.pagecache.size": "3g"}
    sandbox.start(LINE, heap, settings, [*jars, build()], jars)
    return sandbox


@contextmanager
def serving(folder: Path, kind: str, tracks: int, heap: str = "8g") -> Iterator[tuple["nd.Database", Sandbox]]:
    sandbox = start(folder, kind, tracks, heap)
    try:
        with nd.connect(sandbox.start().uri, USERNAME, sandbox.password) as db:
            db.driver.execute_query("CREATE CONSTRAINT IF NOT EXISTS FOR (p:Phone) REQUIRE p.number IS UNIQUE")
            yield db, sandbox
    finally:
        sandbox.stop()
