"""Print the tables that docs/performance.md and docs/evaluation.md carry. Exits with 1 if a floor does not hold."""

import argparse
import sys
import tempfile
from pathlib import Path

from . import accuracy, bulk, casework, database, files, memory, scan, spectral, tracing
from .table import Table

SUITES = ("database", "bulk", "memory", "rules", "files", "spectral", "scan", "accuracy", "casework")

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("--only", choices=SUITES, action="append", help="run just this suite")
parser.add_argument(
    "--size", type=int, default=1_000_000, help="tracks in the smaller graph; the larger has ten times as many"
)
parser.add_argument("--keep", type=Path, help="a folder in which to keep the imported graphs between runs")
parser.add_argument(
    "--data", type=Path, help="a folder with {labelled,logged}/SET/{tracks,labels}.csv and static/*.csv"
)
args, table = parser.parse_args(), Table()
with tempfile.TemporaryDirectory() as scratch:
    runs = {
        "database": lambda: database.run(table, args.keep or Path(scratch), args.size, 10 * args.size),
        "bulk": lambda: bulk.run(table, args.keep or Path(scratch), args.size, 10 * args.size),
        "memory": lambda: memory.run(table, args.size, 10 * args.size),
        "rules": lambda: tracing.rules(table, Path(scratch), 10 * args.size),
        "files": lambda: files.run(table, Path(scratch), args.size, 10 * args.size),
        "spectral": lambda: spectral.run(table, args.size),
        "scan": lambda: scan.run(table, args.size, 10 * args.size),
        "accuracy": lambda: accuracy.run(args.data),
        "casework": lambda: casework.run(args.data),
    }
    for suite in args.only or SUITES:
        print(f"\n## {suite}\n")
        if suite not in ("accuracy", "casework"):
            table.header()
        runs[suite]()
sys.exit(bool(table.missed))
