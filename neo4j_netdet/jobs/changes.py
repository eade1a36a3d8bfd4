"""How a result differs from the stored run that it replaces."""

from ..database.store.runs import LISTED_LEADS, lead_ranks, listed
from ..detectors.results import Result
from ..model.values import Record

MOVED = 10  # places
NAMED = 10  # nodes in each sentence


def changes(previous: Record, result: Result) -> Record:
    """Members gained and lost, and leads that at least halved or doubled their place, by ten places or more."""
    current = listed(result)
    members_before = previous.get("memberIds", [])
    members_now = current["memberIds"]
    top = result.leads[:LISTED_LEADS].drop_duplicates("id") if current["leadIds"] else None
    ranks = {} if top is None else dict(zip(current["leadIds"], top["rank"].tolist(), strict=True))
    return {
        "new_members": _without(members_now, members_before),
        "dropped_members": _without(members_before, members_now),
        "big_movers": _big_movers(lead_ranks(previous), ranks),
    }


def changes_in_words(changed: Record) -> str:
    moves = [f"{one['id']} ({one['from'] or 'unlisted'} to {one['to'] or 'unlisted'})" for one in changed["big_movers"]]
    lists = {"New members": changed["new_members"], "Dropped members": changed["dropped_members"], "Big movers": moves}
    return " ".join(f"{title}: {_some(items)}." for title, items in lists.items())


def _without(nodes: list[str], others: list[str]) -> list[str]:
    unwanted = set(others)
    return [node for node in nodes if node not in unwanted]


def _places(ranks: dict[str, int]) -> dict[str, int]:
    """Among the leads alone, so that a change in the number of cues moves no one."""
    return {node: place for place, node in enumerate(ranks, 1)}


def _big_movers(ranks_before: dict[str, int], ranks_now: dict[str, int]) -> list[Record]:
    """Their ranks, the largest move first. A lead that is not listed counts as just after the last that is."""
    before = _places(ranks_before)
    now = _places(ranks_now)
    ratios = {}
    for node in now | before:
        low, high = sorted((before.get(node, len(before) + 1), now.get(node, len(now) + 1)))
        if high - low >= MOVED and high >= 2 * low:
            ratios[node] = low / high
    movers = sorted(ratios, key=lambda node: ratios[node])
    return [{"id": node, "from": ranks_before.get(node), "to": ranks_now.get(node)} for node in movers]


def _some(items: list[str]) -> str:
    if len(items) > NAMED:
        return f"{', '.join(items[:NAMED])} and {len(items) - NAMED} more"
    return ", ".join(items) or "none"
