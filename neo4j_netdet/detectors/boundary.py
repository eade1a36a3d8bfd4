"""Cues as the boundary condition of the threat equation."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from ..algebra.orders import distinct
from ..model.cue import WITH_NO_CUE, Cue
from ..model.errors import InputError
from ..model.times import elapsed, like
from ..model.tracks import Tracks
from ..model.values import Moment


@dataclass(frozen=True, eq=False)
class Boundary:
    """The cues as arrays.

    A row per observation. `time` is in seconds from the tracks' origin; NaN means at all times.
    """

    node: np.ndarray
    time: np.ndarray
    probability: np.ndarray
    cues: list[Cue]

    @classmethod
    def of(cls, tracks: Tracks, cues: Sequence[Cue]) -> "Boundary":
        """For cues that name their nodes by id. At least one must not be cleared."""
        if not any(cue.probability > 0 for cue in cues):
            raise InputError(
                f"Give at least one cue with a probability above 0: a node known to be in the group. {WITH_NO_CUE}"
            )
        return cls.at(tracks, cues, np.array([tracks.position(cue.node, "cue") for cue in cues]))

    @classmethod
    def at(cls, tracks: Tracks, cues: Sequence[Cue], node: np.ndarray) -> "Boundary":
        """For cues whose positions are known."""
        probability = np.array([cue.probability for cue in cues], float)
        both = sorted(set(node[probability == 0].tolist()) & set(node[probability > 0].tolist()))
        if len(both):
            raise InputError(
                f"{tracks.ids[both].tolist()[0]!r} is both a cue and cleared. Remove it from one of the two."
            )
        time = np.array([np.nan if cue.time is None else offset(tracks, cue.time, "A cue's time") for cue in cues])
        return cls(node.astype(np.int64), time, probability, list(cues))

    def without(self, nodes: np.ndarray) -> "Boundary":
        """The boundary less every observation of these nodes."""
        keep = ~np.isin(self.node, nodes)
        return Boundary(self.node[keep], self.time[keep], self.probability[keep], list(compress(self.cues, keep)))

    @cached_property
    def nodes(self) -> np.ndarray:
        """The cued nodes, cleared ones too."""
        return distinct(self.node)

    @cached_property
    def sources(self) -> np.ndarray:
        """The cued nodes that give off threat."""
        return distinct(self.node[self.probability > 0])

    @property
    def timed(self) -> bool:
        """Whether any cue that gives off threat has a time."""
        return bool((~np.isnan(self.time) & (self.probability > 0)).any())

    def threat(self, node: int, times: np.ndarray, rate: float) -> np.ndarray:
        """Theta at a cued node: the largest p * exp(-|t - t0| * rate) over its observations."""
        return self._faded(np.flatnonzero(self.node == node), times[:, None], rate).max(axis=1)

    def values(self, tracks: Tracks, rate: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The ends of the cued nodes, and theta at each."""
        ends = tracks.ends
        cued_ends = ends.of_all(self.nodes)
        observed_ends = ends.of_all(self.node)  # those of each observation in turn
        row = np.repeat(np.arange(len(self.node)), ends.start[self.node + 1] - ends.start[self.node])
        theta = np.zeros(len(cued_ends))
        each = self._faded(row, ends.time[observed_ends], rate[self.node[row]])
        np.maximum.at(theta, np.searchsorted(cued_ends, observed_ends), each)
        return cued_ends, theta

    def _faded(self, rows: np.ndarray, times: np.ndarray, rate: float | np.ndarray) -> np.ndarray:
        """p * exp(-|t - t0| * rate), for some observations. What has no time is at no distance."""
        gap = abs(times - self.time[rows])
        return self.probability[rows] * np.exp(-np.where(np.isfinite(gap), gap, 0) * rate)


def offset(tracks: Tracks, time: Moment, setting: str) -> float:
    """A time as seconds from the tracks' origin."""
    return float(elapsed(like(tracks.clock.one(time, setting), tracks.time), tracks.origin))
