"""Read one shape's tracks between internal node ids: all of them in chunks, or those around some nodes."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, NoReturn

import numpy as np
import pandas as pd
from neo4j import Record as Row

from ...model.errors import InputError
from ...model.notes import Notes
from ...model.progress import progress
from ...model.rows import Reading, Rows
from ...model.settling import settle
from ...model.values import Column, Key, Record
from ..connection import Connection, halving
from ..failures import TooLargeError
from ..names import internal, quote
from . import columns, schema
from .conditions import Filter
from .nodes import Nodes
from .shapes import Events, Shape, keys_of

CHUNK = 50_000  # tracks in one reply
BLOCK = 4096  # ids counted together when planning the chunks
LISTED = 1_000_000  # ids in one reply
LONGEST_GAP = 50_000_000  # ids with no carrier, after which a walk through the ids gives up
DENSE_IDS = 8  # ids to a carrier, up to which it is quicker to try every id of a block than to list those in use

Chunk = dict[str, pd.Series]  # the columns of one reply, by role
IdBatch = tuple[np.ndarray, int]  # ids to seek, and how many of them are carriers'


class Page(NamedTuple):
    """A stretch of the rows that meet a condition, in the order in which the store holds them."""

    size: int
    start: int = 0
    condition: str = "true"  # Cypher on `a`, `b` and `x`
    parameters: Mapping[str, object] = {}  # those of `condition`


@dataclass(frozen=True)
class Links:
    """The reader of one shape's tracks, whose ends it gives as internal ids."""

    connection: Connection
    shape: Shape
    reading: Reading
    statistics: schema.ShapeStatistics
    kinds: dict[str, str | None]  # the temporal type expected of each role
    window: str  # a condition on `x` that leaves out most of what is outside the time window
    parameters: Record  # those of `window`
    filter: Filter = field(default_factory=Filter)
    more_columns: Mapping[str, str] = field(default_factory=dict)  # Cypher for each

    @classmethod
    def open(cls, connection: Connection, shape: Shape, reading: Reading) -> "Links":
        """Check the shape's names against the graph, and learn from a sample how its times are stored."""
        statistics = schema.check_shape(connection, shape)
        samples = statistics.samples
        time_is_whole = "time" in samples and "time_of_day" not in samples
        instants = ("time", "arrival") if time_is_whole else ("arrival",)
        kinds = {role: columns.temporal_type(value) if role in instants else None for role, value in samples.items()}
        reading = replace(reading, negative=shape.negative)
        links = cls(connection, shape, reading, statistics, kinds, "true", {}, Filter(shape.conditions))
        if not time_is_whole:
            return links
        window, parameters = columns.window(f"x.{quote(shape.properties['time'])}", samples["time"], reading)
        return replace(links, window=window, parameters=parameters)

    def with_columns(self, columns: Mapping[str, str], filter: Filter | None = None) -> "Links":
        """The same reader with more columns, and perhaps another filter."""
        return replace(self, more_columns=columns, filter=filter or self.filter)

    @property
    def carrier_id(self) -> str:
        return internal("x")

    def first_carriers(self, count: int) -> np.ndarray:
        """The ids of those that the store holds first."""
        query = f"MATCH {self.shape.carriers} WITH x LIMIT {count} RETURN collect({self.carrier_id})"
        return np.array(self.connection.one(query), np.int64)

    @property
    def carriers(self) -> int:
        """How many relationships or event nodes the shape has in the graph."""
        return self.statistics.carriers

    @property
    def records(self) -> int:
        """How many relationships lead from our nodes to the carriers."""
        return self.statistics.touching[0] if self.shape.mutual else sum(self.statistics.touching)

    @property
    def has_lists(self) -> bool:
        """Whether the times are lists, to judge by a sample."""
        return isinstance(self.statistics.samples.get("time"), list)

    @property
    def times_each(self) -> str:
        """Cypher for how many tracks a row makes."""
        return self.shape.times_each if self.has_lists else "1"

    @property
    def usable(self) -> str:
        """A condition that fails only for rows that are sure to be dropped: for their time, amount or `where`."""
        _, values = self._seek("x")
        conditions = [self.window, f"coalesce({self.filter.all_hold}, true)"]
        if "weight" in values:
            conditions.append(f"{values['weight']} <> 0")
        if "time" in values and self.reading.untimed == "drop":
            conditions.append(f"{values['time']} IS NOT NULL")
        return " AND ".join(conditions)

    def count(self, in_window: bool) -> int:
        """At most how many tracks a full read brings."""
        one_each = self.shape.tracks_each == "1" and not self.has_lists
        if one_each and not (in_window and self.parameters):
            return min(self.carriers, *self.statistics.touching)
        query = f"""
            MATCH {self.shape.carriers}
            WHERE {self.window if in_window else "true"}
            RETURN sum({self.shape.tracks_each} * {self.times_each})
        """
        return self.connection.one(query, **self.parameters)

    def count_at(self, anchor: str, ids: np.ndarray, most: int) -> int:
        """At most how many tracks `fetch` brings for these ids. The server stops counting after `most` rows."""
        seek, _ = self._seek(anchor)
        query = f"""
            {seek} AND {self.window}
            WITH x LIMIT $most
            RETURN sum({self.times_each})
        """
        return self.connection.one(query, ids=ids.tolist(), most=most, **self.parameters)

    def query(self, anchor: str, page: Page | None = None, about: Mapping[str, str] | None = None) -> str:
        """The query for the tracks whose `anchor` (a, b or x) has one of the ids $ids. It returns a list per role.

        `about` is Cypher on `n` for more columns, each named with a leading _, that describe the nodes at the far end.
        The condition of a `page` takes the place of the time window.
        """
        seek, values = self._seek(anchor)
        condition = page.condition if page else self.window
        stretch = "SKIP $start LIMIT $size" if page else ""
        track = ["a", "b"]
        lists = [f"collect({internal('a')}) AS source", f"collect({internal('b')}) AS target"]
        for role, value in values.items():
            track.append(f"{value} AS {role}")
            lists.append(f"{columns.collected(role, self.kinds.get(role))} AS {role}")
        if not about:
            return f"""
                {seek} AND {condition}
                WITH {", ".join(track)} {stretch}
                RETURN {", ".join(lists)}
            """

        far_end = "b" if anchor == "a" else "a"
        roles = ["source", "target", *values]
        descriptions = [f"[n IN far | {value}] AS _{name}" for name, value in about.items()]
        return f"""
            {seek} AND {condition}
            WITH {", ".join(track)} {stretch}
            WITH {", ".join(lists)}, collect(DISTINCT {far_end}) AS far
            RETURN {", ".join(roles)}, {", ".join(descriptions)}
        """

    def _seek(self, anchor: str) -> tuple[str, dict[str, str]]:
        """The clauses that match the tracks, and Cypher for a track's value in each role."""
        values = {role: f"x.{quote(name)}" for role, name in self.shape.properties.items()}
        values |= self.more_columns
        if self.shape.reference:
            values["line"] = self.carrier_id
        if self.filter.conditions:
            values["unmet"] = self.filter.first_unmet
        if self.statistics.shared and isinstance(self.shape, Events):
            seek, amount = self.shape.seek_shared(anchor, self.statistics.shared)
            return seek, values | {"weight": amount}
        if self.shape.share:
            values["share"] = self.shape.share
        return self.shape.seek(anchor), values

    def fetch(
        self, anchor: str, ids: np.ndarray, page: Page | None = None, about: Mapping[str, str] | None = None
    ) -> list[Chunk]:
        """Run `query` on these ids, in smaller steps if the server needs them. There is at least one chunk."""
        query = self.query(anchor, page, about)
        parameters = self.parameters | self.filter.parameters
        if page:
            parameters |= {"start": page.start, "size": page.size, **page.parameters}

        def attempt(low: int, high: int) -> Chunk:
            (row,) = self.connection.read(query, ids=ids[low:high].tolist(), **parameters)
            role = columns.unreadable(row)
            if role:
                self._blame(role, row, anchor, ids[low:high], about or {})
            return {role: columns.column(values, self.kinds.get(role)) for role, values in row.items()}

        return halving(attempt, 0, len(ids)) or [attempt(0, 0)]

    def _blame(self, role: str, row: Row, anchor: str, ids: np.ndarray, about: Mapping[str, str]) -> NoReturn:
        """Find the value that the driver could not decode, by reading ever fewer of the ids."""
        nodes = Nodes(self.connection, keys_of([self.shape]))
        if role[0] == "_":
            replace(nodes, extras={role: about[role[1:]]}).describe(np.array(row["_node"]))
        if len(ids) > 1:
            for half in np.array_split(ids, 2):
                self.fetch(anchor, half)
        ends = [row["source"][0], row["target"][0]] if anchor == "x" else ids
        names = " and ".join(repr(nodes.name(node)) for node in ends)
        name = self.shape.properties.get(role, role)
        raise InputError(f"{self.shape.name}.{name}, on a dealing of {names}, holds {columns.UNREADABLE}")

    def everything(self) -> list[Chunk]:
        """All the shape's tracks.

        Seek the carriers by id, a chunk at a time: that follows the store's order, and no hub can swell a chunk.
        """
        with progress(f"Reading {self.shape.name}", self.carriers) as advance:

            def read(batch: IdBatch) -> list[Chunk]:
                ids, carriers = batch
                chunks = self.fetch("x", ids)
                advance(carriers)
                return chunks

            return [chunk for chunks in self.connection.each(read, self.plan()) for chunk in chunks]

    def clean(self, chunks: list[Chunk], notes: Notes, name_of: Callable[[int], Key]) -> Rows:
        """Join the chunks into tracks. All the rows between two nodes must come together, so that copies are seen."""
        return settle(self.checked(chunks, notes, name_of), self.reading, notes)

    def checked(self, chunks: list[Chunk], notes: Notes, name_of: Callable[[int], Key]) -> Rows:
        """Join the chunks into checked rows, as they are stored. `name_of` names a node in an error's message."""
        raw = {role: columns.joined([chunk[role] for chunk in chunks]) for role in chunks[0] if role[0] != "_"}
        owner = self.shape.name
        names = {role: f"{owner}.{name}" for role, name in self.shape.properties.items()}
        if self.statistics.shared:
            notes.say(f"Shared each {owner} input's {self.shape.weight} among its outputs, in proportion to theirs.")

        def place(row: int) -> str:
            return f"between {name_of(raw['source'][row])!r} and {name_of(raw['target'][row])!r}"

        if "unmet" in raw:
            keep = self.filter.kept(np.asarray(raw.pop("unmet")), notes, place)
            raw = {role: column[keep] for role, column in raw.items()}
        if "share" in raw:
            if not self.shape.mutual and (raw["share"] < 1).any():
                notes.say(f"Shared each {owner}'s {self.shape.weight} equally among its payers, and among its payees.")
            raw["weight"] = _times_share(raw.get("weight"), raw.pop("share"))
            names.setdefault("weight", owner)
        rows = self.reading.clean(raw, names, notes, place)
        return rows._replace(
            source=rows.source.astype(np.int64, copy=False), target=rows.target.astype(np.int64, copy=False)
        )

    def plan(self) -> Iterator[IdBatch]:
        """Batches of ids that cover every carrier, each of about CHUNK tracks."""
        carrier_id = internal("x")
        query = f"""
            MATCH {self.shape.carriers}
            WITH {carrier_id} / {BLOCK} AS block, min({carrier_id}) AS low, max({carrier_id}) AS high,
                count(*) AS n, sum({self.shape.tracks_each}) AS tracks
            ORDER BY block
            RETURN collect(low), collect(high + 1), collect(n), collect(tracks)
        """
        try:
            blocks = self.connection.read(query)[0]
        except TooLargeError as error:
            yield from self._walk(error)
            return
        low, high, carriers, tracks = np.array(blocks.values(), np.int64)
        if (high - low).sum() <= DENSE_IDS * carriers.sum():
            yield from _id_ranges(low, high, carriers, tracks)
        else:
            yield from self._listed_ids(int(carriers.sum()), int(tracks.sum()))

    def _listed_ids(self, carriers: int, tracks: int) -> Iterator[IdBatch]:
        """Batches of the carriers' own ids, for where those are few and far between."""
        query = f"""
            MATCH {self.shape.carriers}
            WHERE {internal("x")} % $parts = $part
            RETURN collect({internal("x")})
        """
        parts = carriers // LISTED + 1
        for part in range(parts):
            ids = np.array(self.connection.one(query, parts=parts, part=part), np.int64)
            for batch in np.array_split(ids, tracks // parts // CHUNK + 1):
                yield batch, len(batch)

    def _walk(self, no_scan: TooLargeError) -> Iterator[IdBatch]:
        """Batches for where a scan outlasts the server's time-out: try each id from 0, until all carriers are found."""
        query = f"""
            UNWIND range($low, $high - 1) AS id
            MATCH {self.shape.carriers} WHERE {internal("x")} = id
            RETURN collect({internal("x")})
        """

        def carriers_between(low: int, high: int) -> list[int]:
            return self.connection.one(query, low=low, high=high)

        low = 0
        last_hit = 0
        carriers_found = 0
        while carriers_found < schema.count(self.connection, self.shape.carriers):
            if low - last_hit > LONGEST_GAP:
                raise no_scan
            for ids in halving(carriers_between, low, low + CHUNK):
                if ids:
                    carriers_found += len(ids)
                    last_hit = low
                yield np.array(ids, np.int64), len(ids)
            low += CHUNK


def _id_ranges(low: np.ndarray, high: np.ndarray, carriers: np.ndarray, tracks: np.ndarray) -> Iterator[IdBatch]:
    """Batches of whole blocks of ids, from each block's bounds and counts. Two ids tried cost as much as a track."""
    cost = np.maximum(tracks, (high - low) // 2)
    chunk_number = cost.cumsum() // CHUNK
    cuts = np.flatnonzero(np.diff(chunk_number)) + 1
    for blocks in np.split(np.arange(len(low)), cuts):
        ranges = map(np.arange, low[blocks], high[blocks])
        yield np.concatenate([np.arange(0), *ranges]), int(carriers[blocks].sum())


def _times_share(weights: Column | None, share: Column) -> Column:
    """Scale the weights that are numbers; the rest are left for the cleaning to report."""
    if weights is None:
        return share
    numbers = pd.to_numeric(pd.Series(weights), errors="coerce").astype(float) * share
    return numbers.where(numbers.notna(), pd.Series(weights)).to_numpy()
