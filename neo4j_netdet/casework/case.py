"""Work a case: record a verdict, rank again, and see the next leads."""

import uuid
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from pathlib import Path

import pandas as pd

from ..cases.verdict import JUDGEMENTS, PAST_TENSE, Author, Kind, Verdict
from ..database.connection import Connection
from ..database.store import verdicts as store
from ..database.store.cases import StoredCase, read_cases, register_of
from ..database.store.replacing import Subject
from ..database.store.reports import report_run, stored_case_file
from ..database.store.run_node import OvertakenError
from ..database.store.runs import lead_ranks, unknown_run
from ..database.store.writer import StaleError
from ..detectors.sttp.result import SttpResult
from ..jobs import running
from ..jobs.honouring import show_verdicts, with_verdicts
from ..jobs.job import Job
from ..jobs.repeating import StoredJob
from ..jobs.sharing import SharedReads
from ..model.errors import DatabaseError, InputError, require
from ..model.values import Key, Record, as_list
from ..report.words import listing
from .judging import LONGEST_NAME, LONGEST_NOTE, Judging, check_verdicts, checked_text
from .view import SHOWN_LEADS, CaseView

NAMED = 10  # nodes, in the sentence on what was recorded
Nodes = Key | Iterable[Key]


@dataclass(frozen=True, repr=False)
class Case:
    """A stored `sttp` run, with its verdicts. Nothing is kept here: each call sees what others have done meanwhile.

    `confirm`, `clear` and `undo` record a verdict on one node or several, rank again, and return the case as it then
    stands. `note` says why, and `by` names the author in place of NETDET_AUTHOR or the account on this machine.
    """

    connection: Connection
    name: str
    author: Author
    trusted: bool = True  # whether the run's own file or query may be read again
    batch: str | None = None  # names an act that may be tried again, so that it is recorded once
    check_wanted: Callable[[], None] = lambda: None
    seen: int | None = None  # how many verdicts the author has seen; a node with a later one is not judged blindly
    reads: SharedReads | None = None  # if other cases are ranked along with this one

    def confirm(self, nodes: Nodes, note: str | None = None, *, by: str | None = None) -> CaseView:
        """These were checked, and are in the group. They become cues."""
        return self.record("confirm", nodes, note, by)

    def clear(self, nodes: Nodes, note: str | None = None, *, by: str | None = None) -> CaseView:
        """These were checked, and are not in the group. Threat stops at them, and the ranking learns from them."""
        return self.record("clear", nodes, note, by)

    def undo(self, nodes: Nodes, note: str | None = None, *, by: str | None = None) -> CaseView:
        """Take back each node's latest verdict. The history keeps both."""
        return self.record("undo", nodes, note, by)

    def note(self, text: str, nodes: Nodes | None = None, *, by: str | None = None) -> CaseView:
        """Add a note on the case, or on some nodes."""
        return self.record("note", nodes, text, by)

    def close(self, note: str | None = None, *, by: str | None = None) -> CaseView:
        """Take no more verdicts until it is reopened. `learn` can use a closed case."""
        return self.record("close", None, note, by)

    def reopen(self, note: str | None = None, *, by: str | None = None) -> CaseView:
        return self.record("reopen", None, note, by)

    @property
    def leads(self) -> pd.DataFrame:
        """The stored leads that have no verdict, the best first."""
        return self.view().leads

    @property
    def group(self) -> pd.DataFrame:
        """The cues and the confirmed, each with its verdict and the evidence that it had as a lead."""
        return self.view().group

    @property
    def cleared(self) -> pd.DataFrame:
        return self.view().cleared

    @property
    def history(self) -> pd.DataFrame:
        """Every verdict, the oldest first."""
        stored = self.stored()
        return stored.history.frame(stored.keys)

    def view(self) -> CaseView:
        """The case as it is stored. This reads no tracks."""
        stored = self.stored()
        return self._view(stored, self._case_file(stored), _staleness(stored))

    def show(self) -> CaseView:
        """The case on the data as it is now, with what is new since the last verdict. This stores nothing."""
        stored = self.stored()
        try:
            result = self._search(stored)
        except InputError as error:
            return self._view(stored, self._case_file(stored), [f"These are the stored leads. {error}"])
        news = stored.news_in(result)
        notes = [] if news is None else news.sentences(stored.since)
        return self._view(stored, result.case_file, notes + _worth_repeating(result, stored))

    def refresh(self) -> CaseView:
        """Rank again on the data as it is now, and store that."""
        return self._ranked_again(self.stored(), [])

    def report(self, path: str | Path) -> None:
        """Write the case's report: as .html, .graphml or .xlsx."""
        report_run(self.connection, self.name, Path(path))

    def __repr__(self) -> str:
        return self.view().text()

    def stored(self) -> StoredCase:
        """The run and the verdicts. The run must be one that ranks leads."""
        stored = StoredCase.read(self.connection, self.name)
        if not stored.run and stored.history:
            raise InputError(
                f"The case {self.name!r} has verdicts, but its run was deleted. "
                f"Run its search again with --write {self.name}, which honours them."
            )
        if not stored.keys:
            raise unknown_run(self.connection, self.name)
        if stored.run.get("detector") != "sttp":
            raise InputError(
                f"{self.name!r} is a {stored.run.get('detector')} run, and only a run of 'netdet leads' is a case. "
                "'netdet case list' shows those."
            )
        return stored

    def record(self, kind: Kind, nodes: Nodes | None, note: str | None, by: str | None) -> CaseView:
        """Commit the verdicts first, so that nothing which befalls the ranking can lose them."""
        keys = as_list(nodes)
        valid = all(isinstance(key, str | Real) and not isinstance(key, bool) for key in keys)
        require(valid and (keys or kind not in JUDGEMENTS), "nodes", "the key of one node, or a list of keys", nodes)
        note = checked_text("The note", note, LONGEST_NOTE)
        require(note or kind != "note", "The note", "some text", note)
        author = replace(self.author, name=checked_text("The author's name", by, LONGEST_NAME) or self.author.name)

        stored = self.stored()
        case_file = self._case_file(stored)
        judging = Judging(self.connection, stored, case_file, partial(self._search_if_possible, stored))
        verdicts = judging.verdicts(kind, keys, author, note)
        self.check_wanted()
        batch = self.batch or uuid.uuid4().hex
        check = partial(check_verdicts, stored, verdicts, self.seen)
        history = store.append(self.connection, self.name, batch, verdicts, check)
        stored = replace(stored, history=history)
        recorded = [_recorded(verdicts, stored)]
        if self.seen is not None:
            recorded += meanwhile(history.verdicts[self.seen : -len(verdicts)], stored)
        if kind not in JUDGEMENTS:
            return self._view(stored, case_file, recorded + _staleness(stored))
        try:
            return self._ranked_again(stored, recorded)
        except InputError as error:
            return self._view(stored, case_file, [*recorded, f"The leads were not ranked again. {error}"])
        except DatabaseError as error:
            remedy = f"Run 'netdet case refresh {self.name}'."
            raise type(error)(
                f"The verdict is recorded, but the leads were not ranked again. {error} {remedy}"
            ) from None

    def _ranked_again(self, stored: StoredCase, notes: list[str]) -> CaseView:
        """Store a ranking that knows all of these verdicts. If someone else's does by now, that one serves."""
        before = stored
        while True:
            try:
                job = self.job(stored)
                outcome = running.run(
                    job, lambda: self.connection, self.check_wanted, stored.run["id"], stored, self.reads
                )
                break
            except (StaleError, OvertakenError):
                stored = self.stored()
                if stored.is_current and not before.is_current:
                    return self._view(stored, self._case_file(stored), notes)
        assert isinstance(outcome.result, SttpResult)
        after = self.stored()
        news = [] if outcome.news is None else outcome.news.sentences(outcome.news_since)
        view = self._view(after, self._case_file(after), [])
        return replace(view, notes=[*notes, *news, *_risen(before, view), *_worth_repeating(outcome.result, after)])

    def job(self, stored: StoredCase) -> Job:
        """The job that makes the case's ranking again, and stores it."""
        if not self.trusted and Subject.of(stored.run).origins:
            raise InputError(
                "The case was made from a file or a query, which cannot be read from Cypher. "
                f"Run 'netdet case refresh {self.name}'."
            )
        stored_job = StoredJob.of(stored.run, self.trusted, same_case=True)
        if not stored_job.names_its_data:
            raise InputError(
                "This run was made from a table in Python, which cannot be read again from here. "
                f"Search that table again and write the result as {self.name!r}: it will honour the verdicts."
            )
        return stored_job.job(delivery_of(stored_job, stored.keys, self.name))

    def _search(self, stored: StoredCase) -> SttpResult:
        result = running.detect(with_verdicts(self.job(stored), stored), lambda: self.connection)
        show_verdicts(result, stored, stored.keys)
        assert isinstance(result, SttpResult)
        return result

    def _search_if_possible(self, stored: StoredCase) -> SttpResult | None:
        try:
            return self._search(stored)
        except InputError:
            return None

    def _case_file(self, stored: StoredCase) -> Record:
        return stored_case_file(self.connection, stored.run) if stored.is_finished else {}

    def _view(self, stored: StoredCase, case_file: Record, notes: list[str]) -> CaseView:
        return CaseView(stored, case_file, register_of(read_cases(self.connection)), notes)


