"""Opening balances from a file."""

import pandas as pd

from ..files import cells
from ..files.headers import Wanted
from ..files.tables import read_tables
from ..model.notes import Notes


def read_openings(path: str) -> pd.DataFrame:
    """A table with the columns id and balance, and asset if the file has it."""
    parts = []
    for table in read_tables([path], Wanted(["id", "balance"], ["asset"]), Notes()):
        balances, _ = cells.amounts(table.frame["balance"], None, table.delimiter)
        parts.append(table.frame.assign(id=cells.ids(table.frame["id"]), balance=balances))
    return pd.concat(parts).dropna(subset="id")
