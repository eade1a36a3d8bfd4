"""Whether a route could have happened in order.

It could if each step has a dealing that points along it, and none leaves before the last arrived. A link with no time
holds at all times.
"""

import math
from collections.abc import Sequence
from itertools import pairwise, product

import numpy as np

from ...model.linkage import Chain
from .dealings import Dealings, Timetable


def earliest_arrival(timetable: Timetable, ready: float) -> float:
    """The soonest that a step can be over, for what is ready to leave at this time. Infinite if it cannot."""
    if len(timetable.untimed):
        return ready
    first = timetable.departure.searchsorted(ready)
    return float(timetable.arrival[first:].min(initial=math.inf))


def points_along(dealings: Dealings, path: Sequence[int]) -> bool:
    """Whether every step has a dealing that points along the path."""
    return all(len(dealings.tracks(*step)) for step in pairwise(path))


def chain_along(dealings: Dealings, path: Sequence[int]) -> Chain | None:
    """The most convincing dealings that follow a path in order, if any do.

    Dealings with times come before links with none, a strict order before equal times, and then the shortest span.
    """
    steps = list(pairwise(path))
    timetables = [dealings.timetable(*step) for step in steps]
    for use_untimed, tied in product((False, True), repeat=2):
        untimed = [use_untimed and len(timetable.untimed) > 0 for timetable in timetables]
        timed = [timetable for timetable, skipped in zip(timetables, untimed, strict=True) if not skipped]
        tracks = _quickest(timed, tied)
        if tracks is None:
            continue
        for place in np.flatnonzero(untimed):
            tracks.insert(place, timetables[place].untimed[0])
        return Chain([dealings.dealing(track, *step) for track, step in zip(tracks, steps, strict=True)], tied)
    return None


def _quickest(timetables: Sequence[Timetable], allow_ties: bool) -> list[int] | None:
    """A track from each timetable, in order and in the shortest time from first to last. None if there are none."""
    if not timetables:
        return []
    first, *later = timetables
    # A row for each dealing of the first step that can still be followed on.
    tracks = first.track[:, None]
    began = first.departure
    arrived = first.arrival
    for timetable in later:
        next_to_leave = timetable.departure.searchsorted(arrived, "left" if allow_ties else "right")
        goes_on = next_to_leave < len(timetable.track)
        taken = _first_to_arrive(timetable.arrival)[next_to_leave[goes_on]]
        tracks = np.column_stack([tracks[goes_on], timetable.track[taken]])
        began = began[goes_on]
        arrived = timetable.arrival[taken]
    if not len(tracks):
        return None
    return tracks[np.argmin(arrived - began)].tolist()


def _first_to_arrive(arrival: np.ndarray) -> np.ndarray:
    """For each place in a timetable, the place of the earliest arrival from there on."""
    soonest = np.minimum.accumulate(arrival[::-1])[::-1]
    unbeaten = np.flatnonzero(arrival == soonest)
    return unbeaten[unbeaten.searchsorted(np.arange(len(arrival)))]
