"""Split the whole graph into communities."""

import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import ClassVar, NamedTuple, TypedDict

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from ... import matrices
from ...algebra import eigen
from ...algebra.leiden import improve, quality
from ...model.cue import Cue
from ...model.errors import require
from ...model.tracks import Tracks
from ..results import Result
from .fiedler import by_size

SMALLEST_SPLIT = 16  # nodes; refinement alone handles smaller groups
ROUGH = 1e-2  # bisection needs only the eigenvector's signs
ROUGH_ITERATIONS = 200  # the most for one such eigenvector
LEAST_GAIN = 1e-9  # a split that gains less is rounding
MAX_PASSES = 100  # of refinement, from one start
SETTLED = 1e-4  # stop when two passes gain less than this share of the modularity
SETTLED_IF_LARGE = 2e-2  # the same, for a large graph
LARGE = 400_000  # link ends. Smaller graphs have few, deep local optima, and time to try several starts
MAX_RESTARTS = 4  # from each kind of start


@dataclass(eq=False, repr=False, kw_only=True)
class CommunitiesResult(Result):
    """A partition of the graph, and its modularity.

    `nodes` has the columns id and community. Community 0 is the largest.
    """

    modularity: float


def communities(tracks: Tracks, *, resolution: float = 1.0, weighted: bool | None = None) -> CommunitiesResult:
    """Maximise Q = sum over communities of (edges inside / all edges - resolution * (share of the degrees)^2).

    Newman's repeated bisection by the leading eigenvector ("Modularity and community structure in networks",
    2006) gives a first partition, which moves of nodes and sub-groups then refine; it is kept unless refining from
    single nodes does better. A large graph starts from single nodes alone. Every community is connected.
    A higher `resolution` gives smaller ones.

    >>> edges = pd.DataFrame({"source": list("aabcdde"), "target": list("bccdeff")})
    >>> communities(Tracks.from_frame(edges)).nodes["community"].tolist()
    [0, 0, 0, 1, 1, 1]
    """
    return Communities(resolution, weighted).detect(tracks, [])


class CommunitiesOptions(TypedDict, total=False):
    """The keywords of `communities`."""

    resolution: float
    weighted: bool | None


class _Refined(NamedTuple):
    """The partition that refinement reached from one start."""

    modularity: float
    labels: np.ndarray
    passes: int
    last_gain: float
    settled: bool


