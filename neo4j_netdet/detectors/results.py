"""What a detector returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Protocol

import numpy as np
import pandas as pd

from ..model.cue import Cue
from ..model.errors import warn
from ..model.notes import CAUTION, doubts_among, plural
from ..model.plain import plain
from ..model.times import presentable
from ..model.tracks import Tracks
from ..model.values import TEXT, Record
from ..report import facts, page
from ..report.saving import check_report_name, write_report
from ..report.verdict import verdict
from ..report.words import figure
from ..version import __version__
from . import casefile
from .facts import Tally

if TYPE_CHECKING:
    from matplotlib.figure import Figure


# A shown property with one of these names gets "(own)" after it.
OUR_COLUMNS = {
    "id",
    "member",
    "cue",
    "community",
    "component",
    "case",
    "node",
    "label",
    "key",
    "tier",
    "stopped",
    "standing",
    *casefile.COLUMNS,
}


@dataclass(eq=False, repr=False, kw_only=True)
class Result:
    """A table of nodes, best first, with what it took to get it. The table's index is the position in `tracks.ids`."""

    detector: str
    tracks: Tracks
    nodes: pd.DataFrame
    settings: Record  # the options as given; with `tracks.recipe` they repeat the run
    cues: list[Cue] = field(default_factory=list)
    summary: Record = field(default_factory=dict)  # what the detector chose or measured
    notes: list[str] = field(default_factory=list)
    timings: dict[str, float] = field(default_factory=dict)
    iterations: int = 0
    residual: float = 0.0
    converged: bool = True
    limit: int | None = None  # how many leads were asked for
    given_cues: list[Cue] | None = None  # what `cues` were before a case's verdicts, where those differ
    warnings: list[str] = field(default_factory=list)  # those of the notes that were issued as warnings

    def __post_init__(self) -> None:
        self.notes = list(dict.fromkeys([*self.doubts, *self.tracks.notes])) + self.notes
        self.warnings += self.doubts
        shown = self.tracks.shown.items() if self.tracks.shown_names else ()
        for place, (name, values) in enumerate(shown, 1):
            is_taken = name in OUR_COLUMNS or name in self.nodes
            self.nodes.insert(place, f"{name} (own)" if is_taken else name, values.array[self.nodes.index])
        if "member" in self.nodes:
            self.nodes["standing"] = self._standing()
        if not self.converged:
            self.warn(
                f"The solver did not converge: the residual is {self.residual:.1e} after "
                f"{plural(self.iterations, 'iteration')}. Raise max_iterations, or treat the order as rough."
            )

    def _standing(self) -> pd.api.extensions.ExtensionArray:
        """Each row's place in the investigation, in a word."""
        member = self.nodes["member"].to_numpy()
        given = self.nodes["cue"].to_numpy() if "cue" in self.nodes else np.zeros(len(member), bool)
        conditions = {"cue": given & member, "cleared": given, "member": member, "lead": self._is_lead()}
        return in_words(conditions, otherwise="unreached")

    @property
    def doubts(self) -> list[str]:
        """Why the sums may be wrong, such as failed rows or several currencies. They come first among the notes."""
        return doubts_among(self.tracks.notes)

    def warn(self, message: str) -> None:
        """Issue a warning, and keep it among the notes."""
        self.notes.append(message)
        self.warnings.append(message)
        warn(message)

    @property
    def leads(self) -> pd.DataFrame:
        """The rows that are neither cues nor out of the cues' reach, up to the number asked for."""
        return self.nodes[self._is_lead()].iloc[: self.limit]

    @property
    def kept(self) -> pd.DataFrame:
        """The rows that are printed and written: all of them, or the cues and the leads asked for."""
        if self.limit is None:
            return self.nodes
        is_lead = self._is_lead()
        is_kept = is_lead & (is_lead.cumsum() <= self.limit)
        if "cue" in self.nodes:
            is_kept |= self.nodes["cue"].to_numpy()
        return self.nodes[is_kept]

    @property
    def table(self) -> pd.DataFrame:
        """What is saved, and printed as CSV or JSON."""
        return self.kept

    @property
    def stored(self) -> pd.DataFrame:
        """The kept rows as they are written to the graph: one for each node."""
        return self.kept

    def _is_lead(self) -> np.ndarray:
        nodes = self.nodes
        if "cue" not in nodes:
            return np.ones(len(nodes), bool)
        return ~nodes["cue"].to_numpy() & (nodes["score"].to_numpy() > 0)

    @property
    def job(self) -> Record:
        """The job options that repeat this run."""
        options = {"detector": self.detector, **self.tracks.recipe, **self.settings}
        if self.cues:
            options["cues"] = [cue.as_option() for cue in self.cues]
        return plain({name: value for name, value in options.items() if value is not None})

    @property
    def headline(self) -> str:
        """What was found, in one line."""
        if self.summary.get("confirmed"):
            finding = f"{plural(self.summary['members'], 'member')}, {self.summary['confirmed']:,} of them confirmed,"
        elif self.summary.get("group_stands_out") is False and self.summary.get("membership") == "cut":
            finding = "no group stands out"
        elif "member" in self.nodes:
            finding = plural(self.summary.get("members") or int(self.nodes["member"].sum()), "member")
        else:
            finding = f"{self.nodes['community'].nunique():,} communities"
        return f"{'leads' if self.detector == 'sttp' else self.detector}: {finding} among {self._size}"

    @property
    def _size(self) -> str:
        return f"{plural(len(self.tracks.ids), 'node')} and {plural(len(self.tracks), 'dealing')}"

    @property
    def answer(self) -> list[str]:
        """What was found, as the sentences to read first."""
        return [f"{self.headline}.", *filter(None, [self.verdict])]

    @property
    def extent(self) -> list[str]:
        """How much was searched, if neither the answer nor a note says so."""
        is_said = self.summary.get("local") or self.headline in self.answer[0]
        return [] if is_said else [f"Searched {self._size}."]

    @property
    def verdict(self) -> str:
        """Whether a group stands out, and what that does not mean. Empty for a detector that does not say."""
        return verdict(self.summary)

    def __repr__(self) -> str:
        table = self.nodes.head(10).to_string(index=False, float_format=figure)
        parts = (self.headline, self.verdict, *self.doubts, table, CAUTION)
        return "\n".join(part for part in parts if part)

    def _repr_html_(self) -> str:
        return page.notebook(self.headline, self.nodes, self.notes, self.case_file)

    def plot(self, leads: int = 25) -> "Figure":
        """A matplotlib figure of the top nodes and, for STTP, of their threat over time."""
        from ..report import figures  # matplotlib is slow to load

        if "community" in self.nodes:
            return figures.plot_communities(self.headline, self.nodes["community"], leads)
        top = self.leads.iloc[:leads]
        curves = self._curves(top)
        dealings = [self._times_of(position) for position in top.index] if curves else []
        return figures.plot_leads(f"{self.headline}\n{self.verdict}".strip(), top, curves, dealings, leads)

    def _times_of(self, position: int) -> pd.Index:
        """When a node had dealings."""
        times = self.tracks.times_at(self.tracks.ends.of_all(np.array([position])))
        return pd.Index(presentable(np.unique(times))).dropna()

    def report(self, path: str | Path, case: str | None = None, group: int | None = None) -> None:
        """Write one file that needs no network and no database: HTML, unless the path ends in .graphml or .xlsx.

        `case` is its title, and `group` picks one of a scan's groups.
        """
        check_report_name(path, self.detector)
        write_report(Path(path), self.case_file | {"case": case, "date": f"{datetime.now(UTC):%Y-%m-%d %H:%M}"}, group)

    @cached_property
    def case_file(self) -> Record:
        """All that a report shows, as a bounded amount of plain data."""
        tracks = self.tracks
        about = {
            "detector": self.detector,
            "headline": self.headline,
            "verdict": self.verdict,
            "converged": self.converged,
            "stands_out": self.summary.get("group_stands_out"),
            "local": self.summary.get("local", False),
            "notes": self.notes,
            "job": self.job,
            "span": casefile.span_of(tracks),
            "version": __version__,
            "show": list(tracks.shown),
            "directed": tracks.directed,
        }
        return plain(about) | self._body()

    def _body(self) -> Record:
        """The part of the case file that depends on the detector."""
        if "community" in self.nodes:
            return casefile.communities_part(self.tracks, self.nodes)
        return casefile.leads_part(self.tracks, self.nodes, self.nodes[self._is_lead()], self.limit, self._reasons)

    @cached_property
    def tally(self) -> Tally:
        """The counter of each node's dealings with the cues and members."""
        positions = [self.tracks.find(cue.node) for cue in self.cues if cue.probability > 0]
        cues = np.array([position for position in positions if position is not None], int)
        return Tally(self.tracks, cues, self.nodes.index[self.nodes["member"]].to_numpy())

    def in_short(self, position: int, row: Record) -> list[str]:
        """Why a node scored, in a few sentences."""
        return self._reasons(position, row).why

    def _reasons(self, position: int, row: Record) -> casefile.Reasons:
        """Why a node scored, for the report. Detectors that can say more override this."""
        node_facts = self.tally.facts(position)
        basis = f"Its score of {figure(row['score'])} is its entry in an eigenvector of the whole graph."
        standing = f"{row['id']} ranks {row['rank']:,}, and is {'a member' if row['member'] else 'not a member'}."
        return casefile.Reasons(
            [standing, *facts.dealings(node_facts, str, bool(self.cues)), *facts.contacts(node_facts, str), basis]
        )

    def _curves(self, top: pd.DataFrame) -> list[pd.Series]:
        """Each lead's threat over time, for detectors that have it."""
        return []


class Detector(Protocol):
    """A method with its settings, which were checked when it was made."""

    cued: ClassVar[bool]  # whether cues guide it

    def detect(self, tracks: Tracks, cues: Sequence[Cue]) -> Result: ...


def in_words(conditions: dict[str, np.ndarray], otherwise: str) -> pd.api.extensions.ExtensionArray:
    """For each row, the name of the first condition that holds."""
    choice = np.select(list(conditions.values()), list(range(len(conditions))), len(conditions))
    return pd.array([*conditions, otherwise], TEXT).take(choice)


def best_first(score: np.ndarray) -> np.ndarray:
    """Node positions by falling score. Ties keep the order of the ids."""
    return np.argsort(-score, kind="stable")


def ranked(tracks: Tracks, order: np.ndarray, rank: np.ndarray | None = None, /, **columns: np.ndarray) -> pd.DataFrame:
    """The table of nodes in the given order; `columns` hold a value per position in `tracks.ids`."""
    table = {"id": tracks.ids[order], "rank": np.arange(1, len(order) + 1) if rank is None else rank}
    return pd.DataFrame(
        table | {name: presentable(column[order]) for name, column in columns.items()}, index=order, copy=False
    )
