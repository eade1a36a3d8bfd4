"""The best nodes by some merit, chosen so that ties never depend on the order of the nodes."""

import numpy as np

from ....algebra.compiled import compiled

DIGITS = 8  # of a logarithm. Values are rounded to this, so that nodes in like positions tie exactly
ROUGH_DIGITS = 6  # the same, for values that come from a rough solve
TIE_SHARE = 10  # nodes that tie take up at most one in so many of the places


def best(merit: np.ndarray, count: int, ranked: np.ndarray) -> np.ndarray:
    """The nodes down to the last of the `count` best that are `ranked`, best first, with any that tie with it.

    Many nodes in one position, such as a cue's one-off contacts, take up only a tenth of the places.
    """
    chosen = merit > -np.inf
    chosen &= merit >= _last_merit(np.sort(merit[chosen & ranked]), count)
    nodes = np.flatnonzero(chosen)
    return nodes[np.argsort(-merit[nodes], kind="stable")]


@compiled
def _last_merit(rising: np.ndarray, count: int) -> float:
    """Of some sorted merits, the one that takes the last of so many places; -inf if they do not fill those."""
    places = 0
    tied = 0
    for at in range(len(rising) - 1, -1, -1):
        tied = tied + 1 if at + 1 < len(rising) and rising[at] == rising[at + 1] else 1
        places += tied <= count // TIE_SHARE + 1
        if places >= count:
            return rising[at]
    return -np.inf
