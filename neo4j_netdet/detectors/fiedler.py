"""Spectral detection by the Fiedler vector."""

import time
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from ..algebra import eigen, matrices
from ..model.results import Result, best_first, ranked
from ..model.tracks import Tracks
from .settings import require_count


@dataclass(eq=False, repr=False, kw_only=True)
class FiedlerResult(Result):
    """`nodes` has the columns id, rank, score, member and component. Component 0 is the largest."""

    fiedler_value: float  # of the whole graph: 0 if it is disconnected
    component_values: np.ndarray


def fiedler(
    tracks: Tracks,
    *,
    normalized: bool = False,
    weighted: bool | None = None,
    top: int | None = None,
    max_iterations: int = eigen.MAX_ITERATIONS,
) -> FiedlerResult:
    """Split each component where it is most weakly joined.

    The score is the eigenvector of the second smallest eigenvalue of Q = D - A, or of D^-1/2 Q D^-1/2 if
    `normalized`, signed so that the smaller side is positive; that side's nodes are the members. A component's
    vector has length sqrt(its share of the nodes), so that tiny components do not crowd the top.
    Fiedler, "Algebraic connectivity of graphs" (1973).

    >>> import pandas as pd
    >>> path = Tracks.from_frame(pd.DataFrame({"source": [1, 2], "target": [2, 3]}))
    >>> round(fiedler(path).fiedler_value, 9)
    1.0
    """
    require_count("top", top)
    require_count("max_iterations", max_iterations)
    began, adjacency = time.perf_counter(), matrices.adjacency(tracks, weighted)
    count, component = connected_components(adjacency, directed=False)
    component = by_size(component)
    order, sizes = np.argsort(component, kind="stable"), np.bincount(component)
    adjacency = adjacency[order][:, order] if count > 1 else adjacency
    laplacian = (matrices.normalized_laplacian if normalized else matrices.kirchhoff)(adjacency)
    null = np.sqrt(adjacency.sum(axis=1)) if normalized else np.ones(len(order))
    vector, values, solves, start = np.zeros(len(order)), np.zeros(count), [], np.r_[0, sizes.cumsum()]
    number = 0
    with eigen.one_blas_thread():
        while number < count and (size := sizes[number]) > 1:
            many = 1 if size > eigen.DENSE else min(np.count_nonzero(sizes[number:] == size), 2**22 // size**2)
            own = slice(start[number], start[number + many])
            if size > eigen.DENSE:
                solve = eigen.second_smallest(
                    laplacian[own, own], null[own] / np.linalg.norm(null[own]), eigen.TOLERANCE, max_iterations
                )
            else:
                solve = _dense(laplacian[own, own], size)
            values[number : number + many] = solve.values
            vector[own] = (_smaller_side_up(solve.vectors) * np.sqrt(size / len(order))).T.ravel()
            solves.append(solve)
            number += many
    score = vector[np.argsort(order)]
    value = float(values[0]) if count == 1 else 0.0
    notes = [f"The Fiedler value is {value:.6g}."]
    if count > 1:
        notes = [
            "The graph is disconnected, so its Fiedler value is 0. "
            f"Each of its {count:,} components was split on its own; the largest has the value {values[0]:.6g}."
        ]
    return FiedlerResult(
        detector="fiedler",
        tracks=tracks,
        nodes=ranked(tracks, best_first(score), score=score, member=score > 0, component=component),
        settings={"normalized": normalized, "weighted": weighted, "top": top},
        summary={"fiedler_value": value, "components": count},
        notes=notes,
        timings={"detect": time.perf_counter() - began},
        iterations=sum(solve.iterations for solve in solves),
        residual=max((solve.residual for solve in solves), default=0.0),
        converged=all(solve.converged for solve in solves),
        limit=top,
        fiedler_value=value,
        component_values=values,
    )


def by_size(labels: np.ndarray) -> np.ndarray:
    """Number groups from 0, largest first, and equal ones by their first node."""
    _, first, codes, sizes = np.unique(labels, return_index=True, return_inverse=True, return_counts=True)
    return np.argsort(np.lexsort((first, -sizes)))[codes]


def _dense(laplacian: sp.csr_array, size: int) -> eigen.Eigen:
    """Solve a run of components of one size in a single call."""
    entries, blocks = laplacian.tocoo(), np.zeros((laplacian.shape[0] // size, size, size))
    blocks[entries.row // size, entries.row % size, entries.col % size] = entries.data
    values, vectors = (part[..., 1] for part in np.linalg.eigh(blocks))
    residual = float(np.linalg.norm(np.einsum("bij,bj->bi", blocks, vectors) - values[:, None] * vectors, axis=1).max())
    return eigen.Eigen(values, vectors.T, residual, residual <= 1e-9 * abs(blocks).max(), 0)


def _smaller_side_up(vectors: np.ndarray) -> np.ndarray:
    """Sign each column. Between equal sides, the first node that is on a side goes up."""
    vectors = np.where(abs(vectors) > 1e-12, vectors, 0)
    signs = np.sign(vectors)
    first = signs[abs(signs).argmax(axis=0), np.arange(signs.shape[1])]
    return vectors * np.sign(first / 2 - signs.sum(axis=0)) + 0.0
