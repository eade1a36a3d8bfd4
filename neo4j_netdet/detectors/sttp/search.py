"""One search from the cues: grow a region, rank it, look for a group, and solve for threat.

A full read and a local one differ only in the tracks that threat is solved on.
"""

from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from ...algebra.spacetime import MAX_ITERATIONS, TOLERANCE
from ...model.durations import spoken
from ...model.values import Record
from .group.standing_out import LEADS, GroupTest, look_for_group
from .ranking.candidates import Candidates, estimate_first_cut
from .ranking.factors import FACTORS, log_score
from .ranking.profile import shape_of
from .ranking.scores import Scores, self_tuned_scores
from .ranking.timing import Timing, learn_timing
from .region.growth import Estimate, grow, hub_size
from .region.order import ROUGH_DIGITS, best
from .region.region import Region
from .region.subgraph import Subgraph
from .region.witnesses import witnesses_to_read
from .settings import Settings
from .threat.equation import ThreatField

MARGIN = 2.5  # where the order is that of a solve on the whole graph, a local read goes this much further to match it
GROWING_TOLERANCE = 1e-7  # of the solves by which a region grows, where threat alone is the score


@dataclass(frozen=True, eq=False)
class Search:
    """All that a search worked out, before it is made into a result."""

    graph: Subgraph  # all the tracks, or after a local read the region's
    threat: ThreatField
    scores: Scores
    group: GroupTest
    summary: Record
    notes: list[str]
    settled: bool  # False if a local read stopped short
    settings: Settings
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def timeless_threat(self) -> ThreatField:
        """Threat as it would be if time did not matter, which is what a self-tuned score rests on."""
        if self.threat.flat is not None or "exponents" not in self.summary:
            return self.threat
        damping = self.threat.gain * self.graph.adjacency.degree
        return ThreatField.solve(self.graph, self.graph.boundary, np.inf, damping, TOLERANCE, MAX_ITERATIONS)


def search(region: Region, settings: Settings, graph: Subgraph | None = None, budget: float = np.inf) -> Search:
    """Search the whole `graph`; or with none, the region alone, which may then read up to `budget` tracks."""
    self_tuned = settings.timescale is None and "timescale" not in region.source.properties
    if self_tuned and not settings.undamped:
        return _by_factors(region, settings, graph, budget)
    return _by_threat_alone(region, settings, graph, budget, self_tuned)


def _by_factors(region: Region, settings: Settings, graph: Subgraph | None, budget: float) -> Search:
    """The default: the score is a product of named factors."""
    candidates = Candidates.around(region, settings.ranking_damping, budget)
    shortlist = candidates.shortlist
    if settings.profile is None:
        exponents = candidates.fitted_exponents()
    else:
        exponents = np.array([settings.profile.exponents[name] for name in FACTORS])
    listed_scores = log_score(shortlist.logs, exponents)
    order = np.argsort(-listed_scores, kind="stable")
    group = look_for_group(candidates.subgraph, shortlist.nodes[order], listed_scores[order], candidates.folds)

    settled = candidates.settled
    if graph is None:
        wanted = settings.limit or 0
        listed_leads = candidates.subgraph.adjacency.ranked[shortlist.nodes].sum()
        if settled and wanted > listed_leads:
            settled = grow(region, partial(estimate_first_cut, settings.ranking_damping), wanted, budget, MARGIN)
        graph = region.subgraph()

    timing = shortlist.timing
    time_matters = group.time_signal or graph.boundary.timed
    timescale = timing.timescale if timing and time_matters else np.inf
    notes: list[str] = []
    damping = settings.damping_in(graph.tracks, notes)
    threat = ThreatField.solve(graph, graph.boundary, timescale, damping, settings.tolerance, settings.max_iterations)
    scores = self_tuned_scores(graph, threat, candidates, exponents, damping, _multipliers(graph, settings, notes))
    notes.append(_time_note(group, timing, timescale))
    summary = _time_summary(group) | _solver_summary(timescale, damping)
    summary["exponents"] = dict(zip(FACTORS, exponents.tolist(), strict=True))
    misfit = settings.profile.misfit(shape_of(candidates.subgraph, shortlist)) if settings.profile else None
    return Search(graph, threat, scores, group, summary, notes, settled, settings, warnings=[misfit] if misfit else [])