def delivery_of(stored_job: StoredJob, keys: dict[str, str], name: str) -> Record:
    """The options that store a repeated run under a name, on the nodes that it was stored on."""
    delivery: Record = {"write": name}
    if "file" in stored_job.options and "target_label" in stored_job.options:
        delivery["key"] = keys[stored_job.options["label"]]
    elif "file" in stored_job.options:
        ((delivery["label"], delivery["key"]),) = keys.items()
    elif "query" in stored_job.options:
        delivery |= {"label": list(keys), "key": list(keys.values())}
    return delivery


def _recorded(verdicts: list[Verdict], stored: StoredCase) -> str:
    """What was recorded, in a sentence."""
    kind = verdicts[0].kind
    parties = [verdict.party for verdict in verdicts if verdict.party]
    names = [party.id_among(stored.keys) for party in parties]
    if kind == "undo":
        now = {"cue": "a cue", "confirmed": "confirmed", "cleared": "cleared"}
        standings = [now.get(stored.standings.get(party, ""), "an open lead") for party in parties]
        back = [f"{name} is {standing} again" for name, standing in zip(names, standings, strict=True)]
        return f"Undone: {listing(back[:NAMED], len(back))}."
    subject = listing(names[:NAMED], len(names)) if names else "the case"
    if kind == "note":
        return f"Added the note on {subject}."
    return f"{PAST_TENSE[kind].capitalize()} {subject}."


