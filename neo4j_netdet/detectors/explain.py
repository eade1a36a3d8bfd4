"""Why a node scored: the cues, the tracks and the route behind its threat."""

import json
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..algebra.routes import strongest_route
from ..model.notes import CAUTION, plural
from ..model.plain import printable, records
from ..model.times import presentable, shown
from .field import Field

if TYPE_CHECKING:
    from .sttp import SttpResult

SHOWN_TRACKS = 10
FAINT = 0.01  # threat, as a share of what it would be if time did not matter
FACTORS = {
    "support": "the threat of its contacts, counting more when it is spread over many",
    "timing": "above 1 if it is active when the cues are",
    "breadth": "its number of contacts beside the cues'",
    "mean threat": "over its tracks",
    "degree": "to the given power",
    "prior": "as given",
}


def _empty(*columns: str) -> pd.DataFrame:
    return pd.DataFrame(columns=columns)


@dataclass(eq=False, repr=False)
class Explanation:
    """In `cues` and in `tracks`, the column threat adds up to the node's threat, and share to 1."""

    node: Any
    rank: int
    score: float
    threat: float
    peak_time: Any
    cue: bool
    factors: dict[str, float] = field(default_factory=dict)
    cues: pd.DataFrame = field(default_factory=_empty("id", "threat", "share").copy)
    tracks: pd.DataFrame = field(default_factory=_empty("source", "target", "other", "time", "threat", "share").copy)
    route: pd.DataFrame = field(default_factory=_empty("from", "to", "time").copy)
    route_share: float = 0.0
    loose_path: list[Any] = field(default_factory=list)  # a route that ignores time, if the score rests on one

    @property
    def path(self) -> list[Any]:
        """The nodes on the strongest route, from a cue to this node."""
        return [*self.route["from"].tolist(), self.node] if len(self.route) else []

    @property
    def sentences(self) -> list[str]:
        if self.cue:
            given = (
                f"is a cue: its threat of {self.threat:g} was given"
                if self.threat
                else "was cleared: its threat of 0 was given"
            )
            return [f"{self.node} {given}, not inferred."]
        said = (
            self._of_threat()
            if len(self.tracks)
            else [f"No measurable threat reached {self.node}: no route joins it to a cue, or every route is too faint."]
        )
        if self.loose_path:
            said.append(
                "Its tracks hardly line up in time with a cue's, so its score rests on "
                f"routes that ignore time, chiefly {_arrows(self.loose_path)}."
            )
        if self.score:
            parts = " x ".join(f"{name} {value:.3g} ({FACTORS[name]})" for name, value in self.factors.items())
            said.append(f"Its score of {self.score:.3g} is {parts}.")
        return said

    def _of_threat(self) -> list[str]:
        zone = " UTC" * isinstance(self.peak_time, pd.Timestamp)
        when = "" if pd.isna(self.peak_time) else f", strongest at {shown(self.peak_time)}{zone}"
        said = [f"{self.node} ranks {self.rank:,}, with threat {self.threat:.3g}{when}."]
        if len(self.cues):
            said.append(f"By cue, it comes from {_shares(self.cues, 'id')}.")
        said.append(f"It arrives over {plural(len(self.tracks), 'track')}, through {_shares(self.tracks, 'other')}.")
        if len(self.route):
            said.append(
                f"The strongest single route is {_arrows(self.path)} ({_percent(self.route_share)} of the threat)."
            )
        return said

    def to_dict(self, rows: int | None = None) -> dict[str, Any]:
        """Everything as plain values; with `rows`, only that many of each table."""
        head = records(
            pd.DataFrame([{k: getattr(self, k) for k in ("node", "rank", "score", "threat", "peak_time", "cue")}])
        )[0]
        tables = {name: records(getattr(self, name)[:rows]) for name in ("cues", "tracks", "route")}
        return (
            head
            | tables
            | {
                "route_share": self.route_share,
                "loose_path": self.loose_path,
                "factors": self.factors,
                "text": " ".join(self.sentences),
                "caution": CAUTION,
            }
        )

    def to_json(self, rows: int | None = None) -> str:
        return json.dumps(self.to_dict(rows), indent=2)

    def table(self) -> pd.DataFrame:
        """The tracks that carried most, and a last row for all the others."""
        top, rest = self.tracks[:SHOWN_TRACKS], self.tracks[SHOWN_TRACKS:]
        rows = [(printable(t.source), printable(t.target), shown(t.time), f"{t.share:.1%}") for t in top.itertuples()]
        rows += [(f"({len(rest):,} more)", "", "", f"{rest['share'].sum():.1%}")] if len(rest) else []
        return pd.DataFrame(rows, columns=["source", "target", "time", "share"])

    def __repr__(self) -> str:
        table = ["", self.table().to_string(index=False)] if len(self.tracks) else []
        return "\n".join([*map(printable, self.sentences), *table, "", CAUTION])


