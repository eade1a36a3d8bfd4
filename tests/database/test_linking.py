"""Links on a real server: a local read gives what a file of the same rows does."""

import json

import pandas as pd
import pytest

import neo4j_netdet as nd
from neo4j_netdet.worker.worker import Worker
from tests.graphs import PAID, calls, cypher


def answer(result):
    """All that a result says, less the reader's notes."""
    return result.to_dict() | {"notes": None}


def test_a_local_read_equals_the_file(db, tmp_path):
    frame = calls(3000)
    frame["time"] = frame["time"].dt.floor("D")
    frame.to_parquet(tmp_path / "paid.parquet")
    db.load(nd.Tracks.from_frame(frame.sample(frac=1, random_state=0), weight="weight"), PAID)
    cases = [
        ({}, {}),
        ({}, {"hub_size": 40}),
        ({}, {"hops": 6, "budget": 400, "routes": 5}),
        ({"since": "2023-11-20", "until": "2023-12-10"}, {"hub_size": 40, "budget": 150}),
        ({"exclude": ["p0", "p1"]}, {"hub_size": 60, "hops": 3}),
    ]
    for reading, settings in cases:
        window = {name: value for name, value in reading.items() if name != "exclude"}
        tracks = nd.read_file(tmp_path / "paid.parquet", weight="weight", **window).narrowed(reading.get("exclude", ()))
        for ends in (("p90", "p200"), ("p2", "p300")):
            from_file = nd.link(tracks, *ends, **settings)
            local = db.link(PAID, *ends, **reading, **settings)
            assert len(from_file.routes)
            assert answer(local) == answer(from_file)
            pd.testing.assert_frame_equal(local.dealings, from_file.dealings)

    expected = answer(db.link(PAID, "p90", "p200"))
    query = "MATCH (a)-[x:PAID]->(b) RETURN a.number AS source, b.number AS target, x.at AS time, x.sum AS weight"
    assert answer(db.link(nd.Query(query), "p90", "p200")) == expected
    assert answer(db.link(PAID, "p90", "p200", local=False)) == expected
    # A read that fetched the hubs' tracks, or the whole graph, would be refused.
    assert db.link(PAID, "p90", "p200", hub_size=40, max_tracks=400).limits


@pytest.fixture
def people(db):
    cypher(
        db,
        """
        CREATE (ann:Person {name: 'ann', job: 'clerk'}), (bob:Person {name: 'bob'}), (cat:Person {name: 'cat'}),
               (:Person {name: 'idle'}), (one:Account {iban: 1}), (two:Account {iban: 2}),
               (ann)-[:OWNS]->(one), (bob)-[:OWNS]->(two),
               (one)-[:PAID {at: date('2024-01-05'), sum: 70}]->(two),
               (early:Meeting {at: date('2024-01-01')}), (late:Meeting {at: date('2024-02-01')}),
               (bob)-[:AT]->(early), (cat)-[:AT]->(early), (cat)-[:AT]->(late), (ann)-[:AT]->(late),
               (ann)-[:RANG {at: [1, 2, 3, 4]}]->(cat), (cat)-[:RANG {at: [5]}]->(bob)
        """,
    )


MEETINGS = nd.Events("Meeting", participants="AT", label="Person", key="name", time="at")


@pytest.mark.usefixtures("people")
def test_shapes(db):
    met = db.link(MEETINGS, "ann", "bob", show="job")
    assert met.routes["order"].tolist() == ["backward"]
    assert "ann (clerk) - cat - bob" in str(met)
    assert "bob with cat on 2024-01-01; then cat with ann on 2024-02-01" in str(met)
    assert met.steps["source_name"].iloc[0] == "clerk"

    owns = nd.Relationships("OWNS", label="Person", key="name", target_label="Account", target_key="iban")
    paid = nd.Relationships("PAID", label="Account", key="iban", time="at", weight="sum")
    owned = db.link([owns, paid], "ann", "Person:bob")
    assert owned.routes["nodes"].tolist() == [["Person:ann", "Account:1", "Account:2", "Person:bob"]]
    assert owned.steps["amount"].fillna(0).tolist() == [0, 70, 0]
    assert "Person:bob to Account:2, 1 dealing with no time" in str(owned)
    assert answer(owned) == answer(nd.link(db.read([owns, paid]), "ann", "bob"))
    assert "no direction" in " ".join(db.link([MEETINGS, paid], "ann", "bob").notes)

    rang = nd.Relationships("RANG", label="Person", key="name", time="at")
    listed = db.link(rang, "ann", "bob", hub_size=3)
    assert listed.linkage.coverage.unread_hubs == ["ann", "cat"]
    assert answer(listed) == answer(nd.link(db.read(rang), "ann", "bob", hub_size=3))


@pytest.mark.usefixtures("people")
def test_errors_name_the_remedy(db):
    for local in (None, False):
        with pytest.raises(nd.InputError, match=r"The node 'anne' matches no Person\.name\. Nearest: 'ann'"):
            db.link(MEETINGS, "anne", "bob", local=local)
        with pytest.raises(nd.InputError, match="two different nodes"):
            db.link(MEETINGS, "ann", "Person:ann", local=local)
        with pytest.raises(nd.InputError, match=r"'bob' has no dealings here.*time window"):
            db.link(MEETINGS, "ann", "bob", since="2024-01-15", local=local)
        with pytest.raises(nd.InputError, match="'idle' has no dealings here"):
            db.link(MEETINGS, "idle", "bob", local=local)


def test_the_command_and_requests_take_the_source_of_a_run(db, netdet):
    db.load(nd.Tracks.from_frame(calls(), weight="weight"), PAID)
    flags = ["--label", "Phone", "--key", "number", "--type", "PAID", "--time", "at", "--weight", "sum"]
    netdet("trace", *flags, "--cue", "p9", "--hops", 1, "--hub-size", 2, "--exclude", "p0", "--write", "theft")
    expected = db.link(PAID, "p40", "p70", exclude="p0", routes=2)
    assert netdet("link", "p40", "p70", *flags, "--exclude", "p0", "--routes", 2)[0] == f"{expected}\n"
    assert netdet("link", "p40", "p70", "--run", "theft", "--routes", 2)[0] == f"{expected}\n"

    asked = {"detector": "link", "run": "theft", "nodes": ["p40", "p70"], "routes": 2}
    refused = {"two nodes": {"nodes": ["p40"]}, "may not set budget": {"budget": 9}, "not an option": {"write": "x"}}
    requests = [asked | {"note": ""}, *(asked | change | {"note": words} for words, change in refused.items())]
    cypher(db, "UNWIND $requests AS request CREATE (q:NetdetRequest) SET q = request", requests=requests)
    assert Worker(db).drain() == len(requests)
    served, *failed = cypher(db, "MATCH (q:NetdetRequest) RETURN q.note, q.error, q.evidence ORDER BY q.note")
    assert json.loads(served[2]) | {"notes": None} == answer(expected)
    assert all(words in error for words, error, _ in failed)
