"""The detectors that an evaluation can compare. Each gives a score per position in `tracks.ids`."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from ..detectors.results import Result
from ..detectors.spectral.fiedler import fiedler
from ..detectors.spectral.modularity import modularity
from ..detectors.sttp.detector import sttp
from ..model.cue import Cue
from ..model.tracks import Tracks

PAPER_TIMESCALE = 0.02  # of the span


def pagerank(tracks: Tracks, cues: list[Cue]) -> np.ndarray:
    """Personalised PageRank with damping 0.85 on the undirected tracks; 100 steps leave an error under 1e-7."""
    ends, restart = tracks.ends, np.zeros(len(tracks.ids))
    walk = sp.csr_array((ends.weighted(0.85 / ends.degree[ends.other]), ends.other, ends.start), (len(restart),) * 2)
    restart[[tracks.position(cue.node) for cue in cues]] = 1
    rank = restart
    for _ in range(100):
        rank = restart + walk @ rank
    return rank


def _paper(tracks: Tracks, cues: list[Cue]) -> np.ndarray:
    times = tracks.ends.time[np.isfinite(tracks.ends.time)]
    span = np.ptp(times) if len(times) else 0
    return _column(sttp(tracks, cues, damping=1, timescale=PAPER_TIMESCALE * span if span else np.inf))


def _column(result: Result) -> np.ndarray:
    return result.nodes["score"].sort_index().to_numpy()


CONTENDERS: dict[str, Callable[[Tracks, list[Cue]], np.ndarray]] = {
    "sttp": lambda tracks, cues: _column(sttp(tracks, cues)),
    "sttp-paper": _paper,
    "pagerank": pagerank,
    "pagerank-degree": lambda tracks, cues: pagerank(tracks, cues) / tracks.ends.degree,
    "modularity": lambda tracks, _: _column(modularity(tracks, weighted=False)),
    "modularity-l1": lambda tracks, _: _column(modularity(tracks, eigenvector="l1", weighted=False)),
    "modularity-cued": lambda tracks, cues: _column(modularity(tracks, cues, weighted=False)),
    "fiedler": lambda tracks, _: _column(fiedler(tracks, weighted=False)),
}
