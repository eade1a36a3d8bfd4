"""A result as a small piece of plain data: all that a report shows, and what a stored run keeps for one.

Its size is bounded by the constants here, whatever the size of the graph.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..model.plain import plain
from ..model.times import elapsed, later, shown
from ..model.tracks import Tracks
from ..model.values import Record
from ..report.words import moment
from .facts import shown_values, when

LISTED, MOST_LISTED = 100, 500  # leads in the table: by default, and however many were asked for
EXPLAINED, MOST_EXPLAINED = 25, 100  # the first leads get their reasons, and so do further members
GIVEN = 100  # cues, and cleared nodes
DRAWN, DRAWN_CUES, DRAWN_BETWEEN = 22, 10, 8  # in the picture: leads, cues, and nodes that only lie on routes
SLOTS = 240  # the timeline's resolution
COMMUNITIES, BUSIEST = 40, 5
COLUMNS = ["rank", "score", "threat", "chance", "peak_time", "received", "held", "first_time", "hops"]


class Reasons(NamedTuple):
    why: list[str]
    details: Sequence[str] = ()
    table: Sequence[list[str]] = ()  # a header, then rows
    route: Sequence[int] = ()  # positions of the nodes on its way from a cue
    carriers: Sequence[list[object]] = ()  # the far node, the time and the share of its strongest tracks


def leads_part(
    tracks: Tracks,
    nodes: pd.DataFrame,
    leads: pd.DataFrame,
    limit: int | None,
    reasons: Callable[[int, Record], Reasons],
) -> Record:
    """The cues and leads with their reasons, the links to draw among them, and their timeline."""
    given = nodes[nodes["cue"]] if "cue" in nodes else nodes[:0]
    cues, cleared = given[given["member"]][:GIVEN], given[~given["member"]][:GIVEN]
    leads = leads[: min(limit or LISTED, MOST_LISTED)]
    place = np.arange(len(leads))
    explained = leads[(place < EXPLAINED) | (leads["member"] & (place < MOST_EXPLAINED))]
    top = pd.concat([cues, leads, cleared])
    records = dict(zip(top.index, top.to_dict("records"), strict=True))
    found = {position: reasons(position, records[position]) for position in explained.index}

    drawn = [*cues.index[:DRAWN_CUES], *leads.index[:DRAWN], *cleared.index[:3]]
    on_routes = dict.fromkeys(step for position in drawn if position in found for step in found[position].route)
    drawn += [step for step in on_routes if step not in drawn][:DRAWN_BETWEEN]
    positions = list(dict.fromkeys([*top.index, *drawn]))
    rows, number = node_rows(tracks, records, positions, drawn, found)
    members = leads.index[leads["member"]]
    timed = [*cues.index[:DRAWN_CUES], *(members[:DRAWN] if len(members) else leads.index[:10])]
    return plain({"nodes": rows, "links": _links(tracks, drawn, number), "timeline": _timeline(tracks, timed, number)})


def node_rows(
    tracks: Tracks, records: dict[int, Record], positions: list[int], drawn: list[int], found: dict[int, Reasons]
) -> tuple[list[Record], dict[int, int]]:
    """A row for each of these nodes, and the number by which the rest of the case file knows each."""
    number = {position: index for index, position in enumerate(positions)}
    rows = []
    for position, values in zip(positions, shown_values(tracks, np.array(positions, int)), strict=True):
        record = records.get(position, {})
        row = {"id": str(tracks.ids[position]), "names": values, "tier": _tier(record), "drawn": position in drawn}
        row |= {name: record[name] for name in COLUMNS if name in record}
        row |= {name: shown(row[name]) for name in ("peak_time", "first_time") if name in row}
        if position in found:
            row |= found[position]._asdict() | {"route": [number[at] for at in found[position].route if at in drawn]}
        rows.append(row)
    return rows, number


def communities_part(tracks: Tracks, nodes: pd.DataFrame) -> Record:
    """The largest communities: their sizes, how much stays inside them, and their busiest nodes."""
    community = nodes["community"].sort_index().to_numpy()
    one, other, count = community[tracks.source], community[tracks.target], community.max() + 1
    inside = np.bincount(one[one == other], minlength=count)
    degree = np.bincount(np.r_[tracks.source, tracks.target])
    crossing = one != other
    here, there = np.r_[one[crossing], other[crossing]], np.r_[other[crossing], one[crossing]]
    rows = []
    for number in range(min(count, COMMUNITIES)):
        own, neighbours = np.flatnonzero(community == number), there[here == number]
        busiest = own[np.argsort(-degree[own], kind="stable")[:BUSIEST]]
        named = zip(tracks.ids[busiest].tolist(), shown_values(tracks, busiest), strict=True)
        rows.append(
            {"community": number, "nodes": len(own), "inside": inside[number], "outside": len(neighbours)}
            | {"nearest": np.bincount(neighbours).argmax() if len(neighbours) else None}
            | {"busiest": [{"id": str(node), "names": values} for node, values in named]}
        )
    return plain({"communities": rows, "community_count": count})


def span_of(tracks: Tracks) -> list[str]:
    """The first and the last time, if there are any."""
    return (
        [] if pd.isna(tracks.origin) else [moment(when(time)) for time in (tracks.origin, np.fmax.reduce(tracks.time))]
    )


def _tier(record: Record) -> str:
    if not record:
        return "between"
    if record.get("cue"):
        return "cue" if record["member"] else "cleared"
    return "member" if record["member"] else "lead"


def _links(tracks: Tracks, drawn: list[int], number: dict[int, int]) -> list[list[object]]:
    """For each pair and direction: the two nodes, how many tracks, and their sum if they have amounts."""
    ends = tracks.ends
    at = ends.of_all(np.array(drawn, int))
    track = ends.slot[at[np.isin(ends.other[at], drawn) & (ends.slot[at] & 1 == 0)]] >> 1
    track = track[tracks.source[track] != tracks.target[track]]
    pairs, which = np.unique([tracks.source[track], tracks.target[track]], axis=1, return_inverse=True)
    counts = np.bincount(which)
    sums = np.zeros(len(counts)) if tracks.amounts is None else np.bincount(which, np.nan_to_num(tracks.amounts[track]))
    return [[number[a], number[b], count, total] for a, b, count, total in zip(*pairs, counts, sums, strict=True)]


def _timeline(tracks: Tracks, timed: list[int], number: dict[int, int]) -> Record | None:
    """For each node, the slots in which it sent to or received from the others here, or dealt with anyone else."""
    ends = tracks.ends
    at = ends.of_all(np.array(timed, int))
    at = at[np.isfinite(ends.time[at])]
    time = elapsed(tracks.time[ends.slot[at] >> 1], tracks.origin)
    if not len(at) or not (span := np.ptp(time)):
        return None
    slot = ((time - time.min()) / span * (SLOTS - 1)).round().astype(int)
    inside, arriving = np.isin(ends.other[at], timed), ends.slot[at] & 1 == 1
    kinds = {"sent": inside & ~arriving, "received": inside & arriving, "others": ~inside}
    rows = [
        {"node": number[node]}
        | {kind: np.unique(slot[chosen & (ends.node[at] == node)]).tolist() for kind, chosen in kinds.items()}
        for node in timed
    ]
    marks = later(tracks.origin, time.min() + span * np.linspace(0, 1, 5))
    if marks.dtype.kind == "M" and span > 8 * 86400:
        marks = marks.astype("M8[D]")
    return {"slots": SLOTS, "axis": [moment(when(mark)) for mark in marks], "rows": rows}
