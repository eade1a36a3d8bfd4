"""netdet sttp | modularity | fiedler | communities | trace."""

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
    if detector == "trace":
        parser.add_argument("--explain", metavar="NODE", help="print the routes that carried most to this node")
    if detector == "sttp":
        parser.add_argument(
            "--cases", metavar="FILE", help="run many cases, from a table with the columns case and cue"
        )
        flags.add_spread(parser)


def run(args: Namespace) -> None:
    from ...detectors.trace.result import TraceResult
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
    if isinstance(result, TraceResult) and args.explain:
        trail = result.explain(args.explain)
        print(trail.to_json() if args.format == "json" else trail)
    else:
        show(_for_a_screen(result, only_looking) if args.format == "table" else result.kept, args.format)
    if written := outcome.written:
        tell(
            f"Wrote {', '.join(written.properties)} to {plural(written.written, 'node')}. "
            "'netdet cypher' prints queries for the Browser."
        )
    tell(*(f"Saved {options[name]}." for name in ("output", "report") if name in options), CAUTION)


def _for_a_screen(result: "Result", only_looking: bool) -> "pd.DataFrame":
    rows, more = result.kept, "--top or --format csv"
    if "community" in rows:
        rows, more = _by_community(rows), "--format csv"
    elif result.detector == "sttp":
        more = "--leads or --format csv"  # --top would make members
    cues = int((rows["cue"] & rows["member"]).sum()) if "cue" in rows else 0
    if result.detector == "trace":
        rows = rows.drop(columns=["score", "member"])
    if not only_looking and result.limit is not None:
        return rows
    if len(rows) > TABLE_ROWS + min(cues, TABLE_CUES):
        tell(f"Showing the first rows; {more} gives more.")
    return rows.iloc[max(0, cues - TABLE_CUES) : cues + TABLE_ROWS]


def _by_community(rows: "pd.DataFrame") -> "pd.DataFrame":
    def some(own: "pd.DataFrame") -> str:
        firsts = own.iloc[:6].itertuples(index=False, name=None)
        return ", ".join(f"{node} ({', '.join(map(str, shown))})" if shown else str(node) for node, *shown in firsts)

    groups = rows.drop(columns="community").groupby(rows["community"])
    return groups.size().to_frame("nodes").assign(some=groups.apply(some)).reset_index()
