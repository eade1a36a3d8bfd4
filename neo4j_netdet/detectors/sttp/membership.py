"""Which of the ranked nodes to call members."""

import numpy as np

from ...algebra.ends import Ends
from .settings import Settings

LARGEST_GROUP = 100  # leads; ten for each cue if that is more


def members(
    ends: Ends,
    degree: np.ndarray,
    sources: np.ndarray,
    leads: np.ndarray,
    score: np.ndarray,
    odds: np.ndarray,
    settings: Settings,
) -> tuple[np.ndarray, str]:
    """The member leads, and the rule that chose them. `leads` is every uncued node, best first."""
    reached = leads[: np.count_nonzero(score[leads] > 0)]
    if settings.threshold is not None:
        chosen, rule = reached[odds[reached] >= settings.threshold], "threshold"
    elif settings.false_alarm_rate is not None:
        # The null is the uncued nodes' own scores: all are taken to be innocent, which errs on the safe side.
        count = int(settings.false_alarm_rate * len(leads))
        chosen = reached[score[reached] > score[leads[count]]] if count < len(leads) else reached
        rule = "false_alarm_rate"
    elif settings.top is not None:
        chosen, rule = reached, "top"
    else:
        candidates = reached[: max(LARGEST_GROUP, 10 * len(sources))]
        chosen, rule = candidates[: best_cut(ends, degree, sources, candidates)], "cut"
    return chosen[: settings.top], rule


def best_cut(ends: Ends, degree: np.ndarray, sources: np.ndarray, leads: np.ndarray) -> int:
    """How many leads, with the cues, make the group of least conductance.

    The share of the group's tracks that stay inside it is taken less the share that would by chance, or in a
    small graph the best group would be all of it.
    """
    if not len(leads):
        return 0
    group = np.r_[sources, leads]
    place = np.full(len(degree), len(group))
    place[group] = np.arange(len(group))
    at = ends.of_all(group)
    far = np.searchsorted(ends.start, ends.mate[at], "right") - 1
    joins = np.maximum(np.repeat(np.arange(len(group)), np.diff(ends.start)[group]), place[far])
    inside = np.bincount(joins, ends.weighted(np.ones(len(at)), at), len(group) + 1)[:-1].cumsum()
    volume = degree[group].cumsum()
    quality = inside / volume - volume / degree.sum()
    return int(quality[len(sources) :].argmax()) + 1
