"""netdet inspect."""

import shlex
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from .. import flags
from ..console import database

if TYPE_CHECKING:
    from ...model.survey import Candidate
    from ...model.values import Record


def add_flags(parser: ArgumentParser) -> None:
    flags.add_connection(parser)
    parser.usage = "%(prog)s [FILE ...] [options]"
    parser.add_argument("files", nargs="*", metavar="FILE", help="an export; with none, it looks at the database")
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
    for sentence in (*survey.hints, *survey.questions):
        print(printable(sentence))
    if not survey.best:
        print(
            "Nothing here looks like dealings: that takes nodes with a unique key "
            "and relationships between them, or two columns of ids."
        )
        return
    traces = [trace for candidate in survey.best for trace in candidate.traces]
    if traces:
        print("To follow the money; put its origin after --cue:")
    for trace in traces:
        print(f"  {printable(_command_line('trace', trace))}")
    print("To find who belongs with a suspect; put your own after --cue:")
    for candidate in survey.best:
        print(f"  {printable(_command_line('leads', candidate.with_cue))}")
    if "file" in options:
        print("To work a case on it, first put it in the database:")
        for candidate in survey.best:
            print(f"  {printable(flags.command_line('load', candidate.options | _names_for(candidate)))}")


def _names_for(candidate: "Candidate") -> "Record":
    """A label and a type to load under, for the user to change."""
    names = {"label": "Account", "type": "PAID"} if candidate.traces else {"label": "Party", "type": "DEALT_WITH"}
    return {option: name for option, name in names.items() if option not in candidate.options}


def _command_line(command: str, options: "Record") -> str:
    """The command, with an --also for each further shape, and the cue last."""
    from ...model.values import as_list

    first_shape = {name: value for name, value in options.items() if name not in ("sources", "cues")}
    words = shlex.split(flags.command_line(command, first_shape))
    for shape in as_list(options.get("sources")):
        words += ["--also", *(f"{name}={item}" for name, value in shape.items() for item in as_list(value))]
    words += shlex.split(flags.command_line(command, {"cues": options["cues"]}))[2:]
    return shlex.join(words)
