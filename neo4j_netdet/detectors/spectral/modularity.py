"""Detection by eigenvectors of the modularity matrix."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, TypedDict

import numpy as np
import pandas as pd

from ... import matrices
from ...algebra import eigen
from ...model.cue import Cue, CuesLike, as_cues
from ...model.errors import require, require_count
from ...model.tracks import Tracks
from ..boundary import Boundary
from ..results import Result, best_first, ranked
from .fiedler import ZERO_ENTRY, is_broad

CUE_ENERGY = 0.8  # the share of the cues' squared loadings that the chosen eigenvectors must hold
CUE_CANDIDATES = 20  # leading eigenvectors that cues choose among, by default
L1_CANDIDATES = 100  # and that "l1" does
L1_NEIGHBOURS = 15  # eigenvectors in the running median with which an L1 norm is compared
ZERO_EIGENVALUE = 1e-9  # only an eigenvalue above this marks a group
ZERO_SKEW = 1e-7  # a unit vector whose cubes sum to less is symmetric
HUB_ENTRY = 0.35  # about each member's entry when eight share an eigenvector


def modularity(
    tracks: Tracks,
    cues: CuesLike = None,
    *,
    eigenvector: int | str | None = None,
    candidates: int | None = None,
    weighted: bool | None = None,
    top: int | None = None,
    max_iterations: int = eigen.MAX_ITERATIONS,
) -> Result:
    """Score nodes by an eigenvector of M = A - d d' / V, which shows where edges are denser than degrees explain.

    Args:
        eigenvector: 1 for the leading one (the default), 2 for the next, and so on. "l1" takes the one whose
            L1 norm is most unusually small, the mark of a small dense group.
        cues: combine the eigenvectors on which these nodes weigh most, each signed to put them on top.
        candidates: how many leading eigenvectors "l1" (100) and cues (20) choose among.

    Newman, "Finding community structure in networks using the eigenvectors of matrices" (2006); Miller, Bliss
    and Wolfe, "Subgraph detection using eigenvector L1 norms" (2010).

    >>> edges = pd.DataFrame({"source": list("aabcddefde"), "target": list("bccdeffggg")})
    >>> sorted(modularity(Tracks.from_frame(edges)).nodes.query("member")["id"])
    ['a', 'b', 'c']
    """
    return Modularity(eigenvector, candidates, weighted, top, max_iterations).detect(tracks, as_cues(cues))


class ModularityOptions(TypedDict, total=False):
    """The keywords of `modularity`."""

    eigenvector: int | str | None
    candidates: int | None
    weighted: bool | None
    top: int | None
    max_iterations: int


@dataclass(frozen=True)
class Modularity:
    """The detector behind `modularity`. See "Spectral detectors" in docs/method.md."""

    cued: ClassVar[bool] = True
    eigenvector: int | str | None = None
    candidates: int | None = None
    weighted: bool | None = None
    top: int | None = None
    max_iterations: int = eigen.MAX_ITERATIONS

    def __post_init__(self) -> None:
        for name in ("candidates", "top", "max_iterations"):
            require_count(name, getattr(self, name))

    def detect(self, tracks: Tracks, cues: Sequence[Cue]) -> Result:
        began = time.perf_counter()
        size = len(tracks.ids)
        eigenvector = self._checked_eigenvector(size)
        boundary = Boundary.of(tracks, cues) if cues else None
        by_l1 = eigenvector == "l1"
        count = self._how_many(eigenvector, cued=bool(boundary))
        with eigen.one_blas_thread():
            operator = matrices.modularity_operator(tracks, self.weighted)
            solve = eigen.largest(operator, count, max_iterations=self.max_iterations)
        chosen, score = _choose_and_score(solve, eigenvector, count, boundary)

        divisible = solve.values[chosen[0]] > ZERO_EIGENVALUE
        cut = _two_means(score) if by_l1 or boundary else 0
        member = (score > cut) & divisible
        used = ", ".join(f"{index + 1} (eigenvalue {solve.values[index]:.4g})" for index in chosen[:5])
        notes = [f"Used eigenvector {used}." + ("" if divisible else " That is not positive, so it marks no group.")]
        broad = is_broad(int(member.sum()), size)
        if broad:
            notes.append(_only_a_split(int(member.sum()), size, by_l1, bool(boundary)))
            member[:] = False
        return Result(
            detector="modularity",
            tracks=tracks,
            nodes=ranked(tracks, best_first(score), score=score, member=member),
            settings={
                "eigenvector": eigenvector,
                "candidates": self.candidates,
                "weighted": self.weighted,
                "top": self.top,
            },
            cues=list(cues),
            summary={
                "eigenvectors": (chosen + 1).tolist(),
                "eigenvalues": solve.values[chosen].tolist(),
                "broad_split": broad,
            },
            notes=notes,
            timings={"detect": time.perf_counter() - began},
            iterations=solve.iterations,
            residual=solve.residual,
            converged=solve.converged,
            limit=self.top,
        )

    def _checked_eigenvector(self, size: int) -> int | str | None:
        """The `eigenvector` setting, with digits read as a number."""
        text = str(self.eigenvector)
        eigenvector = int(text) if text.isdigit() else self.eigenvector
        exists = eigenvector in (None, "l1") or eigenvector in range(1, size + 1)
        require(exists, "eigenvector", f"'l1' or a number from 1 to {size}", eigenvector)
        return eigenvector

    def _how_many(self, eigenvector: int | str | None, cued: bool) -> int:
        """How many leading eigenvectors to solve for."""
        if isinstance(eigenvector, int):
            return eigenvector
        if eigenvector == "l1":
            return self.candidates or L1_CANDIDATES
        if cued:
            return self.candidates or CUE_CANDIDATES
        return 1


def _choose_and_score(
    solve: eigen.Eigen, eigenvector: int | str | None, count: int, boundary: Boundary | None
) -> tuple[np.ndarray, np.ndarray]:
    """The positions of the eigenvectors to use, and each node's score.

    With cues, the score is sum(c_k * u_k) / |c| over the chosen u_k, where the loading c_k is the sum of u_k at the
    cues, each times its probability. With none it is the one chosen eigenvector.
    """
    positive = max(1, np.count_nonzero(solve.values > ZERO_EIGENVALUE))
    useful = solve.vectors[:, :positive]
    chosen = np.array([_smallest_l1(useful) if eigenvector == "l1" else count - 1])
    if boundary:
        loading = boundary.probability @ solve.vectors[boundary.node]
        if eigenvector is None:
            chosen = _heaviest(loading[: useful.shape[1]])
        score = solve.vectors[:, chosen] @ loading[chosen] / (np.linalg.norm(loading[chosen]) or 1)
    else:
        score = _peak_up(solve.vectors[:, chosen[0]])
    return chosen, np.where(abs(score) > ZERO_ENTRY, score, 0)


def _only_a_split(side: int, size: int, by_l1: bool, cued: bool) -> str:
    """The note on an eigenvector that marks no small group, with what else to try."""
    other_ways = {"give a known member with --cue": not cued, "try --eigenvector l1": not by_l1}
    ways = " or ".join(way for way, untried in other_ways.items() if untried) or "run leads (sttp) from the same cues"
    return (
        f"This eigenvector is just a broad split of the graph, with {side:,} of {size:,} nodes on one side, "
        f"and marks no "
        f"small group. So no node is a member, which is not an all-clear. To look for a small group, {ways}."
    )


def _heaviest(loading: np.ndarray) -> np.ndarray:
    """The fewest eigenvectors that hold most of the cues' weight."""
    order = np.argsort(-abs(loading), kind="stable")
    energy = np.cumsum(loading[order] ** 2)
    return order[: np.searchsorted(energy, CUE_ENERGY * energy[-1]) + 1]


