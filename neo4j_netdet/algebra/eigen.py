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

DENSE = 128  # nodes
FACTORED = 2000  # nodes, or independent cycles: up to here a sparse factorisation stays small
TOLERANCE = 1e-6
MAX_ITERATIONS = 2000
SEEDED = {"rng": 0} if "rng" in signature(eigsh).parameters else {}  # older SciPy has a fixed seed of its own


class Eigen(NamedTuple):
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
    def __init__(self, size: int, apply: Callable[[np.ndarray], np.ndarray]) -> None:
        super().__init__(float, (size, size))
        self.apply, self.calls = apply, 0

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
    if size <= max(DENSE, 5 * count):
        values, vectors = np.linalg.eigh(operator @ np.eye(size))
    else:
        # ARPACK's tolerance is relative to the eigenvalue, which may be 0: shift it away.
        shifted = _Counted(size, lambda x: counted @ x + scale * x)
        try:
            values, vectors = eigsh(
                shifted,
                count,
                which="LA",
                v0=start[:, 0],
                tol=tolerance / 2,
                maxiter=max_iterations // 10 + 1,
                **SEEDED,
            )
            values = values - scale
        except ArpackError:
            values, vectors = _lobpcg(
                counted, start, largest=True, tol=tolerance * scale / 2, maxiter=max_iterations // 4 + 1
            )
    order = np.argsort(-values, kind="stable")[:count]
    values, vectors = values[order], vectors[:, order]
    residual = float(np.linalg.norm(operator @ vectors - vectors * values, axis=0).max())
    return Eigen(values, vectors, residual, residual <= tolerance * (abs(values).max() + scale) + 1e-12, counted.calls)


def second_smallest(laplacian: sp.csr_array, null: np.ndarray, tolerance: float, max_iterations: int) -> Eigen:
    """The Fiedler pair of a connected graph, whose Laplacian has the unit null vector `null`.

    Small and tree-like graphs are factorised. The rest run LOBPCG: first scaled by the diagonal, which suits
    well-connected graphs, then with multigrid, which suits long thin ones.
    """
    size, diagonal = len(null), laplacian.diagonal()
    floor = 1e-13 * diagonal.max()

    def project(x: np.ndarray) -> np.ndarray:
        return x - null * np.einsum("i,i", null, x)

    def checked(vector: np.ndarray, iterations: int) -> Eigen:
        vector = project(vector)
        vector /= np.linalg.norm(vector)
        value = vector @ (image := laplacian @ vector)
        residual = float(np.linalg.norm(image - value * vector))
        # The value's error is of the order of the residual squared.
        return Eigen(
            np.array([value]), vector[:, None], residual, residual <= 100 * tolerance * value + floor, iterations
        )

    best = checked(np.random.default_rng(0).standard_normal(size), 0)
    if min(size, (laplacian.nnz - size) // 2 - size) <= FACTORED:
        with suppress(RuntimeError):
            factors = splu(sp.csc_array(laplacian[1:, 1:]), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
            inverse = _Counted(size, lambda x: project(np.r_[0, factors.solve(project(x)[1:])]))
            vector = eigsh(
                inverse,
                1,
                which="LA",
                v0=best.vectors[:, 0],
                tol=tolerance / 100,
                maxiter=max_iterations // 10 + 1,
                **SEEDED,
            )[1]
            best = checked(inverse @ vector[:, 0], inverse.calls)
    scaled = _Counted(size, lambda x: x / diagonal)
    preconditioner = scaled
    while not best.converged and best.iterations < max_iterations:
        if (
            preconditioner is scaled
            and find_spec("pyamg")  # without it, long chains converge slowly, and the result says so
            and best.iterations
            and (best.values[0] < 2e-3 * np.median(diagonal) or best.iterations > 600)
        ):
            preconditioner = _Counted(size, _multigrid(laplacian, null))
        before, steps = preconditioner.calls, min(max_iterations - best.iterations, 300 if best.iterations else 40)
        options = {"M": preconditioner, "Y": null[:, None], "largest": False, "maxiter": steps}
        vector = _lobpcg(
            laplacian,
            best.vectors.copy(),
            tol=(50 * best.values[0] if best.iterations else 0) * tolerance + floor / 2,
            **options,
        )[1]
        best = checked(vector[:, 0], best.iterations + max(preconditioner.calls - before, 1))
    return best


def _multigrid(laplacian: sp.csr_array, null: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    import pyamg

    matrix = sp.csr_array(laplacian + 1e-12 * sp.diags_array(laplacian.diagonal()))
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    # Smoothing the prolongator would fill in around hubs; its local weighting needs no random estimate.
    smooth = ("jacobi", {"weighting": "local"}) if np.diff(matrix.indptr).max() <= 32 else None
    return pyamg.smoothed_aggregation_solver(matrix, null[:, None], smooth=smooth).aspreconditioner().matvec


def _lobpcg(
    operator: LinearOperator | sp.csr_array, start: np.ndarray, **options: object
) -> tuple[np.ndarray, np.ndarray]:
    with warnings.catch_warnings():  # it warns on reaching its bound; callers check the residual instead
        warnings.simplefilter("ignore")
        return lobpcg(operator, start, **options)
