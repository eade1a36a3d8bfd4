"""Names and values in a script that people will read."""

import re

from ..database.names import literal, quote
from ..model.values import Record


def name(text: str) -> str:
    """A label, type or property name, in backticks only if it needs them."""
    return text if re.fullmatch("[A-Za-z][A-Za-z0-9_]*", text) else quote(text)


def properties(values: Record) -> str:
    """A map of values that a node can hold."""
    entries = [f"{name(key)}: {_storable(value)}" for key, value in values.items()]
    return "{" + ", ".join(entries) + "}"


def _storable(value: object) -> str:
    """A property's value. A list must be of one type, so a mixed one is written as text."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list) and len(set(map(type, value))) > 1:
        return literal([str(item) for item in value])
    return literal(value)
