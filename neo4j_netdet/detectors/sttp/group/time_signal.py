"""Whether time carries a signal: do the cues' partners keep the cues' schedule with third parties too?

Three things would fake that, and each is taken out. An event with several parties counts once. So do a pair's
repeats, which come in bursts. And time is measured in the region's own activity, so a rhythm that everyone
shares, such as office hours, is flat.
"""

import numpy as np

from ....algebra.compiled import compiled
from ....algebra.numbering import factorize
from ..ranking.histograms import BINS, smoothed
from ..ranking.timing import WIDTHS
from ..region.order import ROUGH_DIGITS
from ..region.subgraph import Subgraph
from ..region.witnesses import WITNESS_TRACKS, speakers, witnesses

ON_SCHEDULE = 0.35  # the share of a witness's pairs expected to keep the cues' schedule, if there is a signal
# A node's part in the test. One that could play several plays the highest.
LEAD = 1
WITNESS = 2
CUE = 3


def time_evidence(subgraph: Subgraph, leads: np.ndarray) -> float:
    """The log-likelihood ratio of a signal against none. The leads' tracks show the region's activity.

    With h / g the cues' schedule over the background, it is the log of the mean over the widths of

        the product over the witnesses' pairs of (1 - ON_SCHEDULE + ON_SCHEDULE * the pair's mean h / g).
    """
    ends = subgraph.tracks.ends
    role = _roles(subgraph, leads)

    # Each timed track once, from the end that has the higher role.
    at = ends.of_all(np.flatnonzero(role))
    one = ends.node[at].astype(np.int64)
    other = ends.other[at].astype(np.int64)
    once = (role[one] > role[other]) | ((role[one] == role[other]) & (one < other))
    once &= np.isfinite(ends.time[at])
    one, other = one[once], other[once]
    instants, instant = np.unique(ends.time[at[once]], return_inverse=True)
    of_cues = role[one] == CUE
    if len(instants) < 2 or not of_cues.any():
        return 0.0
    event = _events(instant, one, other, len(role))
    pair, _ = factorize(one * len(role) + other)
    without_cues = np.bincount(event, of_cues)[event] == 0
    of_witnesses = without_cues & (role[one] == WITNESS)
    if not of_witnesses.any():
        return 0.0

    weight = _counted_once(pair, event)
    bins = _bins_of_equal_activity(instant, weight)
    schedule = np.bincount(bins[of_cues], weight[of_cues], BINS)
    background = np.bincount(bins[without_cues], weight[without_cues], BINS)
    track_say = _counted_once(pair[of_witnesses], event[of_witnesses])
    witness_pair, _ = factorize(pair[of_witnesses])
    pair_say = np.bincount(witness_pair, track_say)
    log_ratios = []
    for width in WIDTHS:
        ratio = smoothed(schedule, width)
        ratio *= background.sum() / (ratio @ background)
        pair_ratio = np.bincount(witness_pair, track_say * ratio[bins[of_witnesses]]) / pair_say
        log_ratios.append((np.log(1 - ON_SCHEDULE + ON_SCHEDULE * pair_ratio) * pair_say).sum())
    return round(float(np.logaddexp.reduce(log_ratios) - np.log(len(WIDTHS))), ROUGH_DIGITS)


def _roles(subgraph: Subgraph, leads: np.ndarray) -> np.ndarray:
    """Per node: CUE, WITNESS, LEAD, or 0 if it plays no part."""
    adjacency = subgraph.adjacency
    speaking = speakers(subgraph, subgraph.boundary)
    role = np.zeros(len(adjacency.degree), np.int8)
    role[leads[(adjacency.track_count[leads] <= WITNESS_TRACKS) & adjacency.is_read[leads]]] = LEAD
    role[witnesses(subgraph, subgraph.boundary, speaking)] = WITNESS
    role[speaking.nodes] = CUE
    return role


def _bins_of_equal_activity(instant: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Each track's bin, on a clock that runs as fast as the region is active."""
    activity = np.bincount(instant, weight)
    share_before = (activity.cumsum() - activity / 2) / activity.sum()
    return (share_before * BINS).round(ROUGH_DIGITS).astype(int)[instant]


def _events(instant: np.ndarray, one: np.ndarray, other: np.ndarray, nodes: int) -> np.ndarray:
    """Number the events: the tracks of one instant that are connected by shared parties."""
    presence, presences = factorize(np.r_[instant * nodes + one, instant * nodes + other])
    here, there = presence.reshape(2, -1)
    return _components(len(presences), here, there)[here]


@compiled
def _components(nodes: int, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The least node that each is connected with, by union-find. SciPy's checks cost more than this whole job."""
    parent = np.arange(nodes)
    for link in range(len(one)):
        here = one[link]
        there = other[link]
        while parent[here] != parent[there]:  # climb from the higher parent, and hang that branch on the lower
            if parent[here] < parent[there]:
                here, there = there, here
            above = parent[here]
            parent[here] = parent[there]
            here = above
    for node in range(nodes):
        parent[node] = parent[parent[node]]
    return parent


def _counted_once(pair: np.ndarray, event: np.ndarray) -> np.ndarray:
    """Each track's weight: 1 / the tracks of its pair or of its event, whichever has more."""
    return 1 / np.maximum(np.bincount(pair)[pair], np.bincount(event)[event])
