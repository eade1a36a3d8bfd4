"""netdet clear."""

from argparse import ArgumentParser, Namespace

from ...model.notes import plural
from .. import flags
from ..console import database


def add_flags(parser: ArgumentParser) -> None:
    flags.add_connection(parser)
    parser.usage = "%(prog)s NAME [options]"
    parser.add_argument("name", metavar="NAME", help="a stored run; to clear a lead, use 'netdet case clear'")
    parser.add_argument("--discard-verdicts", action="store_true", help="remove a case's verdicts too, for good")


def run(args: Namespace) -> None:
    with database(args) as connect:
        removed = connect().clear(args.name, discard_verdicts=args.discard_verdicts)
    print(f"Removed {args.name!r} from {plural(removed, 'node')}.")
