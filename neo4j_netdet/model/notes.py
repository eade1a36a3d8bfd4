"""What a reader assumed, and how many rows it left out or changed."""

import re
from collections import Counter
from collections.abc import Iterable

CAUTION = "A score is a lead to check, not a finding about a person."
SENTENCE_END = re.compile(r"(?<=[a-z]\.) (?=[A-Z][a-z]* [a-z])")
DOUBT = "The sums may be wrong: "  # begins each note that is to be shown above the result
UNMET = "where "  # begins the reason for the rows that a condition left out

# The sentence for each reason that rows are counted.
COUNTED = {
    "no_time": "{} had no time: left out. Set untimed to 'keep' to use them as links that hold at all times.",
    "untimed": "{} had no time: kept as links that hold at all times.",
    "no_weight": "{} had no weight, or a weight of 0: left out.",
    "no_end": "{} had no source or no target: left out.",
    "no_direction": "{} had no direction: left out.",
    "negative": "{} had a negative amount: counted by size, with the direction unchanged.",
    "reversed": "{} had a negative amount, and undid an earlier payment like it: both left out.",
    "turned": "{} had a negative amount, with no earlier payment like it to undo: counted as a payment the other way.",
    "copy": "{} repeated another's reference, ends and amount: counted once.",
    "mirror": "{} repeated a row of the other party's records: counted once.",
    "no_key": "{} touched a node with no key: left out.",
    "no_arrival": "{} had no arrival or duration: taken to arrive at once.",
    "backwards": "{} ended before they began: kept as given.",
    "clock_change": "{} fell in a clock change: read as the earlier instant, or moved to the end of the gap.",
    "excluded": "{} touched an excluded node: left out.",
}


class Notes:
    """Sentences and counts, gathered while reading."""

    def __init__(self) -> None:
        self.sentences: dict[str, None] = {}
        self.counts: Counter[str] = Counter()

    def say(self, sentence: str) -> None:
        """Add a sentence, unless it is there already."""
        self.sentences[sentence] = None

    def doubt(self, reason: str) -> None:
        """Say why the sums may be wrong."""
        self.say(DOUBT + reason)

    def count_unmet(self, condition: str, rows: int) -> None:
        """Add to the count of rows that a condition left out. It is told even if it is 0."""
        self.counts[UNMET + condition] += int(rows)

    def count(self, kind: str, rows: int) -> None:
        """Add to the count of rows for one of the reasons in `COUNTED`."""
        if rows:
            self.counts[kind] += int(rows)

    def lines(self) -> tuple[str, ...]:
        """The sentences, and then one for each count."""
        return (*self.sentences, *(_counted(kind, rows) for kind, rows in self.counts.items()))


def _counted(kind: str, rows: int) -> str:
    if kind.startswith(UNMET):
        return f"The condition {kind.removeprefix(UNMET)!r} left out {plural(rows, 'row')}."
    return COUNTED[kind].format(plural(rows, "row"))


def doubts_among(notes: Iterable[str]) -> list[str]:
    """Those of some notes which say that the sums may be wrong."""
    return [note for note in notes if note.startswith(DOUBT)]


def plural(count: int, noun: str) -> str:
    """'1 row', '1,200 rows'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def share_in_words(share: float) -> str:
    """A share that is never rounded to nothing or to all."""
    if 0 < share < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < share < 1 else f"{share:.0%}"


def unsaid(notes: Iterable[str], said: str = "") -> list[str]:
    """The notes, less each sentence that is in `said` or in an earlier note.

    >>> unsaid(["It rains. Mind the step.", "Mind the step.", "It is cold. It rains."], said="It is cold.")
    ['It rains. Mind the step.']
    """
    kept = []
    for note in notes:
        rest = " ".join(sentence for sentence in SENTENCE_END.split(note) if sentence not in said)
        if rest:
            kept.append(rest)
            said += f" {rest}"
    return kept
