"""Work on a real server, beside GDS in the same server. Both sides are warm, and get the same cues."""

import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from threading import Thread
from typing import Any

import pandas as pd

import neo4j_netdet as nd
from neo4j_netdet.jobs.worker import Worker

from .graphs import SPAN, START, power_law, typical_cues
from .server import serving
from .table import Table, repeat, spread, timed

CALLS = nd.Relationships("CALLED", label="Phone", key="number", time="at")
UNTIL = pd.Timestamp(START + SPAN // 2, unit="s", tz="UTC")
NATIVE = "CALL gds.graph.project('g', 'Phone', {CALLED: {orientation: 'UNDIRECTED'}})"
WINDOWED = (
    "MATCH (a:Phone)-[r:CALLED]->(b:Phone) WHERE r.at < $until "
    "RETURN gds.graph.project('g', a, b, {}, {undirectedRelationshipTypes: ['*']})"
)
PAGERANK = """MATCH (cue:Phone {number: $cue}) CALL gds.pageRank.stream('g', {sourceNodes: [cue]}) YIELD nodeId, score
WITH nodeId, score ORDER BY score DESC LIMIT 100 RETURN gds.util.asNode(nodeId).number, score"""


def gds(db: nd.Database, projection: str, cues: list[int]) -> tuple[list[float], list[float]]:
    """Per cue, the seconds to project and rank, and to rank alone."""
    both, alone = [], []
    for cue in cues[:1] + cues:
        projecting = timed(lambda: db.driver.execute_query(projection, until=UNTIL.to_pydatetime()))
        alone.append(timed(lambda cue=cue: db.driver.execute_query(PAGERANK, cue=cue)))
        both.append(projecting + alone[-1])
        db.driver.execute_query("CALL gds.graph.drop('g') YIELD graphName RETURN graphName")
    return both[1:], alone[1:]


def top(db: nd.Database, cues: list[int]) -> list[float]:
    for cue in cues * 3:
        db.sttp(CALLS, [cue], top=100)
    return [timed(lambda cue=cue: db.sttp(CALLS, [cue], top=100)) for cue in cues]


def run(table: Table, folder: Path, small: int, large: int) -> None:
    cues = typical_cues(power_law(small), 7)
    with serving(folder, small) as (db, sandbox):
        near = top(db, cues)
        table.faster(
            f"Top 100 from one cue, {small:,} relationships",
            near,
            "GDS projection + PageRank",
            gds(db, NATIVE, cues)[0],
            3,
        )
        full, shared = [], []
        for cue in cues[:1] + cues:
            began = time.perf_counter()
            leads = db.sttp(CALLS, [cue], top=100, local=False).leads["id"]
            full.append(time.perf_counter() - began)
            shared.append(float(leads.isin(db.sttp(CALLS, [cue], top=100).leads["id"]).sum()))
        table.faster("The same", near, "Our full read and solve", full[1:], 8)
        table.row(
            "Leads shared with the full read",
            spread(shared[1:], "of 100"),
            "",
            "",
            "",
            "at least 95",
            min(shared) >= 95,
        )
        windowed = [timed(lambda cue=cue: db.sttp(CALLS, [cue], until=UNTIL, timescale="108h")) for cue in cues[:4]][1:]
        table.faster(
            "Full read and solve of half the time span",
            windowed,
            "GDS Cypher projection + PageRank",
            gds(db, WINDOWED, cues[:3])[0],
            1,
        )
        query = "MATCH (a:Phone)-[r:CALLED]->(b:Phone) RETURN a.number, b.number, r.at"
        with db.driver.session() as session:
            table.faster(
                "Full read",
                repeat(lambda: db.read(CALLS)),
                "The driver's `to_df()`",
                [timed(lambda: session.run(query).to_df())],
                30,
            )
        latency = request_seconds(db, cues)
        table.row(
            "A request for 100 leads, from CREATE to done",
            spread(latency, "s"),
            "",
            "",
            "",
            "under 1 s",
            median(latency) < 1,
        )
        cold(table, sandbox.home, folder, cues[0])

    cues = typical_cues(power_law(large), 7)
    with serving(folder, large) as (db, _):
        far, (both, alone) = top(db, cues), gds(db, NATIVE, cues)
        table.faster(f"Top 100 from one cue, {large:,} relationships", far, "GDS projection + PageRank", both, 20)
        table.faster("The same", far, "GDS PageRank, already projected", alone, 5)
        table.within("The same", far, f"Ours at {small:,}", near, 2)
        whole = [timed(lambda: db.sttp(CALLS, cues[:1]))]
        table.within(f"Full read and solve, {large:,} relationships", whole, f"Ours at {small:,}", full[1:], 13)
    with serving(folder, large, heap="1g") as (db, _):
        began, read = time.perf_counter(), len(db.sttp(CALLS, cues[:1]).tracks)
        table.row(
            "The same on a 1 GB heap",
            spread([time.perf_counter() - began], "s"),
            "",
            "",
            "",
            "reads all",
            read == large,
        )


def request_seconds(db: nd.Database, cues: list[int]) -> list[float]:
    worker = Worker(db)
    thread = Thread(target=worker.serve_forever)
    thread.start()

    def ask(cue: int) -> None:
        db.driver.execute_query(
            "CREATE (q:NetdetRequest) SET q = $q", q=CALLS.options() | {"cues": [cue], "top": 100, "write": "bench"}
        )
        while not (
            ended := db.connection.read("MATCH (q:NetdetRequest) WHERE q.finishedAt IS NOT NULL RETURN q.error")
        ):
            time.sleep(0.05)
        assert ended[0][0] is None, ended

    try:
        seconds = []
        for cue in cues * 2:
            seconds.append(timed(lambda cue=cue: ask(cue)))
            db.driver.execute_query("MATCH (q:NetdetRequest) DETACH DELETE q")
        return seconds[len(cues) :]
    finally:
        worker.stop.set()
        thread.join()
        db.clear("bench")


def cold(table: Table, home: Path, folder: Path, cue: int) -> None:
    """Whole commands from a new process, with the compile cache filled."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NEO4J_")} | {
        "NETDET_HOME": str(home)
    }

    def python(*words: Any) -> list[float]:
        return repeat(
            lambda: subprocess.run(
                [sys.executable, *map(str, words)], env=environment, check=True, capture_output=True
            ),
            5,
        )

    imports, netdet = python("-c", "import pandas, numba, neo4j"), ("-m", "neo4j_netdet")
    (frame := power_law(10_000)).to_csv(folder / "small.csv", index=False)
    commands = {
        "a file of 10,000 tracks": ["--file", folder / "small.csv", "--time", "time", "--cue", frame["source"][0]],
        "the top 100 from Neo4j": [
            "--label",
            "Phone",
            "--key",
            "number",
            "--type",
            "CALLED",
            "--time",
            "at",
            "--cue",
            cue,
            "--top",
            100,
        ],
    }
    for name, flags in commands.items():
        table.within(
            f"Cold `netdet sttp`, {name}",
            python(*netdet, "sttp", *flags),
            "Importing pandas, numba and the driver",
            imports,
            2,
        )
    helping = python(*netdet, "--help")
    table.row("`netdet --help`", spread(helping, "s"), "", "", "", "under 0.5 s", median(helping) < 0.5)
