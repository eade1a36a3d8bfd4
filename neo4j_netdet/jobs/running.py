"""Run a job: read, detect, and deliver the result."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from ..database import detection
from ..database.client import Database
from ..database.read.nodes import Nodes
from ..database.read.selection import Selection
from ..database.store.results import Destination, store
from ..database.store.runs import find_run
from ..database.store.writer import WriteSummary
from ..detectors.results import Result
from ..detectors.sttp.result import SttpResult
from ..detectors.trace.result import TraceResult
from ..drafts import check_writable
from ..files.finding import expand
from ..files.output import save
from ..files.tracks import FileSource
from ..model.errors import InputError
from ..model.notes import Notes, plural
from ..model.tracks import Tracks
from ..model.values import Key, Record
from ..report.explanation import Explanation
from ..report.trail import Trail
from .changes import changes
from .job import Delivery, Job

Connect = Callable[[], Database]  # called only if the job needs a database; returns the same one each time


@dataclass(frozen=True)
class Outcome:
    """What running a job made."""

    result: Result
    delivery: Delivery
    written: WriteSummary | None = None
    changes: Record | None = None  # None if there was no earlier run of that name


def read(job: Job, connect: Connect) -> Tracks:
    if isinstance(job.source, FileSource):
        return job.source.read(job.marking.cues)
    return Selection(connect().connection, job.source, job.marking).read()


def detect(job: Job, connect: Connect) -> Result:
    if isinstance(job.source, FileSource):
        tracks = read(job, connect)
        return job.detector.detect(tracks, job.marking.among(tracks))
    return detection.detect(connect().connection, job.source, job.marking, job.detector, job.local)


def run(
    job: Job, connect: Connect, check_wanted: Callable[[], None] = lambda: None, replaces: str | None = None
) -> Outcome:
    """Detect, then save and store. With `replaces`, a run's id, the result is written only over that run."""
    delivery = job.delivery
    _check_outputs(job)
    if delivery.write:
        connect()  # fail before the work, not after it
    result = detect(job, connect)
    if delivery.output:
        result.notes += save(result.kept, delivery.output)
    if delivery.report:
        result.report(delivery.report, delivery.write)
    if not delivery.write:
        return Outcome(result, delivery)
    previous = find_run(connect().connection, delivery.write)
    labels = bool(previous and previous.get("labels")) if delivery.labels is None else delivery.labels
    destination = Destination(delivery.write, labels, delivery.label, delivery.key, replaces=replaces)
    written = store(connect().connection, result, destination, check_wanted)
    return Outcome(result, delivery, written, changes(previous, result) if previous else None)


def rehearse(job: Job, connect: Connect) -> str:
    """Check a job's names, cues and files against the data, and say what it would do."""
    _check_outputs(job)
    if isinstance(job.source, FileSource):
        tracks = read(job, connect)
        cues = [tracks.position(cue.node, "cue") for cue in job.marking.cues]
        size = f"{len(tracks):,} tracks"
    else:
        selection = Selection(connect().connection, job.source, job.marking)
        cues = selection.cues.nodes
        size = "its query's tracks"
        if selection.reader:
            size = f"up to {sum(links.count(in_window=True) for links in selection.reader.links):,} tracks"
    delivery = vars(job.delivery)
    targets = ", ".join(f"{name} {delivery[name]!r}" for name in ("write", "output", "report") if delivery[name])
    targets = targets or "no write, output or report"
    return f"would run {job.name} from {plural(len(cues), 'cue')} on {size}, with {targets}."


def inputs(job: Job) -> list[Path]:
    """The files that a job reads."""
    return list(expand(job.source.file, Notes())) if isinstance(job.source, FileSource) else []


def _check_outputs(job: Job) -> None:
    for path in filter(None, (job.delivery.output, job.delivery.report)):
        check_writable(path, *inputs(job))


def explain(job: Job, node: Key, connect: Connect) -> tuple[Explanation | Trail, Result]:
    """Explain a node; if a local read did not settle it, read in full."""
    if job.name not in ("sttp", "trace"):
        raise InputError("Only sttp results and traces can be explained.")
    result = detect(job, connect)
    if result.summary.get("local") and result.tracks.find(node) not in result.nodes.index:
        assert result.tracks.details is not None
        Nodes(connect().connection, result.tracks.details.attrs["keys"]).require([node], "node")
        if job.name == "sttp":  # a trace has read all that it reached
            result = detect(replace(job, local=False), connect)
    assert isinstance(result, SttpResult | TraceResult)
    return result.explain(node), result
