"""A result as the columns that a procedure yields."""

import re
from collections.abc import Sequence

import pandas as pd

from ..database.connection import Connection
from ..database.store.marks import located
from ..detectors.casefile import EXPLAINED, MOST_EXPLAINED
from ..detectors.results import Result
from ..model.notes import CAUTION
from ..model.values import Key, Record


def node_columns(
    connection: Connection, result: Result, label: str | None, key: str | None, ids: Sequence[Key]
) -> Record:
    """What the plugin needs to find some of a result's nodes."""
    chosen = result.nodes[result.nodes["id"].isin(ids)]
    return _finding(*located(connection, result, label, key, chosen)[:2])


def result_columns(
    connection: Connection, result: Result, label: str | None, key: str | None, fields: Sequence[str]
) -> Record:
    """Only the `fields` that the caller yields are worked out. A column may stop short, and is null from there."""
    keys, rows, _ = located(connection, result, label, key)
    names = {field: re.sub("([A-Z])", r"_\1", field).lower() for field in fields}  # peakTime is peak_time
    columns = {field: _values(rows[name]) for field, name in names.items() if name in rows} | _finding(keys, rows)
    if "groupStandsOut" in fields:
        columns["groupStandsOut"] = [result.summary.get("group_stands_out")] * len(rows)
    if "why" in fields:
        columns["why"] = _why(result, rows)
    return columns | {"notes": [[*result.notes, CAUTION]]}


def _finding(keys: dict[str, str], rows: pd.DataFrame) -> Record:
    return {name: rows[name].tolist() for name in ("node", "label", "key")} | {
        "keyName": rows["label"].map(keys).tolist()
    }


def _values(column: pd.Series) -> list[object]:
    values = pd.Series(list(column.dt.to_pydatetime()), column.index, object) if column.dtype.kind == "M" else column
    return values.astype(object).where(column.notna(), None).tolist()


def _why(result: Result, rows: pd.DataFrame) -> list[str | None]:
    """For the same leads as a stored run explains: the first few, and further members."""
    said, leads, of_a_cue = list[str | None](), 0, f"Given as a cue. {result.verdict} {CAUTION}"
    for row in rows.iloc[: len(result.cues) + MOST_EXPLAINED].to_dict("records"):
        if row.get("cue"):
            said.append(of_a_cue if row["member"] else "Cleared.")
            continue
        leads += 1
        wanted = leads <= EXPLAINED or row["member"]
        said.append(" ".join(result.in_short(result.tracks.position(row["id"]), row)) if wanted else None)
    return said
