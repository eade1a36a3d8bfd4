"""Which ways belong in one run, and which only repeat another."""

import re
from dataclasses import replace

from ....model.doubts import words_of
from ....model.survey import Survey
from ...connection import Connection
from ...names import quote
from ..shapes import Events
from .ways import Way

CHECKED = 200  # relationships of a type, to see whether it repeats another way
REPEATED = 0.9  # the share of those that then do
CATEGORY = 50  # a label with over so many relationships to a node, as Country has, would join strangers
# A tie that lasts, whatever date it carries.
LASTING = re.compile(r"^(has|owns|uses|used|holds|lives|works|registered|shares)\b|\bof$")


def without_shortcuts(connection: Connection, ways: list[Way], survey: Survey) -> list[Way]:
    """Without any type that sums up, in one relationship for each pair, what another way holds in full."""
    kept = list(ways)
    for way in sorted(ways, key=lambda way: (way.size, bool(way.times))):
        full = next((other for other in kept if _is_shortcut(connection, way, other)), None)
        if full:
            kept.remove(way)
            survey.tell(
                f"{way.name} has one relationship for each pair that {full.name} joins, so it may have lost some of "
                f"their dealings. The commands read {full.name}."
            )
    return kept


def _is_shortcut(connection: Connection, way: Way, other: Way) -> bool:
    if way is other or "type" not in way.shape or not other.times or not other.size:
        return False
    if not (way.sources.keys() & other.sources.keys() and way.targets.keys() & other.targets.keys()):
        return False
    shape = other.as_shape
    if isinstance(shape, Events):
        if way.money and not other.money:
            return False
        path = f"(a){shape.leg('', 0)}(:{quote(shape.event)}){shape.leg('', 1, from_event=True)}(b)"
    elif way.money and other.money and way.size < other.size:
        path = f"(a)-[:{quote(other.name)}]->(b)"
    else:
        return False
    link = f"(a)-[:{quote(way.name)}]->(b)"
    repeats = f"CASE WHEN COUNT {{ {link} }} = 1 AND EXISTS {{ {path} }} THEN 1.0 ELSE 0.0 END"
    return bool(connection.one(f"MATCH {link} WITH a, b LIMIT {CHECKED} RETURN avg({repeats})") >= REPEATED)


def belonging_together(ways: list[Way], sizes: dict[str, int]) -> list[list[Way]]:
    """The ways in groups, each with its largest first. Lasting ties that are joined lose their dates."""
    groups: list[list[Way]] = []
    for way in ways:
        near = [group for group in groups if any(_belong(way, other, sizes) for other in group)]
        groups = [group for group in groups if group not in near]
        groups.append([*(member for group in near for member in group), way])
    for group in groups:
        group.sort(key=lambda way: -way.size)
        if len(group) > 1 and _lasts(group[0]):
            group[:] = [replace(way, times={}, amount=None) for way in group]
    return groups


def _lasts(way: Way) -> bool:
    if "type" not in way.shape or (way.money and way.times):
        return False
    return not way.times or bool(LASTING.search(words_of(way.name)))


def _belong(one: Way, other: Way, sizes: dict[str, int]) -> bool:
    """Lasting ties go together if they meet at a label; dealings, if they are alike in their parties and amounts."""
    if _lasts(one) and _lasts(other):
        to_category = any(way.size > CATEGORY * sum(sizes[label] for label in way.targets) for way in (one, other))
        return bool(one.labels & other.labels) and not to_category
    if _lasts(one) or _lasts(other) or one.name == other.name or not (one.size and other.size):
        return False
    if one.money and other.money:
        return one.amount == other.amount and bool(one.labels & other.labels)
    return one.amount == other.amount and one.labels == other.labels
