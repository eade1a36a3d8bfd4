"""Many cases at once."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from ..model.cue import Cue, as_cues
from ..model.errors import InputError, require
from ..model.results import Result
from ..model.tracks import Tracks
from ..parallel import spread
from .sttp import sttp


def sttp_many(
    tracks: Tracks, cases: Any, *, workers: int | None = None, scheduler: str | None = None, **options: Any
) -> pd.DataFrame:
    """Run `sttp` for each case, and stack each one's cues and top leads (100 by default) under a `case` column.

    `cases` maps a name to its cues, or is a table with the columns case and cue, and optionally time and
    probability. `scheduler` is the address of a Dask scheduler.
    """
    if not scheduler:
        _ = tracks.ends  # built once here, not once in each thread
    return stack(sttp, tracks, cases, options, workers, scheduler)


def stack(
    detect: Callable[..., Result],
    shared: Any,
    cases: Any,
    options: dict[str, Any],
    workers: int | None,
    scheduler: str | None,
) -> pd.DataFrame:
    options = options if options.get("top") or options.get("leads") else options | {"leads": 100}
    items = [(name, cues, detect, options) for name, cues in as_cases(cases).items()]
    done = spread("Cases", _one, shared, items, workers, scheduler, threads=True)
    table = pd.concat([rows for rows, _ in done], ignore_index=True)
    table.attrs["notes"] = {item[0]: notes for item, (_, notes) in zip(items, done, strict=True)}
    return table[["case", *table.columns.drop("case")]]


def as_cases(cases: Any) -> dict[Any, list[Cue]]:
    if isinstance(cases, pd.DataFrame):
        require({"case", "cue"} <= set(cases), "The table of cases", "one with the columns case and cue", list(cases))
        require(
            cases[["case", "cue"]].notna().all(axis=None),
            "Every row of the cases",
            "filled in for case and cue",
            "a blank",
        )
        rows = cases.rename(columns={"cue": "node"}).filter(["case", "node", "time", "probability"]).to_dict("records")
        cases = {}
        for row in rows:
            cases.setdefault(row.pop("case"), []).append(
                {name: value for name, value in row.items() if not pd.isna(value)}
            )
    require(isinstance(cases, Mapping) and cases, "cases", "a table, or a mapping from a name to its cues", cases)
    return {name: as_cues(cues) for name, cues in cases.items()}


def _one(
    shared: Any, item: tuple[Any, list[Cue], Callable[..., Result], dict[str, Any]]
) -> tuple[pd.DataFrame, list[str]]:
    name, cues, detect, options = item
    try:
        result = detect(shared, cues, **options)
    except InputError as error:
        raise InputError(f"In case {name!r}: {error}") from None
    return result.kept.assign(case=name), result.notes
