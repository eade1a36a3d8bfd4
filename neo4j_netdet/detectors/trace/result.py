"""From the ledger to the result: the table of accounts, the sums, and each account's trail."""

from dataclasses import dataclass
from math import fsum

import numpy as np
import pandas as pd

from ...model.cue import Cue
from ...model.evidence import Route, Transfer
from ...model.notes import plural
from ...model.times import presentable
from ...model.tracks import Tracks
from ...model.values import Key, Record
from ...report import trail
from ...report.trail import Trail
from ...report.words import amount, listing
from .. import casefile
from ..facts import names, when
from ..results import Result, in_words
from .drawing import flow_picture
from .money import Money

ROUTES = 3  # that are told for one node, by default
NAMED_HUBS = 10  # in the note on hubs


@dataclass(eq=False, repr=False, kw_only=True)
class TraceResult(Result):
    """Where the marked money went.

    `nodes` has the origins, then each node that marked money reached, by how much it received.

    Its columns are id, rank, received, held, first_time, hops, stopped, score (its share of all that was sent),
    member, cue and standing. `summary` accounts for the money: sent = held + stopped + returned + too_small.
    """

    money: Money

    def _standing(self) -> pd.api.extensions.ExtensionArray:
        cleared = [self.tracks.find(cue.node) for cue in self.cues if cue.probability == 0]
        conditions = {
            "cue": self.nodes["cue"].to_numpy(),
            "cleared": self.nodes.index.isin(cleared),
            "stop": self.nodes["stopped"].to_numpy(),
        }
        return in_words(conditions, otherwise="reached")

    @property
    def backward(self) -> bool:
        return self.summary["backward"]

    @property
    def headline(self) -> str:
        reached = plural(self.summary["reached"], "node")
        return f"trace: {amount(self.summary['sent'])} followed {'back' if self.backward else 'forward'} to {reached}"

    @property
    def verdict(self) -> str:
        holders = self.nodes[self.nodes["held"] > 0].nlargest(3, "held")
        return trail.accounted(self.summary, dict(zip(holders["id"].tolist(), holders["held"], strict=True)))

    def explain(self, node: Key, routes: int = ROUTES) -> Trail:
        """The few routes that carried most to a node, transfer by transfer."""
        position = self.tracks.find(node) if self.summary.get("local") else self.tracks.position(node)
        if position is None or position not in self.nodes.index:
            return Trail(node, backward=self.backward, least=self.money.least)
        (row,) = self.nodes.loc[[position]].to_dict("records")
        return self._trail(row, self.money.routes(position, routes))

    def _trail(self, row: Record, routes: list[tuple[float, list[int]]]) -> Trail:
        """A node's trail, from its row of the table and its routes in the ledger."""
        told = []
        references = []
        mentioned = [row["id"]]
        for carried, route in routes:
            in_time_order = route[::-1] if self.backward else route
            transfers = self._transfers(in_time_order)
            if self.tracks.reference is not None:
                references.append(list(self.tracks.reference[self.money.track[in_time_order]]))
            told.append(Route(carried, transfers))
            for transfer in transfers:
                mentioned += [transfer.source, transfer.target]
        named = names(self.tracks, mentioned)
        facts = {name: row[name] for name in ("rank", "received", "held", "first_time", "hops", "stopped", "cue")}
        return Trail(
            row["id"], self.backward, self.money.least, **facts, routes=told, names=named, references=references
        )

    def _transfers(self, route: list[int]) -> list[Transfer]:
        """A route's transfers as the tracks have them, each with its marked amount."""
        tracks = self.tracks
        assert tracks.weight is not None
        track = self.money.track[route]
        sources = tracks.ids[tracks.source[track]].tolist()
        targets = tracks.ids[tracks.target[track]].tolist()
        times = map(when, tracks.time[track])
        amounts = tracks.weight[track].tolist()
        marked = self.money.flow.marked[route].tolist()
        return list(map(Transfer, sources, targets, times, amounts, marked))

    def _reasons(self, position: int, row: Record) -> casefile.Reasons:
        routes = self.money.routes(position, ROUTES)
        node_trail = self._trail(row, routes)
        if not routes:
            return casefile.Reasons(node_trail.sentences, table=[], route=[])
        _, best_route = routes[0]
        nodes = [self.money.source[best_route[0]], *self.money.target[best_route]]
        return casefile.Reasons(node_trail.sentences, table=node_trail.table_rows(), route=list(map(int, nodes)))

    def _body(self) -> Record:
        picture = flow_picture(self.tracks, self.money, self.nodes, self.leads, self._reasons)
        return picture | {"backward": self.backward}


