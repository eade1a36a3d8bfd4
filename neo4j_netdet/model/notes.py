"""What a reader assumed, and how many rows it left out or changed."""

from collections import Counter

CAUTION = "A score is a lead to check, not a finding about a person."

# The sentence for each reason that rows are counted.
COUNTED = {
    "no_time": "{} had no time: left out. Set untimed to 'keep' to use them as links that hold at all times.",
    "untimed": "{} had no time: kept as links that hold at all times.",
    "no_weight": "{} had no weight, or a weight of 0: left out.",
    "no_end": "{} had no source or no target: left out.",
    "no_direction": "{} had no direction: left out.",
    "negative": "{} had a negative amount: counted by size, with the direction unchanged.",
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

    def count(self, kind: str, rows: int) -> None:
        """Add to the count of rows for one of the reasons in `COUNTED`."""
        if rows:
            self.counts[kind] += int(rows)

    def lines(self) -> tuple[str, ...]:
        """The sentences, and then one for each count."""
        counted = (COUNTED[kind].format(plural(rows, "row")) for kind, rows in self.counts.items())
        return (*self.sentences, *counted)


def plural(count: int, noun: str) -> str:
    """'1 row', '1,200 rows'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