def meanwhile(unseen: Sequence[Verdict], stored: StoredCase) -> list[str]:
    """What others have recorded since the author last looked."""
    acts = [
        f"{verdict.party.id_among(stored.keys) if verdict.party else 'the case'} {PAST_TENSE[verdict.kind]} "
        f"by {verdict.author.name}"
        for verdict in unseen
    ]
    return [f"Meanwhile, elsewhere: {listing(acts[:NAMED], len(acts))}."] if acts else []


def _risen(before: StoredCase, view: CaseView) -> list[str]:
    """The leads that a verdict has brought to the top, with the ranks that they had."""
    judged = {party.id_among(before.keys) for party in before.history.standing}
    still_open = [node for node in before.run.get("leadIds", []) if node not in judged]
    places = {node: place for place, node in enumerate(still_open, 1)}
    top = [str(node) for node in view.leads["id"][:SHOWN_LEADS]]
    risen = [node for node in top if places.get(node, SHOWN_LEADS + 1) > SHOWN_LEADS]
    if not risen or not places:
        return []
    ranks = lead_ranks(before.run)
    told = [f"{node} (from rank {ranks[node]})" if node in places else f"{node} (not listed before)" for node in risen]
    return [f"New among the first {SHOWN_LEADS} leads: {listing(told)}."]


def _worth_repeating(result: SttpResult, stored: StoredCase) -> list[str]:
    """Of a search's notes, those that someone who works the case must see each round."""
    notes = [*filter(None, [result.what_verdicts_changed]), *result.warnings]
    confirmed = [party.id_among(stored.keys) for party in stored.history.judged("confirm")]
    idle = [node for node in confirmed if result.tracks.find(node) is None]
    if idle:
        names = listing(idle[:NAMED], len(idle))
        notes.append(f"Confirmed, but with no dealings in the case's data, and so no part in the ranking: {names}.")
    return notes


def _staleness(stored: StoredCase) -> list[str]:
    if stored.is_current:
        return []
    return [f"The stored ranking is older than the last verdict. Run 'netdet case refresh {stored.name}'."]
