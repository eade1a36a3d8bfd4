"""STTP on just the region that threat reaches.

The region grows from the cues in rounds. Each round solves on the tracks read so far, giving the unread
neighbours their true degrees, and then reads those neighbours that could be leads or pass much threat on.
A hub dilutes the threat that reaches it, so it stays unread.
"""

from dataclasses import replace

import numpy as np

from ..detectors.boundary import Boundary
from ..detectors.scoring import Extent, Scores, score_nodes
from ..detectors.settings import Settings
from ..detectors.sttp import SttpResult, conclude
from ..detectors.timing import witnesses
from ..model.notes import Notes, plural
from ..model.tracks import Tracks
from .columns import among
from .reader import Reader, Region
from .selection import Selection

DEPTH = 0.4  # read a node whose score is at least this share of the last lead's
LEAK = 0.3  # or whose threat is at least this share of a typical last lead's
HUB = 20_000  # relationships: a node with more is never read, unless it is a cue
TRACKS_PER_LEAD = 1500  # the budget
FEWEST_LEADS = 50  # settled even if fewer are asked for: so small a region costs little more than a smaller one
MAX_ROUNDS = 60
ROUGH = 1e-7  # the solver's tolerance while the region grows
PROBES, PROBE_TRACKS = 12, 1000


def local_sttp(reader: Reader, selection: Selection, settings: Settings) -> SttpResult:
    cues, wanted = selection.cues, settings.limit or 100
    budget = TRACKS_PER_LEAD * max(wanted, 100, 4 * len(cues.sources))
    region, batch = Region(reader, cues.sources), cues.sources
    rounds, settled = 0, False
    while len(batch):
        region.read(batch)
        rounds += 1
        if not region.count:
            raise cues.idle()
        tracks = selection.stamped(region.tracks())
        boundary, extent = Boundary.of(tracks, cues.within(tracks)), _extent(region, tracks)
        scores = score_nodes(tracks, boundary, replace(settings, tolerance=max(settings.tolerance, ROUGH)), extent)
        batch = _next(region, scores, extent, max(wanted, FEWEST_LEADS))
        settled = not len(batch)
        batch = batch[extent.size[batch].cumsum() <= (budget - len(tracks)) * (rounds < MAX_ROUNDS)]
        batch = _internal(tracks)[batch]

    result = conclude(score_nodes(tracks, boundary, settings, extent), replace(settings, leads=wanted), extent)
    result.nodes = result.kept
    result.settings["local"] = True
    result.error_bound = _error_bound(region, result, extent)
    unread = result.nodes["id"][~result.nodes["cue"] & ~among(_internal(tracks)[result.nodes.index], region.done)]
    hubs = int((_unread(region, tracks) & (extent.size > HUB)).sum())
    result.summary |= {
        "local": True,
        "tracks_read": len(tracks),
        "rounds": rounds,
        "settled": settled,
        "error_bound": result.error_bound,
    }
    result.notes.append(
        f"Read {plural(len(tracks), 'track')} around the cues, of "
        f"{reader.carriers:,} stored. "
        f"Each threat is within {result.error_bound:.1e} of a full read's."
    )
    if len(unread):
        result.notes.append(
            f"Scored from part of their tracks, as they have too many to read: {', '.join(map(str, unread[:5]))}."
        )
    if hubs and len(result.leads) < wanted:
        result.warn(
            f"Fewer leads than asked for: the rest lie beyond {plural(hubs, 'hub')} too large to read. "
            "Turn local off to rank them."
        )
    if not settled:
        result.warn(
            f"The local read stopped at {len(tracks):,} tracks, before the last leads were settled. "
            "Turn local off to read everything."
        )
    return result


def _internal(tracks: Tracks) -> np.ndarray:
    assert tracks.details is not None
    return tracks.details["node"].to_numpy()


def _counts(region: Region, tracks: Tracks) -> np.ndarray:
    """Each node's relationships in each shape, as Neo4j counts them."""
    assert tracks.details is not None
    return tracks.details[region.size_columns].to_numpy(float)


def _unread(region: Region, tracks: Tracks) -> np.ndarray:
    return ~among(_internal(tracks), region.done)


