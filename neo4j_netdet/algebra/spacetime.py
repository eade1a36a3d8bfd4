"""The space-time threat equation on track ends, and its solver."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from . import kernels
from .compiled import over_blocks
from .ends import Ends

TOLERANCE = 1e-9
MAX_ITERATIONS = 2000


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
        self.ends, self.rate, self.gain = ends, rate, gain
        self.decay = np.empty(len(ends.time))
        over_blocks(kernels.decays, ends.blocks, ends.start, ends.timed, ends.time, rate, self.decay)

    def swap(self, x: np.ndarray) -> np.ndarray:
        """P x."""
        ends, out = self.ends, np.empty(len(x))
        over_blocks(kernels.swap, ends.blocks, ends.start, ends.mate, ends.weight, x, out)
        return out

    def smooth(self, x: np.ndarray, gain: np.ndarray | None = None) -> np.ndarray:
        """G K x, with another G if one is given."""
        ends, out = self.ends, np.empty(len(x))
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
            theta, more = self._gmres(np.nan_to_num(theta).clip(0, 1), at, values, goal, max_iterations - iterations)
            iterations += more
            residual = self._residual(theta, at, values)
        return Solution(np.maximum(theta, 0, out=theta), iterations, residual, residual <= goal)

    def _residual(self, theta: np.ndarray, at: np.ndarray, values: np.ndarray) -> float:
        error = self.smooth(self.swap(theta))
        error[at] += values
        error -= theta
        return float(max(error.max(), -error.min()))

    def _conjugate_gradients(self, x: np.ndarray, tolerance: float, limit: int) -> tuple[float, int]:
        """Solve (inv(G K) - P) x = P b in place, preconditioned by G K. `q` carries inv(G K) p."""
        ends, blocks, start = self.ends, self.ends.blocks, self.ends.start
        r = self.swap(x)
        p, q, z = self.smooth(r), r.copy(), np.empty(len(x))
        size = float(p.max())
        if size < 1e-140:  # the inner products would underflow; one step is all the threat there is
            x += p
            return 1e-140, 0
        rz, goal = float(np.einsum("i,i", r, p)), tolerance * size
        for iteration in range(1, limit + 1):
            curvature = sum(over_blocks(kernels.product, blocks, start, ends.mate, ends.weight, p, q, z))
            if curvature == 0 or rz == 0:
                break
            alpha = rz / curvature
            parts = over_blocks(kernels.descend, blocks, start, ends.timed, self.decay, self.gain, alpha, r, z)
            previous, rz, largest = rz, sum(part[0] for part in parts), max(part[1] for part in parts)
            over_blocks(kernels.turn, blocks, start, alpha, rz / previous, x, r, z, p, q)
            if not goal * 0.9 < largest < 1e6 * size:
                break
            if rz < 0 and iteration > limit // 4:
                break
        return max(goal, 1e-14 * size), iteration

    def _gmres(
        self, theta: np.ndarray, at: np.ndarray, values: np.ndarray, goal: float, limit: int
    ) -> tuple[np.ndarray, int]:
        """Finish where conjugate gradients cannot: untimed links among timed ones can make K indefinite."""
        b, steps = np.zeros(len(theta)), list[float]()
        b[at] = values
        system = LinearOperator((len(b), len(b)), lambda x: x - self.smooth(self.swap(x)), dtype=float)
        restart = min(12, limit)
        options = {"restart": restart, "maxiter": limit // restart, "callback_type": "pr_norm"}
        return gmres(system, b, theta, rtol=0, atol=goal, callback=steps.append, **options)[0], len(steps)


def peaks(ends: Ends, theta: np.ndarray) -> np.ndarray:
    """Per node, the end at which theta peaks."""
    out = np.empty(len(ends.degree), np.int64)
    over_blocks(kernels.peaks, ends.blocks, ends.start, ends.timed, theta, out)
    return out
