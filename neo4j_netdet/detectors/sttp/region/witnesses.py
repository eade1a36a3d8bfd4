"""Whose tracks are looked at for timing: the *speakers* give the cues' schedule, and the *witnesses* test it."""

import numpy as np

from ....algebra.orders import marked
from ...boundary import Boundary
from .region import Region
from .subgraph import Subgraph

WITNESSES = 100  # at most
WITNESS_TRACKS = 1000  # a node with more is no witness


def speakers(subgraph: Subgraph, boundary: Boundary) -> Boundary:
    """The nodes whose tracks give the cues' schedule. A cue with no timed track borrows that of what it owns."""
    ends = subgraph.tracks.ends
    has_times = ends.timed < ends.start[1:]
    can_speak = has_times & subgraph.adjacency.is_read
    voiced = np.flatnonzero(boundary.probability > 0)
    rows = [voiced[can_speak[boundary.node[voiced]]]]
    nodes = [boundary.node[rows[0]]]
    for row in voiced[~has_times[boundary.node[voiced]]]:
        owned = np.setdiff1d(ends.other[ends.of(boundary.node[row])], boundary.nodes)
        nodes.append(owned[can_speak[owned]])
        rows.append(np.full(len(nodes[-1]), row))
    speaks_for = np.concatenate(rows)
    return Boundary(np.concatenate(nodes), boundary.time[speaks_for], boundary.probability[speaks_for], [])


def witnesses(subgraph: Subgraph, boundary: Boundary, speaking: Boundary) -> np.ndarray:
    """The speakers' partners that are not hubs, thinned evenly by id."""
    ends = subgraph.tracks.ends
    nodes = len(ends.degree)
    is_partner = marked(nodes, ends.other[ends.of_all(speaking.nodes)])
    partners = np.flatnonzero(is_partner & ~marked(nodes, boundary.nodes, speaking.nodes))
    partners = _thinned(partners[subgraph.adjacency.track_count[partners] <= WITNESS_TRACKS])
    return partners[subgraph.adjacency.is_read[partners]]


def witnesses_to_read(region: Region) -> np.ndarray:
    """The cues' partners that will be witnesses, and so must be read whatever their merit."""
    cued, _ = region.cued()
    partners = np.flatnonzero(~marked(len(region.index), cued)[: region.first_ring])
    partners = partners[region.records[partners] <= WITNESS_TRACKS]
    return _thinned(partners[region.source.order(region.handles[partners])])


def _thinned(nodes: np.ndarray) -> np.ndarray:
    evenly = np.linspace(0, len(nodes) - 1, min(len(nodes), WITNESSES))
    return nodes[evenly.round().astype(int)]
