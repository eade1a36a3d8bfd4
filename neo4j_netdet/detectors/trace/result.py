"""Where the marked money went, and each account's trail."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...algebra.ledger.rules import RULES
from ...model.errors import InputError, nearest
from ...model.evidence import Route, Transfer
from ...model.notes import plural
from ...model.values import Key, Record
from ...report import accounting
from ...report.trail import Trail
from .. import casefile
from ..facts import names, when
from ..results import Result, in_words
from .drawing import flow_picture
from .money import Money
from .routes import Routes
from .sums import cut_pairs
from .workings import ledger_lines

ROUTES = 3  # that are told for one node, by default
LARGEST_HOLDERS = 3  # that are named with the sums
COMPARED = 40  # accounts in the report's table of the five rules
BY_ASSET = ("received", "held", "held_least", "held_most")  # the sums that are stored


def column_of(rule: str) -> str:
    """The column with what each account holds under a rule, when the rules are compared."""
    return f"held_{rule.replace('-', '_')}"


@dataclass(eq=False, repr=False, kw_only=True)
class TraceResult(Result):
    """Where the marked money went.

    `nodes` has the origins, then each node that marked money reached, by how much it received. With assets, it has a
    row for each node and asset.

    Its columns are id, rank, received, held, first_time, hops, stopped, score (its share of all that was sent),
    member, cue and standing. `summary` accounts for the money: sent = held + stopped + returned + too_small.
    """

    money: Money

    @cached_property
    def accounts(self) -> np.ndarray:
        """That of each row."""
        accounts = self.money.accounts
        if self.tracks.asset is None:
            return self.nodes.index.to_numpy()
        return accounts.find(self.nodes.index.to_numpy(), pd.Index(accounts.assets).get_indexer(self.nodes["asset"]))

    @cached_property
    def cuts(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return cut_pairs(self.money, self.tracks, self.backward)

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
        return f"trace: {accounting.sent(self.summary)} followed {'back' if self.backward else 'forward'} to {reached}"

    @property
    def verdict(self) -> str:
        holders = {}
        for asset, rows in self._by_asset(self.nodes[self.nodes["held"] > 0]).items():
            largest = rows.nlargest(LARGEST_HOLDERS, "held")
            holders[asset] = dict(zip(largest["id"].tolist(), largest["held"], strict=True))
        return accounting.accounted(self.summary, holders)

    @property
    def findings(self) -> list[str]:
        """If the rules were compared: what holds under all five, and what rests on the choice."""
        if "held_least" not in self.nodes:
            return []
        holders = self._by_asset(self.nodes[self.nodes["held_most"] > 0])
        return [text for asset, rows in holders.items() for text in accounting.compared(rows, asset, self.backward)]

    @cached_property
    def ledger(self) -> pd.DataFrame:
        """Every transfer that carried marked money, with the figures from which it can be redone."""
        return ledger_lines(self.tracks, self.money, self.backward)

    @property
    def stored(self) -> pd.DataFrame:
        """With assets, a node's sums are lists that run alongside `assets`. The rest is from its best row."""
        kept = self.kept
        if self.tracks.asset is None:
            return kept
        rows = self.nodes[self.nodes.index.isin(kept.index)]
        sums = [name for name in BY_ASSET if name in rows]
        lists = rows[["asset", *sums]].astype(object).groupby(level=0).agg(list)
        lists.columns = ["assets", *(f"{name}_by_asset" for name in sums)]
        return kept[~kept.index.duplicated()].drop(columns=sums).join(lists)

    def explain(self, node: Key, routes: int = ROUTES, asset: str | None = None) -> Trail:
        """The few routes that carried most to a node, transfer by transfer. Of several assets, by default its first."""
        position = self.tracks.find(node) if self.summary.get("local") else self.tracks.position(node)
        rows = np.flatnonzero(self.nodes.index == position)
        if not len(rows):
            return Trail(node, backward=self.backward, least=self.summary.get("least", 0))
        if asset is not None:
            own = self.nodes["asset"].iloc[rows] if self.tracks.asset is not None else pd.Series([""])
            rows = rows[(own.str.lower() == asset.strip().lower()).to_numpy()]
            if not len(rows):
                raise InputError(f"No marked {asset} reached {node!r}. {nearest(asset, filter(None, own))}")
        return self._trail(int(rows[0]), self._routes.to(self.accounts[rows[0]], routes))

    def in_short(self, position: int, row: Record) -> list[str]:
        return self._reasons(position, row).why

    @cached_property
    def _routes(self) -> Routes:
        return Routes(self.money)

    def _by_asset(self, rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
        return (
            {str(asset): part for asset, part in rows.groupby("asset")} if self.tracks.asset is not None else {"": rows}
        )

    def _trail(self, place: int, routes: list[tuple[float, list[int]]]) -> Trail:
        """The trail of one row of the table, from its routes in the ledger."""
        money = self.money
        (row,) = self.nodes.iloc[[place]].to_dict("records")
        account = self.accounts[place]
        facts = {name: row[name] for name in ("rank", "received", "held", "first_time", "hops", "stopped", "cue")}
        least = money.least[money.accounts.asset[account]]
        trail = Trail(row["id"], self.backward, float(least) if np.isfinite(least) else 0.0, **facts)
        trail.too_small = float(self.cuts[2][self.cuts[0] == account].sum())
        trail.held_by_rule = {rule: row[column_of(rule)] for rule in RULES if column_of(rule) in row}
        if self.tracks.asset is not None:
            trail.asset = row["asset"]
            others = self.nodes[(self.nodes.index == self.nodes.index[place]) & (self.nodes["asset"] != row["asset"])]
            trail.other_assets = dict(zip(others["asset"], others["received"], strict=True))
        for carried, route in routes:
            legs = np.array(route[::-1] if self.backward else route)
            self._add_route(trail, carried, legs[~money.in_transit(money.source[legs])])
        ends = [end for route in trail.routes for transfer in route.transfers for end in transfer[:2]]
        trail.names = names(self.tracks, [row["id"], *ends])
        return trail

    def _add_route(self, trail: Trail, carried: float, legs: np.ndarray) -> None:
        """A route's transfers as the tracks have them, each with its marked amount."""
        tracks = self.tracks
        money = self.money
        assert tracks.weight is not None
        track = money.track[legs]
        sources = tracks.ids[tracks.source[track]].tolist()
        targets = tracks.ids[tracks.target[track]].tolist()
        times = map(when, tracks.time[track])
        marked = np.where(money.is_swap(money.source[legs]), money.brought[legs], money.marked[legs])
        transfers = map(Transfer, sources, targets, times, tracks.weight[track].tolist(), marked.tolist())
        trail.routes.append(Route(carried, list(transfers)))
        if tracks.reference is not None:
            trail.references.append(list(tracks.reference[track]))
        if tracks.asset is not None:
            trail.assets.append(list(tracks.asset[track]))

    def _reasons(self, position: int, row: Record) -> casefile.Reasons:
        """Its route is of accounts, which are the nodes' positions unless there are assets."""
        place = row["rank"] - 1
        routes = self._routes.to(self.accounts[place], ROUTES)
        trail = self._trail(place, routes)
        if not routes:
            return casefile.Reasons(trail.sentences, table=[], route=[])
        _, best_route = routes[0]
        accounts = np.r_[self.money.source[best_route[0]], self.money.target[best_route]]
        return casefile.Reasons(
            trail.sentences, table=trail.table_rows(), route=accounts[accounts < self.money.real].tolist()
        )

    def _body(self) -> Record:
        nodes = self.nodes.set_axis(self.accounts)
        leads = nodes.iloc[self.leads["rank"].to_numpy() - 1]
        picture = flow_picture(self.tracks, self.money, nodes, leads, self.cuts, self._reasons)
        about = {"backward": self.backward, "rule": self.money.rule, "findings": self.findings}
        return picture | about | self._comparison()

    def _comparison(self) -> Record:
        """For the report: those who may hold most, with what they hold under each rule."""
        if "held_least" not in self.nodes:
            return {}
        holders = self.nodes[self.nodes["held_most"] > 0]
        ordered = [
            rows.sort_values(["held_least", "held_most"], ascending=False) for rows in self._by_asset(holders).values()
        ]
        columns = [*map(column_of, RULES), "held_least", "held_most"]
        rows = [
            {"id": str(row["id"]), "asset": row.get("asset", ""), "held": [row[name] for name in columns]}
            for part in ordered
            for row in part[: max(COMPARED // len(ordered), 1)].to_dict("records")
        ]
        return {"comparison": {"rules": list(RULES), "rows": rows, "count": len(holders)}}