def explain(result: "SttpResult", node: Any, cue_shares: bool) -> Explanation:
    tracks, solved = result.tracks, result.scores.field
    v = result.position(node)
    row = {
        name: value.item() if isinstance(value, np.generic) else value for name, value in result.nodes.loc[v].items()
    }
    explanation = Explanation(row["id"], row["rank"], row["score"], row["threat"], row["peak_time"], row["cue"])
    ends, peak = tracks.ends, int(solved.peak[v])
    carried = solved.carried(v, ends.time[peak])
    if row["cue"]:
        return explanation
    explanation.factors = {name: float(values[v]) for name, values in result.scores.factors.items()}
    if row["threat"] < FAINT * (basis := result.scores.basis).threat[v]:
        steps, _ = _route(basis, v)
        explanation.loose_path = [*tracks.ids[ends.node[ends.mate[steps]]].tolist(), row["id"]]
    if not row["threat"] or not carried.any():
        return explanation

    def split(amounts: np.ndarray, **columns: Any) -> pd.DataFrame:
        order = np.argsort(-amounts, kind="stable")[: np.count_nonzero(amounts)]
        share = amounts[order] / amounts.sum()
        table = {name: column[order] for name, column in columns.items()}
        return pd.DataFrame(table | {"threat": share * row["threat"], "share": share}, copy=False)

    at, ids = ends.of_all(np.array([v])), tracks.ids
    track = ends.slot[at] >> 1
    explanation.tracks = split(
        carried, source=ids[tracks.source[track]], target=ids[tracks.target[track]],
        other=ids[ends.node[ends.mate[at]]], time=presentable(tracks.times_at(at)),
    )  # fmt: skip
    sources = solved.boundary.sources
    if cue_shares or len(sources) == 1:
        amounts = np.ones(1) if len(sources) == 1 else _by_cue(solved, v, at)
        if amounts.any():
            explanation.cues = split(amounts, id=ids[sources])
    steps, probability = _route(solved, v)
    explanation.route = pd.DataFrame(
        {
            "from": ids[ends.node[ends.mate[steps]]],
            "to": ids[ends.node[steps]],
            "time": presentable(tracks.times_at(steps)),
        }
    )
    explanation.route_share = min(probability / row["threat"], 1.0)
    return explanation


def _route(solved: Field, node: int) -> tuple[np.ndarray, float]:
    """The ends at which the strongest route from a cue arrives, in order, and its probability."""
    leaving, probability = strongest_route(solved.system, solved.theta, int(solved.peak[node]))
    return np.array(leaving[::-1], int), probability


def _by_cue(solved: Field, node: int, at: np.ndarray) -> np.ndarray:
    """Each cue's part of a node's peak threat. The system is symmetric, so one solve from the node gives them all."""
    ends, sources = solved.tracks.ends, solved.boundary.sources
    back = solved.system.solve(at, solved.reach(node, ends.time[solved.peak[node]]), tolerance=1e-13).theta
    cued = ends.of_all(sources)
    parts = ends.weighted(back[ends.mate[cued]] * solved.theta[cued], cued)
    return np.bincount(np.searchsorted(sources, ends.node[cued]), parts, len(sources))


def _arrows(path: list[Any]) -> str:
    return " -> ".join(map(str, path))


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.005 else "under 1%"


def _shares(table: pd.DataFrame, by: str) -> str:
    totals: dict[Any, float] = {}
    for name, share in zip(table[by].tolist(), table["share"].tolist(), strict=True):
        totals[name] = totals.get(name, 0) + share
    names = sorted(totals, key=lambda name: -totals[name])
    named = [f"{name} ({_percent(totals[name])})" for name in names[:3]]
    named += [f"{len(rest):,} more ({_percent(sum(totals[name] for name in rest))})"] if (rest := names[3:]) else []
    return " and ".join(filter(None, (", ".join(named[:-1]), named[-1])))
