"""Eigensolves that start from a fixed vector, stop within a bound, and report their true residual."""

import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import cache
from importlib.util import find_spec
from inspect import signature
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh, lobpcg, splu
from threadpoolctl import ThreadpoolController

DENSE = 128  # nodes: up to here a dense solver is quickest
DENSE_PER_PAIR = 5  # and so it is up to this many nodes for each eigenpair that is wanted
FACTORED = 2000  # nodes, or independent cycles: up to here a sparse factorisation stays small
TOLERANCE = 1e-6  # of the residual, relative to the eigenvalue
LEAST_GOAL = 1e-12  # a residual that always counts as converged, even for an operator that is all zero
ROUNDING = 1e-13  # the residual that rounding alone may leave, as a share of a Laplacian's largest diagonal entry
FIEDLER_SLACK = 100  # a Fiedler residual may be this many times the tolerance: the value's error goes as its square
INVERSE_MARGIN = 100  # the solve on the pseudo-inverse is this many times tighter than the tolerance
DIAGONAL_SHIFT = 1e-12  # the share added to a Laplacian's diagonal, so that multigrid's matrix is not singular
MAX_ITERATIONS = 2000  # products with the operator, roughly
RESTART = 10  # products that one restart of ARPACK takes, roughly
FIRST_ROUND = 40  # steps of LOBPCG, which give a first estimate of the eigenvalue
LATER_ROUND = 300  # steps between later checks
THIN = 2e-3  # a graph is long and thin if its Fiedler value is under this share of the median diagonal entry
SLOW = 600  # iterations, after which multigrid is tried on any graph
HUB = 32  # entries in a row, above which its node is a hub
SEEDED = {"rng": 0} if "rng" in signature(eigsh).parameters else {}  # older SciPy has a fixed seed of its own


class Eigen(NamedTuple):
    """Some eigenpairs, and how well they were found."""

    values: np.ndarray
    vectors: np.ndarray  # a unit column for each value
    residual: float  # the largest |A x - value x|
    converged: bool
    iterations: int


@cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[object]:
    """A context in which sums come out the same on any number of cores. These thin products gain nothing from more."""
    return _pools().limit(limits=1, user_api="blas")


class _Counted(LinearOperator):
    """A square operator that counts its products."""

    def __init__(self, size: int, apply: Callable[[np.ndarray], np.ndarray]) -> None:
        super().__init__(float, (size, size))
        self.apply = apply
        self.calls = 0

    def _matvec(self, x: np.ndarray) -> np.ndarray:
        self.calls += 1
        return self.apply(x.ravel())


def largest(
    operator: LinearOperator | sp.csr_array,
    count: int = 1,
    tolerance: float = TOLERANCE,
    max_iterations: int = MAX_ITERATIONS,
) -> Eigen:
    """The `count` largest eigenvalues of a symmetric operator, largest first."""
    size = operator.shape[0]
    counted = _Counted(size, lambda x: operator @ x)
    start = np.random.default_rng(0).standard_normal((size, min(count, size)))
    scale = np.linalg.norm(operator @ start[:, 0]) / np.linalg.norm(start[:, 0])
    if size <= max(DENSE, DENSE_PER_PAIR * count):
        values, vectors = np.linalg.eigh(operator @ np.eye(size))
    else:
        # ARPACK's tolerance is relative to the eigenvalue, which may be 0: shift it away.
        shifted = _Counted(size, lambda x: counted @ x + scale * x)
        try:
            values, vectors = _arpack(shifted, count, start[:, 0], tolerance / 2, max_iterations)
            values = values - scale
        except ArpackError:
            values, vectors = _lobpcg(
                counted, start, largest=True, tol=tolerance * scale / 2, maxiter=max_iterations // 4 + 1
            )
    order = np.argsort(-values, kind="stable")[:count]
    values = values[order]
    vectors = vectors[:, order]
    residual = float(np.linalg.norm(operator @ vectors - vectors * values, axis=0).max())
    goal = tolerance * (abs(values).max() + scale) + LEAST_GOAL
    return Eigen(values, vectors, residual, residual <= goal, counted.calls)


def second_smallest(laplacian: sp.csr_array, null: np.ndarray, tolerance: float, max_iterations: int) -> Eigen:
    """The Fiedler pair of a connected graph, whose Laplacian has the unit null vector `null`.

    Small and tree-like graphs are factorised. The rest run LOBPCG: first scaled by the diagonal, which suits
    well-connected graphs, then with multigrid, which suits long thin ones.
    """
    problem = _FiedlerProblem(laplacian, null, tolerance, max_iterations)
    size = len(null)
    best = problem.checked(np.random.default_rng(0).standard_normal(size), 0)
    edges = (laplacian.nnz - size) // 2
    if min(size, edges - size) <= FACTORED:
        with suppress(RuntimeError):
            best = problem.by_factorising(best)
    return problem.by_lobpcg(best)


