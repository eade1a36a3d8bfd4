"""The most probable route of the absorbing walk whose success probability is theta."""

import heapq

import numpy as np

from .compiled import compiled
from .spacetime import SpaceTime

SLACK = 1e-6  # in cost. Theta bounds what a route can still achieve, but is itself only solved to a tolerance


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
    arrive = {e: 0.0}  # the least cost of arriving by each end
    leave = {-1: 0.0}  # and of leaving by it. The first entry only tells numba the types
    came_from = {e: e}
    heap = [(0.0, e)]
    best = np.inf  # the cost of the best route so far
    last = e  # and the end by which it reaches a cue
    while heap:
        cost, e = heapq.heappop(heap)
        v = node[e]
        if cost >= best:
            break
        if cost > arrive[e]:
            continue
        least_total = cost - np.log(theta[e])  # no route is likelier than all routes together
        if least_total > best + SLACK:
            continue
        if gain[v] == 0:  # a cue
            if least_total < best:
                best = least_total
                last = e
            continue
        middle = max(e, timed[v])
        untimed_ends = (start[v], timed[v], 1)
        later_ends = (middle, start[v + 1], 1)
        earlier_ends = (middle - 1, timed[v] - 1, -1)
        for first, stop, step in (untimed_ends, later_ends, earlier_ends):
            for f in range(first, stop, step):
                both_timed = min(e, f) >= timed[v]
                wait = abs(time[f] - time[e]) * rate[v] if both_timed else 0.0
                here = cost + wait
                if here >= leave.get(f, np.inf):
                    if both_timed:
                        break
                    continue
                leave[f] = here
                there = here - np.log(gain[v] * (weight[f] if len(weight) else 1.0))
                far = np.int64(mate[f])
                if there - np.log(theta[far]) < best + SLACK and there < arrive.get(far, np.inf):
                    arrive[far] = there
                    came_from[far] = e
                    heapq.heappush(heap, (there, far))
    route = []
    while last != origin:
        route.append(int(mate[last]))
        last = came_from[last]
    return route, best
