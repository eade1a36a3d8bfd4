"""Tables out: CSV that is safe in a spreadsheet, JSON, and whole files."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from ..model.errors import InputError
from ..model.plain import records

# Text that a spreadsheet would run. A sign followed only by a phone number's characters can call nothing.
FORMULA = re.compile(r"(?![+-] ?\(?\d[\d ().-]*\Z)(?:\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|[\t\r\n])")


def write_csv(table: pd.DataFrame, out: Any) -> None:
    safe = {}
    for name, column in table.items():
        if column.dtype.kind == "O":
            safe[name] = column.map(
                lambda value: "'" + value if isinstance(value, str) and FORMULA.match(value) else value
            )
        elif column.dtype.kind == "M":
            import pyarrow as pa

            text = pd.Series(pd.array(pa.array(column.dt.tz_convert(None)).cast(pa.string()), "str"), column.index)
            safe[name] = text.str.replace(r"(\.\d*[1-9])0*$|\.0*$", r"\1", regex=True).str.replace(" ", "T") + "Z"
    # The writer quotes only the characters of its own line ending, and a bare return in a cell would start a row.
    returns = any(table[name].astype("str").str.contains("\r").any() for name in safe if table[name].dtype.kind == "O")
    table.assign(**safe).to_csv(out, index=False, lineterminator="\r\n" if returns else "\n")


def write_json(table: pd.DataFrame, out: Any) -> None:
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


def check_writable(path: str | Path, *inputs: Any) -> None:
    """Fail before the work, not after it."""
    path = Path(path)
    if path.is_dir() or not os.access(path.parent, os.W_OK) or (path.exists() and not path.is_file()):
        raise InputError(f"Cannot write {path}. Name a file in a folder that exists and that you may write to.")
    if any(path.resolve() == Path(other).resolve() for other in inputs if other):
        raise InputError(f"{path} is also an input. Choose another name for the output.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft that takes the file's place only when it is whole."""
    check_writable(path)
    draft = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
