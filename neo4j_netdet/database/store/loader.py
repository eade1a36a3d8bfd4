"""Put tracks into Neo4j. Only what is not there yet is added, so loading twice, or again after a failure, is safe."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ...model.errors import DatabaseError, InputError, LoginError, UnreachableError, require
from ...model.notes import Notes, plural
from ...model.progress import Advance, progress
from ...model.rows import Reading
from ...model.times import like
from ...model.tracks import Tracks
from ...model.values import Record
from ..connection import Connection, halving
from ..login import log
from ..names import internal, quote
from ..read import schema
from ..read.links import Links
from ..read.nodes import Nodes
from ..read.shapes import Relationships
from .marks import as_parameter

BATCH = 20_000  # rows in one transaction
COMPARED_NODES = 2000  # whose stored relationships are read at a time


@dataclass(frozen=True)
class LoadSummary:
    """What a load added to the database, and how many rows it did not add."""

    nodes_created: int
    relationships_created: int
    already_there: int
    not_loaded: int = 0  # rows whose node was deleted or changed during the load


def load(
    connection: Connection, tracks: Tracks, shape: Relationships, properties: pd.DataFrame | None = None
) -> LoadSummary:
    """Add the nodes and relationships that are not there yet. `properties`, indexed by id, go on the nodes."""
    one_label = len(shape.keys(0)) == 1 and shape.keys(0) == shape.keys(1)
    plain = one_label and not shape.duration
    require(plain, "What to load into", "one label, with time, arrival and weight only", shape)
    loader = _Loader(connection, tracks, shape)
    loader.make_key_unique()
    known = loader.find_nodes()
    new_nodes = np.flatnonzero(loader.node_ids < 0)
    rows = _not_there(loader.nodes, shape, tracks, _rows(tracks, shape), known)
    with progress("Loading", len(new_nodes) + len(rows)) as advance:
        nodes_created = _in_batches(partial(loader.create_nodes, new_nodes), len(new_nodes), advance)
        relationships_created = _in_batches(partial(loader.create_relationships, rows), len(rows), advance)
        if properties is not None:
            _in_batches(partial(loader.set_properties, properties), len(tracks.ids), lambda _: None)
    missed = len(rows) - relationships_created
    if missed:
        log.warning("Did not load %s, as a node was deleted or changed meanwhile. Load again.", plural(missed, "row"))
    return LoadSummary(nodes_created, relationships_created, len(tracks) - len(rows), missed)


class _Loader:
    """The statements of one load. Each takes a range of its rows, and returns how many things it made."""

    def __init__(self, connection: Connection, tracks: Tracks, shape: Relationships) -> None:
        self.connection = connection
        self.tracks = tracks
        self.shape = shape
        self.nodes = Nodes(connection, shape.keys(0))
        ((label, key),) = self.nodes.keys.items()
        self.label = quote(label)
        self.key = quote(key)
        self.node_ids = np.full(len(tracks.ids), -1)  # per id of the tracks, the internal id of its node
        self.keys = np.array(tracks.ids.tolist(), object)  # as the nodes have them, which may be in another spelling

    def make_key_unique(self) -> None:
        shape = self.shape
        try:
            self.connection.write(
                f"CREATE CONSTRAINT IF NOT EXISTS FOR (n:{self.label}) REQUIRE n.{self.key} IS UNIQUE"
            )
        except (UnreachableError, LoginError):
            raise
        except DatabaseError as error:
            if schema.unindexed(self.connection, shape.keys(0)):  # an index of the user's own will do
                problem = f"Cannot make {shape.label}.{shape.key} unique, so nothing was loaded."
                raise InputError(f"{problem} {error}") from None

    def find_nodes(self) -> pd.Series:
        """Note the nodes that are there already. Returns all that each id names, by its position."""
        known = self.nodes.matching(self.tracks.ids.tolist(), self.tracks.spellings)
        first = known[~known.index.duplicated()]
        stored_keys = self.nodes.describe(first.to_numpy())["key"].astype(object)
        self.node_ids[first.index] = first.to_numpy()
        self.keys[first.index] = stored_keys.reindex(first.to_numpy()).to_numpy()
        return known

    def create_nodes(self, positions: np.ndarray, low: int, high: int) -> int:
        positions = positions[low:high]
        query = f"UNWIND $keys AS key MERGE (n:{self.label} {{{self.key}: key}}) RETURN collect({internal('n')})"
        keys = self.keys[positions].tolist()
        reply = self.connection.transact(lambda tx: tx.run(query, keys=keys).to_eager_result())
        self.node_ids[positions] = reply.records[0][0]
        return reply.summary.counters.nodes_created

    def create_relationships(self, rows: pd.DataFrame, low: int, high: int) -> int:
        rows = rows.iloc[low:high]
        seek_source, sources = self._seek("a", rows["source"].to_numpy())
        seek_target, targets = self._seek("b", rows["target"].to_numpy())
        parameters = sources | targets
        settings = []
        for role, name in self.shape.properties.items():
            value, parameters[role] = as_parameter(role, rows[role])
            settings.append(f"{quote(name)}: {value}")
        query = f"""
            UNWIND range(0, size($aIds) - 1) AS i
            {seek_source}
            {seek_target}
            CREATE (a)-[:{quote(self.shape.type)} {{{", ".join(settings)}}}]->(b)
        """
        summary = self.connection.transact(lambda tx: tx.run(query, parameters).consume(), idempotent=False)
        return summary.counters.relationships_created

    def set_properties(self, properties: pd.DataFrame, low: int, high: int) -> int:
        seek, parameters = self._seek("n", np.arange(low, high))
        query = f"UNWIND range(0, size($nIds) - 1) AS i {seek} SET n += $properties[i]"
        rows = properties.loc[self.tracks.ids[low:high]].to_dict("records")
        self.connection.write(query, properties=rows, **parameters)
        return len(rows)

    def _seek(self, node: str, positions: np.ndarray) -> tuple[str, Record]:
        """Match row i's node by id, and check its key: the id may have passed to another node."""
        match = f"""
            MATCH ({node}) WHERE {internal(node)} = ${node}Ids[i]
            WITH * SKIP 0
            WHERE {node}:{self.label} AND {node}.{self.key} = ${node}Keys[i]
        """
        return match, {f"{node}Ids": self.node_ids[positions].tolist(), f"{node}Keys": self.keys[positions].tolist()}


