"""A trace's sums in words: where the money is, under which rule, and what was not followed."""

import pandas as pd

from ..model.notes import plural
from ..model.values import Key, Record
from .words import amount, listing

CAUTION = "Receiving or passing on marked money is not wrongdoing."
RULES = {
    "haircut": "each payment takes a fair share of its sender's marked money",
    "fifo": "each payment spends its sender's oldest money",
    "lifo": "each payment spends its sender's newest money",
    "lowest-balance": "each payment spends its sender's clean money first",
    "marked-first": "each payment spends its sender's marked money first",
}
NOT_FOLLOWED = (
    "A swap is followed where two parties pay each other different assets under one reference. Bridges, mixers, "
    "trades inside an exchange and swaps that a third party pays out are not: the money stays with whoever was paid."
)
NO_SWAPS = "No swap was followed, since that takes a reference. Nor are bridges and mixers."
NAMED = 5  # accounts or assets, in one sentence
FORWARD = {
    "held": "is still held by other nodes",
    "stopped": "reached stopping places",
    "returned": "returned to a cue",
    "swapped_out": "was swapped away",
}
BACKWARD = {
    "held": "comes from senders with no earlier income here to cover it",
    "stopped": "came from stopping places",
    "returned": "came from a cue",
    "swapped_out": "came from swaps",
}


def of_asset(value: float, asset: str) -> str:
    """A sum with its asset, if it has one."""
    return f"{amount(value)} {asset}".rstrip()


def convention(rule: str, has_assets: bool) -> str:
    units = "Each asset has its own ledger." if has_assets else "It assumes that all amounts are in one currency."
    return (
        f"Money is marked by the {rule} rule: {RULES[rule]}. That is one convention among several, and others give "
        f"other sums: --compare-rules shows them. {units} {CAUTION}"
    )


def _sums(summary: Record) -> dict[str, Record]:
    return summary.get("assets", {"": summary})


def sent(summary: Record) -> str:
    """All that the cues sent, asset by asset."""
    sums = [of_asset(sums["sent"], asset) for asset, sums in _sums(summary).items() if sums["sent"]]
    return listing(sums[:NAMED], len(sums)) if sums else "0"


def accounted(summary: Record, holders: dict[str, dict[Key, float]]) -> str:
    """What became of all that the cues sent, or where all that they received came from, with the largest holders."""
    backward = summary["backward"]
    text = f"The cues {'received' if backward else 'sent'} {sent(summary)}."
    for asset, sums in _sums(summary).items():
        fates = dict(BACKWARD if backward else FORWARD)
        fates["too_small"] = f"moved in marked amounts under {amount(sums['least'])}, which were not followed"
        parts = [f"{amount(sums[name])} {fate}" for name, fate in fates.items() if sums.get(name)]
        whole = f"the {asset}" if asset else "that"
        if sums.get("swapped_in"):
            text += f" Swaps {'used up' if backward else 'brought in'} {of_asset(sums['swapped_in'], asset)}."
        if parts:
            text += f" Of {whole}, {'; '.join(parts)}."
        if holders.get(asset):
            most = listing([f"{node} ({of_asset(held, asset)})" for node, held in holders[asset].items()])
            text += f" The largest {'sums began' if backward else 'sums are'} with {most}."
    return text


def where_it_was_cut(summary: Record) -> list[str]:
    """A note on the transfers that were too small to follow, if there were any."""
    if not summary["cuts"]:
        return []
    places = [
        f"{cut['source']} -> {cut['target']} ({of_asset(cut['marked'], cut['asset'])} marked"
        f"{', which closes a round trip to a cue' if cut['cue'] else ''})"
        for cut in summary["cuts"]
    ]
    return [f"The trail was cut at {listing(places, summary['cut_count'])}. --least 0 follows it to its end."]


def compared(holders: pd.DataFrame, asset: str, backward: bool) -> list[str]:
    """Who holds marked money under all the rules, of some rows in one asset that have held_least and held_most."""
    if holders.empty:
        return []
    money = f"marked {asset or 'money'}"
    sure = holders[holders["held_least"] > 0].sort_values("held_least", ascending=False, kind="stable")
    unsure = holders[holders["held_least"] == 0].sort_values("held_most", ascending=False, kind="stable")
    verb = "began with" if backward else "is held by"
    sentences = [f"No account {'is a source of' if backward else 'holds'} {money} under all five rules."]
    if len(sure):
        named = [f"{row.id} (at least {amount(row.held_least)})" for row in sure[:NAMED].itertuples()]
        total = of_asset(sure["held_least"].sum(), asset)
        sentences = [f"Under all five rules, {money} {verb} {listing(named, len(sure))}: {total} or more in all."]
    if len(unsure):
        named = [f"{row.id} (up to {amount(row.held_most)})" for row in unsure[:NAMED].itertuples()]
        whom = listing(named, len(unsure))
        sentences.append(f"For {plural(len(unsure), 'account')} it rests on the rule, and some give none: {whom}.")
    return sentences
