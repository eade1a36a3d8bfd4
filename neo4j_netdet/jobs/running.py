"""Run a job: read, detect, and deliver the result."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import zip_longest
from pathlib import Path

from ..cases.news import News
from ..database import detection
from ..database.connection import Connection
from ..database.read.nodes import Nodes
from ..database.read.scope import Scope
from ..database.read.selection import Selection
from ..database.store.cases import NewVerdictError, StoredCase
from ..database.store.reports import report_case
from ..database.store.results import Destination, store
from ..database.store.scans import recognised
from ..database.store.writer import WriteSummary
from ..detectors.results import Result
from ..detectors.scan.result import ScanResult
from ..detectors.sttp.detector import Sttp
from ..detectors.sttp.result import SttpResult
from ..detectors.trace.result import TraceResult
from ..drafts import check_writable
from ..files.finding import expand
from ..files.output import check_table_name, save
from ..files.tracks import FileSource
from ..model.cue import Cue
from ..model.errors import InputError
from ..model.notes import Notes, plural
from ..model.tracks import Tracks
from ..model.values import Key, Record
from ..report.saving import check_report_name
from .changes import changes
from .honouring import rerun_notes, show_verdicts, with_verdicts
from .job import Delivery, Job
from .sharing import SharedReads

Connect = Callable[[], Connection]  # called only if the job needs a database; returns the same one each time


@dataclass(frozen=True)
class Outcome:
    """What running a job made."""

    result: Result
    delivery: Delivery
    written: WriteSummary | None = None
    changes: Record | None = None  # None if there was no earlier run of that name
    news: News | None = None  # None if it is no case, or there was nothing to compare it with
    news_since: str = ""


def read(job: Job, connect: Connect) -> Tracks:
    if isinstance(job.source, FileSource):
        return job.source.read(job.marking.cues)
    return Selection(connect(), job.source, job.marking).read()


def detect(job: Job, connect: Connect, reads: SharedReads | None = None) -> Result:
    if not job.to_check:
        return _detect(job, connect, reads)
    marking = job.marking
    given = {str(node) for node in (*(cue.node for cue in marking.cues), *marking.cleared_before)}
    seeds = [node for node in job.to_check if str(node) not in given]
    result = _detect(replace(job, marking=replace(marking, cues=[*marking.cues, *map(Cue, seeds)])), connect, reads)
    assert isinstance(result, SttpResult)
    result.settings["to_check"] = list(job.to_check)
    result.mark_unchecked(seeds, [verdict.node for verdict in marking.verdicts])
    return result


def _detect(job: Job, connect: Connect, reads: SharedReads | None) -> Result:
    if isinstance(job.source, FileSource):
        tracks = reads.file_tracks if reads and reads.file_tracks else read(job, connect)
        result = job.detector.detect(tracks, job.marking.judged_among(tracks))
        result.given_cues = job.marking.among(tracks)
        return result
    if reads and isinstance(job.detector, Sttp):
        shared = reads.snapshot_for(job, connect())
        return detection.sttp(connect(), job.source, job.marking, job.detector, job.local, shared)
    return detection.detect(connect(), job.source, job.marking, job.detector, job.local)


def run(
    job: Job,
    connect: Connect,
    check_wanted: Callable[[], None] = lambda: None,
    replaces: str | None = None,
    case: StoredCase | None = None,
    reads: SharedReads | None = None,
) -> Outcome:
    """Detect, then save and store. With `replaces`, a run's id, the result is written only over that run.

    A search that is stored as a case honours its verdicts, even one that comes while it runs. `case` spares a read of
    those, and `reads` that of the tracks.
    """
    delivery = job.delivery
    _check_outputs(job)
    if not delivery.write:
        result = detect(job, connect, reads)
        _save(result, job, None, connect)
        return Outcome(result, delivery)
    while True:
        case = case or StoredCase.read(connect(), delivery.write)
        try:
            return _run_as(job, connect, case, check_wanted, replaces, reads)
        except NewVerdictError:
            case = None


def _run_as(
    job: Job,
    connect: Connect,
    case: StoredCase,
    check_wanted: Callable[[], None],
    replaces: str | None,
    reads: SharedReads | None,
) -> Outcome:
    """Run a job, and store its result in place of a case's or any other run."""
    delivery = job.delivery
    previous = case.run
    if delivery.discard_verdicts:
        case = StoredCase(case.name)
    result = detect(with_verdicts(job, case), connect, reads)
    show_verdicts(result, case, job.node_keys)
    result.notes += rerun_notes(job.marking.cues, result, case, job.node_keys)
    if isinstance(result, ScanResult):
        result = recognised(result, case)
    _save(result, job, case, connect)
    destination = Destination(
        name=case.name,
        labels=bool(previous.get("labels")) if delivery.labels is None else delivery.labels,
        label=delivery.label,
        key=delivery.key,
        replaces=replaces,
        discard_verdicts=delivery.discard_verdicts,
    )
    written = store(connect(), result, destination, case, check_wanted)
    changed = changes(previous, result) if previous.get("status") == "done" and job.name != "scan" else None
    news = case.news_in(result) if job.name == "sttp" and case.keys == job.node_keys else None
    return Outcome(result, delivery, written, changed, news, case.since)


