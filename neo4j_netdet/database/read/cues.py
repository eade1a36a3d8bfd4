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
    """A run's cues and cleared nodes, matched to nodes of the graph."""

    cues: list[Cue]  # each names its node as the tracks will
    nodes: list[int]  # their internal ids; none if the source does not say which nodes its keys name
    label_notes: tuple[str, ...] = ()  # on labels that no node has

    @classmethod
    def find(cls, nodes: Nodes, marking: Marking) -> "Cues":
        """Gather the cues given by key, by query and by label. Every key must name a node."""
        given = list(marking.cues)
        if marking.cue_query:
            given += read_cues(nodes.connection, marking.cue_query, dict(nodes.keys))
        if not nodes.keys:
            by_label = marking.cue_label or marking.cleared_label
            require(not by_label, "label and key", "given to take cues from a label", None)
            return cls(given, [])
        names: dict[int, Key] = {}
        given_nodes = nodes.require([cue.node for cue in given], "cue", names)
        if marking.cue_label and not any(cue.probability for cue in given):
            schema.check_label(nodes.connection, marking.cue_label)
        pairs = list(zip(given, given_nodes, strict=True))

        label_notes = []
        for label, probability in ((marking.cue_label, 1), (marking.cleared_label, 0)):
            if not label:
                continue
            marked = set(nodes.labelled(label))
            if not marked:
                label_notes.append(_unused_label(nodes, label))
            if not probability:  # clearing overrides any cue
                pairs = [(cue, node) for cue, node in pairs if node not in marked]
            new_nodes = marked - {node for _, node in pairs}
            pairs += [(Cue(None, probability=probability), node) for node in sorted(new_nodes)]

        cued_nodes = [node for _, node in pairs]
        if cued_nodes and (len(nodes.keys) > 1 or set(cued_nodes) - names.keys()):
            described = nodes.describe(np.unique(np.array(cued_nodes, np.int64)))
            names = described["id"].to_dict()
        return cls([replace(cue, node=names[node]) for cue, node in pairs], cued_nodes, tuple(label_notes))

    @property
    def sources(self) -> np.ndarray:
        """The internal ids of the cues that are not cleared."""
        nodes = [node for cue, node in zip(self.cues, self.nodes, strict=True) if cue.probability > 0]
        return np.unique(np.array(nodes, np.int64))

    def within(self, tracks: Tracks) -> list[Cue]:
        """The cues that have tracks. A rolling window may leave some with none, but not all."""
        if not self.nodes:
            return self.cues
        present = [cue for cue in self.cues if cue.node in tracks.ids]
        if len(self.sources) and not any(cue.probability > 0 for cue in present):
            raise without_tracks(self.cues)
        return present

    def notes(self, tracks: Tracks) -> list[str]:
        """What to tell the user of cues with no tracks, and of labels with no nodes."""
        idle = [str(cue.node) for cue in self.cues if cue.probability > 0 and tracks.find(cue.node) is None]
        if not idle:
            return list(self.label_notes)
        note = f"{plural(len(idle), 'cue')} had no tracks and played no part: {', '.join(idle[:10])}."
        return [note, *self.label_notes]


def _unused_label(nodes: Nodes, label: str) -> str:
    """A note on a label that marks none of our nodes, with those that may have been meant."""
    others = set(schema.labels(nodes.connection)) - {label, *nodes.keys, *OWN_LABELS}
    suggestion = nearest(label, others, 3) if others else ""
    return f"No node has the label {label!r} yet. {suggestion}".strip()
