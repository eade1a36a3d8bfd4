"""From tables to tracks."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from ..model.errors import InputError
from ..model.notes import Notes
from ..model.rows import SOURCE, Reading
from ..model.times import as_text_column
from ..model.tracks import Tracks, roles
from ..model.values import TEXT, as_list
from . import cells, owners, statements
from .amounts import Amounts, against_the_grain, read_amounts
from .details import apart_by_kind, commonest_names, node_details
from .doubting import doubted, other_columns
from .ends import Ends, find_ends, key_of
from .layout import Layout, names_of
from .tables import Table, within


class Assembly:
    """One read of some tables. A row's `line` is its place among the rows of all of them."""

    def __init__(self, tables: list[Table], layout: Layout, reading: Reading, most: int | None, notes: Notes) -> None:
        self.tables = tables
        self.layout = layout
        self.reading = reading
        self.most = most
        self.notes = notes
        self.row_numbers = [table.frame.index for table in tables]
        self.file_names = [table.name for table in tables]
        self.table_ends = np.cumsum([len(table.frame) for table in tables])
        arrival, duration = (None if name is None else str(name) for name in (layout.arrival, layout.duration))
        self.names = roles(names_of(layout.time), arrival, duration, None)

    def tracks(self) -> Tracks:
        """It empties `tables`, so that their memory is free before the tracks are built."""
        layout = self.layout
        ends, columns, amounts = self._ends_and_values()
        sides = self._sides(ends, amounts)
        if sides is not None:
            owners.doubt_near_twins(ends, sides, self.notes)
        ends, details = self._described(ends)
        ways = self._ways(amounts)
        if ways is not None:
            assert sides is not None
            ends, sides = owners.directed(ends, sides, ways, self.notes)
        if amounts:
            self._refuse_clashes(amounts, ends.row)
            columns["weight"] = pd.Series(self._signed(amounts, ways, columns.get("time")), copy=False)
            self.names["weight"] = layout.amount_columns[0]
        if layout.reference is not None:
            columns["reference"] = self._references()
        if layout.asset is not None:
            columns["asset"] = self._cells(layout.asset)
        kept = pd.DataFrame({name: self._cells(name) for name in names_of(layout.keep)}) if layout.keep else None
        others = other_columns(self.tables, layout) if amounts else None
        self.tables.clear()

        row = ends.row
        if row is not None:
            columns = {role: column.iloc[row].reset_index(drop=True) for role, column in columns.items()}
            if amounts:
                columns["weight"] /= np.bincount(row)[row]
        several_files = len(self.file_names) > 1
        if others is not None or kept is not None or "reference" in columns or (amounts and several_files):
            columns["line"] = pd.Series(np.arange(len(ends.source), dtype=np.int32) if row is None else row)
        if sides is not None:
            columns["recorded_by"] = pd.Series(sides)
        columns["source"] = pd.Series(ends.source)
        columns["target"] = pd.Series(ends.target)

        def place_of_track(track: int) -> str:
            return self._place(track if row is None else row[track])

        tracks = Tracks.from_columns(columns, self.names, self.reading, self.notes, place_of_track)
        # So far a node's id is its position in `ends.ids`, and some nodes may have lost all their tracks.
        ids = ends.ids
        if len(ids) > len(tracks.ids):
            ids = ids[tracks.ids]
            details = None if details is None else details.iloc[tracks.ids].reset_index(drop=True)
        tracks = replace(tracks, ids=ids, spellings=ends.spellings, details=details, kept=kept)
        if amounts:
            tracks = doubted(tracks, others, self.table_ends, layout)
        return tracks if layout.keep else replace(tracks, line=None)

    def _ends_and_values(self) -> tuple[Ends, dict[str, pd.Series], Amounts | None]:
        """The ends, found on one core, and the times and amounts, read on another. Notes keep a fixed order."""
        layout = self.layout
        source = self._keys(layout.source_columns) if layout.source_columns else self._owners
        target = self._keys(names_of(layout.target))
        value_notes = Notes()

        def read_values() -> tuple[dict[str, pd.Series], Amounts | None]:
            times = {role: self._times(role) for role in self.names}
            names = layout.amount_columns
            return times, read_amounts(self.tables, names, layout, value_notes) if names else None

        with ThreadPoolExecutor(1) as pool:
            values = pool.submit(read_values)
            ends = find_ends(source, target, layout.identity, layout.split, self.most, self._place, self.notes)
        columns, amounts = values.result()
        self.notes.sentences |= value_notes.sentences
        vars(self).pop("_owners", None)
        return ends, columns, amounts

    def _keys(self, names: list[str]) -> pd.Series:
        """The cells that name one end, from all the files."""
        rule = self.layout.identity
        return _stacked([key_of([table.frame[name] for name in names], rule) for table in self.tables])

    def _cells(self, name: object) -> pd.Series:
        return _stacked([cells.as_cells(table.frame[str(name)]) for table in self.tables])

    def _references(self) -> pd.Series:
        text = self._cells(self.layout.reference)
        return cells.trimmed(text) if text.str.startswith("=").any() else text

    @cached_property
    def _owners(self) -> pd.Series:
        """Whose records each row is from."""
        layout = self.layout
        if layout.owner_column is not None:
            return self._keys(names_of(layout.owner_column))
        names = owners.owners_by_name(self.tables, self.notes) if layout.owner_from_name else [layout.owner]
        file = self._file_of_line if layout.owner_from_name else np.zeros(self.table_ends[-1], np.int32)
        return pd.Series(pd.array(names, TEXT).take(file))

    @property
    def _file_of_line(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.table_ends)), np.diff(self.table_ends, prepend=0))

    def _times(self, role: str) -> pd.Series:
        """A column of times or durations from all the files. Each has its own way with decimals."""
        stays_text = role != "duration" and (self.reading.clock.time_format or "time_of_day" in self.names)
        parts = []
        for table in self.tables:
            column = table.frame[self.names[role]]
            with within(table, len(self.tables)):
                parts.append(column if stays_text else cells.times(column, self.layout.decimal, table.delimiter))
        return _stacked(parts)

    def _sides(self, ends: Ends, amounts: Amounts | None) -> np.ndarray | None:
        """For each track as it is written, the end whose own records it is from. None if they are nobody's own."""
        layout = self.layout
        if layout.has_owner and layout.source_columns:
            return owners.sides_of_owners(ends, self._owners, self.notes)
        if layout.has_owner or layout.direction is not None or layout.debit is not None:
            return np.full(len(ends.source), SOURCE, np.int8)
        if amounts and len(layout.amount_columns) == 2 and len(self.tables) > 1 and not layout.two_kinds:
            assert amounts.column is not None
            row = np.arange(len(ends.source)) if ends.row is None else ends.row
            paid = amounts.signed[row] != 0
            some = ends._replace(source=ends.source[paid], target=ends.target[paid])
            found = owners.sides_by_column(some, amounts.column[row[paid]], self._file_of_line[row[paid]])
            if found is not None:
                sides = np.zeros(len(row), np.int8)
                sides[paid] = found
                return sides
        return None

    def _described(self, ends: Ends) -> tuple[Ends, pd.DataFrame | None]:
        """The ends, with two kinds of id set apart, and what else the tables say of each node."""
        layout = self.layout
        kinds = None
        if layout.two_kinds:
            ends, kinds = apart_by_kind(ends, str(layout.label), str(layout.target_label))
        columns = [None if name is None else self._cells(name) for name in (layout.source_name, layout.target_name)]
        names = commonest_names(ends, *columns) if any(column is not None for column in columns) else None
        return ends, node_details(ends, layout, kinds, names)

    def _ways(self, amounts: Amounts | None) -> np.ndarray | None:
        """For a statement, whether each row went out from its owner or came in. None if the ends say."""
        layout = self.layout
        if layout.debit is not None:
            assert amounts and amounts.column is not None
            return statements.by_debit(amounts.column == 0, amounts.signed != 0, str(layout.debit), self.notes)
        if layout.direction is None and layout.source_columns:
            return None
        if not self._sign_is_direction:
            return statements.by_column(self._cells(layout.direction), as_list(layout.outgoing), self.notes)
        assert amounts
        return statements.by_sign(amounts.signed, layout.amount_columns[0], self.notes)

    @property
    def _sign_is_direction(self) -> bool:
        """In a statement, whether no column but the amount's says which way the money went."""
        layout = self.layout
        return layout.weight is not None and str(layout.direction) in ("None", *layout.amount_columns)

    def _signed(self, amounts: Amounts, ways: np.ndarray | None, times: pd.Series | None) -> np.ndarray:
        """The amounts, with a minus only where one may undo a payment."""
        if ways is not None and self._sign_is_direction:
            return abs(amounts.signed)
        group = amounts.column if ways is None else ways - statements.IN
        if group is None:
            return amounts.signed
        group_in_file = self._file_of_line * (group.max(initial=0) + 1) + group
        return against_the_grain(amounts.signed, group_in_file, partial(self._order_in_time, times))

    def _order_in_time(self, times: pd.Series | None) -> np.ndarray:
        """Values that sort the lines by time, or else as they stand. A bad time is reported later, if it is used."""
        if times is not None:
            with suppress(InputError):
                return self.reading.clock.read(times, self.names["time"], Notes())
        return np.arange(self.table_ends[-1])

    def _refuse_clashes(self, amounts: Amounts, rows_used: np.ndarray | None) -> None:
        """A row may have one amount. Only one that is in two columns alike, as a payment to oneself is, can pass."""
        clash = amounts.differ if self.layout.debit is None else amounts.clash
        if clash is None:
            return
        lines = np.flatnonzero(clash) if rows_used is None else rows_used[clash[rows_used]]
        if len(lines):
            columns = " and ".join(map(repr, self.layout.amount_columns))
            raise InputError(
                f"There is an amount in both {columns} ({self._place(lines[0])}), where only one may be filled. "
                "Check that these are the right columns; if that row is a total, leave it out with --where."
            )

    def _place(self, line: int) -> str:
        """Where a line came from."""
        which = int(np.searchsorted(self.table_ends, line, "right"))
        from_end = line - self.table_ends[which]  # negative
        file = f" of {self.file_names[which]}" if len(self.file_names) > 1 else ""
        return f"row {self.row_numbers[which][from_end]}{file}"


def _stacked(parts: list[pd.Series]) -> pd.Series:
    """One column from those of several files. If their types differ, it is text."""
    if len({part.dtype for part in parts}) > 1:
        parts = [as_text_column(part) for part in parts]
    return parts[0].reset_index(drop=True) if len(parts) == 1 else pd.concat(parts, ignore_index=True)
