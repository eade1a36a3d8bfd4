"""How far the threat solved on a region can be from that on the whole graph. See "Local reads" in docs/method.md."""

import numpy as np

from ...neighbourhood import Neighbourhood
from ..region.subgraph import Subgraph
from .equation import ThreatField


def error_bound(field: ThreatField, subgraph: Subgraph, source: Neighbourhood) -> float:
    """(The most threat that an unread node can hold from the tracks read + the residual) / (1 - the damping)."""
    adjacency = subgraph.adjacency
    unread = ~adjacency.is_read
    unread[field.boundary.nodes] = False
    inflow = (field.threat * adjacency.degree)[unread]
    known_degree = (adjacency.degree - adjacency.unread_degree)[unread]
    least_degree = np.maximum(known_degree, source.least_degrees(subgraph.handle[unread], inflow / known_degree))
    most_threat = float((inflow / least_degree).max(initial=0))
    damping = float((field.gain * adjacency.degree).max())
    return min(1.0, (most_threat + field.solution.residual) / (1 - damping))
