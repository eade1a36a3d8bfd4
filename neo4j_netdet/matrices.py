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
MOST_GRID_ENTRIES = 2e8  # track ends times grid times, in the space-time Laplacian


def adjacency(graph: Graph, weighted: bool | None = None) -> sp.csr_array:
    """A: 1, or the summed weight, where two nodes share a track."""
    if not isinstance(graph, Tracks):
        is_matrix = sp.issparse(graph) or isinstance(graph, np.ndarray)
        require(is_matrix, "The graph", "a Tracks or a matrix", type(graph).__name__)
        return sp.csr_array(graph, dtype=float)
    keep = graph.source != graph.target
    low = np.minimum(graph.source, graph.target)[keep]
    high = np.maximum(graph.source, graph.target)[keep]
    if graph.weight is None:
        weights = np.ones(len(low))
    else:  # repeated pairs are summed in one order, whatever the order of the rows
        weights = graph.weight[keep]
        order = np.argsort(weights, kind="stable")
        weights = weights[order]
        low, high = low[order], high[order]
    size = len(graph.ids)
    upper = sp.csr_array((weights, (low, high)), (size, size))
    if weighted is None:
        weighted = graph.weight is not None
    if not weighted:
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
    size = edges.shape[0]
    root = np.sqrt(edges.data)
    if isinstance(graph, Tracks):
        edge_pairs = edges.row.astype(np.int64) * size + edges.col  # each ordered pair as one number
        track_pairs = graph.source.astype(np.int64) * size + graph.target
        forward = np.isin(edge_pairs, track_pairs)
        root = np.where(forward, root, -root)
    values = np.r_[-root, root]
    rows = np.r_[edges.row, edges.col]
    columns = np.tile(np.arange(edges.nnz), 2)
    return sp.csr_array((values, (rows, columns)), (size, edges.nnz))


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

    return LinearOperator(matrix.shape, matvec=apply, rmatvec=apply, matmat=apply, rmatmat=apply, dtype=float)


def spacetime_laplacian(
    tracks: Tracks, times: Column | Sequence[Moment], timescale: Length, damping: float = 1.0
) -> sp.csr_array:
    """The paper's I - D^-1 A on the grid `times`, for study; row `node * len(times) + k` is a node at time k.

    Each track end moves to the nearest grid time. The matrix holds 2 * tracks * len(times) entries.
    """
    moments = tracks.clock.read(times, "times", Notes())
    grid = elapsed(like(moments, tracks.time), tracks.origin)
    size = len(grid)
    ends = tracks.ends
    rising = size and (np.diff(grid) > 0).all()
    require(rising and np.isfinite(ends.time).all(), "times", "rising, for dealings that all have times", times)
    entries = len(ends.time) * size
    require(entries <= MOST_GRID_ENTRIES, "Track ends times grid times", "at most 200 million", entries)

    midpoints = (grid[1:] + grid[:-1]) / 2
    nearest = np.searchsorted(midpoints, ends.time)
    gain = ends.weighted(damping / ends.degree[ends.node])
    values = gain[:, None] * np.exp(-abs(grid - grid[nearest, None]) / seconds(timescale, "timescale"))
    rows = ends.node[:, None].astype(np.int64) * size + np.arange(size)
    columns = np.repeat(ends.other.astype(np.int64) * size + nearest[ends.mate], size)
    order = len(tracks.ids) * size
    walk = sp.csr_array((values.ravel(), (rows.ravel(), columns)), (order, order))
    return sp.eye_array(order, format="csr") - walk


def _inverse_degree(matrix: sp.csr_array) -> sp.csr_array:
    """D^-1, with 0 for a node that has no edge."""
    degrees = matrix.sum(axis=1)
    return sp.diags_array(1 / np.where(degrees > 0, degrees, np.inf), format="csr")
