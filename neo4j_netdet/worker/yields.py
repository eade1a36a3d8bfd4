"""A result as the columns that a procedure yields. A column may stop short, and is null from there."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..database.connection import Connection
from ..database.read.nodes import Nodes
from ..database.store.marks import Located, located
from ..detectors.casefile import EXPLAINED, MOST_EXPLAINED
from ..detectors.results import Result
from ..model.notes import CAUTION
from ..model.values import Key, Record

YIELDED_LEADS = 100  # by a procedure that writes


def one_row(values: Record) -> Record:
    return {name: [value] for name, value in values.items()}


def node_columns(
    connection: Connection, result: Result, label: str | None, key: str | None, ids: Sequence[Key]
) -> Record:
    """What the plugin needs to find some of a result's nodes."""
    chosen = result.nodes[result.nodes["id"].isin(ids)].drop_duplicates("id")
    return _identities(located(connection, result, label, key, chosen))


def result_columns(
    connection: Connection, result: Result, label: str | None, key: str | None, fields: Sequence[str]
) -> Record:
    """The kept rows. Only the `fields` that the caller yields are worked out."""
    nodes = located(connection, result, label, key)
    columns = frame_columns(nodes.rows, fields)
    if "groupStandsOut" in fields:
        columns["groupStandsOut"] = [result.summary.get("group_stands_out")] * len(nodes.rows)
    if "why" in fields:
        columns["why"] = _why(result, nodes.rows)
    return columns | _identities(nodes) | one_row({"notes": [*result.notes, CAUTION]})


def stored_run_row(run: Record) -> Record:
    """What a request records of a write, and a call yields, where only the stored run is left to tell it."""
    return {
        "summary": f"{run['detector']}: written as {run['name']!r}. {run.get('verdict', '')}".strip(),
        "runId": run["id"],
        "notes": run["notes"],
        "timings": run["timings"],
    }


def stored_run_columns(connection: Connection, run: Record) -> Record:
    """The same as the answer to a call, with the run's leads."""
    keys = dict(zip(run["nodeLabels"], run["nodeKeys"], strict=True))
    leads = stored_node_columns(connection, keys, pd.DataFrame({"id": run["leadIds"][:YIELDED_LEADS]}))
    about = {"name": run["name"], "written": run["written"], "groupStandsOut": run.get("groupStandsOut")}
    return leads | one_row(stored_run_row(run) | about)


def stored_node_columns(connection: Connection, keys: dict[str, str], rows: pd.DataFrame) -> Record:
    """Rows that name their nodes only by id, with what the plugin needs to find those that are still there."""
    nodes = Nodes(connection, keys)
    rows = rows.assign(node=pd.array(nodes.find(rows["id"].tolist()), "Int64")).dropna(subset="node")
    described = nodes.describe(rows["node"].to_numpy(np.int64))
    rows = rows.astype({"node": np.int64}).join(described[["label", "key"]], on="node", how="inner")
    return frame_columns(rows) | _identities(Located(keys, rows, []))


def frame_columns(rows: pd.DataFrame, fields: Sequence[str] | None = None) -> Record:
    """A table's columns under the names that procedures give them, such as peakTime; or just some of those."""
    named = {re.sub("_([a-z])", lambda letter: letter[1].upper(), str(name)): name for name in rows}
    return {field: _values(rows[name]) for field, name in named.items() if fields is None or field in fields}


def _identities(nodes: Located) -> Record:
    """Each node's internal id, with the label and key that Row.java checks it by."""
    rows = nodes.rows
    return {
        "node": rows["node"].tolist(),
        "label": rows["label"].tolist(),
        "key": rows["key"].tolist(),
        "keyName": rows["label"].map(nodes.keys).tolist(),
    }


def _values(column: pd.Series) -> list[object]:
    """As the driver can send them."""
    values = pd.Series(list(column.dt.to_pydatetime()), column.index, object) if column.dtype.kind == "M" else column
    return values.astype(object).where(column.notna(), None).tolist()


def _why(result: Result, rows: pd.DataFrame) -> list[object]:
    """The reasons for the same leads as a stored run explains: the first few, and further members."""
    of_a_cue = f"Given as a cue. {result.verdict} {CAUTION}"
    by_standing = {"cleared": "Cleared.", "confirmed": "Confirmed. Its NetdetVerdict has the evidence that it had."}
    reasons: list[object] = []
    leads = 0
    for row in rows.iloc[: len(result.cues) + MOST_EXPLAINED].to_dict("records"):
        if row.get("cue"):
            reasons.append(by_standing.get(row["standing"], of_a_cue))
            continue
        leads += 1
        if leads <= EXPLAINED or row["member"]:
            reasons.append(" ".join(result.in_short(result.tracks.position(row["id"]), row)))
        else:
            reasons.append(None)
    return reasons