class _FiedlerProblem:
    """The search for a Laplacian's least eigenvalue among the vectors orthogonal to its null vector."""

    def __init__(self, laplacian: sp.csr_array, null: np.ndarray, tolerance: float, max_iterations: int) -> None:
        self.laplacian = laplacian
        self.null = null
        self.tolerance = tolerance
        self.max_iterations = max_iterations
        self.diagonal = laplacian.diagonal()
        self.floor = ROUNDING * self.diagonal.max()  # under the residual

    def project(self, x: np.ndarray) -> np.ndarray:
        """x without its part along the null vector."""
        return x - self.null * np.einsum("i,i", self.null, x)

    def checked(self, vector: np.ndarray, iterations: int) -> Eigen:
        """A vector as an estimate of the pair, with its Rayleigh quotient and its true residual."""
        vector = self.project(vector)
        vector /= np.linalg.norm(vector)
        image = self.laplacian @ vector
        value = vector @ image
        residual = float(np.linalg.norm(image - value * vector))
        converged = residual <= FIEDLER_SLACK * self.tolerance * value + self.floor
        return Eigen(np.array([value]), vector[:, None], residual, converged, iterations)

    def by_factorising(self, start: Eigen) -> Eigen:
        """The pair, as the largest of the pseudo-inverse. With node 0 held at zero, the Laplacian can be factorised."""
        grounded = sp.csc_array(self.laplacian[1:, 1:])
        factors = splu(grounded, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})

        def solve(x: np.ndarray) -> np.ndarray:
            others = factors.solve(self.project(x)[1:])
            return self.project(np.r_[0, others])

        inverse = _Counted(len(self.null), solve)
        _, vectors = _arpack(inverse, 1, start.vectors[:, 0], self.tolerance / INVERSE_MARGIN, self.max_iterations)
        refined = inverse @ vectors[:, 0]
        return self.checked(refined, inverse.calls)

    def by_lobpcg(self, best: Eigen) -> Eigen:
        """An estimate, improved in rounds until it has converged or the iterations run out."""
        size = len(self.null)
        scaled = _Counted(size, lambda x: x / self.diagonal)
        preconditioner = scaled
        while not best.converged and best.iterations < self.max_iterations:
            if preconditioner is scaled and self._needs_multigrid(best):
                preconditioner = _Counted(size, _multigrid(self.laplacian, self.null))
            best = self._round(best, preconditioner)
        return best

    def _needs_multigrid(self, best: Eigen) -> bool:
        """Whether to turn to multigrid. Without PyAMG, long chains converge slowly, and the result says so."""
        if not best.iterations or not find_spec("pyamg"):
            return False
        return best.values[0] < THIN * np.median(self.diagonal) or best.iterations > SLOW

    def _round(self, best: Eigen, preconditioner: _Counted) -> Eigen:
        """One bounded run of LOBPCG. The first has no estimate of the value to set its goal by."""
        if best.iterations:
            steps = LATER_ROUND
            goal = FIEDLER_SLACK / 2 * best.values[0] * self.tolerance + self.floor / 2  # half of what converges
        else:
            steps = FIRST_ROUND
            goal = self.floor / 2
        calls_before = preconditioner.calls
        _, vectors = _lobpcg(
            self.laplacian,
            best.vectors.copy(),
            M=preconditioner,
            Y=self.null[:, None],
            largest=False,
            tol=goal,
            maxiter=min(self.max_iterations - best.iterations, steps),
        )
        steps_taken = max(preconditioner.calls - calls_before, 1)
        return self.checked(vectors[:, 0], best.iterations + steps_taken)


def _multigrid(laplacian: sp.csr_array, null: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """One cycle of smoothed aggregation, which roughly inverts the Laplacian."""
    import pyamg

    matrix = sp.csr_array(laplacian + DIAGONAL_SHIFT * sp.diags_array(laplacian.diagonal()))
    matrix.indices = matrix.indices.astype(np.int32)
    matrix.indptr = matrix.indptr.astype(np.int32)
    # Smoothing the prolongator would fill in around hubs; its local weighting needs no random estimate.
    has_hubs = np.diff(matrix.indptr).max() > HUB
    smooth = None if has_hubs else ("jacobi", {"weighting": "local"})
    solver = pyamg.smoothed_aggregation_solver(matrix, null[:, None], smooth=smooth)
    return solver.aspreconditioner().matvec


def _arpack(
    operator: LinearOperator, count: int, start: np.ndarray, tolerance: float, max_iterations: int
) -> tuple[np.ndarray, np.ndarray]:
    """The `count` largest eigenpairs, by ARPACK. It counts restarts, not products."""
    restarts = max_iterations // RESTART + 1
    return eigsh(operator, count, which="LA", v0=start, tol=tolerance, maxiter=restarts, **SEEDED)


def _lobpcg(
    operator: LinearOperator | sp.csr_array, start: np.ndarray, **options: object
) -> tuple[np.ndarray, np.ndarray]:
    """SciPy's LOBPCG, without its warnings."""
    with warnings.catch_warnings():  # it warns on reaching its bound; callers check the residual instead
        warnings.simplefilter("ignore")
        return lobpcg(operator, start, **options)
