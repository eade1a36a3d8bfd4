"""One request for tracks: the shapes, and the options that narrow them."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..detectors.settings import require_count
from ..model.cue import Cue, as_cues, as_list
from ..model.errors import InputError, require
from ..model.rows import Reading
from ..model.tracks import Tracks
from . import cues as cue_options
from . import schema
from .connection import Connection
from .cues import Cues
from .nodes import Nodes
from .query import read_cues, read_query
from .reader import Reader
from .shapes import Query, as_shapes

PER_NODE = {"timescale_property": "timescale", "prior_property": "prior", "null_property": "null"}
OPTIONS = (*Reading.OPTIONS, *PER_NODE, *cue_options.OPTIONS, "hops", "exclude", "exclude_label", "max_tracks")


class Selection:
    """Takes its own options out of `options`, checks every name and cue, and leaves the reading for later."""

    def __init__(self, connection: Connection, source: Any, cues: Any, options: dict[str, Any]) -> None:
        self.connection, self.source = connection, source
        self.options = own = {name: value for name in OPTIONS if (value := options.pop(name, None)) is not None}
        for name in ("hops", "max_tracks"):
            require_count(name, own.get(name))
        self.reading = Reading.of(**{name: own[name] for name in Reading.OPTIONS if name in own})
        self.reader: Reader | None = None
        marking = {name: own[name] for name in cue_options.OPTIONS if name in own}
        if isinstance(source, Query):
            for name in own.keys() & {*PER_NODE, "exclude_label"}:
                raise InputError(
                    f"{name} does not work with your own query. Put it in the query, or use Relationships."
                )
            if source.label and source.key:
                schema.check_node_property(connection, source.label, source.key)
                self.cues = Cues.find(Nodes(connection, {source.label: source.key}), cues, **marking)
                return
            require(
                not marking.keys() & {"cue_label", "cleared_label"},
                "label and key",
                "given to take cues from a label",
                None,
            )
            given = as_cues(cues) + (read_cues(connection, own["cue_query"], {}) if "cue_query" in own else [])
            self.cues = Cues(given + [Cue(key, probability=0) for key in as_list(own.get("cleared"))], [])
            return
        per_node = {setting: own[name] for name, setting in PER_NODE.items() if name in own}
        self.reader = reader = Reader(connection, as_shapes(source), self.reading, per_node, own.get("max_tracks"))
        self.cues = Cues.find(reader.nodes, cues, **marking)
        excluded = reader.nodes.require(as_list(own.get("exclude")), "excluded node")
        if "exclude_label" in own:
            schema.check_label(connection, own["exclude_label"])
            excluded += reader.nodes.labelled(own["exclude_label"])
        reader.excluded = np.array(excluded, np.int64)

    def read(self) -> Tracks:
        hops = self.options.get("hops")
        require(
            hops is None or any(cue.probability for cue in self.cues.cues),
            "hops",
            "given with cues to count from",
            hops,
        )
        if self.reader:
            return self.stamped(self.reader.within(hops, self.cues.sources) if hops else self.reader.everything())
        tracks = read_query(self.connection, self.source, self.reading, self.options.get("max_tracks"))
        return self.stamped(tracks.narrowed(as_list(self.options.get("exclude")), hops, self.cues.within(tracks)))

    def stamped(self, tracks: Tracks) -> Tracks:
        """Add the options that read the same tracks again. A rolling window is fixed where it was."""
        recipe = {name: value for name, value in self.options.items() if name not in (*cue_options.OPTIONS, "last")}
        if "last" in self.options:
            recipe["since"] = self.reading.since
        sources = [shape.options() for shape in as_list(self.source)]
        recipe |= sources[0] if len(sources) == 1 else {"sources": sources}
        return replace(tracks, recipe=recipe, notes=(*tracks.notes, *self.cues.notes(tracks)))
