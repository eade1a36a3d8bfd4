"""Limits on what a file may hold. They lie well above real use, and keep a hostile file from taking all the memory."""

from ..model.errors import InputError

UNPACKED_BYTES = 128 << 20  # any file may unpack to this much
UNPACKED_RATIO = 300  # or to this many times its size, if that is more
NESTED_ARCHIVES = 4  # layers of packing round one file
CELL_BYTES = 1 << 20  # of one cell's text
ROW_BYTES = 16 << 20  # of one line of delimited text
COLUMNS = 20_000  # of delimited text
SHEET_CELLS = 100_000_000  # of one sheet, the empty ones too
JSON_DEPTH = 100  # lists and objects, one within another
JSON_OBJECT_BYTES = 128 << 20  # of one object that wraps all the records. A list or lines of them may be of any size
MARKUP_DEPTH = JSON_DEPTH  # elements of XML or SGML, one within another
STATEMENT_BYTES = JSON_OBJECT_BYTES  # of one file of CAMT, MT940 or OFX, which is read whole


class LimitError(InputError):
    """A file is over one of these limits."""


class Allowance:
    """How much more one file may unpack to."""

    def __init__(self, name: str, size: int) -> None:
        self.name = name
        self.most = max(UNPACKED_BYTES, UNPACKED_RATIO * size)
        self.left = self.most

    def spend(self, amount: int) -> None:
        """Count some bytes as unpacked, and fail if that is too many."""
        self.left -= amount
        if self.left < 0:
            raise LimitError(
                f"{self.name} unpacks to over {self.most >> 20:,} MB, "
                f"more than {UNPACKED_RATIO} times its size, which real "
                "data does not. If you trust it, unpack it yourself and name what comes out."
            )


def too_long(name: str, row: int, what: str, most: int) -> LimitError:
    """The error for a row or a cell of over `most` bytes."""
    return LimitError(
        f"Row {row} of {name} has {what} of over {most >> 20} MB, which is the limit. "
        f"Check for a stray quote, or remove it."
    )
