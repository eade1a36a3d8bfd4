"""Whether a node is active when the cues are, and at what timescale.

This is learnt from the tracks of the cues and of a sample of their partners, so it costs the same in any size of graph.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from ..boundary import Boundary
from .region import Seen

WIDTHS = (0.004, 0.015, 0.06)  # candidate timescales, as shares of the span
PRIOR = (0.2, 0.3, 0.5)  # their weights before any evidence: the widest does the least harm
BACKGROUND_WIDTH = 0.1
ON_SCHEDULE = 0.7  # the share of a member's tracks expected to follow the cues' schedule
WITNESSES = 100
WITNESS_TRACKS = 1000
BINS = 512


@dataclass(frozen=True, eq=False)
class Timing:
    first: float
    span: float
    log_ratio: np.ndarray  # per bin, with one more for times outside the span
    usual: float  # its mean over the background's times
    timescale: float  # the best supported candidate, in seconds

    def at(self, times: np.ndarray) -> np.ndarray:
        """The log of how much likelier a member is than anyone to be active at each time; 0 if untimed."""
        return np.where(np.isfinite(times), self.log_ratio[_bins(times, self.first, self.span)], 0)


def speakers(seen: Seen, boundary: Boundary) -> Boundary:
    """The nodes whose tracks give the cues' schedule. A cue with no timed track borrows that of what it owns."""
    ends = seen.tracks.ends
    has_times = ends.timed < ends.start[1:]
    rows, nodes = [], []
    for row in np.flatnonzero(boundary.probability > 0):
        own = boundary.node[row : row + 1]
        if not has_times[own[0]]:
            own = np.setdiff1d(ends.other[ends.of(own[0])], boundary.nodes)
        own = own[has_times[own] & seen.extent.read[own]]
        rows += [row] * len(own)
        nodes += own.tolist()
    return Boundary(np.array(nodes, np.int64), boundary.time[rows], boundary.probability[rows], [])


def witnesses(seen: Seen, boundary: Boundary, speaking: Boundary) -> np.ndarray:
    """The speakers' partners that are not hubs, thinned evenly by id."""
    ends = seen.tracks.ends
    near = np.setdiff1d(pd.unique(ends.other[ends.of_all(speaking.nodes)]), np.r_[boundary.nodes, speaking.nodes])
    near = thinned(near[seen.extent.size[near] <= WITNESS_TRACKS])
    return near[seen.extent.read[near]]


def thinned(nodes: np.ndarray) -> np.ndarray:
    return nodes[np.linspace(0, len(nodes) - 1, min(len(nodes), WITNESSES)).round().astype(int)]


def smoothed(counts: np.ndarray, width: float) -> np.ndarray:
    """A histogram of BINS bins, smoothed over a share of its range, and scaled to sum to 1."""
    smooth = np.convolve(counts, _kernel(width), "valid")
    return smooth / smooth.sum()


def learn_timing(seen: Seen, boundary: Boundary) -> Timing | None:
    """Compare the cues' schedule with the background's. None if the times near the cues are absent or all equal."""
    tracks, ends, speaking = seen.tracks, seen.tracks.ends, speakers(seen, boundary)
    own, heard = (ends.of_all(nodes) for nodes in (speaking.nodes, witnesses(seen, boundary, speaking)))
    timed, heard = np.isfinite(ends.time[own]), heard[np.isfinite(ends.time[heard])]
    own = own[timed]
    times = ends.time[np.r_[own, heard]]
    if not len(own) or not (span := float(np.ptp(times))):
        return None
    first = float(times.min())
    bins = _bins(times, first, span)
    background = 0.7 * smoothed(np.bincount(bins, minlength=BINS), BACKGROUND_WIDTH) + 0.3 / BINS
    # Each cue speaks by its probability, and a cue with a time mostly for the tracks near that time.
    threat = speaking.values(tracks, np.full(len(tracks.ids), 1 / (WIDTHS[-1] * span)))[1]
    schedule = np.bincount(bins[: len(own)], threat[timed] / seen.extent.size[ends.node[own]] + 1e-300, BINS)
    ratios = np.array([smoothed(schedule, width) / background for width in WIDTHS])

    # Each width is weighed by how well it foretells the witnesses' tracks with third parties. A witness counts once.
    apart = ~np.isin(ends.other[heard], np.r_[boundary.nodes, speaking.nodes])
    who = ends.node[heard[apart]]
    fit = np.log(0.5 + 0.5 * ratios) @ np.bincount(bins[len(own) :][apart], 1 / np.bincount(who)[who], BINS)
    weights = np.array(PRIOR) * np.exp(fit - fit.max())
    ratio = (0.5 * weights / weights.sum() + 0.5 * np.array(PRIOR)) @ ratios
    log_ratio = np.log(1 - ON_SCHEDULE + ON_SCHEDULE * np.r_[ratio, 0])
    return Timing(first, span, log_ratio, float(log_ratio[:-1] @ background), WIDTHS[weights.argmax()] * span)


@cache
def _kernel(width: float) -> np.ndarray:
    return np.exp(-abs(np.arange(1 - BINS, BINS)) / (width * BINS))


def _bins(times: np.ndarray, first: float, span: float) -> np.ndarray:
    share = (times - first) / span
    return np.where((share >= 0) & (share <= 1), (share * BINS).clip(0, BINS - 1), BINS).astype(np.int16)
