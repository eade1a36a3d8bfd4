"""The paper's equation, and one solution of it: the threat at every node and time.

    theta_v(t) = psi_v / d_v * sum over v's ends e of  w(e) * exp(-|t - t(e)| / tau_v) * theta(mate(e))

psi is the damping, d the weighted degree and tau the timescale; theta is held fixed at the cues. Here the *gain* is
psi / d and the *rate* is 1 / tau. `algebra/spacetime.py` does the solving, or `algebra/flat.py` where tau is unlimited.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ....algebra.compiled import taken
from ....algebra.flat import solve_flat
from ....algebra.spacetime import Solution, SpaceTime, peaks
from ....model.times import like, missing
from ....model.tracks import Tracks
from ...boundary import Boundary
from ..region.subgraph import Subgraph


@dataclass(frozen=True, eq=False)
class ThreatField:
    """Theta on some tracks, for some cues."""

    tracks: Tracks
    boundary: Boundary
    rate: np.ndarray  # per node, one over the timescale
    gain: np.ndarray  # per node, the damping over the degree; 0 at the cues
    solution: Solution

    @classmethod
    def solve(
        cls,
        subgraph: Subgraph,
        boundary: Boundary,
        timescale: float | np.ndarray,
        damping: float | np.ndarray,
        tolerance: float,
        max_iterations: int,
    ) -> "ThreatField":
        tracks = subgraph.tracks
        gain = damping / subgraph.adjacency.degree
        gain[boundary.nodes] = 0
        rate = np.ones(len(gain)) / timescale
        if rate.any():
            cued_ends, cued_theta = boundary.values(tracks, rate)
            solution = SpaceTime(tracks.ends, rate, gain).solve(cued_ends, cued_theta, tolerance, max_iterations)
        else:
            fixed = np.zeros(len(gain))
            np.maximum.at(fixed, boundary.node, boundary.probability)
            solution = solve_flat(subgraph.adjacency.links, gain, fixed, tolerance, max_iterations)
        return cls(tracks, boundary, rate, gain, solution)

    @cached_property
    def flat(self) -> np.ndarray | None:
        """With an unlimited timescale, each node's threat, which is then the same at all its ends."""
        return None if self.rate.any() else self.solution.theta

    @cached_property
    def theta(self) -> np.ndarray:
        """Threat at each track end."""
        if self.flat is None:
            return self.solution.theta
        return np.repeat(self.flat, np.diff(self.tracks.ends.start))

    @cached_property
    def system(self) -> SpaceTime:
        """The equation as a linear system over the track ends."""
        return SpaceTime(self.tracks.ends, self.rate, self.gain)

    @cached_property
    def peak(self) -> np.ndarray:
        """Per node, the end at which threat peaks. Where it is flat in time, that of the strongest track."""
        ends = self.tracks.ends
        if self.flat is None:
            return peaks(ends, self.theta)
        return peaks(ends, ends.weighted(taken(self.flat, ends.other)))

    @cached_property
    def peak_time(self) -> np.ndarray:
        """Per node, when threat peaks; missing where there is no threat, or it is fixed for all times."""
        boundary = self.boundary
        times = self.tracks.times_at(self.peak)
        never = missing(1, times)[0]
        times[self.threat == 0] = never
        times[boundary.nodes] = never
        for row in np.argsort(boundary.probability, kind="stable"):  # of a cue's times, the surest comes last
            observed = boundary.cues[row].time
            if observed is not None and boundary.probability[row] > 0:
                times[boundary.node[row]] = like(self.tracks.clock.one(observed, "A cue's time"), times)
        return times

    @cached_property
    def threat(self) -> np.ndarray:
        """Per node, the peak of theta."""
        highest = self.theta[self.peak] if self.flat is None else self.flat
        threat = highest.clip(max=1)
        threat[self.boundary.nodes] = 0
        np.maximum.at(threat, self.boundary.node, self.boundary.probability)
        return threat

    @cached_property
    def mean(self) -> np.ndarray:
        """Per node, the weighted mean of theta over its ends."""
        if self.flat is not None:
            return self.flat
        return self.tracks.ends.total(self.theta) / self.tracks.ends.degree

    def carried(self, node: int, time: float) -> np.ndarray:
        """The terms of the equation's sum: what each of an uncued node's tracks adds to its threat at `time`."""
        return self.reach(node, time) * self.inflow(node)

    def inflow(self, node: int) -> np.ndarray:
        """w(e) * theta(mate(e)), for each of a node's ends."""
        ends = self.tracks.ends
        at = ends.of(node)
        return ends.weighted(self.theta[ends.mate[at]], at)

    def reach(self, node: int, time: float) -> np.ndarray:
        """gain * exp(-|time - t(e)| * rate), for each of a node's ends. An untimed end is at no distance."""
        ends = self.tracks.ends
        with np.errstate(invalid="ignore"):
            gap = np.nan_to_num(abs(ends.time[ends.of(node)] - time), nan=0, posinf=0)
        return self.gain[node] * np.exp(-gap * self.rate[node])

    def curve(self, node: int, times: np.ndarray) -> np.ndarray:
        """Theta at any times, in seconds from the origin. Linear in the ends plus the times."""
        rate = self.rate[node]
        if node in self.boundary.node:
            return self.boundary.threat(node, times, rate)
        end_times = self.tracks.ends.time[self.tracks.ends.of(node)]
        inflow = self.inflow(node)
        timed = np.isfinite(end_times)
        before = _decayed(end_times[timed], inflow[timed], times, rate, "right")
        after = _decayed(-end_times[timed][::-1], inflow[timed][::-1], -times, rate, "left")
        return self.gain[node] * (inflow[~timed].sum() + before + after)


def _decayed(
    at: np.ndarray, amounts: np.ndarray, times: np.ndarray, rate: float, side: Literal["left", "right"]
) -> np.ndarray:
    """At each time, the sum of the earlier amounts after their decay. Summed as logs, so nothing overflows."""
    with np.errstate(divide="ignore"):
        sums = np.r_[-np.inf, np.logaddexp.accumulate(np.log(amounts) + at * rate)]
    return np.exp(sums[np.searchsorted(at, times, side)] - times * rate)
