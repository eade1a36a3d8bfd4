"""netdet load."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from ...model.errors import InputError, require
from ...model.notes import plural
from .. import flags
from ..console import database, tell

if TYPE_CHECKING:
    from ...model.values import Record


def add_flags(parser: ArgumentParser) -> None:
    flags.add_connection(parser)
    parser.add_argument("files", nargs="*", metavar="FILE")
    flags.add_options(
        parser, "label", "key", "type", "source", "target", "time", "arrival", "duration", "weight", "max_tracks"
    )
    flags.add_groups(parser, ("file", "time"), "sttp")


def run(args: Namespace) -> int:
    """Read a file of tracks, and store them as relationships. The status is 1 if some were not loaded."""
    from ...database.read.shapes import Relationships
    from ...files.tracks import FileSource
    from ...model.options import pick
    from ...model.values import as_list
    from ...model.window import TimeRules

    options = {"untimed": "keep"} | flags.job_options(args)
    if "file" not in options:
        raise InputError("Name the file to load: netdet load FILE --source COLUMN --target COLUMN --time COLUMN.")
    into = {"label": "Node", "key": "id", "type": "TRACK"}
    for name in into.keys() & options.keys():
        require(len(options[name]) == 1, name, "given once", options[name])
        into[name] = options[name][0]
    tracks = pick(FileSource, options, times=pick(TimeRules, options)).read()
    names = _property_names(options, as_list(tracks.recipe.get("time")))
    tell(*tracks.notes)
    with database(args) as connect:
        summary = connect().load(tracks, pick(Relationships, into | names))
    print(
        f"Added {plural(summary.nodes_created, 'node')} and {plural(summary.relationships_created, 'relationship')}; "
        f"{summary.already_there:,} were there already."
    )
    example = {**into, **names, "cues": [tracks.ids[tracks.source[0]]]}
    tell(f"Next, with your own suspect after --cue: {flags.command_line('sttp', example)}")
    return 1 if summary.not_loaded else 0


def _property_names(options: "Record", time_columns: list[str]) -> dict[str, str]:
    """The property for each role, which keeps its column's name.

    A duration becomes an arrival, and a date and a time of day become one time. A position is no name.
    """
    names = {}
    if time_columns:
        names["time"] = time_columns[0] if len(time_columns) == 1 else "time"
    if "duration" in options:
        names["arrival"] = "arrival"
    for role in ("arrival", "weight"):
        if role in options:
            names[role] = options[role]
    return {role: role if name.isdigit() else name for role, name in names.items()}
