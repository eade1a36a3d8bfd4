"""Tracks summed by pair of nodes, and those pairs as lists of partners."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .compiled import compiled
from .ends import blocks_of
from .flat import Links
from .numbering import factorize

NODE_BITS = 32  # a pair of nodes is packed into one integer


class Pairs(NamedTuple):
    """A value for each linked pair: its two nodes, how many tracks join them, and their summed weight."""

    one: np.ndarray
    other: np.ndarray
    tracks: np.ndarray
    weight: np.ndarray

    @classmethod
    def of(cls, source: np.ndarray, target: np.ndarray, weight: np.ndarray | None) -> "Pairs":
        pair, packed = factorize(np.minimum(source, target) << NODE_BITS | np.maximum(source, target))
        tracks = np.bincount(pair, minlength=len(packed)).astype(float)
        summed = tracks if weight is None else np.bincount(pair, weight, len(packed))
        return cls((packed >> NODE_BITS).astype(np.int32), packed.astype(np.int32), tracks, summed)

    @classmethod
    def join(cls, parts: Sequence["Pairs"]) -> "Pairs":
        """Several sets, which have no pair in common."""
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))

    def renumbered(self, numbers: np.ndarray) -> "Pairs":
        return self._replace(one=numbers[self.one], other=numbers[self.other])

    def links(self, nodes: int, in_order: bool) -> Links:
        """Each node's partners, once each. Only if they are `in_order` does a sum over them not depend on the rows'."""
        start, other, weight = _listed(nodes, self.one, self.other, self.weight)
        if in_order:
            other, weight = _transposed(start, other, weight)
        return Links(start, other, weight, blocks_of(start))

    def track_ends(self, nodes: int) -> np.ndarray:
        """How many each node has."""
        return np.bincount(self.one, self.tracks, nodes) + np.bincount(self.other, self.tracks, nodes)


@compiled
def _listed(
    nodes: int, one: np.ndarray, other: np.ndarray, weight: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A counting sort of the pairs under both their nodes. A self-loop is listed once, at twice its weight."""
    start = np.zeros(nodes + 1, np.int64)
    for pair in range(len(one)):
        start[one[pair] + 1] += 1
        start[other[pair] + 1] += one[pair] != other[pair]
    start = np.cumsum(start)
    free = start[:-1].copy()
    partners = np.empty(start[-1], np.int32)
    weights = np.empty(start[-1])
    for pair in range(len(one)):
        here = one[pair]
        there = other[pair]
        partners[free[here]] = there
        weights[free[here]] = weight[pair] if here != there else 2 * weight[pair]
        free[here] += 1
        if here != there:
            partners[free[there]] = here
            weights[free[there]] = weight[pair]
            free[there] += 1
    return start, partners, weights


@compiled
def _transposed(start: np.ndarray, other: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The links are symmetric, so this gives the same lists, each sorted."""
    free = start[:-1].copy()
    partners = np.empty_like(other)
    weights = np.empty_like(weight)
    for node in range(len(free)):
        for link in range(start[node], start[node + 1]):
            partners[free[other[link]]] = node
            weights[free[other[link]]] = weight[link]
            free[other[link]] += 1
    return partners, weights
