"""Cues, from keys, labels and queries, matched to nodes before anything large is read."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..model.cue import Cue, as_cues, as_list
from ..model.errors import InputError
from ..model.notes import plural
from ..model.tracks import Tracks
from . import schema
from .nodes import Nodes
from .query import read_cues

OPTIONS = ("cue_label", "cue_query", "cleared", "cleared_label")


@dataclass(frozen=True)
class Cues:
    cues: list[Cue]  # each names its node as the tracks will
    nodes: list[int]  # their internal ids; none if the source does not say which nodes its keys name

    @classmethod
    def find(
        cls, nodes: Nodes, cues: Any, cue_label: str | None = None, cue_query: str | None = None, cleared: Any = None, cleared_label: str | None = None
    ) -> "Cues":
        given = as_cues(cues) + (read_cues(nodes.connection, cue_query, dict(nodes.keys)) if cue_query else [])
        given += [Cue(key, probability=0) for key in as_list(cleared)]
        found = nodes.require([cue.node for cue in given], "cue")
        if cue_label:
            schema.check_label(nodes.connection, cue_label)
        for label, probability in ((cleared_label, 0), (cue_label, 1)):  # a node with both labels is cleared
            marked = [node for node in nodes.labelled(label) if node not in found] if label else []
            given, found = given + [Cue(None, probability=probability)] * len(marked), found + marked
        names = nodes.describe(np.unique(np.array(found, np.int64)))["id"].to_dict() if found else {}
        return cls([replace(cue, node=names[node]) for cue, node in zip(given, found, strict=True)], found)

    @property
    def sources(self) -> np.ndarray:
        return np.unique(np.array([node for cue, node in zip(self.cues, self.nodes, strict=True) if cue.probability > 0], np.int64))

    def within(self, tracks: Tracks) -> list[Cue]:
        """The cues that have tracks. A rolling window may leave some with none, but not all."""
        if not self.nodes:
            return self.cues
        present = [cue for cue in self.cues if cue.node in tracks.ids]
        if len(self.sources) and not any(cue.probability > 0 for cue in present):
            idle = next(cue.node for cue in self.cues if cue.probability > 0)
            raise InputError(f"The cue {idle!r} has no tracks here. Check the relationship type and the time window.")
        return present

    def notes(self, tracks: Tracks) -> list[str]:
        idle = [str(cue.node) for cue in self.cues if cue.probability > 0 and tracks.find(cue.node) is None]
        return [f"{plural(len(idle), 'cue')} had no tracks and played no part: {', '.join(idle[:10])}."] if idle else []
