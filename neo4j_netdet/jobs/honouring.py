"""Make a search honour the verdicts of the case that it will be stored as."""

from dataclasses import replace

from ..database.read.scope import Marking
from ..database.store.cases import StoredCase
from ..detectors.results import Result
from ..detectors.sttp.result import SttpResult
from .job import Job


def with_verdicts(job: Job, case: StoredCase) -> Job:
    """The job with the case's confirmed nodes as cues, and its cleared ones cleared."""
    if job.name != "sttp" or not case.history:
        return job
    return replace(job, marking=marking_with_verdicts(job.marking, case, job.node_keys))


def marking_with_verdicts(marking: Marking, case: StoredCase, keys: dict[str, str]) -> Marking:
    lifted = {party.id_among(keys) for party in case.lifted}
    still_cleared = [key for key in marking.cleared_before if str(key) not in lifted]
    return replace(marking, cleared_before=still_cleared, verdicts=case.history.as_cues(keys))


def show_verdicts(result: Result, case: StoredCase, keys: dict[str, str]) -> None:
    """Give the confirmed nodes their standing, and each judged node the evidence that it had as a lead."""
    if not isinstance(result, SttpResult) or not case.history:
        return
    for party in case.history.standing:
        position = result.tracks.find(party.id_among(keys))
        if position is not None:
            result.verdicts[position] = case.history.account_of(party)
    result.mark_confirmed([party.id_among(keys) for party in case.history.judged("confirm")])
