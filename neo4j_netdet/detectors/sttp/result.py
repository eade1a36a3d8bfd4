"""From scores to the result: the order of the nodes, the members, and ways to look into it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...model.errors import InputError, require
from ...model.evidence import walked
from ...model.notes import Notes
from ...model.times import elapsed, like, presentable, shown
from ...model.values import Key, Moment, Record, as_list
from ...report.explanation import Explanation
from ...report.verdict import verdict
from ..boundary import Boundary
from ..casefile import Reasons
from ..facts import Tally
from ..results import Result, best_first, ranked
from .evidence import gather
from .membership import members
from .profile import Profile
from .search import Found
from .settings import Settings

CARRIERS = 5  # of a lead's tracks, those that a stored run lists


@dataclass(eq=False, repr=False, kw_only=True)
class SttpResult(Result):
    """`nodes` has id, rank, score, threat, peak_time, member and cue. Cues come first, cleared nodes last.

    With a profile it also has chance.
    """

    scores: Found
    member_positions: Sequence[int] | np.ndarray = ()  # all the members, however few rows are kept
    error_bound: float = 0.0  # after a local read: how far any threat can be from a full read's

    @property
    def quick_to_solve(self) -> bool:
        """Whether evidence made in bulk, for a report or a write, can afford a solve per lead for the cues' shares."""
        return len(self.tracks) < 20_000

    def position(self, node: Key) -> int:
        """The position in `tracks.ids` of a node that this result scored."""
        if self.summary.get("local") and self.tracks.find(node) not in self.nodes.index:
            raise InputError(
                f"{node!r} is not among the leads that this local read settled. Ask for more leads, or turn local off."
            )
        return self.tracks.position(node)

    def curve(self, node: Key, times: Moment | Iterable[Moment] | None = None) -> pd.Series:
        """A node's threat at the given times; by default at its own tracks and 200 times across the span."""
        tracks, position = self.tracks, self.position(node)
        if times is None:
            first, last = tracks.origin, np.fmax.reduce(tracks.time)
            require(not pd.isna(first), "A threat curve", "asked of tracks with times", "no times")
            own = tracks.times_at(tracks.ends.of_all(np.array([position])))
            moments = np.unique(np.r_[first + (last - first) * np.linspace(0, 1, 200), own[~pd.isna(own)]])
        else:
            moments = like(tracks.clock.read(as_list(times), "times", Notes()), tracks.time)
        threat = self.scores.field.curve(position, np.nan_to_num(elapsed(moments, tracks.origin)))
        return pd.Series(threat, pd.Index(presentable(moments), name="time"), name="threat")

    def explain(self, node: Key, cue_shares: bool = True) -> Explanation:
        """Why a node scored. With several cues, their shares cost one more solve."""
        position = self.position(node)
        if position not in self.nodes.index:
            raise InputError(f"{node!r} only carries threat here, and is not ranked. Add its label to rank_label.")
        (row,) = self.nodes.loc[[position]].to_dict("records")
        return self._explain(position, row, cue_shares)

    def _explain(self, position: int, row: Record, cue_shares: bool) -> Explanation:
        evidence = gather(self.scores, self.tally, position, row, cue_shares)
        evidence.verdict = self.verdict
        return Explanation(**vars(evidence))

    @cached_property
    def tally(self) -> Tally:
        return Tally(self.tracks, self.scores.whole.boundary.sources, np.asarray(self.member_positions, int))

    def in_short(self, position: int, row: Record) -> list[str]:
        return Explanation(**vars(gather(self.scores, self.tally, position, row, False, tables=False))).sentences

    def _reasons(self, position: int, row: Record) -> Reasons:
        why = self._explain(position, row, self.quick_to_solve)
        route = self.tracks.ids.get_indexer(walked(why.steps, why.node)).tolist()
        top = {name: why.tracks[name].iloc[:CARRIERS].tolist() for name in ("other", "time", "share")}
        carriers = [[str(other), shown(time), share] for other, time, share in zip(*top.values(), strict=True)]
        return Reasons(why.sentences, why.details, why.table_rows() if len(why.tracks) else [], route, carriers)

    def _curves(self, top: pd.DataFrame) -> list[pd.Series]:
        return [] if pd.isna(self.tracks.origin) else [self.curve(node) for node in top["id"]]


def conclude(found: Found, settings: Settings) -> SttpResult:
    """Order the nodes, and decide membership."""
    field, tracks, boundary = found.field, found.whole.tracks, found.whole.boundary
    score, cue = found.scores.score, np.zeros(len(tracks.ids), bool)
    cue[boundary.nodes] = True
    reached = ~cue & (field.threat > 0)
    flat = settings.undamped and reached.sum() > 1 and np.ptp(field.mean[reached]) < 1e-6 * field.threat[reached].max()
    if flat:
        score = np.where(reached, field.threat[reached].max().round(6), 0)
    score[cue] = 0
    leads = best_first(score)
    leads = leads[~cue[leads] & tracks.ranked[leads]]
    score[boundary.sources] = max(1.0, score[leads[:1]].max(initial=0))

    group = found.whole.positions(found.verdict.members)
    group = group[:0] if flat else group[tracks.ranked[group]]
    odds = field.threat * found.scores.multipliers.get("prior", 1)
    chosen, rule = members(leads[:0] if flat else leads, score, odds, group, settings)
    member = np.zeros(len(cue), bool)
    member[chosen] = member[boundary.sources] = True
    columns = {"score": score, "threat": field.threat, "peak_time": field.peak_time, "member": member, "cue": cue}
    if settings.profile:
        columns["chance"] = _chances(settings.profile, score, leads, boundary)
    summary = found.summary | {
        "membership": rule,
        "members": int(member.sum()),
        "group_stands_out": bool(len(group)),
        "group_grounds": found.verdict.grounds if len(group) else None,
        "group_evidence": round(found.verdict.tie_evidence, 3),
    }
    result = SttpResult(
        detector="sttp",
        tracks=tracks,
        nodes=ranked(tracks, np.r_[boundary.sources, leads, np.setdiff1d(boundary.nodes, boundary.sources)], **columns),
        settings=settings.given(),
        cues=boundary.cues,
        summary=summary,
        notes=[verdict(summary), *found.notes],
        iterations=field.solution.iterations,
        residual=field.solution.residual,
        converged=field.solution.converged,
        limit=settings.limit,
        scores=found,
        member_positions=chosen,
    )
    for warning in found.warnings:
        result.warn(warning)
    if flat:
        result.nodes.loc[leads[reached[leads]], "rank"] = len(boundary.sources) + 1
        result.warn(
            "Threat is the same at every node reached, so this is not a ranking: with damping 1, nothing but "
            "gaps in time weakens it. Use a damping below 1, or a shorter timescale."
        )
    elif not score[leads[:1]].any():
        result.warn("No threat reached any other node. Check the cues' times, or use a longer timescale.")
    return result


def _chances(profile: Profile, score: np.ndarray, leads: np.ndarray, boundary: Boundary) -> np.ndarray:
    chance, reached = np.zeros(len(score)), leads[score[leads] > 0]
    chance[reached] = profile.chances(np.log(score[reached]), len(boundary.sources))
    np.maximum.at(chance, boundary.node, boundary.probability)
    return chance
