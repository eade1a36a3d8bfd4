"""What the report of a trace lists and draws."""

from collections.abc import Callable
from itertools import chain, pairwise

import numpy as np
import pandas as pd

from ...model.plain import plain
from ...model.tracks import Tracks
from ...model.values import Record
from .. import casefile
from .money import Money

HOLDERS = 15  # those who hold most are always listed, however little they received
COLUMNS = 9  # the most in the picture
ROWS = 7  # the most nodes in one column
DRAWN = 30  # the most nodes in all


def flow_picture(
    tracks: Tracks,
    money: Money,
    nodes: pd.DataFrame,
    leads: pd.DataFrame,
    reasons: Callable[[int, Record], casefile.Reasons],
) -> Record:
    """A trace's part of the case file: the nodes to list and draw, and the links between them.

    Each node that is drawn gets a column by its hops. Each link is two nodes, a count, and a marked sum.

    A count below 0 stands for a stretch of a route through that many nodes that there was no room for.
    """
    holders = leads[leads["held"] > 0].nlargest(HOLDERS, "held").index
    explained = leads.index[: casefile.EXPLAINED].union(holders, sort=False)
    listed = leads.index[: casefile.LISTED].union(holders, sort=False)
    cues = nodes.index[nodes["cue"]][: casefile.GIVEN]
    reasons_of = {position: reasons(position, row) for position, row in nodes.loc[explained].to_dict("index").items()}
    on_routes = (step for position in holders for step in reasons_of[position].route)
    by_turns = chain(*zip(holders, explained, strict=False))
    drawn = _fitting([*cues, *by_turns, *explained, *on_routes], nodes["hops"])
    table = nodes[nodes.index.isin([*cues, *listed, *drawn])]
    records = table.to_dict("index")
    rows, number = casefile.node_rows(tracks, records, list(table.index), drawn, reasons_of)
    for row, stopped in zip(rows, table["stopped"], strict=True):
        if stopped:
            row["tier"] = "stop"
        del row["score"]

    links = _marked_sums(money, drawn)
    for position in drawn:
        route = reasons_of[position].route if position in reasons_of else reasons(position, records[position]).route
        shown = [(place, step) for place, step in enumerate(route) if step in drawn]
        for (here, one), (there, other) in pairwise(shown):
            if one != other:
                links.setdefault((one, other), (here + 1 - there, 0))
    joined = [[number[one], number[other], *link] for (one, other), link in links.items()]
    return plain({"nodes": rows, "links": joined, "timeline": None})


def _marked_sums(money: Money, drawn: list[int]) -> dict[tuple[int, int], tuple[int, float]]:
    """For each ordered pair of drawn nodes, how many followed transfers ran between them, and their marked sum."""
    among = np.flatnonzero(money.followed & np.isin(money.source, drawn) & np.isin(money.target, drawn))
    by_pair = pd.Series(money.flow.marked[among]).groupby([money.source[among], money.target[among]])
    return {pair: (count, total) for pair, count, total in by_pair.agg(["size", "sum"]).itertuples()}


def _fitting(candidates: list[int], hops: pd.Series) -> list[int]:
    """The first of them that there is room for."""
    columns: dict[int, list[int]] = {}
    for position in dict.fromkeys(candidates):
        column = columns.get(hops[position], [])
        room_across = bool(column) or len(columns) < COLUMNS
        room_in_all = sum(map(len, columns.values())) < DRAWN
        if room_across and room_in_all and len(column) < ROWS:
            columns[hops[position]] = [*column, position]
    return list(chain(*columns.values()))
