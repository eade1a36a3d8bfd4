"""Tracks with known groups, from a table or a node property."""

from dataclasses import replace

import pandas as pd

from ..database.read.scope import Scope
from ..files import cells
from ..files.tables import read_table
from ..model.notes import Notes
from ..model.tracks import Tracks
from .job import Job
from .running import Connect, read


def groups_from_file(path: str) -> pd.Series:
    return read_table(path, ["id", "group"], Notes()).apply(cells.ids).set_index("id")["group"]


def read_with_groups(job: Job, connect: Connect, name: str) -> tuple[Tracks, pd.Series]:
    """A database's tracks, and each node's value of the property `name`."""
    assert isinstance(job.source, Scope)
    # The reader brings a node property along in the same way whatever it is for.
    tracks = read(replace(job, source=replace(job.source, prior_property=name)), connect)
    assert tracks.details is not None
    groups = pd.Series(tracks.details["prior"].to_numpy(), tracks.ids)
    return replace(tracks, details=tracks.details.drop(columns="prior")), groups
