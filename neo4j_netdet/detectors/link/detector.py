"""How are these two connected?"""

from typing import Unpack

import numpy as np

from ...model.cue import Cue
from ...model.errors import InputError, require
from ...model.options import named_options, pick
from ...model.tracks import Tracks
from ...model.values import Key
from ..boundary import Boundary
from ..neighbourhood import InMemory
from .findings import conclude
from .growth import read_between
from .region import SizedNeighbourhood
from .result import LinkResult
from .settings import LinkOptions, LinkSettings


@named_options
def link(tracks: Tracks, a: Key, b: Key, **options: Unpack[LinkOptions]) -> LinkResult:
    """The best routes between two nodes, whether each could have happened in order, and their shared contacts.

    A route's cost is the sum of ln(contacts) over its go-betweens, so that busy nodes count for little. Routes with
    fewer unread hubs come first, and then the cheaper. A connection is not wrongdoing.

    Args:
        routes: how many to give; 3 by default. If none of them is in order, the best that is comes too.
        hops: the most steps in a route; 4 by default.
        hub_size: a node with more tracks than this is a hub, whose tracks are not read; 5,000 by default.
        budget: stop reading at this many tracks; 200,000 by default.

    >>> import pandas as pd
    >>> paid = pd.DataFrame({"source": ["ann", "mule"], "target": ["mule", "bob"], "time": [1, 2]})
    >>> link(Tracks.from_frame(paid), "bob", "ann").routes[["nodes", "order"]].values.tolist()
    [[['bob', 'mule', 'ann'], 'backward']]
    """
    require(isinstance(tracks, Tracks), "tracks", "a Tracks, as from Tracks.from_frame", type(tracks).__name__)
    return link_in_memory(tracks, a, b, pick(LinkSettings, options))


def link_in_memory(tracks: Tracks, a: Key, b: Key, settings: LinkSettings) -> LinkResult:
    """The link among tracks that are all at hand."""
    check_keys(a, b)
    ends = np.array([_position(tracks, node) for node in (a, b)])
    cues = [Cue(node) for node in tracks.ids[ends].tolist()]
    return link_seeds(InMemory(tracks, Boundary.at(tracks, cues, ends)), settings)


def link_seeds(source: SizedNeighbourhood, settings: LinkSettings) -> LinkResult:
    """The link between a neighbourhood's two seeds. Every door leads here."""
    if source.seeds[0] == source.seeds[1]:
        raise InputError(f"Both ends are the node {source.cues[0].node!r}. Name two different nodes.")
    return conclude(read_between(source, settings), settings)


def check_keys(*ends: object) -> None:
    """Refuse an end that could be no node's id."""
    for node in ends:
        require(isinstance(node, str | int | float | np.number), "Each end of a link", "the id of one node", node)


def _position(tracks: Tracks, node: Key) -> int:
    """The position of an end, which must have tracks."""
    try:
        return tracks.position(node)
    except InputError as error:
        raise InputError(f"{error} Check its spelling, the time window and what is excluded.") from None
