"""Neo4j's side of a local read: some nodes' tracks and their neighbours' sizes, in one round trip."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import cached_property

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
        self.handles, self.sizes, self.ranked = pd.Index([], np.int64), np.empty(0, np.int64), np.empty(0, bool)
        self._described: list[Chunk] = []
        self._meet(self.nodes.chunks(np.unique(self.seeds)))
        self.done, self.count = np.empty(0, np.int64), 0
        self.plain = not any(links.parameters or links.shape.weight for links in reader.links)

    def read(self, handles: np.ndarray) -> Batch:
        reader, sizes = self.reader, self.tracks_of(handles)
        check_size(self.count + int(sizes.sum()), reader.max_tracks)
        groups = np.split(handles, np.flatnonzero(np.diff(sizes.cumsum() // CHUNK)) + 1)
        tasks = [(links, side, group) for links in reader.links for group in groups for side in "ab"]
        replies = reader.nodes.connection.each(lambda task: task[0].fetch(*task[1:], about=self.nodes.fields), tasks)
        self._meet([{name: chunk[f"_{name}"] for name in self.nodes.fields} for part in replies for chunk in part])

        # A track is kept once: when its first end is read, and from its source if both ends are read together.
        earlier, self.done = self.done, np.r_[self.done, handles]
        fresh: dict[int, list[Chunk]] = {id(links): [] for links in reader.links}
        for (links, side, _), chunks in zip(tasks, replies, strict=True):
            far, seen = ("target", earlier) if side == "a" else ("source", self.done)
            fresh[id(links)] += [_kept(chunk, ~among(chunk[far], seen)) for chunk in chunks]
        rows = Rows.join([links.clean(fresh[id(links)], self.notes, self.nodes.name) for links in reader.links])
        rows = reader.without_excluded(rows, self.notes)
        keyed = (self.handles.get_indexer(rows.source) >= 0) & (self.handles.get_indexer(rows.target) >= 0)
        self.notes.count("no_key", (~keyed).sum())
        self.count += int(keyed.sum())
        ends_sent = sum(len(chunk["source"]) for chunks in replies for chunk in chunks)
        self.plain &= rows.weight is None and ends_sent == self._records(handles).sum() and not self.notes.counts
        return Batch(rows.take(keyed), self.handles.to_numpy(), self.sizes, self.ranked)

    @cached_property
    def met(self) -> pd.DataFrame:
        """Every node met so far. A table is slow to make, so it is made only when nodes must be named."""
        parts = self._described
        return self.nodes.table(
            {name: columns.compact(columns.joined([part[name] for part in parts])) for name in parts[0]}
        )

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
        return self.sizes[self.handles.get_indexer(handles)]

    def _meet(self, chunks: list[Chunk]) -> None:
        """Keep the descriptions of the nodes that are new, and have a key."""
        for chunk in chunks:
            nodes = chunk["node"].to_numpy()
            new = (self.handles.get_indexer(nodes) < 0) & ~pd.isna(chunk["key"].array)
            self._described.append(chunk := _kept(chunk, new))
            ranked = chunk["ranked"].to_numpy(bool) if "ranked" in chunk else np.ones(new.sum(), bool)
            self.handles = pd.Index(np.concatenate([self.handles, nodes[new]]), copy=False)
            self.sizes, self.ranked = np.r_[self.sizes, chunk["records"].to_numpy()], np.r_[self.ranked, ranked]
        vars(self).pop("met", None)

    def _probe(self, node: int) -> float:
        """The weight of a node's first few tracks."""
        total, reader = 0.0, self.reader
        for links in reader.links:
            chunks = [chunk for side in "ab" for chunk in links.fetch(side, np.array([node]), PROBE_TRACKS)]
            rows = reader.without_excluded(links.clean(chunks, Notes(), lambda _: "a node near the cues"), Notes())
            total += len(rows.time) if rows.weight is None else rows.weight.sum()
        return total


def _kept(chunk: Chunk, keep: np.ndarray) -> Chunk:
    """Some of the rows, less the columns that describe far nodes."""
    own = {name: values for name, values in chunk.items() if name[0] != "_"}
    if keep.all():
        return own
    return {name: pd.Series(values.array[keep], dtype=values.dtype, copy=False) for name, values in own.items()}


def _size(shape: Shape) -> str:
    """Cypher for how many relationships `n` has in a shape, from the counts that Neo4j keeps."""
    counted = {(shape.labels(side), shape.touching(side)): None for side in (0, 1)}
    return " + ".join(f"CASE WHEN n:{labels} THEN COUNT {{ {pattern} }} ELSE 0 END" for labels, pattern in counted)
