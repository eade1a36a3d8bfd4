"""The conditions of `where` in Cypher, on the relationship or event `x`. They mean what they do in a file."""

import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...model.conditions import ISO_TIME, OFFERED, Condition
from ...model.notes import Notes
from ...model.values import Record
from ..connection import Connection
from ..names import literal, quote
from . import schema
from .shapes import Shape

GLANCE = 200_000  # rows in which a value that is only to be left out is sought

Spell = Callable[[str | float], str]  # puts a value into Cypher


def holds(condition: Condition, spell: Spell) -> str:
    """Cypher that is true if `x` meets the condition, false if it does not, and null if it cannot be compared."""
    text = _text(condition)
    operator = condition.operator
    if not condition.orders:
        spellings = dict.fromkeys([condition.text, unicodedata.normalize("NFD", condition.text)])
        equal = " OR ".join(f"{text} = {spell(spelling)}" for spelling in spellings)
        if condition.number is not None:
            equal += f" OR coalesce(toFloatOrNull({text}) = {spell(condition.number)}, false)"
        return f"({equal})" if operator == "=" else f"(NOT ({equal}))"
    if condition.number is not None:
        compared = f"toFloatOrNull({text}) {operator} {spell(condition.number)}"
    elif condition.is_time:
        written = f"left(replace({text}, 't', ' '), {len(condition.text)})"
        compared = f"CASE WHEN {text} =~ {literal(ISO_TIME)} THEN {written} {operator} {spell(condition.text)} END"
    else:
        compared = f"{text} {operator} {spell(condition.text)}"
    return f"({text} <> '' AND {compared})"


def _text(condition: Condition) -> str:
    return f"toLower(trim({_as_written(condition)}))"


def _as_written(condition: Condition) -> str:
    return f"coalesce(toStringOrNull(x.{quote(condition.name)}), '')"


@dataclass(frozen=True)
class Filter:
    """A shape's conditions, with their values as parameters."""

    conditions: Sequence[Condition] = ()

    @cached_property
    def _compiled(self) -> tuple[list[str], Record]:
        parameters: Record = {}

        def as_parameter(value: str | float) -> str:
            name = f"where{len(parameters)}"
            parameters[name] = value
            return f"${name}"

        return [holds(condition, as_parameter) for condition in self.conditions], parameters

    @property
    def parameters(self) -> Record:
        return self._compiled[1]

    @property
    def all_hold(self) -> str:
        return " AND ".join(self._compiled[0]) or "true"

    @property
    def first_unmet(self) -> str:
        """Cypher for the number, from 1, of the first condition that `x` fails, or 0. It is negative for a null."""
        cases = [
            f"WHEN {test} IS NULL THEN {-number} WHEN NOT {test} THEN {number}"
            for number, test in enumerate(self._compiled[0], 1)
        ]
        return f"CASE {' '.join(cases)} ELSE 0 END"

    def kept(self, first_unmet: np.ndarray, notes: Notes, place: Callable[[int], str]) -> np.ndarray:
        """Which rows meet all the conditions. The others are counted."""
        if (first_unmet < 0).any():
            row = int(first_unmet.argmin())
            raise self.conditions[-first_unmet[row] - 1].cannot_compare(f"the value {place(row)}")
        for number, condition in enumerate(self.conditions, 1):
            notes.count_unmet(str(condition), (first_unmet == number).sum())
        return first_unmet == 0

    def check(self, connection: Connection, shape: Shape, carriers: int) -> list[str]:
        """Refuse a property that nothing has, and a value that leaves nothing. Returns notes on other odd values."""
        notes = Notes()
        for condition, test in zip(self.conditions, self._compiled[0], strict=True):
            schema.sample(connection, shape.carriers, condition.name, shape.carrier_in_words)
            if condition.orders:
                continue
            is_bounded = condition.operator == "!=" and carriers > GLANCE
            rows = f"MATCH {shape.carriers}" + (f" WITH x LIMIT {GLANCE} WITH x" if is_bounded else "")
            has_value = test if condition.operator == "=" else f"NOT {test}"
            if connection.one(f"{rows} WHERE {has_value} RETURN 1 LIMIT 1", **self.parameters):
                continue
            values = connection.one(
                f"MATCH {shape.carriers} WITH x LIMIT {GLANCE} "
                f"WITH DISTINCT {_as_written(condition)} AS value LIMIT {OFFERED} RETURN collect(value)"
            )
            among = f" of the first {GLANCE:,}" if is_bounded else ""
            condition.report_no_match(values, notes, f"No {shape.carrier_in_words}{among} has")
        return list(notes.lines())