def _by_threat_alone(
    region: Region, settings: Settings, graph: Subgraph | None, budget: float, self_tuned: bool
) -> Search:
    """With a timescale given the score is the mean threat. So it is with damping 1, at a timescale that we choose."""
    settings.refuse_profile("damping 1" if self_tuned else "timescale")
    region.read(region.handles[witnesses_to_read(region)])
    settled = True
    if graph is None:
        wanted = max(LEADS, settings.limit or 0)
        settled = grow(region, partial(_estimate_threat, settings), wanted, budget, MARGIN)
        graph = region.subgraph()

    notes: list[str] = []
    timing = learn_timing(region.subgraph(), region.subgraph().boundary) if self_tuned else None
    timescale = settings.values("timescale", graph.tracks, notes)
    if timescale is None:
        timescale = timing.timescale if timing else np.inf
    damping = settings.damping_in(graph.tracks, notes)
    threat = ThreatField.solve(graph, graph.boundary, timescale, damping, settings.tolerance, settings.max_iterations)

    merit = _log_mean_threat(threat)
    leads = best(merit, LEADS, graph.adjacency.ranked)[: LEADS + 1]
    if settled:
        readable = leads[graph.adjacency.track_count[leads] <= hub_size(region)]
        region.read(graph.handle[readable])
    leads = leads[np.isin(graph.handle[leads], region.handles)]
    subgraph = region.subgraph()
    group = look_for_group(subgraph, subgraph.positions(graph.handle[leads]), merit[leads])

    summary: Record = {"self_tuned": False}
    if self_tuned:
        summary = _time_summary(group)
        notes.append(_time_note(group, timing, float(timescale)))
    summary |= _solver_summary(timescale, damping)
    scores = Scores(threat.mean, "mean threat", _multipliers(graph, settings, notes))
    return Search(graph, threat, scores, group, summary, notes, settled, settings)


def _estimate_threat(settings: Settings, region: Region) -> Estimate:
    """The mean threat on the region so far, at the timescale that was given."""
    subgraph = region.subgraph()
    timescale = settings.values("timescale", subgraph.tracks)
    assert timescale is not None
    damping = settings.damping_in(subgraph.tracks)
    threat = ThreatField.solve(
        subgraph, subgraph.boundary, timescale, damping, GROWING_TOLERANCE, settings.max_iterations
    )
    merit = _log_mean_threat(threat)
    if settings.degree_power:
        merit += settings.degree_power * np.log(subgraph.adjacency.degree)
    as_met = subgraph.positions(region.handles)
    return Estimate(merit[as_met], threat.mean[as_met])


def _log_mean_threat(threat: ThreatField) -> np.ndarray:
    """Per node; -inf at the cues, which are no leads."""
    with np.errstate(divide="ignore"):
        merit = np.log(threat.mean).round(ROUGH_DIGITS)
    merit[threat.boundary.nodes] = -np.inf
    return merit


def _multipliers(graph: Subgraph, settings: Settings, notes: list[str]) -> dict[str, np.ndarray]:
    """What the user's settings multiply each score by: degree to a power, and prior / null."""
    prior = settings.values("prior", graph.tracks, notes)
    null = settings.values("null", graph.tracks, notes)
    multipliers = {}
    if settings.degree_power is not None:
        multipliers["degree"] = graph.adjacency.degree**settings.degree_power
    if prior is not None or null is not None:
        multipliers["prior"] = np.ones(len(graph.handle))
        if prior is not None:
            multipliers["prior"] *= prior
        if null is not None:
            multipliers["prior"] /= null
    return multipliers


def _solver_summary(timescale: float | np.ndarray, damping: float | np.ndarray) -> Record:
    used = {"timescale": timescale, "damping": damping}
    return {name: "per node" if np.ndim(value) else float(value) for name, value in used.items()}


def _time_summary(group: GroupTest) -> Record:
    return {"self_tuned": True, "time_signal": group.time_signal, "time_evidence": group.time_evidence}


def _time_note(group: GroupTest, timing: Timing | None, timescale: float) -> str:
    """What time was found to tell."""
    if timing is None:
        return "Time carried no signal: the cues' own dealings have no times, or all times near them are the same."
    if group.time_signal:
        finding = "a signal: the cues' contacts keep"
    else:
        finding = "no clear signal: the cues' contacts do not clearly keep"
    fading = f" Threat fades over {spoken(timescale)}." if np.isfinite(timescale) else ""
    return f"Time carried {finding} the cues' schedule with others.{fading}"
