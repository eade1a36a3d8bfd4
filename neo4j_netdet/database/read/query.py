"""Tracks and cues from the user's own Cypher."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

import neo4j
import pandas as pd
from neo4j.graph import Node

from ...model.cue import Cue
from ...model.errors import DatabaseError, InputError, LoginError, UnreachableError, nearest
from ...model.limits import ReadLimit, window_remedy
from ...model.notes import Notes
from ...model.rows import Reading
from ...model.tracks import Tracks
from ...model.values import Record
from ..connection import Connection
from . import columns
from .shapes import Query

T = TypeVar("T")
# The columns that a query may return.
ROLES = ("source", "target", "time", "arrival", "duration", "weight", "reference", "asset")
FETCHED = 20_000  # rows turned into columns at a time
NARROWER_QUERY = "narrow your query"


def read_query(connection: Connection, query: Query, reading: Reading, max_tracks: int | None) -> Tracks:
    """Run the user's query, and make tracks of its rows. It stops as soon as those that are kept are too many."""
    text = query.query.strip().rstrip(";")
    limit = ReadLimit(max_tracks, [NARROWER_QUERY, window_remedy(reading)], [NARROWER_QUERY])

    def stream(session: neo4j.Session) -> Record:
        result = session.run(text, dict(query.parameters))
        names = result.keys()
        _check_columns(names)
        parts: list[dict[str, pd.Series]] = []
        kept: list[int] = []  # how many tracks each part makes. None is counted until the rows pass the limit
        fetched = 0
        while rows := result.fetch(FETCHED):
            fetched += len(rows)
            limit.check_rows(fetched, "at least")
            _check_readable(rows)
            if not all(isinstance(key, str | int | float | None) for key in (rows[0]["source"], rows[0]["target"])):
                raise InputError("The query must return keys as source and target, such as a.number, not whole nodes.")
            part = [columns.column(list(values)) for values in zip(*rows, strict=True)]
            parts.append(dict(zip(names, part, strict=True)))
            if fetched > limit.tracks:
                kept += [_surely_kept(uncounted, reading) for uncounted in parts[len(kept) :]]
                limit.check_tracks(sum(kept), "at least")
        if not parts:
            raise InputError("The query returned no rows. Check its labels, types and parameters.")
        return {name: pd.Series(columns.joined([part[name] for part in parts])) for name in names}

    by_role = _blaming_the_query(lambda: connection.reading(stream))
    tracks = Tracks.from_columns(by_role, {role: role for role in by_role}, reading, Notes())
    limit.check_tracks(len(tracks), "about")
    if not (query.label and query.key):
        return tracks
    details = pd.DataFrame({"label": query.label, "key": tracks.ids})
    details.attrs["keys"] = {query.label: query.key}
    return replace(tracks, details=details)


def _surely_kept(part: dict[str, pd.Series], reading: Reading) -> int:
    """How many tracks some of the rows make; 0 if they cannot be read apart from the rest, or at all."""
    with suppress(InputError):  # a true fault is reported once all the rows are read together
        return len(Tracks.from_columns(part, {role: role for role in part}, reading, Notes()))
    return 0


def read_cues(connection: Connection, query: str, keys: dict[str, str]) -> list[Cue]:
    """Cues from a query whose first column is a key or a node, with optional columns time and probability."""
    rows = _blaming_the_query(lambda: connection.read(query))
    _check_readable(rows)
    cues = []
    for row in rows:
        node = row[0]
        if isinstance(node, Node):
            label = next((label for label in keys if label in node.labels and keys[label] in node), None)
            if label is None:
                raise InputError(
                    f"The cue query returned a node that is not a {' or '.join(keys) or 'keyed'} node. Return its key."
                )
            node = node[keys[label]] if len(keys) == 1 else f"{label}:{node[keys[label]]}"
        probability = row.get("probability")
        cues.append(Cue(node, row.get("time"), 1.0 if probability is None else probability))
    return cues


def _check_columns(names: Sequence[str]) -> None:
    """Refuse a query that lacks an end, or returns a column that has no role."""
    for role in ("source", "target"):
        if role not in names:
            raise InputError(f"The query must return a column named {role}. {nearest(role, names)}")
    for name in names:
        if name not in ROLES:
            raise InputError(
                f"The query returns {name!r}, which would be ignored. Rename or remove it. {nearest(name, ROLES, 3)}"
            )


def _check_readable(rows: list[neo4j.Record]) -> None:
    """Refuse a row with a value that the driver could not decode."""
    for row in rows:
        name = columns.unreadable(row)
        if name:
            ends = [repr(row[end]) for end in ("source", "target") if end in row.keys() and end != name]  # noqa: SIM118
            raise InputError(f"The query's {name} for {' and '.join(ends) or 'one row'} holds {columns.UNREADABLE}")


def _blaming_the_query(work: Callable[[], T]) -> T:
    """Do `work`. If the server refuses it, that is a fault in the user's input."""
    try:
        return work()
    except (UnreachableError, LoginError):
        raise
    except DatabaseError as error:
        raise InputError(f"Your query, which may only read, failed. {str(error).rpartition('It said: ')[2]}") from None
