"""The Browser's side: the scripts in cypher/, filled in for a run."""

import json
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ..database.connection import Connection
from ..database.footprint import SUFFIXES, tier_label
from ..database.names import literal, quote
from ..model.errors import InputError, nearest
from ..model.values import Key, Record, as_list
from .request import CUED_DETECTORS, OptionsOf, Request, unreadable_origin
from .spelling import name, properties
from .tracks import VARIABLES, TrackMatch, track_matches

PACKAGE = Path(__file__).parent.parent
FOLDER = PACKAGE / "cypher" if (PACKAGE / "cypher").is_dir() else PACKAGE.parent / "cypher"  # a wheel, or a checkout

# The passages of a script that a run replaces whole.
SHOWN = " /* shown */"
SETTINGS = "{detector: 'sttp', label: $label, key: $key, type: $type, time: $time}"
TRACK = "(a)-[x:$($type)]->(b)"
KEPT = " /* kept */"
TIME = "x[$time] AS time"
AMOUNTS = " /* amounts */"
ORDER = "ORDER BY time"
PASSAGES = (SHOWN, SETTINGS, TRACK, KEPT, TIME, AMOUNTS, ORDER)
# Those, and the four ways in which a script uses a parameter.
PLACEHOLDER = re.compile(
    f"(?P<passage>{'|'.join(map(re.escape, PASSAGES))})"
    r"|\$\(\$(?P<token>\w+)\)"  # $($label)
    r"|(?P<owner>\w+)\[\$(?P<property>\w+)(?: \+ '(?P<suffix>\w+)')?\]"  # n[$key], or n[$name + 'Rank']
    r"|(?<=\] )= \$(?P<node>\w+)"  # n[$key] = $lead
    r"|\$(?P<value>\w+)"  # $name
)
SUBQUERY = re.compile(r"^(  MATCH .*\n  RETURN .*\n)", re.MULTILINE)  # it is repeated for each of the run's shapes
# The request's choice between the stored run and the settings written out. It holds what the first of those needs.
CHOICE = re.compile(r"WITH EXISTS .*? AS stored\n(?P<create>.*)CASE WHEN stored THEN (?P<run>{.*?}).* END", re.DOTALL)

REPEATING = ("request", "explain", "rerun", "restore-lead")  # the scripts that have the worker read the tracks again
NODE_OF_SCRIPT = {"mark-cue": "suspect", "clear-lead": "lead", "restore-lead": "lead"}  # those that change one node
# A verdict is a judgement on one node, so these scripts never come filled in with a guess.
BLANK_LEADS = {
    "verdict": "KEY OF THE LEAD",
    "clear-lead": "KEY OF THE LEAD TO CLEAR",
    "restore-lead": "KEY OF THE LEAD TO RESTORE",
}


def templates() -> dict[str, str]:
    """Each script by name, in the order of an investigation. They run as they are, given their parameters."""
    return {file.stem.partition("-")[2]: file.read_text() for file in sorted(FOLDER.glob("*.cypher"))}


