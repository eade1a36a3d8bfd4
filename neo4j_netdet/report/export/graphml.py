"""A case, a trace or a scan's groups as GraphML, for Gephi, Cytoscape, yEd and NetworkX."""

import re
from pathlib import Path

import networkx as nx

from ...model.plain import printable
from ...model.values import Record
from .contents import Contents, about

# What XML cannot hold, and the carriage return, which its parsers turn into a line feed.
NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def write_graphml(path: Path, case: Record, contents: Contents) -> None:
    """An edge's `weight` is its count of dealings, or in a trace its marked sum. The graph's own data is `about`."""
    graph = nx.MultiDiGraph() if case["directed"] or case["detector"] == "trace" else nx.MultiGraph()
    graph.graph.update(_attributes(about(case, contents)))
    ids = []
    for node in contents.nodes:
        asset = f", in {node['asset']}" if "asset" in node else ""
        node_id = _as_xml(node["id"] + asset)
        while node_id in graph:  # another id is spelled as this one's escapes are
            node_id += "'"
        ids.append(node_id)
        facts = {name: value for name, value in node.items() if name != "id"}
        graph.add_nodes_from([(node_id, _attributes(facts | {"label": node["label"] + asset}))])
    for number, dealing in enumerate(contents.dealings):
        facts = {name: value for name, value in dealing.items() if name not in ("source", "target")}
        facts["weight"] = float(dealing["marked"] if "marked" in dealing else dealing.get("dealings", 1))
        graph.add_edge(ids[dealing["source"]], ids[dealing["target"]], f"e{number}", **_attributes(facts))
    with path.open("wb") as out:
        nx.write_graphml_xml(graph, out)


def _attributes(row: Record) -> Record:
    """A row in the types that GraphML has. An empty value is left out."""
    attributes = {}
    for name, value in row.items():
        if isinstance(value, list):
            value = ", ".join(map(str, value))
        if value not in ("", None):
            attributes[_as_xml(name)] = _as_xml(value) if isinstance(value, str) else value
    return attributes


def _as_xml(text: str) -> str:
    r"""Text with each character that XML cannot hold spelled out, as `\x00` is."""
    return NOT_XML.sub(lambda found: printable(found[0]), text)
