"""Count what a node did with the cues and the members."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from ..model.evidence import Dealing, Facts, Step, When
from ..model.plain import plain
from ..model.tracks import Tracks
from ..model.values import Key, Time

NAME_LENGTH = 80  # characters of a shown property
# A node's role in a result. Any other node has 0.
MEMBER = 1
CUE = 2
UNCHECKED = 3  # a lead that the search began from
ROLES = {CUE: "cue", MEMBER: "member", UNCHECKED: "lead"}


class Tally:
    """Counts nodes' dealings with one result's cues and members, which are given as positions in the tracks."""

    def __init__(self, tracks: Tracks, cues: np.ndarray, members: np.ndarray, unchecked: Iterable[int] = ()) -> None:
        self.tracks = tracks
        self.role = np.zeros(len(tracks.ids), np.int8)
        self.role[members] = MEMBER
        self.role[list(unchecked)] = UNCHECKED
        self.role[cues] = CUE

    def facts(self, node: int, partial: bool = False) -> Facts:
        """A node's dealings and shared contacts. `partial` says that not all of its tracks were read."""
        tracks = self.tracks
        ends = tracks.ends
        at = ends.of_all(np.array([node]))
        at = at[ends.other[at] != node]
        contacts = np.unique(ends.other[at])
        role = self.role[contacts]
        with_cues = (role != CUE) & (self._known_to[CUE][contacts] > 0)
        with_members = (role == 0) & ~with_cues & (self._known_to[MEMBER][contacts] > (self.role[node] == MEMBER))
        shared_with_cues = tracks.ids[contacts[with_cues]].tolist()
        shared_with_members = tracks.ids[contacts[with_members]].tolist()
        dealings = self._dealings(at[self.role[ends.other[at]] > 0])
        return Facts(len(at), len(contacts), dealings, shared_with_cues, shared_with_members, tracks.directed, partial)

    def _dealings(self, at: np.ndarray) -> list[Dealing]:
        """The tracks at these ends, summed for each far node, the busiest first."""
        tracks = self.tracks
        ends = tracks.ends
        others, which = np.unique(ends.other[at], return_inverse=True)
        track = ends.slot[at] >> 1
        way = 2 * which + (ends.slot[at] & 1)  # two bins for each far node: sent, then received
        counts = np.bincount(way, minlength=2 * len(others)).tolist()
        sums: list[float | None] = [None] * len(counts)
        if tracks.amounts is not None:
            sums = list(map(float, np.bincount(way, np.nan_to_num(tracks.amounts[track]), len(counts))))
        by_other = tracks.time[track[np.argsort(which)]]
        starts = np.searchsorted(np.sort(which), np.arange(len(others)))
        first, last = np.fmin.reduceat(by_other, starts), np.fmax.reduceat(by_other, starts)
        dealings = []
        for i, name in enumerate(tracks.ids[others].tolist()):
            role = ROLES[self.role[others[i]]]
            sent, received = counts[2 * i : 2 * i + 2]
            sum_sent, sum_received = sums[2 * i : 2 * i + 2]
            dealings.append(Dealing(name, role, sent, received, sum_sent, sum_received, when(first[i]), when(last[i])))
        return sorted(dealings, key=lambda dealing: -dealing.sent - dealing.received)

    @cached_property
    def _known_to(self) -> dict[int, np.ndarray]:
        """Per node, how many cues and how many members it deals with."""
        ends = self.tracks.ends
        size = len(self.role)
        counts = {}
        for role in (CUE, MEMBER):
            at = ends.of_all(np.flatnonzero(self.role == role))
            pairs = pd.unique(ends.node[at].astype(np.int64) * size + ends.other[at])
            counts[role] = np.bincount(pairs % size, minlength=size)
        return counts


def steps(tracks: Tracks, which: np.ndarray) -> list[Step]:
    """These tracks, as the steps of a route."""
    sources = tracks.ids[tracks.source[which]].tolist()
    targets = tracks.ids[tracks.target[which]].tolist()
    amounts = [None] * len(which) if tracks.amounts is None else plain(tracks.amounts[which].tolist())
    return list(map(Step, sources, targets, map(when, tracks.time[which]), amounts))


def when(time: Time) -> When:
    """A time as users get it: a timestamp in UTC, or a plain number."""
    return pd.Timestamp(time, tz="UTC") if isinstance(time, np.datetime64) else float(time)


def shown_values(tracks: Tracks, nodes: np.ndarray) -> list[list[str]]:
    """For each node, the user's properties as short text."""
    return [[_short(value) for value in row] for row in plain(tracks.shown.iloc[nodes].to_numpy(object).tolist())]


def names(tracks: Tracks, ids: Iterable[Key]) -> dict[Key, str]:
    """Each node's shown properties as one text. Empty if none are shown."""
    if tracks.shown.columns.empty:
        return {}
    wanted = list(dict.fromkeys(ids))
    rows = shown_values(tracks, tracks.ids.get_indexer(wanted))
    return {node: ", ".join(filter(None, row)) for node, row in zip(wanted, rows, strict=True)}


def _short(value: object) -> str:
    """A property's value as text, cut to NAME_LENGTH."""
    if value is None:
        return ""
    text = ", ".join(map(str, value)) if isinstance(value, list) else str(value)
    return text if len(text) <= NAME_LENGTH else text[: NAME_LENGTH - 1] + "\u2026"
