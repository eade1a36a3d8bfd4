"""Put tracks into Neo4j. Only what is not there yet is added, so loading twice, or again after a failure, is safe."""

from collections.abc import Callable
from concurrent.futures import wait
from dataclasses import dataclass, replace
from functools import partial
from threading import Event

import numpy as np
import pandas as pd

from ...model.durations import gap
from ...model.errors import DatabaseError, InputError, LoginError, UnreachableError, require
from ...model.mirrors import usual_gap
from ...model.notes import plural
from ...model.progress import Advance, progress
from ...model.rows import Rows
from ...model.tracks import Tracks
from ...model.values import TEXT, Record
from ..connection import Connection, halving
from ..login import log
from ..names import internal, quote
from ..read import schema
from ..read.nodes import Nodes
from ..read.shapes import Relationships, keys_of
from .importer import Importer
from .lanes import in_lanes
from .marks import as_parameter
from .novelty import RECORDED_BY, SIDES, Novelty, novel, stored_rows

BATCH = 20_000  # rows in one transaction
LANE_ROWS = 2 * BATCH  # up to this many are created in one session, in the order given
PLAIN_NUMBER = r"-?(?:0|[1-9]\d{0,14})(?:\.\d+)?"  # one that loses nothing by being stored as a number


@dataclass(frozen=True)
class LoadSummary:
    """What a load added to the database, and how many rows it did not add."""

    nodes_created: int
    relationships_created: int
    already_there: int
    not_loaded: int = 0  # rows whose node was deleted or changed during the load
    mirrored: int = 0  # of those already there, how many were so only as the other party's record
    far_apart: int = 0  # and how many had the reference of a stored transfer from a much earlier or later time


def load(
    connection: Connection, tracks: Tracks, shape: Relationships, properties: pd.DataFrame | None = None
) -> LoadSummary:
    """Add the nodes and relationships that are not there yet. `properties`, indexed by id, go on the nodes."""
    if tracks.reference is not None and shape.reference is None:
        shape = replace(shape, reference="reference")
    if tracks.asset is not None and shape.asset is None:
        shape = replace(shape, asset="asset")
    one_each = properties is None or properties.index.is_unique
    require(one_each, "properties", "a table with one row for each id", "an id twice")
    loader = _Loader(connection, tracks, shape)
    new = _rows(tracks, shape)
    values = _values(tracks, shape, new)
    importer = Importer.of(connection, len(tracks), loader.nodes.keys)
    if importer and importer.load(tracks, loader.nodes.keys, loader.node_properties(), shape.type, values):
        loader.node_ids = np.arange(len(tracks.ids))
        loader.make_keys_unique()
        summary = LoadSummary(len(tracks.ids), len(tracks), 0)
    else:
        summary = _through_cypher(loader, new, values)
    if properties is not None:
        _in_batches(partial(loader.set_properties, properties), len(tracks.ids), lambda _: None)
    return summary


def _through_cypher(loader: "_Loader", new: Rows, values: pd.DataFrame) -> LoadSummary:
    tracks = loader.tracks
    loader.make_keys_unique()
    known = loader.find_nodes()
    novelty = Novelty(np.ones(len(tracks), bool))
    if len(known):
        given_gap = tracks.recipe.get("mirror_within")
        within = usual_gap(new) if given_gap is None else gap(given_gap, "mirror_within")
        novelty = novel(new, stored_rows(loader.nodes, loader.shape, new, known), within)
    rows = np.flatnonzero(novelty.is_novel)
    with progress("Loading", int((loader.node_ids < 0).sum()) + len(rows)) as advance:
        nodes_created = loader.add_nodes(advance)
        relationships_created = loader.add_relationships(values, rows, advance)
        if loader.has_names:
            _in_batches(loader.add_names, len(tracks.ids), lambda _: None)
    missed = len(rows) - relationships_created
    if missed:
        log.warning("Did not load %s, as a node was deleted or changed meanwhile. Load again.", plural(missed, "row"))
    already_there = len(tracks) - len(rows)
    return LoadSummary(nodes_created, relationships_created, already_there, missed, novelty.mirrored, novelty.far_apart)


