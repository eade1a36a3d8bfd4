"""A node's evidence, in words: the facts first, then what set it apart, then the model's own detail."""

import json
from collections import Counter

import pandas as pd

from ..model.evidence import Evidence
from ..model.notes import CAUTION, plural
from ..model.plain import plain, printable, records
from ..model.times import shown
from ..model.values import Key, Record
from . import facts
from .words import amount, figure, listing, moment, percent

SHOWN_TRACKS = 10  # rows in the table of a node's tracks
TELLING = 1.15  # a factor must move the score by this much, up or down, to be mentioned
# How a lead differs from a typical one, if it has more of what each factor measures, and if it has less.
FACTORS = {
    "support": ("its contacts are closer to the cues", "its contacts are further from the cues"),
    "timing": ("it is active when the cues are", "it is often active when the cues are not"),
    "breadth": ("it has more contacts", "it has fewer contacts"),
    "overlap": ("it shares more contacts with the cues", "it shares fewer contacts with the cues"),
    "amounts": ("its amounts are like the cues'", "its amounts are unlike the cues'"),
    "privacy": ("it deals one to one more often", "it deals with many at once more often"),
    "likeness": ("its habits are like the cues'", "its habits are unlike the cues'"),
    "directness": ("more of its dealings are with a cue", "fewer of its dealings are with a cue"),
    "circle": ("its contacts are high on this list", "its contacts are low on this list"),
}
BASES = {  # what to say of a score that is no product of factors
    "mean threat": "Its score is its mean threat over its dealings, at the timescale used.",
    "nearness": "It missed the shortlist, so only its nearness to the cues places it.",
}


