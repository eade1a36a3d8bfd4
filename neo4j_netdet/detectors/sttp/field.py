"""One solve of the threat equation: threat at every node and time."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ...algebra.compiled import taken
from ...algebra.flat import solve_flat
from ...algebra.spacetime import Solution, SpaceTime, peaks
from ...model.times import like, missing
from ...model.tracks import Tracks
from ..boundary import Boundary
from .region import Seen


@dataclass(frozen=True, eq=False)
class Field:
    tracks: Tracks
    boundary: Boundary
    rate: np.ndarray  # per node, one over the timescale
    gain: np.ndarray  # per node, the damping over the degree; 0 at the cues
    solution: Solution

    @classmethod
    def solve(
        cls,
        seen: Seen,
        boundary: Boundary,
        timescale: float | np.ndarray,
        damping: float | np.ndarray,
        tolerance: float,
        max_iterations: int,
    ) -> "Field":
        tracks, gain = seen.tracks, damping / seen.extent.degree
        rate = np.ones(len(gain)) / timescale
        gain[boundary.nodes] = 0
        if rate.any():
            system = SpaceTime(tracks.ends, rate, gain)
            solution = system.solve(*boundary.values(tracks, rate), tolerance, max_iterations)
        else:
            fixed = np.zeros(len(gain))
            np.maximum.at(fixed, boundary.node, boundary.probability)
            solution = solve_flat(seen.extent.links, gain, fixed, tolerance, max_iterations)
        return cls(tracks, boundary, rate, gain, solution)

    @cached_property
    def flat(self) -> np.ndarray | None:
        """With an unlimited timescale, each node's threat, which is then the same at all its ends."""
        return None if self.rate.any() else self.solution.theta

    @cached_property
    def theta(self) -> np.ndarray:
        """Threat at each track end."""
        return self.solution.theta if self.flat is None else np.repeat(self.flat, np.diff(self.tracks.ends.start))

    @cached_property
    def system(self) -> SpaceTime:
        return SpaceTime(self.tracks.ends, self.rate, self.gain)

    @cached_property
    def peak(self) -> np.ndarray:
        """Per node, the end at which threat peaks. Where it is flat in time, that of the strongest track."""
        ends = self.tracks.ends
        return peaks(ends, self.theta if self.flat is None else ends.weighted(taken(self.flat, ends.other)))

    @cached_property
    def peak_time(self) -> np.ndarray:
        """Per node, when threat peaks; missing where there is no threat, or it is fixed for all times."""
        times, boundary = self.tracks.times_at(self.peak), self.boundary
        times[self.threat == 0] = times[boundary.nodes] = missing(1, times)[0]
        for row in np.argsort(boundary.probability, kind="stable"):
            if (given := boundary.cues[row].time) is not None and boundary.probability[row] > 0:
                times[boundary.node[row]] = like(self.tracks.clock.one(given, "A cue's time"), times)
        return times

    @cached_property
    def threat(self) -> np.ndarray:
        """Per node, the peak of theta."""
        threat = (self.theta[self.peak] if self.flat is None else self.flat).clip(max=1)
        threat[self.boundary.nodes] = 0
        np.maximum.at(threat, self.boundary.node, self.boundary.probability)
        return threat

    @cached_property
    def mean(self) -> np.ndarray:
        """Per node, the weighted mean of theta over its ends."""
        return self.tracks.ends.total(self.theta) / self.tracks.ends.degree if self.flat is None else self.flat

    def carried(self, node: int, time: float) -> np.ndarray:
        """What each of an uncued node's tracks adds to its threat at `time`."""
        return self.reach(node, time) * self.inflow(node)

    def inflow(self, node: int) -> np.ndarray:
        """The weighted threat at the far end of each of a node's tracks."""
        ends, own = self.tracks.ends, self.tracks.ends.of(node)
        return ends.weighted(self.theta[ends.mate[own]], own)

    def reach(self, node: int, time: float) -> np.ndarray:
        """The gain times the kernel, from `time` to each of a node's ends."""
        ends = self.tracks.ends
        with np.errstate(invalid="ignore"):
            gap = np.nan_to_num(abs(ends.time[ends.of(node)] - time), nan=0, posinf=0)
        return self.gain[node] * np.exp(-gap * self.rate[node])

    def curve(self, node: int, times: np.ndarray) -> np.ndarray:
        """Theta at any times, in seconds from the origin. Linear in the ends plus the times."""
        rate = self.rate[node]
        if node in self.boundary.node:
            return self.boundary.threat(node, times, rate)
        own, inflow = self.tracks.ends.time[self.tracks.ends.of(node)], self.inflow(node)
        timed = np.isfinite(own)
        before = _decayed(own[timed], inflow[timed], times, rate, "right")
        after = _decayed(-own[timed][::-1], inflow[timed][::-1], -times, rate, "left")
        return self.gain[node] * (inflow[~timed].sum() + before + after)


def _decayed(
    at: np.ndarray, amounts: np.ndarray, times: np.ndarray, rate: float, side: Literal["left", "right"]
) -> np.ndarray:
    """At each time, the sum of the earlier amounts after their decay. Summed as logs, so nothing overflows."""
    with np.errstate(divide="ignore"):
        sums = np.r_[-np.inf, np.logaddexp.accumulate(np.log(amounts) + at * rate)]
    return np.exp(sums[np.searchsorted(at, times, side)] - times * rate)
