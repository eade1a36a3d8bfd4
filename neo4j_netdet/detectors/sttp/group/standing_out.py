"""The test of whether a group stands out round the cues. See "Membership" in docs/method.md."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc

from ..ranking.factors import USUAL, log_score
from ..ranking.fitting import Fold
from ..region.subgraph import Subgraph
from .ties import Ties, find_ties, surprise
from .time_signal import time_evidence

LEADS = 300  # that are looked at
EVIDENCE = 2.0  # nats, for ties and for time alike
SIZE_POWER = 1.05  # the core is the prefix of the leads with most surprise for its size to this power
OWN_TIES = 2  # a member has at least this many ties to the core,
OWN_SURPRISE = 3.0  # and they are this surprising, in nats
FRINGE_SURPRISE = 6.0  # in place of that, for as many leads again after the core
CELL_EVIDENCE = 4.0  # nats, that hidden cues come back at the top
CELL_LEADS = 10  # a cell adds at most so many leads,
CELL_GAP = np.log(2)  # and the log score then falls by this much


class GroupTest(NamedTuple):
    """What the test found."""

    members: np.ndarray  # handles. Empty if no group stands out
    grounds: str | None  # "ties", "meetings", "time" or "cues"
    tie_evidence: float
    time_evidence: float

    @property
    def time_signal(self) -> bool:
        return self.time_evidence >= EVIDENCE


def look_for_group(subgraph: Subgraph, leads: np.ndarray, scores: np.ndarray, folds: Sequence[Fold] = ()) -> GroupTest:
    """Try each of the grounds in turn. `leads` are positions in the subgraph, best first, with their log `scores`.

    Leads that tie are all in or all out.
    """
    stops = np.flatnonzero(np.diff(scores, append=-np.inf)) + 1  # where a list may end
    stops = stops[stops <= LEADS]
    leads = leads[: stops.max(initial=0)]
    in_time = time_evidence(subgraph, leads)
    if not len(leads):
        return GroupTest(leads, None, 0.0, in_time)

    all_ties, close_ties = find_ties(subgraph, subgraph.boundary.sources, leads)
    ties = {"ties": all_ties, "meetings": close_ties}
    nats = {grounds: kind.evidence(stops) for grounds, kind in ties.items()}
    in_ties = max(nats.values())
    strongest_first = sorted(nats, key=lambda grounds: -nats[grounds])
    admitted = {grounds: _admitted(ties[grounds], stops) for grounds in strongest_first if nats[grounds] >= EVIDENCE}
    if in_time >= EVIDENCE:
        admitted["time"] = _admitted(all_ties, stops)
    if folds:
        admitted["cues"] = _cell(all_ties, scores, folds)
    for grounds, places in admitted.items():
        if len(places):
            members = leads[np.isin(scores[: len(leads)], scores[places])]
            return GroupTest(subgraph.handle[members], grounds, in_ties, in_time)
    return GroupTest(leads[:0], None, in_ties, in_time)


def _admitted(ties: Ties, stops: np.ndarray) -> np.ndarray:
    """The places of the leads, in or just after the core, whose own ties to it are surprising."""
    core = _core(ties, stops)
    places = np.arange(min(2 * core, stops[-1]))
    in_core = places < core
    observed = ties.observed_to(core)[places]
    expected = ties.expected_to(core)[places]
    others = ties.cues + core - in_core
    needed = np.where(in_core, OWN_SURPRISE, FRINGE_SURPRISE)
    return places[(observed >= OWN_TIES) & (surprise(observed, expected, others) >= needed)]


def _core(ties: Ties, stops: np.ndarray) -> int:
    """How many leads, with the cues, make the most of surprise(the ties among them) / their number^SIZE_POWER."""
    size = ties.cues + np.arange(1, ties.leads + 1)
    observed = ties.observed_so_far[1:]
    expected = ties.expected_so_far[1:]
    merit = surprise(observed, expected, size * (size - 1) / 2) / size**SIZE_POWER
    return stops[merit[stops - 1].argmax()]


def _cell(ties: Ties, scores: np.ndarray, folds: Sequence[Fold]) -> np.ndarray:
    """The places of a few leads that stand where the cues do when hidden, and well clear of the next.

    A cell of busy nodes shows no surprising ties, but its members single each other out.
    """
    chance, lowest_rank = _hidden_cues_return(folds)
    last = min(lowest_rank, CELL_LEADS, ties.leads)
    drops = -np.diff(scores[: last + 1])
    if chance > np.exp(-CELL_EVIDENCE) or drops.max(initial=0) < CELL_GAP:
        return np.empty(0, int)
    cell = int(drops.argmax()) + 1
    return np.flatnonzero(ties.observed_to(cell)[:cell] >= OWN_TIES)


def _hidden_cues_return(folds: Sequence[Fold]) -> tuple[float, int]:
    """The chance that hidden cues would rank as well as they did by luck, and the lowest of their ranks.

    Each cue's rank gives a p-value, and Fisher's method combines them. A hidden cue that deals with another is ranked
    only among those who do too, since that may be how the investigator found it.
    """
    nats = 0.0
    lowest_rank = 0
    for fold in folds:
        scores = log_score(fold.logs, USUAL)
        for cue in np.flatnonzero(fold.hidden):
            ahead = ~fold.hidden & (scores >= scores[cue])
            rivals = ~fold.hidden & (fold.direct | ~fold.direct[cue])
            nats -= np.log((1 + (ahead & rivals).sum()) / (1 + rivals.sum()))
            lowest_rank = max(lowest_rank, 1 + ahead.sum())
        if fold.missed:
            lowest_rank = CELL_LEADS
    hidden = sum(fold.hidden.sum() + fold.missed for fold in folds)
    return gammaincc(hidden, nats), lowest_rank
