"""netdet sttp | modularity | fiedler | communities."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from ...jobs.options import GROUPS
from ...model.notes import CAUTION, plural
from .. import flags
from ..console import database, tell

if TYPE_CHECKING:
    import pandas as pd

    from ...detectors.results import Result

TABLE_ROWS, TABLE_CUES = 20, 5
BEYOND_LOOKING = {"write", "output", "top", "leads", "threshold", "false_alarm_rate"}


def add_flags(parser: ArgumentParser) -> None:
    detector = parser.get_default("command")
    flags.add_format(parser)
    flags.add_connection(parser)
    flags.add_groups(parser, GROUPS, detector)
    if detector == "sttp":
        parser.add_argument(
            "--cases", metavar="FILE", help="run many cases, from a table with the columns case and cue"
        )
        flags.add_spread(parser)


def run(args: Namespace) -> None:
    from ...jobs import running
    from ...jobs.job import Job
    from ..cases import run_cases
    from ..tables import show

    options = flags.job_options(args) | {"detector": args.command}
    if getattr(args, "cases", None):
        run_cases(args, options)
        return
    only_looking = args.format == "table" and not options.keys() & BEYOND_LOOKING
    if args.command == "sttp" and only_looking:
        options["leads"] = 100  # no more will be shown, so a local read can do
    with database(args) as connect:
        outcome = running.run(Job.of(options), connect)
    result = outcome.result
    tell(f"{result.headline}.", *result.notes)
    show(_for_a_screen(result, only_looking) if args.format == "table" else result.kept, args.format)
    if written := outcome.written:
        tell(
            f"Wrote {', '.join(written.properties)} to {plural(written.written, 'node')}. "
            "'netdet cypher' prints queries for the Browser."
        )
    tell(*(f"Saved {options[name]}." for name in ("output", "report") if name in options), CAUTION)


def _for_a_screen(result: "Result", only_looking: bool) -> "pd.DataFrame":
    rows = result.kept
    if "community" in rows:
        groups = rows.groupby("community")["id"]
        rows = groups.agg(nodes="size", some=lambda ids: ", ".join(map(str, ids[:6]))).reset_index()
    if only_looking or result.limit is None:
        cues = int((rows["cue"] & rows["member"]).sum()) if "cue" in rows else 0
        rows = rows.iloc[max(0, cues - TABLE_CUES) : cues + TABLE_ROWS]
        if len(rows) < len(result.kept):
            more = "--leads" if result.detector == "sttp" else "--top"  # for sttp, --top would make members
            tell(f"Showing the first rows; {more} or --format csv gives more.")
    return rows
