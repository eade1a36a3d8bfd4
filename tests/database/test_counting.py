"""Hubs and `max_tracks` go by the tracks that a read keeps, whatever else is stored."""

import numpy as np
import pandas as pd
import pytest

import neo4j_netdet as nd
from neo4j_netdet.database import tracing
from neo4j_netdet.database.connection import Connection
from neo4j_netdet.database.read.links import Links
from neo4j_netdet.model import limits
from tests.graphs import cypher
from tests.ledgers import DAYS, LAYOUTS, PAID, day, payments

pytestmark = pytest.mark.filterwarnings("ignore:.* has no index")
WINDOW = {"since": day(3), "until": day(8)}
QUERY = nd.Query(
    "MATCH (a:Account)-[r:PAID]->(b:Account) RETURN a.id AS source, b.id AS target, r.at AS time, r.sum AS weight"
)


def assert_same(one, other):
    pd.testing.assert_frame_equal(one.nodes.reset_index(drop=True), other.nodes.reset_index(drop=True))
    assert one.summary["hubs"] == other.summary["hubs"]


def some_window(rng):
    first = int(rng.integers(1, DAYS // 3))
    last = int(rng.integers(2 * DAYS // 3, DAYS - 1))
    windows = [
        {"since": day(first)},
        {"until": day(last)},
        {"since": day(first), "until": day(last)},
        {"until": day(last), "last": "9d"},
    ]
    return windows[rng.integers(len(windows))]


@pytest.mark.parametrize("seed, name", list(enumerate(LAYOUTS)))
def test_local_and_full_traces_equal_the_files(db, tmp_path, seed, name):
    layout = LAYOUTS[name]
    rng = np.random.default_rng(seed)
    file = tmp_path / "payments.csv"
    layout.store(db, payments(seed)).to_csv(file, index=False)

    for backward in (False, True):
        window = some_window(rng)
        tracks = nd.read_file(file, weight="amount", ids="exact", **layout.columns, **window)
        origin, excluded, cleared, stop = rng.permutation(
            [layout.id_of(f"a{number}") for number in range(4, 8)]
        ).tolist()
        tracks = tracks.narrowed([excluded])
        cues = [nd.Cue(origin), nd.Cue(cleared, probability=0)]
        options = {"backward": backward, "stop": stop, "least": 0}

        # The busiest node that could pass money on is a hub at one size, and is none at the next.
        frame = tracks.to_frame()
        track_counts = pd.concat([frame["source"], frame["target"]]).value_counts()
        reached = nd.trace(tracks, cues, **options).leads.query("not stopped")["id"]
        busiest = track_counts[reached].idxmax()
        size = int(track_counts[busiest])
        for hub_size in (size // 2,) if backward else (size, size - 1):
            from_file = nd.trace(tracks, cues, hub_size=hub_size, **options)
            if not backward:
                assert (busiest in from_file.summary["hubs"]) == (hub_size < size)
            for local in (True, False) if hub_size < size else (True,):
                reading = {"local": local, "exclude": excluded, **window, **layout.options}
                result = db.trace(layout.source, cues, hub_size=hub_size, **options, **reading)
                assert result.summary["local"] == local
                assert_same(result, from_file)


def test_a_node_whose_lists_the_sample_missed_is_a_hub(db):
    cypher(
        db,
        """
        CREATE (:Account {id: 'thief'})-[:PAID {at: 1, sum: 9}]->(hub:Account {id: 'hub'})
        CREATE (hub)-[:PAID {at: range(2, 30), sum: 1}]->(:Account {id: 'shop'})
        """,
    )
    for local in (True, False):
        assert db.trace(PAID, "thief", hub_size=29, local=local).leads["id"].tolist() == ["hub"]


def test_the_default_hub_size_is_the_same_for_every_read(db, monkeypatch):
    LAYOUTS["zoned"].store(db, payments(0))
    monkeypatch.setattr(tracing, "HUB_SIZE", 50)
    local = db.trace(PAID, "a5")
    assert local.summary["hubs"]
    assert "hub_size" not in local.job
    assert_same(local, db.trace(PAID, "a5", local=False))
    assert_same(local, db.trace(QUERY, "a5"))


@pytest.fixture
def queries(monkeypatch):
    """The text of each query that is sent."""
    sent = []
    read = Connection.read

    def recorded(connection, query, /, **parameters):
        sent.append(query)
        return read(connection, query, **parameters)

    monkeypatch.setattr(Connection, "read", recorded)
    return sent


@pytest.mark.parametrize("name", ["zoned", "text", "lists"])
def test_nothing_is_counted_with_no_hub_in_reach(db, queries, name):
    LAYOUTS[name].store(db, payments(0))
    db.trace(PAID, "a5", **WINDOW)
    first_round = next(number for number, query in enumerate(queries) if "AS far" in query)
    assert [query for query in queries[first_round:-1] if "AS far" not in query] == []  # the last lists the indexes
    db.sttp(PAID, ["a5"], local=True, **WINDOW)
    assert [query for query in queries if "$most" in query or "$not_to" in query] == []


@pytest.mark.parametrize(
    "rows",
    [
        "UNWIND range(1, 3000) AS n CREATE (hub)-[:PAID {at: 1700000000 + n, sum: 1}]->(shop)",
        "UNWIND range(1, 3000) AS n CREATE (hub)-[:PAID {at: 1700000000 + n, sum: n / 2000}]->(shop)",
        "UNWIND range(1, 90) AS n CREATE (hub)-[:PAID {at: range(1700000001, 1700000020), sum: 1}]->(shop)",
    ],
    ids=["plain", "mostly with no amount", "lists"],
)
def test_little_more_of_a_hub_is_read_than_the_limit(db, monkeypatch, rows):
    cypher(db, f"CREATE (hub:Account {{id: 'hub'}}), (shop:Account {{id: 'shop'}}) WITH * {rows}")
    cypher(db, "MATCH (hub {id: 'hub'}) CREATE (:Account {id: 'thief'})-[:PAID {at: 1700000000, sum: 9}]->(hub)")
    fetched = []
    fetch = Links.fetch

    def recorded(*arguments, **keywords):
        chunks = fetch(*arguments, **keywords)
        fetched.extend(len(chunk["time"].explode()) for chunk in chunks)
        return chunks

    monkeypatch.setattr(Links, "fetch", recorded)
    assert db.trace(PAID, "thief", hub_size=100).summary["hubs"] == ["hub"]
    assert sum(fetched) < 200


def assert_limit_is_exact(read, tracks):
    """The read is allowed as many tracks as it keeps, and refused one fewer. Returns the refusal."""
    read(max_tracks=tracks)
    with pytest.raises(nd.InputError, match="raise max_tracks") as refusal:
        read(max_tracks=tracks - 1)
    assert "arrow the time window" in str(refusal.value)
    assert "et a time window" not in str(refusal.value)
    return str(refusal.value)


@pytest.mark.parametrize("name", ["zoned", "date", "text", "lists", "amounts on legs"])
def test_max_tracks_counts_the_tracks_that_are_kept(db, name):
    layout = LAYOUTS[name]
    layout.store(db, payments(1))
    scope = {"exclude": "a1", **WINDOW}

    def full(**limit):
        return db.read(layout.source, **scope, **limit)

    def hops(**limit):
        return db.read(layout.source, cues=["a4"], hops=1, **scope, **limit)

    def trace(**limit):
        return db.trace(layout.source, "a4", hub_size=1000, **scope, **limit).tracks

    def sttp(**limit):
        return db.sttp(layout.source, ["a4"], local=True, **scope, **limit).tracks

    assert "local read" in assert_limit_is_exact(full, len(full()))
    assert "hops" not in assert_limit_is_exact(hops, len(hops()))
    assert "local read" not in assert_limit_is_exact(trace, len(trace()))
    assert "local read" not in assert_limit_is_exact(sttp, len(sttp()))


def test_max_tracks_counts_what_is_kept_of_a_query_and_of_a_file(db, tmp_path):
    LAYOUTS["text"].store(db, payments(1)).to_csv(tmp_path / "payments.csv", index=False)

    def query(**limit):
        return db.read(QUERY, **WINDOW, **limit)

    def file(**limit):
        return nd.read_file(tmp_path / "payments.csv", **WINDOW, **limit)

    assert len(query()) == len(file())
    assert_limit_is_exact(query, len(query()))
    assert_limit_is_exact(file, len(file()))


def test_rows_that_only_the_client_can_drop_count_against_memory(db, monkeypatch):
    LAYOUTS["text"].store(db, payments(1))
    monkeypatch.setattr(limits, "usable_memory", lambda: 2 * limits.BYTES_PER_TRACK * 100)
    with pytest.raises(nd.InputError, match=r"limit of 100\. Store the times as DateTime"):
        db.read(PAID, since=day(DAYS - 1))
    with pytest.raises(nd.InputError, match=r"limit of 100\. Store the times as DateTime"):
        db.trace(PAID, "a0", since=day(DAYS - 1))
    with pytest.raises(nd.InputError, match=r"limit of 100\. Narrow your query; or"):
        db.read(QUERY, since=day(DAYS - 1))
