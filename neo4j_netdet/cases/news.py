"""What is new in a case since its last verdict: leads that have come up, and dealings of its members."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import NamedTuple

import numpy as np

from ..detectors.facts import steps
from ..model.evidence import Step
from ..model.notes import plural
from ..model.times import like
from ..model.tracks import Tracks
from ..model.values import Record
from ..report.words import amount, listing, period

TOP = 25  # a lead is new when it comes into this many at the top
REMEMBERED = 5000  # of the members' dealings, the latest
FINGERPRINT_BYTES = 6
TOLD = 5  # new leads, and new dealings, that are spelled out


class _Dealings(NamedTuple):
    """Some tracks, the latest first."""

    track: np.ndarray
    seconds: np.ndarray  # -inf if it has no time

    @classmethod
    def of(cls, tracks: Tracks, members: Sequence[str]) -> "_Dealings":
        """All the tracks of these nodes."""
        positions = [position for position in map(tracks.find, members) if position is not None]
        track = np.unique(tracks.ends.slot[tracks.ends.of_all(np.array(positions, int))] >> 1)
        seconds = np.nan_to_num(like(tracks.time[track], np.empty(0)), nan=-np.inf)
        order = np.argsort(-seconds, kind="stable")
        return cls(track[order], seconds[order])

    def after(self, horizon: float | None) -> np.ndarray:
        return self.track if horizon is None else self.track[self.seconds > horizon]


@dataclass(frozen=True)
class News:
    """The difference between a case now and its baseline."""

    leads: list[str] = field(default_factory=list)  # the best first
    dealings: int = 0
    latest: list[str] = field(default_factory=list)  # some of those, in words

    def __bool__(self) -> bool:
        return bool(self.leads or self.dealings)

    def sentences(self, since: str) -> list[str]:
        """`since` is what the baseline stands for, such as 'the last verdict'."""
        if not self:
            return [f"Nothing is new since {since}."]
        sentences = []
        if self.leads:
            names = listing(self.leads[:TOLD], len(self.leads))
            sentences.append(f"Since {since}: {plural(len(self.leads), 'new lead')}, {names}.")
        if self.dealings:
            some = "; ".join(self.latest) + (f"; and {self.dealings - TOLD:,} more" if self.dealings > TOLD else "")
            sentences.append(f"Since {since}: {plural(self.dealings, 'new dealing')} of members. {some}.")
        return sentences

    def to_dict(self) -> Record:
        return asdict(self)


@dataclass(frozen=True)
class Baseline:
    """A case as it stood just after a verdict, or when it was first stored.

    Dealings are remembered by fingerprint, so that one which is loaded late counts as new whatever its date.
    """

    leads: list[str]  # the TOP best
    members: list[str]  # the cues and the confirmed
    fingerprints: str  # of their dealings, with spaces between
    horizon: float | None = None  # if there were too many: the time, in seconds, up to which none is remembered

    @classmethod
    def of(cls, tracks: Tracks, members: list[str], leads: list[str]) -> "Baseline":
        dealings = _Dealings.of(tracks, members)
        horizon = float(dealings.seconds[REMEMBERED]) if len(dealings.track) > REMEMBERED else None
        return cls(leads[:TOP], members, " ".join(_fingerprints(tracks, dealings.after(horizon))), horizon)

    def news(self, tracks: Tracks, leads: list[str]) -> News:
        """Compare the case as it is now. A lead further down is new too, if a new dealing has brought it in."""
        track = _Dealings.of(tracks, self.members).after(self.horizon)
        remembered = Counter(self.fingerprints.split())
        new = []
        for one, fingerprint in zip(track.tolist(), _fingerprints(tracks, track), strict=True):
            remembered[fingerprint] -= 1  # identical dealings are counted, not merged
            if remembered[fingerprint] < 0:
                new.append(one)
        brought_in = _parties(tracks, np.array(new, int)) - _parties(tracks, np.setdiff1d(track, new))
        new_leads = [lead for place, lead in enumerate(leads) if place < TOP or lead in brought_in]
        new_leads = [lead for lead in new_leads if lead not in self.leads]
        latest = [_in_words(step, tracks.directed) for step in steps(tracks, np.array(new[:TOLD], int))]
        return News(new_leads, len(new), latest)

    def to_dict(self) -> Record:
        return asdict(self)


def _fingerprints(tracks: Tracks, track: np.ndarray) -> list[str]:
    """A short hash of each track's ends and time. Its amount is left out, so that a change of settings keeps it."""
    sources = tracks.ids[tracks.source[track]].tolist()
    targets = tracks.ids[tracks.target[track]].tolist()
    texts = (f"{a}\0{b}\0{time}" for a, b, time in zip(sources, targets, tracks.time[track].tolist(), strict=True))
    return [hashlib.blake2b(text.encode(errors="replace"), digest_size=FINGERPRINT_BYTES).hexdigest() for text in texts]


def _parties(tracks: Tracks, track: np.ndarray) -> set[str]:
    return set(map(str, tracks.ids[np.r_[tracks.source[track], tracks.target[track]]]))


def _in_words(step: Step, directed: bool) -> str:
    worth = f", {amount(step.amount)}" if step.amount else ""
    return f"{step.source} {'->' if directed else '--'} {step.target}{period(step.time, step.time)}{worth}"
