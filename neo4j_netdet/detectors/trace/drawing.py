"""What the report of a trace lists and draws. Its nodes are accounts: a node with two assets is there twice."""

from collections.abc import Callable
from itertools import chain, pairwise

import numpy as np
import pandas as pd

from ...model.plain import plain
from ...model.tracks import Tracks
from ...model.values import Record
from .. import casefile
from ..network import LINKS
from .money import LEAST_OF_ALL, Money

HOLDERS = 15  # those who hold most are always listed, however little they received
CUTS = 3  # places where the trail was cut are drawn, if there is room
COLUMNS = 9  # the most in the picture
ROWS = 7  # the most nodes in one column
DRAWN = 30  # the most nodes in all
EXPORTED = 1000  # accounts that an export has beyond those listed
REMAINDER = 1e-3  # a holding under this share of what the node received is not worth a label


def flow_picture(
    tracks: Tracks,
    money: Money,
    nodes: pd.DataFrame,
    leads: pd.DataFrame,
    cuts: tuple[np.ndarray, np.ndarray, np.ndarray],
    reasons: Callable[[int, Record], casefile.Reasons],
) -> Record:
    """A trace's part of the case file: the nodes to list and draw, and the links between them.

    Each node that is drawn gets a column by its hops. Each link is two nodes, a count, and a marked sum. A count
    below 0 stands for a stretch of a route through that many nodes that there was no room for. `cuts` are like links,
    for marked money that was too little to follow.
    """
    share_held = (leads["held"] / leads["received"] * leads["score"] if "asset" in leads else leads["held"]).fillna(0)
    holders = share_held[share_held > 0].nlargest(HOLDERS).index
    explained = leads.index[: casefile.EXPLAINED].union(holders, sort=False)
    listed = leads.index[: casefile.LISTED].union(holders, sort=False)
    cues = nodes.index[nodes["cue"]][: casefile.GIVEN]
    reasons_of = {account: reasons(account, row) for account, row in nodes.loc[explained].to_dict("index").items()}
    on_routes = (step for account in holders for step in reasons_of[account].route)
    by_turns = chain(*zip(holders, explained, strict=False))
    drawn = _fitting([*cues, *cuts[0][:CUTS].tolist(), *by_turns, *explained, *on_routes], nodes["hops"])
    table = nodes[nodes.index.isin([*cues, *listed, *drawn])]
    records = table.to_dict("index")
    positions = money.accounts.node[table.index].tolist()
    rows, number = casefile.node_rows(tracks, records, list(table.index), drawn, reasons_of, positions)
    dust = _dust(money, table)
    for row, (account, record) in zip(rows, records.items(), strict=True):
        if record["stopped"]:
            row["tier"] = "stop"
        row["dust"] = dust[account]
        row["cut"] = float(cuts[2][cuts[0] == account].sum())
        del row["score"]

    links = _marked_sums(money, drawn)
    for account in drawn:
        route = reasons_of[account].route if account in reasons_of else reasons(account, records[account]).route
        shown = [(place, step) for place, step in enumerate(route) if step in drawn]
        for (here, one), (there, other) in pairwise(shown):
            if one != other:
                links.setdefault((one, other), (here + 1 - there, 0))
    joined = [[number[one], number[other], *link] for (one, other), link in links.items()]
    unfollowed = [
        [number[one], number[other], total]
        for one, other, total in _cut_links(money, cuts, drawn)
        if (one, other) not in links
    ]
    counts = {
        "cues": nodes["cue"].sum(),
        "leads": (~nodes["cue"]).sum(),
        "cleared": 0,
        "listed": {"cues": table["cue"].sum(), "leads": (~table["cue"]).sum(), "cleared": 0},
    }
    part = {"nodes": rows, "links": joined, "cuts": unfollowed, "timeline": None, "counts": counts}
    return plain(part | {"network": _network(tracks, money, nodes, table.index)})


def _network(tracks: Tracks, money: Money, nodes: pd.DataFrame, listed: pd.Index) -> Record:
    """For an export: further accounts, which are numbered on from the listed ones, and the flows among them all."""
    further = nodes[~nodes.index.isin(listed)][:EXPORTED]
    positions = money.accounts.node[further.index].tolist()
    rows, _ = casefile.node_rows(tracks, further.to_dict("index"), list(further.index), [], {}, positions)
    for row, is_stop in zip(rows, further["stopped"], strict=True):
        if is_stop:
            row["tier"] = "stop"
        del row["score"], row["drawn"]
    number = {account: place for place, account in enumerate([*listed, *further.index])}
    flows = [[number[one], number[other], *flow] for (one, other), flow in _marked_sums(money, list(number)).items()]
    flows.sort(key=lambda flow: -flow[-1])
    held = nodes.groupby("asset")["held"].sum().to_dict() if tracks.asset is not None else {"": nodes["held"].sum()}
    return {"nodes": rows, "node_count": len(nodes), "links": flows[:LINKS], "link_count": len(flows), "held": held}


def _dust(money: Money, table: pd.DataFrame) -> pd.Series:
    """For each account, the amount under which its holding is not worth a label."""
    asset = money.accounts.asset[table.index]
    largest = table["received"].groupby(asset).transform("max")
    least = np.nan_to_num(money.least[asset], posinf=0)
    return np.maximum(np.maximum(LEAST_OF_ALL * largest, least), REMAINDER * table["received"])


def _marked_sums(money: Money, drawn: list[int]) -> dict[tuple[int, int], tuple[int, float]]:
    """For each ordered pair of drawn accounts, how many followed transfers ran between them, and their marked sum."""
    legs = np.flatnonzero((money.brought > 0) & np.isin(money.target, drawn))
    payers = money.payers(legs)
    among = np.isin(payers, drawn) & (payers != money.target[legs])
    by_pair = pd.Series(money.brought[legs[among]]).groupby([payers[among], money.target[legs[among]]])
    return {pair: (count, total) for pair, count, total in by_pair.agg(["size", "sum"]).itertuples()}


def _cut_links(
    money: Money, cuts: tuple[np.ndarray, np.ndarray, np.ndarray], drawn: list[int]
) -> list[tuple[int, int, float]]:
    """The cuts between drawn accounts."""
    account_of = {(money.accounts.node[account], money.accounts.asset[account]): account for account in drawn}
    links = []
    for place in np.flatnonzero(np.isin(cuts[0], drawn) & np.isin(cuts[1], money.accounts.node[drawn])):
        account, node, total = (column[place].item() for column in cuts)
        other = account_of.get((node, money.accounts.asset[account]))
        if other is not None:
            links.append((account, other, total))
    return links


def _fitting(candidates: list[int], hops: pd.Series) -> list[int]:
    """The first of them that there is room for."""
    columns: dict[int, list[int]] = {}
    for account in dict.fromkeys(candidates):
        column = columns.get(hops[account], [])
        room_across = bool(column) or len(columns) < COLUMNS
        room_in_all = sum(map(len, columns.values())) < DRAWN
        if room_across and room_in_all and len(column) < ROWS:
            columns[hops[account]] = [*column, account]
    return list(chain(*columns.values()))
