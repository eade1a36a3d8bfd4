"""Importing this loads the compiled loops, so that no request waits for them."""

import warnings

import pandas as pd

from ...detectors.catalogue import DETECTORS
from ...model.cue import Cue
from ...model.tracks import Tracks
from .. import serving  # noqa: F401

_ROWS = {"source": [0, 1, 2, 3, 4, 0], "target": [1, 2, 3, 4, 5, 2], "time": range(6), "weight": 1.0}
_TRACKS = Tracks.from_frame(pd.DataFrame(_ROWS), weight="weight")
with warnings.catch_warnings(action="ignore"):
    for _detector in DETECTORS.values():
        _ = _detector().detect(_TRACKS, [Cue(0)]).case_file
    _ = DETECTORS["sttp"]().detect(_TRACKS, [Cue(0), Cue(1), Cue(3, 0.0)]).case_file  # a case with verdicts
