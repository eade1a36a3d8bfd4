"""What a region's nodes are like, whoever the cues are. It is worked out once, however many cues are then tried."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from ...algebra.compiled import compiled
from .region import Seen
from .timing import BINS


@dataclass(frozen=True, eq=False)
class Habits:
    contacts: sp.csr_array  # 1 where two nodes share a track
    partners: np.ndarray  # per node, how many; for an unread node, an estimate
    solitude: np.ndarray  # per end, 1 / its crowd: how many tracks the node has at that very instant
    pair_share: np.ndarray  # per end, 1 / the number of tracks with that partner
    privacy: np.ndarray  # per node, the mean log solitude
    occasions: np.ndarray  # per node, the summed solitude
    traits: np.ndarray  # per node: its share of outgoing tracks, and the mean and the spread of their times
    amount_bins: np.ndarray | None  # per end, the bin of its log weight; None if the weights are all alike

    @classmethod
    def of(cls, seen: Seen) -> "Habits":
        ends, extent, links = seen.tracks.ends, seen.extent, seen.extent.links
        contacts = sp.csr_array((np.ones(len(links.other)), links.other, links.start), (len(extent.size),) * 2)
        solitude, pair_share, privacy, traits = _tally(ends.start, ends.timed, ends.time, ends.other, ends.slot)
        occasions = np.add.reduceat(solitude, ends.start[:-1]) * extent.size / np.diff(ends.start)
        amount_bins = None
        if len(ends.weight) and np.ptp(amount := np.log(ends.weight)) > 1e-9:
            amount_bins = ((amount - amount.min()) / np.ptp(amount) * (BINS - 1)).astype(np.int16)
        return cls(contacts, extent.partners, solitude, pair_share, privacy, occasions, traits, amount_bins)


@compiled
def _tally(
    start: np.ndarray, timed: np.ndarray, time: np.ndarray, other: np.ndarray, slot: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    nodes = len(timed)
    solitude, pair_share = np.ones(len(time)), np.empty(len(time))
    privacy, traits, tracks_with = np.zeros(nodes), np.zeros((3, nodes)), np.zeros(nodes, np.int32)
    for v in range(nodes):
        first, last = start[v], start[v + 1]
        outgoing, total, squares = 0, 0.0, 0.0
        for e in range(first, last):
            tracks_with[other[e]] += 1
            outgoing += 1 - (slot[e] & 1)
        for e in range(first, last):
            pair_share[e] = 1 / tracks_with[other[e]]
        for e in range(first, last):
            tracks_with[other[e]] = 0
        began = timed[v]
        for e in range(timed[v], last):
            total += time[e]
            if e + 1 == last or time[e + 1] != time[e]:
                if e > began:
                    crowd = e + 1 - began
                    solitude[began : e + 1] = 1 / crowd
                    privacy[v] -= crowd * np.log(crowd) / (last - first)
                began = e + 1
        count = last - timed[v]
        for e in range(timed[v], last):
            squares += (time[e] - total / count) ** 2
        traits[0, v] = outgoing / (last - first)
        traits[1, v] = total / count if count else np.nan
        traits[2, v] = np.sqrt(squares / count) if count else np.nan
    return solitude, pair_share, privacy, traits
