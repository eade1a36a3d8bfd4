"""What an export holds: rows of nodes and of dealings, and sentences on whatever those leave out."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import fsum

from ...model.notes import CAUTION, doubts_among, plural
from ...model.values import Record
from ..accounting import of_asset
from ..cuts import cut_lists, only
from ..provenance import data_in_words, job_file, window_in_words
from ..templates import TIERS, TRACE_TIERS
from ..words import amount, listing

# The figures that a node may have, with the type of each.
FIGURES = {"rank": int, "score": float, "chance": float, "threat": float, "received": float, "held": float, "hops": int}
TEXTS = ("asset", "peak_time", "first_time")
OUR_COLUMNS = {"id", "label", "standing", "why", "verdict", "group", "groups", *FIGURES, *TEXTS}
GROUP_COLUMNS = (
    "group status reason stands_out evidence size shape centre dealings other_dealings worth smallest largest facts"
)
ONLY_DRAWN = (
    "This run stored only the dealings among the {count:,} nodes that it drew. Run it again to export them all."
)
UNCOUNTED = "It did not store their counts, sums or directions."
HUBS = "The run read only the part of the graph round the cues, so dealings between two very busy nodes may be missing."


@dataclass
class Contents:
    """Each of the `dealings` has a `source` and a `target`, which are places in `nodes`."""

    nodes: list[Record] = field(default_factory=list)
    dealings: list[Record] = field(default_factory=list)
    nodes_left_out: list[str] = field(default_factory=list)
    dealings_left_out: list[str] = field(default_factory=list)
    groups: list[Record] = field(default_factory=list)  # of a scan

    @property
    def left_out(self) -> list[str]:
        return self.nodes_left_out + self.dealings_left_out


def contents_of(case: Record) -> Contents:
    """`case` is a case file, with its verdicts if it has any."""
    if "communities" in case:
        return Contents(nodes_left_out=cut_lists(case))
    if "groups" in case:
        return _of_scan(case)
    return _of_trace(case) if case["detector"] == "trace" else _of_leads(case)


def about(case: Record, contents: Contents) -> dict[str, str]:
    """What the file is, what it leaves out, and how it was made."""
    doubts = doubts_among(case["notes"])
    result = [case["headline"] + ".", case.get("work", {}).get("opening"), case.get("verdict")]
    if "communities" in case:
        scope = "A row for each community."
    else:
        scope = f"{plural(len(contents.nodes), 'node')}, and the dealings among them; none with any other node."
    facts = {
        "name": case.get("case") or "",
        "result": " ".join(filter(None, result)),
        "holds": scope,
        "left_out": " ".join(contents.left_out) or "Nothing.",
        "doubts": " ".join(doubts),
        "caution": CAUTION,
        "run_on": f"{case['date']}. All times are in UTC.",
        "data": data_in_words(case["job"]) or "A table in Python",
        "window": window_in_words(case),
        "notes": "\n".join(note for note in case["notes"] if note not in doubts and note != case.get("verdict")),
        "made_with": f"neo4j-netdet {case['version']}",
        "job": job_file(case["job"]),
    }
    return {name: text for name, text in facts.items() if text}


def _of_leads(case: Record) -> Contents:
    """A search's nodes; and those of its case that have a verdict, but that the ranking does not list."""
    nodes = [_node(node, case["show"], TIERS) for node in case["nodes"]]
    contents = Contents(nodes, nodes_left_out=cut_lists(case))
    contents.dealings, contents.dealings_left_out = _dealings(case, case["directed"])
    if case.get("local"):
        contents.dealings_left_out.append(HUBS)
    if "work" in case:
        _add_verdicts(contents, case)
    return contents


def _add_verdicts(contents: Contents, case: Record) -> None:
    work = case["work"]
    ranked = {node["id"]: node for node in contents.nodes}
    for judged in (*work["group"], *work["cleared"]):
        node = ranked.get(judged["id"])
        if node is None:
            node = _node(judged, case["show"], TIERS)
            contents.nodes.append(node)
        node["standing"] = judged["tier"]
        node["why"] = " ".join(judged["evidence"])
        node["verdict"] = " ".join(judged["verdicts"])
    contents.nodes_left_out = [
        *only(len(work["group"]), work["group_count"], "cues and confirmed nodes"),
        *cut_lists(case, given=False),
        *only(len(work["cleared"]), work["cleared_count"], "cleared nodes"),
    ]
    if not work["current"]:
        contents.nodes_left_out.append("The leads were ranked before the last verdict. Run 'netdet case refresh'.")
    unranked = len(contents.nodes) - len(ranked)
    if unranked:
        contents.dealings_left_out.append(f"No dealings were stored for {unranked:,} of the nodes with a verdict.")


