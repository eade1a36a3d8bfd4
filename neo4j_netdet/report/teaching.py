"""What a case's verdicts have changed in its ranking, in plain words."""

from collections.abc import Mapping

from ..model.notes import plural
from .words import listing

NOTABLE = 0.25  # an exponent must move by this many of the prior's standard deviations to be mentioned
MENTIONED = 3  # factors, each way
# What a lead has, if it has more of what each factor measures.
TRAITS = {
    "support": "contacts close to the cues",
    "timing": "being active when the cues are",
    "breadth": "having many contacts",
    "overlap": "sharing contacts with the cues",
    "amounts": "amounts like the cues'",
    "privacy": "dealing one to one",
    "likeness": "habits like the cues'",
    "directness": "dealing directly with a cue",
    "circle": "contacts high on the list",
}


def what_verdicts_changed(confirmed: int, cleared: int, shifts: Mapping[str, float] | None) -> str:
    """`shifts` is how far each factor's exponent is from the usual; None if the settings fix the score.

    >>> what_verdicts_changed(0, 4, {"breadth": 0.9, "timing": 0.1, "privacy": -0.5})
    'After 4 cleared leads, the ranking gives more weight to having many contacts, and less to dealing one to one.'
    """
    counts = {"confirmed": confirmed, "cleared": cleared}
    judged = [plural(count, f"{standing} lead") for standing, count in counts.items() if count]
    if not judged:
        return ""
    after = f"After {listing(judged)}"
    if shifts is None:
        return f"{after}, only the cues have changed: a profile or a timescale fixes how leads are weighed."
    largest_first = sorted(shifts, key=lambda name: -abs(shifts[name]))
    more = [TRAITS[name] for name in largest_first if shifts[name] >= NOTABLE][:MENTIONED]
    less = [TRAITS[name] for name in largest_first if shifts[name] <= -NOTABLE][:MENTIONED]
    if more and less:
        return f"{after}, the ranking gives more weight to {listing(more)}, and less to {listing(less)}."
    if more or less:
        return f"{after}, the ranking gives {'more' if more else 'less'} weight to {listing(more or less)}."
    return f"{after}, the ranking weighs leads much as it did."
