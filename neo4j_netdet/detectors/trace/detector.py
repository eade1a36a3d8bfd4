"""Follow the money."""

import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar, TypedDict, Unpack

import numpy as np

from ...model.cue import Cue, CuesLike, as_cues
from ...model.errors import InputError, require, require_count
from ...model.options import given, named_options, pick
from ...model.rows import Rows
from ...model.tracks import Tracks
from ...model.values import Key, as_list
from ..boundary import Boundary
from .money import Money
from .result import TraceResult, conclude

INSTEAD = "To ask who belongs with the cues instead, use sttp."
NO_AMOUNTS = f"A trace needs each transfer's amount and direction. Name the amounts with weight. {INSTEAD}"
NO_TIMES = f"A trace needs each transfer's time. Name the times with time. {INSTEAD}"


class TraceOptions(TypedDict, total=False):
    """The keywords of `trace`."""

    backward: bool | None
    least: float | None
    stop: Key | Iterable[Key] | None
    hub_size: int | None
    top: int | None
    leads: int | None


@named_options
def trace(tracks: Tracks, cues: CuesLike, **options: Unpack[TraceOptions]) -> TraceResult:
    """Follow what the cues sent, transfer by transfer in order of time, by the haircut rule.

    An account with the balance B, of which M is marked, passes on a * M / max(B, a) with a transfer of a. That is one
    convention among several. The amounts must be in one currency, and receiving marked money is not wrongdoing.

    Args:
        cues: the origins. A cue with a time marks only what it sends from then on.
        backward: ask where the cues' money came from. A cue's time then marks what it received until then.
        least: the smallest marked amount that is followed; 0 follows everything. By default 0.01% of what was sent.
        stop: nodes that keep what they receive, such as exchanges.
        hub_size: a node with more tracks than this keeps what it receives too. By default, none does.
        top, leads: keep this many nodes beside the cues.

    >>> import pandas as pd
    >>> paid = pd.DataFrame({"source": ["thief", "boss", "mule"], "target": ["mule", "mule", "shop"]})
    >>> result = trace(Tracks.from_frame(paid.assign(time=[1, 2, 3], sum=[100, 300, 200]), weight="sum"), "thief")
    >>> result.nodes.set_index("id")["held"].to_dict()
    {'thief': 0.0, 'mule': 50.0, 'shop': 50.0}
    """
    require(isinstance(tracks, Tracks), "tracks", "a Tracks, as from Tracks.from_frame", type(tracks).__name__)
    return pick(Trace, options).detect(tracks, as_cues(cues))


@dataclass(frozen=True)
class Trace:
    """The detector behind `trace`. See "The rule" in docs/trace.md."""

    cued: ClassVar[bool] = True
    backward: bool | None = None
    least: float | None = None
    stop: Key | Iterable[Key] | None = None
    hub_size: int | None = None
    top: int | None = None
    leads: int | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "stop", as_list(self.stop) or None)
        for name in ("hub_size", "top", "leads"):
            require_count(name, getattr(self, name))
        valid = self.least is None or (isinstance(self.least, int | float | np.number) and 0 <= self.least < math.inf)
        require(valid, "least", "an amount, 0 or more", self.least)

    def detect(self, tracks: Tracks, cues: Sequence[Cue]) -> TraceResult:
        stops = [tracks.position(node, "stopping place") for node in as_list(self.stop)]
        return self.among(tracks, cues, stops)

    def among(
        self, tracks: Tracks, cues: Sequence[Cue], stops: Iterable[int], unread_hubs: Iterable[int] = ()
    ) -> TraceResult:
        """The trace, given the positions of the stopping places, and of hubs whose tracks are not all here.

        Cleared nodes are stopping places too.
        """
        began = time.perf_counter()
        size = len(tracks.ids)
        if tracks.amounts is None:
            raise InputError(NO_AMOUNTS)
        if np.isnan(tracks.origin):
            raise InputError(NO_TIMES)
        boundary = Boundary.of(tracks, cues)
        start = starts(boundary, size)
        stopped = np.zeros(size, bool)
        stopped[[*stops, *boundary.node[boundary.probability == 0]]] = True
        hub = self.hubs(tracks.rows, size)
        hub[list(unread_hubs)] = True
        money = Money.follow(tracks.rows, tracks.origin, start, stopped | hub, self.least, bool(self.backward))
        result = conclude(tracks, money, stopped, hub & ~stopped, list(cues), given(self))
        result.timings["detect"] = time.perf_counter() - began
        return result

    def hubs(self, rows: Rows, size: int) -> np.ndarray:
        """Per node, whether more than `hub_size` ends of these tracks are at it."""
        if not self.hub_size:
            return np.zeros(size, bool)
        ends = np.bincount(rows.source, minlength=size) + np.bincount(rows.target, minlength=size)
        return ends > self.hub_size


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
