"""Direction and order: the evidence that money passes through a set of spots, and does not merely join them."""

import numpy as np

from ....algebra.spots import NONE
from .layout import Layout

FLOW_PRIOR = 0.25  # the chance that a coordinated group is a flow of money
RELAY_CHANCE = 0.8  # that a member of a flow is a relay


def flow_evidence(layout: Layout, ends: np.ndarray, ties: np.ndarray, owner: np.ndarray, sets: int) -> np.ndarray:
    """For each set, ln(1 - f + f L), where f is `FLOW_PRIOR` and L is the likelihood ratio of a flow to chance.

    `ends` are those of the sets' inner ties, spot by spot in order of time. Each spot has a count of those `ties`,
    and its set is its `owner`. If directions were coin tosses, a spot with k ties would be a relay with chance
    (k - 1) / 2^k.
    """
    relay = _relays(layout, ends, ties)
    judged = ties > 1
    count = ties[judged]
    log_chance = np.log(count - 1) - count * np.log(2)
    if_relay = np.log(RELAY_CHANCE) - log_chance
    if_not = np.log(1 - RELAY_CHANCE) - np.log1p(-np.exp(log_chance))
    log_ratio = np.bincount(owner[judged], np.where(relay[judged], if_relay, if_not), sets)
    return np.logaddexp(np.log(1 - FLOW_PRIOR), np.log(FLOW_PRIOR) + log_ratio)


def _relays(layout: Layout, ends: np.ndarray, ties: np.ndarray) -> np.ndarray:
    """Whether each spot is a relay: it is paid, and only later pays, and is not paid again."""
    spot = np.repeat(np.arange(len(ties)), ties)
    same_spot = spot[1:] == spot[:-1]
    pays = layout.outgoing[ends]
    instant = layout.instant[ends]
    turns = same_spot & (pays[1:] != pays[:-1])
    later = (instant[:-1] != NONE) & (instant[1:] > instant[:-1])
    passes_on = turns & pays[1:] & later
    all_turns = np.bincount(spot[1:][turns], minlength=len(ties))
    return (all_turns == 1) & (np.bincount(spot[1:][passes_on], minlength=len(ties)) == 1)
