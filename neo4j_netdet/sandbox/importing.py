"""Build a database with Neo4j's own importer, beside the running server, and then put it in the server's place."""

import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pyarrow as pa
from filelock import FileLock
from pyarrow import parquet

from .server import Sandbox

PARTS = os.cpu_count() or 1  # files of relationships: the importer reads each on one core


@contextmanager
def staged(sandbox: Sandbox, line: str) -> Iterator[Path]:
    """An empty home for the importer. What a killed load left there is removed first, with its importer."""
    home = sandbox.folder(line) / "importing"
    with FileLock(sandbox.home / "import.lock"):
        _end_importers(home)
        shutil.rmtree(home, ignore_errors=True)
        (home / "conf").mkdir(parents=True)
        (home / "conf" / "neo4j.conf").write_text("db.tx_log.preallocate=false\n")
        try:
            yield home
        finally:
            shutil.rmtree(home, ignore_errors=True)


def build(
    sandbox: Sandbox, line: str, home: Path, nodes: Mapping[str, pa.Table], kind: str, relationships: pa.Table
) -> None:
    """Import some tables of nodes, by label, and one of relationships. Their `:ID`s become the internal ids."""
    arguments = ["database", "import", "full", "neo4j", "--input-type=parquet", "--id-type=actual"]
    for number, (label, table) in enumerate(nodes.items()):
        arguments.append(f"--nodes={label}={_saved(table, home, f'nodes{number}')}")
    rows = len(relationships) // PARTS + 1
    starts = range(0, len(relationships), rows)
    files = [_saved(relationships.slice(start, rows), home, f"relationships{start}") for start in starts]
    arguments.append(f"--relationships={kind}={','.join(files)}")
    sandbox.admin(line, *arguments, home=home)


def _saved(table: pa.Table, home: Path, stem: str) -> str:
    """Returns its path from `home`. The importer would take a whole path for a pattern or a list."""
    name = f"./{stem}.parquet"
    parquet.write_table(table, home / name, compression="none", use_dictionary=False)
    return name


def _end_importers(home: Path) -> None:
    """End any importer that was started for this folder, and has outlived its load."""
    for process in psutil.process_iter(["cmdline"]):
        if f"@{home / 'admin.args'}" in (process.info["cmdline"] or ()):
            with suppress(psutil.Error):
                process.kill()
                process.wait(10)
