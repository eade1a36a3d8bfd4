"""The graph that every detector takes."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Literal, Unpack

import numpy as np
import pandas as pd

from ..algebra.ends import Ends
from .conditions import Condition, as_conditions, meeting
from .cue import CuesLike, as_cues, spellings
from .doubts import Sample
from .errors import InputError, nearest, require
from .identity import Identity, Spellings, join
from .notes import COUNTED, DOUBT, Notes, plural
from .numbering import encode
from .options import named_options, pick
from .rows import NEGATIVES, TEXT_ROLES, Reading, Rows, as_numbers
from .settling import settle
from .times import Clock, Place, by_position, elapsed, presentable
from .values import TEXT, Column, Key, Record, Time, as_list
from .window import TimeOptions, TimeRules

SAMPLED_ROWS = 50_000  # of a table, whose other columns are looked over
EXACT_FLOATS = 2**53  # a float holds every whole number below this
ALIKE_COMPARED = 5000  # a mistyped id is compared with at most so many ids that share a half with it,
OTHERS_COMPARED = 2000  # and with so many of the first ids, whatever they are like


class _IfPresent(tuple[str]):
    """The type of `IF_PRESENT`, which is told from a column that the user named by being that very object."""

    def __reduce__(self) -> str:
        return "IF_PRESENT"  # so that it is still itself in another process


IF_PRESENT = _IfPresent(["time"])  # the default for `time`: that column, if the table has it


class TableOptions(TimeOptions, total=False):
    """The keywords that any table takes, in a frame or in a file."""

    ids: Literal["auto", "exact", "phone"] | None
    region: str | None
    where: str | Sequence[str] | None
    negative: Literal["size", "reverse"] | None


@dataclass(frozen=True, eq=False, repr=False)
class Tracks:
    """Time-stamped interactions among nodes. Build one with `from_frame`, `read_file` or `Database.read`.

    `source` and `target` are positions in `ids`, which is sorted. Every node has at least one track.
    """

    ids: pd.Index
    source: np.ndarray
    target: np.ndarray
    time: np.ndarray
    arrival: np.ndarray | None = None
    weight: np.ndarray | None = None
    notes: tuple[str, ...] = ()
    counts: Mapping[str, int] = field(default_factory=dict)  # rows left out or changed, by reason
    clock: Clock = field(default_factory=Clock)
    details: pd.DataFrame | None = None  # a row per node, if there is more to say of them: label, key and so on
    recipe: Record = field(default_factory=dict)  # the job options that read these tracks again
    spellings: Spellings | None = None  # how ids were joined, so that any spelling finds its node
    reference: Column | None = None  # these four are the further columns of `Rows`
    asset: Column | None = None
    line: np.ndarray | None = None
    recorded_by: np.ndarray | None = None
    kept: pd.DataFrame | None = None  # a row for each `line` of a file, with the columns that `load` is to keep

    @classmethod
    @named_options
    def from_frame(
        cls,
        frame: pd.DataFrame,
        source: str = "source",
        target: str = "target",
        time: str | Sequence[str] | None = IF_PRESENT,
        arrival: str | None = None,
        weight: str | None = None,
        *,
        duration: str | None = None,
        reference: str | None = None,
        asset: str | None = None,
        **options: Unpack[TableOptions],
    ) -> "Tracks":
        """Read a row per track from the named columns.

        `time` is a column, a date column with a time-of-day column, or None; by default it is the column
        "time" if there is one. Text ids that are one entity spelled two ways are joined, unless `ids` is "exact".
        `where`, `reference` and `negative` are as for files: see "Money" in docs/data.md.

        >>> Tracks.from_frame(pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"], "time": [0, 60]}))
        Tracks(3 nodes, 2 tracks)
        """
        require(isinstance(frame, pd.DataFrame), "frame", "a pandas DataFrame", type(frame).__name__)
        if time is IF_PRESENT:
            time = "time" if "time" in frame else None
        names = {"source": source, "target": target} | roles(time, arrival, duration, weight, reference, asset)
        conditions = as_conditions(options.get("where"))
        for name in (*names.values(), *(condition.name for condition in conditions)):
            if name not in frame:
                raise InputError(f"There is no column {name!r}. {nearest(name, frame.columns)}")
            require(frame[name].ndim == 1, f"The column name {name!r}", "used once", list(frame.columns))
        notes = Notes()
        place: Place = by_position
        if conditions:
            (keep,) = meeting([frame], conditions, [as_numbers], notes)
            frame = frame[keep]
            place = _place_among(np.flatnonzero(keep), place)
        columns = {role: frame[name] for role, name in names.items()}
        others = frame.iloc[:SAMPLED_ROWS].drop(columns=list(names.values()))
        looked_over = weight is not None and not others.empty
        if looked_over or reference:
            columns["line"] = pd.Series(np.arange(len(frame)), frame.index)
        reading = replace(pick(TimeRules, options).now(), negative=checked_negative(options.get("negative")))
        tracks = cls.from_columns(columns, names, reading, notes, place, pick(Identity, options))
        if looked_over:
            sample = tracks.sample(others.reset_index(drop=True), str(weight), conditions)
            tracks = tracks.doubting(sample.doubts())
        return replace(tracks, line=None)

    @classmethod
    def from_columns(
        cls,
        columns: Mapping[str, pd.Series],
        names: Mapping[str, str],
        reading: Reading,
        notes: Notes,
        place: Place = by_position,
        identity: Identity | None = None,
    ) -> "Tracks":
        """Tracks from a column for each role: the part of `from_frame` that the other readers share."""
        names = {role: f"column {name!r}" for role, name in names.items()}
        whole = (columns["source"].notna() & columns["target"].notna()).to_numpy()
        notes.count("no_end", (~whole).sum())
        if not whole.all():
            columns = {role: column[whole] for role, column in columns.items()}
            columns |= {role: _whole_numbers(columns[role]) for role in ("source", "target")}
            place = _place_among(np.flatnonzero(whole), place)
        arrays = {role: _array(column) for role, column in columns.items()}

        # Two records of one transfer may lie either side of the window's edge, so they are compared first.
        compared = "reference" in columns or "recorded_by" in columns or reading.negative == "reverse"
        window_waits = compared and "time" in columns
        first_reading = replace(reading, since=None, until=None) if window_waits else reading
        tracks = cls.from_rows(first_reading.clean(arrays, names, notes, place), notes, reading.clock)
        if identity:
            tracks = tracks._joined(identity, notes)
        rows = settle(tracks.rows, reading, notes)
        if window_waits:
            rows = rows.take(reading.in_window(rows.time))
        if len(rows.time) < len(tracks):
            return tracks._of_some(cls.from_rows(rows, notes, reading.clock), notes)
        return replace(tracks, notes=notes.lines(), counts=dict(notes.counts), **rows._asdict())

    @classmethod
    def from_rows(cls, rows: Rows, notes: Notes, clock: Clock) -> "Tracks":
        """Tracks from clean rows, of which there must be some."""
        if not len(rows.time):
            why = " ".join(notes.lines()[len(notes.sentences) :])
            raise InputError(f"There are no dealings to work on. {why or 'Check the source and the time window.'}")
        ids, source, target = encode(rows.source, rows.target)
        return cls.of(ids, rows._replace(source=source, target=target), notes, clock)

    @classmethod
    def of(cls, ids: pd.Index, rows: Rows, notes: Notes, clock: Clock) -> "Tracks":
        """Tracks from sorted ids, and rows between their positions."""
        return cls(ids, notes=notes.lines(), counts=dict(notes.counts), clock=clock, **rows._asdict())

    def _joined(self, rule: Identity, notes: Notes) -> "Tracks":
        """The same tracks, with one node for all the spellings of each entity."""
        if rule.ids == "exact" or self.ids.inferred_type != "string":
            return self
        uses = partial(np.bincount, np.r_[self.source, self.target], minlength=len(self.ids))
        ids, new_position, spellings = join(pd.Series(self.ids, dtype=TEXT), uses, rule, notes)
        tracks = replace(self, spellings=spellings)
        if len(ids) == len(self.ids):
            return tracks
        return replace(tracks, ids=ids, source=new_position[self.source], target=new_position[self.target])

    def sample(self, others: pd.DataFrame, amounts_name: str, conditions: Sequence[Condition]) -> Sample:
        """The tracks from some lines, beside those lines' other columns. `others` is indexed by line, in order."""
        assert self.line is not None
        early = np.flatnonzero(self.line <= others.index.max())
        rows = self.rows.take(early[np.isin(self.line[early], others.index)])
        return Sample(rows, others.loc[rows.line], "column", len(rows.time) == len(self), amounts_name, conditions)

    def doubting(self, doubts: Sequence[str]) -> "Tracks":
        """With notes on why the sums may be wrong."""
        return replace(self, notes=(*(DOUBT + doubt for doubt in doubts), *self.notes))

    def described_as(self, recipe: Record, notes: tuple[str, ...]) -> "Tracks":
        """The same tracks with another recipe and other notes. What has been worked out of them is kept."""
        tracks = replace(self, recipe=recipe, notes=notes)
        vars(tracks).update({name: vars(self)[name] for name in ("origin", "ends", "ranked") if name in vars(self)})
        return tracks

    def index(self) -> None:
        """Build `ends` now, so that searches which share these tracks do not each build it."""
        _ = self.ends.other

    def __len__(self) -> int:
        return len(self.source)

    def __repr__(self) -> str:
        return f"Tracks({plural(len(self.ids), 'node')}, {plural(len(self), 'track')})"

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "ends"}

    @cached_property
    def origin(self) -> Time:
        """The earliest departure; missing if no track has a time."""
        return np.fmin.reduce(self.time)

    @cached_property
    def ends(self) -> Ends:
        """The track ends, indexed by node and time. Built once, and shared by every run on these tracks."""
        departure = elapsed(self.time, self.origin)
        arrival = departure if self.arrival is None else elapsed(self.arrival, self.origin)
        return Ends.build(len(self.ids), self.source, self.target, departure, arrival, self.weight)

    @property
    def node_keys(self) -> dict[str, str]:
        """The key property of each label, if the tracks say which nodes of a database they join."""
        return {} if self.details is None else dict(self.details.attrs["keys"])

    @property
    def kinds(self) -> list[str]:
        """The labels of the nodes, if a file had two kinds of id."""
        return [] if self.details is None else list(self.details.attrs.get("kinds", []))

    def keys_as(self, label: str | None, key: str | None) -> dict[str, str]:
        """The same, for one who gives a label and a key. Nodes of two kinds keep their own labels."""
        if key and self.kinds and not self.node_keys:
            return dict.fromkeys(self.kinds, key)
        return {label: key} if label and key and not self.kinds else self.node_keys

    @cached_property
    def ranked(self) -> np.ndarray:
        """Per node, whether it may be a lead. The others only carry threat."""
        if self.details is None or "ranked" not in self.details:
            return np.ones(len(self.ids), bool)
        return self.details["ranked"].to_numpy(bool)

    @property
    def directed(self) -> bool:
        """Whether every track has a direction. Those from events that only say who was there have none."""
        return not any("participants" in shape or _same_both_ways(shape) for shape in self._shapes)

    @cached_property
    def amounts(self) -> np.ndarray | None:
        """The weights, where they are the user's own amounts and can be added up: that is, are of one asset."""
        if self.asset is not None and len(pd.unique(self.asset)) > 1:
            return None
        return self._amounts

    @property
    def has_amounts(self) -> bool:
        return self._amounts is not None

    @cached_property
    def _amounts(self) -> np.ndarray | None:
        """A link from a shape that has none is NaN."""
        if self.weight is None or not self.directed:
            return None
        unweighted = [shape for shape in self._shapes if "weight" not in shape]
        if len(self._shapes) <= 1 or not unweighted:
            return self.weight
        if any("time" in shape for shape in unweighted):  # its tracks cannot be told from the others
            return None
        return np.where(pd.isna(self.time), np.nan, self.weight)

    @property
    def shown_names(self) -> list[str]:
        return [] if self.details is None else list(self.details.attrs.get("show", []))

    @cached_property
    def shown(self) -> pd.DataFrame:
        """A row for each node, with the user's properties to show beside its id."""
        if self.details is None:
            return pd.DataFrame(index=range(len(self.ids)))
        names = self.shown_names
        return self.details[[f"show{number}" for number in range(len(names))]].set_axis(names, axis=1)

    @property
    def _shapes(self) -> list[Record]:
        """The options of each source that the tracks were read from."""
        return self.recipe.get("sources", [self.recipe])

    @property
    def rows(self) -> Rows:
        """The columns, between positions in `ids`."""
        return Rows._make(getattr(self, name) for name in Rows._fields)

    def times_at(self, at: np.ndarray) -> np.ndarray:
        """The exact times of some ends."""
        slot = self.ends.slot[at]
        track = slot >> 1
        if self.arrival is None:
            return self.time[track]
        arriving = slot & 1
        return np.where(arriving, self.arrival[track], self.time[track])

    def to_frame(self) -> pd.DataFrame:
        """A row per track: source, target, time, and arrival, weight, reference and asset if there are any."""
        columns = {"source": self.ids[self.source], "target": self.ids[self.target], "time": presentable(self.time)}
        if self.arrival is not None:
            columns["arrival"] = presentable(self.arrival)
        if self.weight is not None:
            columns["weight"] = self.weight
        columns |= {role: getattr(self, role) for role in TEXT_ROLES if getattr(self, role) is not None}
        return pd.DataFrame(columns)

    def find(self, node: Key) -> int | None:
        """The position of a node. Among several labels, a key alone will do if only one node has it."""
        for spelling in spellings(node):
            if isinstance(spelling, str | int | float) or self.ids.dtype == object:
                try:
                    return int(self.ids.get_loc(spelling))
                except (KeyError, pd.errors.InvalidIndexError):
                    continue
        if self.spellings and isinstance(node, str | int):
            with suppress(KeyError, InputError):
                return int(self.ids.get_loc(self.spellings.id_of(str(node))))
        if self.details is None:
            return None
        keys = list(spellings(node))
        if self.spellings and isinstance(node, str):
            keys.append(self.spellings.id_of(node))
        matches = np.flatnonzero(self.details["key"].isin(keys))
        if len(matches) > 1:
            raise InputError(
                f"The key {node!r} matches several nodes. Name one of: {', '.join(map(str, self.ids[matches]))}."
            )
        return int(matches[0]) if len(matches) else None

    def position(self, node: Key, role: str = "node") -> int:
        """The position of a node that must exist."""
        position = self.find(node)
        if position is None:
            raise InputError(f"The {role} {node!r} is in none of the dealings. {self._nearest_ids(node)}")
        return position

    def _nearest_ids(self, node: Key) -> str:
        """A sentence on the ids most like a mistyped one. Comparing is slow, so those that share a half come first."""
        text = str(node)
        middle = len(text) // 2
        names = self.ids.astype(str)
        alike = names[names.str.startswith(text[:middle]) | names.str.endswith(text[middle:])]
        return nearest(node, [*alike[:ALIKE_COMPARED], *names[:OTHERS_COMPARED]])

    def take(self, which: np.ndarray) -> "Tracks":
        """The graph of some of the tracks, and the nodes that they touch."""
        return self._of_some(Tracks.from_rows(self.rows.take(which), Notes(), self.clock))

    def _of_some(self, part: "Tracks", notes: Notes | None = None) -> "Tracks":
        """From tracks whose ids are positions among ours. `notes` take the place of ours."""
        kept = part.ids.to_numpy()
        details = None if self.details is None else self.details.iloc[kept].reset_index(drop=True)
        tracks = replace(self, ids=self.ids[kept], details=details, **part.rows._asdict())
        return tracks if notes is None else replace(tracks, notes=notes.lines(), counts=dict(notes.counts))

    def narrowed(self, exclude: Sequence[Key] = (), hops: int | None = None, cues: CuesLike = None) -> "Tracks":
        """Leave out some nodes; then keep only the tracks among the nodes at most `hops` tracks from a cue."""
        tracks = self._without(exclude) if exclude else self
        return tracks if hops is None else tracks._within(hops, cues)

    def _without(self, nodes: Sequence[Key]) -> "Tracks":
        """The tracks that touch none of these nodes, with a count of those that do."""
        excluded = [self.position(node, "excluded node") for node in nodes]
        touching = np.isin(self.source, excluded) | np.isin(self.target, excluded)
        count = int(touching.sum())
        note = COUNTED["excluded"].format(plural(count, "row"))
        return replace(self.take(~touching), notes=(*self.notes, note), counts={**self.counts, "excluded": count})

    def _within(self, hops: int, cues: CuesLike) -> "Tracks":
        """The tracks among the nodes at most `hops` tracks from a cue that is not cleared."""
        starts = [self.position(cue.node, "cue") for cue in as_cues(cues) if cue.probability > 0]
        require(starts and hops > 0, "hops", "1 or more, with cues to count from", hops)
        near = np.zeros(len(self.ids), bool)
        near[starts] = True
        for _ in range(min(hops, len(near))):
            touched = near[self.source] | near[self.target]
            near[self.source[touched]] = True
            near[self.target[touched]] = True
        return self.take(near[self.source] & near[self.target])


