"""Each rule beside the last release's haircut, and a long chain in Neo4j."""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import neo4j_netdet as nd
from neo4j_netdet.algebra.ledger.rules import RULES

from .graphs import START, power_law, with_theft
from .release import RELEASE, ROOT, checkout, run_with
from .table import Table, repeat

HOPS = 1600
HUBS = 8
# For each trace: the seconds of two runs, and the megabytes that a third holds at once.
MEASURE = """
import json, sys, time, tracemalloc, pandas as pd, neo4j_netdet as nd
frame = pd.read_parquet(sys.argv[1])
few, tracks = (nd.Tracks.from_frame(rows, weight="amount") for rows in (frame[-1000:], frame))
figures = []
for cues, options in json.loads(sys.argv[2]):
    nd.trace(few, few.ids[few.source[0]], **options)
    seconds = []
    for _ in range(2):
        began = time.perf_counter()
        nd.trace(tracks, cues, **options)
        seconds.append(time.perf_counter() - began)
    tracemalloc.start()
    nd.trace(tracks, cues, **options)
    figures.append([seconds, tracemalloc.get_traced_memory()[1] / 1e6])
    tracemalloc.stop()
print(json.dumps(figures))
"""


def rules(table: Table, folder: Path, transfers: int) -> None:
    frame, thief = with_theft(power_law(transfers))
    frame.to_parquet(folder / "transfers.parquet")
    hubs = frame["source"].value_counts().index[:HUBS].tolist()
    measure = partial(_measure, folder / "transfers.parquet")
    for work, cues, options in (("a theft", [thief], {}), (f"everything from {HUBS} hubs", hubs, {"least": 0})):
        ((peer_seconds, peer_peak),) = measure(checkout(folder), [(cues, options)])
        ours = measure(ROOT, [(cues, options | {"rule": rule}) for rule in RULES])
        for rule, (seconds, peak) in zip(RULES, ours, strict=True):
            peer = f"The haircut of {RELEASE}"
            table.within(f"Trace {work} by `{rule}`, {transfers:,} transfers", seconds, peer, peer_seconds, 2)
            table.within("Its peak memory", [peak], peer, [peer_peak], 2, "MB")


def _measure(file: Path, package: Path, traces: list[tuple[list[int], dict[str, object]]]) -> list:
    return json.loads(run_with(package, MEASURE, file, json.dumps(traces)))


def peel_chain(table: Table, db: nd.Database) -> None:
    """Each hop pays a little to a shop, and the rest on."""
    hop = np.arange(HOPS)
    onward = pd.DataFrame({"source": hop, "target": hop + 1, "time": START + 60 * hop, "amount": 1e6 - 500 * hop})
    peeled = onward[1:].assign(target=-hop[1:], amount=500.0)
    chain = nd.Relationships("PEELED", label="Wallet", key="id", time="at", weight="amount")
    db.load(nd.Tracks.from_frame(pd.concat([onward, peeled]), weight="amount"), chain)
    try:
        full = repeat(lambda: db.trace(chain, 0, local=False), 7, 3)
        local = repeat(lambda: db.trace(chain, 0, local=True), 1, 0)
        default = repeat(lambda: db.trace(chain, 0), 7, 3)
        better, name = min((full, "A full read"), (local, "A local read"), key=lambda way: np.median(way[0]))
        table.within(f"Trace a peel chain of {HOPS:,} hops, by default", default, f"{name}, the better way", better, 3)
    finally:
        db.driver.execute_query("MATCH (n:Wallet) DETACH DELETE n")
