"""Find nodes by a part of their key or their name."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...model.errors import InputError
from ..connection import Connection
from ..footprint import run_properties
from ..names import internal, quote
from .nodes import Nodes

SAMPLE = 200  # nodes of a label, to see which properties they have
MOST_NAMES = 2  # properties that are taken for a node's name
NAME_HINTS = re.compile("name|holder|title|owner|nom$|nombre|naam|bezeichnung|caption|label", re.IGNORECASE)
PRIVATE_HINTS = re.compile("pass|pwd|secret|token|hash|salt|pin$", re.IGNORECASE)
LEAST_VARIETY = 0.5  # with no telling property name, this share of the values must differ from each other
LONGEST_NAME = 120  # characters; a longer text is a description


class Match(NamedTuple):
    """A node that was found."""

    id: str  # as a cue names it
    name: str


def name_properties(connection: Connection, keys: Mapping[str, str]) -> list[str]:
    """The properties of these labels' nodes that look like their names, the likeliest first."""
    runs = connection.one("MATCH (run:NetdetRun) RETURN collect(run.name)")
    ours = {name for run in runs for name in run_properties(run)}
    hinted = []
    varied = []
    for label, key in keys.items():
        rows = connection.one(f"MATCH (n:{quote(label)}) WITH n LIMIT {SAMPLE} RETURN collect(properties(n))")
        for name in sorted({name for row in rows for name in row} - ours - {key}):
            values = [row[name] for row in rows if name in row]
            is_text = all(isinstance(value, str) for value in values)
            if not is_text or PRIVATE_HINTS.search(name):
                continue
            if NAME_HINTS.search(name):
                hinted.append(name)
            elif _could_be_names(values):
                varied.append(name)
    return list(dict.fromkeys(hinted or varied))[:MOST_NAMES]


def _could_be_names(values: Sequence[str]) -> bool:
    are_words = all(len(value) <= LONGEST_NAME and any(map(str.isalpha, value)) for value in values)
    return are_words and len(set(values)) >= LEAST_VARIETY * len(values)


def look_up(connection: Connection, keys: Mapping[str, str], names: Sequence[str], text: str, most: int) -> list[Match]:
    """The node with this key, and then those whose key or `names` hold every word of the text, in any case."""
    if not text.strip():
        raise InputError("Type a key or a name, or a part of one.")
    extras = {f"name{number}": f"toStringOrNull(n.{quote(name)})" for number, name in enumerate(names)}
    nodes = Nodes(connection, keys, extras)
    found = []
    for label, key in keys.items():
        found += [node for node in Nodes(connection, {label: key}).find([text.strip()]) if node is not None]
    for label, key in keys.items():
        found += _containing(connection, label, key, names, text.split(), most)
    described = nodes.describe(np.unique(found).astype(np.int64))
    rows = described.loc[[node for node in dict.fromkeys(found) if node in described.index][:most]].to_dict("records")
    return [
        Match(str(row["id"]), ", ".join(row[name] for name in extras if isinstance(row[name], str))) for row in rows
    ]


def _containing(
    connection: Connection, label: str, key: str, names: Sequence[str], words: Sequence[str], most: int
) -> list[int]:
    """The internal ids of the nodes that have all these words, those with the least other text first."""
    text = " + ' ' + ".join(f"coalesce(toStringOrNull(n.{quote(name)}), '')" for name in (key, *names))
    query = f"""
        MATCH (n:{quote(label)}) WHERE n.{quote(key)} IS NOT NULL
        WITH n, toLower({text}) AS text
        WHERE all(word IN $words WHERE text CONTAINS toLower(word))
        RETURN {internal("n")} ORDER BY size(text), text LIMIT $most
    """
    return [node for (node,) in connection.read(query, words=list(words), most=most)]
