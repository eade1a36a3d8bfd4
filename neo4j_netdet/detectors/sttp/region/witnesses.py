"""Whose tracks are looked at for timing: the *speakers* give the cues' schedule, and the *witnesses* test it."""

import numpy as np
import pandas as pd

from ...boundary import Boundary
from .region import Region
from .subgraph import Subgraph

WITNESSES = 100  # at most
WITNESS_TRACKS = 1000  # a node with more is no witness


def speakers(subgraph: Subgraph, boundary: Boundary) -> Boundary:
    """The nodes whose tracks give the cues' schedule. A cue with no timed track borrows that of what it owns."""
    ends = subgraph.tracks.ends
    has_times = ends.timed < ends.start[1:]
    rows = []
    nodes = []
    for row in np.flatnonzero(boundary.probability > 0):
        cue = boundary.node[row]
        speaking = np.array([cue])
        if not has_times[cue]:
            speaking = np.setdiff1d(ends.other[ends.of(cue)], boundary.nodes)
        speaking = speaking[has_times[speaking] & subgraph.adjacency.is_read[speaking]]
        rows += [row] * len(speaking)
        nodes += speaking.tolist()
    return Boundary(np.array(nodes, np.int64), boundary.time[rows], boundary.probability[rows], [])


def witnesses(subgraph: Subgraph, boundary: Boundary, speaking: Boundary) -> np.ndarray:
    """The speakers' partners that are not hubs, thinned evenly by id."""
    ends = subgraph.tracks.ends
    partners = pd.unique(ends.other[ends.of_all(speaking.nodes)])
    partners = np.setdiff1d(partners, np.r_[boundary.nodes, speaking.nodes])
    partners = _thinned(partners[subgraph.adjacency.track_count[partners] <= WITNESS_TRACKS])
    return partners[subgraph.adjacency.is_read[partners]]


def witnesses_to_read(region: Region) -> np.ndarray:
    """The cues' partners that will be witnesses, and so must be read whatever their merit."""
    cued, _ = region.cued()
    partners = np.setdiff1d(np.arange(region.first_ring), cued)
    partners = partners[region.records[partners] <= WITNESS_TRACKS]
    return _thinned(partners[region.source.order(region.handles[partners])])


def _thinned(nodes: np.ndarray) -> np.ndarray:
    evenly = np.linspace(0, len(nodes) - 1, min(len(nodes), WITNESSES))
    return nodes[evenly.round().astype(int)]
