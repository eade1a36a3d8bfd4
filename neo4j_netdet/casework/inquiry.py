"""Questions about one node, put to the data of a stored run."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count

from ..database.connection import Connection
from ..database.read.lookup import Match, look_up, name_properties
from ..database.read.scope import Marking
from ..database.read.selection import Selection
from ..database.store.cases import StoredCase
from ..database.store.runs import node_keys, run_to_repeat
from ..detectors.casefile import MOST_LISTED
from ..detectors.dealings import OwnDealings
from ..detectors.link.result import LinkResult
from ..files.tracks import FileSource
from ..jobs import running
from ..jobs.checking import checked
from ..jobs.job import source_of
from ..jobs.linking import LinkJob
from ..jobs.options import LINK_SOURCE
from ..jobs.repeating import StoredJob
from ..model.cue import Cue
from ..model.errors import InputError
from ..model.values import Key, Record, as_list
from ..report.explanation import Explanation
from ..report.trail import Trail
from .case import delivery_of
from .explaining import explain

AMOUNTS = {"weight", "debit", "credit"}  # the options that say where the amounts are


@dataclass(frozen=True)
class Inquiry:
    """Each question reads the data as it is now, in the way that the case or the trace read it."""

    connection: Connection
    name: str

    def look_up(self, text: str, most: int) -> list[Match]:
        """The nodes whose key or name is like this text."""
        keys = node_keys(self._run)
        names = as_list(self._run.get("show")) or name_properties(self.connection, keys)
        return look_up(self.connection, keys, names, text, most)

    def dealings(self, node: Key) -> OwnDealings:
        """All of a node's own dealings."""
        source = source_of(checked(self._data))
        if isinstance(source, FileSource):
            return OwnDealings.of(source.read(), node)
        return OwnDealings.of(Selection(self.connection, source, Marking([Cue(node)])).read_at_cues(), node)

    def link(self, one: Key, other: Key) -> LinkResult:
        """How two nodes are connected."""
        return LinkJob.of({}, self._data).run([one, other], lambda: self.connection)

    def explain(self, node: Key) -> Explanation | Trail:
        """Why a node scored, however far down the list it is."""
        job = StoredJob.of(self._run, trusted=True, same_case=True).job({})
        return explain(job, node, lambda: self.connection, self.name)[0]

    def follow_money(self, node: Key, backward: bool = False) -> str:
        """Trace a node's money, and store that. Returns the trace's name."""
        if not can_be_traced(self._data):
            raise InputError(f"{self.name!r} was run without amounts or without times, so there is no money to follow.")
        name = self._trace_name(node, backward)
        tracing = {"detector": "trace", "cues": [node], "backward": backward, "leads": MOST_LISTED}
        stored_job = StoredJob(self._data | tracing)
        running.run(stored_job.job(delivery_of(stored_job, node_keys(self._run), name)), lambda: self.connection)
        return name

    def _trace_name(self, node: Key, backward: bool) -> str:
        """The first name that is free, or that holds this very trace."""
        for number in count(1):
            name = f"{self.name}Money{number}"
            earlier = StoredCase.read(self.connection, name)
            if not earlier.exists or _is_trace_of(earlier.run, self._data, [str(node)], backward):
                break
        return name

    @cached_property
    def _run(self) -> Record:
        return run_to_repeat(self.connection, self.name)

    @cached_property
    def _data(self) -> Record:
        """The run's options that say where the tracks are."""
        stored_job = StoredJob.of(self._run, trusted=True)
        if not stored_job.names_its_data:
            raise InputError(
                f"{self.name!r} was made from a table in Python, which cannot be read again from here. "
                "Load that table, and search it in the database."
            )
        return _data_of(stored_job.options)


def can_be_traced(options: Record) -> bool:
    """Whether a run's options read amounts with times. A query of the user's may."""
    shapes = [options, *options.get("sources", [])]
    return "query" in options or any(AMOUNTS & shape.keys() and shape.get("time") for shape in shapes)


def _data_of(options: Record) -> Record:
    return {name: value for name, value in options.items() if name in LINK_SOURCE and name != "local"}


def _is_trace_of(run: Record, data: Record, origins: Sequence[str], backward: bool) -> bool:
    """Whether a run is no more than such a trace, so that to run it again loses nothing."""
    if run.get("detector") != "trace" or run.get("cues") != origins:
        return False
    options = json.loads(run["job"])
    return checked(_data_of(options)) == checked(data) and bool(options.get("backward")) == backward
