"""The space-time threat equation on track ends, and its solver."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from . import kernels
from .compiled import over_blocks
from .ends import Ends

TOLERANCE = 1e-9  # of the residual, relative to the largest threat one track from a cue
MAX_ITERATIONS = 2000
FINEST_TOLERANCE = 1e-14  # rounding allows no less
MARGIN = 0.9  # a solve aims at this share of its goal, since the residual that it carries drifts from the true one
UNDERFLOW = 1e-140  # inner products of threats below this would come close to underflow
DIVERGED = 1e6  # times the first residual
GMRES_RESTART = 12  # steps, each of which holds one more vector


@dataclass(frozen=True, eq=False)
class Solution:
    """Theta at every end. `residual` is the largest violation of the equation, recomputed after the solve."""

    theta: np.ndarray
    iterations: int
    residual: float
    converged: bool


class SpaceTime:
    """The equation theta = G K P theta + b.

    P swaps mates and multiplies by the weight. K sums over a node's ends with exp(-|gap| * rate); an untimed
    end is at no distance from any other. G is `gain`: damping over degree, and 0 at a cue, whose theta is b.
    """

    def __init__(self, ends: Ends, rate: np.ndarray, gain: np.ndarray) -> None:
        self.ends = ends
        self.rate = rate
        self.gain = gain
        self.decay = np.empty(len(ends.time))
        over_blocks(kernels.decays, ends.blocks, ends.start, ends.timed, ends.time, rate, self.decay)

    def swap(self, x: np.ndarray) -> np.ndarray:
        """P x."""
        ends = self.ends
        out = np.empty(len(x))
        over_blocks(kernels.swap, ends.blocks, ends.start, ends.mate, ends.weight, x, out)
        return out

    def smooth(self, x: np.ndarray, gain: np.ndarray | None = None) -> np.ndarray:
        """G K x, with another G if one is given."""
        ends = self.ends
        out = np.empty(len(x))
        gain = self.gain if gain is None else gain
        over_blocks(kernels.smooth, ends.blocks, ends.start, ends.timed, self.decay, gain, x, out)
        return out

    def solve(
        self, at: np.ndarray, values: np.ndarray, tolerance: float = TOLERANCE, max_iterations: int = MAX_ITERATIONS
    ) -> Solution:
        """Solve with b = `values` at the ends `at`, to `tolerance` times the largest threat one track away."""
        theta = np.zeros(len(self.decay))
        theta[at] = values
        goal, iterations = self._conjugate_gradients(theta, tolerance, max_iterations)
        residual = self._residual(theta, at, values)
        if not residual <= goal and iterations < max_iterations:
            guess = np.nan_to_num(theta).clip(0, 1)
            theta, more = self._gmres(guess, at, values, goal, max_iterations - iterations)
            iterations += more
            residual = self._residual(theta, at, values)
        return Solution(np.maximum(theta, 0, out=theta), iterations, residual, residual <= goal)

    def _residual(self, theta: np.ndarray, at: np.ndarray, values: np.ndarray) -> float:
        """The largest |G K P theta + b - theta|."""
        error = self.smooth(self.swap(theta))
        error[at] += values
        error -= theta
        return float(max(error.max(), -error.min()))

    def _conjugate_gradients(self, x: np.ndarray, tolerance: float, limit: int) -> tuple[float, int]:
        """Solve (inv(G K) - P) x = P b in place, preconditioned by G K. Returns the residual's goal, and the steps.

        As usual r is the residual, z is r preconditioned, and p is the search direction. `q` carries inv(G K) p.
        """
        ends = self.ends
        r = self.swap(x)
        p = self.smooth(r)
        q = r.copy()
        z = np.empty(len(x))
        size = float(p.max())
        if size < UNDERFLOW:  # one step is all the threat there is
            x += p
            return UNDERFLOW, 0
        goal = tolerance * size
        rz = float(np.einsum("i,i", r, p))
        for iteration in range(1, limit + 1):
            curvature = sum(over_blocks(kernels.product, ends.blocks, ends.start, ends.mate, ends.weight, p, q, z))
            if curvature == 0 or rz == 0:
                break
            alpha = rz / curvature
            parts = over_blocks(
                kernels.descend, ends.blocks, ends.start, ends.timed, self.decay, self.gain, alpha, r, z
            )
            new_rz = sum(dot for dot, _ in parts)
            largest = max(violation for _, violation in parts)
            beta = new_rz / rz
            rz = new_rz
            over_blocks(kernels.turn, ends.blocks, ends.start, alpha, beta, x, r, z, p, q)
            if not goal * MARGIN < largest < DIVERGED * size:
                break
            if rz < 0 and iteration > limit // 4:  # K is indefinite: leave the remaining steps to GMRES
                break
        return max(goal, FINEST_TOLERANCE * size), iteration

    def _gmres(
        self, theta: np.ndarray, at: np.ndarray, values: np.ndarray, goal: float, limit: int
    ) -> tuple[np.ndarray, int]:
        """Finish where conjugate gradients cannot: untimed links among timed ones can make K indefinite."""
        b = np.zeros(len(theta))
        b[at] = values
        system = LinearOperator((len(b), len(b)), lambda x: x - self.smooth(self.swap(x)), dtype=float)
        restart = min(GMRES_RESTART, limit)
        options = {"restart": restart, "maxiter": limit // restart, "callback_type": "pr_norm"}
        residuals: list[float] = []  # one for each step
        theta, _ = gmres(system, b, theta, rtol=0, atol=goal, callback=residuals.append, **options)
        return theta, len(residuals)


def peaks(ends: Ends, theta: np.ndarray) -> np.ndarray:
    """Per node, the end at which theta peaks."""
    out = np.empty(len(ends.degree), np.int64)
    over_blocks(kernels.peaks, ends.blocks, ends.start, ends.timed, theta, out)
    return out
