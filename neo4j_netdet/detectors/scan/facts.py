"""What anyone can check of a group by counting in the data."""

from functools import cached_property
from math import fsum

import numpy as np
import pandas as pd

from ...model.times import elapsed
from ...model.tracks import Tracks
from ...model.values import Record
from ..facts import when
from .patterns import Dealings, shape_of
from .search.finding import FoundGroup

BRIEF = 0.1  # the share of the data's span within which dealings may be a meeting
CENTRAL = 0.75  # a group's centre is party to more than this share of its dealings


class GroupCounter:
    """Counts the facts of groups in one set of tracks. A track to oneself is no dealing."""

    def __init__(self, tracks: Tracks) -> None:
        self.tracks = tracks

    def facts(self, group: FoundGroup) -> Record:
        """A row of `ScanResult.groups`, less what is said of it."""
        tracks = self.tracks
        own = group.tracks[tracks.source[group.tracks] != tracks.target[group.tracks]]
        seconds = elapsed(tracks.time[own], tracks.origin)
        amounts = np.empty(0) if tracks.amounts is None else tracks.amounts[own]
        amounts = amounts[~np.isnan(amounts)]
        touching = self._touching(group.members)
        is_member = np.isin(tracks.source[touching], group.members) & np.isin(tracks.target[touching], group.members)
        usual = self._usual_in_time(touching, seconds) if group.by_time else self._usual_in_size(touching, own, amounts)
        return {
            "shape": shape_of(self._dealings(group, own, seconds)) or "",
            "centre": self._centre(own),
            "first": when(np.fmin.reduce(tracks.time[own])),
            "last": when(np.fmax.reduce(tracks.time[own])),
            "dealings": len(own),
            "other_dealings": int(is_member.sum()) - len(own),
            "usual": usual,
            "by": " and ".join(name for name, holds in (("time", group.by_time), ("amount", group.by_amount)) if holds),
            "worth": fsum(amounts) if len(amounts) else np.nan,
            "smallest": amounts.min() if len(amounts) else np.nan,
            "largest": amounts.max() if len(amounts) else np.nan,
        }

    def _centre(self, own: np.ndarray) -> str:
        """The id of the one member who is party to nearly all the group's dealings. Empty if there is none."""
        tracks = self.tracks
        members, counts = np.unique(np.r_[tracks.source[own], tracks.target[own]], return_counts=True)
        central = members[counts > CENTRAL * len(own)]
        return str(tracks.ids[central[0]]) if len(central) == 1 else ""

    def _touching(self, members: np.ndarray) -> np.ndarray:
        """All the members' dealings, with anyone."""
        tracks = self.tracks
        track = np.unique(tracks.ends.slot[tracks.ends.of_all(members)] >> 1)
        return track[tracks.source[track] != tracks.target[track]]

    def _usual_in_time(self, touching: np.ndarray, seconds: np.ndarray) -> float:
        """How many dealings the members would have in a stretch as long as the group's, at their rate outside it."""
        times = elapsed(self.tracks.time[touching], self.tracks.origin)
        first = np.nanmin(seconds)
        last = np.nanmax(seconds)
        length = last - first + self._tick
        rest = self._span - length
        return float(((times < first) | (times > last)).sum() * length / rest) if rest > 0 else np.nan

    def _usual_in_size(self, touching: np.ndarray, own: np.ndarray, amounts: np.ndarray) -> float:
        """How many of the members' dealings would be of the group's sizes, if as few were as among all others."""
        everyones = self._sorted_amounts
        if not len(amounts) or len(everyones) == len(own):
            return np.nan
        alike = np.searchsorted(everyones, amounts.max(), "right") - np.searchsorted(everyones, amounts.min())
        return float(len(touching) * (alike - len(amounts)) / (len(everyones) - len(amounts)))

    def _dealings(self, group: FoundGroup, own: np.ndarray, seconds: np.ndarray) -> Dealings:
        tracks = self.tracks
        by_pair: dict[tuple[int, int], list[float]] = {}
        for source, target, time in zip(tracks.source[own].tolist(), tracks.target[own].tolist(), seconds, strict=True):
            by_pair.setdefault((source, target), []).append(time)
        times = {pair: np.sort(values) for pair, values in by_pair.items()}
        brief = bool(np.ptp(seconds) <= BRIEF * self._span)
        return Dealings(times, frozenset(group.members.tolist()), tracks.directed, brief)

    @cached_property
    def _tick(self) -> float:
        """How long one time lasts, in seconds: the shortest gap between two, such as a day where there are dates."""
        times = self.tracks.time[~pd.isna(self.tracks.time)]
        gaps = np.diff(np.sort(elapsed(times, self.tracks.origin)))
        gaps = gaps[gaps > 0]
        return float(gaps.min()) if len(gaps) else 1

    @cached_property
    def _span(self) -> float:
        return float(elapsed(np.fmax.reduce(self.tracks.time), self.tracks.origin)) + self._tick

    @cached_property
    def _sorted_amounts(self) -> np.ndarray:
        tracks = self.tracks
        if tracks.amounts is None:
            return np.empty(0)
        return np.sort(tracks.amounts[(tracks.source != tracks.target) & ~np.isnan(tracks.amounts)])
