"""The commands and their flags. Only the standard library is imported, so that --help is quick."""

import argparse
import tomllib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from ..jobs.options import GROUPS, OPTIONS, Option
from ..model.errors import nearest
from ..model.notes import CAUTION

TITLES = {
    "shape": "where the tracks are", "database": "from Neo4j", "file": "from a file", "time": "times",
    "cue": "cues", "detector": "the detector", "output": "where the result goes",
}  # fmt: skip
DETECTORS = {
    "sttp": "rank leads from known members, by space-time threat propagation",
    "modularity": "find a dense group by the modularity matrix's eigenvectors",
    "fiedler": "split the graph where it is most weakly joined",
    "communities": "divide the whole graph into communities",
}
MODEL = {
    "nodes": int, "communities": int, "lifestyles": int, "concentration": float, "covert_share": float,
    "covert_focus": float, "activity": float, "mixing": float, "degree_shape": float, "intensity": float,
    "meetings": float, "background_meetings": float, "span": str, "jitter": float,
}  # fmt: skip


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"Error: {message}\nSee '{self.prog} --help'.\n")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        parsed, unknown = super().parse_known_args(args, namespace)
        if unknown:
            self.error(f"unknown argument {unknown[0]!r}. {nearest(unknown[0], self._option_string_actions, 3)}")
        return parsed, unknown


