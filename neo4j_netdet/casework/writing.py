"""Store a result that was made in Python. If its name is a case's, it is first made to honour the verdicts."""

from dataclasses import replace

from ..database.connection import Connection
from ..database.login import log
from ..database.read.scope import Marking
from ..database.store.cases import NewVerdictError, StoredCase
from ..database.store.results import Destination, store
from ..database.store.scans import recognised
from ..database.store.writer import WriteSummary
from ..detectors.results import Result
from ..detectors.scan.result import ScanResult
from ..detectors.sttp.detector import Sttp
from ..detectors.sttp.result import SttpResult
from ..jobs import running
from ..jobs.honouring import rerun_notes, show_verdicts, undone_clearances, with_verdicts
from ..jobs.job import Job
from ..model.notes import plural


def write(connection: Connection, result: Result, to: Destination) -> WriteSummary:
    """The result itself is left as it is: what is stored may be a new ranking."""
    while True:
        case = StoredCase(to.name) if to.discard_verdicts else StoredCase.read(connection, to.name)
        try:
            return _write_as(connection, result, case, to)
        except NewVerdictError:
            continue


def _write_as(connection: Connection, result: Result, case: StoredCase, to: Destination) -> WriteSummary:
    if isinstance(result, ScanResult):
        return store(connection, recognised(result, case), to, case)
    if not isinstance(result, SttpResult) or not case.history:
        return store(connection, result, to, case)
    keys = result.tracks.keys_as(to.label, to.key)
    asked = result.cues
    notes = []
    if case.history.standing or undone_clearances(asked, case, keys):
        result = _honouring(connection, result, case, to)
        judged = plural(len(case.history.standing) + len(case.freed), "node")
        notes.append(f"The case {to.name!r} has verdicts on {judged}, so its leads were ranked again with those.")
    notes += rerun_notes(asked, result, case, keys)
    summary = store(connection, result, to, case)
    for note in notes:
        log.warning("%s", note)
    return replace(summary, notes=[*summary.notes, *notes])


def _honouring(connection: Connection, result: SttpResult, case: StoredCase, to: Destination) -> Result:
    """The same search with the verdicts: on the tracks at hand, or by a new local read if they are only a region."""
    detector = result.scores.settings
    assert isinstance(detector, Sttp)
    keys = result.tracks.keys_as(to.label, to.key)
    given = result.cues if result.given_cues is None else result.given_cues
    undone = undone_clearances(given, case, keys)
    given = [cue for cue in given if cue not in undone]
    again: Result
    if result.summary.get("local"):
        first_cue = next(cue for cue in given if cue.probability > 0)
        job = Job.of({**result.tracks.recipe, "cues": [str(first_cue.node)], "local": True})
        job = replace(job, detector=detector, marking=Marking(given))
        again = running.detect(with_verdicts(job, case), lambda: connection)
    else:
        present = [cue for cue in given if result.tracks.find(cue.node) is not None]
        marking = Marking(present, verdicts=case.history.as_cues(keys))
        again = detector.detect(result.tracks, marking.judged_among(result.tracks))
        again.given_cues = given
    show_verdicts(again, case, keys)
    return again
