"""From the table of options to flags, and back."""

import argparse
import shlex
import tomllib
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from ..jobs.options import GROUPS, OPTIONS, Option
from ..model.errors import nearest, require

T = TypeVar("T")
TABLES = ("table", "csv", "json")
TITLES = {  # the heading in --help of each group of options
    "shape": "where the dealings are",
    "database": "from Neo4j",
    "file": "from a file",
    "time": "times",
    "cue": "cues",
    "case": "a case",
    "detector": "the detector",
    "output": "where the result goes",
}
# What a flag's value is called in the help, where that is not the flag's last word.
PLACEHOLDERS = {
    **dict.fromkeys(("source", "target", "time", "weight", "reference", "source_name", "target_name"), "column"),
    **dict.fromkeys(("cues", "stop", "cleared", "exclude"), "node"),
    **dict.fromkeys(("report", "output", "ledger", "profile"), "file"),
    **dict.fromkeys(("leads", "top", "groups", "hops"), "n"),
    **dict.fromkeys(("key", "show"), "property"),
    "write": "name",
    "last": "length",
    "where": "condition",
}


class _Once(argparse.Action):
    """A flag that takes one value. Given two, it would keep only the last."""

    def __call__(
        self, parser: ArgumentParser, namespace: Namespace, values: object, option_string: str | None = None
    ) -> None:
        given = vars(namespace).setdefault("given_once", {})
        earlier = given.setdefault(self.dest, values)
        if earlier != values:
            parser.error(f"{option_string} takes one value, but was given both {earlier!r} and {values!r}. Remove one.")
        setattr(namespace, self.dest, values)


class _OnOrOff(argparse.BooleanOptionalAction):
    """A flag and its --no- twin, of which only one may be given."""

    def __call__(
        self,
        parser: ArgumentParser,
        namespace: Namespace,
        values: str | Sequence[Any] | None,
        option_string: str | None = None,
    ) -> None:
        earlier = getattr(namespace, self.dest)
        super().__call__(parser, namespace, values, option_string)
        if earlier not in (None, getattr(namespace, self.dest)):
            parser.error(f"{' and '.join(self.option_strings)} were both given. Remove one.")


class Printing(argparse.Action):
    """A flag that prints a text and exits. `const` makes that from the parser."""

    def __init__(
        self, option_strings: Sequence[str], dest: str, const: Callable[[ArgumentParser], str], help: str | None = None
    ) -> None:
        super().__init__(option_strings, argparse.SUPPRESS, nargs=0, const=const, default=argparse.SUPPRESS, help=help)

    def __call__(
        self, parser: ArgumentParser, namespace: Namespace, values: object, option_string: str | None = None
    ) -> None:
        print(self.const(parser), end="")
        parser.exit()


class Parser(ArgumentParser):
    """A parser that refuses a repeated or unknown flag, and reports errors as the rest of the command does."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        for name in (None, "store"):
            self.register("action", name, _Once)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"Error: {message}\nSee '{self.prog} --help'.\n")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        parsed, unknown = super().parse_known_args(args, namespace)
        if unknown and hasattr(parsed, "nodes") and not any(word.startswith("-") for word in unknown):
            parsed.nodes = [*parsed.nodes, *unknown]  # argparse takes none that follow a flag
            unknown = []
        if unknown and Path(unknown[0]).is_file():
            self.error(
                f"{unknown[0]!r} is a file that no flag asked for. Give --file for each, or a pattern in quotes."
            )
        if unknown:
            self.error(f"unknown argument {unknown[0]!r}. {nearest(unknown[0], self._option_string_actions, 3)}")
        return parsed, unknown


def add_format(parser: ArgumentParser, formats: tuple[str, ...] = TABLES) -> None:
    parser.add_argument("--format", choices=formats, default=formats[0], help="what to print (default: %(default)s)")


def add_connection(parser: ArgumentParser) -> None:
    about = "by default the NEO4J_ variables, else the sandbox; the password is NEO4J_PASSWORD"
    group = parser.add_argument_group("connection", about)
    for flag in ("--uri", "--username", "--database"):
        group.add_argument(flag)
    group.add_argument("--retry", help="how long to wait for a server that is lost (default: NETDET_RETRY, else 60s)")


def add_spread(parser: ArgumentParser) -> None:
    """Add the flags that spread work over cores or a cluster."""
    parser.add_argument("--workers", type=int, help="how many local cores to use (default: all)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def add_log(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--log", choices=("text", "json"), default="text", help="the format of the log on standard error"
    )


def add_groups(parser: ArgumentParser, groups: Iterable[str], detector: str) -> None:
    """Add a detector's options in these groups of the table, each group under its title."""
    for group in groups:
        names = [option.name for option in GROUPS[group] if detector in option.detectors.split()]
        add_options(parser.add_argument_group(TITLES[group]), *names)