class _Loader:
    """The statements of one load. Each takes a range of its rows, and returns how many things it made."""

    def __init__(self, connection: Connection, tracks: Tracks, shape: Relationships) -> None:
        self.connection = connection
        self.tracks = tracks
        self.shape = shape
        self.nodes = Nodes(connection, keys_of([shape]))
        self.node_ids = np.full(len(tracks.ids), -1)  # per id of the tracks, the internal id of its node
        labels = list(self.nodes.keys)
        fits = set(labels) == set(tracks.kinds) if tracks.kinds else len(labels) == 1
        wanted = " and ".join(tracks.kinds) or "one label (for two, read the file with label and target_label)"
        require(fits and not shape.duration, "What to load into", f"{wanted}, with no duration", shape)
        if tracks.kinds:
            assert tracks.details is not None
            self.labels = tracks.details["label"].to_numpy(object)
            self.keys = tracks.details["key"].to_numpy(object, copy=True)
        else:
            self.labels = np.full(len(tracks.ids), labels[0], object)
            self.keys = np.array(tracks.ids.tolist(), object)  # later as the nodes have them, in whatever spelling

    @property
    def has_names(self) -> bool:
        """Whether a file gave names beside its ids."""
        return bool(self.tracks.shown_names) and "file" in self.tracks.recipe

    def node_properties(self) -> dict[str, pd.DataFrame]:
        """For each label, the key and any names of its nodes, by their positions."""
        tables = {}
        for label, key in self.nodes.keys.items():
            positions = np.flatnonzero(self.labels == label)
            names = (
                self.tracks.shown.iloc[positions].set_axis(positions)
                if self.has_names
                else pd.DataFrame(index=positions)
            )
            tables[label] = names.assign(**{key: self.keys[positions]})
        return tables

    def make_keys_unique(self) -> None:
        for label, key in self.nodes.keys.items():
            try:
                self.connection.write(
                    f"CREATE CONSTRAINT IF NOT EXISTS FOR (n:{quote(label)}) REQUIRE n.{quote(key)} IS UNIQUE"
                )
            except (UnreachableError, LoginError):
                raise
            except DatabaseError as error:
                if schema.unindexed(self.connection, {label: key}):  # an index of the user's own will do
                    raise InputError(f"Cannot make {label}.{key} unique, so nothing was loaded. {error}") from None

    def find_nodes(self) -> pd.Series:
        """Note the nodes that are there already. Returns all that each id names, by its position."""
        parts = [pd.Series([], dtype=np.int64)]
        for label, key in self.nodes.keys.items():
            if not schema.count(self.connection, f"(:{quote(label)})"):
                continue
            nodes = Nodes(self.connection, {label: key})
            positions = np.flatnonzero(self.labels == label)
            known = nodes.matching(self.keys[positions].tolist(), self.tracks.spellings)
            known.index = positions[known.index.to_numpy(np.int64)]
            first = known[~known.index.duplicated()]
            stored_keys = nodes.describe(first.to_numpy())["key"].astype(object)
            self.node_ids[first.index] = first.to_numpy()
            self.keys[first.index] = stored_keys.reindex(first.to_numpy()).to_numpy()
            parts.append(known)
        return pd.concat(parts)

    def add_nodes(self, advance: Advance) -> int:
        created = 0
        for label in self.nodes.keys:
            positions = np.flatnonzero((self.node_ids < 0) & (self.labels == label))
            created += _in_batches(partial(self._create_nodes, label, positions), len(positions), advance)
        return created

    def _create_nodes(self, label: str, positions: np.ndarray, low: int, high: int) -> int:
        positions = positions[low:high]
        node = f"(n:{quote(label)} {{{quote(self.nodes.keys[label])}: key}})"
        query = f"UNWIND $keys AS key MERGE {node} RETURN collect({internal('n')})"
        keys = self.keys[positions].tolist()
        reply = self.connection.transact(lambda tx: tx.run(query, keys=keys).to_eager_result())
        self.node_ids[positions] = reply.records[0][0]
        return reply.summary.counters.nodes_created

    def add_relationships(self, values: pd.DataFrame, rows: np.ndarray, advance: Advance) -> int:
        """Create these rows' relationships: if they are many, in two sessions at once."""
        stopping = Event()

        def create(lane: np.ndarray) -> int:
            return _in_batches(partial(self._create_relationships, values, lane), len(lane), advance, stopping)

        if len(rows) <= LANE_ROWS:
            return create(rows)
        created = 0
        for lanes in in_lanes(self.tracks.source[rows], self.tracks.target[rows]):
            running = [self.connection.meanwhile(partial(create, rows[lane])) for lane in lanes]
            try:
                wait(running, return_when="FIRST_EXCEPTION")
            finally:
                if not all(lane.done() for lane in running):  # after an error or Ctrl-C
                    stopping.set()
                    wait(running)
            created += sum(lane.result() for lane in running)
        return created

    def _create_relationships(self, values: pd.DataFrame, rows: np.ndarray, low: int, high: int) -> int:
        rows = rows[low:high]
        seek_source, sources = self._seek("a", self.tracks.source[rows])
        seek_target, targets = self._seek("b", self.tracks.target[rows])
        parameters = sources | targets
        settings = []
        for number, (name, column) in enumerate(values.iloc[rows].items()):
            value, parameters[f"p{number}"] = as_parameter(f"p{number}", column)
            settings.append(f"{quote(str(name))}: {value}")
        query = f"""
            UNWIND range(0, size($aIds) - 1) AS i
            {seek_source}
            {seek_target}
            CREATE (a)-[:{quote(self.shape.type)} {{{", ".join(settings)}}}]->(b)
        """
        summary = self.connection.transact(lambda tx: tx.run(query, parameters).consume(), idempotent=False)
        return summary.counters.relationships_created

    def add_names(self, low: int, high: int) -> int:
        """Give nodes the names that came with the tracks. One that a node has already stays."""
        seek, parameters = self._seek("n", np.arange(low, high))
        settings = []
        for number, (name, column) in enumerate(self.tracks.shown.iloc[low:high].items()):
            value, parameters[f"p{number}"] = as_parameter(f"p{number}", column)
            settings.append(f"n.{quote(str(name))} = coalesce(n.{quote(str(name))}, {value})")
        self.connection.write(f"UNWIND range(0, size($nIds) - 1) AS i {seek} SET {', '.join(settings)}", **parameters)
        return high - low

    def set_properties(self, properties: pd.DataFrame, low: int, high: int) -> int:
        """Set the properties of those nodes that have a row."""
        positions = low + np.flatnonzero(self.tracks.ids[low:high].isin(properties.index))
        seek, parameters = self._seek("n", positions)
        query = f"UNWIND range(0, size($nIds) - 1) AS i {seek} SET n += $properties[i]"
        rows = properties.loc[self.tracks.ids[positions]].to_dict("records")
        self.connection.write(query, properties=rows, **parameters)
        return len(rows)

    def _seek(self, node: str, positions: np.ndarray) -> tuple[str, Record]:
        """Match row i's node by id, and check its key: the id may have passed to another node."""
        keyed = [
            f"({node}:{quote(label)} AND {node}.{quote(key)} = ${node}Keys[i])"
            for label, key in self.nodes.keys.items()
        ]
        match = f"""
            MATCH ({node}) WHERE {internal(node)} = ${node}Ids[i]
            WITH * SKIP 0
            WHERE {" OR ".join(keyed)}
        """
        return match, {f"{node}Ids": self.node_ids[positions].tolist(), f"{node}Keys": self.keys[positions].tolist()}


