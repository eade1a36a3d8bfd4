"""Follow the money."""

import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, TypedDict, Unpack

import numpy as np
import pandas as pd

from ...algebra.ledger.rules import RULES
from ...model.cue import Cue, CuesLike, as_cues
from ...model.errors import InputError, nearest, require, require_count
from ...model.options import given, named_options, pick
from ...model.rows import Rows
from ...model.tracks import Tracks
from ...model.values import Key, Record, Time, as_list
from ..boundary import Boundary
from .conclusion import conclude
from .legs import Legs
from .money import Money, Terms, closing_balances
from .openings import Opening, OpeningLike, as_opening, per_account, unknown_assets, unknown_ids
from .result import TraceResult

INSTEAD = "To ask who belongs with the cues instead, use leads (sttp in Python)."
NO_AMOUNTS = f"A trace needs each transfer's amount and direction. Name the amounts with weight. {INSTEAD}"
NO_TIMES = f"A trace needs each transfer's time. Name the times with time. {INSTEAD}"
RECORDED_OPENINGS = 10_000  # a run records a table of up to so many balances, and can then be repeated


class TraceOptions(TypedDict, total=False):
    """The keywords of `trace`."""

    rule: Literal["haircut", "fifo", "lifo", "lowest-balance", "marked-first"] | None
    compare_rules: bool | None
    opening: OpeningLike | None
    backward: bool | None
    least: float | None
    stop: Key | Iterable[Key] | None
    hub_size: int | None
    top: int | None
    leads: int | None


@named_options
def trace(tracks: Tracks, cues: CuesLike, **options: Unpack[TraceOptions]) -> TraceResult:
    """Follow what the cues sent, transfer by transfer in order of time.

    Which money a payment spends is a convention, and receiving marked money is not wrongdoing. The amounts must be in
    one currency, unless the tracks name each one's asset.

    Args:
        cues: the origins. A cue with a time marks only what it sends from then on.
        rule: the convention; by default "haircut", under which each payment takes its fair share.
        compare_rules: add what each account holds under each of the five, with the least and the most.
        opening: the balance of each id before the first transfer; or a table with the columns id, balance and asset.
        backward: ask where the cues' money came from. A cue's time then marks what it received until then.
        least: the smallest marked amount that is followed; 0 follows everything. By default 0.01% of what was sent.
        stop: nodes that keep what they receive, such as exchanges.
        hub_size: a node with more tracks than this keeps what it receives too. By default, none does.
        top, leads: keep this many rows beside the cues.

    >>> paid = pd.DataFrame({"source": ["thief", "boss", "mule"], "target": ["mule", "mule", "shop"]})
    >>> tracks = Tracks.from_frame(paid.assign(time=[1, 2, 3], sum=[100, 300, 200]), weight="sum")
    >>> trace(tracks, "thief").nodes.set_index("id")["held"].to_dict()
    {'thief': 0.0, 'mule': 50.0, 'shop': 50.0}
    >>> trace(tracks, "thief", rule="fifo").nodes.set_index("id")["held"].to_dict()
    {'thief': 0.0, 'shop': 100.0, 'mule': 0.0}
    """
    require(isinstance(tracks, Tracks), "tracks", "a Tracks, as from Tracks.from_frame", type(tracks).__name__)
    return pick(Trace, options).detect(tracks, as_cues(cues))


