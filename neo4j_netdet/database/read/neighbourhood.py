"""Neo4j's side of a local read."""

import numpy as np

from ...detectors.neighbourhood import Seen
from ...model.notes import Notes
from .columns import among
from .reader import Reader
from .region import Region
from .selection import Selection

PROBES, PROBE_TRACKS = 12, 1000


class InDatabase:
    """A `Neighbourhood` whose handles are internal ids. An unread node is sized by the counts that Neo4j keeps."""

    def __init__(self, reader: Reader, selection: Selection) -> None:
        self.selection, self.seeds, self.stored = selection, selection.cues.sources, reader.carriers
        self.region = Region(reader, self.seeds)

    def read(self, handles: np.ndarray) -> Seen:
        region, cues = self.region, self.selection.cues
        region.read(handles)
        if not region.count:
            raise cues.idle()
        tracks = self.selection.stamped(region.tracks())
        assert tracks.details is not None
        handle, counts = tracks.details["node"].to_numpy(), tracks.details[region.size_columns].to_numpy(float)
        read, yields = among(handle, region.done), self._yields()
        degree, size = (counts @ yields).T * ~read
        degree, size = np.maximum(tracks.ends.degree, degree), np.maximum(np.diff(tracks.ends.start), size.round())
        volume = 2 * np.array([links.carriers for links in region.reader.links]) @ yields[:, 0]
        volume = max(float(volume), degree.sum())
        return Seen(tracks, cues.within(tracks), handle, read, counts.sum(axis=1), size, degree, volume)

    def least_degrees(self, seen: Seen, doubt: np.ndarray) -> np.ndarray:
        """Counts serve while every relationship read was one track of weight 1. Otherwise only tracks seen do."""
        known, reader = seen.tracks.ends.degree, self.region.reader
        filtered = any(links.parameters or links.shape.weight for links in reader.links)
        if not filtered and np.allclose(known[seen.read], seen.cost[seen.read]):
            return np.maximum(seen.cost, known)
        floor = known.copy()
        worst = [node for node in np.argsort(-doubt / floor)[:PROBES] if doubt[node]]
        floor[worst] = np.maximum(floor[worst], reader.nodes.connection.each(self._probe, seen.handle[worst]))
        return floor

    def _yields(self) -> np.ndarray:
        """Per shape, the weight and the number of tracks that a relationship has yielded at the nodes read."""
        region = self.region
        yields = np.ones((len(region.stored), 2))
        for shape, rows in enumerate(region.rows):
            ends = among(rows.source, region.done).astype(float) + among(rows.target, region.done)
            if ends.any():
                weight = ends.sum() if rows.weight is None else (ends * rows.weight).sum()
                yields[shape] = np.array([weight, ends.sum()]) / region.stored[shape]
        return yields

    def _probe(self, node: int) -> float:
        """The weight of a node's first few tracks."""
        total, reader = 0.0, self.region.reader
        for links in reader.links:
            chunks = [chunk for side in "ab" for chunk in links.fetch(side, np.array([node]), PROBE_TRACKS)]
            rows = reader.without_excluded(links.clean(chunks, Notes(), lambda _: "a node near the cues"), Notes())
            total += len(rows.time) if rows.weight is None else rows.weight.sum()
        return total
