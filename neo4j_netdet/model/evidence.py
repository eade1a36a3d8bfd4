"""Why a node scored, as plain data. The detectors compute it, and `report` puts it into words."""

from dataclasses import dataclass, field

import pandas as pd

from .values import Key


def _empty(*columns: str) -> pd.DataFrame:
    return pd.DataFrame(columns=columns)


@dataclass(eq=False, repr=False)
class Evidence:
    """In `cues` and in `tracks`, the column threat adds up to the node's threat, and share to 1."""

    node: Key
    rank: int
    score: float
    threat: float
    peak_time: pd.Timestamp | float
    cue: bool
    factors: dict[str, float] = field(default_factory=dict)
    cues: pd.DataFrame = field(default_factory=_empty("id", "threat", "share").copy)
    tracks: pd.DataFrame = field(default_factory=_empty("source", "target", "other", "time", "threat", "share").copy)
    route: pd.DataFrame = field(default_factory=_empty("from", "to", "time").copy)
    route_share: float = 0.0
    loose_path: list[Key] = field(default_factory=list)  # a route that ignores time, if the score rests on one

    @property
    def path(self) -> list[Key]:
        """The nodes on the strongest route, from a cue to this node."""
        return [*self.route["from"].tolist(), self.node] if len(self.route) else []
