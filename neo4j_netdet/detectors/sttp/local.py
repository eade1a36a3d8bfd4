"""STTP on just the region that threat reaches.

The region grows from the cues in rounds. Each round solves on the tracks read so far, giving the unread
neighbours their true degrees, and then reads those neighbours that could be leads or pass much threat on.
A hub dilutes the threat that reaches it, so it stays unread.
"""

from dataclasses import replace

import numpy as np

from ...model.notes import plural
from ..boundary import Boundary
from ..neighbourhood import Neighbourhood, Seen
from .result import SttpResult, conclude
from .scoring import Extent, Scores, score_nodes
from .settings import Settings
from .timing import witnesses

DEPTH = 0.4  # read a node whose score is at least this share of the last lead's
LEAK = 0.3  # or whose threat is at least this share of a typical last lead's
HUB = 20_000  # relationships: a node with more is never read, unless it is a cue
TRACKS_PER_LEAD = 1500  # the budget
FEWEST_LEADS = 50  # settled even if fewer are asked for: so small a region costs little more than a smaller one
MAX_ROUNDS = 60
ROUGH = 1e-7  # the solver's tolerance while the region grows


def local_sttp(source: Neighbourhood, settings: Settings) -> SttpResult:
    wanted, batch = settings.limit or 100, source.seeds
    budget = TRACKS_PER_LEAD * max(wanted, 100, 4 * len(batch))
    rough = replace(settings, tolerance=max(settings.tolerance, ROUGH))
    rounds, settled = 0, False
    while len(batch):
        seen, rounds = source.read(batch), rounds + 1
        tracks, extent = seen.tracks, Extent(seen.degree, seen.size, seen.volume)
        boundary = Boundary.of(tracks, seen.cues)
        pressing = _next(seen, score_nodes(tracks, boundary, rough, extent), max(wanted, FEWEST_LEADS))
        settled, room = not len(pressing), budget - len(tracks) if rounds < MAX_ROUNDS else 0
        batch = seen.handle[pressing[seen.size[pressing].cumsum() <= room]]

    result = conclude(score_nodes(tracks, boundary, settings, extent), replace(settings, leads=wanted), extent)
    result.nodes = result.kept
    result.settings["local"] = True
    result.error_bound = _error_bound(source, seen, result.scores)
    result.summary |= {
        "local": True,
        "tracks_read": len(tracks),
        "rounds": rounds,
        "settled": settled,
        "error_bound": result.error_bound,
    }
    _say_what_was_read(result, seen, source.stored, wanted)
    return result


def _say_what_was_read(result: SttpResult, seen: Seen, stored: int, wanted: int) -> None:
    result.notes.append(
        f"Read {plural(len(seen.tracks), 'track')} around the cues, of {stored:,} stored. "
        f"Each threat is within {result.error_bound:.1e} of a full read's."
    )
    if len(unread := result.nodes["id"][~result.nodes["cue"] & ~seen.read[result.nodes.index]]):
        result.notes.append(
            f"Scored from part of their tracks, as they have too many to read: {', '.join(map(str, unread[:5]))}."
        )
    hubs = int((~seen.read & (seen.size > HUB)).sum())
    if hubs and len(result.leads) < wanted:
        result.warn(
            f"Fewer leads than asked for: the rest lie beyond {plural(hubs, 'hub')} too large to read. "
            "Turn local off to rank them."
        )
    if not result.summary["settled"]:
        result.warn(
            f"The local read stopped at {len(seen.tracks):,} tracks, before the last leads were settled. "
            "Turn local off to read everything."
        )


def _next(seen: Seen, scores: Scores, wanted: int) -> np.ndarray:
    """The positions of the nodes to read next, most pressing first."""
    boundary = scores.field.boundary
    score, threat = scores.score, scores.basis.mean.copy()
    score[boundary.nodes] = threat[boundary.nodes] = 0
    leads = np.argsort(-score)[:wanted]
    last_score = last_threat = 1e-300
    if len(leads) == wanted and score[leads[-1]] > 0:
        last_score, last_threat = score[leads[-1]], np.median(threat[leads[-(wanted // 4 + 1) :]])
    need = np.maximum(score / (DEPTH * last_score), threat / (LEAK * last_threat + 1e-300))
    need /= np.maximum(1, seen.size / 300)  # the more a node costs to read, the more it must matter
    if scores.summary["self_tuned"]:
        need[witnesses(seen.tracks, boundary, seen.size)] = np.inf
    candidates = np.flatnonzero(~seen.read & (need >= 1) & (seen.cost <= HUB))
    candidates = candidates[np.argsort(-need[candidates], kind="stable")]
    # Early estimates are rough, so the region grows by a bounded factor each round.
    before = seen.size[candidates].cumsum() - seen.size[candidates]
    return candidates[before <= max(30 * wanted, 2 * len(seen.tracks))]


def _error_bound(source: Neighbourhood, seen: Seen, scores: Scores) -> float:
    """The most threat that any unread node can hold from the tracks read, over one minus the damping."""
    field, unread = scores.field, ~seen.read
    unread[field.boundary.nodes] = False
    inflow = field.system.smooth(field.system.swap(field.theta))
    inflow = np.maximum.reduceat(inflow, seen.tracks.ends.start[:-1]) * seen.degree * unread
    damping = float((field.system.gain * seen.degree).max())
    held = float((inflow / source.least_degrees(seen, inflow)).max())
    return min(1.0, (held + field.solution.residual) / (1 - damping))
