"""The tracks that have been read for a link, counted against a budget."""

from typing import Protocol

import numpy as np
import pandas as pd

from ...model.rows import Rows
from ..neighbourhood import Neighbourhood

BATCH_TRACKS = 25_000  # about the most that one read asks for


class SizedNeighbourhood(Neighbourhood, Protocol):
    """A neighbourhood that can size a node without reading it."""

    def tracks_of(self, handles: np.ndarray) -> np.ndarray:
        """At most how many tracks each node has."""

    def are_hubs(self, handles: np.ndarray, hub_size: int) -> np.ndarray:
        """Whether each node has more than `hub_size` tracks."""


class Region:
    """The nodes that were read and their tracks, by handle.

    It holds just what reading one node at a time would give, up to the node that spends the budget. Sources size
    nodes differently, and so fetch different batches: setting the rest of one aside keeps their answers equal.
    """

    def __init__(self, source: SizedNeighbourhood, hub_size: int) -> None:
        self.source = source
        self.hub_size = hub_size
        self.read_nodes = np.empty(0, np.int64)
        self.hubs = np.empty(0, np.int64)
        self.track_count = 0
        self.budget_spent = False
        self._parts: list[Rows] = []
        self._fetched_nodes = np.empty(0, np.int64)
        self._set_aside: list[Rows] = []

    @property
    def rows(self) -> Rows:
        """The tracks of the nodes that were read, each once."""
        return Rows.join(self._parts)

    def is_unseen(self, handles: np.ndarray) -> np.ndarray:
        """Whether each node is neither read nor known to be a hub."""
        return ~np.isin(handles, np.r_[self.read_nodes, self.hubs])

    def read(self, handles: np.ndarray, priority: np.ndarray, budget: float) -> None:
        """Read those of the nodes that are no hubs, lowest `priority` first, until `budget` tracks are held."""
        unseen = self.is_unseen(handles)
        if not unseen.any():
            return
        queue = self._in_order(handles[unseen], priority[unseen])
        is_hub = self.source.are_hubs(queue, self.hub_size)
        self.hubs = np.r_[self.hubs, queue[is_hub]]
        queue = queue[~is_hub]
        for batch in self._batches(queue):
            if self.track_count < budget:
                self._take(batch, budget)
        self.budget_spent |= bool(self.is_unseen(queue).any())

    def _in_order(self, handles: np.ndarray, priority: np.ndarray) -> np.ndarray:
        """Nodes by priority, and then by id."""
        by_id = self.source.order(handles)
        return handles[by_id][np.argsort(priority[by_id], kind="stable")]

    def _batches(self, queue: np.ndarray) -> list[np.ndarray]:
        if not len(queue):
            return []
        sizes = np.minimum(self.source.tracks_of(queue), self.hub_size)
        batch_number = sizes.cumsum() // BATCH_TRACKS
        return np.split(queue, np.flatnonzero(np.diff(batch_number)) + 1)

    def _take(self, batch: np.ndarray, budget: float) -> None:
        """Fetch a batch, and take its nodes in turn while there is budget left."""
        unfetched = np.setdiff1d(batch, self._fetched_nodes)
        if len(unfetched):
            self._set_aside.append(self.source.read(unfetched))
            self._fetched_nodes = np.r_[self._fetched_nodes, unfetched]
        rows = Rows.join(self._set_aside)

        turn = np.minimum(_places(batch, rows.source), _places(batch, rows.target))
        brought = np.bincount(turn, minlength=len(batch))[: len(batch)]
        held_before = self.track_count + brought.cumsum() - brought
        taken = int((held_before < budget).sum())

        self._parts.append(rows.take(turn < taken))
        self._set_aside = [rows.take(turn >= taken)]
        self.read_nodes = np.r_[self.read_nodes, batch[:taken]]
        self.track_count += int(brought[:taken].sum())


def _places(batch: np.ndarray, handles: np.ndarray) -> np.ndarray:
    """Each node's place in the batch. One that is not in it comes after them all."""
    places = pd.Index(batch).get_indexer(handles)
    return np.where(places < 0, len(batch), places)
