"""netdet leads --cases."""

from argparse import Namespace
from dataclasses import replace

import pandas as pd

from ..casework.together import write_cases
from ..database.many import sttp_many
from ..detectors.sttp.detector import Sttp
from ..detectors.sttp.many import CaseRows, Cases, as_cases, in_memory, stacked
from ..drafts import check_writable
from ..files import cells
from ..files.headers import Wanted
from ..files.output import check_table_name, save
from ..files.tables import read_table
from ..files.tracks import FileSource
from ..jobs.job import Job
from ..jobs.running import inputs
from ..model.errors import InputError, NetdetError
from ..model.notes import CAUTION, Notes, doubts_among
from ..model.progress import progress
from ..model.values import Key, Record
from .console import connection, log, tell
from .tables import show

SHOWN_LEADS = 10  # of each case in a printed table, unless the detector has a limit


def run_cases(args: Namespace, options: Record) -> int:
    """Run every case in the table that --cases names, and print each one's first leads. Returns the exit status."""
    unfit: list[str] = [name for name in ("report", "cues", "cleared", "to_check") if name in options]
    if {"file", "hops"} <= options.keys():
        unfit.append("hops")
    if "write" in options and args.scheduler:
        unfit.append("write with a scheduler")
    if unfit:
        raise InputError(f"{unfit[0]} does not go with --cases. Remove it, or run that case on its own.")
    table = _read_cases(args.cases)
    cases = as_cases(table)
    job = Job.of(options | {"cues": table["cue"].tolist()})
    assert isinstance(job.detector, Sttp)
    output = job.delivery.output
    if output:
        check_table_name(output)
        check_writable(output, *inputs(job), args.cases)
    failures: list[NetdetError] = []
    if job.delivery.write:
        rows, failures = _write(args, job, cases)
    elif isinstance(job.source, FileSource):
        rows = in_memory(job.source.read(), cases, job.detector, args.workers, args.scheduler)
    else:
        with connection(args) as connect:
            marking = replace(job.marking, cues=())
            rows = sttp_many(
                connect(), job.source, marking, job.detector, cases, job.local, args.workers, args.scheduler
            )
    notes = _merged(rows.attrs["notes"]) + (save(rows, output) if output else [])
    doubts = doubts_among(notes)
    tell(*doubts)
    if args.format == "table":
        rows = rows.groupby("case", sort=False).head((job.detector.limit or SHOWN_LEADS) + 1)
    show(rows, args.format)
    tell(*(note for note in notes if note not in doubts), CAUTION)
    return max((error.status for error in failures), default=0)


def _write(args: Namespace, job: Job, cases: Cases) -> tuple[pd.DataFrame, list[NetdetError]]:
    """Store each case. Returns the rows of those that were stored, and why the others were not."""
    done = {}
    failures = []
    with connection(args) as connect, progress("Cases", len(cases)) as advance:
        for case, outcome in write_cases(job, cases, connect):
            advance(1)
            if isinstance(outcome, NetdetError):
                log.error("The case %r was not stored. %s", case, outcome)
                failures.append(outcome)
                continue
            news = outcome.news.sentences(outcome.news_since) if outcome.news else []
            rows = CaseRows.of(outcome.result)
            done[case] = rows._replace(notes=[*rows.notes, *news, f"Stored as {outcome.delivery.write!r}."])
    if not done:
        raise InputError("No case was stored.")
    return stacked(done), failures


def _merged(notes: dict[Key, list[str]]) -> list[str]:
    """The notes that every case has, once; then each case's others, under its name."""
    first_case = next(iter(notes.values()))
    common = [note for note in first_case if all(note in of_case for of_case in notes.values())]
    merged = list(common)
    for case, of_case in notes.items():
        merged += [f"{case}: {note}" for note in of_case if note not in common]
    return merged


def _read_cases(path: str) -> pd.DataFrame:
    """A row for each cue: its case, its node, and perhaps a time and a probability."""
    table = read_table(path, Wanted(["case", "cue"], ["time", "probability"]), Notes()).apply(cells.ids)
    if "probability" in table:
        typed = cells.numbers(table["probability"], None, None)
        numbers = pd.to_numeric(typed, errors="coerce")
        table["probability"] = numbers.astype(object).where(numbers.notna(), typed)  # what is no number, Cue refuses
    return table
