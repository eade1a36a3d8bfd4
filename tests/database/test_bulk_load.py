"""Large loads: in two sessions, and through the importer into an empty sandbox."""

import signal
import subprocess
import sys

import neo4j
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import neo4j_netdet as nd
from neo4j_netdet.database.store import importer, loader
from neo4j_netdet.database.store.lanes import in_lanes
from neo4j_netdet.sandbox.server import Sandbox
from tests.conftest import LINE
from tests.graphs import CALLS, PAID, calls, cypher, eventually

IMPORTING = "Neo4j's importer will do this"
# Kills itself on reaching one of the sandbox's functions, or for `admin` once the importer is running.
DYING = """
import os, signal, sys, threading
from neo4j_netdet.cli.main import main
from neo4j_netdet.database.store import importer
from neo4j_netdet.sandbox import server
importer.FEWEST_ROWS = 1
die = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
if sys.argv[1] == "admin":
    admin = server.Sandbox.admin
    server.Sandbox.admin = lambda *given, **named: (threading.Timer(1.5, die).start(), admin(*given, **named))
else:
    setattr(server if hasattr(server, sys.argv[1]) else server.Sandbox, sys.argv[1], die)
main(sys.argv[2:])
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("a home, (odd)")
    Sandbox(folder).start(LINE, "512m")
    yield folder
    Sandbox(folder).stop()


@pytest.fixture
def sandbox(home, monkeypatch):
    """The user's own, which is empty, and takes even a few rows through the importer."""
    monkeypatch.setenv("NETDET_HOME", str(home))
    monkeypatch.setattr(importer, "FEWEST_ROWS", 1)
    with nd.connect() as db:
        empty(db)
    return Sandbox()


def empty(db):
    cypher(db, "MATCH (n) DETACH DELETE n")
    for kind, plural in (("CONSTRAINT", "CONSTRAINTS"), ("INDEX", "INDEXES")):
        for (name,) in cypher(db, f"SHOW {plural} YIELD name, type WHERE type <> 'LOOKUP' RETURN name"):
            cypher(db, f"DROP {kind} `{name}`")


def contents(db):
    """The graph and its schema, with each value's type and spelling, and no internal ids."""

    def typed(item):
        return f"[key IN keys({item}) | [key, valueType({item}[key]), toString({item}[key])]]"

    nodes = {
        node: (labels, sorted(values))
        for node, labels, values in cypher(db, f"MATCH (n) RETURN id(n), labels(n), {typed('n')}")
    }
    links = cypher(db, f"MATCH (a)-[r]->(b) RETURN id(a), type(r), id(b), {typed('r')}")
    cypher(db, "CALL db.awaitIndexes()")
    return (
        sorted(nodes.values()),
        sorted((nodes[a], kind, nodes[b], sorted(values)) for a, kind, b, values in links),
        cypher(
            db,
            "SHOW INDEXES YIELD type, entityType, labelsOrTypes, properties, state "
            "ORDER BY type, entityType, labelsOrTypes",
        ),
    )


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 30)), min_size=1))
def test_lanes_hold_each_row_once_and_share_no_node(pairs):
    source, target = np.array(pairs).T
    rounds = in_lanes(source, target)
    assert sorted(row for lanes in rounds for lane in lanes for row in lane) == list(range(len(pairs)))
    for one, other in rounds:
        assert not {*source[one], *target[one]} & {*source[other], *target[other]}


def test_two_sessions_make_the_same_graph_as_one(db, monkeypatch):
    frame = calls(4000)
    frame.loc[:1, "time"] = pd.to_datetime(["1961-04-12 06:07:00.25", "2200-01-01 00:00:00.00"], utc=True)
    tracks = nd.Tracks.from_frame(frame, weight="weight")
    db.load(tracks, PAID, pd.DataFrame({"name": ["The one"]}, ["p1"]))
    expected = contents(db)
    assert cypher(db, "MATCH (n) WHERE n.name IS NOT NULL RETURN n.number") == [("p1",)]
    assert cypher(db, "MATCH ()-[r]->() RETURN toString(min(r.at))") == [("1961-04-12T06:07:00.25Z",)]
    cypher(db, "MATCH ()-[r]->() WHERE r.sum > 1 DELETE r")
    monkeypatch.setattr(loader, "LANE_ROWS", 0)
    monkeypatch.setattr(loader, "BATCH", 100)
    assert db.load(tracks, PAID).relationships_created == (frame["weight"] > 1).sum()
    assert contents(db) == expected


