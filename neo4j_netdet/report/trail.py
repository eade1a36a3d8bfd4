"""A trace in words: where the money is, and how it came to one node."""

import json
from dataclasses import dataclass, field
from itertools import chain

import pandas as pd

from ..model.evidence import Route, When
from ..model.notes import plural
from ..model.plain import plain, printable
from ..model.times import shown
from ..model.values import Key, Record
from .words import amount, listing, period

CAUTION = "Receiving or passing on marked money is not wrongdoing: each node here is only a lead to check."
CONVENTION = (
    "Money is marked by the haircut rule: each payment takes a fair share of its sender's marked money. That is one "
    "convention among several, and others give other sums. It assumes that all amounts are in one currency. "
    f"{CAUTION}"
)
LONG_ROUTE = 12  # transfers; of a longer one, a sentence names only the ends
ROUNDING = 1e-9  # a smaller share of what a node received is not worth a sentence


def accounted(summary: Record, holders: dict[Key, float]) -> str:
    """What became of all that the cues sent, or where all that they received came from, with the largest holders."""
    backward = summary["backward"]
    if backward:
        fates = {
            "held": "comes from senders with no earlier income here to cover it",
            "stopped": "came from stopping places",
            "returned": "came from a cue",
        }
    else:
        fates = {
            "held": "is still held by other nodes",
            "stopped": "reached stopping places",
            "returned": "returned to a cue",
        }
    fates["too_small"] = f"moved in marked amounts under {amount(summary['least'])}, which were not followed"
    text = f"The cues {'received' if backward else 'sent'} {amount(summary['sent'])}."
    parts = [f"{amount(summary[name])} {fate}" for name, fate in fates.items() if summary[name]]
    if parts:
        text += f" Of that, {'; '.join(parts)}."
    if holders:
        most = listing([f"{node} ({amount(held)})" for node, held in holders.items()])
        text += f" The largest {'sums began' if backward else 'sums are'} with {most}."
    return text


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

    @property
    def sentences(self) -> list[str]:
        """What the node received and holds, and then each route."""
        subject = f"{self.node} ({self.names[self.node]})" if self.names.get(self.node) else str(self.node)
        if self.cue:
            returned = f" {amount(self.received)} came round to it again." if self.received else ""
            sentences = [f"{subject} is a cue.{returned}"]
        elif not self.received:
            floor = f" in amounts of {amount(self.least)} or more" if self.least else ""
            return [f"No marked money reached {subject}{floor}."]
        elif self.backward:
            sentences = self._backward(subject)
        else:
            sentences = self._forward(subject)
        sentences += [_route_sentence(number, route) for number, route in enumerate(self.routes, 1)]
        if self.routes:
            rest = self.received - sum(route.amount for route in self.routes)
            if rest > ROUNDING * self.received:
                sentences.append(f"Other routes carried {amount(rest)}.")
        return sentences

    def _forward(self, subject: str) -> list[str]:
        holds = f"It still holds {amount(self.held)} of that." if self.held else "It has passed all of that on."
        if self.stopped:
            holds = "It is a stopping place, so the trace goes no further."
        first = f"That first reached it{self._when}, and it is {plural(self.hops or 0, 'hop')} from a cue."
        return [f"{subject} received {amount(self.received)} of marked money.", holds, first]

    def _backward(self, subject: str) -> list[str]:
        began = (
            f"No earlier income here covers {amount(self.held)} of that." if self.held else "Others sent it all that."
        )
        if self.stopped:
            began = "It is a stopping place, so the trace goes no further back."
        last = f"It last sent some{self._when}, and it is {plural(self.hops or 0, 'hop')} from a cue."
        return [f"{subject} sent {amount(self.received)} that came to a cue.", began, last]

    @property
    def _when(self) -> str:
        return period(self.first_time, self.first_time)

    def table_rows(self) -> list[list[str]]:
        """Each route's transfers as text, under a header."""
        rows = [["route", "from", "to", "time", "amount", "marked"]]
        for number, route in enumerate(self.routes, 1):
            for source, target, time, *sums in route.transfers:
                rows.append([str(number), printable(source), printable(target), shown(time), *map(amount, sums)])
        if self.references:
            for row, reference in zip(rows, ["reference", *chain(*self.references)], strict=True):
                row.append(printable(reference))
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


def _route_sentence(number: int, route: Route) -> str:
    """How much a route carried, when, and through whom."""
    first, last = route.transfers[0], route.transfers[-1]
    stops = [str(first.source), *(str(transfer.target) for transfer in route.transfers)]
    if len(route.transfers) > LONG_ROUTE:
        stops[3:-3] = [f"({len(stops) - 6} more)"]
    return f"Route {number} carried {amount(route.amount)}{period(first.time, last.time)}: {' -> '.join(stops)}."
