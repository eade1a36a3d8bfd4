"""Turn rows of text cells into a table, one at a time. This is the careful way, for whatever is not plain."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np
import pandas as pd

from ...model.errors import InputError
from ...model.notes import Notes, plural
from ...model.values import TEXT
from ..headers import NotTheTable, Start, Wanted, folded, locate

BATCH = 100_000

Row = tuple[int, list[str]]  # its number in the file, and its cells


class Collector:
    """Knows where the wanted columns are, and what it has passed over."""

    def __init__(self, name: str, head: Sequence[Row], start: Start, wanted: Wanted, notes: Notes) -> None:
        self.name, self.wanted, self.notes, self.skipped = name, wanted, notes, Counter[str]()
        if not any("".join(cells).strip() for _, cells in head):
            raise NotTheTable(f"{name} is empty. It needs a row for each record.")
        number, first = head[start.row]
        self.header = first if start.headed else []
        self.width = (
            len(first) if start.headed else Counter(len(cells) for _, cells in head if cells).most_common(1)[0][0]
        )
        self.places = locate(self.header or self.width, wanted, name)
        if titles := sum(bool("".join(cells).strip()) for _, cells in head[: start.row]):
            notes.say(f"Skipped {plural(titles, 'row')} above the {'header' if start.headed else 'table'}.")
        if not start.merit[0] and wanted.header is None and wanted.columns is not None:
            sample = ", ".join(first[:4])[:80]
            if start.headed:
                notes.say(f"Took row {number} of {name} as its header ({sample}). If it is data, give --no-header.")
            else:
                notes.say(
                    f"{name} has no header, so row {number} ({sample}) was read as data. If it is one, give --header."
                )

    def use_header(self, header: list[str]) -> None:
        self.header, self.width, self.places = header, len(header), locate(header, self.wanted, self.name)

    def collect(self, rows: Iterable[Row]) -> Iterator[pd.DataFrame]:
        picked = self._picked(rows)
        while batch := list(islice(picked, BATCH)):
            numbers, *columns = zip(*batch, strict=True)
            named = {name: pd.array(list(column), TEXT) for name, column in zip(self.places, columns, strict=True)}
            yield pd.DataFrame(named, np.array(numbers))

    def finish(self) -> None:
        for what, count in self.skipped.items():
            self.notes.say(
                f"Skipped {plural(count, what)}{' of the header' if what == 'repeat' else ''} in {self.name}."
            )

    def _picked(self, rows: Iterable[Row]) -> Iterator[list[int | str]]:
        names = {cell for name in self.header for cell in (name, name.strip(), name.lower(), name.upper())} - {""}
        for number, cells in rows:
            if not "".join(cells).strip():
                continue
            if names.intersection(cells) and sorted(map(folded, cells)) == sorted(map(folded, self.header)):
                self.skipped["repeat"] += 1
                if self.wanted.columns is not None:
                    self.use_header(cells)  # files that were pasted together may differ in order
            elif len(cells) <= max(self.places.values(), default=0) or "".join(cells[self.width :]).strip():
                raise InputError(
                    f"Row {number} of {self.name} has {plural(len(cells), 'field')}, but the "
                    f"{'header has' if self.header else 'others have'} {self.width}. "
                    "Put quotes round values that hold the delimiter, or remove the row."
                )
            else:
                yield [number, *[cells[place] for place in self.places.values()]]
