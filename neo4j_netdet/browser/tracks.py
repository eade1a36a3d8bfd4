"""The Cypher by which a script matches the tracks that a run read, and no others."""

from contextlib import suppress
from dataclasses import dataclass, field

from ..database.connection import Connection
from ..database.names import internal, literal
from ..database.read import schema
from ..database.read.conditions import holds
from ..database.read.shapes import Events, Relationships, Shape
from ..model.errors import InputError
from ..model.limits import has_window
from ..model.options import pick
from ..model.rows import Reading
from ..model.values import Record, as_list
from ..model.window import TimeRules
from . import window
from .spelling import name

# The variable, and so the timeline's column, for each role that a property can play.
VARIABLES = {
    "time": "time",
    "time_of_day": "timeOfDay",
    "weight": "amount",
    "arrival": "arrival",
    "duration": "duration",
    "reference": "reference",
    "asset": "asset",
}
UNJUDGED = "Cypher cannot read these times (text, or dates as numbers), so dealings outside the run's window show too."
AS_STORED = "These are the rows as they are stored: copies and reversed payments, which the run left out, show too."
UNKNOWN_SHAPE = "The run read a file or a query, so this shows any relationship between its nodes, at any time."


@dataclass(frozen=True)
class TrackMatch:
    """How a script matches one shape's tracks from `a` to `b`, whose properties are on `x`."""

    pattern: str
    clauses: list[str]  # they follow the pattern's WHERE, set the `variables`, and drop the rows that the run dropped
    variables: list[str] = field(default_factory=list)
    caveat: str | None = None


def track_matches(connection: Connection, job: Record) -> list[TrackMatch]:
    """A match for each of a job's shapes. The graph is sampled, to learn how its times and amounts are stored."""
    if "file" in job or "query" in job:
        return [_any_relationship(job)]
    reading = pick(TimeRules, job).now()
    shapes = [pick(Events if "event" in source else Relationships, source) for source in job.get("sources", [job])]
    compared = has_window(reading) or len(shapes) > 1
    exclude_label = job.get("exclude_label")
    return [_match(shape, _statistics(connection, shape), reading, exclude_label, compared) for shape in shapes]


def _any_relationship(job: Record) -> TrackMatch:
    """For a run with no shape: any relationship, with the properties that are named as the run's columns were."""
    columns = {"time": as_list(job.get("time")), "amount": as_list(job.get("weight"))}
    values = {variable: f"x.{name(str(names[0]))}" for variable, names in columns.items() if names}
    return TrackMatch("(a)-[x]->(b)", [_with(values)] if values else [], list(values), UNKNOWN_SHAPE)


def _statistics(connection: Connection, shape: Shape) -> schema.ShapeStatistics:
    """A shape's statistics, which are empty if its tracks have since been removed."""
    with suppress(InputError):
        return schema.check_shape(connection, shape)
    return schema.ShapeStatistics(0, (0, 0), {}, None)


def _match(
    shape: Shape, statistics: schema.ShapeStatistics, reading: Reading, exclude_label: str | None, compared: bool
) -> TrackMatch:
    """The match for one shape. If its times are `compared`, with a window or another shape's, it sets `millis`.

    Nodes excluded by key need no condition, since the run gave them no rank.
    """
    samples = statistics.samples
    values = {VARIABLES[role]: f"x.{name(property_name)}" for role, property_name in shape.properties.items()}
    clauses = []
    if isinstance(samples.get("time"), list):
        clauses.append(f"UNWIND range(0, size([] + {values['time']}) - 1) AS item")
        values = {variable: f"coalesce(([] + {value})[item], {value})" for variable, value in values.items()}
    if statistics.shared and isinstance(shape, Events):
        total, values["amount"] = shape.shared_amount(statistics.shared)
        clauses.append(_with({"total": total}))
    elif shape.weight and shape.share and not shape.mutual:
        values["amount"] = f"toFloatOrNull({values['amount']}) * {shape.share}"
    if values:
        clauses.append(_with(values))

    variables = list(values)
    conditions = _conditions(shape, reading, exclude_label)
    caveat = AS_STORED if shape.reference or shape.negative == "reverse" else None
    millis = window.milliseconds(_first(samples.get("time")), _first(samples.get("time_of_day")), reading.clock)
    if millis and compared:
        clauses.append(_with({"millis": millis}))
        variables.append("millis")
    if shape.time and has_window(reading):
        if millis:
            conditions.append(window.within(reading))
        else:
            caveat = UNJUDGED
    if conditions:
        clauses.append(f"WITH * WHERE {' AND '.join(conditions)}")
    return TrackMatch(_pattern(shape), clauses, variables, caveat)


def _conditions(shape: Shape, reading: Reading, exclude_label: str | None) -> list[str]:
    """What a row must meet to be a track, apart from the time window."""
    conditions = [holds(condition, literal) for condition in shape.conditions]
    if shape.mutual:  # each pair of participants once
        conditions.append(f"{internal('r')} < {internal('s')}")
    if shape.weight:
        conditions.append("amount <> 0")
    if shape.time and reading.untimed == "drop":
        times = [VARIABLES[role] for role in ("time", "time_of_day") if role in shape.properties]
        conditions += [f"{variable} IS NOT NULL" for variable in times]
    if exclude_label:
        conditions += [f"NOT {end}:{name(exclude_label)}" for end in "ab"]
    return conditions


def _pattern(shape: Shape) -> str:
    """The path of one track."""
    source_labels, target_labels = ("|".join(map(name, shape.keys(side))) for side in (0, 1))
    source_type, target_type = map(name, shape.types)
    link = f"-[x:{source_type}]->"
    if isinstance(shape, Events):
        tip = ">" if shape.arrows else ""
        link = f"-[r:{source_type}]-{tip}(x:{name(shape.event)})-[s:{target_type}]-{tip}"
    return f"(a:{source_labels}){link}(b:{target_labels})"


def _with(values: dict[str, str]) -> str:
    """A clause that sets more variables."""
    return "WITH *, " + ", ".join(f"{value} AS {variable}" for variable, value in values.items())


def _first(sample: object) -> object:
    """One value of a sample that may be a list."""
    return next(iter(sample), None) if isinstance(sample, list) else sample
