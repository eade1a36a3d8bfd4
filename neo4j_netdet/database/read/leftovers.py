"""Count what a read leaves out because an end has another label, or is not there at all."""

import shlex
from collections import Counter
from collections.abc import Iterator, Sequence

from ...model.notes import plural
from ..connection import Connection
from ..failures import TooLargeError
from ..footprint import OWN_LABELS
from ..names import quote
from . import schema
from .links import Links
from .shapes import Events, Shape

FLAGS = ("--label", "--target-label")  # for each side
GLANCE = 200_000  # a local read looks through only this many relationships for them


def left_out(connection: Connection, all_links: Sequence[Links], thorough: bool) -> list[str]:
    """Notes on the tracks that these shapes miss. Unless `thorough`, they rest on the first relationships alone.

    Shapes that read the same type or event are taken together, since one may pick up what another leaves.
    """
    together: dict[tuple[str, ...], list[Links]] = {}
    for links in all_links:
        together.setdefault((links.shape.carriers, *links.shape.types), []).append(links)
    notes: list[str] = []
    for group in together.values():
        notes_on = _of_events if isinstance(group[0].shape, Events) else _of_relationships
        try:
            notes += list(notes_on(connection, group, "" if thorough else f"LIMIT {GLANCE}"))
        except TooLargeError:
            name = group[0].shape.name
            notes.append(f"Some {name} dealings may end at other labels and be left out: counting them timed out.")
    return notes


def _of_relationships(connection: Connection, group: list[Links], limit: str) -> Iterator[str]:
    """A note on the relationships of one type that no shape in the group covers."""
    total = group[0].carriers
    shape = group[0].shape
    if any(_surely_all(links, 0, total) and _surely_all(links, 1, total) for links in group):
        return
    covered = " OR ".join(f"({' AND '.join(links.shape.ends)})" for links in group)
    rows = connection.read(
        f"MATCH (a)-[:{quote(shape.name)}]->(b) WITH a, b {limit} WITH a, b WHERE NOT ({covered}) "
        "RETURN labels(a), labels(b), count(*)"
    )
    others = [Counter[str](), Counter[str]()]
    for *labels, number in rows:
        for side in (0, 1):
            if not set(labels[side]) & set(shape.keys(side)):
                others[side][_users_label(labels[side])] += number
    missed = sum(row[2] for row in rows)
    if missed:
        yield _note(plural(missed, f"{shape.name} relationship"), bool(limit) and total > GLANCE, shape, others)


def _of_events(connection: Connection, group: list[Links], limit: str) -> Iterator[str]:
    """Notes on the events that lack a leg, or whose leg leads to another label."""
    shape = group[0].shape
    assert isinstance(shape, Events)
    events = group[0].carriers
    for side in range(1 if shape.mutual else 2):
        kind = quote(shape.types[side])
        leg = shape.leg("", side, from_event=True)
        ways = [leg] if shape.arrows else [f"{leg}>", f"<{leg}"]
        legs = sum(schema.count(connection, f"{shape.carriers}{way}()") for way in ways)
        of_type = schema.count(connection, f"()-[:{kind}]->()")
        if legs < events:
            yield (
                f"At least {plural(events - legs, f'{shape.name} event')} had no "
                f"{shape.types[side]} relationship{(' in', ' out')[side] if shape.arrows else ''}: left out."
            )
        if any(_surely_all(links, side, of_type) for links in group):
            continue
        ours = "|".join(links.shape.labels(side) for links in group)
        strays = f"MATCH {shape.carriers}{leg}(n) WITH x, n {limit} WITH x, n WHERE NOT n:{ours}"
        others = [Counter[str](), Counter[str]()]
        for labels, number in connection.read(f"{strays} RETURN labels(n), count(*)"):
            others[side][_users_label(labels)] += number
        if others[side]:
            missed = connection.one(f"{strays} RETURN count(DISTINCT x)")
            yield _note(plural(missed, f"{shape.name} event"), bool(limit) and legs > GLANCE, shape, others)


def _surely_all(links: Links, side: int, total: int) -> bool:
    """Whether the counts alone show that our label is at this side of all `total` relationships.

    With several labels a node may be counted twice, so they cannot tell.
    """
    return len(links.shape.keys(side)) == 1 and links.statistics.touching[side] == total


def _users_label(labels: list[str]) -> str:
    """The first of a node's labels that we did not add."""
    return next((label for label in labels if label not in OWN_LABELS), "")


def _note(missed: str, partly: bool, shape: Shape, others: list[Counter[str]]) -> str:
    """The note on what was left out, with the flags that would include it. `others` counts labels by side."""
    kinds = ", ".join(
        f"{number:,} {label or 'with no label'}" for label, number in (others[0] + others[1]).most_common(5)
    )
    words = []
    for side, flag in enumerate(FLAGS):
        more = [label for label, _ in others[side].most_common(5) if label]
        if more:
            for label in [*shape.keys(side), *more]:
                words += [flag, label]
    return (
        f"{'At least ' if partly else ''}{missed} had an end with another label ({kinds}), "
        f"and that end's dealings were left out. "
        f"To include them, give {shlex.join(words) or 'those nodes a label'}, with a key for each label if they differ."
    )
