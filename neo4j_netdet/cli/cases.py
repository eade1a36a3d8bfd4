"""netdet sttp --cases."""

from argparse import Namespace
from dataclasses import replace

import pandas as pd

from ..database import detection
from ..detectors.sttp.detector import Sttp
from ..detectors.sttp.many import as_cases, in_memory
from ..drafts import check_writable
from ..files import cells
from ..files.headers import Wanted
from ..files.output import save
from ..files.tables import read_table
from ..files.tracks import FileSource
from ..jobs.job import Job
from ..jobs.running import inputs
from ..model.errors import InputError
from ..model.notes import CAUTION, Notes
from ..model.values import Record
from .console import database, tell
from .tables import show


def run_cases(args: Namespace, options: Record) -> None:
    unfit: list[str] = [name for name in ("write", "report", "cues", "cleared") if name in options]
    if {"file", "hops"} <= options.keys():
        unfit.append("hops")
    if unfit:
        raise InputError(f"{unfit[0]} does not go with --cases. Remove it, or run that case on its own.")
    table = _read_cases(args.cases)
    cases, job = as_cases(table), Job.of(options | {"cues": table["cue"].tolist()})
    assert isinstance(job.detector, Sttp)
    if output := job.delivery.output:
        check_writable(output, *inputs(job), args.cases)
    if isinstance(job.source, FileSource):
        rows = in_memory(job.source.read(), cases, job.detector, args.workers, args.scheduler)
    else:
        with database(args) as connect:
            wanted = connect().connection, job.source, replace(job.marking, cues=())
            rows = detection.sttp_many(*wanted, job.detector, cases, job.local, args.workers, args.scheduler)
    notes = rows.attrs["notes"]
    common = [note for note in next(iter(notes.values())) if all(note in own for own in notes.values())]
    tell(*common, *(f"{case}: {note}" for case, own in notes.items() for note in own if note not in common), CAUTION)
    if output:
        tell(*save(rows, output))
    if args.format == "table":
        rows = rows.groupby("case", sort=False).head((job.detector.limit or 10) + 1)
    show(rows, args.format)


def _read_cases(path: str) -> pd.DataFrame:
    table = read_table(path, Wanted(["case", "cue"], ["time", "probability"]), Notes()).apply(cells.ids)
    if "probability" in table:
        typed = cells.numbers(table["probability"], None, None)
        numbers = pd.to_numeric(typed, errors="coerce")
        table["probability"] = numbers.astype(object).where(numbers.notna(), typed)  # what is no number, Cue refuses
    return table
