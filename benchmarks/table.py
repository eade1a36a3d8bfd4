"""Timing, and the table of ratios that the benchmarks print."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import median
from typing import Any


def timed(work: Callable[[], Any]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def repeat(work: Callable[[], Any], runs: int = 3, warm: int = 1) -> list[float]:
    return [timed(work) for _ in range(warm + runs)][warm:]


def spread(values: list[float], unit: str) -> str:
    middle, least, most = (f"{float(f'{pick(values):.3g}'):,g}" for pick in (median, min, max))
    return f"{middle} {unit}" + (f" ({least} to {most})" if len(values) > 1 else "")


@dataclass
class Table:
    """Rows print as they come. A row's figures are medians, with the least and the most."""

    missed: list[str] = field(default_factory=list)

    def header(self) -> None:
        print("| Work | Ours | Peer | Peer's figure | Ratio | Floor |\n|---|---|---|---|---|---|", flush=True)

    def faster(self, work: str, ours: list[float], peer: str, theirs: list[float], least: float) -> None:
        ratio = median(theirs) / median(ours)
        self.row(
            work,
            spread(ours, "s"),
            peer,
            spread(theirs, "s"),
            f"{ratio:.1f}x faster",
            f"at least {least:g}",
            ratio >= least,
        )

    def within(
        self, work: str, ours: list[float], peer: str, theirs: list[float], most: float, unit: str = "s"
    ) -> None:
        ratio = median(ours) / median(theirs)
        self.row(
            work,
            spread(ours, unit),
            peer,
            spread(theirs, unit),
            f"{ratio:.2f}x as much",
            f"at most {most:g}",
            ratio <= most,
        )

    def row(self, work: str, ours: str, peer: str, theirs: str, ratio: str, target: str, met: bool) -> None:
        self.missed += [] if met else [work]
        print(
            f"| {work} | {ours} | {peer} | {theirs} | {ratio} | {target}{'' if met else ': **missed**'} |", flush=True
        )
