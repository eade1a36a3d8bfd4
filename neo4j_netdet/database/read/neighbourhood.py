"""Neo4j's side of a local read: some nodes' tracks and their neighbours' sizes, in one round trip."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...detectors.neighbourhood import Batch
from ...model.cue import Cue
from ...model.limits import check_size
from ...model.notes import Notes
from ...model.rows import Rows
from ...model.tracks import Tracks
from ..names import internal
from . import columns
from .columns import among
from .cues import Cues
from .links import CHUNK, Chunk
from .reader import Reader
from .shapes import Events, Shape

PROBES, PROBE_TRACKS = 12, 1000


class InDatabase:
    """A `Neighbourhood` whose handles are internal ids. An unread node is sized by the counts that Neo4j keeps."""

    def __init__(self, reader: Reader, cues: Cues, stamp: Callable[[Tracks], Tracks]) -> None:
        self.reader, self.stamp, self.notes = reader, stamp, Notes()
        self.cues: Sequence[Cue] = cues.cues
        self.properties: Collection[str] = list(reader.nodes.extras)
        self.seeds, self.records = np.array(cues.nodes, np.int64), sum(links.records for links in reader.links)
        size = " + ".join(_size(links.shape) for links in reader.links)
        self.nodes = replace(reader.nodes, extras={**reader.nodes.extras, "records": size})
        self.met = self.nodes.describe(np.unique(self.seeds))
        self.done, self.count = np.empty(0, np.int64), 0
        self.plain = not any(links.parameters or links.shape.weight for links in reader.links)

    def read(self, handles: np.ndarray) -> Batch:
        reader, sizes = self.reader, self.tracks_of(handles)
        check_size(self.count + int(sizes.sum()), reader.max_tracks)
        groups = np.split(handles, np.flatnonzero(np.diff(sizes.cumsum() // CHUNK)) + 1)
        tasks = [(links, side, group) for links in reader.links for group in groups for side in "ab"]
        replies = reader.nodes.connection.each(lambda task: task[0].fetch(*task[1:], about=self.nodes.fields), tasks)
        self._meet([chunk for chunks in replies for chunk in chunks])

        # A track is kept once: when its first end is read, and from its source if both ends are read together.
        earlier, self.done = self.done, np.r_[self.done, handles]
        fresh: dict[int, list[Chunk]] = {id(links): [] for links in reader.links}
        for (links, side, _), chunks in zip(tasks, replies, strict=True):
            far, seen = ("target", earlier) if side == "a" else ("source", self.done)
            fresh[id(links)] += [_tracks_in(chunk, ~among(chunk[far], seen)) for chunk in chunks]
        rows = Rows.join([links.clean(fresh[id(links)], self.notes, self.nodes.name) for links in reader.links])
        rows = reader.without_excluded(rows, self.notes)
        keyed = (self.met.index.get_indexer(rows.source) >= 0) & (self.met.index.get_indexer(rows.target) >= 0)
        self.notes.count("no_key", (~keyed).sum())
        self.count += int(keyed.sum())
        ends_sent = sum(len(chunk["source"]) for chunks in replies for chunk in chunks)
        self.plain &= rows.weight is None and ends_sent == self._records(handles).sum() and not self.notes.counts
        ranked = self.met["ranked"].to_numpy(bool) if "ranked" in self.met else np.ones(len(self.met), bool)
        return Batch(rows.take(keyed), self.met.index.to_numpy(), self.met["records"].to_numpy(), ranked)

    def order(self, handles: np.ndarray) -> np.ndarray:
        return self.reader.in_order(self.met.loc[handles])

    def named(self, handles: np.ndarray, rows: Rows) -> Tracks:
        return self.stamp(self.reader.tracks(self.met.loc[handles], rows, self.notes))

    def least_degrees(self, handles: np.ndarray, doubt: np.ndarray) -> np.ndarray:
        """Counts serve while every relationship read was one track of weight 1. Otherwise a few nodes are probed."""
        if self.plain:
            return self._records(handles)
        floor, worst = np.zeros(len(handles)), np.argsort(-doubt)[:PROBES]
        floor[worst] = self.nodes.connection.each(self._probe, handles[worst])
        return floor

    def within(self, hops: int, handles: np.ndarray) -> Tracks:
        """The tracks among the nodes at most `hops` tracks from these."""
        parts = []
        for _ in range(hops + 1):
            parts.append(self.read(handles).rows)
            if not len(handles := np.setdiff1d(np.r_[parts[-1].source, parts[-1].target], self.done)):
                break
        rows = Rows.join(parts)
        rows = rows.take(among(rows.source, self.done) & among(rows.target, self.done))
        return self.reader.named(Tracks.from_rows(rows, self.notes, self.reader.reading.clock), self.met, self.notes)

    def tracks_of(self, handles: np.ndarray) -> np.ndarray:
        """At most how many tracks each node has. One relationship to a huge event makes very many."""
        events = [links.shape for links in self.reader.links if isinstance(links.shape, Events)]
        if not events:
            return self._records(handles)
        through = " + ".join(shape.tracks_through(side) for shape in events for side in range(1 if shape.share else 2))
        query = f"UNWIND $ids AS id MATCH (n) WHERE {internal('n')} = id RETURN collect(id), collect({through})"
        nodes, counts = self.nodes.connection.read(query, ids=handles.tolist())[0]
        pairs = pd.Series(counts, nodes, np.int64).reindex(handles, fill_value=0).to_numpy()
        return pairs + self._records(handles) if len(events) < len(self.reader.links) else pairs

    def _records(self, handles: np.ndarray) -> np.ndarray:
        return self.met["records"].to_numpy()[self.met.index.get_indexer(handles)]

    def _meet(self, chunks: list[Chunk]) -> None:
        """Keep the descriptions of the nodes that are new, and have a key."""
        found = {name: columns.joined([chunk[f"_{name}"] for chunk in chunks]) for name in self.nodes.fields}
        nodes = pd.Index(found["node"])
        new = ~nodes.duplicated() & (self.met.index.get_indexer(nodes) < 0) & ~pd.isna(found["key"])
        if new.any():
            more = self.nodes.table({name: columns.compact(values[new]) for name, values in found.items()})
            mixed = {name: object for name in ("key", "id") if more[name].dtype != self.met[name].dtype}
            self.met = pd.concat([self.met.astype(mixed), more.astype(mixed)] if mixed else [self.met, more])

    def _probe(self, node: int) -> float:
        """The weight of a node's first few tracks."""
        total, reader = 0.0, self.reader
        for links in reader.links:
            chunks = [chunk for side in "ab" for chunk in links.fetch(side, np.array([node]), PROBE_TRACKS)]
            rows = reader.without_excluded(links.clean(chunks, Notes(), lambda _: "a node near the cues"), Notes())
            total += len(rows.time) if rows.weight is None else rows.weight.sum()
        return total


def _tracks_in(chunk: Chunk, keep: np.ndarray) -> Chunk:
    tracks = {role: values for role, values in chunk.items() if role[0] != "_"}
    return {role: pd.Series(values.array[keep], dtype=values.dtype) for role, values in tracks.items()}


def _size(shape: Shape) -> str:
    """Cypher for how many relationships `n` has in a shape, from the counts that Neo4j keeps."""
    counted = {(shape.labels(side), shape.touching(side)): None for side in (0, 1)}
    return " + ".join(f"CASE WHEN n:{labels} THEN COUNT {{ {pattern} }} ELSE 0 END" for labels, pattern in counted)
