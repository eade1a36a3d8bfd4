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
COLUMNS, ROWS, DRAWN = 9, 7, 30


def flow_picture(
    tracks: Tracks,
    money: Money,
    nodes: pd.DataFrame,
    leads: pd.DataFrame,
    reasons: Callable[[int, Record], casefile.Reasons],
) -> Record:
    """Each node that is drawn gets a column by its hops. Each link is two nodes, a count, and a marked sum.

    A count below 0 stands for a stretch of a route through that many nodes that there was no room for.
    """
    holders = leads[leads["held"] > 0].nlargest(HOLDERS, "held").index
    explained = leads.index[: casefile.EXPLAINED].union(holders, sort=False)
    listed = leads.index[: casefile.LISTED].union(holders, sort=False)
    cues = nodes.index[nodes["cue"]][: casefile.GIVEN]
    found = {position: reasons(position, row) for position, row in nodes.loc[explained].to_dict("index").items()}
    on_routes = (step for position in holders for step in found[position].route)
    drawn = _fitting([*cues, *chain(*zip(holders, explained, strict=False)), *explained, *on_routes], nodes["hops"])
    table = nodes[nodes.index.isin([*cues, *listed, *drawn])]
    records = table.to_dict("index")
    rows, number = casefile.node_rows(tracks, records, list(table.index), drawn, found)
    for row, stopped in zip(rows, table["stopped"], strict=True):
        row["tier"] = "stop" if stopped else row["tier"]
        del row["score"]

    among = np.flatnonzero(money.followed & np.isin(money.source, drawn) & np.isin(money.target, drawn))
    sums = pd.Series(money.flow.marked[among]).groupby([money.source[among], money.target[among]]).agg(["size", "sum"])
    links = {pair: (count, total) for pair, count, total in sums.itertuples()}
    for position in drawn:
        route = found[position].route if position in found else reasons(position, records[position]).route
        shown = [(place, step) for place, step in enumerate(route) if step in drawn]
        for (here, one), (there, other) in pairwise(shown):
            if one != other:
                links.setdefault((one, other), (here + 1 - there, 0))
    joined = [[number[one], number[other], *link] for (one, other), link in links.items()]
    return plain({"nodes": rows, "links": joined, "timeline": None})


def _fitting(candidates: list[int], hops: pd.Series) -> list[int]:
    """The first of them that there is room for."""
    columns: dict[int, list[int]] = {}
    for position in dict.fromkeys(candidates):
        column = columns.get(hops[position], [])
        if (column or len(columns) < COLUMNS) and len(column) < ROWS and sum(map(len, columns.values())) < DRAWN:
            columns[hops[position]] = [*column, position]
    return list(chain(*columns.values()))
