"""Make a search honour the verdicts of the case that it will be stored as."""

from collections.abc import Sequence
from dataclasses import replace

from ..cases.verdict import Party
from ..database.read.scope import Marking
from ..database.store.cases import StoredCase
from ..detectors.results import Result
from ..detectors.sttp.result import SttpResult
from ..model.cue import Cue
from ..report.words import listing
from .job import Job

NAMED = 10  # nodes, in a note


def with_verdicts(job: Job, case: StoredCase) -> Job:
    """The job with the case's confirmed nodes as cues, and its cleared ones cleared."""
    if job.name != "sttp" or not case.history:
        return job
    return replace(job, marking=marking_with_verdicts(job.marking, case, job.node_keys))


def marking_with_verdicts(marking: Marking, case: StoredCase, keys: dict[str, str]) -> Marking:
    lifted = {party.id_among(keys) for party in case.lifted}
    still_cleared = [key for key in marking.cleared_before if str(key) not in lifted]
    undone = undone_clearances(marking.cues, case, keys)
    cues = [cue for cue in marking.cues if cue not in undone]
    return replace(marking, cues=cues, cleared_before=still_cleared, verdicts=case.history.as_cues(keys))


def undone_clearances(cues: Sequence[Cue], case: StoredCase, keys: dict[str, str]) -> list[Cue]:
    """Those of some cues that would clear a node whose clearance the case has taken back."""
    freed = {name for party in case.freed for name in (party.id_among(keys), str(party.key))}
    return [cue for cue in cues if cue.probability == 0 and str(cue.node) in freed]


def rerun_notes(asked: Sequence[Cue], result: Result, case: StoredCase, keys: dict[str, str]) -> list[str]:
    """What to tell whoever ran a case's search again: how the cues `asked` and the case differ."""
    if not isinstance(result, SttpResult) or not case.history:
        return []
    notes = [
        f"{cue.node} was given as cleared, but the case has undone that. To clear it again, use 'netdet case clear'."
        for cue in undone_clearances(asked, case, keys)
    ]
    notes += [
        f"{cue.node} is cleared again by a label, though the case had undone that. Take the label off it."
        for cue in undone_clearances(result.cues, case, keys)
        if case.given_as(Party.of(cue.node, keys)) != "cleared"
    ]
    return notes + _changes_to_group(result, case, keys)


def _changes_to_group(result: Result, case: StoredCase, keys: dict[str, str]) -> list[str]:
    """A cue is in the group with no verdict, so a run with other cues changes the group."""
    if not case.cues:
        return []
    judged = {party.id_among(keys) for party in case.history.standing}
    before = {party.id_among(keys) for party in case.cues} - judged
    given = result.cues if result.given_cues is None else result.given_cues
    now = {str(cue.node) for cue in given if cue.probability > 0} - judged
    changes = {"No longer in the group of": sorted(before - now), "New in the group of": sorted(now - before)}
    status = "closed case" if case.history.closing else "case"
    return [
        f"{change} the {status} {case.name!r}, as this run has other cues: {listing(nodes[:NAMED], len(nodes))}."
        for change, nodes in changes.items()
        if nodes
    ]


def show_verdicts(result: Result, case: StoredCase, keys: dict[str, str]) -> None:
    """Give the confirmed nodes their standing, and each judged node the evidence that it had as a lead."""
    if not isinstance(result, SttpResult) or not case.history:
        return
    for party in case.history.standing:
        position = result.tracks.find(party.id_among(keys))
        if position is not None:
            result.verdicts[position] = case.history.account_of(party)
    result.mark_confirmed([party.id_among(keys) for party in case.history.judged("confirm")])