@dataclass(frozen=True)
class Scripts:
    """The scripts of one stored run. `suspect`, `lead` and `other` choose the nodes and the second run."""

    connection: Connection
    run: Record  # the properties of its node
    options_of: OptionsOf
    suspect: str | None = None
    lead: str | None = None
    other: str | None = None

    def text(self, script: str) -> str:
        """A script with literal names in place of parameters, which also lets it use indexes."""
        known = templates()
        if script not in known:
            raise InputError(f"There is no script {script!r}. {nearest(script, [*known, 'style'], len(known) + 1)}")
        heading, _, body = known[script].partition("\n")
        comments = [f"// {caveat}" for caveat in self._caveats(script, body)]
        if SETTINGS in body and self._request.needs_run:
            body = CHOICE.sub(r"\g<create>\g<run>", body)
        return "\n".join([heading, *comments, self._statement(script, body)])

    def link_query(self) -> str:
        """The drawing script, short enough for a link."""
        lines = [line.strip() for line in self.text("draw").splitlines() if not line.startswith("//")]
        return " ".join(lines).rstrip(";")

    @cached_property
    def _job(self) -> Record:
        return json.loads(self.run["job"])

    @cached_property
    def _keys(self) -> dict[str, str]:
        """The key property of each label."""
        return dict(zip(self.run["nodeLabels"], self.run["nodeKeys"], strict=True))

    @cached_property
    def _matches(self) -> list[TrackMatch]:
        return track_matches(self.connection, self._job)

    @cached_property
    def _request(self) -> Request:
        return Request.of(self.run["name"], self._job, self.options_of)

    def _caveats(self, script: str, body: str) -> list[str]:
        """Where a script cannot do as the run did. They hold none of the user's text, which could end a comment."""
        if TRACK in body:
            return list(dict.fromkeys(match.caveat for match in self._matches if match.caveat))
        origin = unreadable_origin(self._job)
        if origin and script in REPEATING:
            return [
                f"This request will fail: the run read {origin}, which no request may do.",
                "Run it again from the command line or Python; or put its dealings in the graph, and run it on those.",
            ]
        if SETTINGS in body and self._request.needs_run:
            if self.run["detector"] in CUED_DETECTORS:
                return ["This works only while the run is stored: no request can hold its sources of dealings."]
            return ["This request will fail: no request can hold the run's sources of dealings. Use the command line."]
        if SETTINGS in body and self._request.lost:
            lost = " and ".join(self._request.lost)
            return [f"The settings written here lack the run's {lost}, which no request can hold."]
        return []

    def _statement(self, script: str, body: str) -> str:
        """A script's Cypher. Each part is filled once, so nothing in a user's name is taken for a placeholder."""
        values = self._parameters(script)
        if TRACK not in body:
            return self._filled(
                body, values, {SHOWN: self._shown_columns(), SETTINGS: properties(self._request.properties)}
            )

        before, subquery, after = SUBQUERY.split(body)
        present = {variable for match in self._matches for variable in match.variables}
        columns = [variable for variable in VARIABLES.values() if variable in present and variable != "time"]
        # Times of unlike kinds can be put in one order only if Cypher can read them all.
        comparable = all("millis" in match.variables for match in self._matches if "time" in match.variables)
        order = ["millis"] if comparable else []
        order += ["time", "timeOfDay"] if "timeOfDay" in columns else ["time"]

        branches = []
        for match in self._matches:
            returned = dict.fromkeys(["time", *columns, *order])
            passages = {
                TRACK: match.pattern,
                KEPT: "".join(f"\n  {clause}" for clause in match.clauses),
                TIME: ", ".join(column if column in match.variables else f"null AS {column}" for column in returned),
            }
            branches.append(self._filled(subquery, values, passages))
        passages = {AMOUNTS: "".join(f", {column}" for column in columns), ORDER: f"ORDER BY {', '.join(order)}"}
        return self._filled(before, values, {}) + "  UNION ALL\n".join(branches) + self._filled(after, values, passages)

    def _parameters(self, script: str) -> Record:
        """The value of each parameter that a script may use."""
        run_name = self.run["name"]
        best_lead = next(iter(self.run["leadIds"]), "KEY")
        first_cue = next(iter(self.run["cues"]), "KEY")
        values = {
            "name": run_name,
            "suspect": first_cue if self.suspect is None else self.suspect,
            "lead": BLANK_LEADS.get(script, best_lead) if self.lead is None else self.lead,
            "other": self.other or "netdet",
            "cueLabel": tier_label(run_name, "Suspect"),
            "clearedLabel": tier_label(run_name, "Innocent"),
        }
        labels = list(self._keys)
        if script in NODE_OF_SCRIPT:
            label, _ = self._label_and_key(values[NODE_OF_SCRIPT[script]])
            labels = [label] if label else labels
        return values | {"label": labels, "key": list(dict.fromkeys(self._keys[label] for label in labels))}

    def _filled(self, text: str, values: Record, passages: dict[str, str]) -> str:
        """Part of a script, with Cypher in each placeholder's place."""

        def fill(placeholder: re.Match[str]) -> str:
            if placeholder["passage"]:
                return passages[placeholder["passage"]]
            if placeholder["token"]:
                return "|".join(map(name, as_list(values[placeholder["token"]])))
            if placeholder["owner"]:
                suffix = placeholder["suffix"] or ""
                stems = as_list(values[placeholder["property"]])
                reads = [f"{placeholder['owner']}.{name(stem + suffix)}" for stem in stems]
                return f"coalesce({', '.join(reads)})" if len(reads) > 1 else next(iter(reads), "null")
            if placeholder["node"]:
                return self._is_key_of(values[placeholder["node"]])
            return literal(values[placeholder["value"]])

        return PLACEHOLDER.sub(fill, text)

    def _shown_columns(self) -> str:
        """More columns for the table of leads: the properties to show, a profile's chance, and a trace's sums."""
        columns = [f" n.{name(shown)} AS {quote(f'its {shown}')}," for shown in self.run.get("show", [])]
        results = ["chance"] if "profile" in self._job else []
        if self.run["detector"] == "scan":
            results.append("group")
        if self.run["detector"] == "trace":
            has_assets = "assets" in json.loads(self.run.get("summary", "{}"))
            results += ["assets", "received_by_asset", "held_by_asset"] if has_assets else ["received", "held"]
            results.append("hops")
        columns += [f" n.{name(self.run['name'] + SUFFIXES[result])} AS {result}," for result in results]
        return "".join(columns)

    def _label_and_key(self, node: str) -> tuple[str | None, str]:
        """The two parts of an id such as 'Label:key'. A bare key has no label."""
        if len(self._keys) > 1:
            for label in self._keys:
                if node.startswith(f"{label}:"):
                    return label, node.removeprefix(f"{label}:")
        return None, node

    def _is_key_of(self, node: str) -> str:
        """The end of a condition that a key property names this node."""
        _, text = self._label_and_key(node)
        if not re.fullmatch(r"-?[0-9]{1,19}", text) or abs(int(text)) >= 2**63:
            return f"= {literal(text)}"
        if self.run.get("numericKeys"):
            return f"= {int(text)}"
        # With several labels, one's keys may be numbers and another's text.
        spellings: list[Key] = [text, int(text)]
        return f"IN {literal(spellings)}" if len(self._keys) > 1 else f"= {literal(text)}"
