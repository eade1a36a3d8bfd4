"""Many cases at once."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias, TypeVar, Unpack

import pandas as pd

from ...model.cue import Cue, CuesLike, as_cues
from ...model.errors import InputError, require
from ...model.options import named_options, pick
from ...model.tracks import Tracks
from ...model.values import Key, PerNode
from ...parallel import spread
from ..results import Result
from .detector import Sttp
from .settings import DEFAULT_LEADS, SttpOptions

Shared = TypeVar("Shared")
CasesLike: TypeAlias = PerNode[CuesLike] | pd.DataFrame
Cases: TypeAlias = Mapping[Key, Sequence[Cue]]


class _CaseRows(NamedTuple):
    """What is kept of one case's result."""

    rows: pd.DataFrame
    notes: list[str]
    group_stands_out: bool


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
    """Run the cases on tracks that are all at hand."""
    if not scheduler:
        _ = tracks.ends  # built once here, not once in each thread
    return stack(limited(detector).detect, tracks, cases, workers, scheduler)


def limited(detector: Sttp) -> Sttp:
    """The detector, set to keep only the top leads."""
    return detector if detector.limit else replace(detector, leads=DEFAULT_LEADS)


def stack(
    detect: Callable[[Shared, Sequence[Cue]], Result],
    shared: Shared,
    cases: Cases,
    workers: int | None,
    scheduler: str | None,
) -> pd.DataFrame:
    """Run `detect(shared, cues)` for each case, side by side, and stack their rows."""
    done = spread("Cases", partial(_run_case, detect), shared, list(cases.items()), workers, scheduler, threads=True)
    by_name = dict(zip(cases, done, strict=True))
    table = pd.concat([case.rows for case in done], ignore_index=True)
    table.attrs["notes"] = {name: case.notes for name, case in by_name.items()}
    table.attrs["group_stands_out"] = {name: case.group_stands_out for name, case in by_name.items()}
    return table[["case", *table.columns.drop("case")]]


def as_cases(cases: CasesLike) -> Cases:
    """The cues of each case, from a mapping or a table."""
    if isinstance(cases, pd.DataFrame):
        cases = _from_table(cases)
    require(isinstance(cases, Mapping) and cases, "cases", "a table, or a mapping from a name to its cues", cases)
    return {name: as_cues(cues) for name, cues in cases.items()}


def _from_table(table: pd.DataFrame) -> dict[Key, list[dict[str, object]]]:
    require({"case", "cue"} <= set(table), "The table of cases", "one with the columns case and cue", list(table))
    filled = table[["case", "cue"]].notna().all(axis=None)
    require(filled, "Every row of the cases", "filled in for case and cue", "a blank")
    table = table.rename(columns={"cue": "node"}).filter(["case", "node", "time", "probability"])
    by_name: dict[Key, list[dict[str, object]]] = {}
    for row in table.to_dict("records"):
        cue = {name: value for name, value in row.items() if name != "case" and not pd.isna(value)}
        by_name.setdefault(row["case"], []).append(cue)
    return by_name


def _run_case(
    detect: Callable[[Shared, Sequence[Cue]], Result], shared: Shared, case: tuple[Key, Sequence[Cue]]
) -> _CaseRows:
    name, cues = case
    try:
        result = detect(shared, cues)
    except InputError as error:
        raise InputError(f"In case {name!r}: {error}") from None
    return _CaseRows(result.kept.assign(case=name), result.notes, result.summary["group_stands_out"])
