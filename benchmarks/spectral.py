"""The spectral detectors beside NetworkX and scikit-network.

Our times include building the matrix from tracks; the peers are handed theirs. A peer that has not answered
within a limit is stopped, and counted at the limit.
"""

import multiprocessing
from collections.abc import Callable
from statistics import median
from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import eigsh
from sknetwork.embedding import Spectral
from sknetwork.linalg import LanczosEig, SparseLR

import neo4j_netdet as nd

from .graphs import planted_partition, power_law
from .memory import peak_bytes
from .table import Table, repeat, timed

LIMIT = 10.0


def bounded(work: Callable[[], Any]) -> float:
    """The seconds that a peer takes, in a process that can be stopped."""
    context = multiprocessing.get_context("fork")
    seconds = context.Value("d", LIMIT)
    process = context.Process(target=lambda: setattr(seconds, "value", min(timed(work), LIMIT)))
    process.start()
    process.join(LIMIT)
    process.kill()
    return seconds.value


def connected(frame: Any) -> nd.Tracks:
    tracks = nd.Tracks.from_frame(frame, time=None)
    labels = connected_components(nd.matrices.adjacency(tracks))[1]
    return tracks.take(labels[tracks.source] == np.bincount(labels).argmax())


def run(table: Table, edges: int) -> None:
    for name, make in (("planted groups", planted_partition), ("power law", power_law)):
        tracks = connected(make(edges))
        compare(table, f"{name}, {edges:,} edges", tracks)
    growth(table, edges)


def growth(table: Table, edges: int) -> None:
    graphs = [connected(planted_partition(size)) for size in (edges, edges // 4)]
    for detector in (nd.fiedler, nd.modularity, nd.communities):
        peaks = [[peak_bytes(lambda d=detector, t=graph: d(t)) / 1e6] for graph in graphs]
        table.within(
            f"`{detector.__name__}` peak memory, planted groups",
            peaks[0],
            "Ours at a quarter of the edges",
            peaks[1],
            5,  # the peak of communities depends on how its two threads overlap
            "MB",
        )


def compare(table: Table, name: str, tracks: nd.Tracks) -> None:
    matrix = sp.csr_matrix(nd.matrices.adjacency(tracks))
    degrees, network = matrix @ np.ones(matrix.shape[0]), nx.from_scipy_sparse_array(matrix)

    for normalized in (False, True):
        peers = {
            "scikit-network": lambda n=normalized: Spectral(1, "rw" if n else "laplacian", regularization=0).fit(
                matrix
            ),
            "NetworkX": lambda n=normalized: nx.fiedler_vector(
                network, normalized=n, tol=1e-6, method="lobpcg", seed=0
            ),
        }
        fastest(
            table,
            f"`fiedler`{', normalised' * normalized}, {name}",
            repeat(lambda n=normalized: nd.fiedler(tracks, normalized=n), 3, 0),
            peers,
        )

    def leading() -> None:  # NetworkX has only a dense modularity matrix, which does not fit in memory
        LanczosEig("LA", tol=1e-6).fit(SparseLR(matrix, [(-degrees, degrees / degrees.sum())]), 1)

    operator = nd.matrices.modularity_operator(matrix)
    exact = eigsh(operator, 1, which="LA", tol=1e-10)[0][0]
    assert abs(nd.modularity(tracks).summary["eigenvalues"][0] / exact - 1) < 1e-8
    fastest(table, f"`modularity`, {name}", repeat(lambda: nd.modularity(tracks)), {"scikit-network": leading})


def fastest(table: Table, work: str, ours: list[float], peers: dict[str, Callable[[], Any]]) -> None:
    times = {name: [bounded(peer)] for name, peer in peers.items()}
    best = min(times, key=times.__getitem__)
    theirs = times[best] + [bounded(peers[best]) for _ in range(2 * (times[best][0] < LIMIT / 4))]
    table.faster(work, ours, best if median(theirs) < LIMIT else "Both peers, stopped at the limit", theirs, 1)
