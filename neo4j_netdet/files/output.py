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

from ..drafts import check_ending, replacing
from ..model.plain import inert, records
from ..model.values import TEXT
from ..report.workbook import open_workbook, write_row

# A file's name, and the ending that says how it is packed. Either may be empty.
PACKED_NAME = re.compile(r"(.*?)((?:\.tar)?(?:\.(?:gz|bz2|xz))?|\.zst|\.zip|\.tgz)", re.IGNORECASE | re.DOTALL)
PACKERS: dict[str, Callable[[Path], io.BufferedIOBase]] = {
    ".gz": partial(gzip.GzipFile, mode="wb"),
    ".bz2": partial(bz2.BZ2File, mode="wb"),
    ".xz": partial(lzma.LZMAFile, mode="wb"),
    ".zst": lambda path: pa.CompressedOutputStream(str(path), "zstd"),
}
SHEET_ROWS = 1_048_575  # under a header
COLUMN_WIDTH = 20  # characters, in a workbook
JSON_BATCH = 50_000  # rows turned into objects at a time


def write_csv(table: pd.DataFrame, out: TextIO, delimiter: str = ",") -> None:
    """Delimited text in which no cell is a formula, and times are ISO 8601."""
    texts = {name: column.map(inert) for name, column in table.items() if column.dtype.kind == "O"}
    times = {name: _iso_times(column) for name, column in table.items() if column.dtype.kind == "M"}
    # The writer quotes only the characters of its own line ending, and a bare return in a cell would start a row.
    has_returns = any(table[name].astype(TEXT).str.contains("\r").any() for name in texts)
    safe = table.assign(**(texts | times)).rename(columns=inert)
    safe.to_csv(out, sep=delimiter, index=False, lineterminator="\r\n" if has_returns else "\n")


def _iso_times(column: pd.Series) -> pd.Series:
    """Instants as text in UTC, with no more decimals than they need."""
    spelled = pa.array(column.dt.tz_convert(None)).cast(pa.string())
    text = pd.Series(pd.array(spelled, TEXT), column.index)
    text = text.str.replace(r"(\.\d*[1-9])0*$|\.0*$", r"\1", regex=True)
    return text.str.replace(" ", "T") + "Z"


def write_json(table: pd.DataFrame, out: TextIO) -> None:
    """A list with an object per row, one to a line."""
    out.write("[")
    for position, row in enumerate(_json_rows(table)):
        out.write(("," if position else "") + "\n" + row)
    out.write("\n]\n")


def _write_json_lines(table: pd.DataFrame, out: TextIO) -> None:
    out.writelines(row + "\n" for row in _json_rows(table))


def _json_rows(table: pd.DataFrame) -> Iterator[str]:
    for low in range(0, len(table), JSON_BATCH):
        for row in records(table.iloc[low : low + JSON_BATCH]):
            yield json.dumps(row)


def _write_workbook(table: pd.DataFrame, path: Path) -> None:
    """An Excel workbook. Long tables run on to further sheets.

    Ids are text even if they are numbers, which a spreadsheet would round.
    """
    table = table.assign(**{name: table[name].astype(TEXT) for name in ("id", "source", "target") if name in table})
    with open_workbook(path) as book:
        for low in range(0, max(len(table), 1), SHEET_ROWS):
            sheet = book.add_worksheet()
            sheet.set_column(0, table.shape[1] - 1, COLUMN_WIDTH)
            part = table.iloc[low : low + SHEET_ROWS].astype(object)
            rows = part.where(part.notna(), None).to_numpy().tolist()
            for row, values in enumerate([list(table), *rows]):
                write_row(sheet, row, values)


def _write_parquet(table: pd.DataFrame, path: Path) -> None:
    """Parquet, in which a column has one type: one of mixed values becomes text."""
    mixed = {name: TEXT for name, column in table.items() if pd.api.types.infer_dtype(column).startswith("mixed")}
    table.astype(mixed).to_parquet(path, index=False)


# The writer for each ending. Those of text take an open stream, and the others a path.
TEXTUAL: dict[str, Callable[[pd.DataFrame, TextIO], None]] = {
    ".csv": write_csv,
    ".tsv": partial(write_csv, delimiter="\t"),
    ".tab": partial(write_csv, delimiter="\t"),
    ".json": write_json,
    ".jsonl": _write_json_lines,
    ".ndjson": _write_json_lines,
}
BINARY = {".xlsx": _write_workbook, ".parquet": _write_parquet, ".pq": _write_parquet}


def check_table_name(path: str | Path) -> None:
    """Refuse a name whose ending promises a format that a table is not written in. CSV may be called .txt."""
    inner, _ = _unpacked(Path(path))
    ending = Path(inner).suffix.lower()
    remedy = "A table is written as .csv, .tsv, .json, .jsonl, .xlsx or .parquet."
    if ending in (".html", ".htm", ".graphml"):
        remedy += f" For {ending}, use --report."
    elif ending == ".pdf":
        remedy += " For a PDF, save a --report as .html, open that in a browser, and print to PDF."
    check_ending(path, ending, [*TEXTUAL, *BINARY, ".txt"], remedy)


def _unpacked(path: Path) -> tuple[str, str]:
    """A file's name without the ending that says how it is packed, and that ending."""
    name = PACKED_NAME.fullmatch(path.name)
    assert name
    return name[1], name[2]


def save(table: pd.DataFrame, path: str | Path) -> list[str]:
    """Write a table in the format, and with the packing, that the path's ending names.

    Returns a note if the ending is none that we know, and the file is therefore CSV.
    """
    path = Path(path)
    check_table_name(path)
    inner, packing = _unpacked(path)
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
    """Compress or archive the file `plain` as `packed`, in the way that the ending `packing` names."""
    if packing == ".zip":
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.write(plain, plain.name)
    elif packing.startswith((".tar", ".tgz")):
        compression = "gz" if packing == ".tgz" else packing[len(".tar.") :]
        with tarfile.open(packed, "w:" + compression) as tar:  # type: ignore[call-overload]
            tar.add(plain, plain.name)
    else:
        with plain.open("rb") as source, PACKERS[packing](packed) as out:
            shutil.copyfileobj(source, out)
