"""The part of a graph that is at hand, with what is known of the rest."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....algebra.flat import Links
from ....model.tracks import Tracks
from ...boundary import Boundary


@dataclass(frozen=True, eq=False)
class Adjacency:
    """Who is linked to whom in the tracks read so far, and each node's full degree.

    An unread node is one at the far end of a track that was read. Its figures are estimates.
    """

    links: Links
    is_read: np.ndarray  # per node, whether all its tracks are here
    ranked: np.ndarray  # whether it may be a lead
    degree: np.ndarray  # the weight of its track ends
    track_count: np.ndarray  # their number
    unread_degree: np.ndarray  # the part of its degree that has not been read
    unread_tracks: np.ndarray
    volume: float  # the summed degree of the whole graph
    total_ends: float  # the number of track ends in the whole graph

    @classmethod
    def of(cls, tracks: Tracks) -> "Adjacency":
        """That of a whole graph, in which nothing is unread."""
        ends = tracks.ends
        track_count = np.diff(ends.start)
        nothing = np.zeros(len(tracks.ids))
        return cls(
            links=Links(ends.start, ends.other, ends.weight, ends.blocks),
            is_read=track_count > 0,
            ranked=tracks.ranked,
            degree=ends.degree,
            track_count=track_count,
            unread_degree=nothing,
            unread_tracks=nothing,
            volume=float(ends.degree.sum()),
            total_ends=2 * len(tracks),
        )

    @cached_property
    def partners(self) -> np.ndarray:
        """In a region, each node's number of distinct partners. Unread tracks bring them at the rate of those read."""
        known = np.diff(self.links.start)
        return known + self.unread_tracks * known[self.is_read].sum() / self.track_count[self.is_read].sum()


@dataclass(frozen=True, eq=False)
class Subgraph:
    """Tracks to score, with their cues: a region, or the whole graph. The arrays follow `tracks.ids`."""

    tracks: Tracks
    adjacency: Adjacency
    boundary: Boundary
    handle: np.ndarray  # per node, the number by which the source of the tracks knows it

    @classmethod
    def whole(cls, tracks: Tracks, boundary: Boundary) -> "Subgraph":
        return cls(tracks, Adjacency.of(tracks), boundary, np.arange(len(tracks.ids)))

    def positions(self, handles: np.ndarray) -> np.ndarray:
        """Where these nodes are in `tracks.ids`."""
        return self._by_handle[np.searchsorted(self.handle, handles, sorter=self._by_handle)]

    @cached_property
    def _by_handle(self) -> np.ndarray:
        return np.argsort(self.handle, kind="stable")