def _place_among(kept: np.ndarray, place: Place) -> Place:
    """Where a row came from, once only the rows `kept` are left."""
    return lambda row: place(kept[row])


def _array(column: pd.Series) -> Column:
    """A column's values without its index, in the type that they have."""
    return column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array


def _whole_numbers(ids: pd.Series) -> pd.Series:
    """Ids that are floats as whole numbers, if that is exact. A gap makes pandas hold them as floats."""
    exact = ids.dtype.kind == "f" and ((ids % 1 == 0) & (ids.abs() < EXACT_FLOATS)).all()
    return ids.astype(np.int64) if exact else ids


def _same_both_ways(shape: Record) -> bool:
    """Whether a source's events are tied to both their ends in the same way, and so have no direction."""
    one_type = "event" in shape and shape.get("source") == shape.get("target")
    return one_type and "target_label" not in shape and not shape.get("arrows")


def checked_negative(negative: str | None) -> str | None:
    require(negative is None or negative in NEGATIVES, "negative", "'size' or 'reverse'", negative)
    return negative


def roles(
    time: str | Sequence[str] | None,
    arrival: str | None,
    duration: str | None,
    weight: str | None,
    reference: str | None = None,
    asset: str | None = None,
) -> dict[str, str]:
    """The columns or properties that play each optional role."""
    times = as_list(time)
    require(len(times) <= 2, "time", "one name, or two: the date and the time of day", time)
    require(arrival is None or duration is None, "duration", "left out when arrival is given", duration)
    require(times or (arrival is None and duration is None), "time", "given with an arrival or a duration", None)
    named: dict[str, str | None] = dict(zip(("time", "time_of_day"), times, strict=False))
    named |= {"arrival": arrival, "duration": duration, "weight": weight, "reference": reference, "asset": asset}
    return {role: name for role, name in named.items() if name is not None}
