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
from .network import network_part, tracks_among

LISTED = 100  # leads in the table, by default
MOST_LISTED = 500  # however many were asked for
EXPLAINED = 25  # the first leads get their reasons
MOST_EXPLAINED = 100  # and so do members, down to this place
GIVEN = 100  # cues, and cleared nodes
DRAWN = 22  # leads in the picture
DRAWN_CUES = 10  # cues there
DRAWN_GROUP = 24  # in their place, the cues and the confirmed of a case
DRAWN_BESIDE_GROUP = 8  # and then this many leads
DRAWN_CLEARED = 3  # cleared nodes there
DRAWN_BETWEEN = 8  # nodes there that only lie on routes
TIMED_LEADS = 10  # leads in the timeline, if none is a member
SLOTS = 240  # the timeline's resolution
AXIS_MARKS = 5  # times written along it
DATES_ONLY = 8 * 86400  # seconds; a longer timeline is marked with dates alone
COMMUNITIES = 40  # that are listed
BUSIEST = 5  # nodes named in each
COLUMNS = ["rank", "score", "threat", "chance", "peak_time", "received", "held", "first_time", "hops"]


class Reasons(NamedTuple):
    """Why one node scored, as the report tells it."""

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
    cues = given[given["member"]][:GIVEN]
    cleared = given[~given["member"]][:GIVEN]
    lead_count = len(leads)
    leads = leads[: min(limit or LISTED, MOST_LISTED)]
    place = np.arange(len(leads))
    explained = leads[(place < EXPLAINED) | (leads["member"] & (place < MOST_EXPLAINED))]
    top = pd.concat([cues, leads, cleared])
    records = dict(zip(top.index, top.to_dict("records"), strict=True))
    reasons_of = {position: reasons(position, records[position]) for position in explained.index}

    has_confirmed = (cues["standing"] == "confirmed").any()
    drawn_cues = cues.index[: DRAWN_GROUP if has_confirmed else DRAWN_CUES]
    drawn_leads = leads.index[: DRAWN_BESIDE_GROUP if has_confirmed else DRAWN]
    drawn = [*drawn_cues, *drawn_leads, *cleared.index[:DRAWN_CLEARED]]
    on_routes = dict.fromkeys(
        step for position in drawn if position in reasons_of for step in reasons_of[position].route
    )
    drawn += [step for step in on_routes if step not in drawn][:DRAWN_BETWEEN]
    positions = list(dict.fromkeys([*top.index, *drawn]))
    rows, number = node_rows(tracks, records, positions, drawn, reasons_of)
    members = leads.index[leads["member"]]
    timed_leads = members[:DRAWN] if len(members) else leads.index[:TIMED_LEADS]
    timed = [*drawn_cues, *timed_leads]
    counts = {
        "cues": given["member"].sum(),
        "leads": lead_count,
        "cleared": (~given["member"]).sum(),
        "group": nodes["member"].sum(),
        "listed": {"cues": len(cues), "leads": len(leads), "cleared": len(cleared)},
    }
    links = _summed(tracks, tracks_among(tracks, drawn), number)
    part = plain({"nodes": rows, "links": links, "timeline": _timeline(tracks, timed, number), "counts": counts})
    network = network_part(tracks, tracks_among(tracks, positions), positions, first=len(cues) + len(members))
    return part | {"network": network}


def node_rows(
    tracks: Tracks,
    records: dict[int, Record],
    positions: list[int],
    drawn: list[int],
    reasons_of: dict[int, Reasons],
    nodes: list[int] | None = None,
) -> tuple[list[Record], dict[int, int]]:
    """A row for each of these nodes, and the number by which the rest of the case file knows each.

    If `positions` are not those in the tracks, `nodes` gives the node of each.
    """
    nodes = positions if nodes is None else nodes
    number = {position: index for index, position in enumerate(positions)}
    rows = []
    for position, node, values in zip(positions, nodes, shown_values(tracks, np.array(nodes, int)), strict=True):
        record = records.get(position, {})
        row = {"id": str(tracks.ids[node]), "names": values, "tier": _tier(record), "drawn": position in drawn}
        row |= {name: record[name] for name in COLUMNS if name in record}
        if tracks.asset is not None and "held" in record:
            row["asset"] = record["asset"]
        row |= {name: shown(row[name]) for name in ("peak_time", "first_time") if name in row}
        if position in reasons_of:
            row |= reasons_of[position]._asdict()
            row["route"] = [number[step] for step in reasons_of[position].route if step in drawn]
        rows.append(row)
    return rows, number


