"""Remove what earlier runs of a name put on the nodes."""

import json
from functools import partial
from typing import NamedTuple

import pandas as pd
from neo4j import Transaction

from ...model.values import Key, Record
from ..failures import TooLargeError
from ..names import internal, quote
from .run_node import Footprint, marked_by_us
from .transactions import Transactions

BATCHES_PER_PAGE = 50  # that are found with one search


class _Place(NamedTuple):
    """Where to look for marked nodes."""

    pattern: str  # on `n`
    condition: str = "true"
    keys: list[Key] | None = None  # the parameter $keys of that condition


def sweep(transactions: Transactions, name: str, earlier: list[Record], batch: int) -> int:
    """Remove the marks of the `earlier` runs, and return how many nodes had them.

    They are sought by key, then by label, then anywhere. Only a finished run says how many there are to find.
    """
    footprint = Footprint.of(name, earlier)
    if not footprint.properties:
        return 0
    finished = earlier[0] if len(earlier) == 1 and earlier[0]["status"] == "done" else None
    remove = partial(_remove, name, footprint)
    removed = 0
    page = BATCHES_PER_PAGE * batch
    for place in _places(footprint, finished):
        exhausted = False
        while not exhausted and not (finished and removed >= finished["written"]):
            nodes, page = _next_page(transactions, name, place, page)
            batches = (nodes.iloc[low : low + batch] for low in range(0, len(nodes), batch))
            removed += sum(transactions.each(remove, batches))
            exhausted = len(nodes) < page
    return removed


def _places(footprint: Footprint, finished: Record | None) -> list[_Place]:
    """Where to look for marked nodes, the cheapest place first."""
    places = []
    if finished and "writtenKeys" in finished:
        written = json.loads(finished["writtenKeys"])
        for label, key, keys in zip(finished["nodeLabels"], finished["nodeKeys"], written, strict=True):
            places.append(_Place(f"(n:{quote(label)})", f"n.{quote(key)} IN $keys", keys))
    places += [_Place(f"(n:{quote(label)})") for label in sorted(footprint.node_labels)]
    return [*places, _Place("(n)")]


def _next_page(transactions: Transactions, name: str, place: _Place, page: int) -> tuple[pd.DataFrame, int]:
    """Some marked nodes, and how many were asked for: fewer than `page`, if the server found that too many."""
    try:
        nodes = transactions.run(partial(_find, name, place, page))
    except TooLargeError:
        if transactions.atomic or page == 1:
            raise
        return _next_page(transactions, name, place, page // 2)
    return pd.DataFrame({"node": sorted(nodes)}), page


def _find(name: str, place: _Place, most: int, tx: Transaction) -> list[int]:
    query = f"""
        MATCH {place.pattern} WHERE {place.condition} AND {marked_by_us(name)}
        WITH {internal("n")} AS node LIMIT {most}
        RETURN collect(node)
    """
    return tx.run(query, keys=place.keys).value()[0]


def _remove(name: str, footprint: Footprint, tx: Transaction, rows: pd.DataFrame) -> int:
    properties = [f"n.{quote(written)}" for written in sorted(footprint.properties)]
    labels = [f"n:{quote(label)}" for label in sorted(footprint.labels)]
    query = f"""
        MATCH (n) WHERE {internal("n")} IN $nodes AND {marked_by_us(name)}
        REMOVE {", ".join(properties + labels)}
        RETURN count(*)
    """
    return tx.run(query, nodes=rows["node"].tolist()).value()[0]
