"""netdet inspect."""

from argparse import ArgumentParser, Namespace

from .. import flags
from ..console import database


def add_flags(parser: ArgumentParser) -> None:
    flags.add_connection(parser)
    parser.add_argument("files", nargs="*", metavar="FILE")
    flags.add_options(parser, "file", "encoding", "delimiter", "sheet", "header")


def run(args: Namespace) -> None:
    """Print the survey of some files or of the database, and the commands that it suggests."""
    import pandas as pd

    from ...database.read.survey import survey as survey_database
    from ...files.headers import Wanted
    from ...files.survey import survey as survey_file
    from ...model.options import pick
    from ...model.plain import printable
    from ..tables import show

    options = flags.job_options(args)
    with database(args) as connect:
        if "file" in options:
            survey = survey_file(options["file"], pick(Wanted, options))
        else:
            survey = survey_database(connect().connection)
    tables = {"Labels": survey.nodes, "Relationships": survey.links, "Columns": survey.columns, "Times": survey.times}
    for title, rows in tables.items():
        if rows:
            print(title)
            show(pd.DataFrame(rows).astype({"count": "Int64"}))
            print()
    if any("day_first" in candidate for candidate in survey.best):
        survey.hints.append("The dates do not show whether the day comes first. If the month does, use --no-day-first.")
    for hint in survey.hints:
        print(printable(hint))
    if not survey.best:
        print(
            "Nothing here looks like tracks: that takes nodes with a unique key "
            "and relationships between them, or two columns of ids."
        )
        return
    if survey.unsure:
        print("Not sure which columns are the two ends. These are the candidates, the likeliest first.")
    print("Ready to run; put your own suspect after --cue:")
    for candidate in survey.best:
        print(f"  {printable(flags.command_line('sttp', candidate))}")
