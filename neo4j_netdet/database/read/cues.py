"""Cues, from keys, labels and queries, matched to nodes before anything large is read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...detectors.results import Result
from ...model.cue import Cue, overruled, without_tracks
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
    marking: Marking
    remarks: tuple[str, ...] = ()  # on labels that no node has, and on clearances that were lifted
    absent: tuple[Cue, ...] = ()  # nodes that were cleared before, and are not in the graph now
    before_verdicts: list[Cue] | None = None  # what `cues` would be with no verdicts, if there are any

    @classmethod
    def find(cls, nodes: Nodes, marking: Marking) -> "Cues":
        """Gather the cues given by key, by query and by label. Every key that is given now must name a node."""
        given = list(marking.cues)
        if marking.cue_query:
            given += read_cues(nodes.connection, marking.cue_query, dict(nodes.keys))
        if not nodes.keys:
            by_label = marking.cue_label or marking.cleared_label
            require(not by_label, "label and key", "given to take cues from a label", None)
            return cls(given, [], marking)
        gathering = _Gathering(nodes, given)
        gathering.keep_cleared(marking.cleared_before, marking.uncleared)
        if marking.cue_label:
            gathering.cue_labelled(marking.cue_label)
        if marking.cleared_label:
            gathering.clear_labelled(marking.cleared_label)
        before_verdicts = gathering.named() if marking.verdicts else None
        gathering.overrule(marking.verdicts)
        cued_nodes = [node for _, node in gathering.pairs]
        remarks = tuple(gathering.remarks)
        return cls(gathering.named(), cued_nodes, marking, remarks, tuple(gathering.absent), before_verdicts)

    def record_on(self, result: Result) -> None:
        """Give a result all that a stored run must remember, whether or not the read met it."""
        if not self.nodes:
            result.given_cues = replace(self.marking, cues=self.cues).among(result.tracks)
            return
        result.cues = [*self.cues, *self.absent]
        if self.before_verdicts is not None:
            result.given_cues = [*self.before_verdicts, *self.absent]

    @property
    def sources(self) -> np.ndarray:
        """The internal ids of the cues that are not cleared."""
        nodes = [node for cue, node in zip(self.cues, self.nodes, strict=True) if cue.probability > 0]
        return np.unique(np.array(nodes, np.int64))

    def within(self, tracks: Tracks) -> list[Cue]:
        """The cues that have tracks. A rolling window may leave some with none, but not all."""
        if not self.nodes:
            return replace(self.marking, cues=self.cues).judged_among(tracks)
        present = [cue for cue in self.cues if cue.node in tracks.ids]
        if len(self.sources) and not any(cue.probability > 0 for cue in present):
            raise without_tracks(self.cues)
        return present

    def notes(self, tracks: Tracks) -> list[str]:
        """What to tell the user of cues with no tracks, and the remarks."""
        idle = [str(cue.node) for cue in self.cues if cue.probability > 0 and tracks.find(cue.node) is None]
        if not idle:
            return list(self.remarks)
        note = f"{plural(len(idle), 'cue')} had no tracks and played no part: {', '.join(idle[:10])}."
        return [note, *self.remarks]


class _Gathering:
    """Cues and their nodes, as one source of them after another is added."""

    def __init__(self, nodes: Nodes, given: list[Cue]) -> None:
        self.nodes = nodes
        self.stored_keys: dict[int, Key] = {}  # of the nodes that were looked up
        given_nodes = nodes.require([cue.node for cue in given], "cue", self.stored_keys)
        self.pairs = list(zip(given, given_nodes, strict=True))
        self.remarks: list[str] = []
        self.absent: list[Cue] = []
        self.lifted: set[int] = set()  # nodes whose clearance is taken back

    def keep_cleared(self, cleared_before: Sequence[Key], uncleared: Sequence[Key]) -> None:
        """Add the nodes that were cleared before, unless something given now says otherwise."""
        self.lifted = set(self.nodes.require(uncleared, "node to unclear"))
        given = {node: cue for cue, node in self.pairs}
        for key, node in zip(cleared_before, self.nodes.find(cleared_before, self.stored_keys), strict=True):
            if node is None:
                self.absent.append(Cue(key, probability=0))
            elif node in given and given[node].probability > 0:
                self.remarks.append(f"{key} was cleared, and is now a cue, as asked.")
            elif node in self.lifted:
                self.remarks.append(f"{key} is no longer cleared, as asked.")
            elif node not in given:
                self.pairs.append((Cue(key, probability=0), node))

    def cue_labelled(self, label: str) -> None:
        """Add the nodes with this label as cues. One that is cleared stays so."""
        if not any(cue.probability for cue, _ in self.pairs):
            schema.check_label(self.nodes.connection, label)
        new = self._labelled(label) - {node for _, node in self.pairs}
        self.pairs += [(Cue(None), node) for node in sorted(new)]

    def clear_labelled(self, label: str) -> None:
        """Clear the nodes with this label, even those that are cues."""
        labelled = self._labelled(label)
        self.pairs = [(cue, node) for cue, node in self.pairs if node not in labelled]
        self.pairs += [(Cue(None, probability=0), node) for node in sorted(labelled)]

    def overrule(self, verdicts: Sequence[Cue]) -> None:
        """Let a case's verdicts have the last word. One on a node that has gone counts again when it is back."""
        nodes = self.nodes.find([verdict.node for verdict in verdicts], self.stored_keys)
        present = [(verdict, node) for verdict, node in zip(verdicts, nodes, strict=True) if node is not None]
        confirmed = {node for verdict, node in present if verdict.probability > 0}
        for cue, node in self.pairs:
            if cue.probability == 0 and node in confirmed and cue.node is not None:
                self.remarks.append(f"{cue.node} was given as cleared, but a verdict has confirmed it, which holds.")
        for verdict, node in present:
            if verdict.probability == 0 and node in self.lifted:
                self.remarks.append(f"{verdict.node} stays cleared, by a verdict. Undo that to take it back.")
        self.pairs = overruled(self.pairs, present)

    def named(self) -> list[Cue]:
        """The cues, each with its node's id."""
        cued = {node for _, node in self.pairs}
        names = self.stored_keys
        if cued and (len(self.nodes.keys) > 1 or cued - names.keys()):
            names = self.nodes.describe(np.array(sorted(cued), np.int64))["id"].to_dict()
        return [replace(cue, node=names[node]) for cue, node in self.pairs]

    def _labelled(self, label: str) -> set[int]:
        labelled = set(self.nodes.labelled(label))
        if not labelled:
            self.remarks.append(_unused_label(self.nodes, label))
        return labelled


def _unused_label(nodes: Nodes, label: str) -> str:
    """A note on a label that marks none of our nodes, with those that may have been meant."""
    others = set(schema.labels(nodes.connection)) - {label, *nodes.keys, *OWN_LABELS}
    suggestion = nearest(label, others, 3) if others else ""
    return f"No node has the label {label!r} yet. {suggestion}".strip()
