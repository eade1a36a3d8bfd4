"""From a ranking or from threat alone to every node's score, with the factors behind it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from .factors import FACTORS, combined
from .field import Field
from .nearness import nearness, of_field
from .ranking import Ranking
from .region import Seen
from .settings import Settings

TYPICAL_OF = 100  # a typical lead is the median of this many at the top


@dataclass(frozen=True, eq=False)
class Scores:
    """The score is `base` times the `multipliers`. On the shortlist, `base` is the product of a row of `listed`."""

    base: np.ndarray
    base_name: str
    multipliers: dict[str, np.ndarray]
    listed: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def score(self) -> np.ndarray:
        return np.prod([self.base, *self.multipliers.values()], axis=0)

    @cached_property
    def _rows(self) -> np.ndarray:
        return self.listed.to_numpy()

    def factors(self, node: int) -> dict[str, float]:
        own = {self.base_name: float(self.base[node])}
        if node in self.listed.index:
            own = dict(
                zip(self.listed.columns.tolist(), self._rows[self.listed.index.get_loc(node)].tolist(), strict=True)
            )
        return own | {name: float(values[node]) for name, values in self.multipliers.items()}


def by_threat(whole: Seen, solved: Field, settings: Settings, notes: list[str]) -> Scores:
    return Scores(solved.mean, "mean threat", _multipliers(whole, settings, notes))


def by_ranking(whole: Seen, solved: Field, ranking: Ranking, settings: Settings, notes: list[str]) -> Scores:
    """The best lead scores 1. Nodes off the shortlist follow it in the order of the first cut."""
    listed, exponents = ranking.candidates.listed, ranking.exponents.copy()
    nodes, names = whole.positions(ranking.candidates.seen.handle[listed.nodes]), list(FACTORS)
    multipliers = _multipliers(whole, settings, notes)
    if not len(nodes):
        return Scores(np.zeros(len(whole.handle)), "nearness", multipliers)
    if settings.degree_power is not None:
        exponents[names.index("breadth")] = 0
    log_score = combined(listed.logs, exponents)
    one_plain_cue = len(whole.boundary.sources) == 1 and not whole.boundary.timed
    if solved.flat is not None and one_plain_cue and whole.extent.read.all():
        log = of_field(solved, whole.extent).cut  # the same solve serves
    else:
        span = listed.timing.span if listed.timing else None
        log = nearness(whole, whole.boundary, settings.damping_in(whole.tracks), span).cut
    log[nodes] = -np.inf
    if (beyond := log.max()) > -np.inf:
        log += log_score.min() - beyond - 0.01
    log[nodes] = log_score
    first = log_score[whole.extent.ranked[nodes]].max(initial=log_score.min())
    base = np.exp((log - first).clip(-700, 700)) * (log > -np.inf)

    # Each factor is given beside a typical lead's, and `scale` is the constant that is then left.
    top = log_score >= np.sort(log_score)[-TYPICAL_OF:][0]
    table = pd.DataFrame(np.exp((listed.logs - np.median(listed.logs[top], axis=0)) * exponents), nodes, names)
    if settings.degree_power is not None:
        del table["breadth"]
    table["scale"] = base[nodes] / table.prod(axis=1)
    return Scores(base, "nearness", multipliers, table)


def _multipliers(whole: Seen, settings: Settings, notes: list[str]) -> dict[str, np.ndarray]:
    prior, null = (settings.values(name, whole.tracks, notes) for name in ("prior", "null"))
    multipliers = {}
    if settings.degree_power is not None:
        multipliers["degree"] = whole.extent.degree**settings.degree_power
    if prior is not None or null is not None:
        multipliers["prior"] = (
            np.ones(len(whole.handle)) * (1 if prior is None else prior) / (1 if null is None else null)
        )
    return multipliers
