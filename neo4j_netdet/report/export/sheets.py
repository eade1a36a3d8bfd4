"""A case, a trace or a scan's groups as a workbook of several sheets."""

from pathlib import Path

from ...model.values import Record
from ..cuts import cut_lists, only
from ..workbook import write_sheets
from .contents import Contents, about

SHEET_OF = {"cue": "group", "confirmed": "group", "cleared": "cleared"}  # by standing; the rest are among the leads


def write_workbook(path: Path, case: Record, contents: Contents) -> None:
    """The sheet `about` comes first. Each list that was cut says so there, and below its own rows."""
    sheets = {
        "about": [{"about": name.replace("_", " "), "this file": text} for name, text in about(case, contents).items()]
    }
    nodes = [{name: value for name, value in node.items() if name != "label"} for node in contents.nodes]
    if "communities" in case:
        sheets["communities"] = [_community(row) for row in case["communities"]]
    elif "groups" in case:
        sheets["groups"] = contents.groups
        sheets["members"] = [_member(node, group) for node in nodes for group in node["groups"]]
        sheets["members"].sort(key=lambda row: row["group"])
    elif case["detector"] == "trace":
        sheets["accounts"] = nodes
    else:
        for name in ("group", "leads", "cleared"):
            sheets[name] = [node for node in nodes if SHEET_OF.get(node["standing"], "leads") == name]
    remarks = {name: contents.nodes_left_out for name in sheets if name != "about"}
    if "leads" in sheets and not _given_are_cut(case):
        remarks |= {"group": [], "cleared": []}
    if "communities" not in case:
        sheets["dealings"] = [_dealing(row, nodes) for row in contents.dealings]
        remarks["dealings"] = contents.dealings_left_out
    if "comparison" in case:
        sheets["rules"], remarks["rules"] = _rules(case["comparison"])
    if "work" in case:
        sheets["history"] = case["work"]["history"]
    write_sheets(path, sheets, remarks)


def _given_are_cut(case: Record) -> bool:
    """Whether the group or the cleared may have more than are listed."""
    if "work" in case:
        return any(len(case["work"][name]) < case["work"][f"{name}_count"] for name in ("group", "cleared"))
    return "counts" not in case or cut_lists(case) != cut_lists(case, given=False)


def _community(row: Record) -> Record:
    return row | {"busiest": "; ".join(node["id"] for node in row["busiest"])}


def _member(node: Record, group: int) -> Record:
    """A node's row in one of its groups. The sheet `groups` has the reasons."""
    return {"group": group} | {name: node[name] for name in node if name not in ("group", "groups", "why", "standing")}


def _dealing(row: Record, nodes: list[Record]) -> Record:
    """With ids for its ends, and their standings."""
    source = nodes[row["source"]]
    target = nodes[row["target"]]
    standings = {"source_standing": source["standing"], "target_standing": target["standing"]}
    return row | {"source": source["id"], "target": target["id"]} | standings


def _rules(comparison: Record) -> tuple[list[Record], list[str]]:
    """What each account holds under each rule, and whether that list was cut."""
    columns = [*comparison["rules"], "least", "most"]
    rows = []
    for row in comparison["rows"]:
        asset = {"asset": row["asset"]} if row["asset"] else {}
        rows.append({"id": row["id"], **asset, **dict(zip(columns, row["held"], strict=True))})
    return rows, only(len(rows), comparison["count"], "accounts that may hold marked money", "largest")
