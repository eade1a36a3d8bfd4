"""The part of a graph that has been read around the cues. It grows in arrays, a batch of nodes at a time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import scipy.sparse as sp

from ...algebra.flat import Links
from ...algebra.orders import inverse
from ...model.cue import without_tracks
from ...model.rows import Rows
from ...model.tracks import Tracks
from ..boundary import Boundary
from ..neighbourhood import Neighbourhood


@dataclass(frozen=True, eq=False)
class Extent:
    """Who is linked to whom as far as we have read, and each node's full size: for an unread node, an estimate."""

    links: Links
    read: np.ndarray  # whether all of a node's tracks are here
    ranked: np.ndarray  # whether it may be a lead
    degree: np.ndarray  # the weight of its track ends
    size: np.ndarray  # their number
    unseen: np.ndarray  # the part of its degree that has not been read
    unseen_size: np.ndarray
    volume: float  # the summed degree of the whole graph
    total_size: float

    @cached_property
    def partners(self) -> np.ndarray:
        """In a region, each node's number of distinct partners; for an unread node, an estimate."""
        known = np.diff(self.links.start)
        return known + self.unseen_size * known[self.read].sum() / self.size[self.read].sum()

    @classmethod
    def of(cls, tracks: Tracks) -> "Extent":
        """That of a whole graph."""
        ends, none = tracks.ends, np.zeros(len(tracks.ids))
        links, size = Links(ends.start, ends.other, ends.weight, ends.blocks), np.diff(ends.start)
        return cls(
            links, size > 0, tracks.ranked, ends.degree, size, none, none, float(ends.degree.sum()), 2 * len(tracks)
        )


@dataclass(frozen=True, eq=False)
class Seen:
    """Tracks to score, whole or a region's. The arrays follow `tracks.ids`."""

    tracks: Tracks
    extent: Extent
    boundary: Boundary
    handle: np.ndarray

    @classmethod
    def whole(cls, tracks: Tracks, boundary: Boundary) -> "Seen":
        return cls(tracks, Extent.of(tracks), boundary, np.arange(len(tracks.ids)))

    def positions(self, handles: np.ndarray) -> np.ndarray:
        return self._sorter[np.searchsorted(self.handle, handles, sorter=self._sorter)]

    @cached_property
    def _sorter(self) -> np.ndarray:
        return np.argsort(self.handle, kind="stable")


class Region:
    """Nodes are numbered in the order in which they were met."""

    def __init__(self, source: Neighbourhood) -> None:
        self.source, self.rounds, self.count = source, 0, 0
        self.index = pd.Index(np.empty(0, np.int64))
        self.records, self.is_read, self.ranked = np.empty(0), np.empty(0, bool), np.empty(0, bool)
        self._rows: list[Rows] = []
        self._pairs: list[np.ndarray] = []  # a column for each linked pair: the two nodes, their tracks and weight
        self._seen: Seen | None = None
        self.probability = np.array([cue.probability for cue in source.cues], float)
        self._add(sources := np.unique(source.seeds[self.probability > 0]))
        self.cue_count, self.weighted = len(sources), self._rows[0].weight is not None
        self.first_ring = len(self.index)  # the cues and their partners come first
        if not self.count:
            raise without_tracks(source.cues)

    @property
    def handles(self) -> np.ndarray:
        return self.index.to_numpy()

    def read(self, handles: np.ndarray) -> None:
        """Read those of these nodes that have not been read yet."""
        if len(unread := np.setdiff1d(handles, self.handles[self.is_read])):
            self._add(unread)

    def cued(self) -> tuple[np.ndarray, np.ndarray]:
        """The cues and cleared nodes that have been met, with their probabilities."""
        nodes = self.index.get_indexer(self.source.seeds)
        return nodes[nodes >= 0], self.probability[nodes >= 0]

    def extent(self, order: np.ndarray | None = None) -> Extent:
        """With `order`, the nodes come in that order."""
        count, (one, other, tracks, weight) = len(self.index), np.concatenate(self._pairs, axis=1)
        order = np.arange(count) if order is None else order
        one, other = inverse(order)[np.array([one, other], np.int32)]
        records, read, ranked = self.records[order], self.is_read[order], self.ranked[order]
        here, there = np.r_[one, other], np.r_[other, one]
        matrix = sp.csr_array((np.r_[weight, weight], (here, there)), (count, count))
        size, degree = np.bincount(here, np.r_[tracks, tracks], count), matrix.sum(axis=1)
        # An unread record is taken to be like those read, which may have been filtered out or made several tracks.
        tracks_each, weight_each = size[read].sum() / records[read].sum(), degree[read].sum() / size[read].sum()
        unseen_size = np.where(read, 0, records * tracks_each - size).clip(0)
        links, unseen = Links(matrix.indptr, matrix.indices, matrix.data, [0, count]), unseen_size * weight_each
        total = max(self.source.records * tracks_each, (size + unseen_size).sum())
        volume = max(total * weight_each, (degree + unseen).sum())
        return Extent(links, read, ranked, degree + unseen, size + unseen_size, unseen, unseen_size, volume, total)

    def seen(self) -> Seen:
        """The region with its nodes named and in the order of their ids, which no source can then differ on."""
        if self._seen is None:
            order = self.source.order(self.handles)
            rows, place = Rows.join(self._rows), inverse(order)
            rows = rows._replace(source=place[rows.source], target=place[rows.target])
            tracks = self.source.named(self.handles[order], rows)
            met = self.index.get_indexer(self.source.seeds)
            cues = [cue for cue, node in zip(self.source.cues, met, strict=True) if node >= 0]
            boundary = Boundary.at(tracks, cues, place[met[met >= 0]])
            self._seen = Seen(tracks, self.extent(order), boundary, self.handles[order])
        return self._seen

    def _add(self, handles: np.ndarray) -> None:
        rows, nodes, records, ranked = self.source.read(handles)
        ends = np.r_[rows.source, rows.target]
        fresh = pd.unique(ends[self.index.get_indexer(ends) < 0])
        self.index = self.index.append(pd.Index(fresh, np.int64))
        listed = pd.Index(nodes).get_indexer(fresh)
        self.records, self.ranked = np.r_[self.records, records[listed]], np.r_[self.ranked, ranked[listed]]
        self.is_read = np.r_[self.is_read, np.zeros(len(fresh), bool)]
        self.is_read[(asked := self.index.get_indexer(handles))[asked >= 0]] = True
        source, target = self.index.get_indexer(ends).reshape(2, -1)
        self._rows.append(rows._replace(source=source, target=target))
        pair, pairs = pd.factorize(np.minimum(source, target) << 32 | np.maximum(source, target))
        tracks = np.bincount(pair, minlength=len(pairs))
        weight = tracks if rows.weight is None else np.bincount(pair, rows.weight, len(pairs))
        self._pairs.append(np.array([pairs >> 32, pairs & 0xFFFFFFFF, tracks, weight], float))
        self.rounds, self.count, self._seen = self.rounds + 1, self.count + len(source), None
