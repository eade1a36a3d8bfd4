"""Who dealt with whom, without direction, time or repeats."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

UNREACHED = 1_000_000  # steps to a node to which there is no way


@dataclass(frozen=True, eq=False)
class Contacts:
    """Each pair of nodes that has a track, once each way round and sorted. Nodes are numbered from 0."""

    size: int
    node: np.ndarray
    contact: np.ndarray

    @classmethod
    def of(cls, source: np.ndarray, target: np.ndarray, size: int) -> "Contacts":
        """From the ends of some tracks. No node is its own contact."""
        apart = source != target
        one = source[apart].astype(np.int64)
        other = target[apart].astype(np.int64)
        pairs = np.unique(np.r_[one * size + other, other * size + one])
        return cls(size, pairs // size, pairs % size)

    @cached_property
    def counts(self) -> np.ndarray:
        """Each node's number of contacts."""
        return np.bincount(self.node, minlength=self.size)

    def of_node(self, node: int) -> np.ndarray:
        """One node's contacts."""
        low, high = np.searchsorted(self.node, [node, node + 1])
        return self.contact[low:high]

    def steps_from(self, start: int, other_end: int, most: int) -> np.ndarray:
        """Each node's fewest steps from `start`, up to `most`, by ways that do not go on from `other_end`."""
        steps = np.full(self.size, UNREACHED)
        steps[start] = 0
        for step in range(most):
            leaving = (steps[self.node] == step) & (self.node != other_end)
            reached = self.contact[leaving]
            steps[reached] = np.minimum(steps[reached], step + 1)
        return steps

    def steps_through(self, a: int, b: int, most: int) -> np.ndarray:
        """A floor under the steps of a route from `a` to `b` through each node. A dead end has none."""
        steps = self.steps_from(a, b, most) + self.steps_from(b, a, most)
        dead_end = self.counts < 2
        dead_end[[a, b]] = False
        return np.where(dead_end, UNREACHED, steps)

    def among(self, kept: np.ndarray) -> "Contacts":
        """The pairs of which both nodes are kept, by a mask."""
        inside = kept[self.node] & kept[self.contact]
        return Contacts(self.size, self.node[inside], self.contact[inside])
