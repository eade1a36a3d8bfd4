"""Tables on standard output."""

import sys

import pandas as pd
from rich.cells import cell_len

from ..files.output import write_csv, write_json
from ..model.plain import printable
from ..model.times import shown
from ..report.words import amount, figure


def show(table: pd.DataFrame, style: str = "table") -> None:
    """Print a table: aligned for people, or as csv or json."""
    if style == "table":
        columns = [_aligned(str(name), values) for name, values in table.items()]
        lines = ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]
        print("\n".join(lines))
    elif style == "csv":
        write_csv(table, sys.stdout)
    else:
        write_json(table, sys.stdout)


def _aligned(name: str, values: pd.Series) -> list[str]:
    """A column's heading and cells, all of one width. Numbers go to the right."""
    heading = f"{name} (UTC)" if values.dtype.kind == "M" else name
    cells = [heading, *(_cell(name, value) for value in values.tolist())]
    width = max(map(cell_len, cells))
    pads = [" " * (width - cell_len(text)) for text in cells]
    return [pad + text if values.dtype.kind in "iuf" else text + pad for pad, text in zip(pads, cells, strict=True)]


def _cell(name: str, value: object) -> str:
    """One value as text, in the manner of its column."""
    if isinstance(value, bool):
        return "yes" if value else ""
    if isinstance(value, list):
        items = value if len(value) <= 3 else [*value[:3], "..."]
        return printable(", ".join(map(str, items)))
    if name in ("peak_time", "first_time", "at", "last_verdict") or pd.isna(value):
        return shown(value)
    if name.startswith(("received", "held")) and isinstance(value, float):
        return amount(value)
    return figure(value) if isinstance(value, float) and name != "id" else printable(value)
