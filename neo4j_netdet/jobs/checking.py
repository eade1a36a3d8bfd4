"""Check options against the table, whoever wrote them."""

import re
from collections.abc import Mapping
from datetime import date, timedelta

from ..model.errors import InputError, nearest, require
from ..model.values import Record
from .options import GROUPS, OPTIONS

ALIASES = {"cue": "cues", "types": "type"}
COLUMNS = [
    "source",
    "target",
    "time",
    "arrival",
    "duration",
    "weight",
    "direction",
    "reference",
    "asset",
    "debit",
    "credit",
]
TEXT_OR_NUMBER = ("eigenvector", "owner", "owner_column", "source_name", "target_name", *COLUMNS)
# What each kind of option may hold, and how to say so. A kind with an s added is a list of those.
KINDS: dict[str, tuple[tuple[type, ...], str]] = {
    "text": ((str,), "text"),
    "id": ((str, int, float), "text or a number"),
    "count": ((int,), "a whole number"),
    "number": ((int, float), "a number"),
    "flag": ((bool,), "true or false"),
    "time": ((str, int, float, date), "a time"),
    "length": ((str, int, float, timedelta), "a length of time, such as '1h'"),
    "table": ((dict,), "a table of settings"),
}


def canonical(name: str) -> str:
    """Options may be spelled cue_label, cue-label or cueLabel."""
    name = re.sub("(?<=[a-z])(?=[A-Z])|-", "_", name).lower()
    return ALIASES.get(name, name)


def checked(given: Mapping[str, object], group: str | None = None) -> Record:
    """The options under their own names and in their own types. Unset ones are dropped."""
    known = [option.name for option in GROUPS[group]] if group else OPTIONS
    options: Record = {}
    for spelled, value in given.items():
        name = canonical(spelled)
        if name not in known:
            raise InputError(f"There is no option {spelled!r}. {nearest(name, [*known, 'detector'], 3)}")
        require(name not in options, name, "given once", spelled)
        if value is None:
            continue
        kind = OPTIONS[name].kind
        if kind in KINDS:
            options[name] = _value(name, kind, value)
        else:
            items = value if isinstance(value, list) else [value]
            options[name] = [_value(name, kind.removesuffix("s"), item) for item in items]
    return options


def in_groups(options: Record, *groups: str) -> Record:
    """Those of the options that belong to some groups of the table."""
    return {option.name: options[option.name] for group in groups for option in GROUPS[group] if option.name in options}


def _value(name: str, kind: str, value: object) -> object:
    """One value of an option, which must be of its kind."""
    if name in TEXT_OR_NUMBER and type(value) is int:
        return str(value)
    if name in ("cues", "profile", "opening") and isinstance(value, dict):
        return value
    types, rule = KINDS[kind]
    require(isinstance(value, types) and isinstance(value, bool) == (kind == "flag"), name, rule, value)
    return value