@dataclass(frozen=True)
class Trace:
    """The detector behind `trace`. See "The rules" in docs/trace.md."""

    cued: ClassVar[bool] = True
    rule: str | None = None
    compare_rules: bool | None = None
    opening: Opening | None = None
    backward: bool | None = None
    least: float | None = None
    stop: Key | Iterable[Key] | None = None
    hub_size: int | None = None
    top: int | None = None
    leads: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "stop", as_list(self.stop) or None)
        if self.opening is not None:
            object.__setattr__(self, "opening", as_opening(self.opening))
        if self.rule is not None:
            rule = str(self.rule).strip().lower().replace("_", "-")
            if rule not in RULES:
                raise InputError(f"There is no rule {self.rule!r}. {nearest(rule, RULES)}")
            object.__setattr__(self, "rule", rule)
        for name in ("hub_size", "top", "leads"):
            require_count(name, getattr(self, name))
        valid = self.least is None or (isinstance(self.least, int | float | np.number) and 0 <= self.least < math.inf)
        require(valid, "least", "an amount, 0 or more", self.least)

    def detect(self, tracks: Tracks, cues: Sequence[Cue]) -> TraceResult:
        stops = [tracks.position(node, "stopping place") for node in as_list(self.stop)]
        absent = [node for node, position in _positions(tracks, self.opening or {}).items() if position is None]
        notes = unknown_ids(absent, len(self.opening or ()), tracks.ids)
        result = self.among(tracks, cues, stops)
        result.notes += notes
        return result

    def among(
        self, tracks: Tracks, cues: Sequence[Cue], stops: Iterable[int], unread_hubs: Iterable[int] = ()
    ) -> TraceResult:
        """The trace, given the positions of the stopping places, and of hubs whose tracks are not all here.

        Cleared nodes are stopping places too.
        """
        began = time.perf_counter()
        size = len(tracks.ids)
        if not tracks.has_amounts:
            raise InputError(NO_AMOUNTS)
        if np.isnan(tracks.origin):
            raise InputError(NO_TIMES)
        boundary = Boundary.of(tracks, cues)
        stopped = np.zeros(size, bool)
        stopped[[*stops, *boundary.node[boundary.probability == 0]]] = True
        hub = self.hubs(tracks.rows, size)
        hub[list(unread_hubs)] = True
        by_rule = self.follow(tracks.rows, tracks.origin, starts(boundary, size), stopped | hub, self._opening(tracks))
        result = conclude(tracks, by_rule, stopped, hub & ~stopped, list(cues), self._settings())
        result.notes += unknown_assets(self.opening or {}, by_rule[0].accounts.assets)
        result.timings["detect"] = time.perf_counter() - began
        return result

    def follow(self, rows: Rows, zero: Time, start: np.ndarray, stops: np.ndarray, opening: Opening) -> list[Money]:
        """The marked money under the chosen rule, and then under any others that are compared. All is per node."""
        legs = Legs.of(rows, zero, len(start), bool(self.backward))
        balances = per_account(opening, legs.accounts)
        if self.backward:
            start = np.where(np.isfinite(start), -start, start)
        if self.backward and opening:  # with time reversed, an account begins with what it had at the end
            closing = closing_balances(Legs.of(rows, zero, len(start), backward=False), np.nan_to_num(balances))
            balances = np.where(np.isnan(balances), 0, closing)
        node = legs.accounts.node
        terms = Terms(start[node], stops[node], np.nan_to_num(balances), self.least)
        rules = dict.fromkeys([self.rule or "haircut", *(RULES if self.compare_rules else ())])
        return [Money.follow(legs, terms, rule) for rule in rules]

    def hubs(self, rows: Rows, size: int) -> np.ndarray:
        """Per node, whether more than `hub_size` ends of these tracks are at it."""
        if not self.hub_size:
            return np.zeros(size, bool)
        ends = np.bincount(rows.source, minlength=size) + np.bincount(rows.target, minlength=size)
        return ends > self.hub_size

    def _opening(self, tracks: Tracks) -> Opening:
        """The opening balances by position: from the table, or else from a node property."""
        if self.opening is not None:
            positions = _positions(tracks, self.opening)
            return {positions[node]: value for node, value in self.opening.items() if positions[node] is not None}
        if tracks.details is None or "opening" not in tracks.details:
            return {}
        by_id = as_opening(tracks.details["opening"].set_axis(tracks.ids))
        return dict(zip(tracks.ids.get_indexer(list(by_id)).tolist(), by_id.values(), strict=True))

    def _settings(self) -> Record:
        settings: Record = given(self)
        if self.opening is not None:
            is_small = len(self.opening) <= RECORDED_OPENINGS
            settings["opening"] = {str(node): value for node, value in self.opening.items()} if is_small else "per node"
        return settings


def _positions(tracks: Tracks, nodes: Iterable[Key]) -> dict[Key, int | None]:
    """Where each id is among the tracks' nodes, in whatever spelling."""
    wanted = list(nodes)
    exact = tracks.ids.get_indexer(pd.Index(wanted, dtype=object)).tolist() if wanted else []
    return {node: place if place >= 0 else tracks.find(node) for node, place in zip(wanted, exact, strict=True)}


def starts(boundary: Boundary, size: int) -> np.ndarray:
    """Each origin's time: -inf if it has none, and NaN for other nodes."""
    start = np.full(size, np.nan)
    times = np.where(np.isnan(boundary.time), -np.inf, boundary.time)
    for cue, node, when in zip(boundary.cues, boundary.node, times, strict=True):
        require(cue.probability in (0, 1), "In a trace, a cue's probability", "left out", cue.probability)
        if cue.probability:
            require(np.isnan(start[node]) or start[node] == when, "In a trace, each cue", "given one time", cue.node)
            start[node] = when
    return start
