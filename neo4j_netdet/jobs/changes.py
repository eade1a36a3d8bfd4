"""How a result differs from the stored run that it replaces."""

from ..database.store.runs import listed
from ..detectors.results import Result
from ..model.values import Record

MOVED = 10  # places


def changes(previous: Record, result: Result) -> Record:
    """Members gained and lost, and leads that at least halved or doubled their place, by ten places or more."""
    now = listed(result)
    was, new = ({node: place for place, node in enumerate(run.get("leadIds", []), 1)} for run in (previous, now))
    movers = []
    for node in {**new, **was}:
        low, high = sorted((was.get(node, len(was) + 1), new.get(node, len(new) + 1)))
        if high - low >= MOVED and high >= 2 * low:
            movers.append((low / high, {"id": node, "from": was.get(node), "to": new.get(node)}))
    before, after = set(previous.get("memberIds", [])), set(now["memberIds"])
    return {
        "new_members": [node for node in now["memberIds"] if node not in before],
        "dropped_members": [node for node in previous.get("memberIds", []) if node not in after],
        "big_movers": [mover for _, mover in sorted(movers, key=lambda item: item[0])],
    }


def changes_in_words(found: Record) -> str:
    moves = [f"{one['id']} ({one['from'] or 'unlisted'} to {one['to'] or 'unlisted'})" for one in found["big_movers"]]
    lists = {"New members": found["new_members"], "Dropped members": found["dropped_members"], "Big movers": moves}
    return " ".join(f"{title}: {_some(items)}." for title, items in lists.items())


def _some(items: list[str]) -> str:
    more = f" and {len(items) - 10} more" if len(items) > 10 else ""
    return (", ".join(items[:10]) or "none") + more
