"""The self-tuned ranking: grow a region, shortlist, fit the exponents, and look for a group.

It sees nothing but the region, whether the rest of the graph is in Neo4j or in memory. So a local read and a full one
give one answer, and no option on what to print or store can change it.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .factors import FACTORS, Shortlist, combined, shortlist_size, shortlisted
from .group import Verdict, judge
from .growth import grow
from .habits import Habits
from .nearness import nearness, timeless
from .region import Region, Seen
from .settings import Settings, is_per_node
from .timing import learn_timing
from .tuning import Fold, fit, hide_cues

ROUGH = 1e-5  # the solver's tolerance while the region grows


@dataclass(frozen=True, eq=False)
class Candidates:
    seen: Seen
    listed: Shortlist
    folds: list[Fold]
    settled: bool

    @classmethod
    def around(cls, region: Region, settings: Settings, budget: float = np.inf) -> "Candidates":
        wanted = shortlist_size(region.cue_count, region.weighted)
        settled = grow(region, partial(look_near, settings), wanted, budget)
        seen = region.seen()
        habits, damping = Habits.of(seen), settings.damping_in(seen.tracks)
        return cls(seen, shortlisted(seen, habits, seen.boundary, damping), hide_cues(seen, habits, damping), settled)

    def own_exponents(self) -> np.ndarray:
        return fit([fold.lesson for fold in self.folds])


@dataclass(frozen=True, eq=False)
class Ranking:
    candidates: Candidates
    exponents: np.ndarray
    verdict: Verdict

    @classmethod
    def of(cls, candidates: Candidates, settings: Settings) -> "Ranking":
        if settings.profile is None:
            exponents = candidates.own_exponents()
        else:
            exponents = np.array([settings.profile.exponents[name] for name in FACTORS])
        log_score = combined(candidates.listed.logs, exponents)
        order = np.argsort(-log_score, kind="stable")
        verdict = judge(candidates.seen, candidates.listed.nodes[order], log_score[order], candidates.folds)
        return cls(candidates, exponents, verdict)


def look_near(settings: Settings, region: Region) -> tuple[np.ndarray, np.ndarray]:
    """The first cut and the threat. Naming the nodes is slow, so it is done only where a setting needs it."""
    if not is_per_node(settings.damping) and all(cue.time is None for cue in region.source.cues):
        near = timeless(region.extent(), *region.cued(), settings.usual_damping, ROUGH)
        return near.cut, near.threat
    seen = region.seen()
    timing = learn_timing(seen, seen.boundary)
    near = nearness(seen, seen.boundary, settings.damping_in(seen.tracks), timing.span if timing else None)
    as_met = seen.positions(region.handles)
    return near.cut[as_met], near.threat[as_met]
