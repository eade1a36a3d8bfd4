"""Store a result that was made in Python. If its name is a case's, it is first made to honour the verdicts."""

from dataclasses import replace

from ..database.connection import Connection
from ..database.login import log
from ..database.read.scope import Marking
from ..database.store.cases import NewVerdictError, StoredCase
from ..database.store.results import Destination, store
from ..database.store.writer import WriteSummary
from ..detectors.results import Result
from ..detectors.sttp.detector import Sttp
from ..detectors.sttp.result import SttpResult
from ..jobs import running
from ..jobs.honouring import show_verdicts, with_verdicts
from ..jobs.job import Job
from ..model.notes import plural


def write(connection: Connection, result: Result, to: Destination) -> WriteSummary:
    """The result itself is left as it is: what is stored may be a new ranking."""
    while True:
        case = StoredCase(to.name) if to.discard_verdicts else StoredCase.read(connection, to.name)
        honours = isinstance(result, SttpResult) and bool(case.history.standing)
        try:
            summary = store(connection, _honouring(connection, result, case, to) if honours else result, to, case)
        except NewVerdictError:
            continue
        if not honours:
            return summary
        judged = plural(len(case.history.standing), "node")
        note = f"The case {to.name!r} has verdicts on {judged}, so its leads were ranked again with those."
        log.warning("%s", note)
        return replace(summary, notes=[*summary.notes, note])


def _honouring(connection: Connection, result: Result, case: StoredCase, to: Destination) -> Result:
    """The same search with the verdicts: on the tracks at hand, or by a new local read if they are only a region."""
    assert isinstance(result, SttpResult)
    detector = result.scores.settings
    assert isinstance(detector, Sttp)
    keys = result.tracks.keys_as(to.label, to.key)
    given = result.cues if result.given_cues is None else result.given_cues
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
