"""Start a case, a scan or a trace on data that `inspect` suggests."""

from dataclasses import dataclass, replace

from ..database.connection import Connection
from ..database.read.lookup import Match, look_up, name_properties
from ..database.read.survey import survey
from ..database.store.cases import StoredCase
from ..detectors.casefile import LISTED, MOST_LISTED
from ..jobs import running
from ..jobs.job import Job, node_keys
from ..model.errors import InputError
from ..model.values import Key, Record

# What each kind of run is called if it is given no name, and how much of it is stored.
STEMS = {"sttp": "case", "scan": "scan", "trace": "trace"}
BOUNDS: dict[str, Record] = {"sttp": {"leads": LISTED}, "scan": {}, "trace": {"leads": MOST_LISTED}}


@dataclass(frozen=True)
class Suggestion:
    """One way to read the database."""

    options: Record  # with the properties to show as names
    size: int  # how many relationships or events that is
    example: str  # a node
    traces: tuple["Suggestion", ...] = ()  # how to read it for a trace: in each of the commonest currencies

    def look_up(self, connection: Connection, text: str, most: int) -> list[Match]:
        """Its nodes whose key or name is like this text."""
        return look_up(connection, node_keys(self.options), self.options.get("show", []), text, most)

    def start(self, connection: Connection, detector: str, cues: list[Key], name: str = "") -> str:
        """Run a detector on this data, and store that under a name that is not in use. Returns the name."""
        name = name or _free_name(connection, STEMS[detector])
        if StoredCase.read(connection, name).exists:
            raise InputError(f"There is a run named {name!r} already. Open that one, or choose another name.")
        given = {"detector": detector, "write": name, "labels": True} | ({"cues": cues} if cues else {})
        running.run(Job.of(self.options | BOUNDS[detector] | given), lambda: connection)
        return name


@dataclass(frozen=True)
class Suggestions:
    """The best few ways to read the database, and what the survey has to say of them."""

    ways: list[Suggestion]
    questions: list[str]  # what the data does not show, and the answer depends on
    hints: list[str]


def suggest(connection: Connection) -> Suggestions:
    """Survey the database."""
    found = survey(connection)
    ways = []
    for candidate in found.best:
        names = name_properties(connection, node_keys(candidate.options))
        shown = {"show": names} if names else {}
        way = Suggestion(candidate.options | shown, candidate.size, candidate.cue)
        traces = [{name: value for name, value in trace.items() if name != "cues"} for trace in candidate.traces]
        ways.append(replace(way, traces=tuple(replace(way, options=trace | shown) for trace in traces)))
    return Suggestions(ways, found.questions, found.hints)


def _free_name(connection: Connection, stem: str) -> str:
    number = 1
    while StoredCase.read(connection, f"{stem}{number}").exists:
        number += 1
    return f"{stem}{number}"
