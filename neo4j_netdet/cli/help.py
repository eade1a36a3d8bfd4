"""The short help: the commands by task, and for each an example and the flags that most people need."""

import argparse
import textwrap
from collections.abc import Sequence

from ..model.notes import CAUTION
from .catalogue import TASKS, Command

WIDTH = 80
FLAG_COLUMN = 24  # where the words on a flag begin
COMMAND_COLUMN = 15
OVERVIEW = """\
usage: netdet COMMAND [options]

Find a small hidden group in a large graph of dealings: payments, calls, logins.
{caution}

{tasks}

New here? Run 'netdet demo', or 'netdet inspect FILE' on your own export.
'netdet COMMAND --help' has an example; 'netdet --version' gives the version.
"""
DATABASE = "The database is the sandbox, or that of NEO4J_URI, NEO4J_USERNAME and NEO4J_PASSWORD."


def overview() -> str:
    """What `netdet --help` prints."""
    tasks = [
        "\n".join([f"{task}:", *(_entry(name, command.summary, COMMAND_COLUMN) for name, command in commands.items())])
        for task, commands in TASKS.items()
    ]
    return OVERVIEW.format(caution=CAUTION, tasks="\n\n".join(tasks))


def short_help(parser: argparse.ArgumentParser, command: Command) -> str:
    """What `netdet COMMAND --help` prints."""
    by_flag = {flag: action for action in parser._actions for flag in action.option_strings}
    arguments = [action for action in parser._actions if not action.option_strings and action.help]
    shown = [*arguments, *(by_flag[flag] for flag in command.common.split())]
    needs_demo = [bool({"demo", "Phone"} & set(line.split()[2:])) for line in command.examples]
    examples = list(map(_example, command.examples))
    if any(needs_demo):
        examples.insert(needs_demo.index(True), "  # after netdet demo:")
    parts = [
        parser.format_usage().strip(),
        textwrap.fill(str(parser.description), WIDTH),
        "\n".join(["Example:", *examples]),
        "\n".join(_entry(_spelling(action), _meaning(action), FLAG_COLUMN) for action in shown),
        textwrap.fill(f"{DATABASE if '--uri' in by_flag else ''} --help-all lists every flag.".strip(), WIDTH),
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


def _example(line: str) -> str:
    """A command on as many lines as it takes, each of which but the last ends with a backslash."""
    first, *flags = line.split(" --")
    lines = [f"  {first}"]
    for flag in flags:
        if len(lines[-1]) + len(flag) + len(" -- \\") > WIDTH:
            lines.append("     ")
        lines[-1] += f" --{flag}"
    return " \\\n".join(lines)


def _spelling(action: argparse.Action) -> str:
    if not action.option_strings:
        return str(action.metavar or action.dest.upper())
    choices: Sequence[str] = list(action.choices or ())
    value = "" if action.nargs == 0 else action.metavar or "|".join(choices) or action.dest.upper()
    return f"{action.option_strings[0]} {value}".strip()


def _meaning(action: argparse.Action) -> str:
    return (action.help or "") % {"default": action.default}


def _entry(name: str, meaning: str, column: int) -> str:
    """A name, with its meaning beside it. Each line of the meaning starts a line."""
    indent = " " * column
    wrapped = [
        part for line in meaning.split("\n") for part in textwrap.wrap(line, WIDTH - column, break_on_hyphens=False)
    ]
    text = f"\n{indent}".join(wrapped)
    head = f"  {name}  "
    return (head.ljust(column) + text if len(head) <= column else f"  {name}\n{indent}{text}").rstrip()
