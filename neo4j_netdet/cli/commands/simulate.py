"""netdet simulate."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from ...drafts import check_writable
from ...model.errors import InputError, require
from ...model.notes import plural
from ...model.options import pick
from .. import flags
from ..console import database, tell

if TYPE_CHECKING:
    import pandas as pd

    from ...evaluation.blockmodel import Blockmodel

MODEL = {  # the blockmodel's flags, by type
    int: "nodes communities lifestyles",
    float: "concentration covert-share covert-focus activity mixing degree-shape intensity meetings "
    "background-meetings jitter",
    str: "span",
}


def add_flags(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s [FILE] [options]"
    flags.add_connection(parser)
    parser.add_argument("path", nargs="?", metavar="FILE", help="the dealings, as .csv, .parquet or another table")
    parser.add_argument("--output", "--out", help="the same, as a flag")
    parser.add_argument("--truth", metavar="FILE", help="who is covert (default: beside the dealings)")
    parser.add_argument("--laundering", action="store_true", help="draw bank transfers with a ring of mules instead")
    parser.add_argument("--load", action="store_true", help="load into Neo4j, with the truth in the property 'covert'")
    for flag, default in (("--label", "Simulated"), ("--key", "id"), ("--type", "MET")):
        parser.add_argument(flag, default=default, help="for --load (default: %(default)s)")
    add_model(parser)


def add_model(parser: ArgumentParser) -> None:
    """Add a flag for each of the blockmodel's settings."""
    about = "the defaults are the paper's baseline; docs/evaluation.md describes each"
    group = parser.add_argument_group("the blockmodel", about)
    group.add_argument("--seed", type=int, default=0, metavar="N", help="another number gives other data (default: 0)")
    for kind, names in MODEL.items():
        for name in names.split():
            group.add_argument(
                f"--{name}", type=kind, metavar="N", help="how many (default: 256)" if name == "nodes" else None
            )


def model_of(args: Namespace) -> "Blockmodel":
    from ...evaluation.blockmodel import Blockmodel

    return pick(Blockmodel, vars(args))


def run(args: Namespace) -> None:
    """Draw one graph, and save it with its truth, or load it, or both."""
    from ...database.read.shapes import Relationships
    from ...files.output import check_table_name

    path = flags.either("The file", args.path, args.output)
    if not (path or args.load):
        raise InputError("Say where the graph goes: name a file, such as dealings.csv, or give --load.")
    truth = args.truth
    if path:
        stem = Path(path).name.partition(".")[0]
        truth = truth or Path(path).with_name(f"{stem}-truth.csv")
        check_table_name(path)
        check_table_name(truth)
        check_writable(path)
        check_writable(str(truth), path)
    if args.laundering:
        return _save_laundering(args, path, truth)
    drawn = model_of(args).draw(args.seed)
    print(
        f"Drew {plural(len(drawn.frame), 'dealing')} among {plural(len(drawn.truth), 'node')}, "
        f"{len(drawn.members):,} of them covert."
    )
    if drawn.cue:
        print(f"A cue: node {drawn.cue.node} at {drawn.cue.time:%Y-%m-%dT%H:%M:%SZ}.")
    _save(drawn.frame, path)
    _save(drawn.truth, truth)
    if args.load:
        into = Relationships(args.type, label=args.label, key=args.key, time="time", arrival="arrival")
        covert = drawn.truth["group"].eq("covert").to_frame("covert")
        with database(args) as connect:
            summary = connect().load(drawn.tracks, into, covert)
        print(
            f"Loaded {plural(summary.relationships_created, 'relationship')} as (:{args.label} "
            f"{{{args.key}, covert}})-[:{args.type} {{time, arrival}}]->()."
        )


def _save_laundering(args: Namespace, path: str | None, truth: str | Path | None) -> None:
    from ...evaluation.laundering import draw_laundering

    if args.load:
        raise InputError("--laundering only writes a file. Leave out --load, and then run 'netdet load' on that file.")
    for name in " ".join(MODEL.values()).split():
        if getattr(args, name.replace("-", "_")) is not None:
            raise InputError(f"--{name} sets the blockmodel, which --laundering does not use. Leave one of them out.")
    require(0 <= args.seed < 2**32, "--seed", "a whole number from 0 to 4294967295", args.seed)
    drawn = draw_laundering(args.seed)
    print(f"Drew {plural(len(drawn.frame), 'transfer')}, with a ring of mules among them. One of those is {drawn.cue}.")
    _save(drawn.frame, path)
    _save(drawn.truth, truth)


def _save(table: "pd.DataFrame", target: str | Path | None) -> None:
    from ...files.output import save

    if target:
        tell(*save(table, target))
        print(f"Saved {target}.")
