"""What one call or request asks for. It is not trusted: it may carry no Cypher, no file names and no limits."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..database.connection import Connection
from ..database.footprint import OWN_LABELS
from ..database.read.columns import native
from ..database.read.nodes import Nodes
from ..database.store.cases import StoredCase
from ..database.store.runs import run_to_repeat, settled_run, unknown_run
from ..database.store.writer import StaleError
from ..jobs.checking import canonical, checked
from ..jobs.config import Config
from ..jobs.job import SIDES, Job, node_keys
from ..jobs.options import DETECTORS, GROUPS, OPTIONS
from ..jobs.repeating import StoredJob
from ..jobs.running import Outcome, run
from ..model.errors import InputError, nearest, require
from ..model.values import Key, Record, as_list

# What any submission may hold beside the options of a job.
CONTROLS = ("detector", "projection", "run", "uncleared", "note")
NODE_MARK = "netdetNode"  # the plugin sends a node as a map with this key, and its internal id
STALE_PAUSE = 0.02  # seconds, before starting again from a run that another change replaced


@dataclass(frozen=True)
class Sender:
    """Whoever made a call or a request."""

    via: str  # "CALL" or "request"
    login: str | None  # the database user, where the plugin has told us
    act: str  # names the call or the request, and stays the same if it is tried again
    check_wanted: Callable[[], None]  # raises if the sender has gone


@dataclass(frozen=True)
class Submission:
    """The contents of a call or a request, checked, with what is needed to carry it out."""

    connection: Connection
    config: Config
    controls: Record
    options: Record
    sender: Sender

    @classmethod
    def of_request(
        cls, connection: Connection, config: Config, given: Record, more_controls: Sequence[str], sender: Sender
    ) -> "Submission":
        """From a request's properties. `more_controls` are the keys of the action that it names."""
        control_names = (*CONTROLS, *more_controls)
        allowed = [*(name for name, option in OPTIONS.items() if not option.trusted), *control_names]
        for spelled in given:
            name = canonical(spelled)
            if name in allowed:
                continue
            if name in OPTIONS:
                raise InputError(
                    f"A request may not set {spelled}. Ask whoever runs the worker to put it in a projection."
                )
            raise InputError(f"A request has no property {spelled!r}. {nearest(name, allowed, 3)}")
        controls = {canonical(name): value for name, value in given.items() if canonical(name) in control_names}
        options = checked({name: value for name, value in given.items() if canonical(name) not in control_names})
        for name in ("label", "target_label"):
            labels = options.get(name, ())
            require(set(labels).isdisjoint(OWN_LABELS), name, "a label of your own data", labels)
        uncleared = as_list(controls.get("uncleared"))
        require(all(isinstance(key, str | int | float) for key in uncleared), "uncleared", "keys or nodes", uncleared)
        require("run" in controls or not uncleared, "run", "given with uncleared", None)
        return cls(connection, config, controls, options, sender)

    @classmethod
    def of_call(
        cls, connection: Connection, config: Config, given: Record, more_controls: Sequence[str], sender: Sender
    ) -> "Submission":
        """From a call's options, which may also hold nulls, and nodes in place of keys."""
        of_plain = partial(cls.of_request, connection, config, more_controls=more_controls, sender=sender)
        given = {name: _plain(value) for name, value in given.items()}
        given = {name: value for name, value in given.items() if value is not None}
        node_ids = _nodes_in(given)
        if not node_ids:
            return of_plain(given)
        provisional = of_plain(_swap_nodes(given, {node: node for node in node_ids}))
        keys = provisional._node_keys()
        names = Nodes(connection, keys).describe(np.unique(node_ids))["id"].to_dict() if keys else {}
        if set(node_ids) - names.keys():
            ours = " or ".join(f"a {label} with a {key}" for label, key in keys.items()) or "found by a key"
            raise InputError(f"A node among the options is not {ours}, or is not committed yet. Give one that is.")
        return of_plain(_swap_nodes(given, names))

    @property
    def name(self) -> str:
        """The detector or the action that it asks for; empty if it names none."""
        return str(self.controls.get("detector", ""))

    @property
    def run_name(self) -> str | None:
        return str(self.controls["run"]) if "run" in self.controls else None

    def stored_run(self) -> Record:
        """The run that it names; empty if it names none."""
        return {} if self.run_name is None else run_to_repeat(self.connection, self.run_name)

    @property
    def uncleared(self) -> list[Key]:
        return as_list(self.controls.get("uncleared"))

    def changes(self) -> Record:
        """What takes the place of a stored run's options: a projection's, then those given."""
        options = self.config.projected(self.controls.get("projection")) | self.options
        return options | {"detector": self.name} if self.name in DETECTORS else options

    def job(self, same_case: bool = False, detector: str | None = None) -> Job:
        """The job, with nothing to deliver. `same_case` is as for `StoredJob.of`."""
        delivering = [option.name for option in GROUPS["output"]]
        changes = {name: value for name, value in self.changes().items() if name not in delivering}
        if detector:
            changes["detector"] = detector
        return _stored_job(self.stored_run(), same_case).job(changes, self.uncleared)

    def write(self) -> Outcome:
        """Run the job, and store its result.

        A change to a stored run is written only over that very run. If another came first, start again from it.
        """
        while True:
            stored_run = {} if self.run_name is None else settled_run(self.connection, self.run_name)
            defaults = {"write": stored_run.get("name", "netdet"), "labels": bool(stored_run.get("labels")) or None}
            options = defaults | self.changes()
            same_name = options["write"] == stored_run.get("name")
            job = _stored_job(stored_run, same_case=same_name).job(options, self.uncleared)
            replaces = stored_run["id"] if same_name else None
            try:
                return run(job, lambda: self.connection, self.sender.check_wanted, replaces)
            except StaleError:
                time.sleep(STALE_PAUSE)

    def _node_keys(self) -> dict[str, str]:
        """The key property of each label that a node among the options may have."""
        changes = self.changes()
        name = self.run_name
        if name is not None and not changes.keys() & set(SIDES):
            keys = StoredCase.read(self.connection, name).keys
            if not keys:
                raise unknown_run(self.connection, name)
            return keys
        return node_keys(_stored_job(self.stored_run(), same_case=False).options | changes)


def _stored_job(run: Record, same_case: bool) -> StoredJob:
    return StoredJob.of(run, trusted=False, same_case=same_case) if run else StoredJob()


def _plain(value: object) -> object:
    """With the driver's times and durations as text and seconds, at any depth."""
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return native(value)


def _node_id(value: object) -> int | None:
    """The internal id, if this value stands for a node."""
    node = value.get(NODE_MARK) if isinstance(value, dict) else None
    return node if isinstance(node, int) else None


def _nodes_in(options: Record) -> list[int]:
    nodes = []
    waiting = list(options.values())
    while waiting:
        value = waiting.pop()
        node = _node_id(value)
        if node is not None:
            nodes.append(node)
        elif isinstance(value, dict):
            waiting += value.values()
        elif isinstance(value, list):
            waiting += value
    return nodes


def _swap_nodes(options: Record, key_of: dict[int, object]) -> Record:
    """The options with a key in place of each node."""

    def swapped(value: object) -> object:
        node = _node_id(value)
        if node is not None:
            return key_of[node]
        if isinstance(value, dict):
            return {name: swapped(item) for name, item in value.items()}
        if isinstance(value, list):
            return [swapped(item) for item in value]
        return value

    return {name: swapped(value) for name, value in options.items()}
