"""Write a file whole, or not at all."""

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from .model.errors import InputError

# Endings that name a format. A file must not be given one unless it is in that format.
DOCUMENTS = ".pdf .doc .docx .odt .rtf .ppt .pptx .odp .md .tex .epub .html .htm .xhtml .mht .mhtml .txt"
IMAGES = ".png .jpg .jpeg .gif .svg .bmp .tif .tiff .webp .eps .ps"
SPREADSHEETS = ".xls .xlsx .xlsm .xlsb .ods .numbers"
TABLES = ".csv .tsv .tab .json .jsonl .ndjson .parquet .pq .feather .arrow .orc .avro .h5 .hdf5 .pkl .pickle .dta .sav"
OTHER_DATA = ".xml .yaml .yml .toml .sql .db .sqlite .sqlite3 .duckdb .mdb .accdb"
GRAPHS = ".graphml .gexf .gml .gv .dot .gephi .anb .anx .cypher"
ARCHIVES = ".zip .gz .bz2 .xz .zst .tar .tgz .7z .rar .lz4"
FORMAT_ENDINGS = frozenset(" ".join((DOCUMENTS, IMAGES, SPREADSHEETS, TABLES, OTHER_DATA, GRAPHS, ARCHIVES)).split())


def check_ending(path: str | Path, ending: str, written: Collection[str], remedy: str) -> None:
    """Refuse an ending that names a format other than those that can be `written`."""
    if ending in FORMAT_ENDINGS and ending not in written:
        raise InputError(f"Cannot write {path}: {ending} is not a format that this is saved in. {remedy}")


def check_writable(path: str | Path, *inputs: str | Path | None) -> None:
    """Refuse a path that cannot be written or that is also an input: before the work, not after it."""
    path = Path(path)
    not_a_file = path.exists() and not path.is_file()
    if not_a_file or not os.access(path.parent, os.W_OK):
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
