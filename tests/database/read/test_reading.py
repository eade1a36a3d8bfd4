import socket

import neo4j
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import neo4j_netdet as nd
from neo4j_netdet.database.names import literal, quote
from neo4j_netdet.database.read import links
from neo4j_netdet.model.rows import Reading
from tests.graphs import CALLS, START, cypher, loaded, snapshot

NOON = pd.Timestamp("2024-03-25T12:00Z")
ODD = st.lists(
    st.sampled_from(["`", "\\", "u0060", "\\u0060", "\\u005C", "'", '"', " ", "é", "名", "\n", "$x", "{", "//", "a"]),
    min_size=1,
    max_size=6,
).map("".join)


def star(db, *times):
    """A call from 'hub' to '0', '1' and so on, with each Cypher expression as its time."""
    spokes = "".join(f", (h)-[:CALLED {{at: {time}}}]->(:Phone {{number: '{i}'}})" for i, time in enumerate(times))
    cypher(db, f"CREATE (h:Phone {{number: 'hub'}}){spokes}")


def times_of(tracks):
    return tracks.to_frame().sort_values(["target", "time"])["time"].tolist()


def pairs(tracks):
    return sorted(tuple(sorted(pair)) for pair in tracks.to_frame()[["source", "target"]].to_numpy().tolist())


@pytest.mark.parametrize("block", [links.BLOCK, 64])
def test_the_database_and_the_frame_agree(db, block, monkeypatch):
    monkeypatch.setattr(links, "BLOCK", block)
    monkeypatch.setattr(links, "CHUNK", block)
    tracks = nd.Tracks.from_frame(loaded(db))
    pd.testing.assert_frame_equal(db.sttp(CALLS, ["p9"]).nodes, nd.sttp(tracks, ["p9"]).nodes)
    for name in ("modularity", "fiedler", "communities"):
        pd.testing.assert_frame_equal(getattr(db, name)(CALLS).nodes, getattr(nd, name)(tracks).nodes)
    narrow = {"hops": 2, "exclude": ["p0", "p1"], "cues": ["p60"]}
    assert pairs(db.read(CALLS, **narrow)) == pairs(tracks.narrowed(**narrow)) != pairs(tracks)


def test_a_type_whose_ids_are_few_and_far_between(db, monkeypatch):
    cypher(
        db,
        "UNWIND range(0, 2999) AS i CREATE (a:Phone {number: 'a' + i}), (b:Phone {number: "
        "'b' + i}) CREATE (a)-[:CALLED {at: i}]->(b)",
    )
    cypher(db, "MATCH ()-[r]->() WHERE r.at % 100 <> 0 DELETE r")
    sought = []
    fetch = links.Links.fetch

    def counting(self, anchor, ids):
        sought.extend(ids)
        return fetch(self, anchor, ids)

    monkeypatch.setattr(links.Links, "fetch", counting)
    assert sorted(db.read(CALLS).time) == list(range(0, 3000, 100))
    assert len(sought) == 30


NOONS = [
    "datetime('2024-03-25T13:00+01:00')", "datetime('2024-03-25T08:00[America/New_York]')",
    "localdatetime('2024-03-25T12:00')", "'2024-03-25T12:00:00Z'", "'25/03/2024 12:00'", "1711368000",
    "1711368000000", "1711368000.0", "[datetime('2024-03-25T12:00Z')]",
]  # fmt: skip


@pytest.mark.parametrize("first", range(len(NOONS)))
def test_every_kind_of_time_mixed_in_one_property(db, first):
    star(db, *NOONS[first:], "null", *NOONS[:first], "date('2024-03-26')")
    tracks = db.read(CALLS)
    assert sorted(times_of(tracks)) == [NOON] * len(NOONS) + [NOON + pd.Timedelta("12h")]
    assert tracks.counts == {"no_time": 1} and str(len(NOONS) - first) not in tracks.ids
    assert len(db.read(CALLS, since=NOON, until=NOON + pd.Timedelta("1ns"))) == len(NOONS)
    assert len(db.read(CALLS, since=NOON + pd.Timedelta("1ns"), untimed="keep")) == 2


@pytest.mark.parametrize("value", ["date('2024-03-25')", "localdatetime('2024-03-25T00:00')"])
def test_the_zone_applies_to_dates_and_local_times(db, value):
    star(db, value, "null")
    tracks = db.read(CALLS, zone="Asia/Tokyo", until="2024-03-24T15:00:01Z")
    assert times_of(tracks) == [pd.Timestamp("2024-03-24T15:00Z")] and "Asia/Tokyo" in tracks.notes[0]


