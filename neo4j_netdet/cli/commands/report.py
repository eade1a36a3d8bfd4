"""netdet report."""

from argparse import ArgumentParser, Namespace

from ...drafts import check_writable
from ...model.notes import CAUTION
from .. import flags
from ..console import database, tell


def add_flags(parser: ArgumentParser) -> None:
    flags.add_connection(parser)
    parser.add_argument("name", metavar="RUN", help="a stored run, as 'netdet runs' lists them")
    parser.add_argument("--output", required=True, metavar="FILE", help="the HTML file to write")


def run(args: Namespace) -> None:
    check_writable(args.output)
    with database(args) as connect:
        connect().report(args.name, args.output)
    tell(f"Saved {args.output}. Open it in any browser; it needs no network.", CAUTION)
