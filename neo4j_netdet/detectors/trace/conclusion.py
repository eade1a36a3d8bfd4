"""From the ledger to the result: the table of accounts, the sums and the notes."""

import numpy as np
import pandas as pd

from ...algebra.ledger.rules import RULES
from ...model.cue import Cue
from ...model.notes import plural
from ...model.times import presentable
from ...model.tracks import Tracks
from ...model.values import TEXT, Key, Record
from ...report import accounting
from ...report.words import listing
from .money import Money
from .result import TraceResult, column_of
from .sums import cut_pairs, cuts_told, sums_by_asset

NAMED_HUBS = 10  # in the note on hubs
ONE_ASSET = (
    "sent",
    "held",
    "stopped",
    "returned",
    "too_small",
    "least",
)  # the sums in a summary, if there are no assets


def conclude(
    tracks: Tracks, by_rule: list[Money], stops: np.ndarray, hubs: np.ndarray, cues: list[Cue], settings: Record
) -> TraceResult:
    """The result of a trace under the first rule. `stops` and `hubs` mark the nodes that kept what they received."""
    money = by_rule[0]
    node = money.accounts.node
    backward = bool(settings.get("backward"))
    stopped = (stops | hubs)[node] & ~money.origin
    sums = sums_by_asset(money, stopped)
    accounts, table = _table(tracks, by_rule, sums, stopped, backward)
    reached = pd.unique(node[accounts[~money.origin[accounts]]])
    hub_ids = tracks.ids[reached[hubs[reached]]].tolist()
    cuts = cut_pairs(money, tracks, backward)

    summary: Record = {name: sums[""][name] for name in ONE_ASSET} if tracks.asset is None else {"assets": sums}
    summary |= {"reached": len(reached), "hubs": hub_ids, "backward": backward, "rule": money.rule}
    summary |= {"cuts": cuts_told(money, tracks, cuts, backward), "cut_count": len(cuts[0])}
    limits = [settings[name] for name in ("top", "leads") if settings.get(name)]
    result = TraceResult(
        detector="trace",
        tracks=tracks,
        nodes=table,
        settings=settings,
        cues=cues,
        summary=summary,
        notes=_notes(tracks, summary),
        limit=min(limits, default=None),
        money=money,
    )
    result.cuts = cuts  # which it would otherwise work out again
    if len(money.marked):
        place = len(tracks.notes)
        result.notes[place:place] = [result.verdict, *result.findings]
    else:
        other = "leave out backward" if backward else "use backward to see where their money came from"
        result.warn(f"The cues {'received' if backward else 'sent'} nothing here. Check their times, or {other}.")
    return result


def _table(
    tracks: Tracks, by_rule: list[Money], sums: dict[str, Record], stopped: np.ndarray, backward: bool
) -> tuple[np.ndarray, pd.DataFrame]:
    """The accounts to list, and a row for each. Those of the origins come first."""
    money = by_rule[0]
    node, asset, assets = money.accounts
    origin = money.origin
    received = money.received
    held = np.where(origin, 0, money.held)
    marked_in_all = np.array([sums[name]["sent"] + sums[name]["swapped_in"] if name in sums else 0 for name in assets])
    scale = np.where(marked_in_all > 0, marked_in_all, 1)[asset]

    is_reached = np.logical_or.reduce([one.received > 0 for one in by_rule]) & ~origin
    reached = np.flatnonzero(is_reached)
    # Rounding must not decide between equal sums, which keep the order of their ids. Assets are compared by shares.
    sizes = (held, received) if tracks.asset is None else (held / scale, received / scale)
    reached = reached[np.lexsort([-size[reached].astype(np.float32) for size in sizes])]
    order = np.r_[_origins_to_list(money), reached]

    columns: dict[str, object] = {"id": tracks.ids[node[order]]}
    if tracks.asset is not None:
        columns["asset"] = pd.array(assets, TEXT).take(asset[order])
    fewest_hops = np.minimum.reduce([one.hops[order] for one in by_rule])
    hops = np.where(received[order] > 0, money.hops[order], fewest_hops)
    columns |= {
        "rank": np.arange(1, len(order) + 1),
        "received": received[order],
        "held": held[order],
        "first_time": presentable(_first_times(tracks, money, backward)[order]),
        "hops": np.where(origin[order], 0, hops).astype(np.int64),
        "stopped": stopped[order],
        "score": np.where(origin[order], 1, (received / scale)[order].clip(np.finfo(float).tiny, 1)),
        "member": origin[order],
        "cue": origin[order],
    }
    if len(by_rule) > 1:
        holdings = {one.rule: np.where(origin[order], 0, one.held[order]) for one in by_rule}
        columns |= {column_of(rule): holdings[rule] for rule in RULES}
        columns["held_least"] = np.minimum.reduce(list(holdings.values()))
        columns["held_most"] = np.maximum.reduce(list(holdings.values()))
    return order, pd.DataFrame(columns, node[order])


def _origins_to_list(money: Money) -> np.ndarray:
    """The origins' accounts that marked money left or came back to. An origin with none has its first listed."""
    accounts = np.flatnonzero(money.origin)
    if len(money.accounts.assets) == 1:
        return accounts
    nodes = money.accounts.node[accounts]
    is_used = np.isin(accounts, money.source) | (money.received[accounts] > 0)
    is_first = ~pd.Index(nodes).duplicated()
    return accounts[is_used | (is_first & ~np.isin(nodes, nodes[is_used]))]


def _notes(tracks: Tracks, summary: Record) -> list[str]:
    """The convention, and what the trace could not follow."""
    notes = accounting.where_it_was_cut(summary)
    notes.append(accounting.convention(summary["rule"], "assets" in summary))
    if "assets" in summary:
        notes.append(accounting.NOT_FOLLOWED if tracks.reference is not None else accounting.NO_SWAPS)
    if summary["hubs"]:
        notes.append(hub_note(summary["hubs"]))
    untimed = int(pd.isna(tracks.time).sum())
    if untimed:
        notes.append(f"{plural(untimed, 'link')} had no time, and so no part in the trace.")
    return notes


def hub_note(hubs: list[Key], remedy: str = "raise hub_size") -> str:
    """Where a trace stopped for want of room, and how to make it go on."""
    named = listing([str(hub) for hub in hubs[:NAMED_HUBS]], len(hubs))
    return (
        f"Stopped at {plural(len(hubs), 'hub')} with too many transfers to read: "
        f"{named}. To follow the money through, {remedy}."
    )


def _first_times(tracks: Tracks, money: Money, backward: bool) -> np.ndarray:
    """When marked money first reached each account; backward, when it last left. Missing if it never did."""
    legs = np.flatnonzero((money.brought > 0) & (money.target < money.real))[::-1]
    first_leg = np.full(money.real, -1)
    first_leg[money.target[legs]] = legs  # of several, the last that is written is the earliest
    reached = np.flatnonzero(first_leg >= 0)
    track = money.track[first_leg[reached]]
    times = tracks.time[track]
    if tracks.arrival is not None and not backward:
        times = np.maximum(times, tracks.arrival[track])
    first_times = np.full(money.real, np.nan).astype(tracks.time.dtype)
    first_times[reached] = times
    return first_times
