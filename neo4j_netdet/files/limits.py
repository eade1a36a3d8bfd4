"""Limits on what a file may hold. They lie well above real use, and keep a hostile file from taking all the memory."""

from ..model.errors import InputError

UNPACKED_BYTES, UNPACKED_RATIO = 128 << 20, 300  # a file may unpack to this much, or to this many times its size
NESTED_ARCHIVES = 4
CELL_BYTES = 1 << 20
ROW_BYTES = 16 << 20
COLUMNS = 20_000
SHEET_CELLS = 100_000_000
JSON_DEPTH = 100
JSON_OBJECT_BYTES = 128 << 20  # of one object that wraps all the records. A list or lines of them may be of any size


class LimitError(InputError):
    """A file is over one of these limits."""


class Allowance:
    """How much more one file may unpack to."""

    def __init__(self, name: str, size: int) -> None:
        self.name, self.most = name, max(UNPACKED_BYTES, UNPACKED_RATIO * size)
        self.left = self.most

    def spend(self, amount: int) -> None:
        self.left -= amount
        if self.left < 0:
            raise LimitError(
                f"{self.name} unpacks to over {self.most >> 20:,} MB, "
                f"more than {UNPACKED_RATIO} times its size, which real "
                "data does not. If you trust it, unpack it yourself and name what comes out."
            )


def too_long(name: str, row: int, what: str, most: int) -> LimitError:
    return LimitError(
        f"Row {row} of {name} has {what} of over {most >> 20} MB, which is the limit. "
        f"Check for a stray quote, or remove it."
    )