def _smallest_l1(vectors: np.ndarray) -> int:
    """The position of the eigenvector whose L1 norm is most unusually small.

    The norm drifts along the spectrum, so each is compared with those of its neighbours there.

    A vector that is mostly one node marks a hub, not a group, so its largest entry counts against it.
    """
    peaks = abs(vectors).max(axis=0).clip(min=HUB_ENTRY)
    norms = pd.Series(abs(vectors).sum(axis=0) * peaks)
    usual = norms.rolling(L1_NEIGHBOURS, center=True, min_periods=1).median()
    return int((norms / usual).argmin())


def _peak_up(vector: np.ndarray) -> np.ndarray:
    """Sign a vector so that its concentrated side is positive; if it is symmetric, its first large entry."""
    skew = (vector**3).sum()
    if abs(skew) > ZERO_SKEW:
        return vector * np.sign(skew)
    first_large = np.argmax(abs(vector) > abs(vector).max() / 2)
    return vector * np.sign(vector[first_large])


def _two_means(score: np.ndarray) -> float:
    """The cut that best splits the positive part of the scores into a high and a low cluster.

    With the k highest of n in one cluster, the variance between the clusters goes as S_k^2 / (k * (n - k)), where S_k
    is the sum of those k less the mean of all. The cut is the highest score of the low cluster.
    """
    values = np.sort(score.clip(0))[::-1]
    if len(values) < 2:
        return 0.0
    high = np.arange(1, len(values))
    sums = np.cumsum(values - values.mean())[:-1]
    between = sums**2 / (high * (len(values) - high))
    return float(values[np.argmax(between) + 1])
