"""What a detector returns."""

import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .cue import Cue
from .errors import NetdetWarning
from .notes import CAUTION, plural
from .plain import plain
from .times import presentable
from .tracks import Tracks


@dataclass(eq=False, repr=False, kw_only=True)
class Result:
    """A table of nodes, best first, with what it took to get it. The table's index is the position in `tracks.ids`."""

    detector: str
    tracks: Tracks
    nodes: pd.DataFrame
    settings: dict[str, Any]  # the options as given; with `tracks.recipe` they repeat the run
    cues: list[Cue] = field(default_factory=list)
    summary: dict[str, Any] = field(default_factory=dict)  # what the detector chose or measured
    notes: list[str] = field(default_factory=list)
    timings: dict[str, float] = field(default_factory=dict)
    iterations: int = 0
    residual: float = 0.0
    converged: bool = True
    limit: int | None = None  # how many leads were asked for

    def __post_init__(self) -> None:
        self.notes = [*self.tracks.notes, *self.notes]
        if not self.converged:
            self.warn(
                f"The solver did not converge: the residual is {self.residual:.1e} after "
                f"{plural(self.iterations, 'iteration')}. Raise max_iterations, or treat the order as rough."
            )

    def warn(self, message: str) -> None:
        self.notes.append(message)
        warnings.warn(message, NetdetWarning, stacklevel=4)

    @property
    def leads(self) -> pd.DataFrame:
        """The rows that are neither cues nor out of the cues' reach, up to the number asked for."""
        return self.nodes[self._is_lead()].iloc[: self.limit]

    @property
    def kept(self) -> pd.DataFrame:
        """The rows that are printed and written: all of them, or the cues and the leads asked for."""
        if self.limit is None:
            return self.nodes
        lead = self._is_lead()
        return self.nodes[self.nodes.get("cue", False) | (lead & (lead.cumsum() <= self.limit))]

    def _is_lead(self) -> pd.Series:
        nodes = self.nodes
        return ~nodes["cue"] & (nodes["score"] > 0) if "cue" in nodes else pd.Series(True, nodes.index)

    @property
    def job(self) -> dict[str, Any]:
        """The job options that repeat this run."""
        options = {"detector": self.detector, **self.tracks.recipe, **self.settings}
        options |= {"cues": [cue.as_option() for cue in self.cues]} if self.cues else {}
        return plain({name: value for name, value in options.items() if value is not None})

    @property
    def headline(self) -> str:
        found = plural(int(self.nodes["member"].sum()), "member") if "member" in self.nodes else ""
        found = found or f"{self.nodes['community'].nunique():,} communities"
        return (
            f"{self.detector}: {found} among {plural(len(self.tracks.ids), 'node')} "
            f"and {plural(len(self.tracks), 'track')}"
        )

    def __repr__(self) -> str:
        return f"{self.headline}\n{self.nodes.head(10).to_string(index=False)}\n{CAUTION}"

    def _repr_html_(self) -> str:
        from ..report.page import notebook

        return notebook(self)

    def plot(self, leads: int = 25) -> Any:
        """A matplotlib figure of the top nodes and, for STTP, of their threat over time."""
        from ..report.figures import plot_result

        return plot_result(self, leads)

    def report(self, path: str | Path) -> None:
        """Write one HTML file that needs no network and no database."""
        from ..report.page import write_report

        write_report(self, Path(path))


def best_first(score: np.ndarray) -> np.ndarray:
    """Node positions by falling score. Ties keep the order of the ids."""
    return np.argsort(-score, kind="stable")


def ranked(tracks: Tracks, order: np.ndarray, **columns: Any) -> pd.DataFrame:
    """The table of nodes in the given order; `columns` hold a value per position in `tracks.ids`."""
    table = {"id": tracks.ids[order], "rank": np.arange(1, len(order) + 1)}
    return pd.DataFrame(
        table | {name: presentable(column[order]) for name, column in columns.items()}, index=order, copy=False
    )
