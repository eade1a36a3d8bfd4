"""The answer to a link: as sentences, as frames and as plain data."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, fields

import pandas as pd

from ...model.linkage import Chain, Flow, Linkage, Route
from ...model.plain import plain, printable
from ...model.values import Record
from ...report import connection

FLOW_COLUMNS = [field.name for field in fields(Flow)]
WITNESS_COLUMNS = ["forward_time", "forward_amount", "backward_time", "backward_amount"]
ROUTE_COLUMNS = ["rank", "nodes", "steps", "cost", "hubs", "order", "for_its_order"]
STEP_COLUMNS = ["rank", "step", *FLOW_COLUMNS, "order", "hub", *WITNESS_COLUMNS]
SHARED_COLUMNS = ["rank", "id", "contacts", "hub", *FLOW_COLUMNS]
WHOLE_NUMBERS = ("rank", "step", "steps", "count", "untimed", "contacts")
NAME_COLUMNS = {"id": "name", "source": "source_name", "target": "target_name"}


@dataclass(eq=False, repr=False)
class LinkResult:
    """How two nodes are connected. Print it, or take its `sentences`, its frames or `to_dict()`."""

    linkage: Linkage
    dealings: pd.DataFrame  # a row for each track of the routes and the shared contacts
    notes: list[str]  # what the reader assumed and left out

    @property
    def headline(self) -> str:
        """The answer in a sentence or two."""
        return connection.headline(self.linkage)

    @property
    def limits(self) -> list[str]:
        """What may have hidden a route. Empty if the search was complete within its bound."""
        return connection.limits(self.linkage)

    @property
    def sentences(self) -> list[str]:
        """The whole answer in words."""
        return [sentence for paragraph in connection.paragraphs(self.linkage) for sentence in paragraph]

    @property
    def routes(self) -> pd.DataFrame:
        """A row for each route, the best first."""
        rows = [
            vars(route) | {"rank": rank, "steps": len(route.steps), "hubs": route.hubs, "order": route.order}
            for rank, route in enumerate(self.linkage.routes, 1)
        ]
        return self._frame(rows, ROUTE_COLUMNS)

    @property
    def steps(self) -> pd.DataFrame:
        """A row for each step of each route and each way in which dealings went, with those that put it in order."""
        rows = [row for rank, route in enumerate(self.linkage.routes, 1) for row in _step_rows(rank, route)]
        return self._frame(rows, STEP_COLUMNS)

    @property
    def shared(self) -> pd.DataFrame:
        """A row for each shared contact and each way in which it dealt with an end, the most telling first."""
        rows = [
            {"rank": rank} | vars(shared.node) | vars(flow)
            for rank, shared in enumerate(self.linkage.shared, 1)
            for flow in (*shared.with_a, *shared.with_b)
        ]
        return self._frame(rows, SHARED_COLUMNS)

    @property
    def direct(self) -> pd.DataFrame:
        """A row for each way in which the two dealt with each other."""
        return self._frame([vars(flow) for flow in self.linkage.direct], FLOW_COLUMNS)

    def table(self) -> pd.DataFrame:
        """`direct`, `steps` and `shared` as one table, told apart by the column `part`."""
        parts = {"direct": self.direct, "route": self.steps, "shared": self.shared}
        common = {"directed": self.linkage.directed}
        rows = [row | common | {"part": part} for part, frame in parts.items() for row in frame.to_dict("records")]
        return self._frame(rows, ["part", *STEP_COLUMNS, "id", "contacts", "directed"])

    def to_dict(self, most_shared: int | None = None) -> Record:
        """The answer as lists, dicts, text and numbers, with all the shared contacts or only the first few."""
        linkage = self.linkage
        answer = {
            "a": linkage.a,
            "b": linkage.b,
            "headline": self.headline,
            "directed": linkage.directed,
            "direct": [asdict(flow) for flow in linkage.direct],
            "routes": [asdict(route) | {"order": route.order, "hubs": route.hubs} for route in linkage.routes],
            "shared_count": len(linkage.shared),
            "shared": [asdict(shared) for shared in linkage.shared[:most_shared]],
            "names": linkage.names,
            "coverage": asdict(linkage.coverage),
            "limits": self.limits,
            "notes": self.notes,
            "caution": connection.CAUTION,
        }
        return plain(answer)

    def to_json(self, most_shared: int | None = None) -> str:
        return json.dumps(self.to_dict(most_shared))

    def __str__(self) -> str:
        paragraphs = connection.paragraphs(self.linkage)
        return "\n\n".join("\n  ".join(map(printable, paragraph)) for paragraph in paragraphs)

    __repr__ = __str__

    def _frame(self, rows: list[Record], columns: list[str]) -> pd.DataFrame:
        """Some columns of the rows, with the shown properties beside each column of ids."""
        frame = pd.DataFrame(index=range(len(rows)))
        names = self.linkage.names
        for column in columns:
            values = [row.get(column) for row in rows]
            frame[column] = pd.Series(values, dtype=_column_type(column, values))
            if names and column in NAME_COLUMNS:
                frame[NAME_COLUMNS[column]] = [names.get(node) for node in values]
        return frame


def _column_type(column: str, values: list[object]) -> str | None:
    """The type of a column that pandas would get wrong: a gap turns whole numbers into floats, and rounds ids."""
    if column in WHOLE_NUMBERS:
        return "Int64"
    if column.endswith("amount"):
        return "float64"
    return "object" if column in NAME_COLUMNS and None in values else None


def _step_rows(rank: int, route: Route) -> Iterator[Record]:
    about = {"rank": rank, "order": route.order, "hub": bool(route.hubs)}
    for step, flows in enumerate(route.steps):
        for flow in flows:
            row = about | {"step": step + 1} | vars(flow)
            is_only_flow = len(flows) == 1
            points_forward = flow.source == route.nodes[step]
            if is_only_flow or points_forward:
                row |= _witness("forward", route.forward, step)
            if is_only_flow or not points_forward:
                row |= _witness("backward", route.backward, -1 - step)
            yield row


def _witness(way: str, chain: Chain | None, place: int) -> Record:
    """The columns for one dealing of a chain."""
    if chain is None:
        return {}
    dealing = chain.dealings[place]
    return {f"{way}_time": dealing.time, f"{way}_amount": dealing.amount}
