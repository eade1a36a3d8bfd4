"""Whether a group stands out around the cues, and who is in it. docs/method.md says how the limits were set."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc

from .factors import USUAL, combined
from .region import Seen
from .signal import time_evidence
from .ties import Ties, find_ties, surprise
from .tuning import Fold

LEADS = 300  # that are looked at
EVIDENCE = 2.0  # nats, for ties and for time alike
SIZE_POWER = 1.05  # the core is the prefix of the leads with most surprise for its size to this power
OWN_TIES, OWN_SURPRISE = 2, 3.0  # what a member needs of its own
FRINGE_SURPRISE = 6.0  # in place of that, for as many leads again after the core
CELL_EVIDENCE = 4.0  # nats, that hidden cues come back at the top
CELL_LEADS, CELL_GAP = 10, np.log(2)  # a cell adds at most so many leads, and the score then falls by this much


class Verdict(NamedTuple):
    members: np.ndarray  # handles. Empty if no group stands out
    grounds: str | None  # "ties", "meetings", "time" or "cues"
    tie_evidence: float
    time_evidence: float

    @property
    def time_signal(self) -> bool:
        return self.time_evidence >= EVIDENCE


def judge(seen: Seen, leads: np.ndarray, log_score: np.ndarray, folds: Sequence[Fold] = ()) -> Verdict:
    """`leads` are positions in `seen`, best first. Leads that tie are all in or all out."""
    stops = np.flatnonzero(np.diff(log_score, append=-np.inf)) + 1  # where a list may end
    stops = stops[stops <= LEADS]
    leads = leads[: stops.max(initial=0)]
    in_time = time_evidence(seen, leads)
    if not len(leads):
        return Verdict(leads, None, 0.0, in_time)
    ties, close = find_ties(seen, seen.boundary.sources, leads)
    in_ties, in_meetings = ties.evidence(stops), close.evidence(stops)
    by_strength = sorted([(in_ties, "ties", ties), (in_meetings, "meetings", close)], key=lambda test: -test[0])
    found = [(grounds, _admitted(kind, stops)) for nats, grounds, kind in by_strength if nats >= EVIDENCE]
    if in_time >= EVIDENCE:
        found.append(("time", _admitted(ties, stops)))
    if folds:
        found.append(("cues", _cell(ties, log_score, folds)))
    for grounds, chosen in found:
        if len(chosen):
            members = leads[np.isin(log_score[: len(leads)], log_score[chosen])]
            return Verdict(seen.handle[members], grounds, max(in_ties, in_meetings), in_time)
    return Verdict(leads[:0], None, max(in_ties, in_meetings), in_time)


def _admitted(ties: Ties, stops: np.ndarray) -> np.ndarray:
    """The leads in or just after the core whose own ties to it are surprising."""
    size = np.arange(1, len(ties.tied) + 1)
    inside, expected = (np.tril(square).sum(axis=1).cumsum() for square in (ties.tied, ties.chance))
    merit = surprise(inside, expected, size * (size - 1) / 2) / size**SIZE_POWER
    core = stops[merit[ties.cues + stops - 1].argmax()]
    lead = np.arange(min(2 * core, stops[-1]))
    own, chance = (square[ties.cues + lead, : ties.cues + core].sum(axis=1) for square in (ties.tied, ties.chance))
    needed = np.where(lead < core, OWN_SURPRISE, FRINGE_SURPRISE)
    return lead[(own >= OWN_TIES) & (surprise(own, chance, ties.cues + core - (lead < core)) >= needed)]


def _cell(ties: Ties, log_score: np.ndarray, folds: Sequence[Fold]) -> np.ndarray:
    """A few leads that stand where the cues do when hidden, and well clear of the next.

    A cell of busy nodes shows no surprising ties, but its members single each other out. A hidden cue that deals
    with another is ranked only among those who do too, since that may be how the investigator found it.
    """
    nats, last = 0.0, 0
    for fold in folds:
        score = combined(fold.logs, USUAL)
        for cue in np.flatnonzero(fold.hidden):
            ahead = ~fold.hidden & (score >= score[cue])
            rivals = ~fold.hidden & (fold.direct | ~fold.direct[cue])
            nats -= np.log((1 + (ahead & rivals).sum()) / (1 + rivals.sum()))
            last = max(last, 1 + ahead.sum())
        last = CELL_LEADS if fold.missed else last
    tried = sum(fold.hidden.sum() + fold.missed for fold in folds)
    drops = -np.diff(log_score[: min(last, CELL_LEADS, len(ties.tied) - ties.cues) + 1])
    if gammaincc(tried, nats) > np.exp(-CELL_EVIDENCE) or drops.max(initial=0) < CELL_GAP:  # Fisher's combination
        return np.empty(0, int)
    end = ties.cues + drops.argmax() + 1
    return np.flatnonzero(ties.tied[ties.cues : end, :end].sum(axis=1) >= OWN_TIES)