def _in_batches(
    statement: Callable[[int, int], int], total: int, advance: Advance, stopping: Event | None = None
) -> int:
    """Run a statement on all its rows, or until it is `stopping`, and add up what it made."""
    made = 0
    for low in range(0, total, BATCH):
        if stopping and stopping.is_set():
            break
        high = min(low + BATCH, total)
        made += sum(halving(statement, low, high))
        advance(high - low)
    return made


def _rows(tracks: Tracks, shape: Relationships) -> Rows:
    """The tracks as they will be stored: with just the columns that the shape has."""
    arrival = tracks.time if tracks.arrival is None else tracks.arrival
    weight = np.ones(len(tracks)) if tracks.weight is None else tracks.weight
    return Rows(
        tracks.source,
        tracks.target,
        time=tracks.time if shape.time else np.full(len(tracks), np.nan),
        arrival=arrival if shape.arrival else None,
        weight=weight if shape.weight else None,
        reference=tracks.reference,
        asset=tracks.asset,
        recorded_by=tracks.recorded_by,
    )


def _values(tracks: Tracks, shape: Relationships, rows: Rows) -> pd.DataFrame:
    """A row for each track, with a column for each property of its relationship."""
    values = {}
    for role, name in shape.properties.items():
        column = getattr(rows, role, None)
        require(column is not None, "What to load into", f"free of {role}, which the dealings do not have", shape)
        values[name] = _unless_empty(pd.Series(column))
    if rows.recorded_by is not None:
        values[RECORDED_BY] = pd.Series(rows.recorded_by).map(SIDES)
    if tracks.kept is not None:
        for name, column in tracks.kept.iloc[tracks.line].reset_index(drop=True).items():
            if name == shape.asset:
                continue
            if name in values:
                raise InputError(f"A property {name!r} is stored already, for another purpose. Do not keep it too.")
            values[name] = _as_numbers_if_plain(_unless_empty(column.str.strip()))
    return pd.DataFrame(values, range(len(tracks)))


def _unless_empty(column: pd.Series) -> pd.Series:
    return column.mask(column == "") if column.dtype == TEXT else column


def _as_numbers_if_plain(column: pd.Series) -> pd.Series:
    filled = column.dropna()
    if filled.empty or not filled.str.fullmatch(PLAIN_NUMBER).all():
        return column
    return column.astype(float if filled.str.contains(".", regex=False).any() else "Int64")