@dataclass(frozen=True)
class Communities:
    """The detector behind `communities`. See "Spectral detectors" in docs/method.md."""

    cued: ClassVar[bool] = False
    resolution: float = 1.0
    weighted: bool | None = None

    def __post_init__(self) -> None:
        positive = isinstance(self.resolution, Real) and 0 < self.resolution < np.inf
        require(positive, "resolution", "a positive number", self.resolution)

    def detect(self, tracks: Tracks, cues: Sequence[Cue]) -> CommunitiesResult:
        began = time.perf_counter()
        matrix = matrices.adjacency(tracks, self.weighted)
        best = self._best_partition(matrix)
        labels = _connected(matrix, best.labels)
        order = np.argsort(labels, kind="stable")
        value = quality(matrix, labels, self.resolution)
        return CommunitiesResult(
            detector="communities",
            tracks=tracks,
            nodes=pd.DataFrame({"id": tracks.ids[order], "community": labels[order]}, index=order),
            settings={"resolution": self.resolution, "weighted": self.weighted},
            summary={"modularity": value, "communities": int(labels.max()) + 1},
            notes=[f"Modularity is {value:.4f}."],
            timings={"detect": time.perf_counter() - began},
            iterations=best.passes,
            residual=abs(best.last_gain),
            converged=best.settled,
            modularity=value,
        )

    def _best_partition(self, matrix: sp.csr_array) -> _Refined:
        """Refine from as many starts as there is time for, and keep the highest modularity."""
        penalty = self.resolution / (matrix.sum() or 1)  # the factor on d d' in the modularity matrix
        singles = np.arange(matrix.shape[0])
        if matrix.nnz > LARGE:
            return self._refine(matrix, penalty, SETTLED_IF_LARGE, singles, 0)
        with eigen.one_blas_thread():
            bisected = _bisect(matrix, penalty)
        restarts = int(np.clip(LARGE // max(matrix.nnz, 1), 1, MAX_RESTARTS))
        # In a noisy graph the early cuts can be wrong in ways no move undoes, so single nodes are a second start.
        starts = [bisected, singles] * restarts
        with ThreadPoolExecutor(2) as pool:
            attempts = pool.map(partial(self._refine, matrix, penalty, SETTLED), starts, range(len(starts)))
        return max(attempts, key=lambda attempt: attempt.modularity)

    def _refine(self, matrix: sp.csr_array, penalty: float, slight: float, labels: np.ndarray, seed: int) -> _Refined:
        """Make passes of Leiden moves until two in a row gain less than the share `slight` of the modularity."""
        rng = np.random.default_rng(seed)
        history = [quality(matrix, labels, self.resolution)]
        settled = False
        while not settled and len(history) <= MAX_PASSES:
            labels = improve(matrix, labels, penalty, rng)
            history.append(quality(matrix, labels, self.resolution))
            settled = len(history) > 3 and history[-1] - history[-3] <= slight * abs(history[-1])
        return _Refined(history[-1], labels, len(history) - 1, history[-1] - history[-2], settled)


def _connected(matrix: sp.csr_array, labels: np.ndarray) -> np.ndarray:
    """Split each community into its connected parts, and number them by size."""
    inside = matrix.copy()
    inside.data *= np.repeat(labels, np.diff(matrix.indptr)) == labels[matrix.indices]
    inside.eliminate_zeros()
    return by_size(connected_components(inside, directed=False)[1])


def _bisect(matrix: sp.csr_array, penalty: float) -> np.ndarray:
    """Split each component in two, and each half again, while that raises modularity."""
    count, labels = connected_components(matrix, directed=False)
    degrees = matrix.sum(axis=1)
    sizes = np.bincount(labels)
    groups = np.split(np.argsort(labels, kind="stable"), sizes.cumsum()[:-1])
    pending = [(nodes, matrix[nodes][:, nodes]) for nodes in groups if len(nodes) >= SMALLEST_SPLIT]
    while pending:
        nodes, part = pending.pop()
        side = _gainful_split(part, degrees[nodes], penalty)
        if side is None:
            continue
        labels[nodes[side]] = count
        count += 1
        for half in (side, ~side):
            if half.sum() >= SMALLEST_SPLIT:
                pending.append((nodes[half], part[half][:, half]))
    return labels


def _gainful_split(group: sp.csr_array, degrees: np.ndarray, penalty: float) -> np.ndarray | None:
    """One side of the split of a group by its leading eigenvector; None if that split does not raise modularity.

    The matrix is the group's block of A - penalty * d d', with its row sums taken off the diagonal. Scaling it by
    D^-1/2 on both sides keeps the eigenvector from settling on one hub, and so keeps the halves even.
    The gain is penalty * (one side's degrees) * (the other's) - (the weight of the links between them).
    """
    scale = sp.diags_array(degrees**-0.5)
    row_sums = group.sum(axis=1) - penalty * degrees * degrees.sum()
    shifted = scale @ (group - sp.diags_array(row_sums)) @ scale
    operator = matrices.minus_rank_one(shifted, np.sqrt(degrees), penalty)
    solve = eigen.largest(operator, 1, ROUGH, ROUGH_ITERATIONS)
    side = solve.vectors[:, 0] > 0
    expected_cut = penalty * degrees[side].sum() * degrees[~side].sum()
    cut = (group @ side.astype(float))[~side].sum()
    return side if solve.converged and expected_cut - cut > LEAST_GAIN else None
