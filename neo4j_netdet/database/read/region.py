"""The tracks around some nodes, read a ring at a time."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ...model.notes import Notes
from ...model.rows import Rows
from ...model.tracks import Tracks
from ..names import quote
from .columns import among
from .reader import Reader, check_size
from .shapes import Shape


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
        self.rows: list[Rows] = []  # per shape
        self.count = 0
        self.stored = np.zeros(len(sizes))  # per shape, the relationships of the nodes read

    @property
    def unread(self) -> np.ndarray:
        return self.described.index.difference(self.done).to_numpy()

    def within(self, hops: int) -> Tracks:
        """The tracks among the nodes at most `hops` tracks from a seed."""
        frontier = self.seeds
        for _ in range(hops + 1):
            self.read(frontier)
            if not len(frontier := self.unread):
                break
        return self.tracks(closed=True)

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
        self.rows = [Rows.join(pair) for pair in zip(self.rows, fresh, strict=True)] if self.rows else fresh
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
