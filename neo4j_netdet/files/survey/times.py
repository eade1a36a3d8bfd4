"""Which columns hold times."""

from ...model.survey import AMOUNT_NAMES, TimeSpan, describe_times
from . import names
from .columns import Column

ORDERED_ROWS = 20  # in so many rows, two columns of ids would not keep to one order


def time_spans(columns: list[Column]) -> dict[str, TimeSpan]:
    spans = {}
    for column in columns:
        span = describe_times(column.name, column.values[column.text.index], _is_epoch_time(column, columns))
        if span and not (column.fractional and AMOUNT_NAMES.search(column.name) and not column.epoch):
            spans[column.name] = span
    return spans


def _is_epoch_time(column: Column, columns: list[Column]) -> bool:
    """Numbers that look like epoch times are times, unless their name or a twin column says that they are ids."""
    if not column.epoch or names.ID.search(column.name) or AMOUNT_NAMES.search(column.name):
        return False
    if names.TIME.search(column.words):
        return True
    return all(_are_start_and_end(column, other) for other in columns if column.is_twin_of(other))


def _are_start_and_end(one: Column, other: Column) -> bool:
    if not other.epoch or names.are_ends(one, other) or one.rows < ORDERED_ROWS:
        return False
    gaps = other.amounts - one.amounts
    return bool((gaps >= 0).all() or (gaps <= 0).all())
