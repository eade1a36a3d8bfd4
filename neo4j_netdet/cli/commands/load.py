"""netdet load."""

from argparse import ArgumentParser, Namespace

from ...model.errors import InputError, require
from ...model.notes import plural
from .. import flags
from ..console import database, tell


def add_flags(parser: ArgumentParser) -> None:
    flags.add_connection(parser)
    parser.add_argument("files", nargs="*", metavar="FILE")
    flags.add_options(
        parser, "label", "key", "type", "source", "target", "time", "arrival", "duration", "weight", "max_tracks"
    )
    flags.add_groups(parser, ("file", "time"), "sttp")


def run(args: Namespace) -> int:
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
    # Properties keep their columns' names. A duration becomes an arrival; a date and a time of day, one time.
    times = as_list(tracks.recipe.get("time"))
    names = {"time": times[0] if len(times) == 1 else "time"} if times else {}
    names |= {"arrival": "arrival"} if "duration" in options else {}
    names |= {role: options[role] for role in ("arrival", "weight") if role in options}
    names = {role: role if name.isdigit() else name for role, name in names.items()}  # a position is no name
    tell(*tracks.notes)
    with database(args) as connect:
        done = connect().load(tracks, pick(Relationships, into | names))
    print(
        f"Added {plural(done.nodes_created, 'node')} and {plural(done.relationships_created, 'relationship')}; "
        f"{done.already_there:,} were there already."
    )
    example = {**into, **names, "cues": [tracks.ids[tracks.source[0]]]}
    tell(f"Next, with your own suspect after --cue: {flags.command_line('sttp', example)}")
    return 1 if done.not_loaded else 0
