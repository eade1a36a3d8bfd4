"""The best nodes by some merit, chosen so that ties never depend on the order of the nodes."""

import numpy as np

DIGITS = 8  # of a logarithm. Values are rounded to this, so that nodes in like positions tie exactly
ROUGH_DIGITS = 6  # the same, for values that come from a rough solve
TIE_SHARE = 10  # nodes that tie take up at most one in so many of the places


def best(merit: np.ndarray, count: int, ranked: np.ndarray) -> np.ndarray:
    """The nodes down to the last of the `count` best that are `ranked`, best first, with any that tie with it.

    Many nodes in one position, such as a cue's one-off contacts, take up only a tenth of the places.
    """
    chosen = merit > -np.inf
    levels, tied = np.unique(-merit[chosen & ranked], return_counts=True)
    places = np.minimum(tied, count // TIE_SHARE + 1).cumsum()
    if len(levels) and places[-1] >= count:
        chosen = -merit <= levels[np.searchsorted(places, count)]
    nodes = np.flatnonzero(chosen)
    return nodes[np.argsort(-merit[nodes], kind="stable")]
