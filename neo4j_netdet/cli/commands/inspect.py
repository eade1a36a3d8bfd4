"""netdet inspect."""

from argparse import ArgumentParser, Namespace

from .. import flags
from ..console import database


def add_flags(parser: ArgumentParser) -> None:
    flags.add_connection(parser)
    parser.add_argument("path", nargs="?", metavar="FILE")
    flags.add_options(parser, "file", "encoding", "delimiter", "sheet")


def run(args: Namespace) -> None:
    import pandas as pd

    from ...database.read.survey import survey
    from ...files.survey import survey as survey_file
    from ..tables import show

    options = flags.job_options(args) | ({"file": args.path} if args.path else {})
    with database(args) as connect:
        found = survey_file(**options) if "file" in options else survey(connect().connection)
    tables = {"Labels": found.nodes, "Relationships": found.links, "Columns": found.columns, "Times": found.times}
    for title, rows in tables.items():
        if rows:
            print(title)
            show(pd.DataFrame(rows).astype({"count": "Int64"}))
            print()
    if not found.best:
        print(
            "Nothing here looks like tracks: that takes nodes with a unique key "
            "and relationships between them, or two columns of ids."
        )
        return
    print("Ready to run; put your own suspect after --cue:")
    for candidate in found.best:
        print(f"  {flags.command_line('sttp', candidate)}")
    if any("day_first" in candidate for candidate in found.best):
        print("The dates do not show whether the day comes first. If the month does, use --no-day-first.")
