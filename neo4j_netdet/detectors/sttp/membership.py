"""Which of the ranked nodes to call members."""

import numpy as np

from .settings import Settings


def members(
    leads: np.ndarray, score: np.ndarray, odds: np.ndarray, group: np.ndarray, settings: Settings
) -> tuple[np.ndarray, str]:
    """The member leads, and the rule that chose them. `leads` is every node that may be one, best first."""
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
        chosen, rule = reached[np.isin(reached, group)], "cut"
    return chosen[: settings.top], rule
