"""GraSS style sheets, which colour and size a run's labels and caption nodes by their key."""

import re

from ..database.footprint import tier_label

# Fill, text colour and diameter. Later rules win, so the tiers follow the user's own labels.
PLAIN = ("#D9DEE3", "#2A2C34", 50)
TIER_STYLES = {
    "Lead": ("#F5D76E", "#2A2C34", 58),
    "Member": ("#F28E2B", "#2A2C34", 68),
    "Cue": ("#B2182B", "#FFFFFF", 84),
    "Cleared": ("#4393C3", "#FFFFFF", 58),
}


def style_sheet(name: str, keys: dict[str, str]) -> str:
    sheet = ""
    for selector, rule in style_rules(name, keys).items():
        settings = (f"{setting}: {repr(value) if setting == 'caption' else value};" for setting, value in rule.items())
        sheet += f"{selector} {{ {' '.join(settings)} }}\n"
    return sheet


def style_rules(name: str, keys: dict[str, str]) -> dict[str, dict[str, str]]:
    only = next(iter(keys.values())) if len(set(keys.values())) == 1 else ""
    looks = [(label, PLAIN, key) for label, key in keys.items()]
    looks += [(tier_label(name, mark), PLAIN, only) for mark in ("Suspect", "Innocent")]
    looks += [(tier_label(name, tier), look, only) for tier, look in TIER_STYLES.items()]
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
