"""XML that is no bank statement. It is refused, so that it is not mistaken for delimited text."""

import re
from collections.abc import Iterator

import pandas as pd

from ...model.notes import Notes
from ..headers import NotTheTable, Wanted
from .content import Content

OPENING = re.compile(rb"\s*<(?:\?xml|!--|!DOCTYPE|[A-Za-z_][\w:.-]*+(?:\s+[\w:.-]+\s*=|>[^,;|].*?</))", re.DOTALL)


def recognises(content: Content) -> bool:
    """Whether the text opens as XML does. A heading such as `<TICKER>,<DATE>` does not."""
    return bool(OPENING.match(content.first_block))


def read(content: Content, wanted: Wanted, notes: Notes) -> Iterator[pd.DataFrame]:
    """Refuse the file."""
    raise refusal(content.name)


def refusal(name: str) -> NotTheTable:
    """The error for XML that holds no statement."""
    return NotTheTable(
        f"{name} is XML, but not a bank statement in CAMT.052, .053, .054 or OFX, which is all the XML that is read. "
        "Save its records as CSV or JSON."
    )
