"""The (:NetdetRun) node: what it records, and how to list and look up runs."""

import json

import pandas as pd

from ... import __version__
from ...detectors.results import Result
from ...detectors.sttp.result import SttpResult
from ...model.errors import InputError, nearest
from ...model.notes import CAUTION
from ...model.plain import plain
from ...model.times import shown
from ...model.values import Record
from ..connection import Connection

FORMAT = 1
LISTED_LEADS, LISTED_MEMBERS = 100, 20_000
EXPLAINED_LEADS, EXPLAINED_TRACKS = 25, 5
COLUMNS = ["name", "status", "detector", "startedAt", "written", "members", "tracks", "converged", "cues", "id"]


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
        }
        | listed(result)
        | (_evidence(result) if isinstance(result, SttpResult) else {})
    )


def listed(result: Result) -> dict[str, list[str]]:
    """The top leads in order, and the members."""
    kept = result.kept
    if "member" not in kept:
        return {"leadIds": [], "memberIds": []}
    leads, members = result.leads["id"].iloc[:LISTED_LEADS], kept["id"][kept["member"]].iloc[:LISTED_MEMBERS]
    return {"leadIds": list(map(str, leads)), "memberIds": list(map(str, members))}


def _evidence(result: SttpResult) -> Record:
    """Parallel lists, so that 'why' is a plain query and no node is added to the user's graph."""
    explained = [result.explain(node, result.quick_to_solve) for node in result.leads["id"][:EXPLAINED_LEADS]]
    tops = [(why.node, why.tracks[:EXPLAINED_TRACKS]) for why in explained]
    return {
        "leadWhy": [" ".join(why.sentences) for why in explained],
        "evidenceLead": [str(node) for node, top in tops for _ in range(len(top))],
        "evidenceWith": [str(other) for _, top in tops for other in top["other"]],
        "evidenceTime": [shown(time) for _, top in tops for time in top["time"]],
        "evidenceShare": [share for _, top in tops for share in top["share"]],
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


def unknown_run(connection: Connection, name: str) -> InputError:
    return InputError(
        f"There is no finished run named {name!r}. {nearest(name, set(list_runs(connection)['name']) - {name})}"
    )
