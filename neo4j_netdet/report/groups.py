"""A scan's groups in words."""

import pandas as pd

from ..model.notes import plural
from ..model.values import Record
from .words import amount, exactly, figure, listing, period

NAMED = 12  # members, in a sentence
INNOCENT = (
    "No one pointed at these people, and most coordinated groups are innocent: a payroll, a team, a family or a sale."
)
NOT_FOUND = (
    "A scan finds only those who act together in time or in amount. It misses cartels, slow cycles and careful rings."
)
SHAPES = {
    "round trip": "It is a round trip: each dealt with the next in turn, and the last with the first.",
    "chain": "It is a chain: each dealt with the next in turn.",
    "fan out": "It is a fan out: one sent to all the others.",
    "fan in": "It is a fan in: all the others sent to one.",
    "scatter and gather": "It is a scatter and gather: one sent to several, who each then sent to one other.",
    "meeting": "It is a meeting: within a short time, most of them dealt with several of the others.",
}


def verdict(listed: int, standing_out: int, more_stand_out: bool) -> str:
    if more_stand_out:
        return f"More groups stand out from chance than are listed. Set groups higher to see them. {INNOCENT}"
    if standing_out:
        return (
            f"{plural(standing_out, 'group')} {'stands' if standing_out == 1 else 'stand'} out from chance. {INNOCENT}"
        )
    rest = (
        " The groups that are listed are no more unusual than chance gives, and no one pointed at them."
        if listed
        else ""
    )
    return f"Nothing stands out. That is not an all-clear.{rest}"


def sentences(group: Record, names: list[str]) -> list[str]:
    """From a row of `ScanResult.groups`, and its members as they are to be named."""
    who = listing(names[:NAMED], len(names))
    found = [f"{who} had {plural(group['dealings'], 'dealing')}{period(group['first'], group['last'])}{_sizes(group)}."]
    if group["shape"]:
        found.append(SHAPES[group["shape"]])
    if not pd.isna(group["usual"]):
        usual = figure(group["usual"]) if group["usual"] else "none"
        if "time" in group["by"]:
            found.append(f"At their usual rate, they would have {usual} in that time, with anyone.")
        else:
            found.append(f"By chance, {usual} of their dealings would be of these sizes.")
    others = group["other_dealings"]
    found.append(f"They had {plural(others, 'other dealing') if others else 'no other dealings'} with each other.")
    return [*found, "It stands out from chance." if group["stands_out"] else "It does not stand out from chance."]


def _sizes(group: Record) -> str:
    if pd.isna(group["worth"]):
        return ""
    smallest = exactly(group["smallest"])
    each = (
        f"exactly {smallest}" if group["smallest"] == group["largest"] else f"{smallest} to {exactly(group['largest'])}"
    )
    return f", of {each} each, and {amount(group['worth'])} in all"


def heading(group: Record) -> str:
    """Such as 'Group 3 (new): 8 nodes, scatter and gather'."""
    remarks = [word for word, holds in (("new", group.get("new")), (group.get("status"), True)) if holds]
    remark = ", ".join(word for word in remarks if word not in (None, "open"))
    shape = f", {group['shape']}" if group["shape"] else ""
    return f"Group {group['group']}{f' ({remark})' if remark else ''}: {plural(group['size'], 'node')}{shape}"
