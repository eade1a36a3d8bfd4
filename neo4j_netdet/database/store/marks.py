"""What a run puts on the user's nodes: the properties and labels, and the rows that carry them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from neo4j import Transaction

from ...detectors.results import Result
from ...model.errors import InputError
from ...model.values import Key, Record
from ..connection import Connection
from ..footprint import SUFFIXES, TIERS, tier_label
from ..names import internal, quote
from ..read.nodes import Nodes
from ..read.schema import check_node_property

LABELLED_LEADS = 25


def as_parameter(name: str, values: pd.Series) -> tuple[str, list[object]]:
    """Cypher for row `i` of a column, and the list to send as `name`. NaN becomes null; instants travel as integers."""
    known = np.isfinite(values) if values.dtype.kind == "f" else values.notna()
    value = f"${name}[i]"
    if values.dtype.kind == "M":
        values = pd.Series(values.array.asi8, values.index)
        value = (
            f"CASE WHEN {value} IS NOT NULL THEN datetime('1970-01-01T00:00Z') + duration({{nanoseconds: {value}}}) END"
        )
    return value, (values if known.all() else values.astype(object).where(known, None)).tolist()


def located(
    connection: Connection, result: Result, label: str | None, key: str | None, kept: pd.DataFrame | None = None
) -> tuple[dict[str, str], pd.DataFrame, list[Key]]:
    """Each label's key property; the kept rows in order, with node, label and key; and the ids that have no node."""
    kept, details = result.kept if kept is None else kept, result.tracks.details
    if label and key:
        check_node_property(connection, label, key)
        keys, rows = {label: key}, kept.assign(label=label, key=kept["id"])
    elif details is not None:
        keys, rows = details.attrs["keys"], kept.join(details.filter(["node", "label", "key"]))
    else:
        raise InputError("This result does not say which nodes its ids name. Give label and key to write it.")
    absent = []
    if "node" not in rows:
        nodes = Nodes(connection, keys)
        found = nodes.matching(rows["key"].tolist(), result.tracks.spellings)
        stored = nodes.describe(found.to_numpy())["key"]
        found = found[found.isin(stored.index)]
        absent = rows["id"][~np.isin(np.arange(len(rows)), found.index)].tolist()
        rows = rows.iloc[found.index].assign(node=found.to_numpy(), key=stored.loc[found].array)
        rows = rows.sort_values("rank" if "rank" in rows else "id", kind="stable").reset_index(drop=True)
    return dict(keys), rows, absent


@dataclass(frozen=True)
class Marks:
    name: str
    keys: dict[str, str]  # the key property of each label
    rows: pd.DataFrame  # by label, then by internal id: node, label, key, id, tier and the result's columns
    absent: list[Key]  # ids that match no node
    labelled: bool

    @classmethod
    def of(
        cls, connection: Connection, result: Result, name: str, labelled: bool, label: str | None, key: str | None
    ) -> "Marks":
        keys, rows, absent = located(connection, result, label, key)
        labelled = labelled and "member" in rows
        if labelled:
            cue, member = rows["cue"] if "cue" in rows else pd.Series(False, rows.index), rows["member"]
            lead = ((~cue & ~member).cumsum() <= LABELLED_LEADS) & (rows["score"] > 0)
            rows = rows.assign(tier=np.select([cue & member, member, ~cue & lead, cue], list(range(len(TIERS))), -1))
        return cls(name, keys, rows.sort_values(["label", "node"]), absent, labelled)

    @property
    def properties(self) -> dict[str, str]:
        """The property for each column."""
        return {column: self.name + suffix for column, suffix in SUFFIXES.items() if column in self.rows}

    @property
    def labels(self) -> list[str]:
        return [tier_label(self.name, tier) for tier in TIERS] if self.labelled else []

    def batches(self, size: int) -> Iterator[pd.DataFrame]:
        """Rows of one label at a time, in id order, so that two writers take their locks in the same order."""
        for _, rows in self.rows.groupby("label", observed=True):
            for low in range(0, len(rows), size):
                yield rows.iloc[low : low + size]

    def match(self, rows: pd.DataFrame) -> tuple[str, Record]:
        """Seek each row's node by id, and check its key: the id may have passed to another node since the read."""
        label = rows["label"].iloc[0]
        query = (
            f"UNWIND range(0, size($nodes) - 1) AS i MATCH (n) WHERE {internal('n')} = $nodes[i] WITH i, n SKIP 0 "
            f"WHERE n:{quote(label)} AND n.{quote(self.keys[label])} = $keys[i]"
        )
        return query, {"nodes": rows["node"].tolist(), "keys": rows["key"].tolist()}

    def present(self, rows: pd.DataFrame, ours: str, tx: Transaction) -> list[tuple[Key, str, bool]]:
        """Our properties and labels that these nodes have already: an example, the name, and whether `ours` holds."""
        match, parameters = self.match(rows)
        found = tx.run(
            f"{match} UNWIND [name IN keys(n) WHERE name IN $properties] + [name IN labels(n) WHERE name IN $labels] "
            f"AS name RETURN min(i), name, {ours}",
            parameters,
            properties=[*self.properties.values(), self.name + "Run"],
            labels=self.labels,
        )
        return [(rows["id"].iloc[[row]].item(), name, marked) for row, name, marked in found]

    def statement(self, rows: pd.DataFrame) -> tuple[str, Record]:
        """Cypher that marks the rows with the run $run, and returns the positions of those it found."""
        query, parameters = self.match(rows)
        values = {}
        for column in self.properties:
            values[column], parameters[column] = as_parameter(column, rows[column])
        settings = "".join(f"{quote(name)}: {values[column]}, " for column, name in self.properties.items())
        query += f" SET n += {{{settings}{quote(self.name + 'Run')}: $run}}"
        for tier, label in enumerate(self.labels):
            query += f" FOREACH (_ IN CASE WHEN $tier[i] = {tier} THEN [1] ELSE [] END | SET n:{quote(label)})"
            parameters["tier"] = rows["tier"].tolist()
        return query + " RETURN collect(i)", parameters
