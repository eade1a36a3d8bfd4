"""Tables out: CSV that is safe in a spreadsheet, JSON, and whole files."""

import json
from pathlib import Path
from typing import TextIO

import pandas as pd
import pyarrow as pa

from ..drafts import replacing
from ..model.plain import inert, records


def write_csv(table: pd.DataFrame, out: TextIO | Path) -> None:
    safe = {}
    for name, column in table.items():
        if column.dtype.kind == "O":
            safe[name] = column.map(inert)
        elif column.dtype.kind == "M":
            text = pd.Series(pd.array(pa.array(column.dt.tz_convert(None)).cast(pa.string()), "str"), column.index)
            safe[name] = text.str.replace(r"(\.\d*[1-9])0*$|\.0*$", r"\1", regex=True).str.replace(" ", "T") + "Z"
    # The writer quotes only the characters of its own line ending, and a bare return in a cell would start a row.
    returns = any(table[name].astype("str").str.contains("\r").any() for name in safe if table[name].dtype.kind == "O")
    table.assign(**safe).rename(columns=inert).to_csv(out, index=False, lineterminator="\r\n" if returns else "\n")


def write_json(table: pd.DataFrame, out: TextIO) -> None:
    """A list with an object per row, one to a line."""
    rows = (json.dumps(row) for low in range(0, len(table), 50_000) for row in records(table.iloc[low : low + 50_000]))
    out.write("[")
    for position, row in enumerate(rows):
        out.write(("," if position else "") + "\n" + row)
    out.write("\n]\n")


def save(table: pd.DataFrame, path: str | Path) -> None:
    """Write Parquet, JSON or CSV (compressed if the name says so), by the file's ending."""
    with replacing(Path(path)) as draft:
        if draft.suffix == ".parquet":
            table.to_parquet(draft, index=False)
        elif draft.suffix == ".json":
            with draft.open("w") as out:
                write_json(table, out)
        else:
            write_csv(table, draft)
