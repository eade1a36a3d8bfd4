"""Read the files as a candidate says, to learn what a run would make of them."""

import warnings

from ...model.errors import InputError
from ...model.notes import DOUBT
from ...model.options import pick
from ...model.survey import Candidate, Survey
from ...model.window import TimeRules
from ..tracks import FileSource


def try_out(candidate: Candidate, survey: Survey) -> Candidate:
    """The candidate, with a cue that the read has. Whatever would stop a run, or trouble it, becomes a question."""
    options = candidate.traces[0] if candidate.traces else candidate.with_cue
    try:
        with warnings.catch_warnings(action="ignore"):
            tracks = pick(FileSource, options, times=pick(TimeRules, options)).read()
    except InputError as error:
        survey.ask(f"The command will stop until this is put right: {error}")
        return candidate
    for note in tracks.notes:
        if candidate.traces and note.startswith(DOUBT) and note not in survey.hints:
            survey.ask(note)
    try:
        tracks.position(options["cues"][0], "cue")
    except InputError:  # it was a list of ids, or its rows were left out
        cue = str(tracks.ids[tracks.rows.source[0]])
        first_trace = [trace | {"cues": [cue]} for trace in candidate.traces[:1]]
        return candidate._replace(cue=cue, traces=(*first_trace, *candidate.traces[1:]))
    return candidate
