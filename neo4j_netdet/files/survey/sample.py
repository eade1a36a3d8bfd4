"""The first rows of some files, as one table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import pandas as pd

from ...model.notes import Notes
from ...model.survey import Survey
from ..finding import expand
from ..headers import Wanted, folded
from ..tables import Table, listed, read_tables
from .columns import Column

SAMPLE = 100_000  # rows


@dataclass(frozen=True)
class Sample:
    """The rows of the largest table, and of those with the same columns."""

    paths: list[str]  # what to give as `file`
    columns: list[Column]
    file: pd.Series  # each row's
    whole: bool  # whether these are all the rows
    several_files: bool  # also if the others lie beyond the sample
    from_bank: bool

    @classmethod
    def of(cls, paths: Sequence[str], wanted: Wanted, survey: Survey) -> Self:
        notes = Notes()
        tables = read_tables(paths, wanted, notes, lambda rows: rows >= SAMPLE)
        whole = sum(len(table.frame) for table in tables) < SAMPLE
        largest = max(tables, key=lambda table: len(table.frame))
        spelling = {folded(str(name)): name for name in largest.frame}
        alike = [table for table in tables if _headings(table) == set(spelling)]
        frames = [table.frame.rename(columns=lambda name: spelling[folded(str(name))]) for table in alike]
        if len(spelling) < largest.frame.shape[1]:  # some names differ only in their case
            alike = [largest]
            frames = [largest.frame]
        frame = pd.concat(frames, keys=[table.name for table in alike]).iloc[:SAMPLE]
        file = pd.Series(frame.index.get_level_values(0))
        frame = frame.reset_index(drop=True)

        survey.hints += notes.lines()
        if not whole:
            survey.tell(f"The counts, spans and flags are from the first {len(frame):,} rows.")
        read = [table.name for table in alike]
        unlike = [table for table in tables if table.name not in read]
        if unlike:
            paths = (whole and _paths_of(read, paths)) or paths
            says = f"The columns differ in {listed([table.name for table in unlike])}."
            if any(_headings(table) & set(spelling) for table in unlike):
                survey.ask(f"{says} If those hold dealings too, inspect and load each kind of file in turn.")
            else:
                survey.tell(f"{says} The commands are for {listed(read)}.")
        columns = [Column.of(str(name), values, largest.delimiter) for name, values in frame.items()]
        several_files = len(alike) > 1 or (not whole and len(expand(paths, Notes())) > 1)
        return cls(list(paths), columns, file, whole, several_files, largest.from_bank)

    def __getitem__(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    def is_fixed_in_each_file(self, column: Column) -> bool:
        return bool((column.text.groupby(self.file).nunique() == 1).all())


def _paths_of(names: list[str], paths: Sequence[str]) -> list[str]:
    """The files of these names among some paths, patterns and folders. Empty if any is inside an archive."""
    found = [str(path) for path in expand(paths, Notes()) if path.name in names]
    return found if len(found) == len(names) else []


def _headings(table: Table) -> set[str]:
    return {folded(str(name)) for name in table.frame}
