"""From shapes in a database to `Tracks`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import psutil

from ..model.errors import InputError
from ..model.notes import Notes
from ..model.rows import Reading, Rows
from ..model.tracks import Tracks
from . import schema
from .columns import among
from .connection import Connection
from .links import Links
from .names import quote
from .nodes import Nodes
from .shapes import Shape, keys_of

BYTES_PER_TRACK = 300  # to read and solve


def check_size(tracks: int, limit: int | None) -> None:
    """Refuse a read over the limit: by default, what half of this machine's memory holds."""
    limit = limit or psutil.virtual_memory().total // 2 // BYTES_PER_TRACK
    if tracks > limit:
        raise InputError(
            f"This would read up to {tracks:,} tracks (about "
            f"{tracks * BYTES_PER_TRACK / 1e6:,.0f} MB), over the limit of {limit:,}. "
            "Narrow it with a time window (since, until or last), hops, or "
            "a local read of the top leads; or raise max_tracks."
        )


class Reader:
    """Reads the tracks of some shapes, whole or a few nodes at a time."""

    def __init__(
        self,
        connection: Connection,
        shapes: Sequence[Shape],
        reading: Reading,
        per_node: Mapping[str, str],
        max_tracks: int | None,
    ) -> None:
        self.reading, self.max_tracks = reading, max_tracks
        self.links = [Links.open(connection, shape, reading) for shape in shapes]
        keys = keys_of(shapes)
        for name in per_node.values():
            pattern = f"(x:{'|'.join(map(quote, keys))})"
            schema.sample(connection, pattern, name, f"{' or '.join(keys)} node")
        self.nodes = Nodes(connection, keys, {setting: f"n.{quote(name)}" for setting, name in per_node.items()})
        self.excluded = np.empty(0, np.int64)

    @property
    def carriers(self) -> int:
        """How many relationships and event nodes the shapes have in the database."""
        return sum(links.carriers for links in self.links)

    def everything(self) -> Tracks:
        try:
            check_size(sum(links.count(in_window=False) for links in self.links), self.max_tracks)
        except InputError:
            check_size(sum(links.count(in_window=True) for links in self.links), self.max_tracks)
        notes = Notes()
        rows = Rows.join([links.clean(links.everything(), notes, self.nodes.name) for links in self.links])
        rows = self.without_excluded(rows, notes)
        tracks = Tracks.from_rows(rows, notes, self.reading.clock)
        return self.named(tracks, self.nodes.describe(tracks.ids.to_numpy()), notes)

    def within(self, hops: int, cues: np.ndarray) -> Tracks:
        """The tracks among the nodes at most `hops` tracks from a cue."""
        region, frontier = Region(self, cues), cues
        for _ in range(hops + 1):
            region.read(frontier)
            if not len(frontier := region.unread):
                break
        return region.tracks(closed=True)

    def without_excluded(self, rows: Rows, notes: Notes) -> Rows:
        if not len(self.excluded):
            return rows
        hit = among(rows.source, self.excluded) | among(rows.target, self.excluded)
        notes.count("excluded", hit.sum())
        return rows.take(~hit)

    def named(self, tracks: Tracks, described: pd.DataFrame, notes: Notes) -> Tracks:
        """Swap internal ids for keys, in the keys' order. The internal ids stay in `details`, for writing back."""
        keyed = tracks.ids.isin(described.index)
        if not keyed.all():
            keep = keyed[tracks.source] & keyed[tracks.target]
            notes.count("no_key", (~keep).sum())
            tracks = tracks.take(keep)
        details = described.loc[tracks.ids].rename_axis("node").reset_index()
        codes, ids = pd.factorize(details.pop("id"), sort=True)
        if len(ids) < len(codes) or (ids.dtype == object and ids.astype(str).has_duplicates):
            twin = details[pd.Index(ids[codes]).astype(str).duplicated()].to_dict("records")[0]
            raise self.nodes.ambiguous(twin["label"], twin["key"])
        codes = codes.astype(np.int32)
        details = details.iloc[np.argsort(codes)].reset_index(drop=True)
        details.attrs["keys"] = dict(self.nodes.keys)
        return replace(
            tracks, ids=ids, source=codes[tracks.source], target=codes[tracks.target],
            details=details, notes=notes.lines(), counts=dict(notes.counts),
        )  # fmt: skip


@dataclass
class Region:
    """The nodes whose tracks have all been read, and their unread neighbours, whose relationships are only counted."""

    reader: Reader
    seeds: np.ndarray
    done: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    notes: Notes = field(default_factory=Notes)

    def __post_init__(self) -> None:
        sizes = {f"size{number}": _size(links.shape) for number, links in enumerate(self.reader.links)}
        self.size_columns = list(sizes)
        self.nodes = replace(self.reader.nodes, extras={**self.reader.nodes.extras, **sizes})
        self.described = self.nodes.describe(np.unique(self.seeds))
        self.rows: list[Any] = [None] * len(sizes)  # per shape
        self.count = 0
        self.stored = np.zeros(len(sizes))  # per shape, the relationships of the nodes read

    @property
    def unread(self) -> np.ndarray:
        return self.described.index.difference(self.done).to_numpy()

    def read(self, ids: np.ndarray) -> None:
        """Read every track of some described nodes."""
        reader, sizes = self.reader, self.described.loc[ids, self.size_columns].to_numpy()
        check_size(self.count + int(sizes.sum()), reader.max_tracks)
        fresh = [
            reader.without_excluded(
                links.clean(links.around(ids, self.done, size), self.notes, self.nodes.name), self.notes
            )
            for links, size in zip(reader.links, sizes.T, strict=True)
        ]
        self.done = np.r_[self.done, ids]
        self.stored += sizes.sum(axis=0)
        self.count += sum(len(rows.time) for rows in fresh)
        self.rows = [new if old is None else Rows.join([old, new]) for old, new in zip(self.rows, fresh, strict=True)]
        met = (
            pd.Index(np.concatenate([column for rows in fresh for column in rows[:2]]))
            .difference(self.described.index)
            .to_numpy()
        )
        if len(met) and len(more := self.nodes.describe(met)):
            mixed = {name: object for name in ("key", "id") if more[name].dtype != self.described[name].dtype}
            self.described = pd.concat(
                [self.described.astype(mixed), more.astype(mixed)] if mixed else [self.described, more]
            )

    def tracks(self, closed: bool = False) -> Tracks:
        """What has been read; if `closed`, without the tracks that lead to unread nodes."""
        rows, notes = Rows.join(self.rows), Notes()
        notes.sentences, notes.counts = dict(self.notes.sentences), self.notes.counts.copy()
        if closed:
            rows = rows.take(~among(rows.source, self.unread) & ~among(rows.target, self.unread))
        return self.reader.named(Tracks.from_rows(rows, notes, self.reader.reading.clock), self.described, notes)


def _size(shape: Shape) -> str:
    """Cypher for how many track ends `n` has in a shape, from the counts that Neo4j keeps."""
    counted = {(label, shape.touching(side)): None for side, (label, _) in enumerate(shape.sides)}
    return " + ".join(f"CASE WHEN n:{quote(label)} THEN COUNT {{ {pattern} }} ELSE 0 END" for label, pattern in counted)
