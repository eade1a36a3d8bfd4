"""A job: options from flags, a job file or a request, turned once into what to read, detect and deliver."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..database.read.scope import Marking, Scope
from ..database.read.shapes import Events, Query, Relationships, Shape, Source, as_shapes, keys_of
from ..detectors.catalogue import DETECTORS
from ..detectors.results import Detector
from ..drafts import check_writable
from ..files.tracks import FileSource
from ..model.cue import WITH_NO_CUE
from ..model.errors import InputError, nearest, require
from ..model.options import pick
from ..model.values import Key, Record
from ..model.window import TimeRules
from .checking import checked, in_groups
from .openings import read_openings
from .options import OPTIONS

SIDES = ("label", "key", "target_label", "target_key")
GRAPH_ONLY = ("type", "event", "participants", "arrows")
# The detectors that need a cue, and what one is to each.
CUE_MEANINGS = {"sttp": "a node known to be in the group", "trace": "the origin of the money"}


@dataclass(frozen=True)
class Delivery:
    """Where the result goes. `label` and `key` find the nodes of a file's result."""

    write: str | None = None
    labels: bool | None = None  # by default, as the run that is replaced
    output: str | None = None
    report: str | None = None
    ledger: str | None = None
    label: str | None = None
    key: str | None = None
    discard_verdicts: bool = False

    def __post_init__(self) -> None:
        require(self.write is not None or not self.labels, "labels", "given with write", True)
        require(self.write is not None or not self.discard_verdicts, "discard_verdicts", "given with write", True)
        require(self.write != "", "write", "a name", "")
        if self.ledger and [Path(path).resolve() for path in self.files].count(Path(self.ledger).resolve()) > 1:
            raise InputError(f"{self.ledger} is named for the ledger and for another output. Give each its own file.")

    @property
    def files(self) -> list[str]:
        return [path for path in (self.output, self.report, self.ledger) if path]


@dataclass(frozen=True)
class Job:
    """What to read, from which cues, with which detector, and where the result goes."""

    name: str  # of the detector
    detector: Detector
    source: FileSource | Scope
    marking: Marking
    delivery: Delivery
    local: bool | None = None
    to_check: Sequence[Key] = ()  # searched from as cues are, but listed as the first leads

    @property
    def needs_database(self) -> bool:
        return isinstance(self.source, Scope) or self.delivery.write is not None

    @property
    def node_keys(self) -> dict[str, str]:
        """The key property of each label that the result's nodes may have."""
        if isinstance(self.source, Scope) and not isinstance(self.source.shapes, Query):
            return keys_of(self.source.shapes)
        if isinstance(self.source, FileSource):
            return self.source.node_keys
        named = self.source.shapes
        assert isinstance(named, Query)
        return {named.label: named.key} if named.label and named.key else {}

    @classmethod
    def of(cls, given: Mapping[str, object]) -> "Job":
        """Check all that can be without reading data. `detector` is one of the keys, and sttp by default."""
        options = checked({name: value for name, value in given.items() if name != "detector"})
        name = str(given.get("detector") or "sttp")
        if name not in DETECTORS:
            raise InputError(f"There is no detector {name!r}. {nearest(name, DETECTORS)}")
        for option in (OPTIONS[given_name] for given_name in options):
            if name not in option.detectors.split():
                raise InputError(f"{option.name} is not an option of {name}, only of {option.detectors}. Remove it.")
        source: FileSource | Scope
        if "file" in options:
            source = file_source(options)
            findable = "write" not in options or source.node_keys
            require(findable, "label and key", "given to write a file's result", None)
            delivery = pick(Delivery, _singles(options, "label", "key"))
        else:
            source = _scope(options)
            delivery = pick(Delivery, in_groups(options, "output"))
        if isinstance(options.get("opening"), str):
            for path in delivery.files:
                check_writable(path, options["opening"])
            options["opening"] = read_openings(options["opening"])
        detector = pick(DETECTORS[name], options)
        marking = Marking.of(_cues(options), options)
        to_check = options.get("to_check", ())
        if name in CUE_MEANINGS and not (marking.cues or marking.cue_label or marking.cue_query or to_check):
            instead = f" {WITH_NO_CUE}" if name == "sttp" else ""
            raise InputError(
                f"Give at least one cue, {CUE_MEANINGS[name]}: --cue KEY (cues in a job or a request).{instead}"
            )
        return cls(name, detector, source, marking, delivery, options.get("local"), to_check)


