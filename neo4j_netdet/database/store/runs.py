"""The (:NetdetRun) node: what it records, and how to list and look up runs."""

import json
import time

import pandas as pd

from ...detectors.casefile import EXPLAINED
from ...detectors.results import Result
from ...model.errors import InputError, nearest
from ...model.notes import CAUTION
from ...model.plain import plain
from ...model.values import Record
from ...version import __version__
from ..connection import Connection

FORMAT = 1
LISTED_LEADS, LISTED_MEMBERS = 100, 20_000
COLUMNS = [
    "name",
    "status",
    "detector",
    "startedAt",
    "written",
    "members",
    "tracks",
    "converged",
    "cues",
    "id",
    "groupStandsOut",
]


def record(result: Result) -> Record:
    """The properties that describe a result."""
    kept, cues = result.kept, result.cues
    return (
        {
            "version": __version__,
            "detector": result.detector,
            "settings": json.dumps(plain(result.settings)),
            "job": json.dumps(result.job),
            "summary": json.dumps(plain(result.summary)),
            "timings": json.dumps(result.timings),
            "cues": [str(cue.node) for cue in cues if cue.probability > 0],
            "cleared": [str(cue.node) for cue in cues if cue.probability == 0],
            "nodes": len(result.tracks.ids),
            "tracks": len(result.tracks),
            "members": int(kept["member"].sum()) if "member" in kept else 0,
            "converged": bool(result.converged),
            "iterations": int(result.iterations),
            "residual": float(result.residual) if result.residual == result.residual else None,
            "notes": result.notes,
            "caution": CAUTION,
            "groupStandsOut": result.summary.get("group_stands_out"),
            "verdict": result.verdict or None,
            "show": list(result.tracks.shown),
            "report": json.dumps(result.case_file),
        }
        | listed(result)
        | _evidence(result.case_file)
    )


def listed(result: Result) -> dict[str, list[str]]:
    """The top leads in order, and the members."""
    kept = result.kept
    if "member" not in kept:
        return {"leadIds": [], "memberIds": []}
    leads, members = result.leads["id"].iloc[:LISTED_LEADS], kept["id"][kept["member"]].iloc[:LISTED_MEMBERS]
    return {"leadIds": list(map(str, leads)), "memberIds": list(map(str, members))}


def _evidence(case_file: Record) -> Record:
    """Parallel lists, so that 'why' is a plain query and no node is added to the user's graph."""
    explained = [node for node in case_file.get("nodes", []) if "why" in node]
    carriers = [(node["id"], *carrier) for node in explained[:EXPLAINED] for carrier in node["carriers"]]
    names = ("evidenceLead", "evidenceWith", "evidenceTime", "evidenceShare")
    return {name: [carrier[place] for carrier in carriers] for place, name in enumerate(names)} | {
        "leadWhy": [" ".join(node["why"]) for node in explained[:EXPLAINED]],
        "factLead": [node["id"] for node in explained for _ in node["why"]],
        "factText": [sentence for node in explained for sentence in node["why"]],
    }


def check_format(run: Record) -> None:
    if not isinstance(run.get("format"), int) or run["format"] > FORMAT:
        raise InputError(
            f"The run {run.get('name')!r} is in format {run.get('format')!r}; "
            f"this release reads up to {FORMAT}. Upgrade neo4j-netdet."
        )


def list_runs(connection: Connection) -> pd.DataFrame:
    """A row per run, newest first. A write that is under way, or was cut short, shows as unfinished."""
    fields = ", ".join(f"run.{name}" for name in COLUMNS).replace("run.startedAt", "toString(run.startedAt)")
    table = pd.DataFrame(
        map(tuple, connection.read(f"MATCH (run:NetdetRun) RETURN {fields} ORDER BY run.startedAt DESC")),
        columns=COLUMNS,
    )
    table["status"] = table["status"].where(table["status"] == "done", "unfinished")
    return table.astype(dict.fromkeys(("written", "members", "tracks"), "Int64"))


def find_run(connection: Connection, name: str) -> Record | None:
    """The finished run of that name."""
    run = connection.one("MATCH (run:NetdetRun {name: $name, status: 'done'}) RETURN properties(run)", name=name)
    if run:
        check_format(run)
    return run


def require_run(connection: Connection, name: str) -> Record:
    if not (run := find_run(connection, name)):
        raise unknown_run(connection, name)
    return run


def settled_run(connection: Connection, name: str) -> Record:
    """Like `require_run`, but a large write that is under way gets a minute to finish."""
    deadline, writing = (
        time.monotonic() + 60,
        "MATCH (run:NetdetRun {name: $name}) WHERE run.status <> 'pending' RETURN 1",
    )
    while not (run := find_run(connection, name)):
        if time.monotonic() > deadline or not connection.one(writing, name=name):
            raise unknown_run(connection, name)
        time.sleep(0.2)
    return run


def unknown_run(connection: Connection, name: str) -> InputError:
    return InputError(
        f"There is no finished run named {name!r}. {nearest(name, set(list_runs(connection)['name']) - {name})}"
    )
