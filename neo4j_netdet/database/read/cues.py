"""Cues, from keys, labels and queries, matched to nodes before anything large is read."""

from dataclasses import dataclass, replace

import numpy as np

from ...model.cue import Cue, without_tracks
from ...model.errors import nearest, require
from ...model.notes import plural
from ...model.tracks import Tracks
from ...model.values import Key
from ..footprint import OWN_LABELS
from . import schema
from .nodes import Nodes
from .query import read_cues
from .scope import Marking


@dataclass(frozen=True)
class Cues:
    cues: list[Cue]  # each names its node as the tracks will
    nodes: list[int]  # their internal ids; none if the source does not say which nodes its keys name
    label_notes: tuple[str, ...] = ()  # on labels that no node has

    @classmethod
    def find(cls, nodes: Nodes, marking: Marking) -> "Cues":
        given = list(marking.cues)
        if marking.cue_query:
            given += read_cues(nodes.connection, marking.cue_query, dict(nodes.keys))
        if not nodes.keys:
            by_label = marking.cue_label or marking.cleared_label
            require(not by_label, "label and key", "given to take cues from a label", None)
            return cls(given, [])
        names: dict[int, Key] = {}
        found = nodes.require([cue.node for cue in given], "cue", names)
        if marking.cue_label and not any(cue.probability for cue in given):
            schema.check_label(nodes.connection, marking.cue_label)
        pairs, unused = list(zip(given, found, strict=True)), []
        for label, probability in ((marking.cue_label, 1), (marking.cleared_label, 0)):  # clearing overrides any cue
            marked = set(nodes.labelled(label) if label else ())
            if label and not marked:
                others = set(schema.labels(nodes.connection)) - {label, *nodes.keys, *OWN_LABELS}
                unused.append(
                    f"No node has the label {label!r} yet. {nearest(label, others, 3) if others else ''}".strip()
                )
            pairs = [(cue, node) for cue, node in pairs if probability or node not in marked]
            pairs += [
                (Cue(None, probability=probability), node) for node in sorted(marked - {node for _, node in pairs})
            ]
        found = [node for _, node in pairs]
        if found and (len(nodes.keys) > 1 or set(found) - names.keys()):
            names = nodes.describe(np.unique(np.array(found, np.int64)))["id"].to_dict()
        return cls([replace(cue, node=names[node]) for cue, node in pairs], found, tuple(unused))

    @property
    def sources(self) -> np.ndarray:
        return np.unique(
            np.array([node for cue, node in zip(self.cues, self.nodes, strict=True) if cue.probability > 0], np.int64)
        )

    def within(self, tracks: Tracks) -> list[Cue]:
        """The cues that have tracks. A rolling window may leave some with none, but not all."""
        if not self.nodes:
            return self.cues
        present = [cue for cue in self.cues if cue.node in tracks.ids]
        if len(self.sources) and not any(cue.probability > 0 for cue in present):
            raise without_tracks(self.cues)
        return present

    def notes(self, tracks: Tracks) -> list[str]:
        idle = [str(cue.node) for cue in self.cues if cue.probability > 0 and tracks.find(cue.node) is None]
        notes = (
            [f"{plural(len(idle), 'cue')} had no tracks and played no part: {', '.join(idle[:10])}."] if idle else []
        )
        return [*notes, *self.label_notes]
