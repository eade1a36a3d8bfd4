"""Work in memory: STTP beside igraph, its growth, the cost of self-tuning, and large draws and reports."""

import tempfile
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import igraph

import neo4j_netdet as nd

from .graphs import power_law, typical_cues, with_theft
from .table import Table, repeat, timed

IGRAPH = "igraph build + PageRank"


def peak_bytes(work: Callable[[], Any]) -> int:
    """The most memory that `work` holds at once; numpy's and numba's arrays are both counted."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def run(table: Table, small: int, large: int) -> None:
    times, peaks = {}, {}
    for size in (small, large):
        frame = power_law(size)
        cues = typical_cues(frame, 8)

        def ours(frame: Any = frame, cues: Any = cues[:1], timescale: Any = "108h") -> Any:  # 15% of the span
            return nd.sttp(nd.Tracks.from_frame(frame), cues, timescale=timescale)

        def peer(frame: Any = frame, cues: Any = cues[:1]) -> None:
            graph = igraph.Graph(len(frame) // 5, frame[["source", "target"]].to_numpy())
            graph.personalized_pagerank(reset_vertices=cues, damping=0.85)

        times[size], peaks[size] = repeat(ours, *((5, 1) if size == small else (3, 0))), peak_bytes(ours)
        if size == small:
            tuned = repeat(partial(ours, timescale=None), 5)
            table.faster(f"Build and self-tuned run, one cue, {size:,} dealings", tuned, IGRAPH, repeat(peer), 2)
            eight, fixed = (repeat(partial(ours, cues=cues, timescale=scale)) for scale in (None, "108h"))
            table.within("The same from eight cues", eight, "Our fixed-timescale run", fixed, 15)

    theirs = [timed(peer)]
    table.faster(
        f"Build and self-tuned run, one cue, {large:,} dealings",
        repeat(partial(ours, timescale=None), 3, 0),
        IGRAPH,
        theirs,
        5,
    )
    table.faster(f"Build and solve, fixed timescale, {large:,} dealings", times[large], IGRAPH, theirs, 4)
    table.within("The same", times[large], f"Ours at {small:,}", times[small], 13)
    table.within("Its peak memory", [peaks[large] / 1e6], f"Ours at {small:,}", [peaks[small] / 1e6], 11, "MB")
    table.row(
        "Its peak memory per dealing, beyond the input",
        f"{peaks[large] / large:.0f} bytes",
        "",
        "",
        "",
        "under 200",
        peaks[large] < 200 * large,
    )
    paid, thief = with_theft(frame)
    for work, origins, least, most in (
        ("a theft", [thief], None, 1),
        ("everything from 8 hubs", frame["source"].value_counts().index[:8], 0, 2),
    ):
        seconds = repeat(
            lambda o=origins, x=least: nd.trace(nd.Tracks.from_frame(paid, weight="amount"), o, least=x), 2
        )
        table.within(
            f"Build and trace {work}, {large:,} transfers", seconds, "Our fixed-timescale run", times[large], most
        )
    result = ours()
    with tempfile.TemporaryDirectory() as folder:
        table.within(
            f"HTML report of {len(result.nodes):,} scored nodes",
            repeat(lambda: result.report(Path(folder, "out.html"))),
            "Our build and solve",
            times[large],
            1,
        )
    draws = [[timed(nd.Blockmodel(nodes=size // 10).draw)] for size in (large, small)]
    table.within(f"Draw a blockmodel of {large // 10:,} nodes", draws[0], f"Ours at {small // 10:,}", draws[1], 28)
