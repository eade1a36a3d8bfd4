"""The report of a stored run, from what the run stored. Nothing is solved, and no track is read."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from jinja2 import TemplateError

from ...cases.reporting import with_dismissals
from ...detectors.casefile import COMMUNITIES, DRAWN, GIVEN
from ...model.errors import InputError
from ...model.notes import plural
from ...model.values import Record
from ...report.saving import check_report_name, write_report
from ..connection import Connection
from ..names import quote
from .cases import StoredCase, read_cases, register_of
from .runs import require_run
from .verdicts import read_history

SPARSE = (
    "This run was stored without dates, amounts or directions for its leads, so they are not shown, "
    "and the arrows in its routes show the order of the steps, not who sent to whom. "
    "Run it again for a full report."
)


def report_run(connection: Connection, name: str, path: Path, group: int | None = None) -> list[str]:
    """Write the report of a finished run, or of one `group` of a scan, in the format that the path's ending names.

    Returns a sentence for each thing that the file leaves out.
    """
    check_report_name(path)
    run = require_run(connection, name)
    ranking = stored_case_file(connection, run)
    with _blaming_the_run(name):
        finished = run["finishedAt"].to_native()
        case = StoredCase(name, run, read_history(connection, name))
        return report_case(connection, case, ranking, finished, path, group)


def report_case(
    connection: Connection, case: StoredCase, ranking: Record, made: datetime, path: Path, group: int | None = None
) -> list[str]:
    """Write the report of a ranking that was made at some time, with its case's verdicts if it is one."""
    if ranking["detector"] == "sttp":
        register = register_of(read_cases(connection))
        report = case.report(register)
        ranking = report.case_file(ranking)
    elif "groups" in ranking:
        ranking = with_dismissals(ranking, case.history, made)
    return write_report(path, ranking | {"case": case.name, "date": f"{made.astimezone(UTC):%Y-%m-%d %H:%M}"}, group)


def stored_case_file(connection: Connection, run: Record) -> Record:
    """A finished run's `Result.case_file`."""
    with _blaming_the_run(run["name"]):
        return dict(json.loads(run["report"])) if "report" in run else _from_lists(connection, run)


@contextmanager
def _blaming_the_run(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, TemplateError):
        raise InputError(f"The stored run {name!r} is damaged, so it cannot be reported. Run it again.") from None


def _from_lists(connection: Connection, run: Record) -> Record:
    """For a run that has no `report`: what its lists and the scores on its nodes hold."""
    case: Record = {
        "detector": run["detector"],
        "version": run["version"],
        "job": json.loads(run["job"]),
        "span": [],
        "show": [],
        "notes": [*run["notes"], SPARSE],
        "directed": False,
    }
    size = f"among {plural(run['nodes'], 'node')} and {plural(run['tracks'], 'dealing')}"
    if run["detector"] == "communities":
        count = json.loads(run["summary"])["communities"]
        case["headline"] = f"communities: {count:,} communities {size}"
        case["community_count"] = count
        return case | _sizes(connection, run)
    case["headline"] = f"{run['detector'].replace('sttp', 'leads')}: {plural(run['members'], 'member')} {size}"
    case["verdict"] = "This run did not test whether a group stands out. Its members are only a cut in the ranking."
    return case | _leads(connection, run)


def _scored(run: Record) -> str:
    """Cypher that finds the run's nodes as `n`, each with its `id`."""
    keys = dict(zip(run["nodeLabels"], run["nodeKeys"], strict=True))
    prefixes = [f"$labels[{place}] + ':' + " if len(keys) > 1 else "" for place in range(len(keys))]
    ids = " ".join(
        f"WHEN n:{quote(label)} THEN {prefix}toString(n.{quote(key)})"
        for prefix, (label, key) in zip(prefixes, keys.items(), strict=True)
    )
    return f"MATCH (n:{'|'.join(map(quote, keys))}) WHERE n[$name + 'Run'] = $run WITH n, CASE {ids} END AS id"


def _sizes(connection: Connection, run: Record) -> Record:
    """The report's part on communities, from the numbers on the nodes."""
    query = (
        f"{_scored(run)} RETURN n[$name + 'Community'] AS community, count(*) ORDER BY community LIMIT {COMMUNITIES}"
    )
    rows = connection.read(query, name=run["name"], run=run["id"], labels=run["nodeLabels"])
    return {"communities": [{"community": community, "nodes": size, "busiest": []} for community, size in rows]}


def _leads(connection: Connection, run: Record) -> Record:
    """The report's nodes and links, from the run's lists and the scores on the nodes."""
    tiers = {node: "member" if node in run["memberIds"] else "lead" for node in run["leadIds"]}
    tiers = dict.fromkeys(run["cues"][:GIVEN], "cue") | tiers | dict.fromkeys(run["cleared"][:GIVEN], "cleared")
    query = f"{_scored(run)} WHERE id IN $ids RETURN id, n[$name + 'Rank'], n[$name + 'Score'], n[$name + 'Threat']"
    scored = connection.read(query, name=run["name"], run=run["id"], labels=run["nodeLabels"], ids=list(tiers))
    figures = {node: values for node, *values in scored}
    reasons = dict(zip(run["leadIds"], run.get("leadWhy", []), strict=False))
    lists = (run.get(f"evidence{part}", []) for part in ("Lead", "With", "Time", "Share"))
    carriers = list(zip(*lists, strict=True))
    nodes = []
    for place, (node, tier) in enumerate(tiers.items()):
        row = {"id": node, "names": [], "tier": tier, "drawn": place < DRAWN}
        row |= dict(zip(("rank", "score", "threat"), figures.get(node, [None] * 3), strict=True))
        if node in reasons:
            shares = [[other, time, f"{share:.1%}"] for lead, other, time, share in carriers if lead == node]
            row |= {"why": [reasons[node]], "table": [["with", "time", "share"], *shares]}
        nodes.append(row)
    drawn = {row["id"]: place for place, row in enumerate(nodes) if row["drawn"]}
    pairs = {tuple(sorted((drawn[a], drawn[b]))) for a, b, *_ in carriers if a != b and {a, b} <= drawn.keys()}
    return {"nodes": nodes, "links": [[*pair, 0, 0] for pair in sorted(pairs)]}