class Explanation(Evidence):
    """Why a node scored. Print it, or take its `sentences`, `facts` and tables."""

    def name(self, node: Key) -> str:
        """A node's id, with its shown properties if it has any."""
        return f"{node} ({self.names[node]})" if self.names.get(node) else str(node)

    @property
    def sentences(self) -> list[str]:
        """Why the node scored, in an investigator's terms."""
        return self._reasons() + self.remarks

    def _reasons(self) -> list[str]:
        subject = self.name(self.node)
        if self.judgement:
            return [f"{subject} has a verdict.", *self.judgement]
        if self.cue:
            given = "is a cue" if self.threat else "was cleared"
            return [f"{subject} {given}: its threat of {self.threat:g} was given, not inferred."]
        if self.unchecked:
            given = f"{subject} ranks {self.rank:,} because the search began from it. No one has checked it yet."
            return [given, *facts.dealings(self.facts, self.name, cued=False), *facts.contacts(self.facts, self.name)]
        if not self.score and not self.threat:
            return [f"No measurable threat reached {subject}: no route joins it to a cue, or every route is too faint."]
        sentences = [f"{subject} ranks {self.rank:,}, and is {'a member' if self.member else 'not a member'}."]
        if self.chance is not None:
            sentences.append(f"In past cases, {percent(self.chance)} of leads like it were members.")
        sentences += facts.dealings(self.facts, self.name) + facts.contacts(self.facts, self.name)
        if self.steps:
            sentences.append(
                f"Its strongest route from a cue is {facts.route(self.steps, self.node, self.facts.directed)}."
            )
        return sentences + self._contrasts()

    @property
    def details(self) -> list[str]:
        """The model's own account: where the threat came from, and how far each factor moves the score."""
        sentences = []
        if len(self.tracks):
            when = f", strongest {self._peak}" if moment(self.peak_time) else ""
            sentences.append(f"Its threat is {figure(self.threat)}{when}.")
            if len(self.cues) > 1:
                sentences.append(f"By cue, it comes from {_shares(self.cues, 'id')}.")
            sentences.append(
                f"That comes from {plural(len(self.tracks), 'dealing')}, through {_shares(self.tracks, 'other')}."
            )
        if self.loose_path:
            sentences.append(
                "Its dealings hardly line up in time with a cue's, so its score rests on routes that ignore time."
            )
        return sentences + (self._weighing() if self.score else [])

    @property
    def _peak(self) -> str:
        """When its threat peaks. Every other date is a departure, so one that is an arrival says so."""
        when = f"at {moment(self.peak_time)}"
        if "arrival" in self.tracks and self.peak_time not in set(self.tracks["time"]):
            sent = self.tracks["time"][self.tracks["arrival"] == self.peak_time]
            if len(sent):
                return f"on the arrival, {when}, of a dealing sent at {moment(sent.iloc[0])}"
        return when

    def _weighing(self) -> list[str]:
        """How far each telling factor moves the score, the largest first."""
        telling = {name: value for name, value in self.factors.items() if name in FACTORS and _is_telling(value)}
        sentences = [f"Its score is {figure(self.score)}.{' Beside a typical lead:' if telling else ''}"]
        for name in sorted(telling, key=lambda name: -max(telling[name], 1 / telling[name])):
            value = telling[name]
            move = f"{max(value, 1 / value):.1f} times {'higher' if value > 1 else 'lower'}"
            sentences.append(f"{self._phrase(name, value).capitalize()}, which makes the score {move}.")
        return sentences

    def _contrasts(self) -> list[str]:
        """Sentences on the factors that set the node above or below a typical lead."""
        telling = sorted((value, name) for name, value in self.factors.items() if name in FACTORS)
        lifting = [self._phrase(name, value) for value, name in reversed(telling) if value >= TELLING][:3]
        lowering = [self._phrase(name, value) for value, name in telling if value <= 1 / TELLING]
        sentences = [BASES[name] for name in self.factors if name in BASES]
        if lifting:
            sentences.append(f"It ranks higher because, beside a typical lead, {listing(lifting)}.")
        elif telling:
            sentences.append("Nothing sets it above a typical lead.")
        if lowering:
            sentences.append(
                f"It would rank higher still, but {listing(lowering)}."
                if lifting
                else f"It ranks lower because {listing(lowering)}."
            )
        if self.factors.get("prior", 1) != 1:
            sentences.append(f"The prior that was given multiplies its score by {figure(self.factors['prior'])}.")
        return sentences

    def _phrase(self, name: str, value: float) -> str:
        """A factor's value in words. A reversed factor is high where there is less of what it measures."""
        more, less = FACTORS[name]
        return more if (value > 1) != (name in self.reversed_factors) else less

    def to_dict(self, rows: int | None = None) -> Record:
        """Everything as plain values; with `rows`, only that many of each table or list."""
        head = ("node", "rank", "score", "threat", "peak_time", "cue", "member", "chance", "verdict", "route_share")
        node_facts = {
            name: value[:rows] if isinstance(value, list) else value for name, value in vars(self.facts).items()
        }
        values = {name: getattr(self, name) for name in (*head, "loose_path", "factors", "steps", "names")}
        tables = {name: records(getattr(self, name)[:rows]) for name in ("cues", "tracks", "route")}
        words = {"facts": node_facts, "text": " ".join(self.sentences), "details": self.details, "caution": CAUTION}
        return plain(values | tables | words)

    def to_json(self, rows: int | None = None) -> str:
        return json.dumps(self.to_dict(rows), indent=2)

    def table(self) -> pd.DataFrame:
        """The tracks that carried most threat, and a last row for all the others."""
        header, *rows = self.table_rows()
        return pd.DataFrame(rows, columns=header)

    def table_rows(self) -> list[list[str]]:
        """The same as text, under a header."""
        top = {name: self.tracks[name].iloc[:SHOWN_TRACKS].tolist() for name in self.tracks}
        cells = {name: list(map(printable, top[name])) for name in ("source", "target")}
        cells["time"] = list(map(shown, top["time"]))
        if "arrival" in top:
            cells["arrival"] = list(map(shown, top["arrival"]))
        if "amount" in top:
            cells["amount"] = ["" if pd.isna(value) else amount(value) for value in top["amount"]]
        if "reference" in top:
            cells["reference"] = list(map(printable, top["reference"]))
        cells["share"] = [f"{share:.1%}" for share in top["share"]]
        rows = [list(cells), *map(list, zip(*cells.values(), strict=True))]
        rest = len(self.tracks) - SHOWN_TRACKS
        if rest > 0:
            blanks = [""] * (len(cells) - 2)
            rest_share = max(0, 1 - sum(top["share"]))
            rows.append([f"({rest:,} more)", *blanks, f"{rest_share:.1%}"])
        return rows

    def __repr__(self) -> str:
        lines = list(map(printable, self.sentences))
        details = self.details
        if details:
            lines += ["", "In detail:", *map(printable, details)]
        if len(self.tracks):
            lines += ["", self.table().to_string(index=False)]
        return "\n".join([*lines, "", *filter(None, [self.verdict]), CAUTION])


def _is_telling(factor: float) -> bool:
    return factor > 0 and max(factor, 1 / factor) >= TELLING


def _shares(table: pd.DataFrame, by: str) -> str:
    """The three values of the column `by` with the largest total share, and the rest together."""
    totals = Counter[Key]()
    for name, share in zip(table[by].tolist(), table["share"].tolist(), strict=True):
        totals[name] += share
    ranked = totals.most_common()
    named = [f"{name} ({percent(share)})" for name, share in ranked[:3]]
    rest = ranked[3:]
    if rest:
        named.append(f"{len(rest):,} more ({percent(sum(share for _, share in rest))})")
    return listing(named)
