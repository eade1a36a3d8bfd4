"""Take a file's columns from `inspect`, where no flag names them and it is sure."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from ..files.headers import NoSuchEnd, NotTheTable, Wanted
from ..files.survey import survey
from ..jobs.options import OPTIONS
from ..model.errors import InputError
from ..model.options import pick
from ..model.survey import Survey
from ..model.values import Record, as_list
from .flags import command_line

T = TypeVar("T")
# With any of these, the user has said what the columns are.
COLUMN_OPTIONS = {"source", "target", "owner", "owner_column", "owner_from_name", "debit", "credit", "direction"}
# And with any of these, the default columns come first.
VALUE_OPTIONS = {"weight", "asset"}
# The flags that answer a question of the survey's, if it names them.
ANSWERS = ("day_first", "decimal", "where", "asset", "negative", "outgoing", "ids", "target_label")
# Where the user gives one of these, the survey's choice for what it stands against is dropped too.
RIVALS = {"weight": ("debit", "credit"), "time": ("day_first",), "time_format": ("day_first",)}


def with_columns(command: str, options: Record, work: Callable[[Record], T], at_once: bool) -> tuple[T, list[str]]:
    """Do `work` with the options, and with the survey's if they name no columns. Returns notes on what was taken.

    Unless the survey is asked `at_once`, it is asked only if the file lacks the default columns.
    """
    files = as_list(options.get("file"))
    if not _may_survey(options):
        return work(options), []
    if not at_once or options.keys() & VALUE_OPTIONS:
        try:
            return work(options), []
        except (NotTheTable, NoSuchEnd):
            pass
    found = survey(files, pick(Wanted, options))
    if not found.candidates:
        return work(options), []  # whose error names the column that is missing
    questions = [question for question in found.questions if not _is_answered(question, options)]
    if questions:
        raise InputError(_candidates(command, found, questions, options))
    taken = _lacking(found.best[0].options, options)
    flags = command_line("", taken).removeprefix("netdet ")
    notes = [f"Took from the file's columns: {flags}"] if taken else []
    return work(_merged(options, taken)), notes


def unused_amounts(options: Record) -> str | None:
    """The column that `inspect` would take for the amounts, if the options name no columns."""
    if not _may_survey(options) or "weight" in options:
        return None
    sure = survey(as_list(options["file"]), pick(Wanted, options)).sure_options or {}
    return next(iter(as_list(sure.get("weight"))), None)


def _is_answered(question: str, options: Record) -> bool:
    return any(name in options and f"-{name.replace('_', '-')}" in question for name in ANSWERS)


def _may_survey(options: Record) -> bool:
    files = as_list(options.get("file"))
    can_be_read_twice = all(name != "-" and not Path(name).is_fifo() for name in files)
    return bool(files) and can_be_read_twice and not options.keys() & COLUMN_OPTIONS


def _lacking(suggested: Record, options: Record) -> Record:
    """What the survey adds to the user's options. Their conditions add up."""
    overruled = {"cues", *options, *(rival for name in options for rival in RIVALS.get(name, ()))} - {"where"}
    return {name: value for name, value in suggested.items() if name not in overruled}


def _merged(options: Record, taken: Record) -> Record:
    """As flags would give them: with a list for each option that may be repeated."""
    merged = {name: as_list(value) if OPTIONS[name].kind.endswith("s") else value for name, value in taken.items()}
    conditions = [*as_list(taken.get("where")), *as_list(options.get("where"))]
    return merged | options | ({"where": list(dict.fromkeys(conditions))} if conditions else {})


def _candidates(command: str, found: Survey, questions: list[str], options: Record) -> str:
    """The survey's questions, and a whole command for each way that the file could be read."""
    own = {name: value for name, value in options.items() if name in OPTIONS and name != "file"}
    suggested = [way.options for way in found.best]
    if command == "trace":  # which has a way for each currency
        suggested = [trace for way in found.best for trace in way.traces] or suggested
    ways = [{"file": options["file"]} | _merged(own, _lacking(way, options)) for way in suggested]
    lines = [command_line(command, way) for way in ways]
    return "\n".join(["The file alone does not settle how to read it.", *questions, "Check, and run one of:", *lines])
