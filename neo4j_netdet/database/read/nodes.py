"""Between keys and internal node ids."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...model.cue import spellings
from ...model.errors import InputError, nearest
from ...model.identity import Spellings
from ...model.values import TEXT, Column, Key
from ..connection import Connection, halving
from ..names import internal, quote
from . import columns, schema

BATCH = 50_000  # nodes or keys in one query
LEAST_BATCH = 2000  # nodes; fewer are not worth a second session
SCANNED = 500_000  # keys in one reply
SEARCHED_KEYS = 2_000_000  # keys of a label that are looked through for those like a mistyped one
CANDIDATE_KEYS = 3000  # the most that one such search returns


@dataclass(frozen=True)
class Nodes:
    """The nodes of some labels. With several labels, a node's id is 'Label:key', since keys may coincide."""

    connection: Connection
    keys: Mapping[str, str]  # the key property of each label
    extras: Mapping[str, str] = field(default_factory=dict)  # more columns to describe nodes with: Cypher on `n`

    @classmethod
    def with_properties(cls, connection: Connection, keys: Mapping[str, str], properties: Mapping[str, str]) -> "Nodes":
        """With a further column for each property, which some node must have."""
        for name in properties.values():
            schema.sample(connection, f"(x:{'|'.join(map(quote, keys))})", name, f"{' or '.join(keys)} node")
        return cls(connection, keys, {column: f"n.{quote(name)}" for column, name in properties.items()})

    @property
    def fields(self) -> dict[str, str]:
        """Cypher on `n` for each column that describes a node. One with two of our labels goes by the first."""
        tests = [f"WHEN n:{quote(label)} AND n.{quote(key)} IS NOT NULL" for label, key in self.keys.items()]
        keys = [f"CASE WHEN n:{quote(label)} THEN n.{quote(key)} END" for label, key in self.keys.items()]
        fields = {"node": internal("n"), "key": f"coalesce({', '.join(keys)})", **self.extras}
        if len(self.keys) > 1:
            cases = [f"{test} THEN {number}" for number, test in enumerate(tests)]
            fields["label"] = f"CASE {' '.join(cases)} END"
        return fields

    def describe(self, ids: np.ndarray) -> pd.DataFrame:
        """The label, key, id and extras of those nodes that have a key, indexed by internal id."""
        chunks = self.chunks(ids)
        return self.table({name: columns.joined([chunk[name] for chunk in chunks]) for name in chunks[0]})

    def chunks(self, ids: np.ndarray) -> list[dict[str, pd.Series]]:
        """The same as the columns of `fields`, in parts."""
        lists = ", ".join(f"{columns.collected(value)} AS {name}" for name, value in self.fields.items())
        query = f"""
            MATCH (n) WHERE {internal("n")} IN $ids
            WITH n SKIP 0
            WHERE {self.fields["key"]} IS NOT NULL
            RETURN {lists}
        """

        def read(low: int, high: int) -> dict[str, pd.Series]:
            (row,) = self.connection.read(query, ids=ids[low:high].tolist())
            name = columns.unreadable(row)
            if name:
                if high - low > 1:  # one of the halves raises, and so on down to the node to blame
                    read(low, (low + high) // 2)
                    read((low + high) // 2, high)
                node = "a node" if name == "key" else f"the node {row['key'][0]!r}"
                what = "The key" if name == "key" else f"The property {self.fields[name].removeprefix('n.')}"
                raise InputError(f"{what} of {node} holds {columns.UNREADABLE}")
            return {name: columns.column(values) for name, values in row.items()}

        step = min(BATCH, max(LEAST_BATCH, len(ids) // 2 + 1))
        starts = range(0, len(ids), step)
        batches = self.connection.each(lambda low: halving(read, low, min(low + step, len(ids))), starts)
        return [chunk for batch in batches for chunk in batch] or [read(0, 0)]

    def table(self, fields: dict[str, Column]) -> pd.DataFrame:
        """The table that `describe` returns, from the columns of `fields` for nodes that have a key."""
        keys = fields["key"]
        label_numbers = fields.get("label", np.zeros(len(keys), np.int8))
        labels = pd.Categorical.from_codes(label_numbers, list(self.keys))
        if keys.dtype == object:
            self._check_keys(keys, labels)
        ids = keys
        if len(self.keys) != 1:
            ids = (pd.Series(labels).astype(TEXT) + ":" + pd.Series(keys).astype(TEXT)).array
        table = fields | {"label": labels, "id": ids}
        internal_ids = table.pop("node")
        return pd.DataFrame(table, index=internal_ids)

    def _check_keys(self, keys: Column, labels: pd.Categorical) -> None:
        """Refuse a key that is neither text nor a number."""
        for position, key in enumerate(keys):
            if not isinstance(key, str | int | float):
                label = labels[position]
                raise InputError(
                    f"{label}.{self.keys[label]} holds {key!r}, but a key must be text or a number. Choose another key."
                )

    def name(self, node: int) -> Key:
        """The id of one node, for a message."""
        return next(iter(self.describe(np.array([node]))["id"].tolist()), "a node with no key")

    def find(self, wanted: Sequence[Key], stored: dict[int, Key] | None = None) -> list[int | None]:
        """The internal id of each key or 'Label:key'. One index seek a key, or with no index one scan a batch.

        `stored` is given each key as its node holds it.
        """
        stored = {} if stored is None else stored
        matches: list[dict[int, str]] = [{} for _ in wanted]
        for label, key in self.keys.items():
            query = (
                f"MATCH (n:{quote(label)}) WHERE n.{quote(key)} IN $keys "
                f"RETURN collect(n.{quote(key)}), collect({internal('n')})"
            )
            for low in range(0, len(wanted), BATCH):
                positions = _positions_by_spelling(wanted[low : low + BATCH], low, label)
                values, nodes = self.connection.read(query, keys=list(positions))[0]
                for value, node in zip(values, nodes, strict=True):
                    stored[node] = value
                    for position in positions.get(value, ()):
                        matches[position].setdefault(node, label)
        for given, label_of in zip(wanted, matches, strict=True):
            if len(set(label_of.values())) > 1:
                raise InputError(
                    f"The key {given!r} matches several nodes. Name one of: "
                    f"{', '.join(f'{label}:{given}' for label in label_of.values())}."
                )
            if len(label_of) > 1:
                raise self.ambiguous(next(iter(label_of.values())), given)
        return [next(iter(label_of), None) for label_of in matches]

    def matching(self, ids: Sequence[Key], spellings: Spellings | None) -> pd.Series:
        """By position in `ids`, the nodes of one label that each names: its own first, then other spellings."""
        exact = pd.Series(self.find(ids), dtype="Int64").dropna().astype(np.int64)
        if spellings is None or (len(exact) == len(ids) and not spellings.joined):
            return exact
        wanted = pd.Index(spellings.rule.canonical(pd.Series(ids, dtype=TEXT)))
        matches = [exact]
        for nodes, keys in self.text_keys():
            place = wanted.get_indexer(spellings.forms(keys))
            matches.append(pd.Series(nodes[place >= 0], place[place >= 0]))
        return pd.concat(matches).drop_duplicates()

    def text_keys(self, most: int | None = None) -> Iterator[tuple[np.ndarray, pd.Series]]:
        """The internal ids and the keys of the first label's nodes, in parts."""
        label, key = map(quote, next(iter(self.keys.items())))
        parts = 1 if most else schema.count(self.connection, f"(:{label})") // SCANNED + 1
        query = (
            f"MATCH (n:{label}) WHERE {internal('n')} % $parts = $part AND n.{key} = toStringOrNull(n.{key}) "
            f"WITH n {f'LIMIT {most}' if most else ''} RETURN collect({internal('n')}), collect(n.{key})"
        )
        for part in range(parts):
            nodes, keys = self.connection.read(query, parts=parts, part=part)[0]
            yield np.array(nodes, np.int64), pd.Series(keys, dtype=TEXT)

    def require(self, wanted: Sequence[Key], role: str, stored: dict[int, Key] | None = None) -> list[int]:
        """Like `find`, but every key must exist."""
        nodes = self.find(wanted, stored)
        if None in nodes:
            given = wanted[nodes.index(None)]
            where = " or ".join(f"{label}.{key}" for label, key in self.keys.items())
            raise InputError(f"The {role} {given!r} matches no {where}. {nearest(given, self._alike(str(given)))}")
        return [node for node in nodes if node is not None]

    def labelled(self, label: str) -> list[int]:
        """Those of our nodes that also carry `label`."""
        ours = " OR ".join(f"(n:{quote(name)} AND n.{quote(key)} IS NOT NULL)" for name, key in self.keys.items())
        return self.connection.one(f"MATCH (n:{quote(label)}) WHERE {ours} RETURN collect({internal('n')})")

    def ambiguous(self, label: str, key: Key) -> InputError:
        """The error for a key that several nodes of one label share."""
        return InputError(
            f"The key {key!r} matches several {label} nodes. "
            f"Merge them, or choose a key that is unique in place of {self.keys[label]!r}."
        )

    def _alike(self, text: str) -> list[str]:
        """Keys to suggest for a mistyped one: some that share its first or its last half, and some of any kind."""
        head = text[: (len(text) + 1) // 2]
        tail = text[len(text) // 2 :]
        candidates = []
        for label, key in self.keys.items():
            for condition in ("key STARTS WITH $head OR key ENDS WITH $tail", "key IS NOT NULL"):
                query = f"""
                    MATCH (n:{quote(label)})
                    WITH toStringOrNull(n.{quote(key)}) AS key LIMIT {SEARCHED_KEYS}
                    WITH key WHERE {condition}
                    WITH key LIMIT {CANDIDATE_KEYS}
                    RETURN collect(key)
                """
                candidates += self.connection.one(query, head=head, tail=tail)
        return candidates


def _positions_by_spelling(wanted: Sequence[Key], first: int, label: str) -> dict[Key, list[int]]:
    """Each value that a node of this label could hold for one of the keys, and those keys' positions from `first`."""
    positions: dict[Key, list[int]] = {}
    for position, given in enumerate(wanted, first):
        bare = given.removeprefix(f"{label}:") if isinstance(given, str) else given
        for spelling in {*spellings(given), *spellings(bare)}:
            storable = isinstance(spelling, str | float) or (isinstance(spelling, int) and abs(spelling) < 2**63)
            if storable:
                positions.setdefault(spelling, []).append(position)
    return positions
