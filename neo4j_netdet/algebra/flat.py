"""The threat equation where the timescale is unlimited, so that theta is one number for each node."""

from typing import NamedTuple

import numpy as np

from .compiled import AHEAD, compiled, over_blocks, prefetch
from .spacetime import FINEST_TOLERANCE, MARGIN, Solution

ROUNDING = 1e-15  # a residual this small has converged, whatever the goal


class Links(NamedTuple):
    """A graph with no times, as lists of partners.

    Node v is joined to `other[start[v]:start[v + 1]]`. A partner may be listed more than once.
    """

    start: np.ndarray
    other: np.ndarray
    weight: np.ndarray  # empty when every weight is 1
    blocks: list[int]

    def total(self, x: np.ndarray) -> np.ndarray:
        """Per node, the weighted sum of x over its links."""
        out = np.empty(len(x))
        over_blocks(_gather, self.blocks, self.start, self.other, self.weight, x, out)
        return out


def solve_flat(links: Links, gain: np.ndarray, fixed: np.ndarray, tolerance: float, max_iterations: int) -> Solution:
    """Solve theta = gain * (A theta) + fixed by conjugate gradients. `gain` is 0 wherever theta is fixed."""
    theta = fixed.copy()
    r = links.total(fixed)  # the residual
    p = gain * r  # the search direction
    q = r.copy()  # carries p / gain
    rz = float(np.einsum("i,i", r, p))
    size = float(p.max())
    goal = max(tolerance, FINEST_TOLERANCE) * size
    iterations = 0
    if len(links.blocks) == 2:
        iterations = _iterate(
            rz, goal, size, max_iterations, links.start, links.other, links.weight, gain, theta, r, p, q
        )
    else:
        while size > MARGIN * goal and iterations < max_iterations:
            iterations += 1
            rz, size = _step(rz, gain, links.total(p), theta, r, p, q)
    residual = float(abs(gain * links.total(theta) + fixed - theta).max())
    return Solution(np.maximum(theta, 0, out=theta), iterations, residual, residual <= max(goal, ROUNDING))


@compiled
def _gather(
    low: int, high: int, start: np.ndarray, other: np.ndarray, weight: np.ndarray, x: np.ndarray, out: np.ndarray
) -> None:
    """out = A x, for the nodes `low:high`."""
    final = np.uint64(max(len(other) - 1, 0))
    for v in range(low, high):
        total = 0.0
        for e in range(np.uint64(start[v]), np.uint64(start[v + 1])):
            prefetch(x, other[min(e + np.uint64(AHEAD), final)])
            total += x[np.uint32(other[e])] * (weight[e] if len(weight) else 1.0)
        out[v] = total


@compiled
def _step(
    rz: float, gain: np.ndarray, spread: np.ndarray, theta: np.ndarray, r: np.ndarray, p: np.ndarray, q: np.ndarray
) -> tuple[float, float]:
    """One iteration, given `spread` = A p. Returns the new r . z, and the largest violation of the equation."""
    curvature = 0.0
    for v in range(len(p)):
        curvature += p[v] * (q[v] - spread[v])
    if curvature == 0 or rz == 0:
        return 0.0, 0.0
    alpha = rz / curvature
    new_rz = 0.0
    largest = 0.0
    for v in range(len(p)):
        theta[v] += alpha * p[v]
        r[v] -= alpha * (q[v] - spread[v])
        new_rz += gain[v] * r[v] * r[v]
        largest = max(largest, abs(gain[v] * r[v]))
    beta = new_rz / rz
    for v in range(len(p)):
        p[v] = gain[v] * r[v] + beta * p[v]
        q[v] = r[v] + beta * q[v]
    return new_rz, largest


@compiled
def _iterate(
    rz: float,
    goal: float,
    size: float,
    max_iterations: int,
    start: np.ndarray,
    other: np.ndarray,
    weight: np.ndarray,
    gain: np.ndarray,
    theta: np.ndarray,
    r: np.ndarray,
    p: np.ndarray,
    q: np.ndarray,
) -> int:
    """The loop of `solve_flat` for a small graph, where calls from Python would cost as much as the work."""
    spread = np.empty(len(p))
    iterations = 0
    while size > MARGIN * goal and iterations < max_iterations:
        iterations += 1
        _gather(0, len(p), start, other, weight, p, spread)
        rz, size = _step(rz, gain, spread, theta, r, p, q)
    return iterations
