"""A case as the graph holds it: its run, its verdicts, and the rules by which a write keeps the two together."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from neo4j import Transaction

from ...cases.history import History
from ...cases.news import Baseline, News
from ...cases.register import Register
from ...cases.reporting import CaseReport
from ...cases.verdict import PAST_TENSE, Party
from ...detectors.results import Result
from ...model.errors import InputError
from ...model.notes import plural
from ...model.plain import plain
from ...model.values import Record, as_list
from ..connection import Connection
from . import runs, verdicts
from .replacing import Subject
from .runs import listed
from .writer import StaleError

TOP_LEADS = 10  # of each case, those that count as appearing in it
MOST_MEMBERS = 200  # likewise
DISCARD = "--discard-verdicts (discard_verdicts in Python, a job or a request)"
ALL_CASES = f"""
MATCH (run:NetdetRun {{detector: 'sttp'}}) WHERE run.status <> 'pending'
RETURN run {{.name, .status, .nodeLabels, .nodeKeys, .pendingKeys, .cues, .cleared, .news, .verdictVersion, .startedAt,
             leadIds: run.leadIds[..{TOP_LEADS}], memberIds: run.memberIds[..{MOST_MEMBERS}]}}
ORDER BY run.startedAt DESC
"""


class NewVerdictError(StaleError):
    """A verdict came while the leads were being ranked."""


@dataclass(frozen=True)
class StoredCase:
    """What is stored under a name: perhaps a run, and perhaps verdicts."""

    name: str
    run: Record = field(default_factory=dict)
    history: History = field(default_factory=History)

    @classmethod
    def read(cls, connection: Connection, name: str) -> "StoredCase":
        """The run comes first, so that the history is never older than it."""
        run = runs.latest_run(connection, name)
        return cls(name, run, verdicts.read_history(connection, name))

    @property
    def exists(self) -> bool:
        """Whether a run or any verdict has this name."""
        return bool(self.run or self.history)

    @property
    def is_finished(self) -> bool:
        return self.run.get("status") == "done"

    @property
    def is_current(self) -> bool:
        """Whether the stored ranking knew every verdict."""
        return self.is_finished and self.run.get("verdictVersion", 0) == self.history.version

    @cached_property
    def keys(self) -> dict[str, str]:
        """The key property of each label."""
        return runs.node_keys(self.run)

    @cached_property
    def lifted(self) -> list[Party]:
        """The nodes that the run was given as cleared, and that an undo has since freed."""
        return self.history.lifted_after(self.run.get("verdictVersion") or 0)

    @cached_property
    def freed(self) -> list[Party]:
        """The nodes with no verdict whose given clearance was ever undone. A rerun does not clear them again."""
        return [party for party in dict.fromkeys(self.history.lifted_after(0)) if party not in self.history.standing]

    @cached_property
    def standings(self) -> dict[Party, str]:
        """Each listed node's standing. The verdicts have the last word, even if the ranking has not caught up."""
        listed_as = {"lead": "leadIds", "member": "memberIds", "cue": "cues", "cleared": "cleared"}
        standings = {
            Party.of(node, self.keys): standing
            for standing, name in listed_as.items()
            for node in as_list(self.run.get(name))
        }
        honoured = History(self.history.verdicts[: self.run.get("verdictVersion") or 0])
        for party in (*honoured.standing, *self.lifted):
            standings[party] = self.given_as(party) or "lead"
        judged = {party: PAST_TENSE[verdict.kind] for party, verdict in self.history.standing.items()}
        return {party: standing for party, standing in standings.items() if party not in judged} | judged

    @cached_property
    def to_check(self) -> list[Party]:
        """The leads that the run searches from until they have a verdict."""
        try:
            return [Party.of(node, self.keys) for node in json.loads(self.run["job"]).get("to_check", [])]
        except (AttributeError, KeyError, TypeError, ValueError):
            return []

    def report(self, register: Register) -> CaseReport:
        return CaseReport(self.name, self.keys, self.history, self.standings, register, self.is_current)

    def given_as(self, party: Party) -> str | None:
        """'cue' or 'cleared', if the run was given this node apart from any verdict."""
        return None if party in self.lifted else self._given.get(party)

    @property
    def cues(self) -> list[Party]:
        """The nodes that the run was given as cues."""
        return [party for party, given_as in self._given.items() if given_as == "cue"]

    @cached_property
    def baseline(self) -> Baseline | None:
        """The case as it stood after its last verdict. None if that was not kept, or is yet to be worked out."""
        if self.run.get("baselineVersion") != self.history.version:
            return None
        try:
            return Baseline(**json.loads(self.run["baseline"]))
        except (KeyError, TypeError, ValueError):
            return None

    @property
    def since(self) -> str:
        """What the baseline stands for."""
        last = self.history.last_judgement
        return f"the last verdict ({last.at:%Y-%m-%d %H:%M})" if last else "the case was first stored"

    @cached_property
    def news(self) -> News:
        """What was new when the case was last stored, as by a nightly job."""
        return stored_news(self.run) if self.is_current else News()

    def news_in(self, result: Result) -> News | None:
        """What a ranking of this case shows that is new. None if there is nothing to compare it with."""
        return self.baseline.news(result.tracks, listed(result)["leadIds"]) if self.baseline else None

    def ranked_as(self, result: Result, keys: Mapping[str, str]) -> "StoredCase":
        """The case as it will be once a result that honours its verdicts is stored."""
        record = runs.record(result) | self.record_of(result, keys)
        return replace(self, run=record | {"status": "done", "nodeLabels": list(keys), "nodeKeys": list(keys.values())})

    def record_of(self, result: Result, keys: Mapping[str, str]) -> Record:
        """The properties that a run of this case has beyond those of any run."""
        members = [str(cue.node) for cue in result.cues if cue.probability > 0]
        news = self.news_in(result) if self.keys == keys else None
        baseline = self.baseline
        if baseline is None or news is None:
            baseline = Baseline.of(result.tracks, members, listed(result)["leadIds"])
        given = result.cues if result.given_cues is None else result.given_cues
        return {
            "givenCues": json.dumps(plain([cue.as_option() for cue in given])),
            "confirmed": [party.id_among(keys) for party in self.history.judged("confirm")],
            "verdictVersion": self.history.version,
            "baseline": json.dumps(baseline.to_dict()),
            "baselineVersion": self.history.version,
            "news": json.dumps((news or News()).to_dict()),
        }

    @cached_property
    def _given(self) -> dict[Party, str]:
        try:
            cues = json.loads(self.run["givenCues"]) if "givenCues" in self.run else json.loads(self.run["job"])["cues"]
            observations = [cue if isinstance(cue, dict) else {"node": cue} for cue in cues]
            return {
                Party.of(cue["node"], self.keys): "cue" if cue.get("probability", 1) else "cleared"
                for cue in observations
            }
        except (KeyError, TypeError, ValueError):
            return {}


