import numpy as np
import pandas as pd
import pytest

import neo4j_netdet as nd
from neo4j_netdet.worker.worker import Worker
from tests.graphs import PAID, calls, cypher


def daily_payments():
    """Daily times, so that many are tied."""
    frame = calls(3000)
    return frame.assign(time=frame["time"].dt.floor("D"))


@pytest.fixture
def tracks(db):
    tracks = nd.Tracks.from_frame(daily_payments(), weight="weight")
    db.load(tracks, PAID)
    return tracks


def assert_same(one, other):
    pd.testing.assert_frame_equal(one.nodes.reset_index(drop=True), other.nodes.reset_index(drop=True))
    assert all(one.summary[name] == value for name, value in other.summary.items())


@pytest.mark.parametrize("options", [{}, {"least": 0}, {"backward": True}, {"stop": ["p0", "p1"]}, {"hub_size": 60}])
def test_a_local_read_equals_the_file(db, tracks, options, tmp_path):
    daily_payments().to_parquet(tmp_path / "payments.parquet")
    file_tracks = nd.read_file(
        tmp_path / "payments.parquet", source="source", target="target", time="time", weight="weight"
    )
    cues = [nd.Cue("p90", "2023-11-25"), "p200"]
    from_file = nd.trace(file_tracks, cues, **options)
    assert len(from_file.leads) > 1

    local = db.trace(PAID, cues, **options)
    assert local.summary["local"]
    assert local.summary["tracks_read"] < len(file_tracks)
    assert_same(local, from_file)

    full = db.trace(PAID, cues, local=False, **options)
    assert not full.summary["local"]
    assert full.summary["tracks_read"] == len(file_tracks)
    assert_same(full, from_file)


def test_it_reads_little_and_stops_at_hubs_and_labels(db, tracks):
    cypher(db, "MATCH (n:Phone) WHERE n.number IN ['p0', 'p1'] SET n:Exchange")
    result = db.trace(PAID, "p9", least=1, stop_label="Exchange")
    assert_same(result, nd.trace(tracks, "p9", least=1, stop=["p0", "p1"]))
    assert result.summary["tracks_read"] < len(tracks) / 2
    cypher(
        db,
        "MATCH (n {number: 'p0'}) CREATE (:Phone {number: 'thief'})-[:PAID {at: datetime('2023-11-01'), sum: 9}]->(n)",
    )
    result = db.trace(PAID, "thief", max_tracks=100)
    assert (result.summary["hubs"], result.summary["stopped"]) == (["p0"], 9) and "1 hub" in " ".join(result.notes)


def test_write_back_scripts_requests_and_the_stored_report(db, tracks, netdet, tmp_path):
    flags = ["--label", "Phone", "--key", "number", "--type", "PAID", "--time", "at", "--cue", "p90"]
    assert "use leads" in netdet("trace", *flags, status=2)[1]
    netdet("trace", *flags, "--weight", "sum", "--write", "theft", "--labels")
    result = nd.trace(tracks, "p90")
    lead = result.leads.iloc[0]
    assert cypher(db, "MATCH (n:TheftLead {theftRank: 2}) RETURN n.theftReceived, n.theftHops") == [
        (lead["received"], 1)
    ]
    assert np.isclose(cypher(db, "MATCH (n) RETURN sum(n.theftHeld)")[0][0], result.summary["held"])
    assert lead["received"] in cypher(db, netdet("cypher", "theft", "leads")[0])[1]
    assert [why for (why,) in cypher(db, netdet("cypher", "theft", "why")[0])] == result.explain(lead["id"]).sentences
    assert "Route 1" in netdet("explain", lead["id"], "--run", "theft")[0]
    netdet("report", "theft", "--output", tmp_path / "a.html")
    assert "Where the money went" in (tmp_path / "a.html").read_text()
    for script in (["clear-lead", "--lead", lead["id"]], ["rerun"]):
        cypher(db, netdet("cypher", "theft", *script)[0])
    assert Worker(db).drain() == 1
    assert cypher(db, "MATCH (n {theftStopped: true}) RETURN n.number") == [(lead["id"],)]
    assert db.clear("theft") and not cypher(
        db, "MATCH (n) WHERE any(name IN keys(n) WHERE name STARTS WITH 'theft') RETURN n"
    )


def test_the_note_on_a_hub_names_the_setting_that_made_it_one(db):
    cypher(
        db,
        "CREATE (:Phone {number: 'thief'})-[:PAID {at: datetime('2024-01-02'), sum: 100}]->(hub:Phone {number: 'hub'}) "
        "WITH hub UNWIND range(1, 8) AS shop "
        "CREATE (hub)-[:PAID {at: datetime('2024-01-03'), sum: 5}]->(:Phone {number: 'shop' + shop})",
    )
    for setting in ("max_tracks", "hub_size"):
        notes = db.trace(PAID, ["thief"], since="2024-01-01", **{setting: 5}).notes
        (note,) = [note for note in notes if note.startswith("Stopped at 1 hub")]
        assert f"raise {setting}" in note
