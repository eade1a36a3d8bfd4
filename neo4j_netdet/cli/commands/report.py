"""netdet report."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ...drafts import check_writable
from ...model.notes import CAUTION
from .. import flags
from ..console import database, tell

HOW_TO_OPEN = {
    ".graphml": "Open it in Gephi, or any tool that reads GraphML.",
    ".xlsx": "Its first sheet says what it holds.",
}
HOW_TO_OPEN_HTML = "Open it in any browser; it needs no network."


def add_flags(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s RUN --output FILE [options]"
    flags.add_connection(parser)
    parser.add_argument("name", metavar="RUN", help="a stored run, as 'netdet runs' lists them")
    parser.add_argument("--output", required=True, metavar="FILE", help="the file to write: .html, .graphml or .xlsx")
    parser.add_argument("--group", type=int, metavar="N", help="of a scan, only the group with this number")


def run(args: Namespace) -> None:
    from ...database.store.reports import report_run  # slow to load
    from ...report.saving import check_report_name

    path = Path(args.output)
    check_writable(path)
    check_report_name(path)
    with database(args) as connect:
        left_out = report_run(connect().connection, args.name, path, args.group)
    tell(f"Saved {args.output}. {HOW_TO_OPEN.get(path.suffix.lower(), HOW_TO_OPEN_HTML)}", *left_out, CAUTION)