def test_the_importer_makes_the_same_graph_as_cypher(sandbox, netdet, tmp_path, monkeypatch):
    frame = calls(300).astype({"time": str})
    frame.loc[:2, "time"] = ["1961-04-12 06:07:00+00:00", "2024-01-01 00:00:00.123456789+00:00", ""]
    odd = ['a "quoted", word', "two\nlines", "back\\slash;é漢😀", "", "007", "[1,2]"]
    frame = frame.assign(
        source=frame["source"].replace({"p1": odd[0], "p2": odd[2]}),
        target=frame["target"].str[1:],
        buyer=lambda rows: "Firm " + rows["source"].where(rows["source"] < "p4"),
        memo=odd * 50,
        ref=[f"r{row}" for row in range(300)],
        units=[1, None, 3] * 100,
    )
    frame.astype({"units": "Int64"}).to_csv(tmp_path / "sales.csv", index=False)
    load = [
        *("load", tmp_path / "sales.csv", "--label", "Buyer", "--target-label", "Shop", "--key", "code"),
        *("--type", "BOUGHT_AT", "--time", "time", "--weight", "weight", "--reference", "ref"),
        *("--source-name", "buyer", "--keep", "memo", "--keep", "units"),
    ]
    before = sandbox.running()
    added, said = netdet(*load)
    assert IMPORTING in said and sandbox.running().pid != before.pid and sandbox.running().uri == before.uri
    with nd.connect() as db:
        imported = contents(db)
        assert "Added 0 nodes and 0 relationships; 300 were there" in netdet(*load)[0]
        empty(db)
        monkeypatch.setattr(importer, "FEWEST_ROWS", 301)
        through_cypher, said = netdet(*load)
        assert IMPORTING not in said and through_cypher == added and contents(db) == imported

        for _ in range(30):  # so that its bookmarks are ahead of the new database's
            cypher(db, "CREATE (n) DELETE n")
        monkeypatch.setattr(importer, "FEWEST_ROWS", 1)
        empty(db)
        cypher(db, "CREATE CONSTRAINT FOR (n:Phone) REQUIRE n.number IS UNIQUE")
        pid = sandbox.running().pid
        db.load(nd.Tracks.from_frame(calls(100)), CALLS, pd.DataFrame({"name": ["The one"]}, ["p1"]))
        assert sandbox.running().pid != pid and len(db.sttp(CALLS, ["p1"]).tracks) == 100
        assert cypher(db, "MATCH (n {name: 'The one'}) RETURN n.number") == [("p1",)]


@pytest.mark.parametrize("obstacle", ["a node", "an index", "a named constraint", "another driver", "an odd name"])
def test_the_importer_is_not_used_where_anything_could_be_lost(sandbox, obstacle):
    pid = sandbox.running().pid
    shape = nd.Relationships(
        "CALLED", label="Phone", key="number", time="at:int" if obstacle == "an odd name" else "at"
    )
    made = {
        "a node": "CREATE (:Mine)",
        "an index": "CREATE INDEX FOR (n:Mine) ON n.x",
        "a named constraint": "CREATE CONSTRAINT mine FOR (n:Phone) REQUIRE n.number IS UNIQUE",
    }
    other = neo4j.GraphDatabase.driver(sandbox.running().uri, auth=(sandbox.username, sandbox.password))
    with nd.connect() as db, other:
        if obstacle == "another driver":
            other.verify_connectivity()
        cypher(db, made.get(obstacle, "RETURN 1"))
        assert db.load(nd.Tracks.from_frame(calls(50)), shape).relationships_created == 50
    assert sandbox.running().pid == pid


@pytest.mark.parametrize("killed_in", ["admin", "_take_up_import", "_await"])
def test_a_killed_load_leaves_the_sandbox_usable_and_can_be_repeated(sandbox, netdet, tmp_path, monkeypatch, killed_in):
    if killed_in == "_take_up_import":
        monkeypatch.setenv("NEO4J_URI", sandbox.running().uri)
        monkeypatch.setenv("NEO4J_PASSWORD", sandbox.password)
    calls(200).to_csv(tmp_path / "calls.csv", index=False)
    load = ["load", str(tmp_path / "calls.csv")]
    assert subprocess.run([sys.executable, "-c", DYING, killed_in, *load]).returncode == -signal.SIGKILL
    assert bool(sandbox.running()) == (killed_in != "_take_up_import")
    netdet(*load)
    with nd.connect() as db:
        assert cypher(db, "MATCH ()-[r]->() RETURN count(r)") == [(200,)]
        assert cypher(db, "SHOW CONSTRAINTS YIELD properties") == [(["id"],)]
    eventually(lambda: not list(sandbox.folder(LINE).glob("import*/data/databases")), 10)