def test_nanoseconds_and_lists(db):
    star(
        db,
        "datetime('2024-03-25T12:00:00.000000001Z')",
        "[datetime('2024-03-25T12:00Z'), datetime('2024-03-25T13:00Z')]",
    )
    assert times_of(db.read(CALLS)) == [NOON + pd.Timedelta("1ns"), NOON, NOON + pd.Timedelta("1h")]


def test_durations_weights_and_node_properties(db):
    star(db, START, START + 60, START + 120)
    cypher(
        db,
        "MATCH ()-[r]->(b) SET r.took = duration({seconds: "
        "5}), r.sum = [2, 1.5, null][toInteger(b.number)], b.odds = [1, 50][toInteger(b.number)], b.tau = '1m'",
    )
    shape = nd.Relationships("CALLED", label="Phone", key="number", time="at", duration="took", weight="sum")
    tracks = db.read(shape)
    assert sorted(tracks.weight) == [1.5, 2] and (tracks.arrival - tracks.time == np.timedelta64(5, "s")).all()
    assert tracks.counts == {"no_weight": 1}
    result = db.sttp(shape, ["hub"], prior_property="odds", timescale_property="tau")
    assert result.leads["id"].tolist() == ["1", "0"] and result.summary["timescale"] == "per node"


def test_events_and_several_labels_that_share_keys(db):
    cypher(
        db,
        "CREATE (p:Person {id: 1})-[:HAS]->(a:Phone {number: 1}), (a)<-[:CALLER]-(:Call {day: "
        "'25/03/2024', hour: '12:00'})-[:CALLEE]->(:Phone {number: 2})",
    )
    shapes = [
        nd.Events("Call", source="CALLER", target="CALLEE", label="Phone", key="number", time=("day", "hour")),
        nd.Relationships("HAS", label="Person", key="id", target_label="Phone", target_key="number"),
    ]
    for local in (False, True):
        result = db.sttp(shapes, ["Person:1"], local=local)
        assert result.summary["local"] == local
        assert sorted(result.nodes["id"]) == ["Person:1", "Phone:1", "Phone:2"] and NOON in set(
            result.nodes["peak_time"]
        )
    db.write(result)
    assert cypher(db, "MATCH (n {netdetRank: 1}) RETURN labels(n)") == [(["Person"],)]
    with pytest.raises(nd.InputError, match="Phone:1, Person:1"):
        db.sttp(shapes, [1])


def test_an_event_with_many_participants(db):
    cypher(
        db,
        "CREATE (m:Meeting {on: date()}), (:Meeting {on: date()})<-[:AT]-(:Person {id: "
        "9}) FOREACH (i IN range(1, 4) | CREATE (:Person {id: i})-[:AT]->(m))",
    )
    tracks = db.read(nd.Events("Meeting", participants="AT", label="Person", key="id", time="on"))
    assert len(tracks) == 6 and tracks.ends.degree == pytest.approx([1] * 4)


def test_own_query_and_cues_from_labels_and_queries(db):
    loaded(db)
    cypher(db, "MATCH (n:Phone {number: 'p9'}) SET n:Suspect")
    expected = db.sttp(CALLS, ["p9"]).nodes
    text = (
        "MATCH (a)-[r:CALLED]->(b) WHERE a.number <> $not RETURN a.number AS source, b.number AS target, r.at AS time;"
    )
    query = nd.Query(text, {"not": ""}, label="Phone", key="number")
    for source in (CALLS, query):
        for options in ({"cue_label": "Suspect"}, {"cue_query": "MATCH (n:Suspect) RETURN n"}):
            pd.testing.assert_frame_equal(db.sttp(source, **options).nodes, expected)
    result = db.sttp(query, ["p9"], local=True)
    assert "Read in full" in result.notes[-1] and db.write(result).written == len(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("CREATE (a:Phone {number: 'x'}) RETURN 1 AS source, 2 AS target", "may only read"),
        ("MATCH (a)-->(b) RETURN a AS source, b AS target", "not whole nodes"),
        ("RETURN 1 AS source, 2 AS targt", "Nearest: 'targt'"),
        ("RETRUN 1", "Invalid input"),
    ],
)
def test_bad_queries(db, text, message):
    star(db, 1)
    before = snapshot(db)
    with pytest.raises(nd.InputError, match=message):
        db.read(nd.Query(text))
    assert snapshot(db) == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"type": "CALED"}, "type 'CALED'. Nearest: 'CALLED'"),
        ({"label": "phone"}, "Nearest: 'Phone'"),
        ({"key": "numbr"}, "Nearest: 'number'"),
        ({"time": "att"}, "Nearest: 'at'"),
        ({"weight": "number"}, "No 'CALLED' relationship has"),
        ({"label": "Other"}, "as its source"),
        ({"cue": "hubb"}, "Nearest: 'hub'"),
        ({"cue": "idle"}, "has no dealings"),
    ],
)
def test_unknown_names_list_the_nearest(db, change, message):
    star(db, 1, 2)
    cypher(db, "CREATE (:Other {number: 1}), (:Phone {number: 'idle'})")
    shape = CALLS.options() | change
    cue = shape.pop("cue", "hub")
    for local in (False, True):
        with pytest.raises(nd.InputError, match=message):
            db.sttp(nd.Relationships(**shape), [cue], local=local)


