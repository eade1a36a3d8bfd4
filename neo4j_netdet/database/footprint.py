"""The names of what we add to a user's graph."""

OWN_LABELS = ("NetdetRun", "NetdetRequest", "NetdetVerdict")
# A run named `case` keeps each of these columns in the property `case` + suffix, and its id in `caseRun`.
SUFFIXES = {
    "threat": "Threat",
    "score": "Score",
    "rank": "Rank",
    "peak_time": "PeakTime",
    "member": "Member",
    "chance": "Chance",
    "community": "Community",
    "group": "Group",
    "received": "Received",
    "held": "Held",
    "held_least": "HeldLeast",
    "held_most": "HeldMost",
    "assets": "Assets",
    "received_by_asset": "ReceivedByAsset",
    "held_by_asset": "HeldByAsset",
    "held_least_by_asset": "HeldLeastByAsset",
    "held_most_by_asset": "HeldMostByAsset",
    "first_time": "FirstTime",
    "hops": "Hops",
    "stopped": "Stopped",
}
TIERS = ("Cue", "Member", "Lead", "Cleared")


def run_properties(name: str) -> set[str]:
    """Every property that a run of this name can have written."""
    return {name + suffix for suffix in (*SUFFIXES.values(), "Run")}


def tier_label(name: str, tier: str) -> str:
    """The label that a run gives to the nodes of one tier, such as Case42Member."""
    return name[:1].upper() + name[1:] + tier
