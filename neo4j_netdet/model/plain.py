"""Values as JSON and terminals can take them."""

import math
import re
from typing import Any

import numpy as np
import pandas as pd

from .values import Record

# Text that a spreadsheet would run. A sign followed only by a phone number's characters can call nothing.
FORMULA = re.compile(r"(?![+-] ?\(?\d[\d ().-]*\Z)(?:\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n])")


def inert(value: object) -> object:
    """For a CSV cell: text that a spreadsheet would run as a formula gets a leading quote."""
    return "'" + value if isinstance(value, str) and FORMULA.match(value) else value


def plain(value: object) -> Any:
    """A value as lists, dicts, text, finite numbers and None only. Times become ISO 8601."""
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value, tz="UTC")
    elif isinstance(value, np.generic):
        value = value.item()
    if value is None or value is pd.NaT or value is pd.NA:
        return None
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if hasattr(value, "isoformat"):
        return value.isoformat()
    return value if isinstance(value, str | int | float) else str(value)


def records(frame: pd.DataFrame) -> list[Record]:
    """A frame's rows as plain dicts."""
    return plain(frame.to_dict("records"))


def printable(value: object) -> str:
    """Text that cannot move the cursor or break a line."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(value))
