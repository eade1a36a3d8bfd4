"""From a search to its result: the order of the nodes, the members, and ways to look into it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...model.errors import InputError, require
from ...model.evidence import Evidence, walked
from ...model.notes import Notes
from ...model.times import elapsed, like, presentable, shown
from ...model.values import Key, Moment, Record, as_list
from ...report.explanation import Explanation
from ...report.teaching import what_verdicts_changed
from ...report.verdict import verdict
from ...report.words import listing
from ..boundary import Boundary
from ..casefile import Reasons
from ..facts import Tally
from ..in_common import GroupDealings
from ..results import Result, best_first, ranked
from .explaining import gather
from .group.membership import members, membership_rule
from .ranking.factors import FACTORS
from .ranking.profile import Profile
from .search import Search
from .settings import Settings
from .threat.equation import ThreatField

NAMED_LEADS = 3  # in the answer
CARRIERS = 5  # of a lead's tracks, those that a stored run lists
QUICK_TRACKS = 20_000  # below this many, a solve for each lead is quick
MOST_IN_GROUP = 500  # cues and confirmed nodes, whose dealings with each other a report sums up
CURVE_TIMES = 200  # across the span, in a threat curve
FLAT = 1e-6  # threat that varies by less than this share of its largest value ranks nothing
FLAT_DECIMALS = 6  # of the one score that all such nodes get


@dataclass(eq=False, repr=False, kw_only=True)
class SttpResult(Result):
    """Ranked leads. `nodes` has id, rank, score, threat, peak_time, member, cue and standing.

    Cues come first, and cleared nodes last. With a profile there is also chance.
    """

    scores: Search
    member_positions: Sequence[int] | np.ndarray = ()  # all the members, however few rows are kept
    error_bound: float = 0.0  # after a local read: how far any threat can be from a full read's
    verdicts: dict[int, list[str]] = field(default_factory=dict)  # by position: a case's account of each judged node
    unchecked: set[int] = field(default_factory=set)  # the leads that were searched from

    @property
    def quick_to_solve(self) -> bool:
        """Whether evidence made in bulk, for a report or a write, can afford a solve per lead for the cues' shares.

        It cannot after a verdict, when someone is waiting for the next leads.
        """
        return len(self.tracks) < QUICK_TRACKS and not self.verdicts

    @property
    def answer(self) -> list[str]:
        best = [str(node) for node in self.leads["id"][:NAMED_LEADS]]
        if not best:
            return ["There are no leads.", self.verdict]
        members = len(self.member_positions) if self.summary["membership"] == "cut" else 0
        counted = f" {members:,} of the leads {'is a member' if members == 1 else 'are members'}." if members else ""
        return [f"The best {'lead is' if len(best) == 1 else 'leads are'} {listing(best)}.{counted}", self.verdict]

    def position(self, node: Key) -> int:
        """The position in `tracks.ids` of a node that this result scored."""
        if self.summary.get("local") and self.tracks.find(node) not in self.nodes.index:
            raise InputError(
                f"{node!r} is not among the leads that this local read settled. Ask for more leads, or turn local off."
            )
        return self.tracks.position(node)

    def mark_confirmed(self, nodes: Iterable[Key]) -> None:
        """Tell the cues that a verdict confirmed from those that were given."""
        positions = [position for position in map(self.tracks.find, nodes) if position is not None]
        confirmed = self.nodes.index.isin(positions) & (self.nodes["standing"] == "cue")
        if not confirmed.any():
            return
        outdated = [self.verdict, self.what_verdicts_changed]
        self.nodes.loc[confirmed, "standing"] = "confirmed"
        self.summary["confirmed"] = int(confirmed.sum())
        self.notes = [note for note in self.notes if note not in outdated]
        self.notes += [self.verdict, self.what_verdicts_changed]

    def mark_unchecked(self, seeds: Iterable[Key], judged: Iterable[Key]) -> None:
        """Some nodes were searched from, though none was given as a cue. Those with no verdict are the first leads."""
        find = self.tracks.find
        seed_ids = set(map(str, seeds))
        judged_ids = set(map(str, judged))
        given = self.cues if self.given_cues is None else self.given_cues
        self.given_cues = [cue for cue in given if str(cue.node) not in seed_ids or not cue.probability]
        unchecked = [cue for cue in self.cues if str(cue.node) in seed_ids - judged_ids and cue.probability]
        self.cues = [cue for cue in self.cues if cue not in unchecked]
        self.unchecked = {position for position in (find(cue.node) for cue in unchecked) if position is not None}
        is_unchecked = self.nodes.index.isin(self.unchecked)
        self.nodes.loc[is_unchecked, ["cue", "member", "standing"]] = [False, False, "lead"]
        self.summary["members"] -= int(is_unchecked.sum())
        cues_first = np.argsort(self.nodes["standing"].to_numpy() != "cue", kind="stable")
        self.nodes = self.nodes.iloc[cues_first].assign(rank=self.nodes["rank"].to_numpy())

    @property
    def what_verdicts_changed(self) -> str:
        """How the confirmed and the cleared leads have changed the weighing of the others. Empty if there are none."""
        shifts = None
        if "exponents" in self.summary and not self.scores.settings.profile:
            exponents = self.summary["exponents"]
            shifts = {name: (exponents[name] - factor.exponent) / factor.spread for name, factor in FACTORS.items()}
        boundary = self.scores.graph.boundary
        cleared = len(boundary.nodes) - len(boundary.sources)
        return what_verdicts_changed(self.summary.get("confirmed", 0), cleared, shifts)

    def curve(self, node: Key, times: Moment | Iterable[Moment] | None = None) -> pd.Series:
        """A node's threat at the given times; by default at its own tracks and 200 times across the span."""
        tracks = self.tracks
        position = self.position(node)
        if times is None:
            moments = self._curve_times(position)
        else:
            moments = like(tracks.clock.read(as_list(times), "times", Notes()), tracks.time)
        threat = self.scores.threat.curve(position, np.nan_to_num(elapsed(moments, tracks.origin)))
        return pd.Series(threat, pd.Index(presentable(moments), name="time"), name="threat")

    def explain(self, node: Key, cue_shares: bool = True) -> Explanation:
        """Why a node scored. With several cues, their shares cost one more solve."""
        position = self.position(node)
        if position not in self.nodes.index:
            raise InputError(f"{node!r} only carries threat here, and is not ranked. Add its label to rank_label.")
        (row,) = self.nodes.loc[[position]].to_dict("records")
        return self._explain(position, row, cue_shares)

    @cached_property
    def tally(self) -> Tally:
        return Tally(self.tracks, self._cue_positions, np.array(self.member_positions, int), self.unchecked)

    @property
    def _cue_positions(self) -> np.ndarray:
        sources = self.scores.graph.boundary.sources
        return sources[~np.isin(sources, list(self.unchecked))]

    def _gather(self, position: int, row: Record, cue_shares: bool, tables: bool = True) -> Evidence:
        if position not in self.unchecked:
            return gather(self.scores, self.tally, position, row, cue_shares, tables)
        evidence = gather(self.scores, self.tally, position, row | {"cue": True}, cue_shares, tables)
        return replace(evidence, cue=False, unchecked=True)

    def in_short(self, position: int, row: Record) -> list[str]:
        evidence = self._gather(position, row, cue_shares=False, tables=False)
        return Explanation(**vars(evidence)).sentences

    def _curve_times(self, position: int) -> np.ndarray:
        tracks = self.tracks
        first = tracks.origin
        require(not pd.isna(first), "A threat curve", "asked of dealings with times", "no times")
        evenly = first + (np.fmax.reduce(tracks.time) - first) * np.linspace(0, 1, CURVE_TIMES)
        at_tracks = tracks.times_at(tracks.ends.of_all(np.array([position])))
        return np.unique(np.r_[evenly, at_tracks[~pd.isna(at_tracks)]])

    def _explain(self, position: int, row: Record, cue_shares: bool) -> Explanation:
        evidence = self._gather(position, row, cue_shares)
        evidence.verdict = self.verdict
        evidence.judgement = self.verdicts.get(position, [])
        return Explanation(**vars(evidence))

    def _reasons(self, position: int, row: Record) -> Reasons:
        why = self._explain(position, row, self.quick_to_solve)
        route = self.tracks.ids.get_indexer(walked(why.steps, why.node)).tolist()
        strongest = [why.tracks[column].iloc[:CARRIERS].tolist() for column in ("other", "time", "share")]
        carriers = [[str(other), shown(time), share] for other, time, share in zip(*strongest, strict=True)]
        table = why.table_rows() if len(why.tracks) else []
        return Reasons(why.sentences, why.details, table, route, carriers)

    def _body(self) -> Record:
        cues = self._cue_positions
        is_a_group = 1 < len(cues) <= MOST_IN_GROUP
        return super()._body() | ({"group": GroupDealings(self.tracks, cues).part()} if is_a_group else {})

    def _curves(self, top: pd.DataFrame) -> list[pd.Series]:
        return [] if pd.isna(self.tracks.origin) else [self.curve(node) for node in top["id"]]


