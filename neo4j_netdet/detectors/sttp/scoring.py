"""From threat to the score that orders the leads, at given settings or self-tuned ones."""

from dataclasses import dataclass

import numpy as np

from ...algebra.compiled import compiled, over_blocks
from ...model.durations import spoken
from ...model.tracks import Tracks
from ...model.values import Record
from ..boundary import Boundary
from .field import Field
from .settings import DAMPING, Settings
from .timing import Timing, learn_timing

ECHO = 0.02  # a floor under each track's threat, as a share of the node's own: faint tracks then need no precision
BROAD = 0.15  # the timescale, as a share of the span, over which a cue with a time lends support


@dataclass(frozen=True, eq=False)
class Extent:
    """Each node's weighted degree and number of tracks. After a local read, these count unread tracks too."""

    degree: np.ndarray
    size: np.ndarray
    volume: float  # the summed degree of the whole graph

    @classmethod
    def of(cls, tracks: Tracks) -> "Extent":
        return cls(tracks.ends.degree, np.diff(tracks.ends.start), float(tracks.ends.degree.sum()))


@dataclass(frozen=True, eq=False)
class Scores:
    field: Field  # the solve behind `threat` and the evidence
    basis: Field  # the solve behind the score
    factors: dict[str, np.ndarray]  # their product is the score
    summary: Record
    notes: list[str]

    @property
    def score(self) -> np.ndarray:
        first, *rest = self.factors.values()
        return np.prod([first, *rest], axis=0) if rest else first.copy()


def score_nodes(tracks: Tracks, boundary: Boundary, settings: Settings, extent: Extent) -> Scores:
    """Solve and score. With no timescale given, choose it and the rest from the tracks near the cues."""
    notes: list[str] = []
    timescale, damping, prior, null = (
        settings.values(name, tracks, notes) for name in ("timescale", "damping", "prior", "null")
    )
    damping = DAMPING if damping is None else damping
    summary: Record = {"self_tuned": timescale is None}

    def solve(timescale: float | np.ndarray) -> Field:
        return Field.solve(
            tracks, boundary, timescale, damping / extent.degree, settings.tolerance, settings.max_iterations
        )

    timing = learn_timing(tracks, boundary, extent.size) if timescale is None else None
    # Undamped threat with no timescale is the same everywhere, so it cannot be the basis of a score.
    undamped = bool(np.all(damping == 1))
    if timescale is None:
        timescale = timing.timescale if timing and (timing.signal or boundary.timed or undamped) else np.inf
        summary |= {"time_signal": bool(timing and timing.signal), "time_evidence": timing.evidence if timing else 0.0}
        notes.append(_chosen(timing, timescale))
    field = basis = solve(timescale)
    if summary["self_tuned"] and not undamped:
        if timing and np.isfinite(timescale):
            basis = solve(BROAD * timing.span if boundary.timed else np.inf)
        factors = _tuned_factors(basis, timing, extent)
    else:
        factors = {"mean threat": field.mean}
    if settings.degree_power is not None:
        factors.pop("breadth", None)
        factors["degree"] = extent.degree**settings.degree_power
    if prior is not None or null is not None:
        factors["prior"] = np.ones(len(extent.degree)) * (1 if prior is None else prior) / (1 if null is None else null)
    summary |= {
        name: "per node" if np.ndim(value) else float(value)
        for name, value in (("timescale", timescale), ("damping", damping))
    }
    return Scores(field, basis, factors, summary, notes)


def _tuned_factors(basis: Field, timing: Timing | None, extent: Extent) -> dict[str, np.ndarray]:
    """Support, timing and breadth; docs/method.md gives each formula and its reason."""
    ends = basis.tracks.ends
    unread = (extent.degree - ends.degree).clip(0)
    floor = ECHO * basis.mean
    if unread.any() and not basis.system.rate.any():
        # Threat that leaves a region over unread tracks spreads thinly everywhere, and so comes back as a constant.
        damping = (basis.system.gain * extent.degree).max()
        floor += (unread * basis.mean).sum() * damping / (1 - damping) / extent.volume
    roots, partners = np.empty(len(floor)), np.empty(len(floor))
    over_blocks(_pool, ends.blocks, ends.start, ends.mate, ends.other, ends.weight, basis.theta, floor, roots, partners)
    factors = {"support": ((roots + unread * floor**0.25) / extent.degree) ** 4}
    if timing:
        factors["timing"] = np.exp((ends.total(timing.at(ends.time)) + unread * timing.usual) / extent.degree)
    partners += extent.size - np.diff(ends.start)
    factors["breadth"] = partners / (partners + np.exp(np.log(partners[basis.boundary.sources]).mean()))
    return factors


@compiled
def _pool(
    low: int,
    high: int,
    start: np.ndarray,
    mate: np.ndarray,
    other: np.ndarray,
    weight: np.ndarray,
    theta: np.ndarray,
    floor: np.ndarray,
    roots: np.ndarray,
    partners: np.ndarray,
) -> None:
    """Per node, the weighted sum of the fourth roots of its mates' threat, and how many partners it has."""
    last_seen_by = np.full(len(floor), -1, np.int32)
    for v in range(low, high):
        total, count = 0.0, 0
        for e in range(start[v], start[v + 1]):
            total += np.sqrt(np.sqrt(theta[mate[e]] + floor[v])) * (weight[e] if len(weight) else 1.0)
            count += last_seen_by[other[e]] != v
            last_seen_by[other[e]] = v
        roots[v], partners[v] = total, count


def _chosen(timing: Timing | None, timescale: float) -> str:
    if timing is None:
        return "Time carried no signal: the cues' own tracks have no times, or all times near them are the same."
    found = "a signal: the cues' contacts keep" if timing.signal else "no clear signal: the cues' contacts barely keep"
    return (
        f"Time carried {found} the cues' schedule with others too ({timing.evidence:.1f} standard errors). "
        f"Timescale: {spoken(timescale)}."
    )
