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
PAGERANK_DAMPING = 0.85
PAGERANK_STEPS = 100  # which leave an error under 1e-7


def pagerank(tracks: Tracks, cues: list[Cue]) -> np.ndarray:
    """Personalised PageRank on the undirected tracks: the fixed point of r = cues + damping * A D^-1 r."""
    ends = tracks.ends
    size = len(tracks.ids)
    steps = ends.weighted(PAGERANK_DAMPING / ends.degree[ends.other])
    walk = sp.csr_array((steps, ends.other, ends.start), (size, size))
    restart = np.zeros(size)
    restart[[tracks.position(cue.node) for cue in cues]] = 1
    rank = restart
    for _ in range(PAGERANK_STEPS):
        rank = restart + walk @ rank
    return rank


def _paper(tracks: Tracks, cues: list[Cue]) -> np.ndarray:
    """STTP as the paper has it: no damping, and a timescale that is a fixed share of the span."""
    times = tracks.ends.time[np.isfinite(tracks.ends.time)]
    span = np.ptp(times) if len(times) else 0
    return _scores(sttp(tracks, cues, damping=1, timescale=PAPER_TIMESCALE * span if span else np.inf))


def _scores(result: Result) -> np.ndarray:
    """A result's scores, in the order of `tracks.ids`."""
    return result.nodes["score"].sort_index().to_numpy()


CONTENDERS: dict[str, Callable[[Tracks, list[Cue]], np.ndarray]] = {
    "sttp": lambda tracks, cues: _scores(sttp(tracks, cues)),
    "sttp-paper": _paper,
    "pagerank": pagerank,
    "pagerank-degree": lambda tracks, cues: pagerank(tracks, cues) / tracks.ends.degree,
    "modularity": lambda tracks, _: _scores(modularity(tracks, weighted=False)),
    "modularity-l1": lambda tracks, _: _scores(modularity(tracks, eigenvector="l1", weighted=False)),
    "modularity-cued": lambda tracks, cues: _scores(modularity(tracks, cues, weighted=False)),
    "fiedler": lambda tracks, _: _scores(fiedler(tracks, weighted=False)),
}
