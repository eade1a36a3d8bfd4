"""Who is tied to whom among the cues and the best leads, and how surprising that is.

Chance is the configuration model: two nodes with u and v partners are tied with probability u * v / V, where V sums
the partners of all nodes.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

from ....algebra.compiled import compiled
from ....algebra.numbering import factorize
from ....algebra.orders import marked
from ..region.subgraph import Subgraph

GAP = 5e-4  # a node's tracks this close, as a share of the span, are one occasion
SELECTION = 0.25  # the share of the full cost of choosing the leads that is charged
CLOSE_SHARE = 0.05  # a close tie is among this share of the pairs that met most often,
CLOSE_LEAST = 3  # and met on at least this many occasions


class _Pairs(NamedTuple):
    """Distinct ordered pairs of places in the list."""

    here: np.ndarray
    there: np.ndarray

    def where(self, mask: np.ndarray) -> "_Pairs":
        return _Pairs(self.here[mask], self.there[mask])

    def backward(self) -> "_Pairs":
        """Those that lead to an earlier place."""
        return self.where(self.there < self.here)


@dataclass(frozen=True, eq=False)
class Ties:
    """The ties among the listed nodes: the cues, and then the leads in order."""

    cues: int
    pairs: _Pairs  # each tie, both ways round
    independent: _Pairs  # those that are more than a by-product of one event with several parties
    partners: np.ndarray  # how many each listed node has
    volume: float  # and how many all nodes have
    reach: np.ndarray  # how many distinct partners the first so many nodes have

    @property
    def leads(self) -> int:
        return len(self.partners) - self.cues

    @cached_property
    def observed_so_far(self) -> np.ndarray:
        """For each k from 0, the ties among the cues and the first k leads."""
        return self._so_far(self.pairs)

    @cached_property
    def expected_so_far(self) -> np.ndarray:
        """The same by chance."""
        to_earlier = _expected_to_earlier(self.partners.astype(float), self.cues, self.volume)
        return np.concatenate([[_expected_among(self.partners[: self.cues], self.volume)], to_earlier]).cumsum()

    def observed_to(self, core: int) -> np.ndarray:
        """Per lead, its ties to the cues and the first `core` leads."""
        to_core = self.pairs.where(self.pairs.there < self.cues + core)
        return np.bincount(to_core.here, minlength=len(self.partners))[self.cues :]

    def expected_to(self, core: int) -> np.ndarray:
        """The same by chance."""
        chance = np.minimum(np.outer(self.partners[self.cues :], self.partners[: self.cues + core]) / self.volume, 1)
        np.fill_diagonal(chance[:, self.cues :], 0)
        return chance.sum(axis=1)

    def _so_far(self, pairs: _Pairs) -> np.ndarray:
        return np.bincount(pairs.backward().here, minlength=len(self.partners)).cumsum()[self.cues - 1 :]

    def evidence(self, stops: np.ndarray) -> float:
        """In nats, that the first k leads are more closely tied than by chance. The best k among `stops` gives

        surprise(their ties to earlier nodes - k) - SELECTION * ln C(the partners to choose from, k).

        One tie for each lead is free, since it is how the lead was found.
        """
        k = np.arange(1, self.leads + 1)
        independent = self._so_far(self.independent)
        observed = independent[1:] - independent[0] - k
        expected = self.expected_so_far[1:] - self.expected_so_far[0]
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
    pair, pairs = factorize(here * nodes + ends.other[at])
    meetings = np.bincount(factorize(occasion * len(pairs) + pair)[1] % len(pairs))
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
    is_independent = marked(len(pairs), pair[~by_product]) | (meetings > 1)
    is_tie = (pair_there < count) & (pair_there != pair_here)
    met = _Pairs(pair_here, pair_there)
    partners = adjacency.partners[listed]
    volume = adjacency.total_ends * partners.sum() / adjacency.track_count[listed].sum()

    often = meetings >= max(CLOSE_LEAST, np.quantile(meetings, 1 - CLOSE_SHARE, method="higher"))
    close = met.where(is_tie & often)
    close = close.where(np.isin(close.here * count + close.there, close.there * count + close.here))  # for both
    close_partners = np.bincount(pair_here[often], minlength=count)
    close_volume = volume * max(often.mean(), CLOSE_SHARE)
    return (
        Ties(len(cues), met.where(is_tie), met.where(is_tie & is_independent), partners, volume, reach),
        Ties(len(cues), close, close, close_partners, close_volume, reach),
    )


def _occasions(node: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Number the runs of each node's ends that are close in time. An untimed end is an occasion of its own."""
    timed = np.isfinite(time)
    gap = GAP * np.ptp(time[timed]) if timed.any() else 0
    with np.errstate(invalid="ignore"):
        continues = (np.diff(node) == 0) & (np.diff(time) <= gap)
    return np.r_[0, np.cumsum(~continues)]


@compiled
def _expected_to_earlier(partners: np.ndarray, cues: int, volume: float) -> np.ndarray:
    """Per lead, the sum of min(u * v / V, 1) over the nodes before it."""
    expected = np.zeros(len(partners) - cues)
    for lead in range(cues, len(partners)):
        for earlier in range(lead):
            expected[lead - cues] += min(partners[lead] * partners[earlier], volume)
    return expected / volume


def _expected_among(partners: np.ndarray, volume: float) -> float:
    """The sum over all pairs of min(u * v / V, 1), without listing them."""
    ordered = np.sort(partners[partners > 0]).astype(float)
    uncapped = np.searchsorted(ordered, volume / ordered)  # for each u, how many v give less than 1
    summed = np.concatenate([[0], ordered.cumsum()])
    with_all = ordered * summed[uncapped] / volume + len(ordered) - uncapped
    with_itself = np.minimum(ordered**2 / volume, 1)
    return float((with_all - with_itself).sum() / 2)
