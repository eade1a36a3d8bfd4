"""The (:NetdetVerdict) nodes. They are only ever added, under the locks of their case's run, and outlive that run."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import UTC

from neo4j import Transaction

from ...cases.history import History
from ...cases.verdict import JUDGEMENTS, PAST_TENSE, Author, JudgedGroup, Party, Verdict
from ...model.errors import InputError
from ...model.values import Record
from ..connection import Connection
from .run_node import LOCK, NAMED

FORMAT = 1
OF_CASE = "MATCH (verdict:NetdetVerdict {case: $name})"
HISTORY = f"{OF_CASE} RETURN properties(verdict) ORDER BY verdict.number"
# Less the long parts, which a listing of all cases does not need.
ALL_HISTORIES = """
MATCH (verdict:NetdetVerdict)
RETURN verdict {.*, evidence: [], note: null} ORDER BY verdict.number
"""
ADD = """
UNWIND $verdicts AS properties
CREATE (verdict:NetdetVerdict) SET verdict = properties, verdict.at = datetime.statement()
RETURN properties(verdict)
"""


def read_history(connection: Connection, name: str) -> History:
    return _history(row[0] for row in connection.read(HISTORY, name=name))


def history_in(tx: Transaction, name: str) -> History:
    return _history(tx.run(HISTORY, name=name).value())


def read_all_histories(connection: Connection) -> dict[str, History]:
    """Every case's verdicts, with no notes and no evidence. A case whose verdicts cannot be read is left out."""
    by_case: dict[str, list[Record]] = {}
    for (stored,) in connection.read(ALL_HISTORIES):
        by_case.setdefault(str(stored.get("case")), []).append(stored)
    histories = {}
    for name, stored_verdicts in by_case.items():
        try:
            histories[name] = _history(stored_verdicts)
        except InputError:
            continue  # opening that case says why
    return histories


def version_in(tx: Transaction, name: str) -> tuple[int, int]:
    """How many verdicts a case has, and its `History.version`."""
    query = f"{OF_CASE} RETURN count(*), max(CASE WHEN verdict.kind IN $kinds THEN verdict.number END)"
    count, version = tx.run(query, name=name, kinds=list(JUDGEMENTS)).single(strict=True)
    return count, version or 0


def append(
    connection: Connection, name: str, batch: str, verdicts: Sequence[Verdict], check: Callable[[History], None]
) -> History:
    """Add verdicts to a case, all or none, and return its history with them.

    `check` sees the history as it is under the lock, and raises if they may not follow it. `batch` names this one
    act, so that a commit or a request that is tried again adds nothing twice.
    """

    def add(tx: Transaction) -> History:
        _lock_case(tx, name)
        stored = tx.run(HISTORY, name=name).value()
        history = _history(stored)
        if any(one.get("batch") == batch for one in stored):
            return history
        check(history)
        last = history.verdicts[-1].number if history else 0
        numbered = [replace(verdict, number=number) for number, verdict in enumerate(verdicts, last + 1)]
        shared = {"format": FORMAT, "case": name, "batch": batch, "task": connection.task}
        added = tx.run(ADD, verdicts=[_properties(verdict) | shared for verdict in numbered]).value()
        return _history([*stored, *added])

    return connection.transact(add)


def discard(tx: Transaction, name: str) -> None:
    tx.run(f"{OF_CASE} DETACH DELETE verdict", name=name).consume()


def _lock_case(tx: Transaction, name: str) -> None:
    """Lock the run nodes of this name. A writer may replace them while we wait, so lock until they stay the same."""
    lock = f"{NAMED} WITH run ORDER BY run.id {LOCK}"
    listed = f"{NAMED} RETURN run.id ORDER BY run.id"
    locked = None
    while (runs := tx.run(listed, name=name).value()) != locked:
        tx.run(lock, name=name).consume()
        locked = runs
    if not runs:
        raise InputError(f"The case {name!r} has been removed. Nothing was recorded.")


def _properties(verdict: Verdict) -> Record:
    party = verdict.party
    group = verdict.group
    return {
        "group": group.number if group else None,
        "members": list(group.members) if group else None,
        "meanAmount": group.mean_amount if group else None,
        "centre": group.centre if group and group.centre else None,
        "number": verdict.number,
        "kind": verdict.kind,
        "label": party.label if party else None,
        "keyName": party.key_name if party else None,
        "key": party.key if party else None,
        "by": verdict.author.name,
        "via": verdict.author.via,
        "login": verdict.author.login,
        "note": verdict.note,
        "rank": verdict.rank,
        "score": verdict.score,
        "evidence": list(verdict.evidence) or None,
    }


def _history(stored: Iterable[Record]) -> History:
    return History([_verdict(properties) for properties in stored])


def _verdict(stored: Record) -> Verdict:
    where = f"Verdict {stored.get('number')!r} of the case {stored.get('case')!r}"
    if isinstance(stored.get("format"), int) and stored["format"] > FORMAT:
        raise InputError(
            f"{where} is in format {stored['format']}; this release reads up to {FORMAT}. Upgrade neo4j-netdet."
        )
    try:
        has_party = stored["kind"] in JUDGEMENTS or "key" in stored
        verdict = Verdict(
            kind=stored["kind"],
            author=Author(stored["by"], stored["via"], stored.get("login")),
            party=Party(stored["label"], stored["keyName"], str(stored["key"])) if has_party else None,
            note=stored.get("note"),
            rank=stored.get("rank"),
            score=stored.get("score"),
            evidence=list(stored.get("evidence", ())),
            number=int(stored["number"]),
            at=stored["at"].to_native().astimezone(UTC),
        )
        if verdict.kind in ("dismiss", "restore"):
            group = JudgedGroup(
                int(stored["group"]), list(stored["members"]), stored.get("meanAmount"), stored.get("centre", "")
            )
            verdict = replace(verdict, group=group)
        if verdict.kind in PAST_TENSE:
            return verdict
    except (KeyError, TypeError, ValueError, AttributeError):
        pass
    raise InputError(f"{where} was made or changed by hand, and cannot be read. Restore or delete that NetdetVerdict.")
