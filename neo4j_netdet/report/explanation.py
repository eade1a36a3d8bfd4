"""A node's evidence, in words."""

import json

import pandas as pd

from ..model.evidence import Evidence
from ..model.notes import CAUTION, plural
from ..model.plain import printable, records
from ..model.times import shown
from ..model.values import Key, Record

SHOWN_TRACKS = 10
FACTORS = {
    "support": "the threat of its contacts, counting more when it is spread over many",
    "timing": "above 1 if it is active when the cues are",
    "breadth": "its number of contacts",
    "overlap": "the contacts that it shares with the cues",
    "amounts": "how like the cues' its amounts are",
    "privacy": "how seldom it deals in crowds",
    "likeness": "how like the cues' its habits are",
    "directness": "the share of its tracks that are with a cue",
    "circle": "how high its contacts rank",
    "scale": "so that the best lead scores 1",
    "nearness": "to the cues, for a node off the shortlist",
    "mean threat": "over its tracks",
    "degree": "to the given power",
    "prior": "as given",
}


class Explanation(Evidence):
    """Why a node scored. Print it, or take its tables."""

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
        zone = " UTC" if isinstance(self.peak_time, pd.Timestamp) else ""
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

    def to_dict(self, rows: int | None = None) -> Record:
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


def _arrows(path: list[Key]) -> str:
    return " -> ".join(map(str, path))


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.005 else "under 1%"


def _shares(table: pd.DataFrame, by: str) -> str:
    totals: dict[Key, float] = {}
    for name, share in zip(table[by].tolist(), table["share"].tolist(), strict=True):
        totals[name] = totals.get(name, 0) + share
    names = sorted(totals, key=lambda name: -totals[name])
    named = [f"{name} ({_percent(totals[name])})" for name in names[:3]]
    named += [f"{len(rest):,} more ({_percent(sum(totals[name] for name in rest))})"] if (rest := names[3:]) else []
    return " and ".join(filter(None, (", ".join(named[:-1]), named[-1])))
