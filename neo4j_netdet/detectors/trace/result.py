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
from ..results import Result
from .drawing import flow_picture
from .money import Money

ROUTES = 3


@dataclass(eq=False, repr=False, kw_only=True)
class TraceResult(Result):
    """`nodes` has the origins, then each node that marked money reached, by how much it received.

    Its columns are id, rank, received, held, first_time, hops, stopped, score (its share of all that was sent),
    member and cue. `summary` accounts for the money: sent = held + stopped + returned + too_small.
    """

    money: Money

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
        told = [Route(carried, self._transfers(route[::-1] if self.backward else route)) for carried, route in routes]
        named = names(self.tracks, [row["id"], *(end for route in told for one in route.transfers for end in one[:2])])
        facts = {name: row[name] for name in ("rank", "received", "held", "first_time", "hops", "stopped", "cue")}
        return Trail(row["id"], self.backward, self.money.least, **facts, routes=told, names=named)

    def _transfers(self, route: list[int]) -> list[Transfer]:
        tracks, track = self.tracks, self.money.track[route]
        assert tracks.weight is not None
        ends = (tracks.ids[side[track]].tolist() for side in (tracks.source, tracks.target))
        sums = tracks.weight[track].tolist(), self.money.flow.marked[route].tolist()
        return list(map(Transfer, *ends, map(when, tracks.time[track]), *sums))

    def _reasons(self, position: int, row: Record) -> casefile.Reasons:
        routes = self.money.routes(position, ROUTES)
        found = self._trail(row, routes)
        nodes = [self.money.source[routes[0][1][0]], *self.money.target[routes[0][1]]] if routes else []
        return casefile.Reasons(
            found.sentences, table=found.table_rows() if routes else [], route=list(map(int, nodes))
        )

    def _body(self) -> Record:
        return flow_picture(self.tracks, self.money, self.nodes, self.leads, self._reasons) | {
            "backward": self.backward
        }


def conclude(
    tracks: Tracks, money: Money, stops: np.ndarray, hubs: np.ndarray, cues: list[Cue], settings: Record
) -> TraceResult:
    origin, received, backward = money.origin, money.received, bool(settings.get("backward"))
    stopped, held = (stops | hubs) & ~origin, np.where(origin, 0, money.held)
    reached = np.flatnonzero((received > 0) & ~origin)
    # Rounding must not decide between equal sums, which keep the order of their ids.
    reached = reached[np.lexsort((-held[reached].astype(np.float32), -received[reached].astype(np.float32)))]
    order, sent = np.r_[np.flatnonzero(origin), reached], float(money.flow.marked[origin[money.source]].sum())
    nodes = pd.DataFrame(
        {
            "id": tracks.ids[order],
            "rank": np.arange(1, len(order) + 1),
            "received": received[order],
            "held": held[order],
            "first_time": presentable(_first_times(tracks, money, backward)[order]),
            "hops": np.where(origin, 0, money.hops)[order].astype(np.int64),
            "stopped": stopped[order],
            "score": np.where(origin, 1, (received / (sent or 1)).clip(np.finfo(float).tiny * (received > 0), 1))[
                order
            ],
            "member": origin[order],
            "cue": origin[order],
        },
        order,
    )
    large = tracks.ids[reached[hubs[reached]]].tolist()
    summary: Record = {"sent": sent, "held": fsum(held[reached[~stopped[reached]]]), "stopped": fsum(held[stopped])}
    summary |= {"returned": float(received[origin].sum()), "too_small": float(money.flow.marked[~money.followed].sum())}
    summary |= {"least": money.least, "reached": len(reached), "hubs": large, "backward": backward}
    notes = [trail.CONVENTION]
    if large:
        notes.append(
            f"Stopped at {plural(len(large), 'hub')} with too many transfers to read: "
            f"{listing(list(map(str, large[:10])), len(large))}. To follow the money through, raise hub_size."
        )
    if untimed := int(pd.isna(tracks.time).sum()):
        notes.append(f"{plural(untimed, 'link')} had no time, and so no part in the trace.")
    limit = min(filter(None, map(settings.get, ("top", "leads"))), default=None)
    result = TraceResult(
        detector="trace",
        tracks=tracks,
        nodes=nodes,
        settings=settings,
        cues=cues,
        summary=summary,
        notes=notes,
        limit=limit,
        money=money,
    )
    if sent:
        result.notes.insert(len(tracks.notes), result.verdict)
    else:
        other = "leave out backward" if backward else "use backward to see where their money came from"
        result.warn(f"The cues {'received' if backward else 'sent'} nothing here. Check their times, or {other}.")
    return result


def _first_times(tracks: Tracks, money: Money, backward: bool) -> np.ndarray:
    """When marked money first reached each node; backward, when it last left. Missing if it never did."""
    track = money.track[money.followed]
    times = tracks.time[track]
    if tracks.arrival is not None and not backward:
        times = np.maximum(times, tracks.arrival[track])
    earliest = np.full(len(tracks.ids), np.inf)
    target, arrived = money.target[money.followed], money.arrived[money.followed]
    np.minimum.at(earliest, target, arrived)
    first, found = arrived == earliest[target], np.full(len(earliest), np.nan).astype(tracks.time.dtype)
    found[target[first]] = times[first]
    return found
