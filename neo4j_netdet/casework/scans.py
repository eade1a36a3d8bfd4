"""Work through a stored scan's groups: dismiss one, or open it as a case."""

import json
import uuid
from collections.abc import Callable
from dataclasses import dataclass, replace

import pandas as pd

from ..cases.history import History
from ..cases.verdict import Author, JudgedGroup, Kind, Verdict
from ..cases.watch import judged_since, standing_dismissals
from ..database.connection import Connection
from ..database.store import verdicts as store
from ..database.store.cases import StoredCase
from ..database.store.runs import unknown_run
from ..jobs import running
from ..jobs.repeating import StoredJob
from ..model.errors import InputError, require, require_count
from ..model.values import Record
from .case import Case, delivery_of
from .judging import LONGEST_NAME, LONGEST_NOTE, checked_text
from .view import CaseView

FURTHER_LEADS = 50  # that a new case keeps, beside the group's own members


@dataclass(frozen=True)
class StoredScan:
    """A scan that was stored under a name. Nothing is kept here: each call sees what others have done meanwhile."""

    connection: Connection
    name: str
    author: Author
    trusted: bool = True  # these three are as for a `Case`
    batch: str | None = None
    check_wanted: Callable[[], None] = lambda: None

    @property
    def groups(self) -> pd.DataFrame:
        """Its last run's groups, the best first. `reason` is the dismissal of each that has one."""
        rows = groups_of(self.stored())
        return pd.DataFrame(rows, columns=None if rows else ["group", "members", "stands_out", "status", "new"])

    def dismiss(self, group: int, note: str, *, by: str | None = None) -> str:
        """Keep a group out of later runs, unless it changes much. `note` is the reason. Returns what was done."""
        require(checked_text("The note", note, LONGEST_NOTE), "The note", "the reason, such as 'the payroll'", note)
        self._record("dismiss", group, note, by)
        return f"Dismissed group {group}. Later runs of {self.name!r} leave it out, unless it changes much."

    def restore(self, group: int, note: str | None = None, *, by: str | None = None) -> str:
        """Take a dismissal back. The history keeps both."""
        self._record("restore", group, note, by)
        return f"Restored group {group}. The next run of {self.name!r} lists it again, if it finds it."

    def open_case(self, group: int, name: str | None = None, *, by: str | None = None) -> CaseView:
        """Start a case on the same data, whose first leads are the group's members. None of them is a cue."""
        stored = self.stored()
        row = self._group(stored, group)
        name = name or self.case_name(group)
        if StoredCase.read(self.connection, name).exists:
            raise InputError(f"There is a run named {name!r} already. Work on that, or give the case another name.")
        options = {option: value for option, value in json.loads(stored.run["job"]).items() if option != "groups"}
        options |= {"detector": "sttp", "to_check": row["members"], "leads": row["size"] + FURTHER_LEADS}
        stored_job = StoredJob.of({"name": self.name, "job": json.dumps(options)}, self.trusted)
        if not stored_job.names_its_data:
            raise InputError("This scan was made from a table in Python. Load that table, and scan it in the database.")
        job = stored_job.job(delivery_of(stored_job, stored.keys, name) | {"labels": True})
        running.run(job, lambda: self.connection, self.check_wanted)
        case = Case(self.connection, name, self.author, self.trusted)
        opened = f"Opened from group {group} of the scan {self.name!r}. {row['facts']}"
        view = case.note(opened[:LONGEST_NOTE], by=by)
        return replace(view, notes=[opened])

    def case_name(self, group: int) -> str:
        """The name that a group's case has unless it is given another."""
        return f"{self.name}Group{group}"

    def stored(self) -> StoredCase:
        stored = StoredCase.read(self.connection, self.name)
        if not stored.is_finished:
            raise unknown_run(self.connection, self.name)
        if stored.run.get("detector") != "scan":
            raise InputError(f"{self.name!r} is a {stored.run.get('detector')} run, and only a scan has groups.")
        return stored

    def _group(self, stored: StoredCase, number: int) -> Record:
        require_count("The group's number", number)
        row = next((row for row in _groups(stored) if row["group"] == number), None)
        if row is None:
            raise InputError(
                f"The last run of {self.name!r} has no group {number}. See 'netdet group list {self.name}'."
            )
        return row

    def _record(self, kind: Kind, number: int, note: str | None, by: str | None) -> None:
        stored = self.stored()
        author = replace(self.author, name=checked_text("The author's name", by, LONGEST_NAME) or self.author.name)
        verdict = Verdict(kind, author, note=checked_text("The note", note, LONGEST_NOTE), group=JudgedGroup(number))
        if kind == "dismiss":
            row = self._group(stored, number)
            mean_amount = row["worth"] / row["dealings"] if row["worth"] else None
            group = JudgedGroup(number, list(map(str, row["members"])), mean_amount, row.get("centre", ""))
            verdict = replace(verdict, group=group, evidence=[row["facts"]])

        def check(history: History) -> None:
            if kind == "restore" and number not in standing_dismissals(history):
                raise InputError(f"Group {number!r} of {self.name!r} is not dismissed. Nothing was recorded.")

        self.check_wanted()
        store.append(self.connection, self.name, self.batch or uuid.uuid4().hex, [verdict], check)


def groups_of(stored: StoredCase) -> list[Record]:
    """A scan's groups as the verdicts since its last run leave them."""
    dismissals = standing_dismissals(stored.history)
    rows = _groups(stored)
    judged = judged_since(stored.history, stored.run["startedAt"].to_native())
    for row in rows:
        dismissal = dismissals.get(row["group"])
        row["reason"] = dismissal.in_words if dismissal else None
        row |= judged.get(row["group"], {})
    return rows


def _groups(stored: StoredCase) -> list[Record]:
    try:
        return [dict(row) for row in json.loads(stored.run["groups"])]
    except (KeyError, TypeError, ValueError):
        raise InputError(f"The stored scan {stored.name!r} is damaged. Run it again.") from None
