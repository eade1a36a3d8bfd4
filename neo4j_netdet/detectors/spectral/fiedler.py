"""Spectral detection by the Fiedler vector."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, TypedDict

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from ... import matrices
from ...algebra import eigen
from ...model.cue import Cue
from ...model.errors import require_count
from ...model.tracks import Tracks
from ..results import Result, best_first, ranked

SMALL_GROUP, BROAD_SHARE = 50, 0.1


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
    return Fiedler(normalized, weighted, top, max_iterations).detect(tracks, [])


class FiedlerOptions(TypedDict, total=False):
    normalized: bool
    weighted: bool | None
    top: int | None
    max_iterations: int


@dataclass(frozen=True)
class Fiedler:
    cued: ClassVar[bool] = False
    normalized: bool = False
    weighted: bool | None = None
    top: int | None = None
    max_iterations: int = eigen.MAX_ITERATIONS

    def __post_init__(self) -> None:
        require_count("top", self.top)
        require_count("max_iterations", self.max_iterations)

    def detect(self, tracks: Tracks, cues: Sequence[Cue]) -> FiedlerResult:
        began, adjacency = time.perf_counter(), matrices.adjacency(tracks, self.weighted)
        count, component = connected_components(adjacency, directed=False)
        component = by_size(component)
        order = np.argsort(component, kind="stable")
        with eigen.one_blas_thread():
            blocks = adjacency[order][:, order] if count > 1 else adjacency
            vector, values, solves = self._split(blocks, np.bincount(component))
        score = vector[np.argsort(order)]
        value = float(values[0]) if count == 1 else 0.0
        notes = [f"The Fiedler value is {value:.6g}."]
        if count > 1:
            notes = [
                "The graph is disconnected, so its Fiedler value is 0. "
                f"Each of its {count:,} components was split on its own; the largest has the value {values[0]:.6g}."
            ]
        if is_broad(side := int((score > 0).sum()), len(score)):
            notes.insert(
                0,
                f"This is a broad split of the graph, and no small group: "
                f"its {side:,} members are just the smaller side. "
                "To look for a small group, run modularity with --cue or --eigenvector l1.",
            )
        return FiedlerResult(
            detector="fiedler",
            tracks=tracks,
            nodes=ranked(tracks, best_first(score), score=score, member=score > 0, component=component),
            settings={"normalized": self.normalized, "weighted": self.weighted, "top": self.top},
            summary={"fiedler_value": value, "components": count},
            notes=notes,
            timings={"detect": time.perf_counter() - began},
            iterations=sum(solve.iterations for solve in solves),
            residual=max((solve.residual for solve in solves), default=0.0),
            converged=all(solve.converged for solve in solves),
            limit=self.top,
            fiedler_value=value,
            component_values=values,
        )

    def _split(self, adjacency: sp.csr_array, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray, list[eigen.Eigen]]:
        """The scores and each component's value, for a matrix whose components lie in blocks of falling `sizes`."""
        nodes, start = sizes.sum(), np.r_[0, sizes.cumsum()]
        laplacian = (matrices.normalized_laplacian if self.normalized else matrices.kirchhoff)(adjacency)
        null = np.sqrt(adjacency.sum(axis=1)) if self.normalized else np.ones(nodes)
        vector, values, solves, number = np.zeros(nodes), np.zeros(len(sizes)), [], 0
        while number < len(sizes) and (size := sizes[number]) > 1:
            many = 1 if size > eigen.DENSE else int(min(np.count_nonzero(sizes[number:] == size), 2**22 // size**2))
            own = slice(start[number], start[number + many])
            if size > eigen.DENSE:
                unit = null[own] / np.linalg.norm(null[own])
                solve = eigen.second_smallest(laplacian[own, own], unit, eigen.TOLERANCE, self.max_iterations)
            else:
                solve = _dense(laplacian[own, own], size)
            values[number : number + many] = solve.values
            vector[own] = (_smaller_side_up(solve.vectors) * np.sqrt(size / nodes)).T.ravel()
            solves.append(solve)
            number += many
        return vector, values, solves


def is_broad(members: int, nodes: int) -> bool:
    """Whether so many are a side of the graph, and no small group."""
    return members > max(SMALL_GROUP, BROAD_SHARE * nodes)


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
