"""Whether a node is active when the cues are, and at what timescale.

With h the density of the cues' times and g that of the background, a member is taken to be active at t

    1 - ON_SCHEDULE + ON_SCHEDULE * h(t) / g(t)

times as often as anyone. This is learnt from the tracks of the cues and of a sample of their partners, so it costs the
same in any size of graph.
"""

from dataclasses import dataclass

import numpy as np

from ....algebra.orders import marked
from ...boundary import Boundary
from ..region.subgraph import Subgraph
from ..region.witnesses import speakers, witnesses
from .histograms import BINS, smoothed

WIDTHS = (0.004, 0.015, 0.06)  # candidate timescales, as shares of the span
WIDTH_PRIOR = np.array([0.2, 0.3, 0.5])  # their weights before any evidence: the widest does the least harm
PRIOR_SHARE = 0.5  # of the blend of widths, the part that stays as in the prior
BACKGROUND_WIDTH = 0.1
BACKGROUND_SEEN = 0.7  # the background is this share of the times seen,
BACKGROUND_EVEN = 0.3  # and this share spread evenly
ON_SCHEDULE = 0.7  # the share of a member's tracks expected to follow the cues' schedule
WITNESS_ON_SCHEDULE = 0.5  # the same for a witness, which may be no member
FAINTEST = 1e-300  # a floor under a track's say in the schedule, so that the schedule is never empty


@dataclass(frozen=True, eq=False)
class Timing:
    """The cues' schedule, as a likelihood ratio over the span."""

    first: float
    span: float
    log_ratio: np.ndarray  # per bin, with one more for times outside the span
    usual: float  # its mean over the background's times
    timescale: float  # the best supported candidate, in seconds

    def at(self, times: np.ndarray) -> np.ndarray:
        """The log of how much likelier a member is than anyone to be active at each time; 0 if untimed."""
        return np.where(np.isfinite(times), self.log_ratio[_bins(times, self.first, self.span)], 0)


def learn_timing(subgraph: Subgraph, boundary: Boundary) -> Timing | None:
    """Compare the cues' schedule with the background's. None if the times near the cues are absent or all equal."""
    tracks = subgraph.tracks
    ends = tracks.ends
    speaking = speakers(subgraph, boundary)
    cue_ends = ends.of_all(speaking.nodes)
    is_timed = np.isfinite(ends.time[cue_ends])
    cue_ends = cue_ends[is_timed]
    if not len(cue_ends):
        return None
    witness_ends = ends.of_all(witnesses(subgraph, boundary, speaking))
    witness_ends = witness_ends[np.isfinite(ends.time[witness_ends])]
    times = ends.time[np.r_[cue_ends, witness_ends]]
    first = float(times.min())
    span = float(np.ptp(times))
    if not span:
        return None
    bins = _bins(times, first, span)
    cue_bins, witness_bins = np.split(bins, [len(cue_ends)])
    background = BACKGROUND_SEEN * smoothed(np.bincount(bins, minlength=BINS), BACKGROUND_WIDTH)
    background += BACKGROUND_EVEN / BINS

    # Each cue speaks by its probability, and a cue with a time mostly for the tracks near that time.
    widest_rate = np.full(len(tracks.ids), 1 / (WIDTHS[-1] * span))
    _, threat = speaking.values(tracks, widest_rate)
    say = threat[is_timed] / subgraph.adjacency.track_count[ends.node[cue_ends]] + FAINTEST
    schedule = np.bincount(cue_bins, say, BINS)
    ratios = np.array([smoothed(schedule, width) / background for width in WIDTHS])

    with_third_party = ~marked(len(tracks.ids), boundary.nodes, speaking.nodes)[ends.other[witness_ends]]
    support = _width_support(ratios, witness_bins[with_third_party], ends.node[witness_ends[with_third_party]])
    blend = (1 - PRIOR_SHARE) * support / support.sum() + PRIOR_SHARE * WIDTH_PRIOR
    log_ratio = np.log(1 - ON_SCHEDULE + ON_SCHEDULE * np.r_[blend @ ratios, 0])
    return Timing(first, span, log_ratio, float(log_ratio[:-1] @ background), WIDTHS[support.argmax()] * span)


def _width_support(ratios: np.ndarray, bins: np.ndarray, witness: np.ndarray) -> np.ndarray:
    """Each width's prior, times how well it foretells these tracks of the witnesses. A witness counts once."""
    activity = np.bincount(bins, 1 / np.bincount(witness)[witness], BINS)
    log_likelihood = np.log(1 - WITNESS_ON_SCHEDULE + WITNESS_ON_SCHEDULE * ratios) @ activity
    return WIDTH_PRIOR * np.exp(log_likelihood - log_likelihood.max())


def _bins(times: np.ndarray, first: float, span: float) -> np.ndarray:
    """The bin of each time, or BINS if it is outside the span."""
    share = (times - first) / span
    inside = (share >= 0) & (share <= 1)
    return np.where(inside, (share * BINS).clip(0, BINS - 1), BINS).astype(np.int16)
