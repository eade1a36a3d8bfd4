"""Whether a node is active when the cues are, and at what timescale that tells us anything.

Everything here is learnt from the tracks of the cues and of a sample of their counterparties, so it costs
the same in any size of graph, and a local read learns what a full read would.
"""

from dataclasses import dataclass

import numpy as np

from ...model.tracks import Tracks
from ..boundary import Boundary

WIDTHS = (0.004, 0.015, 0.06)  # candidate timescales, as shares of the span
PRIOR = (0.2, 0.3, 0.5)  # their weights before any evidence: the widest does the least harm
BACKGROUND_WIDTH = 0.1
ON_SCHEDULE = 0.7  # the share of a member's tracks expected to follow the cues' schedule
WITNESSES = 100
WITNESS_TRACKS = 1000
SIGNAL = 3.0  # standard errors
BINS = 512


@dataclass(frozen=True, eq=False)
class Timing:
    first: float
    span: float
    log_ratio: np.ndarray  # per bin, with one more for times outside the span
    usual: float  # its mean over the background's times
    timescale: float  # the best supported candidate, in seconds
    evidence: float  # how far the witnesses' other tracks coincide with the cues', in standard errors

    @property
    def signal(self) -> bool:
        return self.evidence >= SIGNAL

    def at(self, times: np.ndarray) -> np.ndarray:
        """The log of how much likelier a member is than anyone to be active at each time; 0 if untimed."""
        return np.where(np.isfinite(times), self.log_ratio[_bins(times, self.first, self.span)], 0)


def witnesses(tracks: Tracks, boundary: Boundary, sizes: np.ndarray) -> np.ndarray:
    """The cues' counterparties that are not hubs, thinned evenly by id. `sizes` counts each node's tracks."""
    ends = tracks.ends
    near = np.setdiff1d(ends.node[ends.mate[ends.of_all(boundary.sources)]], boundary.nodes)
    near = near[sizes[near] <= WITNESS_TRACKS]
    return near[np.linspace(0, len(near) - 1, min(len(near), WITNESSES)).round().astype(int)]


def learn_timing(tracks: Tracks, boundary: Boundary, sizes: np.ndarray) -> Timing | None:
    """Compare the cues' schedule with the background's. None if the times near the cues are absent or all equal."""
    ends = tracks.ends
    own, heard = (ends.of_all(nodes) for nodes in (boundary.sources, witnesses(tracks, boundary, sizes)))
    own, heard = (at[np.isfinite(ends.time[at])] for at in (own, heard))
    times = ends.time[np.r_[own, heard]]
    if not len(own) or not (span := float(np.ptp(times))):
        return None
    first = float(times.min())

    def density(at: np.ndarray, width: float, weights: np.ndarray | None = None) -> np.ndarray:
        kernel = np.exp(-abs(np.arange(1 - BINS, BINS)) / (width * BINS))
        smooth = np.convolve(np.bincount(_bins(ends.time[at], first, span), weights, BINS), kernel, "valid")
        return smooth / smooth.sum()

    background = 0.7 * density(np.r_[own, heard], BACKGROUND_WIDTH) + 0.3 / BINS
    # Each cue speaks by its probability, and a cue with a time mostly for the tracks near that time.
    cued, threat = boundary.values(tracks, np.full(len(sizes), 1 / (WIDTHS[-1] * span)))
    voice = threat[np.isin(cued, own)] / sizes[ends.node[own]] + 1e-300
    ratios = np.array([density(own, width, voice) / background for width in WIDTHS])

    # The test: do the witnesses keep the cues' schedule with third parties too? Each witness counts once.
    heard = heard[~np.isin(ends.node[ends.mate[heard]], boundary.nodes)]
    _, who, counts = np.unique(ends.node[heard], return_inverse=True, return_counts=True)
    seen, share = ratios[:, _bins(ends.time[heard], first, span)], 1 / counts[who]
    fit = np.log(0.5 + 0.5 * seen) @ share
    weights = np.array(PRIOR) * np.exp(fit - fit.max())
    best = int(weights.argmax())
    # Repeated contact comes in bursts, so a witness has only as many independent tracks as partners.
    partners = np.bincount(
        np.unique(who * len(sizes) + ends.node[ends.mate[heard]]) // len(sizes), minlength=len(counts)
    )
    variance = ((ratios - 1) ** 2 @ background) * (1 / partners).sum()
    evidence = float((((seen - 1) @ share) / np.sqrt(variance + 1e-300)).max())
    ratio = (0.5 * weights / weights.sum() + 0.5 * np.array(PRIOR)) @ ratios
    log_ratio = np.log(1 - ON_SCHEDULE + ON_SCHEDULE * np.r_[ratio, 0])
    return Timing(first, span, log_ratio, float(log_ratio[:-1] @ background), WIDTHS[best] * span, evidence)


def _bins(times: np.ndarray, first: float, span: float) -> np.ndarray:
    share = (times - first) / span
    return np.where((share >= 0) & (share <= 1), (share * BINS).clip(0, BINS - 1), BINS).astype(np.int16)
