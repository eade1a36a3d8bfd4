"""Raise a partition's modularity by moving nodes and whole sub-groups.

The scheme is that of Traag, Waltman and van Eck, "From Louvain to Leiden" (2019), with greedy merges.
Throughout, `penalty` is the resolution over the graph's volume.
"""

import numpy as np
import scipy.sparse as sp

from .compiled import compiled


def quality(matrix: sp.csr_array, labels: np.ndarray, resolution: float) -> float:
    """Modularity: the share of edges inside communities, less the share expected from the degrees."""
    if not (volume := matrix.sum()):
        return 0.0
    inside = matrix.data[np.repeat(labels, np.diff(matrix.indptr)) == labels[matrix.indices]].sum()
    return float(inside / volume - resolution * ((np.bincount(labels, matrix.sum(axis=1)) / volume) ** 2).sum())


def improve(matrix: sp.csr_array, labels: np.ndarray, penalty: float, rng: np.random.Generator) -> np.ndarray:
    """One pass: move nodes, split each community into tight parts, merge each part into a node, and repeat."""
    degrees, owner = matrix.sum(axis=1), np.arange(len(labels))
    while True:
        graph = (matrix.indptr, matrix.indices, matrix.data, degrees, penalty)
        labels = np.unique(labels, return_inverse=True)[1]
        _move(*graph, labels, rng.permutation(len(labels)))
        kept, parts = np.unique(_split(*graph, labels, rng.permutation(len(labels))), return_inverse=True)
        if len(kept) == len(labels):
            return labels[owner]
        parts = parts.astype(matrix.indices.dtype)
        matrix = sp.csr_array(
            (matrix.data, (np.repeat(parts, np.diff(matrix.indptr)), parts[matrix.indices])), (len(kept),) * 2
        )
        degrees, labels, owner = np.bincount(parts, degrees), labels[kept], parts[owner]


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
    """Move each node to its best community, or to an empty one, until none gains."""
    size = len(labels)
    volume, count = np.zeros(size), np.zeros(size, np.int64)
    for v in range(size):
        volume[labels[v]] += degree[v]
        count[labels[v]] += 1
    empty = [c for c in range(size) if count[c] == 0]
    link, met, queued = np.zeros(size), np.empty(size, np.int64), np.ones(size, np.bool_)
    head, tail = 0, size
    while head < tail:
        v = queue[head % size]
        head += 1
        queued[v] = False
        own, found = labels[v], 0
        for e in range(start[v], start[v + 1]):
            if neighbour[e] != v:
                c = labels[neighbour[e]]
                if link[c] == 0:
                    met[found] = c
                    found += 1
                link[c] += weight[e]
        volume[own] -= degree[v]
        count[own] -= 1
        best, gain = own, link[own] - penalty * degree[v] * volume[own] + 1e-10 * degree[v]
        for c in met[:found]:
            if link[c] - penalty * degree[v] * volume[c] > gain:
                best, gain = c, link[c] - penalty * degree[v] * volume[c]
            link[c] = 0
        if gain < 0 and count[own] > 0:
            best = empty.pop()
        volume[best] += degree[v]
        count[best] += 1
        if best != own:
            labels[v] = best
            if count[own] == 0:
                empty.append(own)
            for u in neighbour[start[v] : start[v + 1]]:
                if not queued[u] and labels[u] != best:
                    queued[u] = True
                    queue[tail % size] = u
                    tail += 1


@compiled
def _split(
    start: np.ndarray,
    neighbour: np.ndarray,
    weight: np.ndarray,
    degree: np.ndarray,
    penalty: float,
    labels: np.ndarray,
    order: np.ndarray,
) -> np.ndarray:
    """From single nodes, let each join the best part in its own community. A part is named by a node in it."""
    size = len(labels)
    parts, volume, alone = np.arange(size), degree.copy(), np.ones(size, np.bool_)
    link, met = np.zeros(size), np.empty(size, np.int64)
    for v in order:
        if not alone[v]:
            continue
        found = 0
        for e in range(start[v], start[v + 1]):
            if neighbour[e] != v and labels[neighbour[e]] == labels[v]:
                c = parts[neighbour[e]]
                if link[c] == 0:
                    met[found] = c
                    found += 1
                link[c] += weight[e]
        best, gain = v, 0.0
        for c in met[:found]:
            if link[c] - penalty * degree[v] * volume[c] > gain:
                best, gain = c, link[c] - penalty * degree[v] * volume[c]
            link[c] = 0
        if best != v:
            parts[v] = best
            volume[best] += degree[v]
            alone[v] = alone[best] = False
    return parts
