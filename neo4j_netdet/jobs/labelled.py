"""Tracks with known groups, from a table or a node property."""

import pandas as pd

from ..database.read.scope import Scope
from ..database.read.selection import read_with_property
from ..files import cells
from ..files.headers import Wanted
from ..files.tables import read_table
from ..model.errors import InputError
from ..model.notes import Notes
from ..model.tracks import Tracks
from .job import Job
from .running import Connect, read

ID_COLUMNS = ("id", "node", "cue")
GROUP_COLUMNS = ("group", "case")


def read_labelled(job: Job, connect: Connect, file: str | None, name: str | None) -> tuple[Tracks, pd.Series]:
    """A job's tracks, and each id's group. The groups are in the table `file`, or else in the node property `name`."""
    if file:
        groups = _groups_in(file)
        return read(job, connect), groups
    assert isinstance(job.source, Scope) and name
    return read_with_property(connect(), job.source, job.marking, name)


def _groups_in(file: str) -> pd.Series:
    table = read_table(file, Wanted([], ID_COLUMNS + GROUP_COLUMNS), Notes())
    ids = [name for name in ID_COLUMNS if name in table]
    groups = [name for name in GROUP_COLUMNS if name in table]
    if not (ids and groups):
        raise InputError(f"{file} needs a column named id, and one named case or group.")
    return pd.Series(cells.ids(table[groups[0]]).array, cells.ids(table[ids[0]]))