def conclude(search: Search, settings: Settings, kept_only: bool = False) -> SttpResult:
    """Order the nodes, and decide membership. With `kept_only`, just the cues and the leads asked for get a row."""
    solved = search.threat
    tracks = search.graph.tracks
    boundary = search.graph.boundary
    is_cued = np.zeros(len(tracks.ids), bool)
    is_cued[boundary.nodes] = True
    reached = ~is_cued & (solved.threat > 0)
    flat = settings.undamped and _is_flat(solved, reached)

    score = np.where(reached, solved.threat[reached].max().round(FLAT_DECIMALS), 0) if flat else search.scores.score
    score[is_cued] = 0
    leads = best_first(score)
    leads = leads[(~is_cued & tracks.ranked)[leads]]
    score[boundary.sources] = max(1.0, score[leads[:1]].max(initial=0))

    if flat:
        group = member_leads = leads[:0]
    else:
        group = search.graph.positions(search.group.members)
        group = group[tracks.ranked[group]]
        odds = solved.threat * search.scores.multipliers.get("prior", 1)
        member_leads = members(leads, score, odds, group, settings)
    is_member = np.zeros(len(tracks.ids), bool)
    is_member[member_leads] = True
    is_member[boundary.sources] = True

    columns = {
        "score": score,
        "threat": solved.threat,
        "peak_time": solved.peak_time,
        "member": is_member,
        "cue": is_cued,
    }
    if settings.profile:
        columns["chance"] = _chances(settings.profile, score, leads, boundary)
    summary = search.summary | {
        "membership": membership_rule(settings),
        "members": int(is_member.sum()),
        "group_stands_out": bool(len(group)),
        "group_grounds": search.group.grounds if len(group) else None,
        "group_evidence": round(search.group.tie_evidence, 3),
    }
    cleared = np.setdiff1d(boundary.nodes, boundary.sources, assume_unique=True)
    listed = leads[score[leads] > 0][: settings.limit] if kept_only else leads
    order = np.concatenate([boundary.sources, listed, cleared])
    rank = np.arange(1, len(order) + 1)
    rank[len(order) - len(cleared) :] += len(leads) - len(listed)  # the cleared come after every lead
    result = SttpResult(
        detector="sttp",
        tracks=tracks,
        nodes=ranked(tracks, order, rank, **columns),
        settings=settings.given(),
        cues=boundary.cues,
        summary=summary,
        notes=[verdict(summary), *search.notes],
        iterations=solved.solution.iterations,
        residual=solved.solution.residual,
        converged=solved.solution.converged,
        limit=settings.limit,
        scores=search,
        member_positions=member_leads,
    )
    if len(cleared):
        result.notes.append(result.what_verdicts_changed)
    for warning in search.warnings:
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


def _is_flat(solved: ThreatField, reached: np.ndarray) -> bool:
    """Whether threat is the same at all the nodes that it reached."""
    return reached.sum() > 1 and np.ptp(solved.mean[reached]) < FLAT * solved.threat[reached].max()


def _chances(profile: Profile, score: np.ndarray, leads: np.ndarray, boundary: Boundary) -> np.ndarray:
    """Per node: a lead's chance by the profile, and a cue's own probability."""
    reached = leads[score[leads] > 0]
    chance = np.zeros(len(score))
    chance[reached] = profile.chances(np.log(score[reached]), len(boundary.sources))
    np.maximum.at(chance, boundary.node, boundary.probability)
    return chance
