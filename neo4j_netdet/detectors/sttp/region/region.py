"""The part of a graph that has been read round the cues. It grows in arrays, a batch of nodes at a time."""

import numpy as np

from ....algebra.numbering import Numbering
from ....algebra.orders import distinct, inverse
from ....algebra.pairs import Pairs
from ....model.cue import without_tracks
from ....model.rows import Rows
from ...boundary import Boundary
from ...neighbourhood import Neighbourhood
from .subgraph import Adjacency, Subgraph


class Region:
    """The nodes met so far, numbered in the order in which they were met. It starts with the cues read.

    A node is *met* when a track to it is read, and *read* when all its own tracks are.
    """

    def __init__(self, source: Neighbourhood) -> None:
        self.source = source
        self.rounds = 0
        self.tracks_read = 0
        self.index = Numbering()  # of the handles
        self.records = np.empty(0)  # per node, how many records the source holds
        self.is_read = np.empty(0, bool)
        self.ranked = np.empty(0, bool)
        self.probability = np.array([cue.probability for cue in source.cues], float)
        self._rows: list[Rows] = []
        self._pairs: list[Pairs] = []
        self._subgraph: Subgraph | None = None

        cues = distinct(source.seeds[self.probability > 0])
        self._add(cues)
        if not self.tracks_read:
            raise without_tracks(source.cues)
        self.cue_count = int((self.index.find(cues) >= 0).sum())  # one with no tracks plays no part
        self.weighted = self._rows[0].weight is not None
        self.first_ring = len(self.index)  # the cues and their partners come first

    @property
    def handles(self) -> np.ndarray:
        return self.index.keys

    def read(self, handles: np.ndarray) -> None:
        """Read those of these nodes that have not been read yet."""
        nodes = self.index.find(handles)
        unread = distinct(handles[(nodes < 0) | ~self.is_read[nodes]])
        if len(unread):
            self._add(unread)

    def cued(self) -> tuple[np.ndarray, np.ndarray]:
        """The cues and cleared nodes that have been met, with their probabilities."""
        nodes = self.index.find(self.source.seeds)
        is_met = nodes >= 0
        return nodes[is_met], self.probability[is_met]

    def adjacency(self, order: np.ndarray | None = None) -> Adjacency:
        """The links and degrees. With `order`, the nodes come in that order."""
        count = len(self.index)
        self._pairs = [Pairs.join(self._pairs)]
        pairs = self._pairs[0] if order is None else self._pairs[0].renumbered(inverse(order))
        chosen = slice(None) if order is None else order
        links = pairs.links(count, in_order=order is not None)
        known_tracks = pairs.track_ends(count)
        known_degree = np.add.reduceat(links.weight, links.start[:-1])

        # An unread record is taken to be like those read, which may have been filtered out or made several tracks.
        records = self.records[chosen]
        is_read = self.is_read[chosen]
        tracks_per_record = known_tracks[is_read].sum() / records[is_read].sum()
        weight_per_track = known_degree[is_read].sum() / known_tracks[is_read].sum()
        unread_tracks = np.where(is_read, 0, records * tracks_per_record - known_tracks).clip(0)
        unread_degree = unread_tracks * weight_per_track
        track_count = known_tracks + unread_tracks
        degree = known_degree + unread_degree
        total_ends = max(self.source.records * tracks_per_record, track_count.sum())
        return Adjacency(
            links=links,
            is_read=is_read,
            ranked=self.ranked[chosen],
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
        cued = self.index.find(self.source.seeds)
        cues = [cue for cue, node in zip(self.source.cues, cued, strict=True) if node >= 0]
        boundary = Boundary.at(tracks, cues, position[cued[cued >= 0]])
        return Subgraph(tracks, self.adjacency(order), boundary, self.handles[order])

    def _add(self, handles: np.ndarray) -> None:
        """One round: read these nodes, and meet their partners."""
        rows = self.source.read(handles)
        known = len(self.index)
        source = self.index.add(np.asarray(rows.source))
        target = self.index.add(np.asarray(rows.target))
        new = self.handles[known:]
        self.records = np.concatenate([self.records, self.source.records_of(new)])
        self.ranked = np.concatenate([self.ranked, self.source.are_ranked(new)])
        self.is_read = np.concatenate([self.is_read, np.zeros(len(new), bool)])
        just_read = self.index.find(handles)
        self.is_read[just_read[just_read >= 0]] = True

        self._rows.append(rows._replace(source=source, target=target))
        self._pairs.append(Pairs.of(source, target, rows.weight))
        self.rounds += 1
        self.tracks_read += len(source)
        self._subgraph = None
