"""netdet load."""

import shlex
from argparse import ArgumentParser, Namespace
from functools import partial
from typing import TYPE_CHECKING

from ...model.errors import InputError, require
from ...model.notes import DOUBT, plural
from .. import flags
from ..console import database, tell

if TYPE_CHECKING:
    from ...database.store.loader import LoadSummary
    from ...model.tracks import Tracks
    from ...model.values import Record

INTO = {"label": "Node", "key": "id", "type": "TRACK"}  # by default


def add_flags(parser: ArgumentParser) -> None:
    flags.add_connection(parser)
    parser.usage = "%(prog)s FILE [options]"
    parser.add_argument("files", nargs="*", metavar="FILE", help="CSV, Excel, Parquet, JSON or a bank's statements")
    flags.add_options(parser, "label", "key", "type", "target_label", "target_key", "source", "target")
    flags.add_options(
        parser, "time", "arrival", "duration", "weight", "where", "reference", "asset", "negative", "max_tracks"
    )
    parser.add_argument("--keep", action="append", metavar="COLUMN", help="store this column too; repeat for several")
    flags.add_groups(parser, ("file", "time"), "sttp")


def run(args: Namespace) -> int:
    """Read a file of tracks, and store them as relationships. The status is 1 if some were not loaded."""
    from ...database.read.shapes import Relationships
    from ...model.options import pick
    from ..guessing import unused_amounts, with_columns

    given = flags.job_options(args)
    if "file" not in given:
        raise InputError("Name the file to load: netdet load FILE. 'netdet inspect FILE' suggests the flags.")
    (tracks, into), taken = with_columns("load", given, partial(_read, args.keep), at_once=False)
    with database(args) as connect:
        summary = connect().load(tracks, pick(Relationships, into))
    print(
        f"Added {plural(summary.nodes_created, 'node')} and {plural(summary.relationships_created, 'relationship')}; "
        f"{summary.already_there:,} were there already."
    )
    tell(*_caveats(summary, tracks), *taken, *tracks.notes)
    amounts = None if "weight" in into else unused_amounts(given)
    if amounts:
        tell(f"The amounts were not stored. For those, load with --weight {shlex.quote(amounts)} and another --type.")
    command = "trace" if "asset" in into else "leads"
    tell(f"Next, with your own suspect after --cue: {flags.command_line(command, _example(into, tracks))}")
    tell("Add --write NAME to keep that as a case. Or run 'netdet open', and start one by clicking.")
    return 1 if summary.not_loaded else 0


def _read(keep: list[str] | None, given: "Record") -> tuple["Tracks", "Record"]:
    """The file's tracks, and the names to store them under."""
    from ...jobs.job import file_source

    options = {"untimed": "keep"} | {name: [default] for name, default in INTO.items()} | given
    into = {}
    for name in (*INTO, "target_label", "target_key"):
        if name in options:
            require(len(options[name]) == 1, name, "given once", options[name])
            into[name] = options[name][0]
    del options["type"]
    tracks = file_source(options | {"keep": keep}).read()
    return tracks, into | _property_names(tracks.recipe)


def _property_names(recipe: "Record") -> dict[str, str]:
    """The property for each role, which keeps its column's name.

    A duration becomes an arrival, and two columns become one time or one amount. A position is no name.
    """
    names = {role: recipe[role] for role in ("time", "arrival", "weight", "reference", "asset") if role in recipe}
    if "duration" in recipe:
        names["arrival"] = "arrival"
    if "debit" in recipe or isinstance(names.get("weight"), list):
        names["weight"] = "amount"
    return {role: role if isinstance(name, list) or name.isdigit() else name for role, name in names.items()}


def _caveats(summary: "LoadSummary", tracks: "Tracks") -> list[str]:
    """How rows were taken to be there already, where that could be wrong."""
    caveats = []
    if summary.mirrored:
        caveats.append(f"Of those, {summary.mirrored:,} had been loaded from the other party's records.")
    if summary.already_there > summary.mirrored and tracks.reference is None:
        caveats.append(
            "Rows were matched by their ends, time and amount. If different transfers can be alike in those, "
            "give --reference on every load."
        )
    if summary.far_apart:
        caveats.append(
            f"{DOUBT}{plural(summary.far_apart, 'row')} had the reference, ends and amount of a stored transfer "
            "about a week or more away, and counted as that one. If they are standing orders, load with a --reference "
            "that is new for each transfer, or with none."
        )
    some_nodes_were_there = summary.nodes_created < len(tracks.ids)
    if some_nodes_were_there and tracks.counts.get("reversed"):
        caveats.append("If an earlier load stored a payment that these files undo, it is still there: delete it.")
    return caveats


def _example(into: "Record", tracks: "Tracks") -> "Record":
    """The options of a search on what was loaded."""
    example = dict(into)
    if tracks.kinds and tracks.recorded_by is not None:  # a statement's rows run both ways
        keys = [tracks.node_keys[label] for label in tracks.kinds]
        example = {name: value for name, value in example.items() if not name.startswith("target_")}
        example |= {"label": tracks.kinds, "key": keys}
    if len(tracks.shown.columns):
        example["show"] = list(tracks.shown)
    return example | {"cues": [tracks.ids[tracks.source[0]]]}
