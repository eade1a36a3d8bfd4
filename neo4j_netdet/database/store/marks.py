"""What a run puts on the user's nodes: the properties and labels, and the rows that carry them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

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

LABELLED_LEADS = 25  # beyond the members
NO_TIER = -1


class Located(NamedTuple):
    """Some of a result's rows, matched to nodes."""

    keys: dict[str, str]  # the key property of each label
    rows: pd.DataFrame  # in order, with the further columns node, label and key
    absent: list[Key]  # the ids that have no node


def as_parameter(name: str, values: pd.Series) -> tuple[str, list[object]]:
    """Cypher for row `i` of a column, and the list to send as `name`. NaN becomes null; instants travel as integers."""
    known = np.isfinite(values) if values.dtype.kind == "f" else values.notna()
    value = f"${name}[i]"
    if values.dtype.kind == "M":
        values = pd.Series(values.array.asi8, values.index)
        fraction = f"({value} % 1000000000 + 1000000000) % 1000000000"  # which before 1970 too is not negative
        instant = f"datetime.fromepoch(({value} - {fraction}) / 1000000000, {fraction})"
        value = f"CASE WHEN {value} IS NOT NULL THEN {instant} END"
    if not known.all():
        values = values.astype(object).where(known, None)
    return value, values.tolist()


def located(
    connection: Connection, result: Result, label: str | None, key: str | None, kept: pd.DataFrame | None = None
) -> Located:
    """The nodes of a result's kept rows. `label` and `key` find those of a result that came from elsewhere."""
    if kept is None:
        kept = result.kept
    details = result.tracks.details
    keys = result.tracks.keys_as(label, key)
    if not keys:
        raise InputError("This result does not say which nodes its ids name. Give label and key to write it.")
    if label and key and not result.tracks.kinds:
        rows = kept.assign(label=label, key=kept["id"])
    else:
        assert details is not None
        rows = kept.join(details.filter(["node", "label", "key"]))
    if "node" in rows:
        return Located(keys, rows, [])
    parts = [_by_key(connection, result, {label: key}, rows[rows["label"] == label]) for label, key in keys.items()]
    rows = pd.concat([part.rows for part in parts])
    rows = rows.sort_values("rank" if "rank" in rows else "id", kind="stable").reset_index(drop=True)
    return Located(keys, rows, [node for part in parts for node in part.absent])


def _by_key(connection: Connection, result: Result, keys: dict[str, str], rows: pd.DataFrame) -> Located:
    """Look up the node of each row's key, for one label. A key that is spelled two ways in the graph gets two rows."""
    ((label, key),) = keys.items()
    check_node_property(connection, label, key)
    nodes = Nodes(connection, keys)
    matches = nodes.matching(rows["key"].tolist(), result.tracks.spellings)
    stored_keys = nodes.describe(matches.to_numpy())["key"]
    matches = matches[matches.isin(stored_keys.index)]
    absent = rows["id"][~np.isin(np.arange(len(rows)), matches.index)].tolist()
    rows = rows.iloc[matches.index].assign(node=matches.to_numpy(), key=stored_keys.loc[matches].array)
    return Located(keys, rows, absent)


def _tiers(rows: pd.DataFrame) -> np.ndarray:
    """Each row's place in TIERS, or NO_TIER."""
    member = rows["member"]
    given = rows["cue"] if "cue" in rows else pd.Series(False, rows.index)
    lead = ~given & ((~given & ~member).cumsum() <= LABELLED_LEADS) & (rows["score"] > 0)
    conditions = {"Cue": given & member, "Member": member, "Lead": lead, "Cleared": given}
    return np.select([conditions[tier] for tier in TIERS], list(range(len(TIERS))), NO_TIER)


@dataclass(frozen=True)
class Marks:
    """The properties and labels that a run named `name` gives each node."""

    name: str
    keys: dict[str, str]  # the key property of each label
    rows: pd.DataFrame  # by label, then by internal id: node, label, key, id, tier and the result's columns
    absent: list[Key]  # ids that match no node
    labelled: bool

    @classmethod
    def of(
        cls, connection: Connection, result: Result, name: str, labelled: bool, label: str | None, key: str | None
    ) -> "Marks":
        keys, rows, absent = located(connection, result, label, key, result.stored)
        rows = rows.drop(
            columns=[shown for shown in result.tracks.shown if f"{shown} (own)" not in rows], errors="ignore"
        )
        labelled = labelled and "member" in rows
        if labelled:
            rows = rows.assign(tier=_tiers(rows))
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
        query = f"""
            UNWIND range(0, size($nodes) - 1) AS i
            MATCH (n) WHERE {internal("n")} = $nodes[i]
            WITH i, n SKIP 0
            WHERE n:{quote(label)} AND n.{quote(self.keys[label])} = $keys[i]
        """
        return query, {"nodes": rows["node"].tolist(), "keys": rows["key"].tolist()}

    def present(self, ours: str, tx: Transaction, rows: pd.DataFrame) -> list[tuple[Key, str, bool]]:
        """Our properties and labels that these nodes have already: an example, the name, and whether `ours` holds."""
        match, parameters = self.match(rows)
        query = f"""
            {match}
            UNWIND [name IN keys(n) WHERE name IN $properties] + [name IN labels(n) WHERE name IN $labels] AS name
            RETURN min(i), name, {ours}
        """
        properties = [*self.properties.values(), self.name + "Run"]
        in_use = tx.run(query, parameters, properties=properties, labels=self.labels)
        return [(rows["id"].iloc[[row]].item(), name, is_ours) for row, name, is_ours in in_use]

    def statement(self, rows: pd.DataFrame) -> tuple[str, Record]:
        """Cypher that marks the rows with the run $run, and returns the positions of those it found."""
        query, parameters = self.match(rows)
        settings = []
        for column, name in self.properties.items():
            value, parameters[column] = as_parameter(column, rows[column])
            settings.append(f"{quote(name)}: {value}")
        settings.append(f"{quote(self.name + 'Run')}: $run")
        query += f" SET n += {{{', '.join(settings)}}}"
        for tier, label in enumerate(self.labels):
            query += f" FOREACH (_ IN CASE WHEN $tier[i] = {tier} THEN [1] ELSE [] END | SET n:{quote(label)})"
            parameters["tier"] = rows["tier"].tolist()
        return query + " RETURN collect(i)", parameters
