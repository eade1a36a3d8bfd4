"""What `netdet inspect` finds, in a database or in a file."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from .errors import AmbiguousDateError, InputError
from .notes import Notes
from .times import Clock, shown
from .values import TEXT, Record

# What the name of a column or a property hints that it holds.
TIME_NAMES = re.compile(r"time|date|when|day|step|(^|_)(at|ts|on|t)$", re.IGNORECASE)
STEP_NAMES = ("step", "day")  # a count of steps is the time only if nothing better is
MONEY_NAMES = re.compile(
    r"amount|amt|value|sum$|total|paid|usd|eur$|gbp|betrag|umsatz|montant|importe|importo|monto|valor|bedrag|kwota|belopp",
    re.IGNORECASE,
)
NOT_MONEY_NAMES = re.compile("weight|bytes|octets|packets|rating|stars", re.IGNORECASE)
AMOUNT_NAMES = re.compile(f"{MONEY_NAMES.pattern}|weight|price|bytes|quantity", re.IGNORECASE)
BALANCE_NAMES = re.compile("bal|saldo|solde|kontostand", re.IGNORECASE)
NOT_AMOUNT_NAMES = re.compile(
    rf"{BALANCE_NAMES.pattern}|(^|_)(lat|lon|lng|id)|fee|tax(?!i)|(^|[_ ])vat\b|gas|dur|rate|score|prob|ratio",
    re.IGNORECASE,
)
# The dates in the life of a person or a firm, which are not those of a dealing.
LIFE_DATES = re.compile(
    "birth|dob$|born|incorpor|founded|opened|regist|joined|struck|inactiv|dorm|dissol", re.IGNORECASE
)
LATER_NAMES = re.compile("end|arriv|until|stop|finish", re.IGNORECASE)
TIME_OF_DAY = r"\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AaPp][Mm])?"
SAMPLED = 200  # values, to judge what kind a column holds
TRIED = 20  # values at each end of a column, which are read before the whole of it is
MOST_CANDIDATES = 3  # that are offered


class TimeSpan(NamedTuple):
    """The first and last time in a column, as text to show."""

    first: str
    last: str
    kind: str  # "time", "date", "time of day", or "ambiguous" if day and month cannot be told apart


def best_amount(fractional: dict[str, bool]) -> str | None:
    """Of some numeric columns, each with whether it holds fractions or currency, the likeliest to be an amount."""
    merits = {
        name: 2 * bool(AMOUNT_NAMES.search(name)) + has_fractions - 1.5 * ("price" in name.lower())
        for name, has_fractions in fractional.items()
        if not NOT_AMOUNT_NAMES.search(name)
    }
    return max(merits, key=merits.__getitem__) if any(merits.values()) else None


def is_money(name: str) -> bool:
    """Whether the amounts of this name could be traced, as bytes or a plain weight could not."""
    return not NOT_MONEY_NAMES.search(name)


def describe_times(name: str, values: pd.Series, named: bool = False) -> TimeSpan | None:
    """The span of a column that holds times. Any number could be one, so numbers need a telling name, or `named`."""
    filled = values.dropna()
    text = filled.iloc[:SAMPLED].map(str).astype(TEXT).str.strip()
    text = text[text != ""]
    if text.empty:
        return None
    numeric = pd.to_numeric(text, errors="coerce").notna().all() and values.dtype.kind != "M"
    if numeric and not (named or TIME_NAMES.search(name)):
        return None
    if text.str.fullmatch(TIME_OF_DAY).all():
        return TimeSpan(text.min(), text.max(), "time of day")
    with suppress(AmbiguousDateError):  # a few values first, since a column of names would take long to fail
        first_few = filled.iloc[:TRIED]
        last_few = filled.iloc[TRIED:][-TRIED:]
        if _read(name, first_few) is None and _read(name, last_few) is None:
            return None
    try:
        times = _read(name, values)
    except AmbiguousDateError:
        return TimeSpan("day or month first?", "", "ambiguous")
    if times is None:
        return TimeSpan("some cannot be read", "", "time")  # a run will say which
    if not len(times):
        return None
    dates_only = times.dtype.kind == "M" and (times == times.dt.normalize()).all()
    return TimeSpan(shown(times.min()), shown(times.max()), "date" if dates_only else "time")


def _read(name: str, values: pd.Series) -> pd.Series | None:
    """The times in some values, which may be lists. None if there are no values, or one is no time."""
    if not len(values):
        return None
    if values.dtype == object:
        values = values.explode()
    try:
        times = Clock().read(values.infer_objects(), name, Notes())
    except AmbiguousDateError:
        raise
    except InputError:
        return None
    return pd.Series(times).dropna()


class Candidate(NamedTuple):
    """One way to read the data, as job options."""

    size: int
    options: Record  # with no cue
    cue: str  # a node, as an example
    traces: tuple[Record, ...] = ()  # the options of a trace in each of the commonest currencies, with a cue

    @property
    def with_cue(self) -> Record:
        return self.options | {"cues": [self.cue]}


def time_options(times: dict[str, TimeSpan]) -> Record:
    """The options that name the likeliest time: a start before an end, and a date with its time of day."""
    hours = [name for name in times if times[name].kind == "time of day"]
    dated = [name for name in times if name not in hours]
    if not dated:
        return {}
    best = min(
        dated, key=lambda name: (bool(LIFE_DATES.search(name)), bool(LATER_NAMES.search(name)), name in STEP_NAMES)
    )
    kind = times[best].kind
    options: Record = {"time": [best] if kind == "time" else [best, *hours[:1]]}
    if kind == "ambiguous":
        options["day_first"] = True
    return options


@dataclass
class Survey:
    """What some data holds, and the ways in which it could be read as tracks."""

    nodes: list[Record] = field(default_factory=list)
    links: list[Record] = field(default_factory=list)
    columns: list[Record] = field(default_factory=list)
    times: list[Record] = field(default_factory=list)
    candidates: list[Candidate] = field(default_factory=list)
    hints: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)  # what the data does not show, and the answer depends on

    @property
    def unsure(self) -> bool:
        return bool(self.questions)

    @property
    def best(self) -> list[Candidate]:
        """The best few candidates: those with times first, and then the largest."""
        ranked = sorted(self.candidates, key=lambda candidate: ("time" not in candidate.options, -candidate.size))
        return ranked[:MOST_CANDIDATES]

    @property
    def sure_options(self) -> Record | None:
        """The best candidate's job options, with no cue. None if there is none, or the user must be asked first."""
        return None if self.unsure or not self.candidates else dict(self.best[0].options)

    def add(self, candidate: Candidate) -> None:
        self.candidates.append(candidate)
        if "day_first" in candidate.options:
            self.ask("The dates do not show whether the day comes first. If the month does, use --no-day-first.")

    def tell(self, hint: str) -> None:
        if hint not in self.hints:
            self.hints.append(hint)

    def ask(self, question: str) -> None:
        if question not in self.questions:
            self.questions.append(question)
