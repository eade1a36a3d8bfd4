"""What to read from a database, and where the cues come from: the options, checked without asking the server."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from ...model.cue import Cue, CuesLike, as_cues, overruled
from ...model.errors import InputError, require_count
from ...model.options import given, pick
from ...model.rows import Reading
from ...model.tracks import Tracks
from ...model.values import Key, Record, as_list
from ...model.window import TimeOptions, TimeRules
from .shapes import Query, Shape, Source, as_shapes


class ReadOptions(TimeOptions, total=False):
    """The keywords of every method that reads from a database."""

    timescale_property: str | None
    prior_property: str | None
    null_property: str | None
    cue_label: str | None
    cue_query: str | None
    cleared: Key | Iterable[Key] | None
    cleared_label: str | None
    hops: int | None
    exclude: Key | Iterable[Key] | None
    exclude_label: str | None
    max_tracks: int | None
    show: str | Sequence[str] | None
    rank_label: str | Sequence[str] | None
    where: str | Sequence[str] | None


@dataclass(frozen=True)
class Marking:
    """The cues and cleared nodes given by key, and where to find more.

    `cleared_before` are those of the stored run that is repeated. Each stays cleared unless it is now given as a cue,
    or is among the `uncleared`. One that is no longer in the data is no error.
    A case's `verdicts` overrule all the rest.
    """

    cues: Sequence[Cue] = ()
    cue_label: str | None = None
    cue_query: str | None = None
    cleared_label: str | None = None
    cleared_before: Sequence[Key] = ()
    uncleared: Sequence[Key] = ()
    verdicts: Sequence[Cue] = ()

    @classmethod
    def of(cls, cues: CuesLike, options: Record | ReadOptions) -> "Marking":
        cleared = [Cue(key, probability=0) for key in as_list(options.get("cleared"))]
        return pick(cls, options, cues=as_cues(cues) + cleared)

    def among(self, tracks: Tracks) -> list[Cue]:
        """The cues and cleared nodes before any verdict, for tracks that came with no nodes to look them up in."""
        said_otherwise = {tracks.find(key) for key in (*(cue.node for cue in self.cues), *self.uncleared)}
        still_cleared = [key for key in self.cleared_before if tracks.find(key) not in {None, *said_otherwise}]
        return [*self.cues, *(Cue(key, probability=0) for key in still_cleared)]

    def judged_among(self, tracks: Tracks) -> list[Cue]:
        """The same, as the verdicts leave them."""
        given = [(cue, tracks.position(cue.node, "cue")) for cue in self.among(tracks)] if self.verdicts else []
        found = [(verdict, tracks.find(verdict.node)) for verdict in self.verdicts]
        verdicts = [(replace(verdict, node=tracks.ids[node]), node) for verdict, node in found if node is not None]
        return [cue for cue, _ in overruled(given, verdicts)] if verdicts else self.among(tracks)


@dataclass(frozen=True)
class Scope:
    """What to read: the shapes, the time window, the nodes to leave out and the properties to bring along."""

    shapes: Sequence[Shape] | Query
    times: TimeRules
    timescale_property: str | None = None
    prior_property: str | None = None
    null_property: str | None = None
    hops: int | None = None
    exclude: Key | Iterable[Key] | None = None
    exclude_label: str | None = None
    max_tracks: int | None = None
    show: str | Sequence[str] | None = None
    rank_label: str | Sequence[str] | None = None
    stop_label: str | None = None
    opening_property: str | None = None

    @classmethod
    def of(cls, source: Source, options: Mapping[str, object]) -> "Scope":
        shapes = source if isinstance(source, Query) else as_shapes(source)
        return pick(cls, options, shapes=shapes, times=pick(TimeRules, options))

    def __post_init__(self) -> None:
        require_count("hops", self.hops)
        require_count("max_tracks", self.max_tracks)
        unfit = [name for name in given(self) if name.endswith(("_property", "_label"))]
        if unfit and isinstance(self.shapes, Query):
            raise InputError(
                f"{unfit[0]} does not work with your own query. Put it in the query, or use Relationships."
            )

    @property
    def per_node(self) -> dict[str, str]:
        """The node property behind each setting that has one."""
        named = {"timescale": self.timescale_property, "prior": self.prior_property, "null": self.null_property}
        named["opening"] = self.opening_property
        return {setting: name for setting, name in named.items() if name is not None}

    @property
    def shown(self) -> list[str]:
        """The properties to show beside each node, with no repeats."""
        return list(dict.fromkeys(as_list(self.show)))

    @property
    def node_properties(self) -> dict[str, str]:
        """The property behind each further column that describes a node."""
        return self.per_node | {f"show{number}": name for number, name in enumerate(self.shown)}

    def recipe(self, reading: Reading) -> Record:
        """The job options that read the same tracks again."""
        options = {name: value for name, value in given(self).items() if name not in ("shapes", "times")}
        sources = [self.shapes.options()] if isinstance(self.shapes, Query) else [s.options() for s in self.shapes]
        return self.times.recipe(reading) | options | (sources[0] if len(sources) == 1 else {"sources": sources})
