"""Work in memory: STTP beside igraph, its growth, the cost of self-tuning, and large draws and reports."""

import tempfile
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import igraph

import neo4j_netdet as nd

from .graphs import power_law, typical_cues
from .table import Table, repeat, timed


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

        times[size], peaks[size] = repeat(ours, 5 if size == small else 3), peak_bytes(ours)
        if size == small:
            for chosen, most in ((cues[:1], 6), (cues, 15)):
                tracks = nd.Tracks.from_frame(frame)
                tuned, fixed = (
                    repeat(lambda t=tracks, c=chosen, s=scale: nd.sttp(t, c, timescale=s)) for scale in (None, "108h")
                )
                table.within(
                    f"Self-tuned run, {len(chosen)} cue{'s' * (most > 6)}, {size:,} tracks",
                    tuned,
                    "Our fixed-timescale run",
                    fixed,
                    most,
                )

    def peer() -> None:
        graph = igraph.Graph(large // 5, frame[["source", "target"]].to_numpy())
        graph.personalized_pagerank(reset_vertices=cues[:1], damping=0.85)

    table.faster(
        f"Build and solve, fixed timescale, {large:,} tracks",
        times[large],
        "igraph build + PageRank",
        repeat(peer, 3, 0),
        3,
    )
    table.within("The same", times[large], f"Ours at {small:,}", times[small], 13)
    table.within("Its peak memory", [peaks[large] / 1e6], f"Ours at {small:,}", [peaks[small] / 1e6], 11, "MB")
    table.row(
        "Its peak memory per track, beyond the input",
        f"{peaks[large] / large:.0f} bytes",
        "",
        "",
        "",
        "under 200",
        peaks[large] < 200 * large,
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
    table.within(f"Draw a blockmodel of {large // 10:,} nodes", draws[0], f"Ours at {small // 10:,}", draws[1], 20)
