"""STTP on just the region that threat reaches, with a bound on what that leaves out."""

from collections.abc import Sequence
from dataclasses import replace

from ...model.cue import Cue
from ...model.notes import plural
from ...model.tracks import Tracks
from ..boundary import Boundary
from ..neighbourhood import InMemory, Neighbourhood, Records
from .ranking.shortlist import shortlist_length
from .region.growth import hub_size
from .region.region import Region
from .result import SttpResult, conclude
from .search import search
from .settings import DEFAULT_LEADS, Settings
from .threat.error_bound import error_bound

TRACKS_PER_LEAD = 1500  # the budget
NAMED = 5  # unread leads, in a note
# What a local read costs, in tracks of a full read and solve that take as long.
COST_PER_LEAD = 1500  # counting DEFAULT_LEADS at least
COST_PER_PLACE = 150  # on the shortlist, which grows with the cues


def local_cost(settings: Settings, cues: int) -> int:
    """The size of graph above which a local read is quicker than a full one."""
    by_leads = COST_PER_LEAD * max(settings.limit or 0, DEFAULT_LEADS)
    return max(by_leads, COST_PER_PLACE * shortlist_length(cues, weighted=False))


def local_in_memory(
    tracks: Tracks, cues: Sequence[Cue], settings: Settings, stored: Records | None = None
) -> SttpResult:
    """The result of a local read, from tracks that have all been read already."""
    return local_sttp(InMemory(tracks, Boundary.of(tracks, cues), stored), settings)


def local_sttp(source: Neighbourhood, settings: Settings) -> SttpResult:
    """Search a region of the source, and keep only the cues and the leads asked for."""
    wanted = settings.limit or DEFAULT_LEADS
    settings = replace(settings, leads=wanted)
    region = Region(source)
    budget = TRACKS_PER_LEAD * max(wanted, shortlist_length(region.cue_count, region.weighted))
    searched = search(region, settings, budget=budget)
    result = conclude(searched, settings, kept_only=True)
    result.settings["local"] = True
    result.error_bound = error_bound(searched.threat, searched.graph, source)
    result.summary |= {
        "local": True,
        "tracks_read": region.tracks_read,
        "rounds": region.rounds,
        "settled": searched.settled,
        "error_bound": result.error_bound,
    }
    result.notes.append(
        f"Read {plural(region.tracks_read, 'dealing')} around the cues, of about {source.records // 2:,} stored. "
        f"Each threat is within {result.error_bound:.1e} of a full read's."
    )
    is_read = searched.graph.adjacency.is_read[result.nodes.index]
    unread = result.tracks.ids[result.nodes.index[~result.nodes["cue"].to_numpy() & ~is_read]]
    if len(unread):
        names = ", ".join(map(str, unread[:NAMED]))
        result.notes.append(f"Scored from part of their dealings, as they have too many to read: {names}.")
    hubs = int((~region.is_read & (region.records > hub_size(region))).sum())
    if hubs and (~result.nodes["cue"].to_numpy()).sum() < wanted:
        result.warn(
            f"Fewer leads than asked for: the rest lie beyond {plural(hubs, 'hub')} too large to read. "
            "Turn local off to rank them."
        )
    if not searched.settled:
        result.warn(
            f"The local read stopped at {region.tracks_read:,} dealings, before the last leads were settled. "
            "Turn local off to read everything."
        )
    return result