def _in_batches(statement: Callable[[int, int], int], total: int, advance: Advance) -> int:
    """Run a statement on all its rows, and add up what it made."""
    made = 0
    for low in range(0, total, BATCH):
        high = min(low + BATCH, total)
        made += sum(halving(statement, low, high))
        advance(high - low)
    return made


def _rows(tracks: Tracks, shape: Relationships) -> pd.DataFrame:
    """A row for each track: its two ends, and a column for each property of the shape."""
    values = {
        "time": tracks.time,
        "arrival": tracks.time if tracks.arrival is None else tracks.arrival,
        "weight": 1.0 if tracks.weight is None else tracks.weight,
    }
    ends = {"source": tracks.source, "target": tracks.target}
    return pd.DataFrame(ends | {role: values[role] for role in shape.properties})


def _not_there(
    nodes: Nodes, shape: Relationships, tracks: Tracks, rows: pd.DataFrame, known: pd.Series
) -> pd.DataFrame:
    """The rows beyond those stored already. Identical rows are counted, not merged: each is a track."""
    if not len(known):
        return rows
    kinds = {role: "ZONED DATETIME" if rows[role].dtype.kind == "M" else None for role in shape.properties}
    links = Links(
        nodes.connection, shape, Reading(untimed="keep"), schema.ShapeStatistics(0, (0, 0), {}, None), kinds, "true", {}
    )
    batches = np.array_split(known.to_numpy(), len(known) // COMPARED_NODES + 1)
    chunks = nodes.connection.each(lambda ids: links.fetch("a", ids), batches)
    there = links.clean([chunk for part in chunks for chunk in part], Notes(), nodes.name)
    position = pd.Series(known.index, known.to_numpy())
    stored = pd.DataFrame(
        {side: position.reindex(getattr(there, side), fill_value=-1).to_numpy() for side in ("source", "target")}
    )
    for role in shape.properties:
        stored[role] = there.weight if role == "weight" else like(getattr(there, role), tracks.time)
    matched = _numbered(rows).merge(_numbered(stored), how="left", indicator=True)
    return rows[(matched["_merge"] == "left_only").to_numpy()]


def _numbered(rows: pd.DataFrame) -> pd.DataFrame:
    """With a further column that tells identical rows apart."""
    return rows.assign(copy=rows.groupby(list(rows), dropna=False).cumcount())
