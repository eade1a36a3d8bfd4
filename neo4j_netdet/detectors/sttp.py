"""Space-time threat propagation."""

import time
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..model.cue import as_list
from ..model.errors import InputError, require
from ..model.notes import Notes
from ..model.results import Result, best_first, ranked
from ..model.times import elapsed, like, presentable
from ..model.tracks import Tracks
from .boundary import Boundary
from .membership import members
from .scoring import Extent, Scores, score_nodes
from .settings import Settings

if TYPE_CHECKING:
    from .explain import Explanation


def sttp(tracks: Tracks, cues: Any, **options: Any) -> "SttpResult":
    """Rank the nodes by the threat that reaches them from the cues.

    Threat at node v and time t obeys

        theta_v(t) = psi_v / d_v * sum over v's tracks of w * exp(-|t - t_here| / tau_v) * theta_there(t_there)

    where d is the weighted degree, and theta is held fixed at the cues. The solution is exact in continuous
    time. Smith, Senne, Philips, Kao and Bernstein, "Network Detection Theory and Performance" (2013).

    Args:
        cues: ids or `Cue` objects.
        timescale: tau, as seconds, text such as "1h", or a mapping from id to either. Given one, the score is
            a node's mean threat. Left out, it and the score tune themselves.
        damping: psi in (0, 1], or a mapping. The default is 0.85; 1 is the paper's equation.
        degree_power: multiply the score by degree to this power, in place of the self-tuned correction.
        prior, null: mappings from id to a relative weight. The score is multiplied by prior / null.
        top: keep this many leads, and call them members.
        leads: keep this many leads, leaving membership to its own rule.
        threshold: members are the nodes whose threat, times prior / null, is at least this.
        false_alarm_rate: flag at most this share of the uncued nodes.
        tolerance, max_iterations: when the solver stops.

    >>> calls = pd.DataFrame({"source": ["a", "b", "b"], "target": ["b", "soon", "late"], "time": [0, 5, 900]})
    >>> result = sttp(Tracks.from_frame(calls), cues=["a"], timescale="1m")
    >>> result.nodes.set_index("id")["threat"].round(2).sort_values().to_dict()
    {'late': 0.0, 'soon': 0.29, 'b': 0.36, 'a': 1.0}
    """
    require(isinstance(tracks, Tracks), "tracks", "a Tracks, as from Tracks.from_frame", type(tracks).__name__)
    settings, began = Settings.of(options), time.perf_counter()
    boundary, extent = Boundary.of(tracks, cues), Extent.of(tracks)
    result = conclude(score_nodes(tracks, boundary, settings, extent), settings, extent)
    result.timings["detect"] = time.perf_counter() - began
    return result


def conclude(scores: Scores, settings: Settings, extent: Extent) -> "SttpResult":
    """Order the nodes, and decide membership."""
    field, tracks, boundary = scores.field, scores.field.tracks, scores.field.boundary
    score, cue = scores.score, np.zeros(len(tracks.ids), bool)
    cue[boundary.nodes] = True
    reached = field.threat[~cue & (field.threat > 0)]
    flat = (
        scores.summary["damping"] == 1
        and len(reached) > 1
        and np.ptp(field.mean[~cue & (field.threat > 0)]) < 1e-6 * reached.max()
    )
    if flat:
        score = np.where(field.threat > 0, reached.max().round(6), 0)
    score[cue] = 0
    score[boundary.sources] = max(1.0, score.max())
    order = best_first(score)
    leads = order[~cue[order]]
    order = np.r_[boundary.sources, leads, np.setdiff1d(boundary.nodes, boundary.sources)]
    odds = field.threat * scores.factors.get("prior", 1)
    chosen, rule = members(
        tracks.ends, extent.degree, boundary.sources, leads[: 0 if flat else None], score, odds, settings
    )
    member = np.zeros(len(cue), bool)
    member[chosen] = member[boundary.sources] = True

    solves = {scores.field.solution, scores.basis.solution}
    result = SttpResult(
        detector="sttp",
        tracks=tracks,
        nodes=ranked(
            tracks, order, score=score, threat=field.threat, peak_time=field.peak_time, member=member, cue=cue
        ),
        settings=settings.given(),
        cues=boundary.cues,
        summary=scores.summary | {"membership": rule},
        notes=scores.notes,
        iterations=sum(solution.iterations for solution in solves),
        residual=max(solution.residual for solution in solves),
        converged=all(solution.converged for solution in solves),
        limit=settings.limit,
        scores=scores,
    )
    if flat:
        result.nodes.loc[leads[: len(reached)], "rank"] = len(boundary.sources) + 1
        result.warn(
            "Threat is the same at every node reached, so this is not a ranking: with damping 1, nothing but "
            "gaps in time weakens it. Use a damping below 1, or a shorter timescale."
        )
    elif not score[leads[:1]].any():
        result.warn("No threat reached any other node. Check the cues' times, or use a longer timescale.")
    return result


@dataclass(eq=False, repr=False, kw_only=True)
class SttpResult(Result):
    """`nodes` has id, rank, score, threat, peak_time, member and cue. Cues come first, cleared nodes last."""

    scores: Scores
    error_bound: float = 0.0  # after a local read: how far any threat can be from a full read's

    @property
    def quick_to_solve(self) -> bool:
        """Whether evidence made in bulk, for a report or a write, can afford a solve per lead for the cues' shares."""
        return len(self.tracks) < 200_000

    def position(self, node: Any) -> int:
        """The position in `tracks.ids` of a node that this result scored."""
        if self.summary.get("local") and self.tracks.find(node) not in self.nodes.index:
            raise InputError(
                f"{node!r} is not among the leads that this local read settled. Ask for more leads, or turn local off."
            )
        return self.tracks.position(node)

    def curve(self, node: Any, times: Any = None) -> pd.Series:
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

    def explain(self, node: Any, cue_shares: bool = True) -> "Explanation":
        """Why a node scored. With several cues, their shares cost one more solve."""
        from .explain import explain

        return explain(self, node, cue_shares)