def _save(result: Result, job: Job, case: StoredCase | None, connect: Connect) -> None:
    """Write the files that the job asks for. The report of a search that is stored is that of its case."""
    delivery = job.delivery
    if delivery.output:
        result.notes += save(result.table, delivery.output)
    if delivery.ledger:
        assert isinstance(result, TraceResult)
        result.notes += save(result.ledger, delivery.ledger)
    if delivery.report and case and job.name == "sttp" and job.node_keys:
        ranked = case.ranked_as(result, job.node_keys)
        report_case(connect(), ranked, result.case_file, datetime.now(UTC), Path(delivery.report))
    elif delivery.report:
        result.report(delivery.report, delivery.write)


def rehearse(job: Job, connect: Connect) -> str:
    """Check a job's names, cues and files against the data, and say what it would do."""
    _check_outputs(job)
    if job.delivery.write and not job.delivery.discard_verdicts and isinstance(job.source, Scope):
        job = with_verdicts(job, StoredCase.read(connect(), job.delivery.write))
    if isinstance(job.source, FileSource):
        tracks = read(job, connect)
        given = [(tracks.position(cue.node, "cue"), cue) for cue in job.marking.cues]
        size = f"{len(tracks):,} dealings"
    else:
        selection = Selection(connect(), job.source, job.marking)
        given = list(zip_longest(selection.cues.nodes, selection.cues.cues))
        size = "its query's dealings"
        if selection.reader:
            size = f"up to {sum(links.count(in_window=True) for links in selection.reader.links):,} dealings"
    delivery = vars(job.delivery)
    targets = ", ".join(
        f"{name} {delivery[name]!r}" for name in ("write", "output", "report", "ledger") if delivery[name]
    )
    targets = targets or "no write, output or report"
    cues = {cue.node if node is None else node for node, cue in given if cue.probability > 0}
    cleared = {cue.node if node is None else node for node, cue in given if cue.probability == 0}
    besides = f", with {len(cleared):,} cleared," if cleared else ""
    name = "leads" if job.name == "sttp" else job.name
    return f"would run {name} from {plural(len(cues), 'cue')}{besides} on {size}, with {targets}."


def inputs(job: Job) -> list[Path]:
    """The files that a job reads."""
    return list(expand(job.source.file, Notes())) if isinstance(job.source, FileSource) else []


def _check_outputs(job: Job) -> None:
    delivery = job.delivery
    for path in delivery.files:
        check_writable(path, *inputs(job))
    for path in filter(None, (delivery.output, delivery.ledger)):
        check_table_name(path)
    if delivery.report:
        check_report_name(delivery.report, job.name)


def detect_including(job: Job, node: Key, connect: Connect) -> SttpResult | TraceResult:
    """A result that can explain this node: if a local read does not settle it, that of a full read."""
    if job.name not in ("sttp", "trace"):
        raise InputError("Only leads and traces can be explained.")
    result = detect(job, connect)
    if result.summary.get("local") and result.tracks.find(node) not in result.nodes.index:
        assert result.tracks.details is not None
        Nodes(connect(), result.tracks.details.attrs["keys"]).require([node], "node")
        if job.name == "sttp":  # a trace has read all that it reached
            result = detect(replace(job, local=False), connect)
    assert isinstance(result, SttpResult | TraceResult)
    return result
