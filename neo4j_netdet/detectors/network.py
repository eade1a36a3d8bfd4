"""The part of a case file that only an export uses: the dealings among all its nodes, not just the drawn ones.

A `network` has `links` as a case file does, and the totals from before that list was cut.
"""

from math import fsum

import numpy as np
import pandas as pd

from ..model.tracks import Tracks
from ..model.values import Record

LINKS = 3000  # the most that are kept


def tracks_among(tracks: Tracks, nodes: list[int]) -> np.ndarray:
    """The tracks that have both ends among these positions."""
    ends = tracks.ends
    at = ends.of_all(np.array(nodes, int))
    departing = ends.slot[at] & 1 == 0
    return ends.slot[at[departing & np.isin(ends.other[at], nodes)]] >> 1


def network_part(tracks: Tracks, track: np.ndarray, nodes: list[int], first: int = 0) -> Record:
    """Those of some tracks that join two of `nodes`, summed for each pair. A link's ends are places in `nodes`.

    Pairs among the `first` nodes come first, and then the busiest. Without directions, a pair is there once.
    """
    places = pd.Index(nodes)
    ends = np.array([places.get_indexer(tracks.source[track]), places.get_indexer(tracks.target[track])])
    is_kept = (ends >= 0).all(axis=0) & (ends[0] != ends[1])
    ends = ends[:, is_kept] if tracks.directed else np.sort(ends[:, is_kept], axis=0)
    amounts = np.zeros(len(track)) if tracks.amounts is None else np.nan_to_num(tracks.amounts[track])
    pairs, which = np.unique(ends[0] * len(nodes) + ends[1], return_inverse=True)
    sources, targets = np.divmod(pairs, max(len(nodes), 1))
    counts = np.bincount(which)
    sums = np.bincount(which, amounts[is_kept])
    kept = np.lexsort((-sums, -counts, np.maximum(sources, targets) >= first))[:LINKS]
    columns = [column[kept].tolist() for column in (sources, targets, counts, sums)]
    return {
        "links": [list(link) for link in zip(*columns, strict=True)],
        "link_count": len(pairs),
        "dealings": int(counts.sum()),
        "worth": None if tracks.amounts is None else fsum(sums),
    }
