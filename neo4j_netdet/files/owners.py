"""Whose own records each row is from, and so which of its ends wrote it down."""

import re
from pathlib import PurePath

import numpy as np
import pandas as pd

from ..model.errors import InputError
from ..model.notes import Notes, plural
from ..model.rows import SOURCE, TARGET
from . import cells, statements
from .ends import PART_MARK, Ends
from .tables import Table, listed

ENDINGS = re.compile(r"(\.(csv|tsv|txt|log|dat|jsonl?|ndjson|xlsx?|xls[bm]|ods|parquet|gz|bz2|xz|zst|zip))+$", re.I)
SECOND_DOWNLOAD = re.compile(r" ?\(\d\d?\)$")  # as a browser marks it


def owner_in(file_name: str) -> str:
    """A file's name without its folder and its endings.

    >>> owner_in("march/NL91.0417 (2).csv.gz")
    'NL91.0417'
    """
    return SECOND_DOWNLOAD.sub("", ENDINGS.sub("", PurePath(file_name).name))


def owners_by_name(tables: list[Table], notes: Notes) -> list[str]:
    owners = [owner_in(table.name) for table in tables]
    if "-" in owners:
        raise InputError("Standard input has no name to take an owner from. Give --owner.")
    notes.say(f"Took the owners from the files' names: {listed(list(dict.fromkeys(owners)))}.")
    return owners


def sides_of_owners(ends: Ends, owners: pd.Series, notes: Notes) -> np.ndarray:
    """For each track, the end at which its row's owner is. `owners` has a cell for each row."""
    codes, distinct = pd.factorize(cells.trimmed(owners).str.replace(PART_MARK, "/"))
    ids = [ends.spellings.id_of(owner) if ends.spellings else owner for owner in distinct]
    owner = ends.ids.get_indexer(ids)[codes if ends.row is None else codes[ends.row]]
    sides = np.select([owner == ends.source, owner == ends.target], [SOURCE, TARGET], 0).astype(np.int8)
    if len(sides) and not sides.any():
        raise InputError(
            f"The owner {distinct[0]!r} is neither the source nor the target of any row. Spell it as they do; "
            "or leave out source, and as target name the other party's column."
        )
    strangers = int((sides == 0).sum())
    if strangers:
        notes.say(f"{plural(strangers, 'row')} had the owner at neither end: kept as written.")
    return sides


def doubt_near_twins(ends: Ends, sides: np.ndarray, notes: Notes) -> None:
    """Point out an owner whom others' records spell with other capitals or spaces, and so do not meet."""
    owners = np.unique(np.r_[ends.source[sides == SOURCE], ends.target[sides == TARGET]])
    if len(owners) < 2:
        return
    folded = ends.ids.str.lower().str.replace(r"[\s._-]", "", regex=True)
    twins = ends.ids[folded.isin(folded[owners]) & folded.duplicated(keep=False)]
    if len(twins):
        one, other = twins[folded[ends.ids.get_indexer(twins)] == folded[ends.ids.get_loc(twins[0])]][:2]
        notes.doubt(
            f"{one!r} and {other!r} look like one owner, but were taken for two, so their dealings with other owners "
            "may be counted twice. Spell each owner one way."
        )


def sides_by_column(ends: Ends, column: np.ndarray, file: np.ndarray) -> np.ndarray | None:
    """For files that keep what came in and what went out in two columns; None unless each is one party's.

    `column` and `file` are for each track.
    """
    sides = np.zeros(len(file), np.int8)
    for tracks in np.split(np.arange(len(file)), np.flatnonzero(np.diff(file)) + 1):
        source = ends.source[tracks]
        target = ends.target[tracks]
        owners = [node for node in {*source[:1], *target[:1]} if ((source == node) | (target == node)).all()]
        if not owners:
            return None
        sent = source == owners[0]
        to_others = source != target
        if set(column[tracks][sent & to_others]) & set(column[tracks][~sent]):
            return None
        sides[tracks] = np.where(sent, SOURCE, TARGET)
    # Of a file with a single partner, either could be the owner. Its columns tell, by how the other files use them.
    sent_column = np.bincount(column, np.where(sides == SOURCE, 1, -1), 2).argmax()
    return np.where(column == sent_column, SOURCE, TARGET).astype(np.int8)


def directed(ends: Ends, sides: np.ndarray, ways: np.ndarray, notes: Notes) -> tuple[Ends, np.ndarray]:
    """Tracks turned the way that each row says, and the owner's side then. Those of no direction are left out."""
    row = np.arange(len(ends.source)) if ends.row is None else ends.row
    way = ways[row]
    has_direction = way != statements.UNSAID
    notes.count("no_direction", (~has_direction).sum())
    true_sides = np.where(sides == 0, 0, np.where(way == statements.OUT, SOURCE, TARGET)).astype(np.int8)
    turned = true_sides != sides
    source = np.where(turned, ends.target, ends.source)[has_direction]
    target = np.where(turned, ends.source, ends.target)[has_direction]
    return ends._replace(source=source, target=target, row=row[has_direction]), true_sides[has_direction]