def add_options(parser: argparse._ActionsContainer, *names: str) -> None:
    """Add a flag for each of these options of the table."""
    for name in names:
        option = OPTIONS[name]
        help_text = option.help.replace("%", "%%")
        parser.add_argument(_flag(option), dest=f"job_{option.name}", help=help_text, **_parsing(option))


def _parsing(option: Option) -> dict[str, Any]:
    """The keywords of `add_argument` that parse an option's kind of value. A plural kind may be repeated."""
    if option.kind == "flag":
        return {"action": _OnOrOff}
    if option.kind.startswith("table"):
        return {"action": "append", "nargs": "+", "type": _pair, "metavar": "NAME=VALUE"}
    last_word = PLACEHOLDERS.get(option.name, _flag(option).split("-")[-1])
    return {
        "action": "append" if option.kind.endswith("s") else "store",
        "type": {"count": int, "number": float, "numbers": float}.get(option.kind, str),
        "metavar": last_word.upper(),
    }


def job_options(args: Namespace) -> dict[str, Any]:
    """The job options among the flags given."""
    values = {name: getattr(args, f"job_{name}", None) for name in OPTIONS}
    options = {name: value for name, value in values.items() if value is not None}
    if "sources" in options:
        options["sources"] = [_table(words) for words in options["sources"]]
    if "parameters" in options:
        pairs = [pair for words in options["parameters"] for pair in words]
        require(len(dict(pairs)) == len(set(pairs)), "Each parameter", "given once", [name for name, _ in pairs])
        options["parameters"] = {name: _typed(value) for name, value in pairs}
    files = getattr(args, "files", None)
    if files:
        options["file"] = files + options.get("file", [])
    return options


def either(name: str, argument: T | None, flag: T | None) -> T | None:
    """A value that may be given as an argument or as a flag, but not as both."""
    require(None in (argument, flag) or argument == flag, name, "given once", [str(argument), str(flag)])
    return flag if argument is None else argument


def command_line(command: str, options: Mapping[str, object]) -> str:
    """The command, which may have arguments, with the flags that give these options."""
    words = ["netdet", *shlex.split(command)]
    for name, value in options.items():
        flag = _flag(OPTIONS[name])
        for item in value if isinstance(value, list) else [value]:
            if isinstance(item, bool):
                words.append(flag if item else flag.replace("--", "--no-"))
            elif str(item).startswith("-"):
                words.append(f"{flag}={item}")
            else:
                words += [flag, str(item)]
    return shlex.join(words)


def _flag(option: Option) -> str:
    return "--" + (option.flag or option.name.replace("_", "-"))


def _pair(word: str) -> tuple[str, str]:
    name, equals, value = word.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"write {word!r} as NAME=VALUE")
    return name, value


def _table(pairs: list[tuple[str, str]]) -> dict[str, object]:
    """NAME=VALUE pairs as a table. A name given twice makes a list."""
    lists = {name: [value for other, value in pairs if other == name] for name, _ in pairs}
    return {name: values if len(values) > 1 else values[0] for name, values in lists.items()}


def _typed(text: str) -> object:
    """A query parameter is read as TOML if it can be, else as text: 100 is a number, and '"100"' is text."""
    try:
        return text if text.startswith("+") else tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text
