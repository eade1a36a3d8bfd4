"""Raise a partition's modularity by moving nodes and whole sub-groups.

The scheme is that of Traag, Waltman and van Eck, "From Louvain to Leiden" (2019), with greedy merges.
Throughout, `penalty` is the resolution over the graph's volume.
"""

import numpy as np
import scipy.sparse as sp

from .compiled import compiled, over_blocks

SHARED_EDGES = 200_000  # from here on, two cores pay
SHUFFLED_IN_RUNS = 20_000  # nodes, from which a shuffle keeps runs of them together
RUN = 32  # nodes in such a run
INERTIA = 1e-10  # of its degree: what a node must gain by moving, so that rounding cannot move it to and fro


def quality(matrix: sp.csr_array, labels: np.ndarray, resolution: float) -> float:
    """Modularity: the share of edges inside communities, less the share expected from the degrees."""
    volume = matrix.sum()
    if not volume:
        return 0.0
    inside, degrees = _inside(matrix.indptr, matrix.indices, matrix.data, labels)
    return float(inside / volume - resolution * ((degrees / volume) ** 2).sum())


def improve(matrix: sp.csr_array, labels: np.ndarray, penalty: float, rng: np.random.Generator) -> np.ndarray:
    """One pass: move nodes, split each community into tight parts, merge each part into a node, and repeat.

    Splitting and merging are done in two halves that share nothing, so two cores give the same answer as one.
    """
    edges = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False), matrix.data
    degrees = matrix.sum(axis=1)
    merged_into = np.arange(len(labels))  # for each node of the matrix, the node that stands for it now
    while True:
        size = len(labels)
        _, labels = _renumbered(labels)
        halves = [0, 1, 2] if len(edges[1]) > SHARED_EDGES else [0, 2]
        _move(*edges, degrees, penalty, labels, _shuffled(size, rng))
        parts: np.ndarray = np.arange(size, dtype=np.int32)
        over_blocks(_split, halves, *edges, degrees, penalty, labels, _shuffled(size, rng), parts)
        kept, parts = _renumbered(parts)
        if len(kept) == size:
            return labels[merged_into]
        merged = over_blocks(_merge, halves, *edges, parts, np.argsort(parts, kind="stable"))
        counts, neighbour, weight = map(np.concatenate, zip(*merged, strict=True))
        edges = np.r_[0, counts.cumsum()], neighbour, weight
        degrees = np.bincount(parts, degrees)
        labels = labels[kept]
        merged_into = parts[merged_into]


