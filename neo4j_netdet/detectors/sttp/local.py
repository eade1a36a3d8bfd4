"""STTP on just the region that threat reaches, with a bound on what that leaves out."""

from dataclasses import replace

import numpy as np

from ...model.notes import plural
from ..neighbourhood import Neighbourhood
from .factors import shortlist_size
from .growth import HUB, ordinary_size
from .region import Region
from .result import SttpResult, conclude
from .search import Found, search
from .settings import Settings

TRACKS_PER_LEAD = 1500  # the budget


def local_sttp(source: Neighbourhood, settings: Settings) -> SttpResult:
    settings, region = replace(settings, leads=settings.limit or 100), Region(source)
    wanted = settings.limit or 0
    found = search(
        region, settings, budget=TRACKS_PER_LEAD * max(wanted, shortlist_size(region.cue_count, region.weighted))
    )
    result = conclude(found, settings)
    result.nodes = result.kept
    result.settings["local"] = True
    result.error_bound = _error_bound(source, found)
    result.summary |= {
        "local": True,
        "tracks_read": region.count,
        "rounds": region.rounds,
        "settled": found.settled,
        "error_bound": result.error_bound,
    }
    result.notes.append(
        f"Read {plural(region.count, 'track')} around the cues, of about {source.records // 2:,} stored. "
        f"Each threat is within {result.error_bound:.1e} of a full read's."
    )
    if len(unread := result.nodes["id"][~result.nodes["cue"] & ~found.whole.extent.read[result.nodes.index]]):
        result.notes.append(
            f"Scored from part of their tracks, as they have too many to read: {', '.join(map(str, unread[:5]))}."
        )
    hubs = int((~region.is_read & (region.records > HUB * ordinary_size(region))).sum())
    if hubs and len(result.leads) < wanted:
        result.warn(
            f"Fewer leads than asked for: the rest lie beyond {plural(hubs, 'hub')} too large to read. "
            "Turn local off to rank them."
        )
    if not found.settled:
        result.warn(
            f"The local read stopped at {region.count:,} tracks, before the last leads were settled. "
            "Turn local off to read everything."
        )
    return result


def _error_bound(source: Neighbourhood, found: Found) -> float:
    """The most threat that any unread node can hold from the tracks read, over one minus the damping."""
    field, seen = found.field, found.whole
    unread, known = ~seen.extent.read, seen.extent.degree - seen.extent.unseen
    unread[field.boundary.nodes] = False
    inflow = (field.threat * seen.extent.degree)[unread]
    floor = np.maximum(known[unread], source.least_degrees(seen.handle[unread], inflow / known[unread]))
    damping = float((field.gain * seen.extent.degree).max())
    return min(1.0, (float((inflow / floor).max(initial=0)) + field.solution.residual) / (1 - damping))
