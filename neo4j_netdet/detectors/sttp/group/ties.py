"""Who is tied to whom among the cues and the best leads, and how surprising that is.

Chance is the configuration model: two nodes with u and v partners are tied with probability u * v / V, where V sums
the partners of all nodes.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import gammaln, xlogy

from ..region.subgraph import Subgraph

GAP = 5e-4  # a node's tracks this close, as a share of the span, are one occasion
SELECTION = 0.25  # the share of the full cost of choosing the leads that is charged
CLOSE_SHARE = 0.05  # a close tie is among this share of the pairs that met most often,
CLOSE_LEAST = 3  # and met on at least this many occasions


@dataclass(frozen=True, eq=False)
class Ties:
    """Square arrays over the cues, then the leads in order."""

    cues: int
    tied: np.ndarray
    independent: np.ndarray  # ties to earlier nodes that are more than a by-product of one event with several parties
    chance: np.ndarray  # of each tie
    reach: np.ndarray  # how many distinct partners the first so many nodes have

    def evidence(self, stops: np.ndarray) -> float:
        """In nats, that the first k leads are more closely tied than by chance. The best k among `stops` gives

        surprise(their ties to earlier nodes - k) - SELECTION * ln C(the partners to choose from, k).

        One tie for each lead is free, since it is how the lead was found.
        """
        leads = slice(self.cues, None)
        k = np.arange(1, len(self.tied) - self.cues + 1)
        observed = self.independent.sum(axis=1)[leads].cumsum() - k
        expected = np.tril(self.chance).sum(axis=1)[leads].cumsum()
        pairs = (k + self.cues - 1).cumsum()
        pool = np.maximum(self.reach[self.cues - 1 : -1], k)
        log_choices = gammaln(pool + 1) - gammaln(k + 1) - gammaln(pool - k + 1)
        nats = surprise(observed, expected, pairs) - SELECTION * log_choices
        return float(nats[stops - 1].max())


def surprise(observed: np.ndarray, expected: np.ndarray, trials: np.ndarray) -> np.ndarray:
    """The binomial log-likelihood ratio o ln(o / e) + (n - o) ln((n - o) / (n - e)); 0 unless o is above e."""
    with np.errstate(all="ignore"):
        hits = xlogy(observed, observed / expected)
        misses = xlogy(trials - observed, (trials - observed) / (trials - expected))
        return np.where(observed > expected, hits + misses, 0)


def find_ties(subgraph: Subgraph, cues: np.ndarray, leads: np.ndarray) -> tuple[Ties, Ties]:
    """All the ties, and the close ones: those of pairs that meet unusually often."""
    ends = subgraph.tracks.ends
    adjacency = subgraph.adjacency
    listed = np.r_[cues, leads]
    count = len(listed)
    nodes = len(adjacency.degree)
    place = np.full(nodes, count)  # in the list; `count` stands for any node that is not on it
    place[listed] = np.arange(count)
    at = ends.of_all(listed)
    here = place[ends.node[at]]
    there = place[ends.other[at]]
    occasion = _occasions(here, ends.time[at])

    # On how many occasions each listed node met each of its partners.
    pair, pairs = pd.factorize(here * nodes + ends.other[at])
    meetings = np.bincount(pd.unique(occasion * len(pairs) + pair) % len(pairs))
    pair_here, partner = np.divmod(pairs, nodes)
    pair_there = place[partner]
    first_to_meet = np.full(nodes, count)
    np.minimum.at(first_to_meet, partner, pair_here)
    reach = np.bincount(first_to_meet, minlength=count + 1)[:count].cumsum()

    # An event that an earlier node also took part in ties each party to that node, and tells no more.
    occasion_starts = np.flatnonzero(np.diff(occasion, prepend=-1))
    host = np.minimum.reduceat(np.minimum(here, there), occasion_starts)[occasion]
    host_at = np.full(len(ends.time), -1)
    host_at[at] = host
    by_product = (host == host_at[ends.mate[at]]) & (host < there)
    tied = _square(count, here, there)
    met_again = _square(count, pair_here[meetings > 1], pair_there[meetings > 1])
    independent = np.tril(_square(count, here[~by_product], there[~by_product]) | met_again)
    partners = adjacency.partners[listed]
    volume = adjacency.total_ends * partners.sum() / adjacency.track_count[listed].sum()

    often = meetings >= max(CLOSE_LEAST, np.quantile(meetings, 1 - CLOSE_SHARE, method="higher"))
    close = _square(count, pair_here[often], pair_there[often])
    close &= close.T
    close_partners = np.bincount(pair_here[often], minlength=count)
    close_volume = volume * max(often.mean(), CLOSE_SHARE)
    return (
        Ties(len(cues), tied, independent, _chance(partners, volume), reach),
        Ties(len(cues), close, np.tril(close), _chance(close_partners, close_volume), reach),
    )


def _square(count: int, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """These pairs marked in a square array, less those with a node off the list or with one node twice."""
    marked = np.zeros((count, count + 1), bool)
    marked[rows, columns] = True
    return marked[:, :count] & ~np.eye(count, dtype=bool)


def _occasions(node: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Number the runs of each node's ends that are close in time. An untimed end is an occasion of its own."""
    timed = np.isfinite(time)
    gap = GAP * np.ptp(time[timed]) if timed.any() else 0
    with np.errstate(invalid="ignore"):
        continues = (np.diff(node) == 0) & (np.diff(time) <= gap)
    return np.r_[0, np.cumsum(~continues)]


def _chance(partners: np.ndarray, volume: float) -> np.ndarray:
    """min(u * v / V, 1) for each pair."""
    chance = np.minimum(np.outer(partners, partners) / volume, 1)
    np.fill_diagonal(chance, 0)
    return chance
