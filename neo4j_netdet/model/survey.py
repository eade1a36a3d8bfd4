"""What `netdet inspect` finds, in a database or in a file."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from .errors import AmbiguousDateError, InputError
from .notes import Notes
from .times import Clock, shown
from .values import TEXT, Record, as_list

TIME_NAMES = re.compile(r"time|date|when|day|step|(^|_)(at|ts|on|t)$", re.IGNORECASE)
STEP_NAMES = ("step", "day")  # a count of steps is the time only if nothing better is
AMOUNT_NAMES = re.compile(r"amount|amt|value|weight|sum$|total|price|paid|bytes|usd|eur$|gbp", re.IGNORECASE)
NOT_AMOUNT_NAMES = re.compile(r"bal|(^|_)(lat|lon|lng|id)|fee|gas|dur|rate|score|prob|ratio", re.IGNORECASE)
LATER_NAMES = re.compile("end|arriv|until|stop|finish", re.IGNORECASE)


class TimeSpan(NamedTuple):
    first: str
    last: str
    kind: str  # "time", "date", "time of day", or "ambiguous" if day and month cannot be told apart


def best_amount(fractional: dict[str, bool]) -> str | None:
    """Of some numeric columns, each with whether it holds fractions or currency, the likeliest to be an amount."""
    merits = {
        name: 2 * bool(AMOUNT_NAMES.search(name)) + parts
        for name, parts in fractional.items()
        if not NOT_AMOUNT_NAMES.search(name)
    }
    return max(merits, key=merits.__getitem__) if any(merits.values()) else None


def describe_times(name: str, values: pd.Series, named: bool = False) -> TimeSpan | None:
    """The span of a column that holds times. Any number could be one, so numbers need a telling name, or `named`."""
    text = values.dropna().iloc[:200].map(str).astype(TEXT).str.strip()
    text = text[text != ""]
    if text.empty or (
        pd.to_numeric(text, errors="coerce").notna().all()
        and values.dtype.kind != "M"
        and not (named or TIME_NAMES.search(name))
    ):
        return None
    if text.str.fullmatch(r"\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AaPp][Mm])?").all():
        return TimeSpan(text.min(), text.max(), "time of day")
    with suppress(AmbiguousDateError):  # a few values first, since a column of names would take long to fail
        if _read(name, values.dropna().iloc[:20]) is None and _read(name, values.dropna().iloc[20:][-20:]) is None:
            return None
    try:
        if (times := _read(name, values)) is None:
            return TimeSpan("some cannot be read", "", "time")  # a run will say which
    except AmbiguousDateError:
        return TimeSpan("day or month first?", "", "ambiguous")
    dates = times.dtype.kind == "M" and (times == times.dt.normalize()).all()
    return TimeSpan(shown(times.min()), shown(times.max()), "date" if dates else "time") if len(times) else None


def _read(name: str, values: pd.Series) -> pd.Series | None:
    """None if there are no values, or one is no time."""
    try:
        spread = values.explode() if values.dtype == object else values
        return pd.Series(Clock().read(spread.infer_objects(), name, Notes())).dropna() if len(values) else None
    except AmbiguousDateError:
        raise
    except InputError:
        return None


class Candidate(NamedTuple):
    """Job options that would run."""

    timed: bool
    size: int
    options: Record

    @classmethod
    def of(
        cls, size: int, shape: Record, times: dict[str, TimeSpan], cue: str, weight: str | None = None
    ) -> "Candidate":
        whole = sorted(
            (name for name in times if times[name].kind != "time of day"),
            key=lambda name: (bool(LATER_NAMES.search(name)), name in STEP_NAMES),
        )
        hours = [name for name in times if times[name].kind == "time of day"]
        options = dict(shape)
        if whole:
            options["time"] = whole[:1] + (hours[:1] if times[whole[0]].kind != "time" else [])
            options |= {"day_first": True} if times[whole[0]].kind == "ambiguous" else {}
        options |= {"weight": weight} if weight else {}
        if "target_label" in shape or not isinstance(shape.get("label", ""), str):
            cue = f"{as_list(shape['label'])[0]}:{cue}"
        return cls(bool(whole), size, options | {"cues": [cue]})


@dataclass
class Survey:
    nodes: list[Record] = field(default_factory=list)
    links: list[Record] = field(default_factory=list)
    columns: list[Record] = field(default_factory=list)
    times: list[Record] = field(default_factory=list)
    candidates: list[Candidate] = field(default_factory=list)
    hints: list[str] = field(default_factory=list)
    unsure: bool = False  # True if the candidates are rival readings of the same data

    @property
    def best(self) -> list[Record]:
        return [candidate.options for candidate in sorted(self.candidates, key=lambda c: (not c.timed, -c.size))[:3]]
