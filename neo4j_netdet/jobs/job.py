"""A job: a detector and its options, checked once whoever wrote them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from ..model.cue import Cue, as_cues
from ..model.errors import InputError, nearest, require
from .options import DETECTORS, GROUPS, OPTIONS

ALIASES = {"cue": "cues", "types": "type"}
RULES = {
    "text": "text", "id": "text or a number", "count": "a whole number", "number": "a number", "flag": "true or false",
    "time": "a time", "length": "a length of time, such as '1h'", "table": "a table of settings",
}  # fmt: skip


@dataclass(frozen=True)
class Job:
    detector: str
    options: dict[str, Any]

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Job":
        """Check a job whose `detector` is one of its keys (sttp by default)."""
        options = checked({name: value for name, value in given.items() if name != "detector"})
        detector = given.get("detector") or "sttp"
        if detector not in DETECTORS:
            raise InputError(f"There is no detector {detector!r}. {nearest(detector, DETECTORS)}")
        for name in options:
            if detector not in OPTIONS[name].detectors.split():
                raise InputError(
                    f"{name} is not an option of {detector}, only of {OPTIONS[name].detectors}. Remove it."
                )
        job = cls(detector, options)
        job.check()
        return job

    def group(self, *groups: str) -> dict[str, Any]:
        return {
            option.name: self.options[option.name]
            for group in groups
            for option in GROUPS[group]
            if option.name in self.options
        }

    def check(self) -> None:
        """All that can be found wrong without reading any data."""
        from ..detectors.settings import Settings
        from ..model.rows import Reading

        options = self.options
        if "file" in options:
            for name in options.keys() & (
                {*self.group("database"), "type", "event", "participants", "target_label", "target_key"} - {"local"}
            ):
                raise InputError(f"{name} applies to a database, not to a file. Remove one of the two.")
            require(
                "write" not in options or {"label", "key"} <= options.keys(),
                "label and key",
                "given to write a file's result",
                None,
            )
        else:
            for name in self.group("file"):
                raise InputError(f"{name} applies to a file. Give file too, or remove it.")
            self.source()
        require("write" in options or not options.get("labels"), "labels", "given with write", True)
        require(options.get("write") != "", "write", "a name", "")
        Reading.of(**self.group("time"))
        if self.detector == "sttp":
            Settings.of(self.group("detector"))
            if not (self.cues() or options.keys() & {"cue_label", "cue_query"}):
                raise InputError(
                    "Give at least one cue, a node known to be in the group: --cue KEY (cues in a job or a request)."
                )

    def cues(self) -> list[Cue]:
        cues = self.options.get("cues", [])
        extras = {
            field: self.options[name]
            for field, name in (("time", "cue_times"), ("probability", "cue_probabilities"))
            if name in self.options
        }
        for field, values in extras.items():
            require(
                len(values) == len(cues),
                f"A cue {field}",
                f"given for each of the {len(cues)} cues, or for none",
                values,
            )
        spread = [
            (cue if isinstance(cue, dict) else {"node": cue}) | {k: v[i] for k, v in extras.items() if v[i] != ""}
            for i, cue in enumerate(cues)
        ]
        return as_cues(spread) + [Cue(node, probability=0) for node in self.options.get("cleared", [])]

    def source(self) -> Any:
        """The shapes or the query to read from a database."""
        from ..database.shapes import Query

        shape, more = self.group("shape"), self.options.get("sources", [])
        if "query" in self.options:
            for name in [*(shape.keys() - {"label", "key"}), *["sources"] * bool(more)]:
                raise InputError(
                    f"{name} does not go with query, whose columns are named source, target, time and so on. Remove it."
                )
            return Query(self.options["query"], self.options.get("parameters", {}), **shape)
        require("parameters" not in self.options, "parameters", "given with query", None)
        # Further sources share the job's label and key unless they name their own.
        shared = {name: shape[name] for name in ("label", "key") if name in shape}
        tables = ([] if more and shape == shared else [shape]) + [shared | checked(table, "shape") for table in more]
        return [made for table in tables for made in _shapes(table)]


def _shapes(table: dict[str, Any]) -> list[Any]:
    from ..database.shapes import Events, Relationships

    table = dict(table)
    if lacking := [name for name in ("label", "key") if name not in table] + (
        [] if table.keys() & {"type", "event"} else ["type"]
    ):
        raise InputError(
            f"Say where the tracks are: {', '.join(lacking)} not given (or give file). "
            "'netdet inspect' lists the choices."
        )
    if "event" in table:
        require(
            "type" not in table, "type", "left out when event is given; put it in a further source", table.get("type")
        )
        return [Events(**table)]
    for name in table.keys() & {"source", "target", "participants"}:
        raise InputError(f"{name} goes with a file or with events. With a relationship type, remove it.")
    return [Relationships(kind, **table) for kind in table.pop("type")]


def canonical(name: str) -> str:
    """Options may be spelled cue_label, cue-label or cueLabel."""
    name = re.sub("(?<=[a-z])(?=[A-Z])|-", "_", name).lower()
    return ALIASES.get(name, name)


def checked(given: Mapping[str, Any], group: str | None = None) -> dict[str, Any]:
    """The options under their own names and in their own types. Unset ones are dropped."""
    known = [option.name for option in GROUPS[group]] if group else OPTIONS
    options = {}
    for spelled, value in given.items():
        if (name := canonical(spelled)) not in known:
            raise InputError(f"There is no option {spelled!r}. {nearest(name, [*known, 'detector'], 3)}")
        require(name not in options, name, "given once", spelled)
        kind = OPTIONS[name].kind
        if value is not None and kind in RULES:
            options[name] = _value(name, kind, value)
        elif value is not None:
            options[name] = [_value(name, kind[:-1], item) for item in (value if isinstance(value, list) else [value])]
    return options


def _value(name: str, kind: str, value: Any) -> Any:
    if name == "eigenvector" and type(value) is int:
        value = str(value)
    types: dict[str, Any] = {
        "text": str, "id": str | int | float | dict if name == "cues" else str | int | float,
        "count": int, "number": int | float, "flag": bool,
        "time": str | int | float | date, "length": str | int | float | timedelta, "table": dict,
    }  # fmt: skip
    require(isinstance(value, types[kind]) and isinstance(value, bool) == (kind == "flag"), name, RULES[kind], value)
    return value
