"""What a region's nodes are like, whoever the cues are. It is worked out once, however many cues are then tried."""

from dataclasses import dataclass

import numpy as np

from ....algebra.compiled import compiled
from ....algebra.flat import Links
from ..region.subgraph import Subgraph
from .histograms import BINS

ALIKE = 1e-9  # weights whose logs span less than this are all the same


@dataclass(frozen=True, eq=False)
class Habits:
    """How each node of a subgraph behaves: with whom, how privately, when, and in what amounts.

    A track end's *crowd* is how many tracks its node has at that very instant.
    """

    contacts: Links  # each node's partners, once each and with no weights
    partners: np.ndarray  # per node, how many; for an unread node, an estimate
    solitude: np.ndarray  # per end, 1 / its crowd
    pair_share: np.ndarray  # per end, 1 / the number of tracks with that partner
    privacy: np.ndarray  # per node, the mean log solitude
    occasions: np.ndarray  # per node, the summed solitude
    traits: np.ndarray  # per node: its share of outgoing tracks, and the mean and the spread of their times
    amount_bins: np.ndarray | None  # per end, the bin of its log weight; None if the weights are all alike

    @classmethod
    def of(cls, subgraph: Subgraph) -> "Habits":
        ends = subgraph.tracks.ends
        adjacency = subgraph.adjacency
        links = adjacency.links
        solitude, privacy = _crowds(ends.start, ends.timed, ends.time)
        return cls(
            contacts=links._replace(weight=np.empty(0)),
            partners=adjacency.partners,
            solitude=solitude,
            pair_share=_pair_shares(ends.start, ends.other),
            privacy=privacy,
            occasions=np.add.reduceat(solitude, ends.start[:-1]) * adjacency.track_count / np.diff(ends.start),
            traits=_traits(ends.start, ends.timed, ends.time, ends.slot),
            amount_bins=_amount_bins(ends.weight),
        )


def _amount_bins(weight: np.ndarray) -> np.ndarray | None:
    amount = np.log(weight)
    if not len(amount) or np.ptp(amount) <= ALIKE:
        return None
    return ((amount - amount.min()) / np.ptp(amount) * (BINS - 1)).astype(np.int16)


@compiled
def _pair_shares(start: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Per end, 1 / the number of tracks that its node has with that partner."""
    pair_share = np.empty(len(other))
    tracks_with = np.zeros(len(start) - 1, np.int32)
    for node in range(len(start) - 1):
        for end in range(start[node], start[node + 1]):
            tracks_with[other[end]] += 1
        for end in range(start[node], start[node + 1]):
            pair_share[end] = 1 / tracks_with[other[end]]
        for end in range(start[node], start[node + 1]):
            tracks_with[other[end]] = 0
    return pair_share


@compiled
def _crowds(start: np.ndarray, timed: np.ndarray, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Per end its solitude, and per node the mean of their logs. A node's timed ends start at `timed`, in order."""
    solitude = np.ones(len(time))
    privacy = np.zeros(len(timed))
    for node in range(len(timed)):
        stop = start[node + 1]
        crowd_start = timed[node]
        for end in range(timed[node], stop):
            if end + 1 < stop and time[end + 1] == time[end]:
                continue
            crowd = end + 1 - crowd_start
            if crowd > 1:
                solitude[crowd_start : end + 1] = 1 / crowd
                privacy[node] -= crowd * np.log(crowd) / (stop - start[node])
            crowd_start = end + 1
    return solitude, privacy


@compiled
def _traits(start: np.ndarray, timed: np.ndarray, time: np.ndarray, slot: np.ndarray) -> np.ndarray:
    """Three rows: each node's share of outgoing tracks, the mean of its times, and their standard deviation."""
    traits = np.full((3, len(timed)), np.nan)
    for node in range(len(timed)):
        stop = start[node + 1]
        outgoing = 0
        for end in range(start[node], stop):
            outgoing += 1 - (slot[end] & 1)
        traits[0, node] = outgoing / (stop - start[node])
        count = stop - timed[node]
        if count == 0:
            continue
        total = 0.0
        for end in range(timed[node], stop):
            total += time[end]
        mean = total / count
        squares = 0.0
        for end in range(timed[node], stop):
            squares += (time[end] - mean) ** 2
        traits[1, node] = mean
        traits[2, node] = np.sqrt(squares / count)
    return traits