def _extent(region: Region, tracks: Tracks) -> Extent:
    """Unread nodes' degrees: their relationship counts, scaled by what a relationship has yielded at the nodes read."""
    counts, done = _counts(region, tracks), region.done
    stored = region.stored
    yields = np.ones((len(stored), 2))
    for shape, rows in enumerate(region.rows):
        ends = among(rows.source, done).astype(float) + among(rows.target, done)
        if ends.any():
            yields[shape] = (
                np.array([ends.sum() if rows.weight is None else (ends * rows.weight).sum(), ends.sum()])
                / stored[shape]
            )
    known, unread = Extent.of(tracks), _unread(region, tracks)
    degree, size = (counts @ yields).T * unread
    degree, size = np.maximum(known.degree, degree), np.maximum(known.size, size.round())
    volume = 2 * np.array([links.carriers for links in region.reader.links]) @ yields[:, 0]
    return Extent(degree, size, max(float(volume), degree.sum()))


def _next(region: Region, scores: Scores, extent: Extent, wanted: int) -> np.ndarray:
    """The positions of the nodes to read next, most pressing first."""
    tracks, boundary = scores.field.tracks, scores.field.boundary
    score, threat = scores.score, scores.basis.mean.copy()
    score[boundary.nodes] = threat[boundary.nodes] = 0
    leads = np.argsort(-score)[:wanted]
    full = len(leads) == wanted and score[leads[-1]] > 0
    last_score, last_threat = (
        (score[leads[-1]], np.median(threat[leads[-(wanted // 4 + 1) :]])) if full else (1e-300, 1e-300)
    )
    need = np.maximum(score / (DEPTH * last_score), threat / (LEAK * last_threat + 1e-300))
    need /= np.maximum(1, extent.size / 300)  # the more a node costs to read, the more it must matter
    if scores.summary["self_tuned"]:
        need[witnesses(tracks, boundary, extent.size)] = np.inf
    stored = _counts(region, tracks).sum(axis=1)
    candidates = np.flatnonzero(_unread(region, tracks) & (need >= 1) & (stored <= HUB))
    candidates = candidates[np.argsort(-need[candidates], kind="stable")]
    # Early estimates are rough, so the region grows by a bounded factor each round.
    before = extent.size[candidates].cumsum() - extent.size[candidates]
    return candidates[before <= max(30 * wanted, 2 * len(tracks))]


def _error_bound(region: Region, result: SttpResult, extent: Extent) -> float:
    """The most threat that any unread node can hold from the tracks read, over one minus the damping.

    That needs a floor under each unread node's degree. Its relationship count serves as long as every
    relationship read so far was one track of weight 1. Otherwise only tracks actually seen count.
    """
    tracks, field = result.tracks, result.scores.field
    unread, seen = _unread(region, tracks), tracks.ends.degree
    unread[field.boundary.nodes] = False
    stored = _counts(region, tracks).sum(axis=1)
    inflow = field.system.smooth(field.system.swap(field.theta))
    inflow = np.maximum.reduceat(inflow, tracks.ends.start[:-1]) * extent.degree * unread
    floor = np.maximum(stored, seen)
    read = ~_unread(region, tracks)
    if any(links.parameters or links.shape.weight for links in region.reader.links) or not np.allclose(
        seen[read], stored[read]
    ):
        floor = seen.copy()
        worst = [node for node in np.argsort(-inflow / floor)[:PROBES] if unread[node]]
        floor[worst] = np.maximum(
            floor[worst], region.nodes.connection.each(lambda node: _probe(region, node), _internal(tracks)[worst])
        )
    damping = float((field.system.gain * extent.degree).max())
    return min(1.0, float((inflow / floor).max() + field.solution.residual) / (1 - damping))


def _probe(region: Region, node: int) -> float:
    """The weight of a node's first few tracks: a floor under its degree."""
    total = 0.0
    for links in region.reader.links:
        chunks = [chunk for side in "ab" for chunk in links.fetch(side, np.array([node]), PROBE_TRACKS)]
        rows = region.reader.without_excluded(links.clean(chunks, Notes(), lambda _: "a node near the cues"), Notes())
        total += len(rows.time) if rows.weight is None else rows.weight.sum()
    return total
