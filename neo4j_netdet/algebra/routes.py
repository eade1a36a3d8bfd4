"""The most probable route of the absorbing walk whose success probability is theta."""

import heapq

import numpy as np

from .compiled import compiled
from .spacetime import SpaceTime


def strongest_route(system: SpaceTime, theta: np.ndarray, origin: int) -> tuple[list[int], float]:
    """The ends by which the walk leaves each node on its way from end `origin` to a cue, and its probability."""
    ends = system.ends
    route, cost = _search(
        origin, ends.start, ends.timed, ends.node, ends.mate, ends.time, ends.weight, system.rate, system.gain, theta
    )
    return route[::-1], float(np.exp(-cost))


@compiled
def _search(
    origin: int,
    start: np.ndarray,
    timed: np.ndarray,
    node: np.ndarray,
    mate: np.ndarray,
    time: np.ndarray,
    weight: np.ndarray,
    rate: np.ndarray,
    gain: np.ndarray,
    theta: np.ndarray,
) -> tuple[list[int], float]:
    """Dijkstra's search over ends with costs -log(probability), which stops at the best cue.

    An arrival at a node spreads along its ends in time, but only until it meets a cheaper arrival.
    """
    # Dictionaries, so that the cost follows the ends visited and not the size of the graph.
    e = np.int64(origin)
    arrive, leave, came_from = {e: 0.0}, {-1: 0.0}, {e: e}
    best, last, heap = np.inf, e, [(0.0, e)]
    while heap:
        cost, e = heapq.heappop(heap)
        v = node[e]
        if cost >= best:
            break
        if cost > arrive[e] or cost - np.log(theta[e]) > best + 1e-6:  # no route is likelier than all routes together
            continue
        if gain[v] == 0:
            if cost - np.log(theta[e]) < best:
                best, last = cost - np.log(theta[e]), e
            continue
        middle = max(e, timed[v])
        for first, stop, step in ((start[v], timed[v], 1), (middle, start[v + 1], 1), (middle - 1, timed[v] - 1, -1)):
            for f in range(first, stop, step):
                here = cost + (abs(time[f] - time[e]) * rate[v] if min(e, f) >= timed[v] else 0.0)
                if here >= leave.get(f, np.inf):
                    if e >= timed[v] and f >= timed[v]:
                        break
                    continue
                leave[f] = here
                there = here - np.log(gain[v] * (weight[f] if len(weight) else 1.0))
                far = np.int64(mate[f])
                if there - np.log(theta[far]) < best + 1e-6 and there < arrive.get(far, np.inf):
                    arrive[far], came_from[far] = there, e
                    heapq.heappush(heap, (there, far))
    route = []
    while last != origin:
        route.append(int(mate[last]))
        last = came_from[last]
    return route, best