def source_of(options: Record) -> FileSource | Scope:
    """What some checked options read: files, or a part of the database."""
    return file_source(options) if "file" in options else _scope(options)


def node_keys(given: Mapping[str, object]) -> dict[str, str]:
    """The key property of each label that some options read."""
    options = checked({name: value for name, value in given.items() if name != "detector"})
    source = None if "file" in options else _source(options)
    if source is None or isinstance(source, Query):
        return dict(zip(options.get("label", ()), options.get("key", ()), strict=False))
    return keys_of(as_shapes(source))


def _singles(options: Record, *names: str) -> Record:
    """With just one value for each of these options, which elsewhere take several."""
    for name in options.keys() & names:
        require(len(set(options[name])) == 1, name, "given once here", options[name])
    return options | {name: options[name][0] for name in options.keys() & names}


def _cues(options: Record) -> list[Record]:
    """The cues, each with its time and probability from the lists that run alongside."""
    cues = [dict(cue) if isinstance(cue, dict) else {"node": cue} for cue in options.get("cues", [])]
    for field, name in (("time", "cue_times"), ("probability", "cue_probabilities")):
        values = options.get(name, [""] * len(cues))
        rule = f"given for each of the {len(cues)} cues, or for none"
        require(len(values) == len(cues), f"A cue {field}", rule, values)
        for cue, value in zip(cues, values, strict=True):
            if value != "":
                cue[field] = value
    return cues


def file_source(options: Record) -> FileSource:
    """The files that some checked options read."""
    for name in (*in_groups(options, "database"), *GRAPH_ONLY):
        if name in options and name != "local":
            raise InputError(f"{name} applies to a database, not to a file. Remove one of the two.")
    return pick(FileSource, _singles(options, *SIDES), times=pick(TimeRules, options))


def _scope(options: Record) -> Scope:
    unfit = list(in_groups(options, "file"))
    if unfit:
        raise InputError(f"{unfit[0]} applies to a file. Give file too, or remove it.")
    return Scope.of(_source(options), options)


def _source(options: Record) -> Source:
    """The user's query, or the shapes that the options describe."""
    shape = in_groups(options, "shape")
    more = options.get("sources", [])
    # Further sources share the job's label and key unless they name their own.
    shared: Record = {name: shape[name] for name in ("label", "key") if name in shape}
    if "query" in options:
        unfit = [name for name in (*shape, "sources") if options.get(name) and name not in shared]
        if unfit:
            raise InputError(
                f"{unfit[0]} does not go with query, whose columns are named source, target, time and so on. Remove it."
            )
        return Query(options["query"], options.get("parameters", {}), **_singles(shared, "label", "key"))
    require("parameters" not in options, "parameters", "given with query", None)
    tables = [shared | checked(table, "shape") for table in more]
    if shape != shared or not more:
        tables.insert(0, shape)
    return [made for table in tables for made in _shapes(table)]


def _shapes(table: Record) -> list[Shape]:
    """One shape of events, or one for each relationship type."""
    lacking = [name for name in ("label", "key") if name not in table]
    if not table.keys() & {"type", "event"}:
        lacking.append("type")
    if lacking:
        raise InputError(
            f"Say where the dealings are: {', '.join(lacking)} not given (or give file). "
            "'netdet inspect' lists the choices."
        )
    table = table | {name: table[name][0] for name in SIDES if len(table.get(name, ())) == 1}
    table = _singles(table, "weight")
    if "event" in table:
        rule = "left out when event is given; put it in a further source"
        require("type" not in table, "type", rule, table.get("type"))
        return [pick(Events, _singles(table, "source", "target"))]
    for name in ("source", "target", "participants", "arrows"):
        if name in table:
            raise InputError(f"{name} goes with a file or with events. With a relationship type, remove it.")
    return [pick(Relationships, table, type=kind) for kind in table["type"]]