def _renumbered(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The labels in use, and each node's place among them."""
    used = np.bincount(labels) > 0
    place = used.cumsum(dtype=np.int32) - np.int32(1)
    return np.flatnonzero(used), place[labels]


def _shuffled(size: int, rng: np.random.Generator) -> np.ndarray:
    """A random order. In a large graph it keeps short runs of nodes together, whose edges lie together in memory."""
    run = 1 if size < SHUFFLED_IN_RUNS else RUN
    run_count = (size + run - 1) // run
    run_starts = run * rng.permutation(run_count)
    within_run = rng.permutation(run)
    order = (run_starts[:, None] + within_run).ravel()
    return order[order < size].astype(np.int32)


@compiled
def _inside(
    start: np.ndarray, neighbour: np.ndarray, weight: np.ndarray, labels: np.ndarray
) -> tuple[float, np.ndarray]:
    """The summed weight of the edges inside communities, and each community's summed degree."""
    inside = 0.0
    degrees = np.zeros(labels.max() + 1)
    for v in range(len(labels)):
        for e in range(start[v], start[v + 1]):
            inside += weight[e] * (labels[neighbour[e]] == labels[v])
            degrees[labels[v]] += weight[e]
    return inside, degrees


@compiled
def _merge(
    low: int,
    high: int,
    start: np.ndarray,
    neighbour: np.ndarray,
    weight: np.ndarray,
    parts: np.ndarray,
    by_part: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For the parts in the halves `low:high`: how many other parts each is linked to, which, and how strongly."""
    count = parts[by_part[-1]] + 1
    first, last = low * count // 2, high * count // 2
    counts = np.zeros(last - first, np.int64)
    others = np.empty(len(neighbour), np.int32)
    sums = np.empty(len(neighbour))
    place = np.full(count, -1, np.int64)  # where each part last stood in `others`
    part = -1  # the one being merged, whose links are `begin:end` of `others` and `sums`
    begin = 0
    end = 0
    for v in by_part:
        if not first <= parts[v] < last:
            continue
        if parts[v] != part:
            part = parts[v]
            begin = end
        for e in range(start[v], start[v + 1]):
            other = parts[neighbour[e]]
            if place[other] >= begin:
                sums[place[other]] += weight[e]
            elif other != part:
                place[other] = end
                others[end] = other
                sums[end] = weight[e]
                end += 1
        counts[part - first] = end - begin
    return counts, others[:end], sums[:end]


@compiled
def _move(
    start: np.ndarray,
    neighbour: np.ndarray,
    weight: np.ndarray,
    degree: np.ndarray,
    penalty: float,
    labels: np.ndarray,
    queue: np.ndarray,
) -> None:
    """Move each node to its best community, or to an empty one, until none gains.

    Node v gains `link[c] - penalty * degree[v] * volume[c]` by joining community c. When it moves, its neighbours
    are queued again.
    """
    size = len(labels)
    volume = np.zeros(size)  # each community's summed degree
    count = np.zeros(size, np.int64)  # and how many nodes it has
    for v in range(size):
        volume[labels[v]] += degree[v]
        count[labels[v]] += 1
    empty = [c for c in range(size) if count[c] == 0]
    link = np.zeros(size)  # the weight from the node in hand to each community
    adjacent = np.empty(size, np.int32)  # the communities for which that is not 0
    queued = np.ones(size, np.bool_)
    head = 0
    tail = size
    while head < tail:
        v = queue[head % size]
        head += 1
        queued[v] = False
        current = labels[v]
        adjacent_count = 0
        for e in range(start[v], start[v + 1]):
            if neighbour[e] != v:
                c = labels[neighbour[e]]
                if link[c] == 0:
                    adjacent[adjacent_count] = c
                    adjacent_count += 1
                link[c] += weight[e]
        volume[current] -= degree[v]
        count[current] -= 1
        best = current
        best_gain = link[current] - penalty * degree[v] * volume[current] + INERTIA * degree[v]
        for c in adjacent[:adjacent_count]:
            gain = link[c] - penalty * degree[v] * volume[c]
            if gain > best_gain:
                best = c
                best_gain = gain
            link[c] = 0
        if best_gain < 0 and count[current] > 0:
            best = empty.pop()
        volume[best] += degree[v]
        count[best] += 1
        if best != current:
            labels[v] = best
            if count[current] == 0:
                empty.append(current)
            for u in neighbour[start[v] : start[v + 1]]:
                if not queued[u] and labels[u] != best:
                    queued[u] = True
                    queue[tail % size] = u
                    tail += 1


@compiled
def _split(
    low: int,
    high: int,
    start: np.ndarray,
    neighbour: np.ndarray,
    weight: np.ndarray,
    degree: np.ndarray,
    penalty: float,
    labels: np.ndarray,
    order: np.ndarray,
    parts: np.ndarray,
) -> None:
    """From single nodes, let each join the best part in its own community. A part is named by a node in it.

    Half 0 is the even communities, and half 1 the odd.
    """
    size = len(labels)
    volume = degree.copy()  # each part's summed degree
    alone = np.ones(size, np.bool_)
    link = np.zeros(size)  # the weight from the node in hand to each part
    adjacent = np.empty(size, np.int32)  # the parts for which that is not 0
    for v in order:
        if not (alone[v] and low <= labels[v] % 2 < high):
            continue
        adjacent_count = 0
        for e in range(start[v], start[v + 1]):
            if neighbour[e] != v and labels[neighbour[e]] == labels[v]:
                c = parts[neighbour[e]]
                if link[c] == 0:
                    adjacent[adjacent_count] = c
                    adjacent_count += 1
                link[c] += weight[e]
        best = v
        best_gain = 0.0
        for c in adjacent[:adjacent_count]:
            gain = link[c] - penalty * degree[v] * volume[c]
            if gain > best_gain:
                best = c
                best_gain = gain
            link[c] = 0
        if best != v:
            parts[v] = best
            volume[best] += degree[v]
            alone[v] = False
            alone[best] = False
