"""Work on a real server, beside GDS in the same server. Both sides are warm, and get the same cues."""

import os
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pandas as pd

import neo4j_netdet as nd
from neo4j_netdet.algebra.leiden import quality
from neo4j_netdet.database.read import schema
from neo4j_netdet.sandbox.companions import LeftWorker
from neo4j_netdet.sandbox.server import Sandbox

from .graphs import SPAN, START, power_law, typical_cues, with_theft
from .server import graph, serving
from .table import Table, repeat, spread, timed
from .tracing import peel_chain
from .workbench import clicks

CALLS = nd.Relationships("CALLED", label="Phone", key="number", time="at")
UNTIL = pd.Timestamp(START + SPAN // 2, unit="s", tz="UTC")
NATIVE = "CALL gds.graph.project('g', 'Phone', {CALLED: {orientation: 'UNDIRECTED'}})"
WINDOWED = (
    "MATCH (a:Phone)-[r:CALLED]->(b:Phone) WHERE r.at < $until "
    "RETURN gds.graph.project('g', a, b, {}, {undirectedRelationshipTypes: ['*']})"
)
PAID = nd.Relationships("CALLED", label="Phone", key="number", time="at", weight="amount")
PAGERANK = """MATCH (cue:Phone) WHERE cue.number IN $cues WITH collect(cue) AS cues
CALL gds.pageRank.stream('g', {sourceNodes: cues}) YIELD nodeId, score
WITH nodeId, score ORDER BY score DESC LIMIT 100 RETURN gds.util.asNode(nodeId).number, score"""
DROP = "CALL gds.graph.drop('g') YIELD graphName RETURN graphName"
BOTH = "GDS projection + PageRank"
# In a process of its own, so that its peak memory is the run's.
FULL_RUN = """
import sys, time
import neo4j_netdet as nd, neo4j_netdet.worker.processes.warm
peak = lambda: next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith("VmHWM")) / 1e3
calls = nd.Relationships("CALLED", label="Phone", key="number", time="at")
db, before, began = nd.connect(), peak(), time.perf_counter()
tracks = len(db.sttp(calls, [int(sys.argv[1])]).tracks)
print(time.perf_counter() - began, peak() - before, tracks)
"""


def gds(db: nd.Database, projection: str, cases: list[list[int]]) -> tuple[list[float], list[float]]:
    """Per case, the seconds to project and rank, and to rank alone."""
    both, alone = [], []
    for cues in cases[:1] + cases:
        projecting = timed(lambda: db.driver.execute_query(projection, until=UNTIL.to_pydatetime()))
        alone.append(timed(lambda cues=cues: db.driver.execute_query(PAGERANK, cues=cues)))
        both.append(projecting + alone[-1])
        db.driver.execute_query(DROP)
    return both[1:], alone[1:]


def top(db: nd.Database, cases: list[list[int]], warm: int = 5) -> list[float]:
    for cues in cases * warm:
        db.sttp(CALLS, cues, top=100)
    return [timed(lambda cues=cues: db.sttp(CALLS, cues, top=100)) for cues in cases]


def cases_in(kind: str, tracks: int, cues: int = 1, count: int = 7) -> list[list[int]]:
    return np.reshape(typical_cues(graph(kind, tracks), cues * count), (count, cues)).tolist()


def full_run(sandbox: Sandbox, cue: int) -> list[float]:
    """Seconds, megabytes and tracks."""
    said = subprocess.run([sys.executable, "-c", FULL_RUN, str(cue)], env=at(sandbox), check=True, capture_output=True)
    return list(map(float, said.stdout.split()))


def at(sandbox: Sandbox) -> dict[str, str]:
    others = {name: value for name, value in os.environ.items() if not name.startswith("NEO4J_")}
    return others | {"NETDET_HOME": str(sandbox.home)}


def traced(db: nd.Database, tracks: int) -> list[float]:
    thief = with_theft(power_law(tracks))[1]
    assert db.trace(PAID, thief).summary["reached"] == 363
    return repeat(lambda: db.trace(PAID, thief), 7, 10)


def verdicts(table: Table, db: nd.Database, cases: list[list[int]]) -> None:
    """Each case has three rounds. After each comes a search from the same cues and cleared nodes."""
    judging, searching = [], []
    for (cue,) in cases[:2] + cases:
        db.write(db.sttp(CALLS, [cue], leads=100), "bench")
        case = db.case("bench")
        for act in (case.confirm, case.clear, case.confirm):
            judging.append(timed(partial(lambda act, lead: act(lead).leads, act, case.leads["id"].iloc[0])))
            group = case.group["id"].tolist()
            searching.append(timed(partial(db.sttp, CALLS, group, cleared=case.cleared["id"].tolist(), leads=100)))
        db.clear("bench", discard_verdicts=True)
    warm = 6
    table.within("A verdict and its next 100 leads", judging[warm:], "Our read-only search", searching[warm:], 3)


def run(table: Table, folder: Path, small: int, large: int) -> None:
    cases = cases_in("power-law", small)
    with serving(folder, "power-law", small) as (db, sandbox):
        near = top(db, cases)
        table.faster(f"Top 100 from one cue, {small:,} relationships", near, BOTH, gds(db, NATIVE, cases)[0], 5.5)
        beside_a_full_read(table, db, near, cases)
        verdicts(table, db, cases)
        clicks(table, db, sandbox, CALLS, cases)
        peel_chain(table, db)
        from_cypher(table, db, sandbox, cases)
        cold(table, sandbox, folder, cases[0][0])
        beside_leiden(table, db, f"power law, {small:,} relationships")
        small_trace, small_runs = traced(db, small), np.array([full_run(sandbox, cues[0]) for cues in cases[:3]])
    with serving(folder, "planted", small) as (db, _):
        beside_leiden(table, db, f"planted groups, {small:,} relationships")

    cases = cases_in("busy", large // 2)
    with serving(folder, "busy", large // 2) as (db, _):
        work = f"Top 100 from one cue, {large // 2:,} relationships among {large // 400:,} nodes"
        table.faster(work, top(db, cases, 1), BOTH, gds(db, NATIVE, cases)[0], 2)

    cases, eights = cases_in("power-law", large), cases_in("power-law", large, 8, 3)
    with serving(folder, "power-law", large) as (db, sandbox):
        far, (both, alone) = top(db, cases), gds(db, NATIVE, cases[:3])
        table.faster(f"Top 100 from one cue, {large:,} relationships", far, BOTH, both, 40)
        table.faster("The same", far, "GDS PageRank, already projected", alone, 12)
        table.within("The same", far, f"Ours at {small:,}", near, 2)
        table.faster(
            f"Top 100 from eight cues, {large:,} relationships",
            top(db, eights, 2),
            BOTH,
            gds(db, NATIVE, eights)[0],
            20,
        )
        table.within(
            f"A trace that reaches 363 accounts, {large:,} relationships",
            traced(db, large),
            f"Ours at {small:,}",
            small_trace,
            1.5,
        )
        seconds, peak, _ = full_run(sandbox, cases[0][0])
        table.within(
            f"Full read and solve, {large:,} relationships", [seconds], f"Ours at {small:,}", list(small_runs[:, 0]), 15
        )
        table.within("Its peak memory", [peak], f"Ours at {small:,}", list(small_runs[:, 1]), 11, "MB")
    with serving(folder, "power-law", large, heap="1g") as (_, sandbox):
        seconds, _, read = full_run(sandbox, cases[0][0])
        table.row("The same run on a 1 GB heap", spread([seconds], "s"), "", "", "", "reads all", read == large)


def beside_a_full_read(table: Table, db: nd.Database, near: list[float], cases: list[list[int]]) -> None:
    full, shared = [], []
    for cues in cases[:1] + cases:
        began = time.perf_counter()
        leads = db.sttp(CALLS, cues, top=100, local=False).leads["id"]
        full.append(time.perf_counter() - began)
        shared.append(float(leads.isin(db.sttp(CALLS, cues, top=100).leads["id"]).sum()))
    table.faster("The same", near, "Our full read and solve", full[1:], 8)
    table.row(
        "Leads shared with the full read", spread(shared[1:], "of 100"), "", "", "", "at least 95", min(shared) >= 95
    )
    windowed = [timed(lambda cues=cues: db.sttp(CALLS, cues, until=UNTIL, timescale="108h")) for cues in cases[:4]][1:]
    theirs = gds(db, WINDOWED, cases[:3])[0]
    table.faster("Full read and solve of half the time span", windowed, "GDS Cypher projection + PageRank", theirs, 1)
    share, rows = 25, schema.count(db.connection, "()-[:CALLED]->()")
    query = f"MATCH (a:Phone)-[r:CALLED]->(b:Phone) RETURN a.number, b.number, r.at LIMIT {rows // share}"
    with db.driver.session() as session:
        theirs = [share * timed(lambda: session.run(query).to_df())]
    table.faster(
        "Full read",
        repeat(lambda: db.read(CALLS), 3, 0),
        f"The driver's `to_df()`, scaled up from 1 row in {share}",
        theirs,
        30,
    )


def beside_leiden(table: Table, db: nd.Database, name: str) -> None:
    """GDS keeps its communities in the server. Both partitions are scored on our matrix."""
    theirs, scores, result = [], [], db.communities(CALLS)
    matrix, ours = nd.matrices.adjacency(result.tracks), repeat(lambda: db.communities(CALLS), 3, 0)
    leiden = "CALL gds.leiden.mutate('g', {mutateProperty: 'c', randomSeed: $seed}) YIELD ranLevels RETURN ranLevels"
    listing = (
        "CALL gds.graph.nodeProperty.stream('g', 'c') YIELD nodeId, propertyValue "
        "RETURN collect(gds.util.asNode(nodeId).number), collect(propertyValue)"
    )
    for seed in range(3):
        theirs.append(
            timed(lambda seed=seed: [db.driver.execute_query(query, seed=seed) for query in (NATIVE, leiden)])
        )
        numbers, labels = db.driver.execute_query(listing).records[0]
        scores.append(quality(matrix, pd.Series(labels, numbers)[result.tracks.ids].to_numpy(), 1))
        db.driver.execute_query(DROP)
    table.faster(f"`communities`, {name}", ours, "GDS projection + Leiden", theirs, 1)
    ratio = result.modularity / median(scores)
    table.row(
        "Its modularity",
        f"{result.modularity:.4f}",
        "The same",
        f"{median(scores):.4f}",
        f"{ratio:.3f}",
        "at least 0.99",
        ratio >= 0.99,
    )


def from_cypher(table: Table, db: nd.Database, sandbox: Sandbox, cases: list[list[int]]) -> None:
    """Calls and Python take turns, so that both meet the same machine."""

    def call(cues: list[int], columns: str) -> None:
        query = f"CALL netdet.sttp.stream($options) YIELD {columns} RETURN {columns}"
        db.driver.execute_query(query, options=CALLS.options() | {"cues": cues, "leads": 100}, routing_="r")

    def request(cues: list[int]) -> None:
        asked = CALLS.options() | {"cues": cues, "leads": 100, "write": "bench"}
        db.driver.execute_query("CREATE (q:NetdetRequest) SET q = $q", q=asked)
        while db.connection.one("MATCH (q:NetdetRequest) WHERE q.finishedAt IS NULL RETURN 1"):
            time.sleep(0.05)

    worker = LeftWorker(sandbox.home)
    worker.start(str(db.connection.login.uri), sandbox.username, sandbox.password)
    try:
        plain = "node, rank, score, threat, member, cue"
        python = partial(db.sttp, CALLS, leads=100)
        for work, columns in (
            ("`CALL netdet.sttp.stream`, 100 leads", plain),
            ("The same with `why`", f"{plain}, why"),
        ):
            pairs = [(timed(partial(call, cues, columns)), timed(partial(python, cues))) for cues in cases * 4]
            called, direct = map(list, zip(*pairs[len(cases) :], strict=True))
            more = 1000 * median(np.subtract(called, direct))
            table.row(
                work, spread(called, "s"), "Python", spread(direct, "s"), f"{more:+.0f} ms", "within 50 ms", more <= 50
            )
        latency = [timed(partial(request, cues)) for cues in cases * 2][len(cases) :]
        assert not db.connection.one("MATCH (q:NetdetRequest) WHERE q.status <> 'done' RETURN q.error")
        table.row(
            "A request for 100 leads, soon after another: from CREATE to done",
            spread(latency, "s"),
            "",
            "",
            "",
            "under 1 s",
            median(latency) < 1,
        )
    finally:
        worker.stop()
        db.driver.execute_query("MATCH (q:NetdetRequest) DETACH DELETE q")
    db.clear("bench")


def cold(table: Table, sandbox: Sandbox, folder: Path, cue: int) -> None:
    """Whole commands from a new process, with the compile cache filled."""
    environment = at(sandbox)

    def python(*words: Any) -> list[float]:
        return repeat(
            lambda: subprocess.run(
                [sys.executable, *map(str, words)], env=environment, check=True, capture_output=True
            ),
            3,
        )

    imports, netdet = python("-c", "import pandas, numba, neo4j"), ("-m", "neo4j_netdet")
    (frame := power_law(10_000)).to_csv(folder / "small.csv", index=False)
    commands = {
        "a file of 10,000 dealings": ["--file", folder / "small.csv", "--time", "time", "--cue", frame["source"][0]],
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
            2.8,
        )
    helping = python(*netdet, "--help")
    table.row("`netdet --help`", spread(helping, "s"), "", "", "", "under 0.5 s", median(helping) < 0.5)
