"""Which of a case file's lists were cut short, in words. Every format says these."""

from ..model.values import Record

UNCOUNTED = "This run did not store how many nodes it reached, so the list may be only the first of them."
MORE_GROUPS = "More groups stand out than the scan was asked to keep. To list them, raise --groups."
LOCAL = "Only the first {listed:,} leads are listed. The run read just the graph round the cues, so there may be more."


def cut_lists(case: Record, given: bool = True) -> list[str]:
    """A sentence for each list of nodes, groups or communities that is only a part of what the run found.

    Without `given`, nothing is said of the cues and the cleared.
    """
    if "communities" in case:
        return only(len(case["communities"]), case["community_count"], "communities", "largest")
    if "one_group" in case:
        return [f"This is only group {case['one_group']}, of the scan's {case['group_count']:,}."]
    if "groups" in case:
        more = [MORE_GROUPS] if case.get("more_stand_out") else []
        return only(len(case["groups"]), case["group_count"], "groups") + more
    if "counts" not in case:
        return [UNCOUNTED]
    counts = case["counts"]
    listed = counts["listed"]
    if case["detector"] == "trace":
        leads = only(listed["leads"], counts["leads"], "accounts reached", "largest")
    elif case.get("local"):
        leads = [LOCAL.format(listed=listed["leads"])]
    else:
        leads = only(listed["leads"], counts["leads"], "leads")
    if not given:
        return leads
    cues = only(listed["cues"], counts["cues"], "cues and confirmed nodes" if "work" in case else "cues")
    return cues + leads + only(listed["cleared"], counts["cleared"], "cleared nodes")


def only(listed: int, total: int, things: str, which: str = "first") -> list[str]:
    """A sentence that says so, if fewer are listed than there are.

    >>> only(100, 1234, "leads"), only(7, 7, "leads")
    (['Only the first 100 of the 1,234 leads are listed.'], [])
    """
    return [f"Only the {which} {listed:,} of the {total:,} {things} are listed."] if listed < total else []
