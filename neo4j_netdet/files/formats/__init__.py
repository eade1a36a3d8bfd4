"""Bytes into tables, with a module for each format.

To add a format, write a module with two functions, and give it a row in `FORMATS`:

- `recognises(content)` says from the first bytes whether a file is in that format. Names and endings do not count.
- `read(content, wanted, notes)` yields the `Wanted` columns in parts, as frames indexed by row number.

`content.py` and `collector.py` are no formats. One hands a file to a format, and the other makes frames from rows.
Nor are the parts of bank statements: `entries.py`, `accounts.py`, `markup.py` and `mt940_details.py`.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import pandas as pd

from ...model.notes import Notes
from ..finding import UnpackedFile
from ..headers import Wanted
from . import camt, delimited, json_records, mt940, ofx, other_xml, parquet, workbooks
from .content import Content


class Format(NamedTuple):
    """A kind of file: how to know one, and how to read it."""

    recognises: Callable[[Content], bool]
    read: Callable[[Content, Wanted, Notes], Iterator[pd.DataFrame]]


# The first that recognises a file reads it. Binary formats come first, since looking at the text uses up the stream.
# Delimited text comes last, since it takes anything.
FORMATS = (
    Format(parquet.recognises, parquet.read),
    Format(workbooks.recognises, workbooks.read),
    Format(json_records.recognises, json_records.read),
    Format(ofx.recognises, ofx.read),
    Format(camt.recognises, camt.read),
    Format(mt940.recognises, mt940.read),
    Format(other_xml.recognises, other_xml.read),
    Format(delimited.recognises, delimited.read),
)


def read_parts(file: UnpackedFile, wanted: Wanted, notes: Notes) -> Iterator[pd.DataFrame]:
    """The wanted columns of one file, in parts, whatever its format."""
    content = Content(file, wanted.encoding, notes)
    file_format = next(candidate for candidate in FORMATS if candidate.recognises(content))
    return file_format.read(content, wanted, notes)
