"""Tables out, in the format that the file's ending names. Text stays text in a spreadsheet."""

import bz2
import gzip
import io
import json
import lzma
import re
import shutil
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TextIO

import pandas as pd
import pyarrow as pa

from ..drafts import replacing
from ..model.plain import inert, records
from ..model.values import TEXT

PACKERS: dict[str, Callable[[Path], io.BufferedIOBase]] = {
    ".gz": partial(gzip.GzipFile, mode="wb"),
    ".bz2": partial(bz2.BZ2File, mode="wb"),
    ".xz": partial(lzma.LZMAFile, mode="wb"),
    ".zst": lambda path: pa.CompressedOutputStream(str(path), "zstd"),
}
SHEET_ROWS = 1_048_575  # under a header


def write_csv(table: pd.DataFrame, out: TextIO, delimiter: str = ",") -> None:
    safe = {}
    for name, column in table.items():
        if column.dtype.kind == "O":
            safe[name] = column.map(inert)
        elif column.dtype.kind == "M":
            text = pd.Series(pd.array(pa.array(column.dt.tz_convert(None)).cast(pa.string()), TEXT), column.index)
            safe[name] = text.str.replace(r"(\.\d*[1-9])0*$|\.0*$", r"\1", regex=True).str.replace(" ", "T") + "Z"
    # The writer quotes only the characters of its own line ending, and a bare return in a cell would start a row.
    returns = any(table[name].astype(TEXT).str.contains("\r").any() for name in safe if table[name].dtype.kind == "O")
    table.assign(**safe).rename(columns=inert).to_csv(
        out, sep=delimiter, index=False, lineterminator="\r\n" if returns else "\n"
    )


def write_json(table: pd.DataFrame, out: TextIO) -> None:
    """A list with an object per row, one to a line."""
    out.write("[")
    for position, row in enumerate(_json_rows(table)):
        out.write(("," if position else "") + "\n" + row)
    out.write("\n]\n")


def _write_json_lines(table: pd.DataFrame, out: TextIO) -> None:
    out.writelines(row + "\n" for row in _json_rows(table))


def _json_rows(table: pd.DataFrame) -> Iterator[str]:
    return (json.dumps(row) for low in range(0, len(table), 50_000) for row in records(table.iloc[low : low + 50_000]))


def _write_workbook(table: pd.DataFrame, path: Path) -> None:
    """Ids are text even if they are numbers, which a spreadsheet would round. Long tables run on to further sheets."""
    from xlsxwriter import Workbook  # slow to load

    as_written = {"strings_to_formulas": False, "strings_to_urls": False, "strings_to_numbers": False}
    layout = {"constant_memory": True, "remove_timezone": True, "default_date_format": "yyyy-mm-dd hh:mm:ss"}
    table = table.assign(**{name: table[name].astype(TEXT) for name in ("id", "source", "target") if name in table})
    with Workbook(path, as_written | layout | {"nan_inf_to_errors": True}) as book:
        for low in range(0, max(len(table), 1), SHEET_ROWS):
            sheet, part = book.add_worksheet(), table.iloc[low : low + SHEET_ROWS].astype(object)
            sheet.set_column(0, table.shape[1] - 1, 20)
            for row, values in enumerate([list(table), *part.where(part.notna(), None).to_numpy().tolist()]):
                for column, value in enumerate(values):
                    if isinstance(value, str | list):
                        sheet.write_string(row, column, str(value))
                    else:
                        sheet.write(row, column, value)


def _write_parquet(table: pd.DataFrame, path: Path) -> None:
    mixed = {name: TEXT for name, column in table.items() if pd.api.types.infer_dtype(column).startswith("mixed")}
    table.astype(mixed).to_parquet(path, index=False)


TEXTUAL: dict[str, Callable[[pd.DataFrame, TextIO], None]] = {
    ".csv": write_csv,
    ".tsv": partial(write_csv, delimiter="\t"),
    ".tab": partial(write_csv, delimiter="\t"),
    ".json": write_json,
    ".jsonl": _write_json_lines,
    ".ndjson": _write_json_lines,
}
BINARY = {".xlsx": _write_workbook, ".parquet": _write_parquet, ".pq": _write_parquet}


def save(table: pd.DataFrame, path: str | Path) -> list[str]:
    """Returns a note if the ending is none that we know, and the file is therefore CSV."""
    path = Path(path)
    inner, packing = re.fullmatch(
        r"(.*?)((?:\.tar)?(?:\.(?:gz|bz2|xz))?|\.zst|\.zip|\.tgz)", path.name, re.IGNORECASE | re.DOTALL
    ).groups()  # type: ignore[union-attr]
    ending = Path(inner).suffix.lower()
    with replacing(path) as draft, TemporaryDirectory(dir=draft.parent, prefix=".") as folder:
        plain = Path(folder, inner or "table") if packing else draft
        if ending in BINARY:
            BINARY[ending](table, plain)
        else:
            with plain.open("w", encoding="utf-8", newline="") as out:
                TEXTUAL.get(ending, write_csv)(table, out)
        if packing:
            _pack(plain, draft, packing.lower())
    if ending in TEXTUAL | BINARY:
        return []
    return [f"{path.name} was written as CSV, since its ending is none of {', '.join(TEXTUAL | BINARY)}."]


def _pack(plain: Path, packed: Path, packing: str) -> None:
    if packing == ".zip":
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.write(plain, plain.name)
    elif packing.startswith((".tar", ".tgz")):
        with tarfile.open(packed, "w:" + ("gz" if packing == ".tgz" else packing[5:])) as tar:  # type: ignore[call-overload]
            tar.add(plain, plain.name)
    else:
        with plain.open("rb") as source, PACKERS[packing](packed) as out:
            shutil.copyfileobj(source, out)
