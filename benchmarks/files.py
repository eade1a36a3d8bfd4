"""A large CSV file becoming tracks, beside Arrow's own reader. Each read has a process of its own."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from .graphs import power_law
from .table import Table

SLACK = 1.3  # time may grow by this much more than the file, since a small one stays in the processor's cache
MEASURE = """
import json, sys, time, pyarrow.csv, neo4j_netdet as nd
def peak():
    return 1024 * next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith("VmHWM"))
options = {"where": "status!=failed", "reference": "ref"} if sys.argv[1] == "exported" else {}
read = pyarrow.csv.read_csv if sys.argv[1] == "peer" else lambda path: nd.read_file(path, weight="amount", **options)
read(sys.argv[2])
before, began = peak(), time.perf_counter()
read(sys.argv[3])
print(json.dumps([time.perf_counter() - began, peak() - before]))
"""


def write(path: Path, rows: int, text: bool, exported: bool = False) -> Path:
    """Numbers and epoch seconds, or account names and ISO times; and amounts.

    An `exported` file has references and a status too. One row in fifty failed, and one in twenty is there twice.
    """
    frame = power_law(rows)
    table = {name: pa.array(frame[name]) for name in frame}
    table["amount"] = pa.array(np.random.default_rng(0).lognormal(5, 1, rows).round(2))
    if text:
        for end in ("source", "target"):
            table[end] = pc.binary_join_element_wise("GB", pc.utf8_lpad(table[end].cast(pa.string()), 8, "0"), "")
        table["time"] = table["time"].cast(pa.timestamp("s"))
    whole = pa.table(table)
    if exported:
        numbers = pc.utf8_lpad(pa.array(np.arange(rows)).cast(pa.string()), 12, "0")
        whole = whole.append_column("ref", pc.binary_join_element_wise("TX", numbers, ""))
        whole = whole.append_column("status", pc.if_else(np.arange(rows) % 50 == 0, "failed", "completed"))
        whole = pa.concat_tables([whole[: rows - rows // 20], whole[: rows // 20]])
    pyarrow.csv.write_csv(whole, path, pyarrow.csv.WriteOptions(quoting_style="none"))
    return path


def measure(who: str, warm: Path, path: Path) -> tuple[list[float], list[float]]:
    runs = [json.loads(subprocess.check_output([sys.executable, "-c", MEASURE, who, warm, path])) for _ in range(3)]
    return [seconds for seconds, _ in runs], [peak / 1e6 for _, peak in runs]


def run(table: Table, folder: Path, small: int, large: int) -> None:
    for kind, text in (("numbers and epoch times", False), ("text ids and ISO times", True)):
        warm, *paths = (write(folder / f"{rows}.csv", rows, text) for rows in (1000, small, large))
        (few, little), (seconds, peak) = (measure("ours", warm, path) for path in paths)
        growth = paths[1].stat().st_size / paths[0].stat().st_size
        table.within(
            f"CSV to `Tracks`, {large:,} rows, {kind}",
            seconds,
            "`pyarrow.csv.read_csv`",
            measure("peer", warm, paths[1])[0],
            8,
        )
        each = 1e6 * max(peak) / large
        table.row("Its peak memory for each row", f"{each:.0f} bytes", "", "", "", "under 250", each < 250)
        table.within("Its time", seconds, f"Ours at {small:,}", few, round(SLACK * growth, 1))
        table.within("Its peak memory", peak, f"Ours at {small:,}", little, round(growth, 1), "MB")
    warm, path = (write(folder / f"{rows}.csv", rows, text=True, exported=True) for rows in (1000, large))
    work = f"The same with `where` and `reference`, {large:,} rows"
    table.within(work, measure("exported", warm, path)[0], "`pyarrow.csv.read_csv`", measure("peer", warm, path)[0], 10)
