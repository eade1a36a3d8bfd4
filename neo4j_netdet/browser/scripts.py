"""The Browser's side: the scripts in cypher/, filled in for a run."""

import json
import re
from dataclasses import dataclass, field
from pathlib import Path

from ..database.footprint import tier_label
from ..database.names import literal, quote
from ..model.errors import InputError, nearest
from ..model.values import Key, Record, as_list

PACKAGE = Path(__file__).parent.parent
FOLDER = PACKAGE / "cypher" if (PACKAGE / "cypher").is_dir() else PACKAGE.parent / "cypher"  # a wheel, or a checkout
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
    shapes: list[Record]
    values: Record = field(default_factory=dict)  # suspect, lead, other

    @classmethod
    def of(cls, run: Record, **values: str | None) -> "Scripts":
        job = json.loads(run["job"])
        cues = [cue["node"] if isinstance(cue, dict) else cue for cue in job.get("cues", [])]
        defaults = {"suspect": next(iter(cues), "KEY"), "best": next(iter(run["leadIds"]), "KEY"), "other": "netdet"}
        chosen = defaults | {name: value for name, value in values.items() if value is not None}
        keys = dict(zip(run["nodeLabels"], run["nodeKeys"], strict=True))
        return cls(
            run["name"],
            keys,
            job.get("sources", [job]),
            chosen
            | {
                "numeric": run.get("numericKeys", False),
                "show": run.get("show", []),
                "traced": run["detector"] == "trace",
            },
        )

    def text(self, script: str) -> str:
        """A script with literal names in place of parameters, which also lets it use indexes."""
        if script not in (known := templates()):
            raise InputError(f"There is no script {script!r}. {nearest(script, [*known, 'style'], 13)}")
        shape = self.shapes[0]
        if script == "request" and (
            len({json.dumps(other | {"type": 0}) for other in self.shapes}) > 1
            or "type" not in shape
            or "target_label" in shape
            or self.values["traced"]
        ):
            script = "rerun"  # a request has no room for this shape, but can take it from the run
        values = {
            **self.values,
            "name": self.name,
            "label": list(self.keys),
            "key": list(dict.fromkeys(self.keys.values())),
            "type": [other["type"] for other in self.shapes if "type" in other],
            "time": as_list(shape.get("time")),
            "cueLabel": tier_label(self.name, "Suspect"),
            "clearedLabel": tier_label(self.name, "Innocent"),
        }
        # Clearing is a judgement on one node, so that script never comes filled in with a guess.
        values.setdefault("lead", "KEY OF THE LEAD TO CLEAR" if script == "clear-lead" else values["best"])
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

        shown = "".join(f" n.{_name(name)} AS {quote(f'its {name}')}," for name in values["show"])
        if values["traced"]:
            shown += "".join(
                f" n.{_name(self.name + sum_)} AS {sum_.lower()}," for sum_ in ("Received", "Held", "Hops")
            )
        return shown.join(PLACEHOLDER.sub(fill, part) for part in known[script].split(" /* shown */"))

    def link_query(self) -> str:
        """The drawing script, short enough for a link."""
        return " ".join(self.text("draw").splitlines()[1:]).rstrip(";")

    def _track(self, types: list[str]) -> str:
        shape = self.shapes[0]
        if "event" not in shape:
            return f"-[r:{'|'.join(map(_name, types))}]->" if types else "-[r]->"
        legs = [_name(shape.get(side) or shape["participants"]) for side in ("source", "target")]
        return f"-[:{legs[0]}]-(r:{_name(shape['event'])})-[:{legs[1]}]-"

    def _key(self, node: Key) -> Key:
        """An id as the node's key property holds it."""
        text = str(node).partition(":")[2] if len(self.keys) > 1 and ":" in str(node) else str(node)
        return int(text) if self.values.get("numeric") and re.fullmatch(r"-?\d+", text) else text


def _name(name: str) -> str:
    return name if re.fullmatch("[A-Za-z][A-Za-z0-9_]*", name) else quote(name)
