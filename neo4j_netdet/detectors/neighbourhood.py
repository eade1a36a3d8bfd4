"""What a local read asks of a source of tracks. Neo4j answers it, and so do tracks in memory."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from ..model.cue import Cue
from ..model.rows import Rows
from ..model.tracks import Tracks
from .boundary import Boundary


class Neighbourhood(Protocol):
    """A source of tracks that can be read a few nodes at a time, outward from the cues.

    A handle is the source's own number for a node.
    """

    cues: Sequence[Cue]
    seeds: np.ndarray  # the handle of each cue
    records: int  # of all nodes together
    properties: Collection[str]  # the settings that nodes carry as properties

    def read(self, handles: np.ndarray) -> Rows:
        """These nodes' tracks, between handles, less those that were read before."""

    def records_of(self, handles: np.ndarray) -> np.ndarray:
        """How many records some nodes at the ends of those have. Most often a record is one track end."""

    def are_ranked(self, handles: np.ndarray) -> np.ndarray:
        """Whether each such node may be a lead."""

    def order(self, handles: np.ndarray) -> np.ndarray:
        """The permutation that sorts nodes by their ids."""

    def named(self, handles: np.ndarray, rows: Rows) -> Tracks:
        """Tracks among nodes that are in the order of their ids, from rows between positions in `handles`."""

    def least_degrees(self, handles: np.ndarray, doubt: np.ndarray) -> np.ndarray:
        """A sure floor under each unread node's degree, or 0. It matters most where `doubt` is largest."""


class Records(NamedTuple):
    """How many records a database holds of the nodes of some tracks: of each, and of all its nodes together."""

    each: np.ndarray
    total: int


class InMemory:
    """The neighbourhood of some cues in tracks that are all at hand. A handle is a position in `tracks.ids`.

    Given the records that are `stored`, it sizes nodes as their database does, and so grows the same region.
    """

    def __init__(self, tracks: Tracks, boundary: Boundary, stored: Records | None = None) -> None:
        self.tracks = tracks
        self.stored = stored
        self.seeds = boundary.node
        self.records = 2 * len(tracks) if stored is None else stored.total
        self.cues: Sequence[Cue] = boundary.cues
        self.properties: Collection[str] = () if tracks.details is None else list(tracks.details)
        self.done = np.zeros(len(tracks.ids), bool)

    def read(self, handles: np.ndarray) -> Rows:
        tracks = self.tracks
        ends = tracks.ends
        at = ends.of_all(handles)
        slot = ends.slot[at]
        other = ends.other[at]
        new = ~self.done[other]
        self.done[handles] = True
        once = ~self.done[other] | (slot & 1 == 0)  # a track within the batch is taken at its departure
        return tracks.rows.take(slot[new & once] >> 1)

    def records_of(self, handles: np.ndarray) -> np.ndarray:
        return self.tracks_of(handles) if self.stored is None else self.stored.each[handles]

    def are_ranked(self, handles: np.ndarray) -> np.ndarray:
        return self.tracks.ranked[handles]

    def order(self, handles: np.ndarray) -> np.ndarray:
        return np.argsort(handles)

    def named(self, handles: np.ndarray, rows: Rows) -> Tracks:
        details = None if self.tracks.details is None else self.tracks.details.iloc[handles].reset_index(drop=True)
        return replace(self.tracks, ids=self.tracks.ids[handles], details=details, **rows._asdict())

    def least_degrees(self, handles: np.ndarray, doubt: np.ndarray) -> np.ndarray:
        return self.tracks.ends.degree[handles]

    def tracks_of(self, handles: np.ndarray) -> np.ndarray:
        """How many track ends each node has."""
        start = self.tracks.ends.start
        return start[handles + 1] - start[handles]

    def are_hubs(self, handles: np.ndarray, hub_size: int) -> np.ndarray:
        """Whether each node has more than `hub_size` track ends."""
        return self.tracks_of(handles) > hub_size