def conclude(
    tracks: Tracks, money: Money, stops: np.ndarray, hubs: np.ndarray, cues: list[Cue], settings: Record
) -> TraceResult:
    """The result of a trace. `stops` and `hubs` mark the accounts that kept what they received."""
    origin = money.origin
    received = money.received
    backward = bool(settings.get("backward"))
    stopped = (stops | hubs) & ~origin
    held = np.where(origin, 0, money.held)
    sent = float(money.flow.marked[origin[money.source]].sum())

    reached = np.flatnonzero((received > 0) & ~origin)
    # Rounding must not decide between equal sums, which keep the order of their ids.
    reached = reached[np.lexsort((-held[reached].astype(np.float32), -received[reached].astype(np.float32)))]
    order = np.r_[np.flatnonzero(origin), reached]
    columns = {
        "id": tracks.ids[order],
        "rank": np.arange(1, len(order) + 1),
        "received": received[order],
        "held": held[order],
        "first_time": presentable(_first_times(tracks, money, backward)[order]),
        "hops": np.where(origin, 0, money.hops)[order].astype(np.int64),
        "stopped": stopped[order],
        "score": _scores(money, sent)[order],
        "member": origin[order],
        "cue": origin[order],
    }
    hub_ids = tracks.ids[reached[hubs[reached]]].tolist()
    summary = {
        "sent": sent,
        "held": fsum(held[reached[~stopped[reached]]]),
        "stopped": fsum(held[stopped]),
        "returned": float(received[origin].sum()),
        "too_small": float(money.flow.marked[~money.followed].sum()),
        "least": money.least,
        "reached": len(reached),
        "hubs": hub_ids,
        "backward": backward,
    }
    limits = [settings[name] for name in ("top", "leads") if settings.get(name)]
    result = TraceResult(
        detector="trace",
        tracks=tracks,
        nodes=pd.DataFrame(columns, order),
        settings=settings,
        cues=cues,
        summary=summary,
        notes=_notes(tracks, hub_ids),
        limit=min(limits, default=None),
        money=money,
    )
    if sent:
        result.notes.insert(len(tracks.notes), result.verdict)
    else:
        other = "leave out backward" if backward else "use backward to see where their money came from"
        result.warn(f"The cues {'received' if backward else 'sent'} nothing here. Check their times, or {other}.")
    return result


def _scores(money: Money, sent: float) -> np.ndarray:
    """Per account, received / sent: at most 1, above 0 for any that was reached, and 1 for an origin."""
    floor = np.finfo(float).tiny * (money.received > 0)
    share = (money.received / (sent or 1)).clip(floor, 1)
    return np.where(money.origin, 1, share)


def hub_note(hubs: list[Key], remedy: str = "raise hub_size") -> str:
    """Where a trace stopped for want of room, and how to make it go on."""
    named = listing([str(hub) for hub in hubs[:NAMED_HUBS]], len(hubs))
    return (
        f"Stopped at {plural(len(hubs), 'hub')} with too many transfers to read: "
        f"{named}. To follow the money through, {remedy}."
    )


def _notes(tracks: Tracks, hubs: list[Key]) -> list[str]:
    """The convention, and what the trace could not follow."""
    notes = [trail.CONVENTION]
    if hubs:
        notes.append(hub_note(hubs))
    untimed = int(pd.isna(tracks.time).sum())
    if untimed:
        notes.append(f"{plural(untimed, 'link')} had no time, and so no part in the trace.")
    return notes


def _first_times(tracks: Tracks, money: Money, backward: bool) -> np.ndarray:
    """When marked money first reached each node; backward, when it last left. Missing if it never did."""
    track = money.track[money.followed]
    times = tracks.time[track]
    if tracks.arrival is not None and not backward:
        times = np.maximum(times, tracks.arrival[track])
    earliest = np.full(len(tracks.ids), np.inf)
    target = money.target[money.followed]
    arrived = money.arrived[money.followed]
    np.minimum.at(earliest, target, arrived)
    is_first = arrived == earliest[target]
    first_times = np.full(len(earliest), np.nan).astype(tracks.time.dtype)
    first_times[target[is_first]] = times[is_first]
    return first_times
