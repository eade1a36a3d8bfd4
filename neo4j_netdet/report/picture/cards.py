"""Each node as a card: its id, its names and a remark, in a box that is just large enough."""

from collections.abc import Mapping

from ...model.values import Record
from ..labels import told_apart, width_of, wrapped
from .drawing import Card, Line

TEXT_WIDTH = 112  # the most
LINE_HEIGHT = 14  # this, and the two below, are as graph.html has them
MARK_WIDTH = 24  # left of the text
PADDING = 5
ID_LINES = 3  # the most; one is enough where there are names
NAME_LINES = 2
CODE_LENGTH = 24  # a longer id with no words in it, such as a wallet's, is known by its two ends


def cards_of(nodes: Mapping[int, Record], remarks: Mapping[int, str] | None = None) -> dict[int, Card]:
    """A card for each of these nodes, by its number. Different ids never look alike."""
    names = {number: _name(node) for number, node in nodes.items()}
    nameless = [node["id"] for number, node in nodes.items() if not names[number]]
    id_lines = ID_LINES if any(map(_needs_lines, nameless)) else 1
    id_labels = told_apart((node["id"] for node in nodes.values()), TEXT_WIDTH, id_lines)
    name_labels = told_apart(names.values(), TEXT_WIDTH, NAME_LINES)
    cards = {}
    for number, node in nodes.items():
        id_label = id_labels[node["id"]]
        name_label = name_labels[names[number]] if names[number] else []
        minor = name_label + wrapped((remarks or {}).get(number, ""), TEXT_WIDTH, 2)
        lines = [*map(line_of, id_label), *(line_of(text, minor=True) for text in minor)]
        width = MARK_WIDTH + max((line.width for line in lines), default=0) + PADDING
        cards[number] = Card(lines, (round(width), LINE_HEIGHT * max(len(lines), 1) + 2 * PADDING))
    return cards


def line_of(text: str, minor: bool = False) -> Line:
    return Line(text, round(width_of(text), 1), minor)


def _name(node: Record) -> str:
    """Its shown properties, unless they only repeat its id."""
    name = ", ".join(filter(None, node["names"]))
    return "" if name == node["id"] else name


def _needs_lines(node_id: str) -> bool:
    is_code = len(node_id) > CODE_LENGTH and node_id.isascii() and node_id.isalnum()
    return width_of(node_id) > TEXT_WIDTH and not is_code
