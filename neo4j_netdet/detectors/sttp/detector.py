"""The door to space-time threat propagation: `sttp`, and the detector that jobs and databases run."""

import time
from collections.abc import Sequence
from typing import ClassVar, Unpack

from ...model.cue import Cue, CuesLike, as_cues
from ...model.errors import require
from ...model.options import named_options, pick
from ...model.tracks import Tracks
from ..boundary import Boundary
from ..neighbourhood import InMemory
from .region.region import Region
from .region.subgraph import Subgraph
from .result import SttpResult, conclude
from .search import search
from .settings import Settings, SttpOptions


@named_options
def sttp(tracks: Tracks, cues: CuesLike, **options: Unpack[SttpOptions]) -> SttpResult:
    """Rank the nodes by the threat that reaches them from the cues.

    Threat at node v and time t obeys

        theta_v(t) = psi_v / d_v * sum over v's tracks of w * exp(-|t - t_here| / tau_v) * theta_there(t_there)

    where d is the weighted degree, and theta is held fixed at the cues. The solution is exact in continuous
    time. Smith, Senne, Philips, Kao and Bernstein, "Network Detection Theory and Performance" (2013).

    By default the leads are ordered by a product of named factors, and members are named only if a group stands
    out: see `summary["group_stands_out"]`.

    Args:
        cues: ids or `Cue` objects.
        timescale: tau, as seconds, text such as "1h", or a mapping from id to either. Given one, the score is
            a node's mean threat. Left out, it and the score tune themselves.
        damping: psi in (0, 1], or a mapping. The default is 0.85; 1 is the paper's equation.
        degree_power: multiply the score by degree to this power, in place of the self-tuned correction.
        prior, null: mappings from id to a relative weight. The score is multiplied by prior / null.
        top: keep this many leads, and call them members.
        leads: keep this many leads, leaving membership to its own rule.
        threshold: members are the nodes whose threat, times prior / null, is at least this.
        false_alarm_rate: flag at most this share of the uncued nodes.
        profile: what `learn` made of past cases, or its file. Each lead then gets a `chance`.
        tolerance, max_iterations: when the solver stops.

    >>> import pandas as pd
    >>> calls = pd.DataFrame({"source": ["a", "b", "b"], "target": ["b", "soon", "late"], "time": [0, 5, 900]})
    >>> result = sttp(Tracks.from_frame(calls), cues=["a"], timescale="1m")
    >>> result.nodes.set_index("id")["threat"].round(2).sort_values().to_dict()
    {'late': 0.0, 'soon': 0.29, 'b': 0.36, 'a': 1.0}
    """
    require(isinstance(tracks, Tracks), "tracks", "a Tracks, as from Tracks.from_frame", type(tracks).__name__)
    return pick(Sttp, options).detect(tracks, as_cues(cues))


class Sttp(Settings):
    """The detector: its settings, and a search of tracks that are all in memory."""

    cued: ClassVar[bool] = True

    def detect(self, tracks: Tracks, cues: Sequence[Cue]) -> SttpResult:
        began = time.perf_counter()
        boundary = Boundary.of(tracks, cues)
        region = Region(InMemory(tracks, boundary))
        result = conclude(search(region, self, Subgraph.whole(tracks, boundary)), self)
        result.timings["detect"] = time.perf_counter() - began
        return result
