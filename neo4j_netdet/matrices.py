"""The paper's matrices, sparse. Rows and columns follow `tracks.ids`.

Each function takes `Tracks` or a symmetric adjacency matrix. From tracks, direction and self-loops are
dropped, and repeated tracks count once unless `weighted`, which by default means "if the tracks have weights".
"""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from .model.durations import seconds
from .model.errors import require
from .model.notes import Notes
from .model.times import elapsed, like
from .model.tracks import Tracks
from .model.values import Column, Length, Moment

Graph: TypeAlias = Tracks | np.ndarray | sp.sparray | sp.spmatrix


def adjacency(graph: Graph, weighted: bool | None = None) -> sp.csr_array:
    """A: 1, or the summed weight, where two nodes share a track."""
    if not isinstance(graph, Tracks):
        require(
            sp.issparse(graph) or isinstance(graph, np.ndarray),
            "The graph",
            "a Tracks or a matrix",
            type(graph).__name__,
        )
        return sp.csr_array(graph, dtype=float)
    keep, size = graph.source != graph.target, len(graph.ids)
    pairs = np.minimum(graph.source, graph.target)[keep], np.maximum(graph.source, graph.target)[keep]
    weights = np.ones(keep.sum()) if graph.weight is None else graph.weight[keep]
    if graph.weight is not None:  # repeated pairs are summed in one order, whatever the order of the rows
        order = np.argsort(weights, kind="stable")
        weights, pairs = weights[order], (pairs[0][order], pairs[1][order])
    upper = sp.csr_array((weights, pairs), (size, size))
    if not (graph.weight is not None if weighted is None else weighted):
        upper.data[:] = 1
    return upper + upper.T


def degree(graph: Graph, weighted: bool | None = None) -> sp.csr_array:
    """D = diag(A 1)."""
    return sp.diags_array(adjacency(graph, weighted).sum(axis=1), format="csr")


def incidence(graph: Graph, weighted: bool | None = None) -> sp.csr_array:
    """B: a column per edge, -1 where it starts and 1 where it ends, times the root of its weight. B B' = Q.

    An edge points the way its tracks do, or from the lower position if they go both ways.
    """
    edges = sp.triu(adjacency(graph, weighted), 1, "csr").tocoo()
    root, size = np.sqrt(edges.data), edges.shape[0]
    if isinstance(graph, Tracks):
        forward = np.isin(
            edges.row.astype(np.int64) * size + edges.col, graph.source.astype(np.int64) * size + graph.target
        )
        root = np.where(forward, root, -root)
    return sp.csr_array(
        (np.r_[-root, root], (np.r_[edges.row, edges.col], np.tile(np.arange(edges.nnz), 2))), (size, edges.nnz)
    )


def kirchhoff(graph: Graph, weighted: bool | None = None) -> sp.csr_array:
    """Q = D - A.

    >>> kirchhoff(np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])).toarray().tolist()
    [[1.0, -1.0, 0.0], [-1.0, 2.0, -1.0], [0.0, -1.0, 1.0]]
    """
    matrix = adjacency(graph, weighted)
    return degree(matrix) - matrix


def normalized_laplacian(graph: Graph, weighted: bool | None = None) -> sp.csr_array:
    """L = D^-1/2 Q D^-1/2. A node with no edge has a zero row."""
    matrix = adjacency(graph, weighted)
    scale = _inverse_degree(matrix).sqrt()
    return scale @ kirchhoff(matrix) @ scale


def asymmetric_laplacian(graph: Graph, weighted: bool | None = None) -> sp.csr_array:
    """D^-1 Q = I - D^-1 A."""
    matrix = adjacency(graph, weighted)
    return _inverse_degree(matrix) @ kirchhoff(matrix)


def modularity_operator(graph: Graph, weighted: bool | None = None, resolution: float = 1.0) -> LinearOperator:
    """M = A - resolution * d d' / V, kept as sparse plus rank one."""
    matrix = adjacency(graph, weighted)
    degrees = matrix.sum(axis=1)
    return minus_rank_one(matrix, degrees, resolution / (degrees.sum() or 1))


def minus_rank_one(matrix: sp.csr_array, vector: np.ndarray, scale: float) -> LinearOperator:
    """matrix - scale * vector vector'."""

    def apply(x: np.ndarray) -> np.ndarray:
        return matrix @ x - np.multiply.outer(vector, scale * np.einsum("i,i...", vector, x))

    return LinearOperator(matrix.shape, apply, apply, apply, float, apply)


def spacetime_laplacian(
    tracks: Tracks, times: Column | Sequence[Moment], timescale: Length, damping: float = 1.0
) -> sp.csr_array:
    """The paper's I - D^-1 A on the grid `times`, for study; row `node * len(times) + k` is a node at time k.

    Each track end moves to the nearest grid time. The matrix holds 2 * tracks * len(times) entries.
    """
    grid = elapsed(like(tracks.clock.read(times, "times", Notes()), tracks.time), tracks.origin)
    ends, size = tracks.ends, len(grid)
    require(
        np.isfinite(ends.time).all() and size and (np.diff(grid) > 0).all(),
        "times",
        "rising, for tracks that all have times",
        times,
    )
    require(len(ends.time) * size <= 2e8, "Track ends times grid times", "at most 200 million", len(ends.time) * size)
    slot = np.searchsorted((grid[1:] + grid[:-1]) / 2, ends.time)
    gain = ends.weighted(damping / ends.degree[ends.node])
    values = gain[:, None] * np.exp(-abs(grid - grid[slot, None]) / seconds(timescale, "timescale"))
    rows = ends.node[:, None].astype(np.int64) * size + np.arange(size)
    columns = np.repeat(ends.other.astype(np.int64) * size + slot[ends.mate], size)
    order = len(tracks.ids) * size
    return sp.eye_array(order, format="csr") - sp.csr_array((values.ravel(), (rows.ravel(), columns)), (order, order))


def _inverse_degree(matrix: sp.csr_array) -> sp.csr_array:
    return sp.diags_array(1 / np.where((degrees := matrix.sum(axis=1)) > 0, degrees, np.inf), format="csr")
