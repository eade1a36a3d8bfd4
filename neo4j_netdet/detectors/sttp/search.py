"""One search from the cues. A full read and a local one differ only in the tracks that threat is solved on."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ...algebra.spacetime import MAX_ITERATIONS, TOLERANCE
from ...model.durations import spoken
from ...model.values import Record
from .factors import FACTORS
from .field import Field
from .group import LEADS, Verdict, judge
from .growth import HUB, grow, ordinary_size, witnesses_of
from .nearness import DIGITS, best
from .profile import shape_of
from .ranking import ROUGH, Candidates, Ranking, look_near
from .region import Region, Seen
from .scoring import Scores, by_ranking, by_threat
from .settings import Settings
from .timing import Timing, learn_timing

MARGIN = 2.5  # where the order is that of a solve on the whole graph, a local read goes this much further to match it


@dataclass(frozen=True, eq=False)
class Found:
    whole: Seen  # all the tracks, or after a local read the region's
    field: Field
    scores: Scores
    verdict: Verdict
    summary: Record
    notes: list[str]
    warnings: list[str]
    settled: bool

    @cached_property
    def timeless(self) -> Field:
        """Threat as it would be if time did not matter, which is what a self-tuned score rests on."""
        if self.field.flat is not None or "exponents" not in self.summary:
            return self.field
        damping = self.field.gain * self.whole.extent.degree
        return Field.solve(self.whole, self.whole.boundary, np.inf, damping, TOLERANCE, MAX_ITERATIONS)


def search(region: Region, settings: Settings, whole: Seen | None = None, budget: float = np.inf) -> Found:
    """With no `whole`, threat is solved on the region alone, which may then read up to `budget` tracks."""
    self_tuned = settings.timescale is None and "timescale" not in region.source.properties
    if self_tuned and not settings.undamped:
        return _ranked(region, settings, whole, budget)
    return _by_threat_alone(region, settings, whole, budget, self_tuned)


def _ranked(region: Region, settings: Settings, whole: Seen | None, budget: float) -> Found:
    candidates = Candidates.around(region, settings, budget)
    ranking, settled, notes = Ranking.of(candidates, settings), candidates.settled, list[str]()
    verdict, timing = ranking.verdict, candidates.listed.timing
    if whole is None:
        if settled and (settings.limit or 0) > candidates.seen.extent.ranked[candidates.listed.nodes].sum():
            settled = grow(region, partial(look_near, settings), settings.limit or 0, budget, MARGIN)
        whole = region.seen()
    timescale = timing.timescale if timing and (verdict.time_signal or whole.boundary.timed) else np.inf
    solved, summary = _solve(whole, timescale, settings, notes)
    scores = by_ranking(whole, solved, ranking, settings, notes)
    summary = _tuned(verdict, timing, timescale, notes) | summary
    summary["exponents"] = dict(zip(FACTORS, ranking.exponents.tolist(), strict=True))
    misfit = settings.profile and settings.profile.misfit(shape_of(candidates.seen, candidates.listed))
    return Found(whole, solved, scores, verdict, summary, notes, [misfit] if misfit else [], settled)


def _by_threat_alone(region: Region, settings: Settings, whole: Seen | None, budget: float, self_tuned: bool) -> Found:
    """With a timescale given the score is the mean threat. So it is with damping 1, at a timescale that we choose."""
    settings.refuse_profile("timescale" if not self_tuned else "damping 1")
    notes, settled = list[str](), True
    region.read(region.handles[witnesses_of(region)])
    if whole is None:
        settled = grow(region, partial(_look_at_threat, settings), max(LEADS, settings.limit or 0), budget, MARGIN)
        whole = region.seen()
    timing = learn_timing(region.seen(), region.seen().boundary) if self_tuned else None
    timescale = settings.values("timescale", whole.tracks, notes)
    if timescale is None:
        timescale = timing.timescale if timing else np.inf
    solved, summary = _solve(whole, timescale, settings, notes)

    merit = _merit(solved)
    leads = best(merit, LEADS, whole.extent.ranked)[: LEADS + 1]
    if settled:
        region.read(whole.handle[leads[whole.extent.size[leads] <= HUB * ordinary_size(region)]])
    leads = leads[np.isin(whole.handle[leads], region.handles)]
    verdict = judge(region.seen(), region.seen().positions(whole.handle[leads]), merit[leads])
    summary = (_tuned(verdict, timing, float(timescale), notes) if self_tuned else {"self_tuned": False}) | summary
    return Found(whole, solved, by_threat(whole, solved, settings, notes), verdict, summary, notes, [], settled)


def _solve(whole: Seen, timescale: float | np.ndarray, settings: Settings, notes: list[str]) -> tuple[Field, Record]:
    damping = settings.damping_in(whole.tracks, notes)
    solved = Field.solve(whole, whole.boundary, timescale, damping, settings.tolerance, settings.max_iterations)
    used = {"timescale": timescale, "damping": damping}
    return solved, {name: "per node" if np.ndim(value) else float(value) for name, value in used.items()}


def _look_at_threat(settings: Settings, region: Region) -> tuple[np.ndarray, np.ndarray]:
    seen = region.seen()
    timescale, damping = settings.values("timescale", seen.tracks), settings.damping_in(seen.tracks)
    assert timescale is not None
    solved = Field.solve(seen, seen.boundary, timescale, damping, ROUGH / 100, settings.max_iterations)
    merit, as_met = _merit(solved), seen.positions(region.handles)
    if settings.degree_power:
        merit += settings.degree_power * np.log(seen.extent.degree)
    return merit[as_met], solved.mean[as_met]


def _merit(solved: Field) -> np.ndarray:
    with np.errstate(divide="ignore"):
        merit = np.log(solved.mean).round(DIGITS - 2)
    merit[solved.boundary.nodes] = -np.inf
    return merit


def _tuned(verdict: Verdict, timing: Timing | None, timescale: float, notes: list[str]) -> Record:
    """Say what time was found to tell."""
    if timing is None:
        notes.append("Time carried no signal: the cues' own tracks have no times, or all times near them are the same.")
    else:
        found = (
            "a signal: the cues' contacts keep"
            if verdict.time_signal
            else "no clear signal: the cues' contacts barely keep"
        )
        notes.append(f"Time carried {found} the cues' schedule with others too. Timescale: {spoken(timescale)}.")
    return {"self_tuned": True, "time_signal": verdict.time_signal, "time_evidence": verdict.time_evidence}
