"""Rules, assets and long chains in Neo4j, through every door."""

import json

import pandas as pd
import pytest

import neo4j_netdet as nd
from neo4j_netdet.algebra.ledger.rules import RULES
from neo4j_netdet.worker.worker import Worker
from tests.graphs import cypher
from tests.ledgers import payments
from tests.workers import call, worker

PAID = nd.Relationships("PAID", label="Account", key="id", time="at", weight="sum", reference="ref", asset="token")
OPENING = {"a1": 500.0, "a5": 80.0}


@pytest.fixture
def tracks(db):
    """Payments in two tokens, of which every tenth is answered in the other."""
    frame = payments(1, 200)
    frame = frame.assign(ref=frame.index.map("t{}".format), token="X")
    frame.loc[frame.index % 3 == 0, "token"] = "Y"
    back = frame[::10].rename(columns={"source": "target", "target": "source"})
    back = back.assign(token=back["token"].map({"X": "Y", "Y": "X"}), amount=back["amount"] * 3)
    tracks = nd.Tracks.from_frame(pd.concat([frame, back]), weight="amount", reference="ref", asset="token")
    db.load(tracks, PAID)
    return tracks


def test_local_and_full_reads_give_a_tables_answer(db, tracks):
    for number, rule in enumerate(RULES):
        options = {"rule": rule, "backward": number % 2 == 1, "compare_rules": number == 2}
        expected = nd.trace(tracks, "a9", **options)
        assert expected.summary["assets"]["Y"]["swapped_in"] + expected.summary["assets"]["X"]["swapped_in"] > 0
        for local in (True, False):
            found = db.trace(PAID, "a9", local=local, **options)
            pd.testing.assert_frame_equal(found.nodes.reset_index(drop=True), expected.nodes.reset_index(drop=True))
            pd.testing.assert_frame_equal(found.ledger, expected.ledger)


def test_opening_balances_from_a_property_or_a_table(db, tracks):
    one_token = nd.Relationships("PAID", label="Account", key="id", time="at", weight="sum", where="token=X")
    cypher(db, "UNWIND keys($sums) AS id MATCH (n {id: id}) SET n.opening = $sums[id]", sums=OPENING)
    expected = nd.trace(db.read(one_token), "a9", rule="fifo", opening=OPENING).nodes["held"].tolist()
    assert expected != db.trace(one_token, "a9", rule="fifo").nodes["held"].tolist()
    for local in (True, False):
        for given in ({"opening": OPENING}, {"opening_property": "opening"}):
            result = db.trace(one_token, "a9", rule="fifo", local=local, **given)
            assert result.nodes["held"].tolist() == pytest.approx(expected)
    db.write(db.trace(one_token, "a9", rule="fifo", opening=OPENING), "theft")
    cypher(db, "CREATE (:NetdetRequest {run: 'theft', write: 'again'})")
    Worker(db).drain()
    assert cypher(db, "MATCH (n:Account) WHERE n.theftHeld > 0 RETURN DISTINCT n.theftHeld = n.againHeld") == [(True,)]


def test_calls_requests_and_what_is_stored_keep_assets_apart(db, server, tracks, netdet, tmp_path):
    expected = nd.trace(tracks, "a9", rule="lifo", compare_rules=True)
    options = PAID.options() | {"cues": ["a9"], "rule": "lifo", "compareRules": True}
    with worker(server):
        rows = call(db, "trace", options)
        lines = call(db, "trace.ledger", options)
        call(db, "trace.write", options | {"write": "theft"})
    found = [(row["node"]["id"], row["asset"], row["held"], row["heldMarkedFirst"]) for row in rows]
    assert found == list(expected.nodes[["id", "asset", "held", "held_marked_first"]].itertuples(False, None))
    assert [(line["reference"], line["carried"]) for line in lines] == list(
        expected.ledger[["reference", "carried"]].itertuples(False, None)
    )
    stored = cypher(
        db,
        "MATCH (n:Account) WHERE n.theftAssets IS NOT NULL UNWIND range(0, size(n.theftAssets) - 1) AS i "
        "RETURN n.id, n.theftAssets[i], n.theftHeldByAsset[i], n.theftHeld",
    )
    assert sorted(stored) == sorted((*row[:3], None) for row in found)
    assert cypher(db, netdet("cypher", "theft", "leads")[0])
    db.report("theft", tmp_path / "theft.html")
    assert "Under each rule" in (tmp_path / "theft.html").read_text()

    cypher(db, "CREATE (:NetdetRequest {detector: 'trace.ledger', run: 'theft'})")
    Worker(db).drain()
    ((evidence,),) = cypher(db, "MATCH (q:NetdetRequest) RETURN q.evidence")
    assert len(json.loads(evidence)) == len(lines)
    db.clear("theft")
    assert cypher(db, "MATCH (n:Account) RETURN DISTINCT keys(n)") == [(["id"],)]


def test_a_long_chain_is_read_in_full_by_default_unless_that_is_too_much(db):
    frame = pd.DataFrame({"source": range(30), "target": range(1, 31), "time": range(30), "sum": 100.0})
    chain = nd.Relationships("PAID", label="Account", key="id", time="at", weight="sum")
    db.load(nd.Tracks.from_frame(frame, weight="sum"), chain)
    ways = [{}, {"local": True}, {"max_tracks": 40}]
    results = [db.trace(chain, 0, **way) for way in ways]
    assert [result.summary["local"] for result in results] == [False, True, True]
    assert all(result.leads.query("held > 0")["id"].tolist() == [30] for result in results)
    assert db.trace(chain, 27).summary["local"]
