"""netdet inspect | load."""

from argparse import Namespace

import pandas as pd

from ..model.cue import as_list
from ..model.errors import InputError, require
from ..model.notes import plural
from .console import command_line, database, show, tell
from .parser import job_options


def inspect(args: Namespace) -> None:
    options = job_options(args) | ({"file": args.path} if args.path else {})
    if "file" in options:
        from ..files.survey import survey as survey_file

        found = survey_file(**options)
    else:
        from ..database.survey import survey

        with database(args) as connect:
            found = survey(connect().connection)
    for title, rows in (
        ("Labels", found.nodes),
        ("Relationships", found.links),
        ("Columns", found.columns),
        ("Times", found.times),
    ):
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
        print(f"  {command_line('sttp', candidate)}")
    if any("day_first" in candidate for candidate in found.best):
        print("The dates do not show whether the day comes first. If the month does, use --no-day-first.")


def load(args: Namespace) -> None:
    from ..database.shapes import Relationships
    from ..files.tracks import read_file

    options = {"untimed": "keep"} | job_options(args)
    if not (path := options.pop("file", args.path)):
        raise InputError("Name the file to load: netdet load FILE --source COLUMN --target COLUMN --time COLUMN.")
    label, key, kinds = options.pop("label", "Node"), options.pop("key", "id"), options.pop("type", ["TRACK"])
    require(len(kinds) == 1, "type", "given once", kinds)
    tracks = read_file(path, **options)
    # Properties keep their columns' names. A duration becomes an arrival; a date and a time of day, one time.
    times = as_list(tracks.recipe.get("time"))
    names = {"time": times[0] if len(times) == 1 else "time"} if times else {}
    names |= {"arrival": "arrival"} if "duration" in options else {}
    names |= {role: options[role] for role in ("arrival", "weight") if role in options}
    tell(tracks.notes)
    with database(args) as connect:
        done = connect().load(tracks, Relationships(kinds[0], label=label, key=key, **names))
    print(
        f"Added {plural(done.nodes_created, 'node')} and {plural(done.relationships_created, 'relationship')}; "
        f"{done.already_there:,} were there already."
    )
    example = {"label": label, "key": key, "type": kinds, **names, "cues": [tracks.ids[tracks.source[0]]]}
    tell([f"Next, with your own suspect after --cue: {command_line('sttp', example)}"])