def test_shared_and_missing_keys_and_bad_times(db):
    cypher(
        db,
        "CREATE (a:Acct {id: 1})-[:PAID {at: 1}]->(:Acct {id: 2}), (a)-[:PAID {at: "
        "2}]->(:Acct {id: 3}), (a)-[:PAID {at: 3}]->(:Acct)",
    )
    shape = nd.Relationships("PAID", label="Acct", key="id", time="at")
    assert db.read(shape).counts == {"no_key": 1}
    assert "CREATE INDEX FOR (n:`Acct`) ON (n.`id`)" in db.sttp(shape, ["1"]).notes[-1]
    cypher(db, "MATCH (n:Acct {id: 3}) SET n.id = 2")
    for cue in (1, 2):
        with pytest.raises(nd.InputError, match="2 matches several Acct nodes"):
            db.sttp(shape, [cue])
    cypher(db, "MATCH ()-[r {at: 1}]->() SET r.at = 'soon'")
    with pytest.raises(nd.InputError, match=r"'soon'.*between 1 and 2, PAID\.at"):
        db.read(shape)


def test_too_large_a_read_is_refused_until_narrowed(db):
    frame = loaded(db)
    with pytest.raises(nd.InputError, match=r"600 dealings .* limit of 300.*time window"):
        db.read(CALLS, max_tracks=300)
    until = frame["time"].quantile(0.25)
    assert len(db.read(CALLS, max_tracks=300, until=until)) == (frame["time"] < until).sum()


def test_reads_return_only_scalars_and_seek(db):
    loaded(db, 3000)
    reader = links.Links.open(db.connection, CALLS, Reading())
    for anchor in "abx":
        ((ids,),) = cypher(
            db, f"MATCH (a)-[x:CALLED]->(b) WITH DISTINCT {anchor} LIMIT 100 RETURN collect(id({anchor}))"
        )
        records, summary, _ = db.driver.execute_query("PROFILE " + reader.query(anchor), ids=ids)
        assert len(records) == 1 and {type(value) for column in records[0] for value in column} == {int}
        plan = summary.profile["args"]["string-representation"]
        assert "ByIdSeek" in plan and "Scan" not in plan


def test_connection_failures(server, db):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        attempts = [
            ({"uri": f"bolt://127.0.0.1:{closed.getsockname()[1]}"}, "Cannot reach"),
            ({"password": "not-the-secret"}, "refused the login"),
            ({"uri": "bolt://neo4j:not-the-secret@127.0.0.1"}, "must not hold a login"),
            ({"uri": "127.0.0.1"}, "not a Neo4j address"),
            ({"database": "nowhere"}, "no database 'nowhere'"),
        ]
        for arguments, message in attempts:
            with pytest.raises(nd.NetdetError, match=message) as caught:
                nd.connect(**arguments)
            assert "not-the-secret" not in str(caught.value)
    with neo4j.GraphDatabase.driver(server.uri, auth=("neo4j", server.password)) as driver:
        nd.connect(driver).close()
        assert driver.execute_query("RETURN 1").records[0][0] == 1


def test_any_name_or_text_survives_quoting(db):
    @given(ODD)
    def check(name):
        assert cypher(db, f"RETURN keys({{{quote(name)}: 1}}), {literal(name)}") == [([name], name)]

    check()


def test_odd_names_work_from_load_to_clear(db):
    odd = "a b`\\u0060'\"名"
    shape = nd.Relationships("T" + odd, label="L" + odd, key="k" + odd, time="t" + odd, weight="w" + odd)
    db.load(
        nd.Tracks.from_frame(pd.DataFrame({"source": [odd, "b"], "target": ["b", "c"], "time": [START, START + 1]})),
        shape,
    )
    before = snapshot(db)
    for local in (False, True):
        assert db.write(db.sttp(shape, [odd], local=local), odd, labels=True).written == 3
    assert cypher(db, "MATCH (n) WHERE n[$rank] = 1 RETURN n[$key]", rank=odd + "Rank", key="k" + odd) == [(odd,)]
    assert db.clear(odd) == 3 and snapshot(db) == before