def _of_trace(case: Record) -> Contents:
    network = case.get("network", {})
    nodes = [_node(node, case["show"], TRACE_TIERS) for node in (*case["nodes"], *network.get("nodes", []))]
    contents = Contents(nodes)
    for source, target, transfers, marked in network.get("links", case["links"]):
        if transfers > 0:
            payer, payee = (target, source) if case["backward"] else (source, target)
            row = {"source": payer, "target": payee, "transfers": transfers, "marked": float(marked)}
            contents.dealings.append(row | ({"asset": nodes[target]["asset"]} if "asset" in nodes[target] else {}))
    if not network:
        contents.nodes_left_out = cut_lists(case)
        contents.dealings_left_out = [_only_drawn(case)]
        return contents
    contents.nodes_left_out = only(len(nodes), network["node_count"], "accounts", "largest")
    if contents.nodes_left_out:
        contents.nodes_left_out.append(_held_elsewhere(nodes, network["held"]))
    contents.dealings_left_out = only(len(contents.dealings), network["link_count"], "flows among them", "largest")
    if contents.left_out:
        contents.dealings_left_out.append("A trace's --output has every account, and --ledger every transfer.")
    return contents


def _held_elsewhere(nodes: Sequence[Record], held_in_all: dict[str, float]) -> str:
    """What the column `held` lacks of its true sum, in each asset."""
    rests = []
    for asset, total in held_in_all.items():
        rest = total - fsum(node.get("held", 0) for node in nodes if node.get("asset", "") == asset)
        rests.append(f"{amount(max(round(rest, 6), 0))} of {of_asset(total, asset)}")
    return f"Of all that is held, the others have {listing(rests)}."


def _of_scan(case: Record) -> Contents:
    """Each node once, though it may be in several groups. Each group has its own rows of dealings."""
    contents = Contents(nodes_left_out=cut_lists(case))
    place_of: dict[str, int] = {}
    unstored = []
    for group in case["groups"]:
        number = group["group"]
        contents.groups.append({name: group[name] for name in GROUP_COLUMNS.split() if name in group})
        members = group.get("network", group).get("nodes", [])
        if not members:
            unstored.append(str(number))
            continue
        for member in members:
            if member["id"] not in place_of:
                place_of[member["id"]] = len(contents.nodes)
                standing = {"tier": "member" if group["stands_out"] else "lead", "why": [group["facts"]]}
                contents.nodes.append(_node(member | standing, case["show"], TIERS) | {"group": number, "groups": []})
            contents.nodes[place_of[member["id"]]]["groups"].append(number)
        dealings, left_out = _dealings(group, case["directed"])
        for row in dealings:
            ends = {end: place_of[members[row[end]]["id"]] for end in ("source", "target")}
            contents.dealings.append(row | ends | {"group": number})
        contents.nodes_left_out += only(len(members), group["size"], f"nodes of group {number}", "busiest")
        if "network" in group or len(members) < group["size"]:
            contents.dealings_left_out += [f"Group {number}: {sentence}" for sentence in left_out]
    if unstored:
        groups = listing(unstored[:10], len(unstored))
        contents.nodes_left_out.append(f"This run stored no dealings for these groups: {groups}. Run the scan again.")
    contents.dealings_left_out.append("A group's dealings are those that made it a group, not its other_dealings.")
    return contents


def _node(node: Record, shown: Sequence[str], tiers: dict[str, str]) -> Record:
    """A node's row, with a column for each property that is shown."""
    columns = [f"{name} (own)" if name in OUR_COLUMNS else name for name in shown]
    row = {"id": node["id"], **dict(zip(columns, node["names"], strict=False)), "standing": tiers[node["tier"]]}
    row |= {name: kind(node[name]) for name, kind in FIGURES.items() if node.get(name) is not None}
    row |= {name: str(node[name]) for name in TEXTS if node.get(name)}
    names = ", ".join(filter(None, node["names"]))
    label = f"{node['id']} ({names})" if names and names != node["id"] else node["id"]
    return row | {"why": " ".join(node.get("why", [])), "label": label}


def _dealings(part: Record, directed: bool) -> tuple[list[Record], list[str]]:
    """A row for each pair of a case file or a group, and what those leave out."""
    network = part.get("network")
    links = network["links"] if network else part["links"]
    has_amounts = network["worth"] is not None if network else any(worth for *_, worth in links)
    sums: dict[tuple[int, int], list[tuple[int, float]]] = defaultdict(list)
    for source, target, count, worth in links:
        sums[(source, target) if directed or source < target else (target, source)].append((count, float(worth)))
    rows = []
    for (source, target), both_ways in sums.items():
        counts, worths = zip(*both_ways, strict=True)
        row: Record = {"source": source, "target": target}
        if sum(counts):
            row["dealings"] = sum(counts)
        if has_amounts:
            row["worth"] = fsum(worths)
        rows.append(row)
    if not network:
        is_uncounted = any("dealings" not in row for row in rows)
        return rows, [_only_drawn(part), *([UNCOUNTED] if is_uncounted else [])]
    left_out = only(len(rows), network["link_count"], "pairs that dealt with each other")
    if left_out:
        worth = f", worth {amount(float(network['worth']))}" if has_amounts else ""
        left_out.append(f"All the pairs had {plural(network['dealings'], 'dealing')}{worth}.")
    return rows, left_out


def _only_drawn(part: Record) -> str:
    return ONLY_DRAWN.format(count=sum(bool(node.get("drawn")) for node in part["nodes"]))
