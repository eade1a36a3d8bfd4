"""Known groups, such as closed cases, as positions in some tracks."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from .tracks import Tracks
from .values import Key, PerNode

UNGROUPED = ("", "background", "normal", "benign", "false", "0")  # labels that mean "in no group"


def find_groups(
    tracks: Tracks, groups: PerNode[Key], ungrouped: Collection[str] = UNGROUPED
) -> tuple[list[np.ndarray], int]:
    """Each group's nodes, in the order of the groups' names; and how many labelled nodes have no tracks."""
    labels = pd.Series(groups).dropna()
    labels = labels[~labels.astype(str).str.lower().isin(ungrouped)]
    positions = pd.Series([tracks.find(node) for node in labels.index], labels.to_numpy(), float)
    members = [np.unique(group.to_numpy(int)) for _, group in positions.dropna().groupby(level=0)]
    return members, int(positions.isna().sum())
