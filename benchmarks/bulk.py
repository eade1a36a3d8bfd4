"""Thousands of cues, hundreds of cases, and millions of rows to load."""

import shutil
from functools import partial
from pathlib import Path

import neo4j_netdet as nd
from neo4j_netdet.sandbox.server import Sandbox

from . import release
from .database import CALLS, DROP, NATIVE, PAGERANK, at, cases_in
from .graphs import power_law
from .server import LINE, serving
from .table import Table, timed

CUES = 2000
CASES = 200
RUNS = 5
FULL = "Our full read and solve from one cue"
# In a process of its own, which may import an earlier release. It prints the seconds, and then a digest of the graph.
LOAD = """
import sys, time
import logging, neo4j_netdet as nd
logging.disable(logging.WARNING)
path, label, digest = sys.argv[1:]
into = nd.Relationships(label.upper(), label=label, key="number", time="at")
tracks = nd.read_file(path)
with nd.connect() as db:
    began = time.perf_counter()
    db.load(tracks, into)
    print(time.perf_counter() - began)
    if digest:
        def in_order(rows):
            frame = rows.to_frame().astype({"time": "M8[ns, UTC]"})
            return frame.sort_values(list(frame)).reset_index(drop=True)
        print(in_order(db.read(into)).equals(in_order(tracks)))
"""


def run(table: Table, folder: Path, small: int, large: int) -> None:
    with serving(folder, "power-law", small) as (db, _):
        searches(table, db, small)
    loads(table, folder, small, large)


def searches(table: Table, db: nd.Database, size: int) -> None:
    """The three take turns, so that all meet the same machine."""
    (cues,) = cases_in("power-law", size, CUES, 1)
    cases = {number: [cue] for number, cue in enumerate(cues[:CASES])}
    works = (
        partial(db.sttp, CALLS, cues[:1], top=100, local=False),
        partial(db.sttp, CALLS, cues, top=100),
        partial(db.sttp_many, CALLS, cases, leads=20),
    )
    rounds = [list(map(timed, works)) for _ in range(1 + RUNS)][1:]
    full, from_many, batch = map(list, zip(*rounds, strict=True))
    table.within(f"Top 100 from {CUES:,} cues, {size:,} relationships", from_many, FULL, full, 2)
    table.within(f"{CASES} cases of 20 leads", batch, "The same", full, 3)

    def gds(some: list[list[int]]) -> None:
        db.driver.execute_query(NATIVE)
        for case in some:
            db.driver.execute_query(PAGERANK.replace("LIMIT 100", "LIMIT 20"), cues=case)
        db.driver.execute_query(DROP)

    gds(list(cases.values())[:5])
    table.faster(
        "The same", batch, "GDS, projected once, a PageRank for each", [timed(partial(gds, [*cases.values()]))], 20
    )
    leads = works[2]().groupby("case")["id"].agg(list)
    same = sum(leads[number] == db.sttp(CALLS, case, leads=20).kept["id"].tolist() for number, case in cases.items())
    table.row("Cases with the same leads as alone", f"{same} of {CASES}", "", "", "", "all", same == CASES)


def loads(table: Table, folder: Path, small: int, large: int) -> None:
    """Each load through Cypher has a new sandbox, which an earlier load of a fifth as many rows has warmed."""
    files = {size: folder / f"calls-{size}.csv" for size in (small // 5, small, large)}
    for size, path in files.items():
        power_law(size).to_csv(path, index=False)

    def loaded(package: Path, size: int, is_empty: bool = False) -> list[str]:
        sandbox = Sandbox(folder / "loading")
        try:
            sandbox.start(LINE)
            if not is_empty:
                release.run_with(package, LOAD, files[small // 5], "Warm", "", environment=at(sandbox))
            return release.run_with(package, LOAD, files[size], "Phone", "yes", environment=at(sandbox)).split()
        finally:
            sandbox.stop()
            shutil.rmtree(sandbox.home)

    before, _ = loaded(release.checkout(folder), small)
    now, is_whole = loaded(release.ROOT, small)
    table.faster(f"`load` through Cypher, {small:,} rows", [float(now)], release.RELEASE, [float(before)], 1.5)
    imported, is_same = loaded(release.ROOT, large, is_empty=True)
    scaled = [float(now) * large / small]
    table.faster(
        f"`load` into an empty sandbox, {large:,} rows", [float(imported)], "Ours through Cypher, scaled up", scaled, 5
    )
    are_right = is_whole == is_same == "True"
    table.row("Each graph, read back", "the file's rows" if are_right else "differs", "", "", "", "the same", are_right)
