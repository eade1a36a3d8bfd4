"""Each node as a card: its id, its names and a remark, in a box that is just large enough."""

from collections.abc import Mapping

from ...model.values import Record
from ..labels import told_apart, width_of, wrapped
from .drawing import Card, Line

TEXT_WIDTH = 112  # the most
LINE_HEIGHT = 14  # this, and the two below, are as graph.html has them
MARK_WIDTH = 24  # left of the text
PADDING = 5
ID_LINES = 3  # the most, and one fewer beside a name
NAME_LINES = 2
CODE_LENGTH = 24  # a longer id with no words in it, such as a wallet's, is known by its two ends


def cards_of(nodes: Mapping[int, Record], remarks: Mapping[int, str] | None = None) -> dict[int, Card]:
    """A card for each of these nodes, by its number. Different ids never look alike."""
    names = {number: ", ".join(filter(None, node["names"])) for number, node in nodes.items()}
    ids = [node["id"] for node in nodes.values()]
    id_labels = told_apart(ids, TEXT_WIDTH, _id_lines(ids, any(names.values())))
    cards = {}
    for number, node in nodes.items():
        id_label = id_labels[node["id"]]
        name = "" if names[number] == node["id"] else names[number]
        minor = wrapped(name, TEXT_WIDTH, NAME_LINES if len(id_label) == 1 else 1)
        minor += wrapped((remarks or {}).get(number, ""), TEXT_WIDTH, 2)
        lines = [*map(line_of, id_label), *(line_of(text, minor=True) for text in minor)]
        width = MARK_WIDTH + max((line.width for line in lines), default=0) + PADDING
        cards[number] = Card(lines, (round(width), LINE_HEIGHT * max(len(lines), 1) + 2 * PADDING))
    return cards


def line_of(text: str, minor: bool = False) -> Line:
    return Line(text, round(width_of(text), 1), minor)


def _id_lines(ids: list[str], has_names: bool) -> int:
    long_ids = [text for text in ids if width_of(text) > TEXT_WIDTH]
    are_codes = all(len(text) > CODE_LENGTH and text.isascii() and text.isalnum() for text in long_ids)
    return 1 if are_codes else ID_LINES - has_names