def stored_news(run: Record) -> News:
    """What a run recorded as new."""
    try:
        return News(**json.loads(run["news"]))
    except (KeyError, TypeError, ValueError):
        return News()


def read_cases(connection: Connection) -> list[StoredCase]:
    """Every case, the latest first, with just enough of its run for a listing."""
    histories = verdicts.read_all_histories(connection)
    cases = []
    for (row,) in connection.read(ALL_CASES):
        run = {name: value for name, value in row.items() if value is not None}
        cases.append(StoredCase(run["name"], run, histories.get(run["name"], History())))
    return [case for case in cases if case.keys]


def register_of(cases: list[StoredCase]) -> Register:
    return Register({case.name: case.standings for case in cases})


def guard_verdicts(name: str, new: Record | None, discard: bool, tx: Transaction, earlier: list[Record]) -> None:
    """Under the name's locks, refuse a write that would lose a case's verdicts or ignore one.

    `new` is the run that is being written; None if the name is being cleared.
    """
    count, version = verdicts.version_in(tx, name)
    if not count:
        return
    if discard:
        verdicts.discard(tx, name)
        return
    has_verdicts = f"The case {name!r} has {plural(count, 'verdict')}"
    if new is None:
        raise InputError(f"{has_verdicts}, so nothing was removed. To remove them too, give {DISCARD}.")
    if not _continues(new, earlier, tx, name):
        raise InputError(
            f"{has_verdicts}, and this run is on other data: {Subject.of(new)}. Nothing was written. "
            f"Choose another name; or to remove the verdicts, give {DISCARD}."
        )
    if new.get("verdictVersion", 0) != version:
        raise NewVerdictError(f"The case {name!r} got a verdict meanwhile. Nothing was written: run it again.")


def _continues(new: Record, earlier: list[Record], tx: Transaction, name: str) -> bool:
    """Whether a run is on a case's own data, perhaps with more. If its run is gone, its verdicts tell the nodes."""
    subject = Subject.of(new)
    described = [run for run in earlier if runs.holds_settings(run)]
    if described:
        return all(subject.widens(Subject.of(run)) for run in described)
    history = verdicts.history_in(tx, name).verdicts
    parties = [verdict.party for verdict in history if verdict.party]
    detector = "scan" if any(verdict.group for verdict in history) else "sttp"
    return subject.widens(Subject(detector, frozenset(f"{party.label}.{party.key_name}" for party in parties)))
