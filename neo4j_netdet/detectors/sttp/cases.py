"""Many cases at once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias, TypeVar, Unpack

import pandas as pd

from ...model.cue import Cue, CuesLike, as_cues
from ...model.errors import InputError, require
from ...model.options import named_options, pick
from ...model.tracks import Tracks
from ...model.values import Key
from ...parallel import spread
from ..results import Result
from .detector import Sttp
from .settings import SttpOptions

Shared = TypeVar("Shared")
CasesLike: TypeAlias = Mapping[Any, CuesLike] | pd.DataFrame
Cases: TypeAlias = Mapping[Key, Sequence[Cue]]


@named_options
def sttp_many(
    tracks: Tracks,
    cases: CasesLike,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    **options: Unpack[SttpOptions],
) -> pd.DataFrame:
    """Run `sttp` for each case, and stack each one's cues and top leads (100 by default) under a `case` column.

    `cases` maps a name to its cues, or is a table with the columns case and cue, and optionally time and
    probability. `scheduler` is the address of a Dask scheduler.
    """
    return in_memory(tracks, as_cases(cases), pick(Sttp, options), workers, scheduler)


def in_memory(tracks: Tracks, cases: Cases, detector: Sttp, workers: int | None, scheduler: str | None) -> pd.DataFrame:
    if not scheduler:
        _ = tracks.ends  # built once here, not once in each thread
    return stack(limited(detector).detect, tracks, cases, workers, scheduler)


def limited(detector: Sttp) -> Sttp:
    return detector if detector.limit else replace(detector, leads=100)


def stack(
    detect: Callable[[Shared, Sequence[Cue]], Result],
    shared: Shared,
    cases: Cases,
    workers: int | None,
    scheduler: str | None,
) -> pd.DataFrame:
    done = spread("Cases", partial(_one, detect), shared, list(cases.items()), workers, scheduler, threads=True)
    table = pd.concat([rows for rows, *_ in done], ignore_index=True)
    table.attrs["notes"] = {name: notes for name, (_, notes, _) in zip(cases, done, strict=True)}
    table.attrs["group_stands_out"] = {name: found for name, (*_, found) in zip(cases, done, strict=True)}
    return table[["case", *table.columns.drop("case")]]


def as_cases(cases: CasesLike) -> Cases:
    if isinstance(cases, pd.DataFrame):
        require({"case", "cue"} <= set(cases), "The table of cases", "one with the columns case and cue", list(cases))
        filled = cases[["case", "cue"]].notna().all(axis=None)
        require(filled, "Every row of the cases", "filled in for case and cue", "a blank")
        rows = cases.rename(columns={"cue": "node"}).filter(["case", "node", "time", "probability"]).to_dict("records")
        by_name: dict[Key, list[dict[str, object]]] = {}
        for row in rows:
            cue = {name: value for name, value in row.items() if name != "case" and not pd.isna(value)}
            by_name.setdefault(row["case"], []).append(cue)
        cases = by_name
    require(isinstance(cases, Mapping) and cases, "cases", "a table, or a mapping from a name to its cues", cases)
    return {name: as_cues(cues) for name, cues in cases.items()}


def _one(
    detect: Callable[[Shared, Sequence[Cue]], Result], shared: Shared, case: tuple[Key, Sequence[Cue]]
) -> tuple[pd.DataFrame, list[str], bool]:
    name, cues = case
    try:
        result = detect(shared, cues)
    except InputError as error:
        raise InputError(f"In case {name!r}: {error}") from None
    return result.kept.assign(case=name), result.notes, result.summary["group_stands_out"]
