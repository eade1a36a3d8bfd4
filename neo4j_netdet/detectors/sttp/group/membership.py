"""Which of the ranked nodes to call members: the group that stands out, unless a setting names another rule."""

import numpy as np

from ..settings import Settings


def membership_rule(settings: Settings) -> str:
    if settings.threshold is not None:
        return "threshold"
    if settings.false_alarm_rate is not None:
        return "false_alarm_rate"
    return "cut" if settings.top is None else "top"


def members(
    leads: np.ndarray, score: np.ndarray, odds: np.ndarray, group: np.ndarray, settings: Settings
) -> np.ndarray:
    """The member leads. `leads` is every node that may be one, best first; `odds` is threat times prior / null."""
    reached = leads[: np.count_nonzero(score[leads] > 0)]
    if settings.threshold is not None:
        chosen = reached[odds[reached] >= settings.threshold]
    elif settings.false_alarm_rate is not None:
        # The null is the uncued nodes' own scores: all are taken to be innocent, which errs on the safe side.
        allowed = int(settings.false_alarm_rate * len(leads))
        chosen = reached[score[reached] > score[leads[allowed]]] if allowed < len(leads) else reached
    elif settings.top is not None:
        chosen = reached
    else:
        chosen = reached[np.isin(reached, group)]
    return chosen[: settings.top]
