"""Load very many tracks into an empty sandbox through the server's own importer, which takes a restart."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from ...model.errors import SandboxError
from ...model.tracks import Tracks
from ...sandbox import importing
from ...sandbox.server import Sandbox, State
from ..connection import Connection
from ..login import log

FEWEST_ROWS = 1_000_000  # fewer go through Cypher in about the time of an import and a restart
PLAIN_NAME = re.compile(r"\w[\w -]*(?<! )")  # that the importer takes as it is, in a header or an argument
STORABLE = (pa.types.is_int64, pa.types.is_float64, pa.types.is_string, pa.types.is_large_string, pa.types.is_timestamp)
USERS_INDEXES = """
SHOW INDEXES YIELD type, labelsOrTypes, properties, owningConstraint WHERE type <> 'LOOKUP'
RETURN labelsOrTypes, properties, owningConstraint =~ 'constraint_[0-9a-f]+'
"""
OTHER_CLIENTS = "CALL dbms.listConnections() YIELD userAgent WHERE coalesce(userAgent, '') <> $ours RETURN count(*)"


@dataclass(frozen=True)
class Importer:
    """The sandbox that a connection leads to."""

    connection: Connection
    sandbox: Sandbox
    state: State

    @classmethod
    def of(cls, connection: Connection, rows: int, keys: Mapping[str, str]) -> "Importer | None":
        """None unless the rows are many, and the database is the sandbox's, empty and used by no one else."""
        login = connection.login
        if rows < FEWEST_ROWS or not isinstance(login.uri, str) or login.database not in (None, "neo4j"):
            return None
        sandbox = Sandbox()
        state = sandbox.running()
        if not state or not sandbox.is_at(login.uri):
            return None
        importer = cls(connection, sandbox, state)
        return importer if importer._may_replace(keys) else None

    def load(
        self,
        tracks: Tracks,
        keys: Mapping[str, str],
        nodes: Mapping[str, pd.DataFrame],
        kind: str,
        values: pd.DataFrame,
    ) -> bool:
        """Make the graph, in which each node's internal id is its position in the tracks. False if nothing was done.

        `nodes` has the properties of each label's nodes, by position, and `values` those of the relationships.
        """
        by_label = {label: _table({":ID": table.index.to_numpy()}, table) for label, table in nodes.items()}
        relationships = _table({":START_ID": tracks.source, ":END_ID": tracks.target}, values)
        node_tables = {label: table for label, table in by_label.items() if table is not None}
        if relationships is None or len(node_tables) < len(nodes) or not all(map(PLAIN_NAME.fullmatch, (kind, *keys))):
            return False
        log.info("The sandbox is empty, so Neo4j's importer will do this, and the sandbox will then restart.")
        with importing.staged(self.sandbox, self.state.line) as home:
            in_order = relationships.take(np.argsort(tracks.source, kind="stable"))
            try:
                importing.build(self.sandbox, self.state.line, home, node_tables, kind, in_order)
            except SandboxError as error:
                log.warning("Loading through Cypher instead. %s", error)
                return False
            if not self._may_replace(keys):
                return False
            self.sandbox.restart_on(home / "data")
        self.connection.forget_bookmarks()
        return True

    def _may_replace(self, keys: Mapping[str, str]) -> bool:
        """Whether nothing would be lost. A key's constraint is made again, unless the user gave it a name."""
        if self.connection.one("MATCH (n) RETURN count(n)"):
            return False
        ours = [([label], [key], True) for label, key in keys.items()]
        if any(tuple(index) not in ours for index in self.connection.read(USERS_INDEXES)):
            return False
        if self.connection.one(OTHER_CLIENTS, ours=self.connection.agent):  # whose bookmarks would never be reached
            log.info("The sandbox has another open connection. Without it, this load would be several times quicker.")
            return False
        return True


def _table(ids: Mapping[str, np.ndarray], properties: pd.DataFrame) -> pa.Table | None:
    """The importer's table; None if it could not take some property just as Cypher would."""
    columns = {name: pa.array(values, pa.int64()) for name, values in ids.items()}
    for name, values in properties.items():
        if values.dtype.kind == "f":
            values = values.where(np.isfinite(values))
        if values.isna().all():
            continue
        if values.dtype == object and pd.api.types.infer_dtype(values) not in ("string", "integer"):
            return None
        if values.dtype.kind == "M" and ((values.dt.year < 1970) & (values != values.dt.floor("s"))).any():
            return None  # it fails on a fraction of a second before 1970
        column = pa.array(values, from_pandas=True)
        if not PLAIN_NAME.fullmatch(str(name)) or not any(test(column.type) for test in STORABLE):
            return None
        columns[str(name)] = column.cast(pa.timestamp("ns", "UTC")) if pa.types.is_timestamp(column.type) else column
    return pa.table(columns)
