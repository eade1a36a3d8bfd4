"""netdet sttp | modularity | fiedler | communities | trace | scan."""

import shlex
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from ...jobs.options import GROUPS
from ...model.notes import CAUTION, plural
from .. import flags
from ..console import connection, tell

if TYPE_CHECKING:
    import pandas as pd

    from ...detectors.results import Result

TABLE_ROWS = 20  # leads on the screen
TABLE_CUES = 5  # cues above them
LOOKING_LEADS = 100  # that STTP is asked for, if the table is all that is wanted
COMMUNITY_EXAMPLES = 6  # nodes named for each community
# With any of these options, more than the table is wanted.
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
            "--cases",
            metavar="FILE",
            help="run many cases, from a table with the columns case and cue; --write P stores each as P and its name",
        )
        flags.add_spread(parser)


def run(args: Namespace) -> int:
    """Run the detector that the command names, print its result, and say where else that went."""
    from ...detectors.scan.result import ScanResult
    from ...detectors.trace.result import TraceResult
    from ...jobs import running
    from ...jobs.job import Job
    from ..cases import run_cases
    from ..tables import show

    options = flags.job_options(args) | {"detector": args.command}
    if getattr(args, "cases", None):
        return run_cases(args, options)
    only_looking = args.format == "table" and not options.keys() & BEYOND_LOOKING
    if args.command == "sttp" and only_looking:
        options["leads"] = LOOKING_LEADS  # no more will be shown, so a local read can do
    with connection(args) as connect:
        outcome = running.run(Job.of(options), connect)
    result = outcome.result
    tell(*result.doubts, f"{result.headline}.", *(note for note in result.notes if note not in result.doubts))
    if isinstance(result, TraceResult) and args.explain:
        trail = result.explain(args.explain)
        print(trail.to_json() if args.format == "json" else trail)
    elif isinstance(result, ScanResult) and args.format == "table":
        print(result.text())
    else:
        show(_for_a_screen(result, only_looking) if args.format == "table" else result.table, args.format)
    written = outcome.written
    if written:
        tell(
            f"Wrote {', '.join(written.properties)} to {plural(written.written, 'node')}. "
            "'netdet cypher' prints queries for the Browser."
        )
        if result.detector == "scan":
            tell(f"For each group: netdet group open|dismiss {shlex.quote(written.name)} NUMBER")
        if result.detector == "sttp":
            tell(f"As you check each lead: netdet case confirm|clear {shlex.quote(written.name)} NODE --note 'why'")
    tell(*(f"Saved {options[name]}." for name in ("output", "report", "ledger") if name in options), CAUTION)
    return 0


def _for_a_screen(result: "Result", only_looking: bool) -> "pd.DataFrame":
    """The rows and columns to print as a table. If some rows are left out, it says how to get them."""
    rows = result.kept
    more = "--top or --format csv"
    if "community" in rows:
        rows = _by_community(rows)
        more = "--format csv"
    elif result.detector == "sttp":
        more = "--leads or --format csv"  # --top would make members
    cues = int((rows["cue"] & rows["member"]).sum()) if "cue" in rows else 0
    if result.detector == "trace":
        rows = rows.drop(columns=["score", "member", "standing"])
        if "held_least" in rows:
            rows = rows.drop(columns=["received", "held", "first_time", "hops"])
    elif "standing" in rows:
        rows = rows.drop(columns=["member", "cue"], errors="ignore")
    if not only_looking and result.limit is not None:
        return rows
    if len(rows) > TABLE_ROWS + min(cues, TABLE_CUES):
        tell(f"Showing the first rows; {more} gives more.")
    return rows.iloc[max(0, cues - TABLE_CUES) : cues + TABLE_ROWS]


def _by_community(rows: "pd.DataFrame") -> "pd.DataFrame":
    """A row for each community: its size, and some of its nodes."""

    def some(community: "pd.DataFrame") -> str:
        firsts = community.iloc[:COMMUNITY_EXAMPLES].itertuples(index=False, name=None)
        return ", ".join(f"{node} ({', '.join(map(str, shown))})" if shown else str(node) for node, *shown in firsts)

    groups = rows.drop(columns="community").groupby(rows["community"])
    return groups.size().to_frame("nodes").assign(some=groups.apply(some)).reset_index()
