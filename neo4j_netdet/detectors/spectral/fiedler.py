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

SMALL_GROUP = 50  # up to this many members are a small group in any graph
BROAD_SHARE = 0.1  # and so is up to this share of the nodes
DENSE_ENTRIES = 2**22  # matrix entries in one call of the dense solver
DENSE_RESIDUAL = 1e-9  # the most that it may leave, as a share of the largest entry
ZERO_ENTRY = 1e-12  # a smaller entry of a unit eigenvector is rounding


@dataclass(eq=False, repr=False, kw_only=True)
class FiedlerResult(Result):
    """The split of each component by its Fiedler vector.

    `nodes` has the columns id, rank, score, member and component. Component 0 is the largest.
    """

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
    """The keywords of `fiedler`."""

    normalized: bool
    weighted: bool | None
    top: int | None
    max_iterations: int


@dataclass(frozen=True)
class Fiedler:
    """The detector behind `fiedler`. See "Spectral detectors" in docs/method.md."""

    cued: ClassVar[bool] = False
    normalized: bool = False
    weighted: bool | None = None
    top: int | None = None
    max_iterations: int = eigen.MAX_ITERATIONS

    def __post_init__(self) -> None:
        require_count("top", self.top)
        require_count("max_iterations", self.max_iterations)

    def detect(self, tracks: Tracks, cues: Sequence[Cue]) -> FiedlerResult:
        began = time.perf_counter()
        adjacency = matrices.adjacency(tracks, self.weighted)
        count, component = connected_components(adjacency, directed=False)
        component = by_size(component)
        order = np.argsort(component, kind="stable")
        with eigen.one_blas_thread():
            blocks = adjacency[order][:, order] if count > 1 else adjacency
            vector, values, solves = self._split(blocks, np.bincount(component))
        score = vector[np.argsort(order)]
        value = float(values[0]) if count == 1 else 0.0
        return FiedlerResult(
            detector="fiedler",
            tracks=tracks,
            nodes=ranked(tracks, best_first(score), score=score, member=score > 0, component=component),
            settings={"normalized": self.normalized, "weighted": self.weighted, "top": self.top},
            summary={"fiedler_value": value, "components": count},
            notes=_notes(score, count, values[0]),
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
        nodes = sizes.sum()
        start = np.r_[0, sizes.cumsum()]
        if self.normalized:
            laplacian = matrices.normalized_laplacian(adjacency)
            null_vector = np.sqrt(adjacency.sum(axis=1))
        else:
            laplacian = matrices.kirchhoff(adjacency)
            null_vector = np.ones(nodes)

        vector = np.zeros(nodes)
        values = np.zeros(len(sizes))
        solves = []
        first = 0  # the first component not yet solved
        while first < len(sizes) and sizes[first] > 1:
            size = sizes[first]
            if size > eigen.DENSE:
                together = 1
                block = slice(start[first], start[first + 1])
                unit = null_vector[block] / np.linalg.norm(null_vector[block])
                solve = eigen.second_smallest(laplacian[block, block], unit, eigen.TOLERANCE, self.max_iterations)
            else:
                of_this_size = np.count_nonzero(sizes[first:] == size)
                together = int(min(of_this_size, DENSE_ENTRIES // size**2))
                block = slice(start[first], start[first + together])
                solve = _dense(laplacian[block, block], size)
            values[first : first + together] = solve.values
            scaled = _smaller_side_up(solve.vectors) * np.sqrt(size / nodes)
            vector[block] = scaled.T.ravel()
            solves.append(solve)
            first += together
        return vector, values, solves


def _notes(score: np.ndarray, components: int, value: float) -> list[str]:
    """What to say of the split. `value` is the Fiedler value of the largest component."""
    notes = []
    members = int((score > 0).sum())
    if is_broad(members, len(score)):
        notes.append(
            "This is a broad split of the graph, and no small group: "
            f"its {members:,} members are just the smaller side. "
            "To look for a small group, run modularity with --cue or --eigenvector l1."
        )
    if components > 1:
        notes.append(
            "The graph is disconnected, so its Fiedler value is 0. "
            f"Each of its {components:,} components was split on its own; the largest has the value {value:.6g}."
        )
    else:
        notes.append(f"The Fiedler value is {value:.6g}.")
    return notes


def is_broad(members: int, nodes: int) -> bool:
    """Whether so many are a side of the graph, and no small group."""
    return members > max(SMALL_GROUP, BROAD_SHARE * nodes)


def by_size(labels: np.ndarray) -> np.ndarray:
    """Number groups from 0, largest first, and equal ones by their first node."""
    _, first, codes, sizes = np.unique(labels, return_index=True, return_inverse=True, return_counts=True)
    return np.argsort(np.lexsort((first, -sizes)))[codes]


def _dense(laplacian: sp.csr_array, size: int) -> eigen.Eigen:
    """Solve a run of components of one size in a single call."""
    entries = laplacian.tocoo()
    blocks = np.zeros((laplacian.shape[0] // size, size, size))
    blocks[entries.row // size, entries.row % size, entries.col % size] = entries.data
    all_values, all_vectors = np.linalg.eigh(blocks)
    values = all_values[..., 1]
    vectors = all_vectors[..., 1]
    errors = np.einsum("bij,bj->bi", blocks, vectors) - values[:, None] * vectors
    residual = float(np.linalg.norm(errors, axis=1).max())
    return eigen.Eigen(values, vectors.T, residual, residual <= DENSE_RESIDUAL * abs(blocks).max(), 0)


def _smaller_side_up(vectors: np.ndarray) -> np.ndarray:
    """Sign each column. Between equal sides, the first node that is on a side goes up."""
    vectors = np.where(abs(vectors) > ZERO_ENTRY, vectors, 0)
    signs = np.sign(vectors)
    first = signs[abs(signs).argmax(axis=0), np.arange(signs.shape[1])]
    flip = np.sign(first / 2 - signs.sum(axis=0))
    return vectors * flip + 0.0  # adding 0 turns -0.0 into 0.0
