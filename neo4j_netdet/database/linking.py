"""Link two nodes in a database, reading only round them where that can be done."""

from contextlib import suppress

from ..detectors.link.detector import check_keys, link_in_memory, link_seeds
from ..detectors.link.growth import without_tracks
from ..detectors.link.result import LinkResult
from ..detectors.link.settings import LinkSettings
from ..model.cue import Cue
from ..model.errors import AmbiguousDateError
from ..model.values import Key
from .connection import Connection
from .read import schema
from .read.cues import Cues
from .read.scope import Marking, Scope
from .read.selection import Selection

SMALLER_READS = ("lower budget", "lower hub_size")
AMBIGUOUS_DATES = (
    "Read in full, not locally: the dates near the two do not show whether the day or the month comes first."
)


def link(
    connection: Connection, scope: Scope, a: Key, b: Key, settings: LinkSettings, local: bool | None = None
) -> LinkResult:
    """The link on a local read, unless `local` is False or the source is the user's query."""
    check_keys(a, b)
    selection = Selection(connection, scope, Marking())
    if not selection.reader:
        return link_in_memory(selection.read(), a, b, settings)
    nodes = selection.reader.nodes
    nodes.require([a, b], "node")
    selection.cues = Cues.find(nodes, Marking([Cue(a), Cue(b)]))
    result = _in_full(selection, settings) if local is False else _locally(selection, settings)
    result.notes += schema.unindexed(connection, dict(nodes.keys))
    return result


def _locally(selection: Selection, settings: LinkSettings) -> LinkResult:
    """The link on a local read, or on a full one if only that can tell how the dates are written."""
    assert selection.reader
    neighbourhood = selection.neighbourhood()
    neighbourhood.limit = selection.reader.limit.advising(*SMALLER_READS)
    neighbourhood.count_listed_times()
    with suppress(AmbiguousDateError):
        return link_seeds(neighbourhood, settings)
    result = _in_full(selection, settings)
    result.notes.append(AMBIGUOUS_DATES)
    return result


def _in_full(selection: Selection, settings: LinkSettings) -> LinkResult:
    tracks = selection.read()
    a, b = (cue.node for cue in selection.cues.cues)
    for node in (a, b):
        if node not in tracks.ids:
            raise without_tracks(node)
    return link_in_memory(tracks, a, b, settings)
