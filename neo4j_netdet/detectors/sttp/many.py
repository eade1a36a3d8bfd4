"""Many cases at once."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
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
from .local import local_cost, local_in_memory
from .ranking.shortlist import shortlist_length
from .settings import DEFAULT_LEADS, PER_NODE, SttpOptions

Shared = TypeVar("Shared")
Own = TypeVar("Own")  # what one case brings: its cues, at least
CasesLike: TypeAlias = PerNode[CuesLike] | pd.DataFrame
Cases: TypeAlias = Mapping[Key, Sequence[Cue]]


class CaseRows(NamedTuple):
    """What is kept of one case's result."""

    rows: pd.DataFrame
    notes: list[str]
    group_stands_out: bool

    @classmethod
    def of(cls, result: Result) -> "CaseRows":
        kept = result.nodes if result.summary.get("local") else result.kept
        return cls(kept, result.notes, result.summary["group_stands_out"])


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
    probability. `scheduler` is the address of a Dask scheduler. In a large graph, `threat` may come from
    each case's region alone; its notes then give the bound on that.
    """
    return in_memory(tracks, as_cases(cases), pick(Sttp, options), workers, scheduler)


def in_memory(tracks: Tracks, cases: Cases, detector: Sttp, workers: int | None, scheduler: str | None) -> pd.DataFrame:
    """Run the cases on tracks that are all at hand."""
    if not scheduler:
        tracks.index()
    return stack(partial(_detect, limited(detector)), tracks, cases, workers, scheduler)


def _detect(detector: Sttp, tracks: Tracks, cues: Sequence[Cue]) -> Result:
    """In a large graph, solve just the case's region where that surely gives the leads of a whole solve."""
    sources = len({tracks.find(cue.node) for cue in cues if cue.probability > 0})
    is_large = len(tracks) > local_cost(detector, sources)
    if is_large and _rests_on_the_region(detector, tracks, sources):
        result = local_in_memory(tracks, cues, detector)
        has_every_row = len(result.nodes) == len({tracks.find(cue.node) for cue in cues}) + (detector.limit or 0)
        if has_every_row and result.summary["settled"]:
            return result
    return detector.detect(tracks, cues)


def _rests_on_the_region(detector: Sttp, tracks: Tracks, sources: int) -> bool:
    """Whether the leads all come from the shortlist, with scores and membership that nothing beyond it changes."""
    further = detector.given().keys() - {"top", "leads", "profile", "tolerance", "max_iterations"}
    per_node = tracks.details is not None and {*PER_NODE, "ranked"} & set(tracks.details)
    return not (further or per_node) and (detector.limit or 0) <= shortlist_length(sources, weighted=False)


def limited(detector: Sttp) -> Sttp:
    """The detector, set to keep only the top leads."""
    return detector if detector.limit else replace(detector, leads=DEFAULT_LEADS)


def stack(
    detect: Callable[[Shared, Own], Result],
    shared: Shared,
    cases: Mapping[Key, Own],
    workers: int | None,
    scheduler: str | None,
    only_computes: bool = True,
) -> pd.DataFrame:
    """Run `detect(shared, cues)` for each case, side by side, and stack their rows."""
    work = partial(_run_case, detect)
    done = spread("Cases", work, shared, list(cases.items()), workers, scheduler, threads=True, may_fork=only_computes)
    return stacked(dict(zip(cases, done, strict=True)))


def stacked(by_name: Mapping[Key, CaseRows]) -> pd.DataFrame:
    """One table of the cases' rows, with their notes among its attributes."""
    table = pd.concat([case.rows for case in by_name.values()], ignore_index=True)
    table["case"] = [name for name, case in by_name.items() for _ in range(len(case.rows))]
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


def _run_case(detect: Callable[[Shared, Own], Result], shared: Shared, case: tuple[Key, Own]) -> CaseRows:
    name, cues = case
    with blaming(name):
        return CaseRows.of(detect(shared, cues))


@contextmanager
def blaming(case: Key) -> Iterator[None]:
    """Say in which case an error lies."""
    try:
        yield
    except InputError as error:
        raise InputError(f"In case {case!r}: {error}") from None
