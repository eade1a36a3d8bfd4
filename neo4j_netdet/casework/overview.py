"""All that is stored: where each case, scan and trace stands, what cases share, and the groups of closed ones."""

from collections.abc import Mapping

import pandas as pd

from ..cases.register import Register
from ..cases.verdict import Party
from ..database.connection import Connection
from ..database.store.cases import StoredCase, read_cases, register_of, stored_news
from ..database.store.runs import runs_of
from ..database.store.verdicts import read_history
from ..model.errors import InputError
from ..model.values import Key, Record, as_list
from .scans import groups_of

COLUMNS = ["name", "status", "cues", "confirmed", "cleared", "verdicts", "last_verdict", "new_leads", "new_dealings"]


def list_cases(connection: Connection) -> pd.DataFrame:
    """A row for each case, the latest first. `overlaps` maps each other case to the ids that the two share."""
    cases = read_cases(connection)
    register = register_of(cases)
    table = pd.DataFrame([_row(case, register) for case in cases], columns=[*COLUMNS, "overlaps"])
    return table.assign(last_verdict=pd.to_datetime(table["last_verdict"], utc=True))


def list_scans(connection: Connection) -> list[Record]:
    """A row for each stored scan, the latest first, with how many of its groups stand out, are new or are dismissed."""
    rows = []
    for run in runs_of(connection, "scan", ["groups"]):
        row = {"name": run["name"], "at": run["startedAt"].to_native()}
        try:
            groups = groups_of(StoredCase(run["name"], run, read_history(connection, run["name"])))
        except InputError:
            groups = []  # opening that scan says why
        heeded = [group for group in groups if group["status"] != "dismissed"]
        row["standing_out"] = sum(group["stands_out"] for group in heeded)
        row["new"] = sum(group["new"] for group in heeded)
        row["dismissed"] = len(groups) - len(heeded)
        rows.append(row)
    return rows


def list_traces(connection: Connection) -> list[Record]:
    """A row for each stored trace, the latest first. `new` are the top nodes that its previous run did not list."""
    return [
        {
            "name": run["name"],
            "at": run["startedAt"].to_native(),
            "origins": as_list(run["cues"]),
            "new": stored_news(run).leads,
        }
        for run in runs_of(connection, "trace", ["cues", "news"])
    ]


def other_cases(connection: Connection, name: str | None, node: Key, keys: Mapping[str, str]) -> list[str]:
    """A sentence on the cases, other than the one named, in which a node appears."""
    return register_of(read_cases(connection)).remark(Party.of(node, keys), name or "") if keys else []


def closed_groups(connection: Connection, keys: Mapping[str, str]) -> pd.Series:
    """The case of each cue and confirmed node in the closed cases, as `learn` takes them."""
    members = [
        (party.id_among(keys), f"case {case.name}")  # so that no name is taken for a word such as "normal"
        for case in read_cases(connection)
        if case.history.closing
        for party, standing in case.standings.items()
        if standing in ("cue", "confirmed") and (not keys or keys.get(party.label) == party.key_name)
    ]
    if not members:
        raise InputError("No closed case is on these nodes. Close one with 'netdet case close NAME'.")
    ids, names = zip(*members, strict=True)
    return pd.Series(names, ids)


def _row(case: StoredCase, register: Register) -> Record:
    overlaps = register.overlaps(case.name)
    return {
        "name": case.name,
        "status": "closed" if case.history.closing else "open",
        "cues": register.count(case.name, ["cue"]),
        "confirmed": register.count(case.name, ["confirmed"]),
        "cleared": register.count(case.name, ["cleared"]),
        "verdicts": len(case.history),
        "last_verdict": case.history.verdicts[-1].at if case.history else None,
        "new_leads": len(case.news.leads),
        "new_dealings": case.news.dealings,
        "overlaps": {other: [party.id_among(case.keys) for party in shared] for other, shared in overlaps.items()},
    }
