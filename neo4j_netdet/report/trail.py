"""How marked money came to one node, in words."""

import json
from dataclasses import dataclass, field
from itertools import chain

import pandas as pd

from ..model.evidence import Route, When
from ..model.notes import plural
from ..model.plain import plain, printable
from ..model.times import shown
from ..model.values import Key, Record
from .accounting import CAUTION, of_asset
from .words import amount, listing, period

LONG_ROUTE = 12  # transfers; of a longer one, a sentence names only the ends
ROUNDING = 1e-9  # a smaller share of what a node received is not worth a sentence


@dataclass(eq=False, repr=False)
class Trail:
    """How marked money came to one node. Print it, or take its `sentences`, `routes` and `table()`."""

    node: Key
    backward: bool
    least: float
    rank: int | None = None
    received: float = 0.0
    held: float = 0.0
    first_time: When | None = None
    hops: int | None = None
    stopped: bool = False
    cue: bool = False
    routes: list[Route] = field(default_factory=list)  # the largest first
    names: dict[Key, str] = field(default_factory=dict)
    verdict: str = CAUTION
    references: list[list[str]] = field(default_factory=list)  # those of each route's transfers, if they have any
    assets: list[list[str]] = field(default_factory=list)  # likewise
    asset: str = ""  # that all this node's sums are in
    other_assets: dict[str, float] = field(default_factory=dict)  # what it received of those
    too_small: float = 0.0  # what it passed on in amounts that were not followed
    held_by_rule: dict[str, float] = field(default_factory=dict)  # if the rules were compared

    @property
    def sentences(self) -> list[str]:
        """What the node received and holds, and then each route."""
        subject = f"{self.node} ({self.names[self.node]})" if self.names.get(self.node) else str(self.node)
        if self.cue:
            returned = f" {self._sum(self.received)} came round to it again." if self.received else ""
            sentences = [f"{subject} is a cue.{returned}"]
        elif not self.received:
            floor = f" in amounts of {amount(self.least)} or more" if self.least else ""
            under = " under this rule" if self.held_by_rule else ""
            return [f"No marked money reached {subject}{floor}{under}.", *self._further]
        elif self.backward:
            sentences = self._backward(subject)
        else:
            sentences = self._forward(subject)
        sentences += self._further
        sentences += [_route_sentence(number, route, self.asset) for number, route in enumerate(self.routes, 1)]
        if self.routes:
            rest = self.received - sum(route.amount for route in self.routes)
            if rest > ROUNDING * self.received:
                sentences.append(f"Other routes carried {self._sum(rest)}.")
        return sentences

    def _sum(self, value: float) -> str:
        return of_asset(value, self.asset)

    @property
    def _further(self) -> list[str]:
        """On where the trail was cut, on the other rules, and on its other assets."""
        sentences = []
        if self.too_small:
            sentences.append(f"The trail was cut here for {self._sum(self.too_small)}, which --least 0 would follow.")
        if any(self.held_by_rule.values()):
            sums = listing([f"{amount(held)} ({rule})" for rule, held in self.held_by_rule.items()])
            sentences.append(f"By rule, {'it is the source of' if self.backward else 'it holds'} {sums}.")
        others = [of_asset(received, asset) for asset, received in self.other_assets.items() if received]
        if others:
            sentences.append(f"It also {'sent' if self.backward else 'received'} marked {listing(others)}.")
        return sentences

    def _forward(self, subject: str) -> list[str]:
        holds = f"It still holds {self._sum(self.held)} of that." if self.held else "It has passed all of that on."
        if self.stopped:
            holds = "It is a stopping place, so the trace goes no further."
        first = f"That first reached it{self._when}, and it is {plural(self.hops or 0, 'hop')} from a cue."
        return [f"{subject} received {self._sum(self.received)} of marked money.", holds, first]

    def _backward(self, subject: str) -> list[str]:
        began = (
            f"No earlier income here covers {self._sum(self.held)} of that."
            if self.held
            else "Others sent it all that."
        )
        if self.stopped:
            began = "It is a stopping place, so the trace goes no further back."
        last = f"It last sent some{self._when}, and it is {plural(self.hops or 0, 'hop')} from a cue."
        return [f"{subject} sent {self._sum(self.received)} that came to a cue.", began, last]

    @property
    def _when(self) -> str:
        return period(self.first_time, self.first_time)

    def table_rows(self) -> list[list[str]]:
        """Each route's transfers as text, under a header."""
        rows = [["route", "from", "to", "time", "amount", "marked"]]
        for number, route in enumerate(self.routes, 1):
            for source, target, time, *sums in route.transfers:
                rows.append([str(number), printable(source), printable(target), shown(time), *map(amount, sums)])
        for heading, by_route in (("asset", self.assets), ("reference", self.references)):
            for row, cell in zip(rows, [heading, *chain(*by_route)] if by_route else [], strict=False):
                row.append(printable(cell))
        return rows

    def table(self) -> pd.DataFrame:
        header, *rows = self.table_rows()
        return pd.DataFrame(rows, columns=header)

    def to_dict(self, rows: int | None = None) -> Record:
        """Everything as plain values; with `rows`, only that many routes."""
        return plain(vars(self) | {"routes": self.routes[:rows], "text": " ".join(self.sentences)})

    def to_json(self, rows: int | None = None) -> str:
        return json.dumps(self.to_dict(rows), indent=2)

    def __repr__(self) -> str:
        table = ["", self.table().to_string(index=False)] if self.routes else []
        return "\n".join([*map(printable, self.sentences), *table, "", self.verdict])


def _route_sentence(number: int, route: Route, asset: str) -> str:
    """How much a route carried, when, and through whom."""
    first, last = route.transfers[0], route.transfers[-1]
    stops = [str(first.source), *(str(transfer.target) for transfer in route.transfers)]
    if len(route.transfers) > LONG_ROUTE:
        stops[3:-3] = [f"({len(stops) - 6} more)"]
    return (
        f"Route {number} carried {of_asset(route.amount, asset)}{period(first.time, last.time)}: {' -> '.join(stops)}."
    )
