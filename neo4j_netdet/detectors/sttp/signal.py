"""Whether time carries a signal: do the cues' partners keep the cues' schedule with third parties too?

Three things would fake that, and each is taken out. An event with several parties counts once. So do a pair's
repeats, which come in bursts. And time is measured in the region's own activity, so a rhythm that everyone
shares, such as office hours, is flat.
"""

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from .region import Seen
from .timing import BINS, WIDTHS, WITNESS_TRACKS, smoothed, speakers, witnesses

ON_SCHEDULE = 0.35  # the share of a witness's pairs expected to keep the cues' schedule, if there is a signal
LEAD, WITNESS, CUE = 1, 2, 3


def time_evidence(seen: Seen, leads: np.ndarray) -> float:
    """The log-likelihood ratio of a signal against none. The leads' tracks show the region's activity."""
    ends, speaking = seen.tracks.ends, speakers(seen, seen.boundary)
    role = np.zeros(len(seen.extent.size), np.int8)
    role[leads[(seen.extent.size[leads] <= WITNESS_TRACKS) & seen.extent.read[leads]]] = LEAD
    role[witnesses(seen, seen.boundary, speaking)] = WITNESS
    role[speaking.nodes] = CUE

    # Each track once, from the end that has the higher role.
    at = ends.of_all(np.flatnonzero(role))
    one, other = ends.node[at].astype(np.int64), ends.other[at].astype(np.int64)
    once = (role[one] > role[other]) | ((role[one] == role[other]) & (one < other))
    once &= np.isfinite(ends.time[at])
    one, other = one[once], other[once]
    instants, instant = np.unique(ends.time[at[once]], return_inverse=True)
    own = role[one] == CUE
    if len(instants) < 2 or not own.any():
        return 0.0
    event, pair = _events(instant, one, other, len(role)), pd.factorize(one * len(role) + other)[0]
    apart = np.bincount(event, own)[event] == 0
    heard = apart & (role[one] == WITNESS)
    if not heard.any():
        return 0.0

    weight = _counted_once(pair, event)
    activity = np.bincount(instant, weight)
    bins = ((activity.cumsum() - activity / 2) / activity.sum() * BINS).round(6).astype(int)[instant]
    schedule, background = (np.bincount(bins[part], weight[part], BINS) for part in (own, apart))
    voice, speaker = _counted_once(pair[heard], event[heard]), pd.factorize(pair[heard])[0]
    say, fits = np.bincount(speaker, voice), []
    for width in WIDTHS:
        ratio = smoothed(schedule, width)
        ratio *= background.sum() / (ratio @ background)
        on_schedule = np.bincount(speaker, voice * ratio[bins[heard]]) / say
        fits.append((np.log(1 - ON_SCHEDULE + ON_SCHEDULE * on_schedule) * say).sum())
    return round(float(np.logaddexp.reduce(fits) - np.log(len(WIDTHS))), 6)


def _events(instant: np.ndarray, one: np.ndarray, other: np.ndarray, nodes: int) -> np.ndarray:
    """Number the events: the tracks of one instant that are connected by shared parties."""
    spot, spots = pd.factorize(np.r_[instant * nodes + one, instant * nodes + other])
    links = sp.coo_array((np.ones(len(one)), tuple(spot.reshape(2, -1))), shape=(len(spots),) * 2)
    return connected_components(links, directed=False)[1][spot[: len(one)]]


def _counted_once(pair: np.ndarray, event: np.ndarray) -> np.ndarray:
    return 1 / np.maximum(np.bincount(pair)[pair], np.bincount(event)[event])
