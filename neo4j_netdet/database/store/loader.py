"""Put tracks into Neo4j. Only what is not there yet is added, so loading twice, or again after a failure, is safe."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...model.errors import DatabaseError, InputError, LoginError, UnreachableError, require
from ...model.notes import Notes, plural
from ...model.progress import progress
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

BATCH = 20_000


@dataclass(frozen=True)
class LoadSummary:
    nodes_created: int
    relationships_created: int
    already_there: int
    not_loaded: int = 0  # rows whose node was deleted or changed during the load


def load(
    connection: Connection, tracks: Tracks, shape: Relationships, flags: pd.DataFrame | None = None
) -> LoadSummary:
    """`flags` holds more node properties, indexed by id."""
    one_label = len(shape.keys(0)) == 1 and shape.keys(0) == shape.keys(1)
    require(
        one_label and not shape.duration, "What to load into", "one label, with time, arrival and weight only", shape
    )
    keyed = Nodes(connection, shape.keys(0))
    label, key = map(quote, next(iter(keyed.keys.items())))
    try:
        connection.write(f"CREATE CONSTRAINT IF NOT EXISTS FOR (n:{label}) REQUIRE n.{key} IS UNIQUE")
    except (UnreachableError, LoginError):
        raise
    except DatabaseError as error:
        if schema.unindexed(connection, shape.keys(0)):  # an index of the user's own will do
            raise InputError(f"Cannot make {shape.label}.{shape.key} unique, so nothing was loaded. {error}") from None
    ids = tracks.ids.tolist()
    known = keyed.matching(ids, tracks.spellings)
    nodes = known[~known.index.duplicated()].reindex(range(len(ids)), fill_value=-1).to_numpy(copy=True)
    new, created = np.flatnonzero(nodes < 0), Counter[str]()
    keys = np.array(ids, object)  # as the nodes have them, which may be in another spelling
    keys[nodes >= 0] = keyed.describe(nodes[nodes >= 0])["key"].astype(object).reindex(nodes[nodes >= 0]).to_numpy()

    def seek(node: str, positions: np.ndarray) -> tuple[str, Record]:
        """Match row i's node by id, and check its key: the id may have passed to another node."""
        match = (
            f"MATCH ({node}) WHERE {internal(node)} = ${node}Ids[i] WITH * SKIP 0 "
            f"WHERE {node}:{label} AND {node}.{key} = ${node}Keys[i]"
        )
        return match, {f"{node}Ids": nodes[positions].tolist(), f"{node}Keys": keys[positions].tolist()}

    rows = pd.DataFrame({"source": tracks.source, "target": tracks.target})
    values = {
        "time": tracks.time,
        "arrival": tracks.time if tracks.arrival is None else tracks.arrival,
        "weight": tracks.weight,
    }
    rows = rows.assign(**{role: 1.0 if values[role] is None else values[role] for role in shape.properties})
    rows = _not_there(keyed, shape, tracks, rows, known)

    def create_nodes(low: int, high: int) -> None:
        query = f"UNWIND $keys AS key MERGE (n:{label} {{{key}: key}}) RETURN collect({internal('n')})"
        wanted = keys[new[low:high]].tolist()
        found, summary, _ = connection.transact(lambda tx: tx.run(query, keys=wanted).to_eager_result())
        nodes[new[low:high]] = found[0][0]
        created["nodes"] += summary.counters.nodes_created
        advance(high - low)

    def create_links(low: int, high: int) -> None:
        part, parameters, settings = rows.iloc[low:high], dict[str, object](), []
        for role, name in shape.properties.items():
            value, parameters[role] = as_parameter(role, part[role])
            settings.append(f"{quote(name)}: {value}")
        (one, a), (other, b) = seek("a", part["source"].to_numpy()), seek("b", part["target"].to_numpy())
        query = (
            f"UNWIND range(0, size($aIds) - 1) AS i {one} {other} "
            f"CREATE (a)-[:{quote(shape.type)} {{{', '.join(settings)}}}]->(b)"
        )
        summary = connection.transact(lambda tx: tx.run(query, parameters | a | b).consume(), idempotent=False)
        created["links"] += summary.counters.relationships_created
        advance(high - low)

    def set_flags(low: int, high: int) -> None:
        assert flags is not None
        match, parameters = seek("n", np.arange(low, high))
        query = f"UNWIND range(0, size($nIds) - 1) AS i {match} SET n += $flags[i]"
        connection.write(query, flags=flags.loc[ids[low:high]].to_dict("records"), **parameters)

    steps = ((create_nodes, len(new)), (create_links, len(rows)), (set_flags, 0 if flags is None else len(ids)))
    with progress("Loading", len(new) + len(rows)) as advance:
        for work, total in steps:
            for low in range(0, total, BATCH):
                halving(work, low, min(low + BATCH, total))
    if missed := len(rows) - created["links"]:
        log.warning("Did not load %s, as a node was deleted or changed meanwhile. Load again.", plural(missed, "row"))
    return LoadSummary(created["nodes"], created["links"], len(tracks) - len(rows), missed)


def _not_there(
    keyed: Nodes, shape: Relationships, tracks: Tracks, rows: pd.DataFrame, known: pd.Series
) -> pd.DataFrame:
    """The rows beyond those stored already. Identical rows are counted, not merged: each is a track."""
    if not len(known):
        return rows
    kinds = {role: "ZONED DATETIME" if rows[role].dtype.kind == "M" else None for role in shape.properties}
    links = Links(
        keyed.connection, shape, Reading(untimed="keep"), schema.Checked(0, (0, 0), {}, None), kinds, "true", {}
    )
    batches = np.array_split(known.to_numpy(), len(known) // 2000 + 1)
    chunks = keyed.connection.each(lambda ids: links.fetch("a", ids), batches)
    there = links.clean([chunk for part in chunks for chunk in part], Notes(), keyed.name)
    position = pd.Series(known.index, known.to_numpy())
    stored = pd.DataFrame(
        {side: position.reindex(getattr(there, side), fill_value=-1).to_numpy() for side in ("source", "target")}
    )
    for role in shape.properties:
        stored[role] = there.weight if role == "weight" else like(getattr(there, role), tracks.time)
    names = list(rows)
    numbered = [table.assign(copy=table.groupby(names, dropna=False).cumcount()) for table in (rows, stored)]
    return rows[(numbered[0].merge(numbered[1], how="left", indicator=True)["_merge"] == "left_only").to_numpy()]
