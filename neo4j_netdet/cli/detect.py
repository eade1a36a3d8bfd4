"""netdet sttp | modularity | fiedler | communities | explain."""

from argparse import Namespace

from ..jobs import running
from ..jobs.job import Job
from ..model.errors import InputError
from ..model.notes import CAUTION, Notes, plural
from .console import database, show, tell
from .parser import job_options

TABLE_ROWS = 20


def detect(args: Namespace) -> None:
    options = job_options(args) | {"detector": args.command}
    if getattr(args, "cases", None):
        return _cases(args, options)
    only_looking = args.format == "table" and not options.keys() & {
        "write",
        "output",
        "top",
        "leads",
        "threshold",
        "false_alarm_rate",
    }
    if args.command == "sttp" and only_looking:
        options["leads"] = 100  # no more will be shown, so a local read can do
    with database(args) as connect:
        outcome = running.run(Job.of(options), connect)
    result, rows = outcome.result, outcome.result.kept
    tell([f"{result.headline}.", *result.notes])
    if args.format == "table" and "community" in rows:
        groups = rows.groupby("community")["id"]
        rows = groups.agg(nodes="size", some=lambda ids: ", ".join(map(str, ids[:6]))).reset_index()
    if args.format == "table" and (only_looking or result.limit is None):
        cues = int((rows["cue"] & rows["member"]).sum()) if "cue" in rows else 0
        rows = rows.iloc[max(0, cues - 5) : cues + TABLE_ROWS]
        tell(["Showing the first rows; --top or --format csv gives more."] * (len(rows) < len(result.kept)))
    show(rows, args.format)
    if written := outcome.written:
        tell(
            [
                f"Wrote {', '.join(written.properties)} to {plural(written.written, 'node')}. "
                "'netdet cypher' prints queries for the Browser."
            ]
        )
    tell([*(f"Saved {options[name]}." for name in ("output", "report") if name in options), CAUTION])
    return None


def _cases(args: Namespace, options: dict) -> None:
    import pandas as pd

    from ..detectors.cases import as_cases, sttp_many
    from ..files import cells
    from ..files.output import check_writable, save
    from ..files.tables import read_table

    for name in options.keys() & {"write", "report", "cues", "cleared"} | (
        {"hops"} & options.keys() if "file" in options else set()
    ):
        raise InputError(f"{name} does not go with --cases. Remove it, or run that case on its own.")
    table = (
        read_table(args.cases, None, Notes())
        .rename(columns=str.lower)
        .filter(["case", "cue", "time", "probability"])
        .apply(cells.ids)
    )
    if "probability" in table:
        typed = cells.numbers(table["probability"], None, None)
        numbers = pd.to_numeric(typed, errors="coerce")
        table["probability"] = numbers.astype(object).where(numbers.notna(), typed)  # what is no number, Cue refuses
    cases = as_cases(table)
    job = Job.of(options | {"cues": table["cue"].tolist()})
    if "output" in options:
        check_writable(options["output"], options.get("file"), args.cases)
    where = {"workers": args.workers, "scheduler": args.scheduler}
    with database(args) as connect:
        if "file" in options:
            rows = sttp_many(running.read_tracks(job), cases, **where, **job.group("detector"))
        else:
            rows = connect().sttp_many(job.source(), cases, **where, **running.database_options(job))
    notes = rows.attrs["notes"]
    common = [note for note in next(iter(notes.values())) if all(note in own for own in notes.values())]
    tell([*common, *(f"{case}: {note}" for case, own in notes.items() for note in own if note not in common), CAUTION])
    if "output" in options:
        save(rows, options["output"])
    show(
        rows.groupby("case", sort=False).head(options.get("top", 10) + 1) if args.format == "table" else rows,
        args.format,
    )


def explain(args: Namespace) -> None:
    if (node := args.node or args.subject) is None:
        raise InputError("Name the node to explain: netdet explain NODE, with --run NAME or the flags of netdet sttp.")
    with database(args) as connect:
        stored = running.stored_options(connect(), args.run, trusted=True) if args.run else {"leads": 100}
        why, result = running.explain(Job.of(stored | job_options(args)), node, connect)
    tell(result.notes)
    print(why.to_json() if args.format == "json" else why)
