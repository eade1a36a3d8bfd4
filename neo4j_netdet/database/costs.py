"""Whether to read round the cues or to read everything. Costs are in tracks of a full read that take as long."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from ..detectors.sttp.detector import Sttp
from ..detectors.sttp.local import local_cost
from .read.scope import Scope
from .read.selection import Selection
from .read.shapes import Query

CASES_DISCOUNT = 2  # a lone search may as well be exact; of many cases, each local read counts as this much cheaper


@dataclass(frozen=True)
class Costs:
    """What a full read of some scope would take."""

    stored: int  # relationships or events; 0 for the user's own query
    fits: bool  # whether it is within the limit on tracks

    @classmethod
    def of(cls, selection: Selection) -> "Costs":
        reader = selection.reader
        return cls(reader.carriers, reader.carriers <= reader.limit.tracks) if reader else cls(0, True)

    def local_pays(self, detector: Sttp, cues: int) -> bool:
        """For one search. Many cues do not force a full read that would be refused."""
        return bool(detector.limit) and self.stored > local_cost(detector, cues if self.fits else 1)

    def sharing_pays(self, searches: Iterable[tuple[Sttp, int]]) -> bool:
        """Whether one full read is quicker than their own reads, for detectors with so many cues each."""
        searches = list(searches)
        if not all(self.local_pays(detector, cues) for detector, cues in searches):
            return True
        return self.fits and sum(local_cost(*search) for search in searches) >= CASES_DISCOUNT * self.stored


def obstacle_to_local(scope: Scope, detector: Sttp) -> str | None:
    """Why a local read cannot give this answer."""
    priors = (detector.prior, detector.null, scope.prior_property, scope.null_property)
    obstacles = {
        "your own query cannot be narrowed to a region": isinstance(scope.shapes, Query),
        "with damping 1, no region bounds the error": (pd.Series(detector.damping) == 1).any(),
        "a false-alarm rate needs every node's score": detector.false_alarm_rate is not None,
        "hops already limits the read": scope.hops is not None,
        "a prior or a null can lift any node, however far": any(prior is not None for prior in priors),
    }
    return next((reason for reason, holds in obstacles.items() if holds), None)
