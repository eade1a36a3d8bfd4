"""Cues, from keys, labels and queries, matched to nodes before anything large is read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...detectors.results import Result
from ...model.cue import Cue, overruled, without_tracks
from ...model.errors import InputError, nearest, require
from ...model.notes import plural
from ...model.tracks import Tracks
from ...model.values import Key
from ...report.words import listing
from ..footprint import OWN_LABELS
from . import schema
from .nodes import Nodes
from .query import read_cues
from .scope import Marking

NAMED = 10  # nodes, in the notes of one kind
BY_KEY = "since it is given as cleared. To take that back, leave it out of cleared."
BY_THE_RUN = "as it was in the stored run. To take that back, use the script restore-lead, or name it in uncleared."
BY_A_VERDICT = "by a verdict. Undo that to take it back."


@dataclass(frozen=True)
class Cues:
    """A run's cues and cleared nodes, matched to nodes of the graph."""

    cues: list[Cue]  # each names its node as the tracks will
    nodes: list[int]  # their internal ids; none if the source does not say which nodes its keys name
    marking: Marking
    remarks: tuple[str, ...] = ()  # on labels that no node has, and on what became of clearances
    absent: tuple[Cue, ...] = ()  # nodes that were cleared before, and are not in the graph now
    before_verdicts: list[Cue] | None = None  # what `cues` would be with no verdicts, if there are any
    thwarted: tuple[str, ...] = ()  # those of the remarks that say why a cue stays cleared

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
        gathering.keep_cleared(marking.cleared_before, marking.uncleared, marking.verdicts)
        if marking.cue_label:
            gathering.cue_labelled(marking.cue_label)
        if marking.cleared_label:
            gathering.clear_labelled(marking.cleared_label)
        before_verdicts = gathering.named() if marking.verdicts else None
        gathering.overrule(marking.verdicts)
        thwarted = gathering.thwarted_cues()
        return cls(
            cues=gathering.named(),
            nodes=[node for _, node in gathering.pairs],
            marking=marking,
            remarks=(*gathering.remarks, *gathering.changed_clearances(), *thwarted),
            absent=tuple(gathering.absent),
            before_verdicts=before_verdicts,
            thwarted=tuple(thwarted),
        )

    def require_some(self, rule: str) -> None:
        """Refuse a run with no cue that is not cleared. `rule` says what the cues must be."""
        if any(cue.probability for cue in self.cues):
            return
        if self.thwarted:
            raise InputError(f"Every cue is cleared, so there is nowhere to start. {' '.join(self.thwarted)}")
        require(False, "cues", rule, [cue.node for cue in self.marking.cues])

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
        pairs = zip(self.cues, self.nodes, strict=True) if self.nodes else ()
        nodes = [node for cue, node in pairs if cue.probability > 0]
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
        note = f"{plural(len(idle), 'cue')} had no dealings and played no part: {', '.join(idle[:10])}."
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
        self.lifted: dict[int, Key] = {}  # the nodes whose clearance is to be taken back
        self.cleared_before: dict[int, Key] = {}
        self.asked_as_cues = {node for cue, node in self.pairs if cue.probability > 0}
        self.keepers = {node: BY_KEY for cue, node in self.pairs if cue.probability == 0}  # why each stays cleared

    def keep_cleared(self, cleared_before: Sequence[Key], uncleared: Sequence[Key], verdicts: Sequence[Cue]) -> None:
        """Add the nodes that were cleared before, unless something given now says otherwise."""
        given = {node for _, node in self.pairs}
        gone = []
        for key, node in zip(cleared_before, self.nodes.find(cleared_before, self.stored_keys), strict=True):
            if node is None:
                gone.append(key)
            else:
                self.cleared_before[node] = key
        self._lift(uncleared, gone, [verdict.node for verdict in verdicts if verdict.probability == 0])
        for node, key in self.cleared_before.items():
            if node not in given and node not in self.lifted:
                self.pairs.append((Cue(key, probability=0), node))
                self.keepers[node] = BY_THE_RUN

    def _lift(self, uncleared: Sequence[Key], gone: list[Key], judged: list[Key]) -> None:
        """Take clearances back. A key that names no node must be among the `gone` or the `judged`."""
        for key, node in zip(uncleared, self.nodes.find(uncleared), strict=True):
            if node is not None:
                self.lifted[node] = key
            elif self._named_by(key, judged):
                self.remarks.append(f"{key} stays cleared, {BY_A_VERDICT}")
            elif self._named_by(key, gone):
                self.remarks.append(f"{key} is no longer cleared, as asked.")
            else:
                self.nodes.require([key], "node to unclear")
        forgotten = {other for key in uncleared for other in self._named_by(key, gone)}
        self.absent = [Cue(key, probability=0) for key in gone if key not in forgotten]

    def _named_by(self, key: Key, ids: list[Key]) -> list[Key]:
        """Those of some ids that a key stands for, with no node to look it up in."""
        spellings = {str(key), *(f"{label}:{key}" for label in self.nodes.keys)}
        return [other for other in ids if str(other) in spellings]

    def cue_labelled(self, label: str) -> None:
        """Add the nodes with this label as cues. One that is cleared stays so."""
        if not any(cue.probability for cue, _ in self.pairs):
            schema.check_label(self.nodes.connection, label)
        labelled = self._labelled(label)
        self.asked_as_cues |= labelled
        new = labelled - {node for _, node in self.pairs}
        self.pairs += [(Cue(None), node) for node in sorted(new)]

    def clear_labelled(self, label: str) -> None:
        """Clear the nodes with this label, even those that are cues."""
        labelled = self._labelled(label)
        self.pairs = [(cue, node) for cue, node in self.pairs if node not in labelled]
        self.pairs += [(Cue(None, probability=0), node) for node in sorted(labelled)]
        keeper = f"since it has the label {label!r}. To take that back, use the script restore-lead."
        self.keepers |= dict.fromkeys(labelled, keeper)

    def overrule(self, verdicts: Sequence[Cue]) -> None:
        """Let a case's verdicts have the last word. One on a node that has gone counts again when it is back."""
        nodes = self.nodes.find([verdict.node for verdict in verdicts], self.stored_keys)
        present = [(verdict, node) for verdict, node in zip(verdicts, nodes, strict=True) if node is not None]
        confirmed = {node for verdict, node in present if verdict.probability > 0}
        for cue, node in self.pairs:
            if cue.probability == 0 and node in confirmed and cue.node is not None:
                self.remarks.append(f"{cue.node} was given as cleared, but a verdict has confirmed it, which holds.")
        self.keepers |= {node: BY_A_VERDICT for verdict, node in present if verdict.probability == 0}
        self.pairs = overruled(self.pairs, present)
        unmatched = [verdict for verdict, node in zip(verdicts, nodes, strict=True) if node is None]
        self._remark_on_gone([cue.node for cue in (*self.absent, *unmatched) if cue.probability == 0])

    def _remark_on_gone(self, cleared: list[Key]) -> None:
        keys = list(dict.fromkeys(map(str, cleared)))
        if keys:
            self.remarks.append(
                f"Cleared, but no longer in the graph: {listing(keys[:NAMED], len(keys))}. Such a node stays cleared "
                "if it comes back. If its key has changed, clear it under the new one."
            )

    def changed_clearances(self) -> list[str]:
        """What became of each clearance that was to be taken back, once every source has had its say."""
        cleared = self._cleared()
        remarks = []
        for node, key in self.cleared_before.items():
            if node in self.asked_as_cues and node not in cleared and node not in self.keepers:
                remarks.append(f"{key} was cleared, and is now a cue, as asked.")
        for node, key in self.lifted.items():
            if node in cleared:
                remarks.append(f"{key} stays cleared, {self.keepers[node]}")
            elif node not in self.cleared_before:
                remarks.append(f"{key} was not cleared in the stored run, so there was nothing to take back.")
            elif node not in self.asked_as_cues:
                remarks.append(f"{key} is no longer cleared, as asked.")
        return remarks

    def thwarted_cues(self) -> list[str]:
        """Why each node that was asked for as a cue is cleared instead."""
        thwarted = sorted(self.asked_as_cues & self._cleared())
        remarks = [
            f"{self.nodes.name(node)} is marked as a cue, but stays cleared, {self.keepers[node]}"
            for node in thwarted[:NAMED]
        ]
        if len(thwarted) > NAMED:
            remarks.append(f"The same goes for {plural(len(thwarted) - NAMED, 'other cue')}.")
        return remarks

    def _cleared(self) -> set[int]:
        return self.keepers.keys() - {node for cue, node in self.pairs if cue.probability > 0}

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
