"""How well scores separate members from the rest."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..model.errors import require


@dataclass(frozen=True, eq=False)
class Roc:
    """A receiver operating characteristic.

    A point per distinct score, so tied nodes enter together and row order cannot help.
    """

    false_alarm: np.ndarray
    detection: np.ndarray
    precision: np.ndarray

    @property
    def auc(self) -> float:
        """The area under the curve, by the trapezium rule."""
        return float(np.diff(self.false_alarm) @ (self.detection[1:] + self.detection[:-1]) / 2)

    @property
    def average_precision(self) -> float:
        """The sum, over the points, of the precision times the gain in detection rate."""
        return float(np.diff(self.detection) @ self.precision[1:])

    def detection_at(self, false_alarm_rate: float | np.ndarray) -> float | np.ndarray:
        """The detection rate at one or more false-alarm rates, breaking ties at random."""
        return np.interp(false_alarm_rate, self.false_alarm, self.detection)


def roc(truth: ArrayLike, score: ArrayLike) -> Roc:
    """The receiver operating characteristic. A NaN score ranks last.

    >>> roc([True, False, True, False], [0.9, 0.8, 0.7, 0.1]).auc
    0.75
    """
    truth = np.asarray(truth, bool)
    score = np.nan_to_num(np.asarray(score, float), nan=-np.inf)
    require(truth.shape == score.shape, "truth", "as long as score", len(truth))
    require(
        truth.any() and not truth.all(),
        "truth",
        "a mix of members and others",
        f"{truth.sum()} members of {len(truth)}",
    )
    order = np.argsort(-score)
    falling = score[order]
    last_of_tie = np.flatnonzero(np.r_[falling[1:] != falling[:-1], True])
    flagged = last_of_tie + 1
    hits = np.cumsum(truth[order])[last_of_tie]
    return Roc(
        false_alarm=np.r_[0, (flagged - hits) / (~truth).sum()],
        detection=np.r_[0, hits / truth.sum()],
        precision=np.r_[1, hits / flagged],
    )
