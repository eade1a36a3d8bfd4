"""Run a job: read, detect, and deliver the result."""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING, Any

from ..files.output import check_writable, save
from ..model.errors import InputError
from ..model.notes import plural
from ..model.results import Result
from ..model.tracks import Tracks
from .job import Job
from .options import GROUPS, OPTIONS

if TYPE_CHECKING:
    from ..database.client import Database
    from ..database.writer import WriteSummary
    from ..detectors.explain import Explanation

Connect = Callable[[], "Database"]  # called only if the job needs a database; returns the same one each time
MOVED = 10  # places


@dataclass(frozen=True)
class Outcome:
    result: Result
    written: "WriteSummary | None" = None
    changes: dict[str, list[Any]] | None = None  # None if there was no earlier run of that name


def read_tracks(job: Job) -> Tracks:
    """The tracks of a job that reads a file."""
    from ..files.tracks import read_file

    options = job.group("file", "shape", "time")
    tracks = read_file(
        options.pop("file"), **{name: value for name, value in options.items() if name not in ("label", "key")}
    )
    narrowing: dict[str, Any] = {name: job.options[name] for name in ("exclude", "hops") if name in job.options}
    return replace(tracks, recipe={**tracks.recipe, **narrowing}).narrowed(cues=job.cues(), **narrowing)


def database_options(job: Job) -> dict[str, Any]:
    """The options that the methods of `Database` take beside a source and cues."""
    options = job.group("database", "time", "detector") | {name: job.options.get(name) for name in ("exclude", "hops")}
    return {
        name: value
        for name, value in options.items()
        if value is not None and name not in ("sources", "query", "parameters")
    }


def detect(job: Job, connect: Connect) -> Result:
    if "file" not in job.options:
        return getattr(connect(), job.detector)(job.source(), job.cues(), **database_options(job))
    detector = getattr(import_module(f"..detectors.{job.detector}", __package__), job.detector)
    cues = {"cues": job.cues()} if job.detector in ("sttp", "modularity") else {}
    return detector(read_tracks(job), **cues, **job.group("detector"))


def rehearse(job: Job, connect: Connect) -> str:
    """Check a job's names, cues and files against the data, and say what it would do."""
    options = job.options
    _check_outputs(job)
    if "file" in options:
        tracks = read_tracks(job)
        cues, size = [tracks.position(cue.node, "cue") for cue in job.cues()], f"{len(tracks):,} tracks"
    else:
        from ..database.selection import Selection

        selection = Selection(connect().connection, job.source(), job.cues(), database_options(job))
        cues, reader = selection.cues.nodes, selection.reader
        size = (
            f"up to {sum(links.count(in_window=True) for links in reader.links):,} tracks"
            if reader
            else "its query's tracks"
        )
    targets = ", ".join(f"{name} {options[name]!r}" for name in ("write", "output", "report") if name in options)
    return (
        f"would run {job.detector} from {plural(len(cues), 'cue')} on "
        f"{size}, with {targets or 'no write, output or report'}."
    )


def _check_outputs(job: Job) -> None:
    for name in job.options.keys() & {"output", "report"}:
        check_writable(job.options[name], job.options.get("file"))


def run(job: Job, connect: Connect, before_write: Callable[[], None] = lambda: None) -> Outcome:
    options = job.options
    _check_outputs(job)
    if "write" in options:
        connect()
    result = detect(job, connect)
    if "output" in options:
        save(result.kept, options["output"])
    if "report" in options:
        result.report(options["report"])
    if "write" not in options:
        return Outcome(result)
    from ..database.runs import find_run

    db, name = connect(), options["write"]
    previous = find_run(db.connection, name)
    before_write()
    where = {"label": options["label"], "key": options["key"]} if "file" in options else {}
    written = db.write(result, name, labels=options.get("labels", False), **where)
    return Outcome(result, written, changes(previous, result) if previous else None)


def changes(previous: dict[str, Any], result: Result) -> dict[str, list[Any]]:
    """Members gained and lost, and leads that at least halved or doubled their place, by ten places or more."""
    from ..database.runs import listed

    now = listed(result)
    was, new = ({node: place for place, node in enumerate(run.get("leadIds", []), 1)} for run in (previous, now))
    movers = []
    for node in {**new, **was}:
        low, high = sorted((was.get(node, len(was) + 1), new.get(node, len(new) + 1)))
        if high - low >= MOVED and high >= 2 * low:
            movers.append((low / high, {"id": node, "from": was.get(node), "to": new.get(node)}))
    before, after = set(previous.get("memberIds", [])), set(now["memberIds"])
    return {
        "new_members": [node for node in now["memberIds"] if node not in before],
        "dropped_members": [node for node in previous.get("memberIds", []) if node not in after],
        "big_movers": [mover for _, mover in sorted(movers, key=lambda item: item[0])],
    }


def stored_options(db: "Database", name: str, trusted: bool) -> dict[str, Any]:
    """The options of a stored run. Anyone who can write to the graph can edit those, so none may write or save."""
    from ..database.runs import find_run, unknown_run

    if not (stored := find_run(db.connection, name)):
        raise unknown_run(db.connection, name)
    try:
        options = dict(json.loads(stored["job"]))
    except (KeyError, TypeError, ValueError):
        raise InputError(f"The settings of the run {name!r} are damaged. Run it again.") from None
    if options.pop("detector", None) != "sttp" or "per node" in options.values():
        raise InputError(
            f"The run {name!r} cannot be repeated: that takes an sttp run with no per-node mapping from Python."
        )
    allowed = OPTIONS.keys() - {option.name for option in GROUPS["output"]}
    if not trusted:
        if options.keys() & {"file", "query"}:
            raise InputError(
                f"The run {name!r} read a file or a query, which a request may not. Name a projection and the cues."
            )
        allowed = {name for name in allowed if not OPTIONS[name].trusted} | {"sources"}
    return {name: value for name, value in options.items() if name in allowed}


def explain(job: Job, node: Any, connect: Connect) -> "tuple[Explanation, Result]":
    """Explain a node; if a local read did not settle it, read in full."""
    if job.detector != "sttp":
        raise InputError("Only sttp results can be explained.")
    result: Any = detect(job, connect)
    if result.summary.get("local") and result.tracks.find(node) not in result.nodes.index:
        from ..database.nodes import Nodes

        Nodes(connect().connection, result.tracks.details.attrs["keys"]).require([node], "node")
        result = detect(Job(job.detector, job.options | {"local": False}), connect)
    return result.explain(node), result
