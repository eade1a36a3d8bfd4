"""The (:NetdetRun) node: what it records, and how to list and look up runs."""

import json
import math
import time
from collections.abc import Sequence

import pandas as pd

from ...detectors.casefile import EXPLAINED
from ...detectors.results import Result
from ...model.errors import InputError, nearest
from ...model.notes import CAUTION
from ...model.plain import plain
from ...model.values import Record, as_list
from ...version import __version__
from ..connection import Connection
from ..names import quote

FORMAT = 1
LISTED_LEADS = 100
LISTED_MEMBERS = 20_000
SETTLING_SECONDS = 60  # for which a write that is under way is waited for
SETTLING_PAUSE = 0.2
# A finished run, or else one whose large write has not ended: that has kept its settings.
LATEST = """
MATCH (run:NetdetRun {name: $name}) WHERE run.status <> 'pending'
RETURN properties(run) ORDER BY run.status = 'done' DESC LIMIT 1
"""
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
    kept = result.stored
    description = {
        "version": __version__,
        "detector": result.detector,
        "settings": json.dumps(plain(result.settings)),
        "job": json.dumps(result.job),
        "summary": json.dumps(plain(result.summary)),
        "timings": json.dumps(result.timings),
        "cues": [str(cue.node) for cue in result.cues if cue.probability > 0],
        "cleared": [str(cue.node) for cue in result.cues if cue.probability == 0],
        "nodes": len(result.tracks.ids),
        "tracks": len(result.tracks),
        "members": int(kept["member"].sum()) if "member" in kept else 0,
        "converged": bool(result.converged),
        "iterations": int(result.iterations),
        "residual": None if math.isnan(result.residual) else float(result.residual),
        "notes": result.notes,
        "caution": CAUTION,
        "groupStandsOut": result.summary.get("group_stands_out"),
        "verdict": result.verdict or None,
        "show": list(result.tracks.shown),
        "report": json.dumps(result.case_file),
    }
    return description | listed(result) | _evidence(result.case_file)


def listed(result: Result) -> dict[str, list[str]]:
    """The top leads in order, and the members."""
    kept = result.stored
    if "member" not in kept:
        return {"leadIds": [], "memberIds": []}
    leads = result.leads["id"].iloc[:LISTED_LEADS].drop_duplicates()
    members = kept["id"][kept["member"]].iloc[:LISTED_MEMBERS]
    return {"leadIds": list(map(str, leads)), "memberIds": list(map(str, members))}


def lead_ranks(run: Record) -> dict[str, int]:
    """The rank of each of a stored run's top leads, as its table gives it: the cues take the first places."""
    after_cues = enumerate(as_list(run.get("leadIds")), 1 + len(as_list(run.get("cues"))))
    ranks = {node: rank for rank, node in after_cues}
    try:
        reported = {row["id"]: row.get("rank") for row in reversed(json.loads(run["report"])["nodes"])}
    except (KeyError, TypeError, ValueError):
        return ranks
    return {node: reported.get(node) or rank for node, rank in ranks.items()}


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
    """Refuse a run that a later release stored."""
    if not isinstance(run.get("format"), int) or run["format"] > FORMAT:
        raise InputError(
            f"The run {run.get('name')!r} is in format {run.get('format')!r}; "
            f"this release reads up to {FORMAT}. Upgrade neo4j-netdet."
        )


def list_runs(connection: Connection) -> pd.DataFrame:
    """A row per run, newest first. A write that is under way, or was cut short, shows as unfinished."""
    fields = ", ".join(f"run.{name}" for name in COLUMNS).replace("run.startedAt", "toString(run.startedAt)")
    rows = connection.read(f"MATCH (run:NetdetRun) RETURN {fields} ORDER BY run.startedAt DESC")
    table = pd.DataFrame(map(tuple, rows), columns=COLUMNS)
    table["status"] = table["status"].where(table["status"] == "done", "unfinished")
    return table.astype(dict.fromkeys(("written", "members", "tracks"), "Int64"))


def runs_of(connection: Connection, detector: str, properties: Sequence[str]) -> list[Record]:
    """A detector's finished runs, newest first, each with its name, its start and these properties."""
    projection = ", ".join(f".{quote(name)}" for name in ("name", "startedAt", *properties))
    query = f"""
        MATCH (run:NetdetRun {{detector: $detector, status: 'done'}})
        RETURN run {{{projection}}} ORDER BY run.startedAt DESC
    """
    return [run for (run,) in connection.read(query, detector=detector)]


def find_run(connection: Connection, name: str) -> Record | None:
    """The finished run of that name."""
    run = connection.one("MATCH (run:NetdetRun {name: $name, status: 'done'}) RETURN properties(run)", name=name)
    if run:
        check_format(run)
    return run


def require_run(connection: Connection, name: str) -> Record:
    """The finished run of that name, which must exist."""
    run = find_run(connection, name)
    if not run:
        raise unknown_run(connection, name)
    return run


def latest_run(connection: Connection, name: str) -> Record:
    """The run of that name, finished or not; empty if there is none."""
    run = connection.one(LATEST, name=name) or {}
    if run:
        check_format(run)
    return run


def run_to_repeat(connection: Connection, name: str) -> Record:
    """The run of that name, finished or not, which must hold its settings."""
    run = latest_run(connection, name)
    if not holds_settings(run):
        raise unknown_run(connection, name)
    return run


def settled_run(connection: Connection, name: str) -> Record:
    """Like `run_to_repeat`, but a large write that may be under way gets a minute to finish."""
    deadline = time.monotonic() + SETTLING_SECONDS
    while _may_be_writing(latest_run(connection, name)) and time.monotonic() < deadline:
        time.sleep(SETTLING_PAUSE)
    return run_to_repeat(connection, name)


def _may_be_writing(run: Record) -> bool:
    return run.get("status") == "writing" and not run.get("stopped")


def holds_settings(run: Record) -> bool:
    """Whether a run says how it was made. One that was stopped while it cleared its name does not."""
    return run.get("status") == "done" or "job" in run


def node_keys(run: Record) -> dict[str, str]:
    """The key property of each label of a run, finished or not; none if that was not kept."""
    try:
        return dict(json.loads(run["pendingKeys"]))
    except (KeyError, TypeError, ValueError):
        return dict(zip(as_list(run.get("nodeLabels")), as_list(run.get("nodeKeys")), strict=False))


def unknown_run(connection: Connection, name: str) -> InputError:
    others = set(list_runs(connection)["name"]) - {name}
    return InputError(f"There is no finished run named {name!r}. {nearest(name, others)}")
