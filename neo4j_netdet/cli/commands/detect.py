"""netdet leads | sttp | modularity | fiedler | communities | trace | scan."""

import shlex
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from ...jobs.options import GROUPS
from ...model.notes import CAUTION, plural, unsaid
from .. import flags
from ..console import connection, tell

if TYPE_CHECKING:
    import pandas as pd

    from ...detectors.results import Result
    from ...jobs.running import Outcome

TABLE_ROWS = 20  # leads on the screen
TABLE_CUES = 5  # cues above them
LOOKING_LEADS = 100  # that STTP is asked for, if the table is all that is wanted
COMMUNITY_EXAMPLES = 6  # nodes named for each community
ARRIVALS = "A peak_time may be when a dealing arrived. Evidence dates each dealing by when it was sent."
# These take a file's columns from `inspect` even if it has the default ones. The others keep to those, as released.
GUESSING = ("leads", "scan", "trace")
# With any of these options, more than the table is wanted.
BEYOND_LOOKING = {"write", "output", "top", "leads", "threshold", "false_alarm_rate"}


def add_flags(parser: ArgumentParser) -> None:
    detector = parser.get_default("detector_name")
    flags.add_format(parser)
    flags.add_connection(parser)
    flags.add_groups(parser, GROUPS, detector)
    if detector == "trace":
        parser.add_argument("--explain", metavar="NODE", help="print the routes that carried most to this node")
    if detector == "sttp":
        parser.add_argument(
            "--cases",
            metavar="FILE",
            help="run many cases, from a table with the columns case and cue; --write is then a prefix",
        )
        flags.add_spread(parser)


def run(args: Namespace) -> int:
    """Run the detector that the command names, print its result, and say where else that went."""
    from ...detectors.scan.result import ScanResult
    from ...detectors.trace.result import TraceResult
    from ...jobs import running
    from ...jobs.job import Job
    from ..cases import run_cases
    from ..guessing import with_columns
    from ..tables import show

    options = flags.job_options(args) | {"detector": args.detector_name}
    if getattr(args, "cases", None):
        return run_cases(args, options)
    only_looking = args.format == "table" and not options.keys() & BEYOND_LOOKING
    # No more will be shown, so a local read can do.
    limit = {"leads": LOOKING_LEADS} if args.detector_name == "sttp" and only_looking else {}
    with connection(args) as connect:
        outcome, taken = with_columns(
            args.command, options, lambda whole: running.run(Job.of(whole | limit), connect), args.command in GUESSING
        )
    result = outcome.result
    opening = [*result.answer, *result.warnings, *taken]
    tell(*opening)
    text = ""
    further: list[str] = []
    if isinstance(result, TraceResult) and args.explain:
        trail = result.explain(args.explain)
        text = trail.to_json() if args.format == "json" else str(trail)
    elif isinstance(result, ScanResult) and args.format == "table":
        text = result.text()
    elif args.format == "table":
        rows, further = _for_a_screen(result, only_looking)
        show(rows)
    else:
        show(result.table, args.format)
    if text:
        print(text)
    saved = [f"Saved {options[name]}." for name in ("output", "report", "ledger") if name in options]
    remarks = unsaid([*result.notes, CAUTION], " ".join([*opening, text if args.format == "table" else ""]))
    tell(*further, *result.extent, *remarks, *saved, *_next_steps(outcome))
    return 0


def _next_steps(outcome: "Outcome") -> list[str]:
    """What was stored, and what to do with it."""
    written = outcome.written
    if not written:
        return []
    name = shlex.quote(written.name)
    steps = {
        "sttp": f"Next: netdet open {name}, or netdet case confirm|clear {name} NODE --note 'why'",
        "scan": f"Next: netdet open {name}, or netdet group open|dismiss {name} NUMBER",
    }
    stored = f"Wrote {', '.join(written.properties)} to {plural(written.written, 'node')}."
    return [stored, steps.get(outcome.result.detector, f"Next: netdet open {name}, or netdet cypher {name}")]


def _for_a_screen(result: "Result", only_looking: bool) -> tuple["pd.DataFrame", list[str]]:
    """The rows and columns to print as a table; and if some rows are left out, how to get them."""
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
    further = [ARRIVALS] if result.tracks.arrival is not None and "peak_time" in rows else []
    if not only_looking and result.limit is not None:
        return rows, further
    is_cut = len(rows) > TABLE_ROWS + min(cues, TABLE_CUES)
    if is_cut:
        further.append(f"Showing the first rows; {more} gives more.")
    return rows.iloc[max(0, cues - TABLE_CUES) : cues + TABLE_ROWS], further


def _by_community(rows: "pd.DataFrame") -> "pd.DataFrame":
    """A row for each community: its size, and some of its nodes."""

    def some(community: "pd.DataFrame") -> str:
        firsts = community.iloc[:COMMUNITY_EXAMPLES].itertuples(index=False, name=None)
        return ", ".join(f"{node} ({', '.join(map(str, shown))})" if shown else str(node) for node, *shown in firsts)

    groups = rows.drop(columns="community").groupby(rows["community"])
    return groups.size().to_frame("nodes").assign(some=groups.apply(some)).reset_index()
