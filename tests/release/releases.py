"""The releases, each with the folder of fixtures that record.py made on it."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from neo4j.time import DateTime

from tests.graphs import cypher


@dataclass(frozen=True)
class Release:
    commit: str

    def __str__(self):
        return self.commit

    @property
    def folder(self):
        return Path(__file__).parent / self.commit

    def json(self, name):
        return json.loads((self.folder / name).read_text())

    @property
    def runs(self):
        """The properties of each stored run, by its name."""
        nodes = self.json("graph.json")["nodes"]
        return {node["properties"]["name"]: node["properties"] for node in nodes if "NetdetRun" in node["labels"]}

    @property
    def scripts(self):
        """The Browser's scripts, as the release printed them."""
        parts = re.split(r"// ---- (\S+)\n", (self.folder / "scripts.cypher").read_text())
        return dict(zip(parts[1::2], parts[2::2], strict=True))

    def restore(self, db):
        """Put the graph back as the release left it."""
        graph = self.json("graph.json")
        nodes = [{"labels": node["labels"], "properties": _properties(node)} for node in graph["nodes"]]
        create = "UNWIND $nodes AS node CREATE (n:$(node.labels)) SET n = node.properties RETURN elementId(n)"
        ids = [row[0] for row in cypher(db, create, nodes=nodes)]
        links = [
            link | {"ends": [ids[end] for end in link["ends"]], "properties": _properties(link)}
            for link in graph["links"]
        ]
        cypher(
            db,
            "UNWIND $links AS link MATCH (a), (b) WHERE elementId(a) = link.ends[0] AND elementId(b) = link.ends[1] "
            "CREATE (a)-[r:$(link.type)]->(b) SET r = link.properties",
            links=links,
        )


def _properties(entity):
    times = {name: pd.Timestamp(text).to_pydatetime(warn=False) for name, text in entity["times"].items()}
    return entity["properties"] | {name: DateTime.from_native(time) for name, time in times.items()}


FIRST = Release("ccb09df")
SECOND = Release("9676c05")
RELEASES = [FIRST, SECOND]
