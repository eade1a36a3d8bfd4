"""Read one shape's tracks between internal node ids: all of them in chunks, or those around some nodes."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np
import pandas as pd
from neo4j import Record as Row

from ...model.errors import InputError
from ...model.notes import Notes
from ...model.progress import progress
from ...model.rows import Reading, Rows
from ...model.values import Column, Key, Record
from ..connection import Connection, halving
from ..failures import TooLargeError
from ..names import internal, quote
from . import columns, schema
from .nodes import Nodes
from .shapes import Events, Shape, keys_of

CHUNK = 50_000  # tracks in one reply
BLOCK = 4096  # ids counted together when planning the chunks
LISTED = 1_000_000  # ids in one reply
LONGEST_GAP = 50_000_000  # ids

Chunk = dict[str, pd.Series]


@dataclass(frozen=True)
class Links:
    connection: Connection
    shape: Shape
    reading: Reading
    found: schema.Checked
    kinds: dict[str, str | None]  # the temporal type expected of each role
    window: str
    parameters: Record

    @classmethod
    def open(cls, connection: Connection, shape: Shape, reading: Reading) -> "Links":
        found = schema.check_shape(connection, shape)
        samples = found.samples
        whole = "time" in samples and "time_of_day" not in samples
        kinds = {
            role: columns.temporal_type(value) if role == "arrival" or (role == "time" and whole) else None
            for role, value in samples.items()
        }
        window = (
            columns.window(f"x.{quote(shape.properties['time'])}", samples["time"], reading) if whole else ("true", {})
        )
        return cls(connection, shape, reading, found, kinds, *window)

    @property
    def carriers(self) -> int:
        return self.found.carriers

    @property
    def records(self) -> int:
        """How many relationships lead from our nodes to the carriers."""
        return self.found.touching[0] if self.shape.share else sum(self.found.touching)

    def count(self, in_window: bool) -> int:
        """At most how many tracks a full read brings."""
        if self.shape.tracks_each == "1" and not (in_window and self.parameters):
            return self.carriers
        query = (
            f"MATCH {self.shape.carriers} WHERE {self.window if in_window else 'true'} "
            f"RETURN sum({self.shape.tracks_each})"
        )
        return self.connection.one(query, **self.parameters)

    def query(self, anchor: str, limit: int | None = None, about: Mapping[str, str] | None = None) -> str:
        """The tracks whose `anchor` (a, b or x) has one of the ids $ids.

        `about` is Cypher on `n` for more columns, each named with a leading _, that describe the nodes at the far end.
        """
        values = {role: f"x.{quote(name)}" for role, name in self.shape.properties.items()}
        values |= {"share": self.shape.share} if self.shape.share else {}
        seek = self.shape.seek(anchor)
        if self.found.shared and isinstance(self.shape, Events):
            seek, values["weight"] = self.shape.seek_shared(anchor, self.found.shared)
        kept = "".join(f", {value} AS {role}" for role, value in values.items())
        lists = "".join(f", {columns.collected(role, self.kinds.get(role))} AS {role}" for role in values)
        lists = f"collect({internal('a')}) AS source, collect({internal('b')}) AS target{lists}"
        found = f"{seek} {f'WITH a, b, x LIMIT {limit}' if limit else f'AND {self.window}'} WITH a, b{kept}"
        if not about:
            return f"{found} RETURN {lists}"
        described = ", ".join(f"[n IN far | {value}] AS _{name}" for name, value in about.items())
        return (
            f"{found} WITH {lists}, collect(DISTINCT {'b' if anchor == 'a' else 'a'}) AS far "
            f"RETURN {', '.join(['source', 'target', *values])}, {described}"
        )

    def fetch(
        self, anchor: str, ids: np.ndarray, limit: int | None = None, about: Mapping[str, str] | None = None
    ) -> list[Chunk]:
        query = self.query(anchor, limit, about)

        def attempt(low: int, high: int) -> Chunk:
            (row,) = self.connection.read(query, ids=ids[low:high].tolist(), **self.parameters)
            if role := columns.unreadable(row):
                self._blame(role, row, anchor, ids[low:high], about or {})
            return {role: columns.column(values, self.kinds.get(role)) for role, values in row.items()}

        return halving(attempt, 0, len(ids)) or [attempt(0, 0)]

    def _blame(self, role: str, row: Row, anchor: str, ids: np.ndarray, about: Mapping[str, str]) -> NoReturn:
        """Find the value that the driver could not decode, by reading ever fewer of the ids."""
        nodes = Nodes(self.connection, keys_of([self.shape]))
        if role[0] == "_":
            replace(nodes, extras={role: about[role[1:]]}).describe(np.array(row["_node"]))
        for half in np.array_split(ids, 2) if len(ids) > 1 else ():
            self.fetch(anchor, half)
        ends = [row["source"][0], row["target"][0]] if anchor == "x" else ids
        names = " and ".join(repr(nodes.name(node)) for node in ends)
        name = self.shape.properties.get(role, role)
        raise InputError(f"{self.shape.name}.{name}, on a track of {names}, holds {columns.UNREADABLE}")

    def everything(self) -> list[Chunk]:
        """Seek the carriers by id, a chunk at a time: that follows the store's order, and no hub can swell a chunk."""
        with progress(f"Reading {self.shape.name}", self.carriers) as advance:

            def read(planned: tuple[np.ndarray, int]) -> list[Chunk]:
                chunks = self.fetch("x", planned[0])
                advance(planned[1])
                return chunks

            return [chunk for chunks in self.connection.each(read, self._plan()) for chunk in chunks]

    def clean(self, chunks: list[Chunk], notes: Notes, name_of: Callable[[int], Key]) -> Rows:
        raw = {role: columns.joined([chunk[role] for chunk in chunks]) for role in chunks[0] if role[0] != "_"}
        owner = self.shape.name
        names = {role: f"{owner}.{name}" for role, name in self.shape.properties.items()}
        if self.found.shared:
            notes.say(f"Shared each {owner} input's {self.shape.weight} among its outputs, in proportion to theirs.")
        if "share" in raw:
            raw["weight"] = _times_share(raw.get("weight"), raw.pop("share"))
            names.setdefault("weight", owner)

        def place(row: int) -> str:
            return f"between {name_of(raw['source'][row])!r} and {name_of(raw['target'][row])!r}"

        rows = self.reading.clean(raw, names, notes, place)
        return rows._replace(
            source=rows.source.astype(np.int64, copy=False), target=rows.target.astype(np.int64, copy=False)
        )

    def _plan(self) -> Iterator[tuple[np.ndarray, int]]:
        """Batches of ids that cover every carrier, each with how many carriers it holds."""
        x, match = internal("x"), f"MATCH {self.shape.carriers}"
        query = (
            f"{match} WITH {x} / {BLOCK} AS block, min({x}) AS low, max({x}) AS high, "
            f"count(*) AS n, sum({self.shape.tracks_each}) AS tracks "
        )
        query += "ORDER BY block RETURN collect(low), collect(high + 1), collect(n), collect(tracks)"
        try:
            low, high, counts, tracks = (np.array(values, np.int64) for values in self.connection.read(query)[0])
        except TooLargeError as error:
            yield from self._walk(error)
            return
        if (high - low).sum() <= 8 * counts.sum():
            for group in np.split(
                np.arange(len(low)),
                np.flatnonzero(np.diff(np.maximum(tracks, (high - low) // 2).cumsum() // CHUNK)) + 1,
            ):
                yield np.concatenate([np.arange(0), *map(np.arange, low[group], high[group])]), int(counts[group].sum())
            return
        parts = int(counts.sum()) // LISTED + 1  # the ids are few and far between, so ask for them
        for part in range(parts):
            ids = np.array(
                self.connection.one(f"{match} WHERE {x} % $parts = $part RETURN collect({x})", parts=parts, part=part),
                np.int64,
            )
            for batch in np.array_split(ids, int(tracks.sum()) // parts // CHUNK + 1):
                yield batch, len(batch)

    def _walk(self, no_scan: TooLargeError) -> Iterator[tuple[np.ndarray, int]]:
        """Where a scan outlasts the server's time-out: try each id from 0, until all the carriers are found."""
        x = internal("x")
        query = f"UNWIND range($low, $high - 1) AS id MATCH {self.shape.carriers} WHERE {x} = id RETURN collect({x})"
        low = last_found = found = 0
        while found < schema.count(self.connection, self.shape.carriers):
            if low - last_found > LONGEST_GAP:
                raise no_scan
            for ids in halving(lambda low, high: self.connection.one(query, low=low, high=high), low, low + CHUNK):
                found, last_found = found + len(ids), low if ids else last_found
                yield np.array(ids, np.int64), len(ids)
            low += CHUNK


def _times_share(weights: Column | None, share: Column) -> Column:
    """Scale the weights that are numbers; the rest are left for the cleaning to report."""
    if weights is None:
        return share
    numbers = pd.to_numeric(pd.Series(weights), errors="coerce").astype(float) * share
    return numbers.where(numbers.notna(), pd.Series(weights)).to_numpy()
