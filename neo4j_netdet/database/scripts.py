"""The Browser's side: the scripts in cypher/, filled in for a run, and a style for its labels."""

import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..model.cue import as_list
from ..model.errors import InputError, nearest
from .marks import tier_label
from .names import literal, quote

PACKAGE = Path(__file__).parent.parent
FOLDER = PACKAGE / "cypher" if (PACKAGE / "cypher").is_dir() else PACKAGE.parent / "cypher"  # a wheel, or a checkout
# Fill, text colour and diameter. Later rules win, so the tiers follow the user's own labels.
PLAIN = ("#D9DEE3", "#2A2C34", 50)
TIER_STYLES = {
    "Lead": ("#F5D76E", "#2A2C34", 58),
    "Member": ("#F28E2B", "#2A2C34", 68),
    "Cue": ("#B2182B", "#FFFFFF", 84),
    "Cleared": ("#4393C3", "#FFFFFF", 58),
}
PLACEHOLDER = re.compile(
    r"(?P<track>-\[r:\$\(\$type\)\]->)|\$\(\$(?P<token>\w+)\)|(?P<owner>\w+)\[\$(?P<property>\w+)(?: "
    r"\+ '(?P<suffix>\w+)')?\]|\$(?P<value>\w+)"
)


def templates() -> dict[str, str]:
    """Each script by name, in the order of an investigation. They run as they are, given their parameters."""
    return {file.stem.partition("-")[2]: file.read_text() for file in sorted(FOLDER.glob("*.cypher"))}


@dataclass(frozen=True)
class Scripts:
    name: str
    keys: dict[str, str]
    shapes: list[dict[str, Any]]
    values: dict[str, Any] = field(default_factory=dict)  # suspect, lead, other

    @classmethod
    def of(cls, run: dict[str, Any], **values: Any) -> "Scripts":
        job = json.loads(run["job"])
        cues = [cue["node"] if isinstance(cue, dict) else cue for cue in job.get("cues", [])]
        defaults = {"suspect": next(iter(cues), "KEY"), "lead": next(iter(run["leadIds"]), "KEY"), "other": "netdet"}
        values = defaults | {name: value for name, value in values.items() if value is not None}
        keys = dict(zip(run["nodeLabels"], run["nodeKeys"], strict=True))
        return cls(run["name"], keys, job.get("sources", [job]), values | {"numeric": run.get("numericKeys", False)})

    def text(self, script: str) -> str:
        """A script with literal names in place of parameters, which also lets it use indexes."""
        if script == "style":
            return self.style()
        if script not in (known := templates()):
            raise InputError(f"There is no script {script!r}. {nearest(script, [*known, 'style'], 13)}")
        shape = self.shapes[0]
        if script == "request" and (
            len({json.dumps(other | {"type": 0}) for other in self.shapes}) > 1 or "type" not in shape
        ):
            script = "rerun"  # a request has no room for this shape, but can take it from the run
        values = {
            **self.values, "name": self.name, "label": list(self.keys), "key": list(dict.fromkeys(self.keys.values())),
            "type": [other["type"] for other in self.shapes if "type" in other], "time": as_list(shape.get("time")),
            "cueLabel": tier_label(self.name, "Suspect"), "clearedLabel": tier_label(self.name, "Innocent"),
        }  # fmt: skip
        if script in ("mark-cue", "clear-lead"):
            values |= {role: self._key(values[role]) for role in ("suspect", "lead")}

        def fill(found: re.Match[str]) -> str:
            if found["track"]:
                return self._track(values["type"])
            if found["token"]:
                return "|".join(map(_name, as_list(values[found["token"]])))
            if found["owner"]:
                names = as_list(values[found["property"]])[: 1 if found["property"] == "time" else None]
                reads = [f"{found['owner']}.{_name(name + (found['suffix'] or ''))}" for name in names]
                return f"coalesce({', '.join(reads)})" if len(reads) > 1 else next(iter(reads), "null")
            value = as_list(values[found["value"]])
            return literal(value if len(value) > 1 else next(iter(value), None))

        return PLACEHOLDER.sub(fill, known[script])

    def link_query(self) -> str:
        """The drawing script, short enough for a link."""
        return " ".join(self.text("draw").splitlines()[1:]).rstrip(";")

    def style(self) -> str:
        """A GraSS style sheet that colours and sizes the tiers, and captions nodes by their key."""
        sheet = ""
        for selector, rule in self.style_rules().items():
            settings = (f"{name}: {repr(value) if name == 'caption' else value};" for name, value in rule.items())
            sheet += f"{selector} {{ {' '.join(settings)} }}\n"
        return sheet

    def style_rules(self) -> dict[str, dict[str, str]]:
        looks: list[tuple[str, Any, str | None]] = [(label, PLAIN, key) for label, key in self.keys.items()]
        only = next(iter(self.keys.values())) if len(set(self.keys.values())) == 1 else None
        looks += [(tier_label(self.name, mark), PLAIN, only) for mark in ("Suspect", "Innocent")]
        looks += [(tier_label(self.name, tier), look, only) for tier, look in TIER_STYLES.items()]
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
                rules[f"node.{label}"] = rule | (
                    {"caption": f"{{{key}}}"} if key and re.fullmatch(r"[\w -]+", key) else {}
                )
        return rules

    def _track(self, types: list[str]) -> str:
        shape = self.shapes[0]
        if "event" not in shape:
            return f"-[r{':' * bool(types)}{'|'.join(map(_name, types))}]->"
        legs = [_name(shape.get(side) or shape["participants"]) for side in ("source", "target")]
        return f"-[:{legs[0]}]-(r:{_name(shape['event'])})-[:{legs[1]}]-"

    def _key(self, node: Any) -> Any:
        """An id as the node's key property holds it."""
        text = str(node).partition(":")[2] if len(self.keys) > 1 and ":" in str(node) else str(node)
        return int(text) if self.values.get("numeric") and re.fullmatch(r"-?\d+", text) else text


def _name(name: str) -> str:
    return name if re.fullmatch("[A-Za-z][A-Za-z0-9_]*", name) else quote(name)
