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
# The four ways in which a script uses a parameter.
PLACEHOLDER = re.compile(
    r"(?P<track>-\[r:\$\(\$type\)\]->)"  # -[r:$($type)]->
    r"|\$\(\$(?P<token>\w+)\)"  # $($label)
    r"|(?P<owner>\w+)\[\$(?P<property>\w+)(?: \+ '(?P<suffix>\w+)')?\]"  # n[$key], or n[$name + 'Rank']
    r"|\$(?P<value>\w+)"  # $name
)
SHOWN_MARK = " /* shown */"  # where a script takes more columns


def templates() -> dict[str, str]:
    """Each script by name, in the order of an investigation. They run as they are, given their parameters."""
    return {file.stem.partition("-")[2]: file.read_text() for file in sorted(FOLDER.glob("*.cypher"))}


@dataclass(frozen=True)
class Scripts:
    """The scripts of one stored run: its name, the key of each label, its shapes, and the values to fill in."""

    name: str
    keys: dict[str, str]
    shapes: list[Record]
    values: Record = field(default_factory=dict)  # suspect, lead, other

    @classmethod
    def of(cls, run: Record, **values: str | None) -> "Scripts":
        """For a run's node. `values` override the suspect, the lead and the other run."""
        job = json.loads(run["job"])
        cues = [cue["node"] if isinstance(cue, dict) else cue for cue in job.get("cues", [])]
        defaults = {"suspect": next(iter(cues), "KEY"), "best": next(iter(run["leadIds"]), "KEY"), "other": "netdet"}
        chosen = defaults | {name: value for name, value in values.items() if value is not None}
        chosen["numeric"] = run.get("numericKeys", False)
        chosen["show"] = run.get("show", [])
        chosen["traced"] = run["detector"] == "trace"
        keys = dict(zip(run["nodeLabels"], run["nodeKeys"], strict=True))
        return cls(run["name"], keys, job.get("sources", [job]), chosen)

    def text(self, script: str) -> str:
        """A script with literal names in place of parameters, which also lets it use indexes."""
        known = templates()
        if script not in known:
            raise InputError(f"There is no script {script!r}. {nearest(script, [*known, 'style'], 13)}")
        if script == "request" and not self._fits_a_request():
            script = "rerun"  # which takes the shape from the run
        values = self._parameters(script)
        # Each part is filled once, and by a function, so nothing in a user's name is taken for a placeholder.
        parts = known[script].split(SHOWN_MARK)
        filled = [PLACEHOLDER.sub(lambda placeholder: self._fill(placeholder, values), part) for part in parts]
        return self._shown_columns().join(filled)

    def _fits_a_request(self) -> bool:
        """Whether the request script has room for this run: no trace, and relationships that differ only in type."""
        shape = self.shapes[0]
        apart_from_type = {json.dumps(other | {"type": 0}) for other in self.shapes}
        plain = "type" in shape and "target_label" not in shape
        return len(apart_from_type) == 1 and plain and not self.values["traced"]

    def _parameters(self, script: str) -> Record:
        """The value of each parameter that a script may use."""
        shape = self.shapes[0]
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

        return values

    def _fill(self, placeholder: re.Match[str], values: Record) -> str:
        """The Cypher that takes a placeholder's place."""
        if placeholder["track"]:
            return self._track(values["type"])
        if placeholder["token"]:
            return "|".join(map(_name, as_list(values[placeholder["token"]])))
        if placeholder["owner"]:
            names = as_list(values[placeholder["property"]])
            if placeholder["property"] == "time":
                names = names[:1]  # of a date and a time of day, the date
            suffix = placeholder["suffix"] or ""
            reads = [f"{placeholder['owner']}.{_name(name + suffix)}" for name in names]
            return f"coalesce({', '.join(reads)})" if len(reads) > 1 else next(iter(reads), "null")
        value = as_list(values[placeholder["value"]])
        return literal(value if len(value) > 1 else next(iter(value), None))

    def _shown_columns(self) -> str:
        """More columns for the table of leads: the properties to show, and a trace's sums."""
        columns = [f" n.{_name(name)} AS {quote(f'its {name}')}," for name in self.values["show"]]
        if self.values["traced"]:
            for suffix in ("Received", "Held", "Hops"):
                columns.append(f" n.{_name(self.name + suffix)} AS {suffix.lower()},")
        return "".join(columns)

    def link_query(self) -> str:
        """The drawing script, short enough for a link."""
        return " ".join(self.text("draw").splitlines()[1:]).rstrip(";")

    def _track(self, types: list[str]) -> str:
        """The pattern between a track's ends, in which `r` holds its properties."""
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
    """A name, in backticks only if it needs them."""
    return name if re.fullmatch("[A-Za-z][A-Za-z0-9_]*", name) else quote(name)
