"""Count what a node did with the cues and the members."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from ..model.evidence import Dealing, Facts, Step, When
from ..model.plain import plain
from ..model.tracks import Tracks
from ..model.values import Key, Time

NAME_LENGTH = 80
CUE, MEMBER = 2, 1
ROLES = {CUE: "cue", MEMBER: "member"}


class Tally:
    """For one result. `cues` and `members` are positions in the tracks."""

    def __init__(self, tracks: Tracks, cues: np.ndarray, members: np.ndarray) -> None:
        self.tracks, self.role = tracks, np.zeros(len(tracks.ids), np.int8)
        self.role[members], self.role[cues] = MEMBER, CUE

    def facts(self, node: int, partial: bool = False) -> Facts:
        tracks, ends = self.tracks, self.tracks.ends
        at = ends.of_all(np.array([node]))
        at = at[ends.other[at] != node]
        contacts = np.unique(ends.other[at])
        role = self.role[contacts]
        with_cues = (role != CUE) & (self._known_to[CUE][contacts] > 0)
        with_members = (role == 0) & ~with_cues & (self._known_to[MEMBER][contacts] > (self.role[node] == MEMBER))
        shared = (tracks.ids[contacts[chosen]].tolist() for chosen in (with_cues, with_members))
        dealings = self._dealings(at[self.role[ends.other[at]] > 0])
        return Facts(len(at), len(contacts), dealings, next(shared), next(shared), tracks.directed, partial)

    def _dealings(self, at: np.ndarray) -> list[Dealing]:
        tracks, ends = self.tracks, self.tracks.ends
        others, which = np.unique(ends.other[at], return_inverse=True)
        track, way = ends.slot[at] >> 1, 2 * which + (ends.slot[at] & 1)
        counts = np.bincount(way, minlength=2 * len(others)).tolist()
        sums: list[float | None] = [None] * len(counts)
        if tracks.amounts is not None:
            sums = list(map(float, np.bincount(way, np.nan_to_num(tracks.amounts[track]), len(counts))))
        by_other = tracks.time[track[np.argsort(which)]]
        starts = np.searchsorted(np.sort(which), np.arange(len(others)))
        first, last = np.fmin.reduceat(by_other, starts), np.fmax.reduceat(by_other, starts)
        found = [
            Dealing(
                name,
                ROLES[role],
                counts[2 * i],
                counts[2 * i + 1],
                sums[2 * i],
                sums[2 * i + 1],
                when(first[i]),
                when(last[i]),
            )
            for i, (name, role) in enumerate(zip(tracks.ids[others].tolist(), self.role[others], strict=True))
        ]
        return sorted(found, key=lambda dealing: -dealing.sent - dealing.received)

    @cached_property
    def _known_to(self) -> dict[int, np.ndarray]:
        """Per node, how many cues and how many members it deals with."""
        ends, size, counts = self.tracks.ends, len(self.role), {}
        for role in (CUE, MEMBER):
            at = ends.of_all(np.flatnonzero(self.role == role))
            counts[role] = np.bincount(
                pd.unique(ends.node[at].astype(np.int64) * size + ends.other[at]) % size, minlength=size
            )
        return counts


def steps(tracks: Tracks, which: np.ndarray) -> list[Step]:
    sources, targets = (tracks.ids[ends[which]].tolist() for ends in (tracks.source, tracks.target))
    amounts = [None] * len(which) if tracks.amounts is None else plain(tracks.amounts[which].tolist())
    return list(map(Step, sources, targets, map(when, tracks.time[which]), amounts))


def when(time: Time) -> When:
    return pd.Timestamp(time, tz="UTC") if isinstance(time, np.datetime64) else float(time)


def shown_values(tracks: Tracks, nodes: np.ndarray) -> list[list[str]]:
    """For each node, the user's properties as short text."""
    return [[_short(value) for value in row] for row in plain(tracks.shown.iloc[nodes].to_numpy(object).tolist())]


def names(tracks: Tracks, ids: Iterable[Key]) -> dict[Key, str]:
    if tracks.shown.columns.empty:
        return {}
    wanted = list(dict.fromkeys(ids))
    rows = shown_values(tracks, tracks.ids.get_indexer(wanted))
    return {node: ", ".join(filter(None, row)) for node, row in zip(wanted, rows, strict=True)}


def _short(value: object) -> str:
    text = ", ".join(map(str, value)) if isinstance(value, list) else str(value)
    if value is None:
        return ""
    return text if len(text) <= NAME_LENGTH else text[: NAME_LENGTH - 1] + "\u2026"
