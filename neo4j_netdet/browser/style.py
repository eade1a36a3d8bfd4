"""GraSS style sheets, which colour and size a run's labels and caption nodes by their key."""

import re
from collections.abc import Sequence

from ..database.connection import Connection
from ..database.footprint import tier_label
from ..database.names import quote
from ..model.values import Record

# Fill, text colour and diameter. Later rules win, so the tiers follow the user's own labels.
PLAIN = ("#D9DEE3", "#2A2C34", 50)
MARKS = ("Suspect", "Innocent")  # the labels that the scripts put on cues and cleared leads
TIER_STYLES = {
    "Lead": ("#F5D76E", "#2A2C34", 58),
    "Member": ("#F28E2B", "#2A2C34", 68),
    "Cue": ("#B2182B", "#FFFFFF", 84),
    "Cleared": ("#4393C3", "#FFFFFF", 58),
}


def stored_style(connection: Connection, run: Record) -> str:
    """A run's style, with a rule for every other label that its nodes carry or that another run may give them."""
    keys = dict(zip(run["nodeLabels"], run["nodeKeys"], strict=True))
    others = connection.one("MATCH (run:NetdetRun) RETURN collect(DISTINCT run.name)")
    carried = []
    if run["labels"]:
        marked = f"MATCH (n:{'|'.join(map(quote, run['labels']))}) WITH n LIMIT 1000"
        carried = connection.one(f"{marked} UNWIND labels(n) AS name RETURN collect(DISTINCT name)")
    return _sheet(style_rules(run["name"], keys, others, carried))


def _sheet(rules: dict[str, dict[str, str]]) -> str:
    """Rules as the text of a style sheet."""
    sheet = ""
    for selector, rule in rules.items():
        settings = (f"{setting}: {repr(value) if setting == 'caption' else value};" for setting, value in rule.items())
        sheet += f"{selector} {{ {' '.join(settings)} }}\n"
    return sheet


def style_rules(
    name: str, keys: dict[str, str], other_runs: Sequence[str] = (), other_labels: Sequence[str] = ()
) -> dict[str, dict[str, str]]:
    """The settings for each selector, for a run and the key of each of its labels.

    The Browser invents a rule for any label that has none, and puts it last, where it wins. So each gets one.
    """
    common_key = next(iter(keys.values())) if len(set(keys.values())) == 1 else ""
    looks = [(label, PLAIN, key) for label, key in keys.items()]
    plain = {*other_labels, *(tier_label(run, tier) for run in (name, *other_runs) for tier in (*TIER_STYLES, *MARKS))}
    plain -= {*keys, *(tier_label(name, tier) for tier in TIER_STYLES)}
    looks += [(label, PLAIN, common_key) for label in sorted(plain)]
    looks += [(tier_label(name, tier), look, common_key) for tier, look in TIER_STYLES.items()]
    rules = {
        "node": {"color": PLAIN[0], "diameter": "50px", "border-width": "2px", "font-size": "10px"},
        "relationship": {
            "color": "#A5ABB6",
            "shaft-width": "1px",
            "font-size": "8px",
            "padding": "0px",
            "caption": " ",
        },
    }
    for label, (fill, ink, size), key in looks:
        if re.fullmatch(r"\w+", label):  # GraSS has no way to quote a name
            rule = {"color": fill, "border-color": fill, "text-color-internal": ink, "diameter": f"{size}px"}
            if re.fullmatch(r"[\w -]+", key):
                rule["caption"] = f"{{{key}}}"
            rules[f"node.{label}"] = rule
    return rules
