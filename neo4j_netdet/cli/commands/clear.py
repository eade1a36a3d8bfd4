"""netdet clear."""

from argparse import ArgumentParser, Namespace

from ...model.notes import plural
from .. import flags
from ..console import database


def add_flags(parser: ArgumentParser) -> None:
    flags.add_connection(parser)
    parser.add_argument("name", metavar="NAME")


def run(args: Namespace) -> None:
    with database(args) as connect:
        print(f"Removed {args.name!r} from {plural(connect().clear(args.name), 'node')}.")
