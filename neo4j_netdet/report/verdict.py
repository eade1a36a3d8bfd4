"""Whether a group stands out, in words. Every place that shows a result uses these."""

from collections.abc import Mapping

GROUNDS = {
    "ties": "its members deal with each other more than chance explains",
    "meetings": "its members are in touch far more often than others are",
    "time": "its members keep one schedule, and deal with each other",
    "cues": "the cues single each other out, and its members stand with them",
}
MEMBERSHIP_RULES = {"top": "top", "threshold": "a threshold", "false_alarm_rate": "a false-alarm rate"}


def verdict(summary: Mapping[str, object]) -> str:
    """Whether a group stands out, on what grounds, and what that does not mean. Empty if the result does not say."""
    if "group_stands_out" not in summary:
        return ""
    rule = MEMBERSHIP_RULES.get(str(summary.get("membership")))
    by_rule = f" The members here were set by {rule}, not by that test." if rule else ""
    if summary.get("confirmed") and not summary["group_stands_out"]:
        return (
            "No further members stand out among the open leads. This is not an all-clear: "
            f"the group may have more, and the leads are still ranked.{by_rule}"
        )
    if summary["group_stands_out"]:
        grounds = GROUNDS.get(str(summary.get("group_grounds")), GROUNDS["ties"])
        return f"A group stands out: {grounds}. It may be an innocent one, and being outside it clears no one.{by_rule}"
    return (
        f"No group stands out{'' if rule else ', so no lead is a member'}. This is not an all-clear: "
        f"a small or careful group can hide in this data, and the leads are still ranked.{by_rule}"
    )
