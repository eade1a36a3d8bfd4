"""Who is tied to whom among the cues and the best leads, and how surprising that is.

Chance is the configuration model: two nodes with u and v partners are tied with probability u * v / V.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import gammaln, xlogy

from .region import Seen

GAP = 5e-4  # a node's tracks this close, as a share of the span, are one occasion
SELECTION = 0.25  # the share of the full cost of choosing the leads that is charged
CLOSE_SHARE, CLOSE_LEAST = 0.05, 3  # a close tie is among this share that met most often, and on this many occasions


@dataclass(frozen=True, eq=False)
class Ties:
    """Square arrays over the cues, then the leads in order."""

    cues: int
    tied: np.ndarray
    telling: np.ndarray  # ties to earlier nodes that are more than a by-product of one event with several parties
    chance: np.ndarray
    reach: np.ndarray  # how many distinct partners the first so many nodes have

    def evidence(self, stops: np.ndarray) -> float:
        """In nats, that the first k leads, for the best k among `stops`, are more closely tied than by chance."""
        k, leads = np.arange(1, len(self.tied) - self.cues + 1), slice(self.cues, None)
        beyond_first = self.telling.sum(axis=1)[leads].cumsum() - k  # one tie is free: it is how the lead was found
        expected, pairs = np.tril(self.chance).sum(axis=1)[leads].cumsum(), (k + self.cues - 1).cumsum()
        pool = np.maximum(self.reach[self.cues - 1 : -1], k)
        choice = gammaln(pool + 1) - gammaln(k + 1) - gammaln(pool - k + 1)
        return float((surprise(beyond_first, expected, pairs) - SELECTION * choice)[stops - 1].max())


def surprise(seen: np.ndarray, expected: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """The binomial log-likelihood ratio of `seen` in `chances` against `expected`; 0 unless it is more."""
    with np.errstate(all="ignore"):
        ratio = xlogy(seen, seen / expected) + xlogy(chances - seen, (chances - seen) / (chances - expected))
    return np.where(seen > expected, ratio, 0)


def find_ties(seen: Seen, cues: np.ndarray, leads: np.ndarray) -> tuple[Ties, Ties]:
    """All the ties, and the close ones: those of pairs that meet unusually often."""
    ends, listed = seen.tracks.ends, np.r_[cues, leads]
    count, at = len(listed), ends.of_all(listed)
    place = np.full(len(seen.extent.size), count)
    place[listed] = np.arange(count)
    here, there = place[ends.node[at]], place[ends.other[at]]
    occasion = _occasions(here, ends.time[at])
    host = np.minimum.reduceat(np.minimum(here, there), np.flatnonzero(np.diff(occasion, prepend=-1)))[occasion]

    # How often each listed node met each of its partners.
    pair, pairs = pd.factorize(here * len(place) + ends.other[at])
    meetings = np.bincount(pd.unique(occasion * len(pairs) + pair) % len(pairs))
    row, partner = np.divmod(pairs, len(place))
    first_with = np.full(len(place), count)
    np.minimum.at(first_with, partner, row)
    reach = np.bincount(first_with, minlength=count + 1)[:count].cumsum()

    def square(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        marked = np.zeros((count, count + 1), bool)
        marked[rows, columns] = True
        return marked[:, :count] & ~np.eye(count, dtype=bool)

    # An event that an earlier node also took part in ties each party to that node, and tells no more.
    host_at = np.full(len(ends.time), -1)
    host_at[at] = host
    by_product = (host == host_at[ends.mate[at]]) & (host < there)
    tied, again = square(here, there), square(row[meetings > 1], place[partner[meetings > 1]])
    telling = np.tril(square(here[~by_product], there[~by_product]) | again)
    partners = seen.extent.partners[listed]
    volume = seen.extent.total_size * partners.sum() / seen.extent.size[listed].sum()

    often = meetings >= max(CLOSE_LEAST, np.quantile(meetings, 1 - CLOSE_SHARE, method="higher"))
    close = square(row[often], place[partner[often]])
    close &= close.T
    close_partners, close_volume = np.bincount(row[often], minlength=count), volume * max(often.mean(), CLOSE_SHARE)
    return (
        Ties(len(cues), tied, telling, _chance(partners, volume), reach),
        Ties(len(cues), close, np.tril(close), _chance(close_partners, close_volume), reach),
    )


def _occasions(node: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Number the runs of each node's ends that are close in time. An untimed end is an occasion of its own."""
    timed = np.isfinite(time)
    gap = GAP * np.ptp(time[timed]) if timed.any() else 0
    with np.errstate(invalid="ignore"):
        continues = (np.diff(node) == 0) & (np.diff(time) <= gap)
    return np.r_[0, np.cumsum(~continues)]


def _chance(partners: np.ndarray, volume: float) -> np.ndarray:
    chance = np.minimum(np.outer(partners, partners) / volume, 1)
    np.fill_diagonal(chance, 0)
    return chance