def group_part(tracks: Tracks, members: list[int], dealings: np.ndarray) -> Record:
    """The picture of some dealings among a few nodes, and the timeline of all that those nodes did."""
    rows, number = node_rows(tracks, {}, members, members, {})
    is_drawn = np.isin(tracks.source[dealings], members) & np.isin(tracks.target[dealings], members)
    links = _summed(tracks, dealings[is_drawn], number)
    nodes = [row | {"tier": "lead"} for row in rows]
    return {"nodes": nodes, "links": links, "timeline": _timeline(tracks, members, number)}


def group_network(tracks: Tracks, members: list[int], dealings: np.ndarray) -> Record:
    """A group's members and some dealings among them, for an export."""
    rows, _ = node_rows(tracks, {}, members, [], {})
    return {"nodes": [row | {"tier": "lead"} for row in rows], **network_part(tracks, dealings, members)}


def communities_part(tracks: Tracks, nodes: pd.DataFrame) -> Record:
    """The largest communities: their sizes, how much stays inside them, and their busiest nodes."""
    community = nodes["community"].sort_index().to_numpy()
    count = community.max() + 1
    source, target = community[tracks.source], community[tracks.target]
    inside = np.bincount(source[source == target], minlength=count)
    degree = np.bincount(np.r_[tracks.source, tracks.target])
    crossing = source != target
    near_side = np.r_[source[crossing], target[crossing]]
    far_side = np.r_[target[crossing], source[crossing]]
    rows = []
    for number in range(min(count, COMMUNITIES)):
        members = np.flatnonzero(community == number)
        neighbours = far_side[near_side == number]
        busiest = members[np.argsort(-degree[members], kind="stable")[:BUSIEST]]
        named = zip(tracks.ids[busiest].tolist(), shown_values(tracks, busiest), strict=True)
        row = {
            "community": number,
            "nodes": len(members),
            "inside": inside[number],
            "outside": len(neighbours),
            "nearest": np.bincount(neighbours).argmax() if len(neighbours) else None,
            "busiest": [{"id": str(node), "names": values} for node, values in named],
        }
        rows.append(row)
    return plain({"communities": rows, "community_count": count})


def span_of(tracks: Tracks) -> list[str]:
    """The first and the last time, if there are any."""
    if pd.isna(tracks.origin):
        return []
    last = np.fmax.reduce(tracks.time)
    return [moment(when(tracks.origin)), moment(when(last))]


def _tier(record: Record) -> str:
    """How the report marks a node. One with no record only lies on a route."""
    if not record:
        return "between"
    if record.get("standing") == "confirmed":
        return "confirmed"
    if record.get("cue"):
        return "cue" if record["member"] else "cleared"
    return "member" if record["member"] else "lead"


def _summed(tracks: Tracks, track: np.ndarray, number: dict[int, int]) -> list[list[object]]:
    """For each pair and direction: the two nodes, how many tracks, and their sum if they have amounts."""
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
    span = np.ptp(time) if len(at) else 0
    if not span:
        return None
    slot = ((time - time.min()) / span * (SLOTS - 1)).round().astype(int)
    inside = np.isin(ends.other[at], timed)
    arriving = ends.slot[at] & 1 == 1
    kinds = {"sent": inside & ~arriving, "received": inside & arriving, "others": ~inside}
    rows = []
    for node in timed:
        at_node = ends.node[at] == node
        slots = {kind: np.unique(slot[chosen & at_node]).tolist() for kind, chosen in kinds.items()}
        rows.append({"node": number[node], **slots})
    marks = later(tracks.origin, time.min() + span * np.linspace(0, 1, AXIS_MARKS))
    if marks.dtype.kind == "M" and span > DATES_ONLY:
        marks = marks.astype("M8[D]")
    return {"slots": SLOTS, "axis": [moment(when(mark)) for mark in marks], "rows": rows}
