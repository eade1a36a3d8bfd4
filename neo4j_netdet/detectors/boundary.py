"""Cues as the boundary condition of the threat equation."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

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
        both = np.intersect1d(node[probability == 0], node[probability > 0])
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
        return np.unique(self.node)

    @cached_property
    def sources(self) -> np.ndarray:
        """The cued nodes that give off threat."""
        return np.unique(self.node[self.probability > 0])

    @property
    def timed(self) -> bool:
        """Whether any cue that gives off threat has a time."""
        return bool((~np.isnan(self.time) & (self.probability > 0)).any())

    def threat(self, node: int, times: np.ndarray, rate: float) -> np.ndarray:
        """Theta at a cued node: the largest p * exp(-|t - t0| * rate) over its observations."""
        observed = self.node == node
        gap = np.nan_to_num(abs(times[:, None] - self.time[observed]), nan=0, posinf=0)
        return (self.probability[observed] * np.exp(-gap * rate)).max(axis=1)

    def values(self, tracks: Tracks, rate: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The ends of the cued nodes, and theta at each."""
        ends = tracks.ends
        values = [self.threat(node, ends.time[ends.of(node)], rate[node]) for node in self.nodes]
        return ends.of_all(self.nodes), np.concatenate(values)


def offset(tracks: Tracks, time: Moment, setting: str) -> float:
    """A time as seconds from the tracks' origin."""
    return float(elapsed(like(tracks.clock.one(time, setting), tracks.time), tracks.origin))
