"""A scope and its cues, checked against the database and ready to read."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...detectors.neighbourhood import Records
from ...model.errors import AmbiguousDateError, InputError, require
from ...model.limits import check_size, most_tracks
from ...model.rows import Reading
from ...model.tracks import Tracks
from ...model.values import as_list
from ..connection import Connection
from ..names import quote
from . import schema
from .cues import Cues
from .doubting import doubts
from .leftovers import left_out
from .neighbourhood import InDatabase
from .nodes import Nodes
from .query import read_query
from .reader import Reader
from .scope import Marking, Scope
from .shapes import Events, Query, Shape


class Snapshot(NamedTuple):
    """A full read, for several searches to use."""

    tracks: Tracks  # with no notes on any cues
    reading: Reading  # which fixes a rolling window
    stored: Records | None  # where the records are not simply the tracks' ends


class Selection:
    """Checks every name and cue, and leaves the reading for later. With the user's own query there is no reader."""

    def __init__(self, connection: Connection, scope: Scope, marking: Marking, shared: Snapshot | None = None) -> None:
        self.connection = connection
        self.shared = shared
        if not isinstance(scope.shapes, Query):
            scope = replace(scope, shapes=[schema.with_arrows_settled(connection, shape) for shape in scope.shapes])
        self.scope = scope
        self.reading = shared.reading if shared else scope.times.now()
        self.reader: Reader | None = None
        self.notes: list[str] = []
        self._remarks: Callable[[], list[str]] = list
        if isinstance(scope.shapes, Query):
            self.nodes = self._nodes_of(scope.shapes)
            self.cues = Cues.find(self.nodes, marking)
        else:
            self.reader = self._open_reader(scope.shapes)
            self.nodes = self.reader.nodes
            self.cues = Cues.find(self.nodes, marking)
            self.reader.excluded = self._excluded(self.reader.nodes)
            self._remarks = self._remarks_on_rows(self.reader)

    def _remarks_on_rows(self, reader: Reader) -> Callable[[], list[str]]:
        """Check the conditions, and start to look for signs of wrong sums. Returns what waits for the notes."""
        notes = []
        for links in reader.links:
            notes += links.filter.check(self.connection, links.shape, links.carriers)
            if isinstance(links.shape, Events) and links.shape.arrows:
                notes.append(f"Took each {links.shape.name}'s direction from its arrows. --no-arrows ignores them.")
        if not any(links.shape.weight for links in reader.links):
            return lambda: notes
        found = self.connection.meanwhile(partial(doubts, reader.links, self.cues.sources.tolist()))
        return lambda: [*notes, *found.result()]

    def _nodes_of(self, query: Query) -> Nodes:
        """The nodes that a query's keys name, if it says which."""
        keys = {query.label: query.key} if query.label and query.key else {}
        for label, key in keys.items():
            schema.check_node_property(self.connection, label, key)
        require(keys or not self.scope.show, "label and key", "given to show properties with your own query", None)
        return Nodes.with_properties(self.connection, keys, self.scope.node_properties)

    def _open_reader(self, shapes: Sequence[Shape]) -> Reader:
        """A reader for the shapes, which also says of each node whether it may be a lead."""
        reader = Reader(self.connection, shapes, self.reading, self.scope.node_properties, self.scope.max_tracks)
        ranked = as_list(self.scope.rank_label)
        if ranked:
            for label in ranked:
                schema.check_label(self.connection, label)
            extras = {**reader.nodes.extras, "ranked": f"n:{'|'.join(map(quote, ranked))}"}
            reader.nodes = replace(reader.nodes, extras=extras)
        return reader

    def _excluded(self, nodes: Nodes) -> np.ndarray:
        """The internal ids of the nodes to leave out, by key and by label."""
        excluded = nodes.require(as_list(self.scope.exclude), "excluded node")
        if self.scope.exclude_label:
            schema.check_label(self.connection, self.scope.exclude_label)
            excluded += nodes.labelled(self.scope.exclude_label)
        return np.array(excluded, np.int64)

    def read(self) -> Tracks:
        """All the tracks in scope, or with `hops` those near the cues."""
        return self.stamped(self.shared.tracks if self.shared else self._read())

    def snapshot(self, sized: bool) -> Snapshot:
        """A full read. If it is to be `sized`, regions can be grown in it just as in the database."""
        tracks = self._read()
        stored = InDatabase(self.reader, self.cues, self.stamped).stored(tracks) if sized and self.reader else None
        return Snapshot(tracks, self.reading, stored)

    def _read(self) -> Tracks:
        scope = self.scope
        hops = scope.hops
        cued = any(cue.probability for cue in self.cues.cues)
        require(hops is None or cued, "hops", "given with cues to count from", hops)
        if isinstance(scope.shapes, Query):
            tracks = self._read_query(scope.shapes)
            return self._described(tracks) if scope.show else tracks
        assert self.reader
        if hops:
            return self.neighbourhood().within(hops, self.cues.sources)
        tracks = self.reader.everything()
        self.notes = []
        return replace(tracks, notes=(*tracks.notes, *left_out(self.connection, self.reader.links, thorough=True)))

    def read_at_cues(self) -> Tracks:
        """At least the cues' own tracks; with the user's query, all of them."""
        if not self.reader:
            return self.read()
        try:
            return self.stamped(self.neighbourhood().at(self.cues.sources))
        except AmbiguousDateError:  # the other dates may show whether the day comes first
            return self.read()

    def _read_query(self, query: Query) -> Tracks:
        """The query's tracks in scope. Those that `exclude` or `hops` then drop count only against the memory."""
        scope = self.scope
        excluded = as_list(scope.exclude)
        most_rows = max(most_tracks(scope.max_tracks), most_tracks()) if excluded or scope.hops else scope.max_tracks
        tracks = read_query(self.connection, query, self.reading, most_rows)
        tracks = tracks.narrowed(excluded, scope.hops, self.cues.within(tracks))
        check_size(len(tracks), scope.max_tracks, "Narrow your query", "about")
        return tracks

    def _described(self, tracks: Tracks) -> Tracks:
        """Add the properties to show to tracks that name their nodes only by key."""
        assert tracks.details is not None
        nodes = np.array([-1 if node is None else node for node in self.nodes.find(tracks.ids.tolist())])
        extras = self.nodes.describe(np.unique(nodes[nodes >= 0])).reindex(nodes)
        return replace(
            tracks, details=tracks.details.assign(**{name: extras[name].array for name in self.nodes.extras})
        )

    def neighbourhood(self) -> InDatabase:
        """The source for a local read."""
        assert self.reader
        self.notes = left_out(self.connection, self.reader.links, thorough=False)
        return InDatabase(self.reader, self.cues, self.stamped)

    def stamped(self, tracks: Tracks) -> Tracks:
        """Add the options that read the same tracks again, and what there is to say of the cues."""
        if tracks.details is not None:
            tracks.details.attrs["show"] = self.scope.shown
        notes = (*tracks.notes, *self.notes, *self._remarks(), *self.cues.notes(tracks))
        return tracks.described_as(self.scope.recipe(self.reading), notes)


def read_with_property(connection: Connection, scope: Scope, marking: Marking, name: str) -> tuple[Tracks, pd.Series]:
    """The tracks, and each node's value of a property. A node with a list has an entry for each item."""
    if isinstance(scope.shapes, Query):
        raise InputError("With your own query, give the groups as a table, not as a property.")
    # The reader brings a node property along in the same way whatever it is for.
    tracks = Selection(connection, replace(scope, prior_property=name), marking).read()
    assert tracks.details is not None
    values = pd.Series(tracks.details["prior"].to_numpy(), tracks.ids).explode()
    return replace(tracks, details=tracks.details.drop(columns="prior")), values
