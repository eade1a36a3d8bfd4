"""The part of a graph that has been read round the cues. It grows in arrays, a batch of nodes at a time."""

import numpy as np
import pandas as pd
import scipy.sparse as sp

from ....algebra.flat import Links
from ....algebra.orders import inverse
from ....model.cue import without_tracks
from ....model.rows import Rows
from ...boundary import Boundary
from ...neighbourhood import Neighbourhood
from .subgraph import Adjacency, Subgraph

NODE_BITS = 32  # a pair of nodes is packed into one integer


class Region:
    """The nodes met so far, numbered in the order in which they were met. It starts with the cues read.

    A node is *met* when a track to it is read, and *read* when all its own tracks are.
    """

    def __init__(self, source: Neighbourhood) -> None:
        self.source = source
        self.rounds = 0
        self.tracks_read = 0
        self.index = pd.Index(np.empty(0, np.int64))  # the handle of each node
        self.records = np.empty(0)  # per node, how many records the source holds
        self.is_read = np.empty(0, bool)
        self.ranked = np.empty(0, bool)
        self.probability = np.array([cue.probability for cue in source.cues], float)
        self._rows: list[Rows] = []
        self._pairs: list[np.ndarray] = []  # a column for each linked pair: the two nodes, their tracks and weight
        self._subgraph: Subgraph | None = None

        cues = np.unique(source.seeds[self.probability > 0])
        self._add(cues)
        if not self.tracks_read:
            raise without_tracks(source.cues)
        self.cue_count = len(cues)
        self.weighted = self._rows[0].weight is not None
        self.first_ring = len(self.index)  # the cues and their partners come first

    @property
    def handles(self) -> np.ndarray:
        return self.index.to_numpy()

    def read(self, handles: np.ndarray) -> None:
        """Read those of these nodes that have not been read yet."""
        unread = np.setdiff1d(handles, self.handles[self.is_read])
        if len(unread):
            self._add(unread)

    def cued(self) -> tuple[np.ndarray, np.ndarray]:
        """The cues and cleared nodes that have been met, with their probabilities."""
        nodes = self.index.get_indexer(self.source.seeds)
        is_met = nodes >= 0
        return nodes[is_met], self.probability[is_met]

    def adjacency(self, order: np.ndarray | None = None) -> Adjacency:
        """The links and degrees. With `order`, the nodes come in that order."""
        count = len(self.index)
        if order is None:
            order = np.arange(count)
        one, other, pair_tracks, pair_weight = np.concatenate(self._pairs, axis=1)
        one, other = inverse(order)[np.array([one, other], np.int32)]
        here = np.r_[one, other]
        there = np.r_[other, one]
        matrix = sp.csr_array((np.r_[pair_weight, pair_weight], (here, there)), (count, count))
        known_tracks = np.bincount(here, np.r_[pair_tracks, pair_tracks], count)
        known_degree = matrix.sum(axis=1)

        # An unread record is taken to be like those read, which may have been filtered out or made several tracks.
        records = self.records[order]
        is_read = self.is_read[order]
        tracks_per_record = known_tracks[is_read].sum() / records[is_read].sum()
        weight_per_track = known_degree[is_read].sum() / known_tracks[is_read].sum()
        unread_tracks = np.where(is_read, 0, records * tracks_per_record - known_tracks).clip(0)
        unread_degree = unread_tracks * weight_per_track
        track_count = known_tracks + unread_tracks
        degree = known_degree + unread_degree
        total_ends = max(self.source.records * tracks_per_record, track_count.sum())
        return Adjacency(
            links=Links(matrix.indptr, matrix.indices, matrix.data, [0, count]),
            is_read=is_read,
            ranked=self.ranked[order],
            degree=degree,
            track_count=track_count,
            unread_degree=unread_degree,
            unread_tracks=unread_tracks,
            volume=max(total_ends * weight_per_track, degree.sum()),
            total_ends=total_ends,
        )

    def subgraph(self) -> Subgraph:
        """The region with its nodes named and in the order of their ids, which no source can then differ on."""
        if self._subgraph is None:
            self._subgraph = self._in_order_of_ids()
        return self._subgraph

    def _in_order_of_ids(self) -> Subgraph:
        order = self.source.order(self.handles)
        position = inverse(order)
        rows = Rows.join(self._rows)
        rows = rows._replace(source=position[rows.source], target=position[rows.target])
        tracks = self.source.named(self.handles[order], rows)
        cued = self.index.get_indexer(self.source.seeds)
        cues = [cue for cue, node in zip(self.source.cues, cued, strict=True) if node >= 0]
        boundary = Boundary.at(tracks, cues, position[cued[cued >= 0]])
        return Subgraph(tracks, self.adjacency(order), boundary, self.handles[order])

    def _add(self, handles: np.ndarray) -> None:
        """One round: read these nodes, and meet their partners."""
        batch = self.source.read(handles)
        ends = np.r_[batch.rows.source, batch.rows.target]
        new = pd.unique(ends[self.index.get_indexer(ends) < 0])
        in_batch = pd.Index(batch.nodes).get_indexer(new)
        self.index = self.index.append(pd.Index(new, np.int64))
        self.records = np.r_[self.records, batch.records[in_batch]]
        self.ranked = np.r_[self.ranked, batch.ranked[in_batch]]
        self.is_read = np.r_[self.is_read, np.zeros(len(new), bool)]
        just_read = self.index.get_indexer(handles)
        self.is_read[just_read[just_read >= 0]] = True

        source, target = self.index.get_indexer(ends).reshape(2, -1)
        rows = batch.rows._replace(source=source, target=target)
        self._rows.append(rows)
        self._pairs.append(_by_pair(rows))
        self.rounds += 1
        self.tracks_read += len(source)
        self._subgraph = None


def _by_pair(rows: Rows) -> np.ndarray:
    """A column for each linked pair: its two nodes, how many tracks join them, and their summed weight."""
    packed = np.minimum(rows.source, rows.target) << NODE_BITS | np.maximum(rows.source, rows.target)
    pair, pairs = pd.factorize(packed)
    tracks = np.bincount(pair, minlength=len(pairs))
    weight = tracks if rows.weight is None else np.bincount(pair, rows.weight, len(pairs))
    one, other = np.divmod(pairs, 1 << NODE_BITS)
    return np.array([one, other, tracks, weight], float)
