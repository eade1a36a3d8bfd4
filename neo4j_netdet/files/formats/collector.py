"""Turn rows of text cells into a table, one at a time. This is the careful way, for whatever is not plain."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np
import pandas as pd

from ...model.errors import InputError
from ...model.notes import Notes, plural
from ...model.values import TEXT
from ..headers import NotTheTable, TableStart, Wanted, folded, locate

BATCH = 100_000  # rows in each frame

Row = tuple[int, list[str]]  # its number in the file, and its cells


class Collector:
    """Gathers the wanted cells of rows into frames, and counts the rows that it passes over."""

    def __init__(self, name: str, head: Sequence[Row], start: TableStart, wanted: Wanted, notes: Notes) -> None:
        self.name = name
        self.wanted = wanted
        self.notes = notes
        self.skipped = Counter[str]()
        if not any("".join(cells).strip() for _, cells in head):
            raise NotTheTable(f"{name} is empty. It needs a row for each record.")
        _, first_cells = head[start.row]
        if start.headed:
            self.header = first_cells
            self.width = len(first_cells)
        else:
            widths = Counter(len(cells) for _, cells in head if cells)
            self.header = []
            self.width = widths.most_common(1)[0][0]
        self.places = locate(self.header or self.width, wanted, name)
        self._note_start(head, start)

    def _note_start(self, head: Sequence[Row], start: TableStart) -> None:
        """Say what was skipped above the table, and what was guessed about its header."""
        titles = sum(bool("".join(cells).strip()) for _, cells in head[: start.row])
        if titles:
            self.notes.say(f"Skipped {plural(titles, 'row')} above the {'header' if start.headed else 'table'}.")
        guessed = not start.merit.names and self.wanted.header is None and self.wanted.columns is not None
        if not guessed:
            return
        number, cells = head[start.row]
        sample = ", ".join(cells[:4])[:80]
        if start.headed:
            self.notes.say(
                f"Took row {number} of {self.name} as its header ({sample}). If it is data, give --no-header."
            )
        else:
            self.notes.say(
                f"{self.name} has no header, so row {number} ({sample}) was read as data. If it is one, give --header."
            )

    def use_header(self, header: list[str]) -> None:
        """Read the rows that follow under another header."""
        self.places = locate(header, self.wanted, self.name)
        self.header = header
        self.width = len(header)

    def collect(self, rows: Iterable[Row]) -> Iterator[pd.DataFrame]:
        """Frames of the wanted columns, indexed by row number."""
        picked = self._picked(rows)
        while batch := list(islice(picked, BATCH)):
            numbers, *columns = zip(*batch, strict=True)
            named = {name: pd.array(list(column), TEXT) for name, column in zip(self.places, columns, strict=True)}
            yield pd.DataFrame(named, np.array(numbers))

    def finish(self) -> None:
        """Say what was passed over."""
        for kind, count in self.skipped.items():
            of_what = " of the header" if kind == "repeat" else ""
            self.notes.say(f"Skipped {plural(count, kind)}{of_what} in {self.name}.")

    def _picked(self, rows: Iterable[Row]) -> Iterator[list[int | str]]:
        """Each row's number and its wanted cells. Blank rows and repeats of the header are left out."""
        names = {cell for name in self.header for cell in (name, name.strip(), name.lower(), name.upper())} - {""}
        for number, cells in rows:
            if not "".join(cells).strip():
                continue
            if names.intersection(cells) and sorted(map(folded, cells)) == sorted(map(folded, self.header)):
                self.skipped["repeat"] += 1
                if self.wanted.columns is not None:
                    self.use_header(cells)  # files that were pasted together may differ in order
            elif self.wanted.others and len(cells) < self.width:  # the real read judges whether that is an error
                padded = cells + [""] * self.width
                yield [number, *[padded[place] for place in self.places.values()]]
            elif len(cells) <= max(self.places.values(), default=0) or "".join(cells[self.width :]).strip():
                raise InputError(
                    f"Row {number} of {self.name} has {plural(len(cells), 'field')}, but the "
                    f"{'header has' if self.header else 'others have'} {self.width}. "
                    "Put quotes round values that hold the delimiter, or remove the row."
                )
            else:
                yield [number, *[cells[place] for place in self.places.values()]]
