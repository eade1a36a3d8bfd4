"""Which column says whether a row went out or came in."""

from typing import NamedTuple

import pandas as pd

from ...model.doubts import some_of
from ...model.survey import Survey
from ...model.values import Record
from ..statements import IN, OUT, UNSAID, way_of
from . import names
from .columns import Column, unaccented

MOST_DIRECTIONS = 12  # distinct values in such a column
# Words that the reader does not know, so that they need --outgoing.
FOREIGN = {
    OUT: "ausgehend abgehend ausgang soll s belastung lastschrift sortant sortante emis debit "
    "saliente salida cargo debito af uitgaand uscita",
    IN: "eingehend ankommend eingang verpasst haben h gutschrift entrant entrante recu credit "
    "entrada abono credito bij inkomend entrata",
}


class Direction(NamedTuple):
    column: Column
    outgoing: list[str]  # the values that mean out
    guessed: bool = False

    @property
    def is_out(self) -> pd.Series:
        return self.column.text.isin(self.outgoing).reindex(self.column.values.index, fill_value=False)

    def options(self, survey: Survey) -> Record:
        values = self.column.text.unique().tolist()
        if self.guessed:
            survey.ask(
                f"The column {self.column.name!r} says {some_of(values, 'or')}, and nothing shows which means out. "
                f"If it is not {self.outgoing[0]!r}, change --outgoing."
            )
        if all(way_of(value) is not None for value in values):
            return {"direction": self.column.name}
        return {"direction": self.column.name, "outgoing": self.outgoing}


def find_direction(columns: list[Column]) -> Direction | None:
    """A column in which both ways occur; or else one that is named as the direction."""
    few = [column for column in columns if 0 < column.distinct <= MOST_DIRECTIONS and column.filled_share > 0.5]
    for column in sorted(few, key=lambda column: not names.DIRECTION.search(column.words)):
        if names.lean_to_source(column) or names.PARTY.search(column.words):
            continue
        ways = {value: _way(value) for value in column.text.unique()}
        outgoing = [value for value in ways if ways[value] == OUT]
        said = set(ways.values()) - {UNSAID}
        if said == {IN, OUT}:
            return Direction(column, outgoing)
        if {IN, OUT} <= said:
            return Direction(column, outgoing, guessed=True)
        if names.DIRECTION.search(column.words) and (None not in said or len(ways) > 1):
            return Direction(column, outgoing or list(ways)[:1], guessed=None in said)
    return None


def _way(value: str) -> int | None:
    known = way_of(value)
    if known is not None:
        return known
    word = unaccented(value.lower())
    return next((way for way in FOREIGN if word in FOREIGN[way].split()), None)
