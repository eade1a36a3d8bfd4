"""From shapes in a database to `Tracks`."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...algebra.orders import inverse
from ...model.limits import ReadLimit, has_window, window_remedy
from ...model.notes import Notes
from ...model.references import without_copies
from ...model.rows import Reading, Rows
from ...model.tracks import Tracks
from ..connection import Connection
from .columns import among
from .links import Chunk, Links
from .nodes import Nodes
from .shapes import Shape, keys_of
from .tally import Share, Tally

NARROWER_READS = ("keep near the cues with hops", "ask for a local read of the top leads")
TEMPORAL_TIMES = "store the times as DateTime so that Neo4j can apply the window"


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
        self.reading = reading
        self.links = [Links.open(connection, shape, reading) for shape in shapes]
        self.nodes = Nodes.with_properties(connection, keys_of(shapes), per_node)
        self.excluded = np.empty(0, np.int64)
        self.limit = self._limit(max_tracks)

    @property
    def carriers(self) -> int:
        """How many relationships and event nodes the shapes have in the database."""
        return sum(links.carriers for links in self.links)

    def _limit(self, max_tracks: int | None) -> ReadLimit:
        """The limits on any read of these shapes, with what can be done about the times."""
        timed = [links for links in self.links if links.shape.time]
        window = [window_remedy(self.reading)] if timed else []
        left_to_client = has_window(self.reading) and any(not links.parameters for links in timed)
        return ReadLimit(max_tracks, window, [TEMPORAL_TIMES] if left_to_client else window)

    def everything(self) -> Tracks:
        """A full read. One that is too large is refused before it starts."""
        limit = self.limit.advising(*NARROWER_READS)
        self._check_size(limit)
        notes = Notes()
        rows = self.joined((links.everything() for links in self.links), notes)
        rows = self.without_excluded(rows, notes)
        tracks = Tracks.from_rows(rows, notes, self.reading.clock)
        tracks = self.named(tracks, self.nodes.describe(tracks.ids.to_numpy()), notes)
        limit.check_tracks(len(tracks), "about")
        return tracks

    def _check_size(self, limit: ReadLimit) -> None:
        """Refuse a full read that would keep too many tracks. Each count is dearer and closer than the one before."""
        if sum(links.count(in_window=False) for links in self.links) <= limit.tracks:
            return
        rows = sum(links.count(in_window=True) for links in self.links)
        limit.check_rows(rows, "up to")
        if rows > limit.tracks and Tally(self.nodes).passes(limit.tracks, self._shares()):
            limit.check_tracks(rows, "up to")

    def _shares(self) -> Iterator[Share]:
        """All the tracks, a batch of carriers at a time."""
        for links in self.links:
            for ids, _ in links.plan():
                yield Share(links, "x", ids, self.excluded, self.excluded)

    def joined(self, chunks: Iterable[list[Chunk]], notes: Notes) -> Rows:
        """One set of rows from each shape's chunks. A transfer that two shapes hold is one too."""
        parts = [links.clean(part, notes, self.nodes.name) for links, part in zip(self.links, chunks, strict=True)]
        rows = Rows.join(parts)
        return without_copies(rows, notes) if len(parts) > 1 and len(rows.time) else rows

    def without_excluded(self, rows: Rows, notes: Notes) -> Rows:
        """The rows that have no excluded node at either end."""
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
        details = described.loc[tracks.ids]
        order = self.in_order(details)
        place = inverse(order)
        rows = tracks.rows._replace(source=place[tracks.source], target=place[tracks.target])
        return self.tracks(details.iloc[order], rows, notes)

    def in_order(self, described: pd.DataFrame) -> np.ndarray:
        """The permutation that sorts described nodes by id. No two may have one id."""
        codes, ids = pd.factorize(described["id"], sort=True)
        if len(ids) < len(codes) or (ids.dtype == object and ids.astype(str).has_duplicates):
            repeated = pd.Index(ids[codes]).astype(str).duplicated()
            twin = described[repeated].to_dict("records")[0]
            raise self.nodes.ambiguous(twin["label"], twin["key"])
        return np.argsort(codes)

    def tracks(self, described: pd.DataFrame, rows: Rows, notes: Notes) -> Tracks:
        """From nodes in order, and rows between their positions."""
        details = described.rename_axis("node").reset_index()
        ids = pd.Index(details.pop("id")).rename(None)
        details.attrs["keys"] = dict(self.nodes.keys)
        return replace(Tracks.of(ids, rows, notes, self.reading.clock), details=details)
