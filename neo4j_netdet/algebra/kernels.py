"""The compiled loops of the space-time operator. Each works on the nodes `low:high` of an `Ends`."""

import numpy as np

from .compiled import compiled, take

PEAK_MARGIN = 1e-12  # the share by which a later end must be higher, so that rounding does not move a peak


@compiled
def decays(
    low: int, high: int, start: np.ndarray, timed: np.ndarray, time: np.ndarray, rate: np.ndarray, out: np.ndarray
) -> None:
    """exp(-gap / tau) from each end back to the one before it at the same node; 0 where there is none."""
    for v in range(low, high):
        out[start[v] : min(timed[v] + 1, start[v + 1])] = 0.0
        for e in range(timed[v] + 1, start[v + 1]):
            gap = time[e] - time[e - 1]
            out[e] = np.exp(-gap * rate[v]) if gap > 0 else 1.0


@compiled
def smooth(
    low: int,
    high: int,
    start: np.ndarray,
    timed: np.ndarray,
    decay: np.ndarray,
    gain: np.ndarray,
    r: np.ndarray,
    z: np.ndarray,
) -> tuple[float, float]:
    """z = gain * K r by a forward and a backward recurrence. Returns r . z and the largest |z|."""
    dot = 0.0
    largest = 0.0
    for v in range(low, high):
        first = np.uint64(start[v])
        middle = np.uint64(timed[v])
        last = np.uint64(start[v + 1])
        scale = gain[v]

        # The untimed ends reach every end in full.
        always = 0.0
        for e in range(first, middle):
            always += r[e]

        # Forward: what reaches each timed end from itself and from earlier ones.
        total = 0.0
        carry = 0.0
        for e in range(middle, last):
            carry = carry * decay[e] + r[e]
            total += r[e]
            z[e] = carry

        # Backward: add what reaches it from later ones.
        carry = 0.0
        back = last
        while back > middle:
            back -= np.uint64(1)
            value = scale * (z[back] + carry + always)
            carry = (carry + r[back]) * decay[back]
            z[back] = value
            dot += value * r[back]
            largest = max(largest, abs(value))

        # Every end reaches the untimed ones in full.
        for e in range(first, middle):
            z[e] = scale * (always + total)
            dot += z[e] * r[e]
            largest = max(largest, abs(z[e]))
    return dot, largest


@compiled
def swap(
    low: int, high: int, start: np.ndarray, mate: np.ndarray, weight: np.ndarray, x: np.ndarray, out: np.ndarray
) -> None:
    """out = P x: each end takes its mate's value, times the weight."""
    first, last = np.uint64(start[low]), np.uint64(start[high])
    take(start[low], start[high], x, mate, out)
    if len(weight):
        for e in range(first, last):
            out[e] *= weight[e]


@compiled
def product(
    low: int,
    high: int,
    start: np.ndarray,
    mate: np.ndarray,
    weight: np.ndarray,
    p: np.ndarray,
    q: np.ndarray,
    out: np.ndarray,
) -> float:
    """out = q - P p, the system times the search direction. Returns p . out."""
    swap(low, high, start, mate, weight, p, out)
    dot = 0.0
    for e in range(np.uint64(start[low]), np.uint64(start[high])):
        out[e] = q[e] - out[e]
        dot += p[e] * out[e]
    return dot


@compiled
def descend(
    low: int,
    high: int,
    start: np.ndarray,
    timed: np.ndarray,
    decay: np.ndarray,
    gain: np.ndarray,
    alpha: float,
    r: np.ndarray,
    z: np.ndarray,
) -> tuple[float, float]:
    """Take `alpha` times the product in `z` off the residual, then precondition the residual into `z`."""
    for e in range(np.uint64(start[low]), np.uint64(start[high])):
        r[e] -= alpha * z[e]
    return smooth(low, high, start, timed, decay, gain, r, z)


@compiled
def turn(
    low: int,
    high: int,
    start: np.ndarray,
    alpha: float,
    beta: float,
    x: np.ndarray,
    r: np.ndarray,
    z: np.ndarray,
    p: np.ndarray,
    q: np.ndarray,
) -> None:
    """Step `x` along the search direction, and set the next direction."""
    for e in range(np.uint64(start[low]), np.uint64(start[high])):
        x[e] += alpha * p[e]
        p[e] = z[e] + beta * p[e]
        q[e] = r[e] + beta * q[e]


@compiled
def peaks(low: int, high: int, start: np.ndarray, timed: np.ndarray, theta: np.ndarray, out: np.ndarray) -> None:
    """Per node, the earliest timed end at which theta is largest; any end if none is timed."""
    for v in range(low, high):
        best = min(timed[v], start[v + 1] - 1)
        for e in range(best + 1, start[v + 1]):
            if theta[e] > theta[best] * (1 + PEAK_MARGIN):
                best = e
        out[v] = best
