"""Neo4j's side of a local read: some nodes' tracks and their neighbours' sizes, in one round trip."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...algebra.numbering import Numbering
from ...detectors.neighbourhood import Records
from ...model.cue import Cue
from ...model.limits import ReadLimit
from ...model.notes import Notes
from ...model.rows import Rows
from ...model.tracks import Tracks
from ..names import internal
from . import columns
from .columns import among
from .cues import Cues
from .links import CHUNK, Chunk, Links, Page
from .reader import Reader
from .shapes import Events, Shape
from .tally import Share, Tally

PROBES = 12  # unread nodes whose degree is probed, where the counts cannot be trusted
PROBE_TRACKS = 1000  # tracks that a probe reads on each side
EXCLUDING = "exclude the busiest nodes"


class InDatabase:
    """A `Neighbourhood` whose handles are internal ids. An unread node is sized by the counts that Neo4j keeps."""

    def __init__(self, reader: Reader, cues: Cues, stamp: Callable[[Tracks], Tracks]) -> None:
        self.reader = reader
        self.stamp = stamp
        self.notes = Notes()
        self.limit = reader.limit.advising("ask for fewer leads", EXCLUDING)
        self.cues: Sequence[Cue] = cues.cues
        self.properties: Collection[str] = list(reader.nodes.extras)
        self.seeds = np.array(cues.nodes, np.int64)
        self.records = sum(links.records for links in reader.links)
        size = " + ".join(_size(links.shape) for links in reader.links)
        self.nodes = replace(reader.nodes, extras={**reader.nodes.extras, "records": size})
        self._bounds: dict[int, int] = {}  # at most how many tracks a node has, where its records do not say

        # The nodes met so far, read or not: how many relationships each has, and whether it may be a lead.
        self.handles = Numbering()
        self.sizes = np.empty(0, np.int64)
        self.ranked = np.empty(0, bool)
        self._described: list[Chunk] = []
        self._meet(self.nodes.chunks(np.unique(self.seeds)))

        self.done = np.empty(0, np.int64)  # the nodes whose tracks were read
        self.count = 0  # the tracks read
        # Whether every relationship read so far was one track of weight 1.
        self.plain = not any(links.parameters or links.shape.weight or links.shape.reference for links in reader.links)

    def read(self, handles: np.ndarray) -> Rows:
        """These nodes' tracks, less those read before, with their neighbours met."""
        return self._read(handles, self.limit)

    def _read(self, handles: np.ndarray, limit: ReadLimit) -> Rows:
        """`read`, which is refused if all that has been read would then pass the limit."""
        reader = self.reader
        sizes = self.tracks_of(handles)
        if self.count + sizes.sum() > limit.tracks:
            self._check_size(handles, limit)
        chunk_number = sizes.cumsum() // CHUNK
        groups = np.split(handles, np.flatnonzero(np.diff(chunk_number)) + 1)
        tasks = [(links, side, group) for links in reader.links for group in groups for side in "ab"]
        replies = reader.nodes.connection.each(self._fetch, tasks)
        self._meet([{name: chunk[f"_{name}"] for name in self.nodes.fields} for part in replies for chunk in part])

        # A track is kept once: when its first end is read, and from its source if both ends are read together.
        earlier = self.done
        self.done = np.r_[earlier, handles]
        fresh: dict[int, list[Chunk]] = {id(links): [] for links in reader.links}
        for (links, side, _), chunks in zip(tasks, replies, strict=True):
            for chunk in chunks:
                repeated = among(chunk["target"], earlier) if side == "a" else among(chunk["source"], self.done)
                fresh[id(links)].append(_kept(chunk, ~repeated))
        rows = reader.joined([fresh[id(links)] for links in reader.links], self.notes)
        rows = reader.without_excluded(rows, self.notes)
        keyed = (self.handles.find(rows.source) >= 0) & (self.handles.find(rows.target) >= 0)
        self.notes.count("no_key", (~keyed).sum())
        self.count += int(keyed.sum())
        limit.check_tracks(self.count, "at least")
        ends_sent = sum(len(chunk["source"]) for chunks in replies for chunk in chunks)
        self.plain &= rows.weight is None and ends_sent == self.records_of(handles).sum() and not self.notes.counts
        return rows.take(keyed)

    def _check_size(self, handles: np.ndarray, limit: ReadLimit) -> None:
        """Refuse to read these nodes if their rows would not fit in memory, or the tracks kept would be too many."""
        reader = self.reader
        counts = [links.count_at(side, handles, limit.rows + 1) for links in reader.links for side in "ab"]
        rows = self.count + sum(counts)
        limit.check_rows(rows, "about")
        if rows <= limit.tracks:
            return
        # A track between two of these nodes is counted at its source.
        earlier = np.r_[reader.excluded, self.done]
        shares = []
        for links in reader.links:
            shares.append(Share(links, "a", handles, earlier, earlier))
            shares.append(Share(links, "b", handles, np.r_[earlier, handles], earlier))
        if Tally(reader.nodes).passes(limit.tracks - self.count, shares):
            limit.check_tracks(rows, "up to")

    def are_hubs(self, handles: np.ndarray, hub_size: int) -> np.ndarray:
        """Whether each node surely has more than `hub_size` tracks that a read would keep."""
        reader = self.reader
        excluded = reader.excluded

        def is_hub(handle: int) -> bool:
            node = np.array([handle])
            shares = [Share(links, side, node, excluded, excluded) for links in reader.links for side in "ab"]
            return Tally(reader.nodes).passes(hub_size, shares)

        hubs = self.tracks_of(handles) > hub_size
        hubs[hubs] = [is_hub(handle) for handle in handles[hubs]]
        return hubs

    def count_listed_times(self) -> None:
        """From now on, size each node that is met by the times in its relationships' lists too.

        That makes `tracks_of` a bound where times are lists, but the server must look at each of those relationships.
        """
        listing = [links for links in self.reader.links if links.has_lists]
        if listing and not self._has_events:
            self.nodes = replace(self.nodes, extras={**self.nodes.extras, "tracks": self._tracks_through()})

    def _fetch(self, task: tuple[Links, str, np.ndarray]) -> list[Chunk]:
        """One shape's tracks at one side of some nodes, with their far ends described."""
        links, side, handles = task
        return links.fetch(side, handles, about=self.nodes.fields)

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
        """A sure floor under each unread node's degree, or 0.

        Counts serve while every relationship read was one track of weight 1. Otherwise a few nodes are probed.
        """
        if self.plain:
            return self.records_of(handles)
        floor = np.zeros(len(handles))
        worst = np.argsort(-doubt)[:PROBES]
        floor[worst] = self.nodes.connection.each(self._probe, handles[worst])
        return floor

    def within(self, hops: int, handles: np.ndarray) -> Tracks:
        """The tracks among the nodes at most `hops` tracks from these."""
        limit = self.reader.limit.advising(*(["lower hops"] if hops > 1 else []), EXCLUDING)
        # The outermost nodes' tracks to those beyond are dropped, and so count only against the memory.
        outermost_limit = replace(limit, max_tracks=limit.rows, fewer_tracks=limit.fewer_rows)
        parts = []
        for hop in range(hops + 1):
            rows = self._read(handles, limit if hop < hops else outermost_limit)
            parts.append(rows)
            handles = np.setdiff1d(np.r_[rows.source, rows.target], self.done)
            if not len(handles):
                break
        rows = Rows.join(parts)
        rows = rows.take(among(rows.source, self.done) & among(rows.target, self.done))
        limit.check_tracks(len(rows.time), "about")
        return self._as_tracks(rows)

    def at(self, handles: np.ndarray) -> Tracks:
        """These nodes' own tracks."""
        return self._as_tracks(self.read(handles))

    def _as_tracks(self, rows: Rows) -> Tracks:
        return self.reader.named(Tracks.from_rows(rows, self.notes, self.reader.reading.clock), self.met, self.notes)

    def tracks_of(self, handles: np.ndarray) -> np.ndarray:
        """At most how many tracks each node has. One relationship to a huge event makes very many.

        Lists of times may make more, unless the sample showed them and `count_listed_times` was called.
        """
        unsized = [handle for handle in handles.tolist() if handle not in self._bounds]
        if unsized and (self._has_events or "tracks" in self.nodes.extras):
            query = f"""
                UNWIND $ids AS id
                MATCH (n) WHERE {internal("n")} = id
                RETURN collect(id), collect({self._tracks_through()})
            """
            nodes, bounds = self.nodes.connection.read(query, ids=unsized)[0]
            self._bounds.update(zip(nodes, bounds, strict=True))
        records = self.records_of(handles)
        if not self._bounds:
            return records
        return np.array(list(map(self._bounds.get, handles.tolist(), records)), np.int64)

    @property
    def _has_events(self) -> bool:
        return any(isinstance(links.shape, Events) for links in self.reader.links)

    def _tracks_through(self) -> str:
        """Cypher for at most how many tracks `n` has, which looks at its events and its lists of times."""
        terms = []
        for links in self.reader.links:
            shape = links.shape
            if isinstance(shape, Events) or links.has_lists:
                terms += [shape.tracks_through(side, links.times_each) for side in range(1 if shape.mutual else 2)]
            else:
                terms.append(_size(shape))
        return " + ".join(terms)

    def records_of(self, handles: np.ndarray) -> np.ndarray:
        return self.sizes[self.handles.find(handles)]

    def stored(self, tracks: Tracks) -> Records | None:
        """The records of the nodes of a full read. None if each record made just one track end."""
        one_each = not (self._has_events or any(links.has_lists for links in self.reader.links))
        if one_each and self.records == 2 * len(tracks):
            return None
        assert tracks.details is not None
        nodes = tracks.details["node"].to_numpy()
        sizes = replace(self.nodes, extras={"records": self.nodes.extras["records"]}).describe(np.sort(nodes))
        each = sizes["records"].reindex(nodes).fillna(1)  # a node may have gone since
        return Records(each.to_numpy(np.int64), self.records)

    def are_ranked(self, handles: np.ndarray) -> np.ndarray:
        return self.ranked[self.handles.find(handles)]

    def _meet(self, chunks: list[Chunk]) -> None:
        """Keep the descriptions of the nodes that are new, and have a key."""
        for chunk in chunks:
            nodes = chunk["node"].to_numpy()
            new = (self.handles.find(nodes) < 0) & ~pd.isna(chunk["key"].array)
            newcomers = _kept(chunk, new)
            if "tracks" in newcomers:
                self._bounds.update(zip(nodes[new].tolist(), newcomers.pop("tracks").tolist(), strict=True))
            self._described.append(newcomers)
            self.handles.add(nodes[new])
            self.sizes = np.r_[self.sizes, newcomers["records"].to_numpy()]
            ranked = newcomers["ranked"].to_numpy(bool) if "ranked" in newcomers else np.ones(new.sum(), bool)
            self.ranked = np.r_[self.ranked, ranked]
        vars(self).pop("met", None)  # the cached table is out of date

    def _probe(self, node: int) -> float:
        """The weight of a node's first few tracks."""
        reader = self.reader
        total = 0.0
        for links in reader.links:
            chunks = [chunk for side in "ab" for chunk in links.fetch(side, np.array([node]), Page(PROBE_TRACKS))]
            rows = reader.without_excluded(links.clean(chunks, Notes(), lambda _: "a node near the cues"), Notes())
            total += len(rows.time) if rows.weight is None else rows.weight.sum()
        return total


def _kept(chunk: Chunk, keep: np.ndarray) -> Chunk:
    """Some of the rows, less the columns that describe far nodes."""
    track_columns = {name: values for name, values in chunk.items() if name[0] != "_"}
    if keep.all():
        return track_columns
    return {
        name: pd.Series(values.array[keep], dtype=values.dtype, copy=False) for name, values in track_columns.items()
    }


def _size(shape: Shape) -> str:
    """Cypher for how many relationships `n` has in a shape, from the counts that Neo4j keeps."""
    counted = {(shape.labels(side), shape.touching(side)): None for side in (0, 1)}
    return " + ".join(f"CASE WHEN n:{labels} THEN COUNT {{ {pattern} }} ELSE 0 END" for labels, pattern in counted)
