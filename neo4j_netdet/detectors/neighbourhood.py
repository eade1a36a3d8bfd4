"""What a local read asks of a source of tracks. Neo4j answers it, and so do tracks in memory."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from ..model.cue import Cue
from ..model.tracks import Tracks


class Seen(NamedTuple):
    """All that has been read. The arrays have an entry for each of `tracks.ids`."""

    tracks: Tracks
    cues: list[Cue]
    handle: np.ndarray  # what the source calls the node
    read: np.ndarray  # whether all its tracks are here
    cost: np.ndarray  # how many records reading it takes
    size: np.ndarray  # its track ends, and
    degree: np.ndarray  # their weight: for an unread node, the source's best estimate
    volume: float  # the summed degree of the whole graph


class Neighbourhood(Protocol):
    @property
    def seeds(self) -> np.ndarray:
        """The handles of the cues."""

    @property
    def stored(self) -> int:
        """How many tracks there are in all."""

    def read(self, handles: np.ndarray) -> Seen:
        """Add these nodes' tracks to what has been read, and size up their neighbours."""

    def least_degrees(self, seen: Seen, doubt: np.ndarray) -> np.ndarray:
        """A sure floor under each node's degree. It matters most where `doubt` over the degree is largest."""


@dataclass
class InMemory:
    """The neighbourhood of some cues in tracks that are all at hand. A handle is a position in `tracks.ids`."""

    tracks: Tracks
    cues: Sequence[Cue]
    done: list[int] = field(default_factory=list)

    @property
    def seeds(self) -> np.ndarray:
        return np.unique([self.tracks.position(cue.node, "cue") for cue in self.cues if cue.probability > 0])

    @property
    def stored(self) -> int:
        return len(self.tracks)

    def read(self, handles: np.ndarray) -> Seen:
        self.done += handles.tolist()
        ends = self.tracks.ends
        part = self.tracks.take(np.unique(ends.slot[ends.of_all(np.array(self.done))] >> 1))
        handle = self.tracks.ids.get_indexer(part.ids)
        size, cues = np.diff(ends.start)[handle], [cue for cue in self.cues if part.find(cue.node) is not None]
        return Seen(part, cues, handle, np.isin(handle, self.done), size, size, ends.degree[handle], ends.degree.sum())

    def least_degrees(self, seen: Seen, doubt: np.ndarray) -> np.ndarray:
        return seen.degree