def build() -> Parser:
    parser = Parser(
        prog="netdet",
        description=f"Find a small hidden group in a large graph. {CAUTION}",
        epilog="New here? Run 'netdet demo'.",
    )
    parser.add_argument("--version", action="version", version=f"netdet {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, handler: str, summary: str, connects: bool = True, formats: Sequence[str] = ()) -> Any:
        sub = commands.add_parser(
            name,
            help=summary,
            description=summary[0].upper() + summary[1:] + ".",
            allow_abbrev=False,
            usage="%(prog)s [options]",
        )
        sub.set_defaults(handler=handler, command=name)
        if formats:
            sub.add_argument(
                "--format", choices=formats, default=formats[0], help="what to print (default: %(default)s)"
            )
        if connects:
            group = sub.add_argument_group(
                "connection", "by default the NEO4J_ variables, else the sandbox; the password is NEO4J_PASSWORD"
            )
            for flag in ("uri", "username", "database"):
                group.add_argument(f"--{flag}")
        return sub

    tables = ("table", "csv", "json")
    demo = command(
        "demo", "demo:demo", "find a simulated ring in the sandbox, and link to it in the Browser", connects=False
    )
    demo.add_argument("--worker", action="store_true", help="then serve requests from Cypher until Ctrl-C")
    sub = command("inspect", "data:inspect", "list what in a database or a file could be tracks, with a command to run")
    sub.add_argument("path", nargs="?", metavar="FILE")
    _add(sub, (OPTIONS[name] for name in ("file", "encoding", "delimiter", "sheet")))
    for name, summary in DETECTORS.items():
        sub = command(name, "detect:detect", summary, formats=tables)
        _add_groups(sub, GROUPS, name)
        if name == "sttp":
            sub.add_argument(
                "--cases", metavar="FILE", help="run many cases, from a table with the columns case and cue"
            )
            _add_spread(sub)
    sub = command("explain", "detect:explain", "show why a node scored", formats=("text", "json"))
    sub.add_argument("subject", nargs="?", metavar="NODE", help="the node to explain")
    sub.add_argument("--node", help="the same, as a flag")
    sub.add_argument("--run", metavar="NAME", help="take the source, cues and settings from this stored run")
    _add_groups(sub, list(GROUPS)[:-1], "sttp")

    sub = command("load", "data:load", "load a file of tracks into Neo4j; rows that are there already are not added")
    sub.add_argument("path", nargs="?", metavar="FILE")
    _add(
        sub,
        (
            OPTIONS[name]
            for name in ("label", "key", "type", "source", "target", "time", "arrival", "duration", "weight")
        ),
    )
    _add_groups(sub, ("file", "time"), "sttp")
    command("runs", "stored:runs", "list the stored runs", formats=tables)
    command("clear", "stored:clear", "remove a stored run from the graph").add_argument("name", metavar="NAME")
    sub = command("cypher", "stored:cypher", "print the Browser's scripts, filled in for a run")
    sub.add_argument(
        "words",
        nargs="*",
        metavar="[RUN] [SCRIPT]",
        help="a stored run, and a script such as leads, draw, why or style",
    )
    sub.add_argument("--run", metavar="NAME", help="the run, as a flag")
    for flag, about in (
        ("suspect", "the node to mark as a cue"),
        ("lead", "the node to explain or clear"),
        ("other", "the run to compare with"),
    ):
        sub.add_argument(f"--{flag}", help=about)

    sub = command("simulate", "study:simulate", "draw a blockmodel graph with a hidden ring, into a file or Neo4j")
    sub.add_argument("path", nargs="?", metavar="FILE", help="the tracks, as .csv or .parquet")
    sub.add_argument("--output", "--out", help="the same, as a flag")
    sub.add_argument("--truth", metavar="FILE", help="who is covert (default: beside the tracks)")
    sub.add_argument("--load", action="store_true", help="load into Neo4j, with the truth in the property 'covert'")
    for flag, default in (("label", "Simulated"), ("key", "id"), ("type", "MET")):
        sub.add_argument(f"--{flag}", default=default, help="for --load (default: %(default)s)")
    _add_model(sub)
    sub = command(
        "evaluate",
        "study:evaluate",
        "compare detectors on simulated graphs, or on your own labelled data",
        formats=tables,
    )
    sub.add_argument(
        "--trials", type=int, help="how many (default: 100 simulated, 24 on your data, 1,000 for --figures)"
    )
    sub.add_argument(
        "--detector",
        action="append",
        help="repeat for several: sttp, sttp-paper, pagerank, pagerank-degree, "
        "modularity, modularity-l1, modularity-cued, fiedler",
    )
    sub.add_argument(
        "--false-alarm-rate", type=float, default=0.1, help="where to read the detection rate (default: %(default)s)"
    )
    sub.add_argument("--truth", "--labels", metavar="FILE", help="your labels: a table with the columns id and group")
    sub.add_argument("--truth-property", metavar="NAME", help="or the node property that holds each member's group")
    sub.add_argument(
        "--known", type=int, default=1, help="members given as cues in each trial on your data (default: 1)"
    )
    sub.add_argument("--plot", metavar="FILE", help="save the ROC curves as a picture")
    sub.add_argument("--figures", metavar="FOLDER", type=Path, help="draw the paper's two figures into this folder")
    _add_spread(sub)
    _add_model(sub)
    _add_groups(sub, ("shape", "file", "time"), "communities")

    run = command("run", "unattended:run", "run the jobs in a TOML file")
    run.add_argument("config", type=Path, metavar="FILE")
    run.add_argument("--job", action="append", help="only this job; repeat for several")
    run.add_argument("--dry-run", action="store_true", help="check the jobs against the data, and write nothing")
    worker = command(
        "worker", "unattended:worker", "serve (:NetdetRequest) nodes, and run the jobs that have a schedule"
    )
    worker.add_argument("path", nargs="?", type=Path, metavar="FILE", help="a TOML file of projections and jobs")
    worker.add_argument("--config", type=Path, help="the same, as a flag")
    worker.add_argument("--once", action="store_true", help="serve the waiting requests, then exit")
    worker.add_argument(
        "--lease", default="30s", help="how long after a worker's death its request is taken up (default: %(default)s)"
    )
    for sub in (run, worker):
        sub.add_argument(
            "--log", choices=("text", "json"), default="text", help="the format of the log on standard error"
        )

    sub = command("sandbox", "demo:sandbox", "start, stop or look at the local Neo4j", connects=False)
    sub.add_argument("action", choices=("start", "stop", "status"))
    sub.add_argument(
        "--line", choices=("5.26", "2026.08"), help="the Neo4j version (default: the last one used, else 5.26)"
    )
    sub.add_argument("--heap", default="2g", help="the server's heap (default: %(default)s)")
    return parser


def job_options(args: argparse.Namespace) -> dict[str, Any]:
    """The job options among the flags given."""
    options = {name: value for name in OPTIONS if (value := getattr(args, f"job_{name}", None)) is not None}
    if "sources" in options:
        options["sources"] = [_table(words) for words in options["sources"]]
    if "parameters" in options:
        options["parameters"] = {name: _typed(value) for words in options["parameters"] for name, value in words}
    return options


def as_flags(options: dict[str, Any]) -> list[str]:
    """The words that give these options on the command line."""
    words = []
    for name, value in options.items():
        flag = _flag(OPTIONS[name])
        for item in value if isinstance(value, list) else [value]:
            words += [flag] if item is True else [f"{flag}={item}"] if str(item).startswith("-") else [flag, str(item)]
    return words


def _flag(option: Option) -> str:
    return "--" + (option.flag or option.name.replace("_", "-"))


def _add_groups(parser: Any, groups: Iterable[str], detector: str) -> None:
    for group in groups:
        _add(
            parser.add_argument_group(TITLES[group]),
            (option for option in GROUPS[group] if detector in option.detectors.split()),
        )


def _add(parser: Any, options: Iterable[Option]) -> None:
    for option in options:
        how: dict[str, Any] = {"metavar": _flag(option)[2:].split("-")[-1].upper()}
        if option.kind == "flag":
            how = {"action": argparse.BooleanOptionalAction}
        elif option.kind.startswith("table"):
            how = {"action": "append", "nargs": "+", "type": _pair, "metavar": "NAME=VALUE"}
        else:
            how["type"] = {"count": int, "number": float, "numbers": float}.get(option.kind, str)
            how["action"] = "append" if option.kind.endswith("s") else "store"
        parser.add_argument(_flag(option), dest=f"job_{option.name}", help=option.help.replace("%", "%%"), **how)


def _add_model(parser: Any) -> None:
    group = parser.add_argument_group(
        "the blockmodel", "the defaults are the paper's baseline; docs/evaluation.md describes each"
    )
    group.add_argument("--seed", type=int, default=0)
    for name, kind in MODEL.items():
        group.add_argument("--" + name.replace("_", "-"), type=kind, metavar="N")


def _add_spread(parser: Any) -> None:
    parser.add_argument("--workers", type=int, help="how many local cores to use (default: all)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def _pair(word: str) -> tuple[str, str]:
    name, equals, value = word.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"write {word!r} as NAME=VALUE")
    return name, value


def _table(pairs: list[tuple[str, str]]) -> dict[str, Any]:
    """A name given twice makes a list."""
    lists = {name: [value for other, value in pairs if other == name] for name, _ in pairs}
    return {name: values if len(values) > 1 else values[0] for name, values in lists.items()}


def _typed(text: str) -> Any:
    """A query parameter is read as TOML if it can be, else as text: 100 is a number, and '"100"' is text."""
    try:
        return text if text.startswith("+") else tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text
