"""What was cleared stays cleared, and a write says what it replaces."""

import json
import time
from dataclasses import replace

import pytest

import neo4j_netdet as nd
from neo4j_netdet.database.store import runs
from neo4j_netdet.database.store.writer import Writer
from neo4j_netdet.worker.worker import Worker
from tests.graphs import CALLS, FLAGS, PAID, calls, cypher, loaded


def served(db, **request):
    """Make a request, serve it, and return what it then holds."""
    cypher(db, "MATCH (q:NetdetRequest) DETACH DELETE q")
    cypher(db, "CREATE (q:NetdetRequest) SET q = $request", request=request)
    assert Worker(db).drain() == 1
    return cypher(db, "MATCH (q:NetdetRequest) RETURN properties(q)")[0][0]


def stored(db, name="x"):
    return cypher(db, "MATCH (run:NetdetRun {name: $name}) RETURN properties(run)", name=name)[0][0]


def test_new_cues_keep_the_cleared_until_someone_says_otherwise(db, netdet):
    loaded(db)
    db.write(db.sttp(CALLS, ["p9"], leads=20), "x")
    first, second = db.sttp(CALLS, ["p5", "p6"]).leads["id"].iloc[:2]
    served(db, run="x", cleared=[first, second])
    served(db, run="x", cues=["p5", "p6"])
    expected = db.sttp(CALLS, ["p5", "p6"], cleared=[first, second], leads=20)
    assert (stored(db)["cues"], stored(db)["cleared"]) == (["p5", "p6"], [first, second])
    assert stored(db)["leadIds"] == expected.leads["id"].tolist()
    why = json.loads(netdet("explain", first, "--run", "x", "--cue", "p7", "--format", "json")[0])
    assert (why["cue"], why["score"]) == (True, 0)

    assert f"{first} is no longer cleared, as asked." in served(db, run="x", uncleared=[first])["notes"]
    assert stored(db)["cleared"] == [second] and first in stored(db)["leadIds"]
    assert f"{second} was cleared, and is now a cue, as asked." in served(db, run="x", cues=[second])["notes"]
    assert (stored(db)["cues"], stored(db)["cleared"]) == ([second], [])
    assert "matches no Phone" in served(db, run="x", uncleared=["nobody"])["error"]


def pay(db, payer, payee, day):
    query = (
        "MERGE (a:Phone {number: $payer}) MERGE (b:Phone {number: $payee}) "
        "CREATE (a)-[:PAID {at: datetime({year: 2024, month: 1, day: $day}), sum: 100}]->(b)"
    )
    cypher(db, query, payer=payer, payee=payee, day=day)


@pytest.mark.parametrize("local", [True, False])
def test_a_trace_remembers_nodes_that_it_has_not_met(db, local):
    for payment in (("thief", "mule", 10), ("bank", "customer", 2), ("partner", "shop", 2)):
        pay(db, *payment)
    db.write(db.trace(PAID, ["thief", "partner"], cleared=["bank"], since="2024-01-05", local=local), "x")
    assert (stored(db)["cues"], stored(db)["cleared"]) == (["thief", "partner"], ["bank"])
    for payment in (("mule", "bank", 11), ("bank", "customer", 12), ("partner", "fence", 12)):
        pay(db, *payment)
    served(db, run="x")
    held = cypher(db, "MATCH (n) WHERE n.xHeld > 0 RETURN n.number, n.xStopped ORDER BY n.number")
    assert held == [("bank", True), ("fence", False)]


def test_a_clearance_outlasts_a_local_read_and_a_reload(db):
    loaded(db)
    cypher(db, "CREATE (:Phone {number: 'far'})")
    db.write(db.sttp(CALLS, ["p9"], cleared=["far"], leads=5, local=True), "x")
    cypher(db, "MATCH (n {number: 'far'}) DELETE n")
    assert served(db, run="x")["status"] == "done"
    cypher(
        db, "MATCH (cue {number: 'p9'}) CREATE (cue)-[:CALLED {at: datetime('2023-11-20')}]->(:Phone {number: 'far'})"
    )
    served(db, run="x", labels=True)
    assert cypher(db, "MATCH (n:XCleared) RETURN n.number") == [("far",)]


def test_a_write_says_what_it_replaced(db, netdet):
    loaded(db)
    accounts = nd.Relationships("PAID", label="Account", key="iban", time="at", weight="sum")
    db.load(nd.Tracks.from_frame(calls(seed=1), weight="weight"), accounts)
    assert not db.write(db.sttp(accounts, ["p9"], leads=5), "x").notes
    assert not db.write(db.sttp(accounts, ["p8"], leads=7, cleared=["p1"]), "x").notes

    unweighted = served(db, label="Account", key="iban", type="PAID", time="at", cues=["p8"], write="x")
    assert "which also had leads and weight set" in unweighted["summary"]
    assert "Cleared in the earlier run 'x', and not in this one: p1." in unweighted["notes"]

    written = stored(db)["written"]
    said = netdet("sttp", *FLAGS, "--cue", "p9", "--write", "x")[1]
    assert said.count(f"which was sttp on Account.iban, over PAID, and removed it from {written} nodes") == 1
    assert cypher(db, "MATCH (n) WHERE n.xRun IS NOT NULL RETURN DISTINCT labels(n)") == [(["Phone"],)]


def cut_short(db, monkeypatch, result):
    """Write in batches, and have the server fail the last step."""
    with monkeypatch.context() as patched, pytest.raises(nd.DatabaseError, match="unfinished"):
        patched.setattr(Writer, "_finish", lambda self, tx, summary: tx.run("RETURN 1 / 0").consume())
        db.write(result, "x", batch=5)


def test_a_request_starts_from_a_large_write_that_was_stopped(db, netdet, monkeypatch):
    loaded(db)
    result = db.sttp(CALLS, ["p9"], cleared=["p1"], leads=20)
    cut_short(db, monkeypatch, result)
    assert json.loads(netdet("explain", "p1", "--run", "x", "--format", "json")[0])["score"] == 0
    began = time.monotonic()
    assert served(db, run="x", cleared=["p2"])["status"] == "done"
    assert time.monotonic() - began < runs.SETTLING_SECONDS
    assert set(stored(db)["cleared"]) == {"p1", "p2"}
    assert len(stored(db)["leadIds"]) == 20

    cut_short(db, monkeypatch, result)
    cypher(db, "MATCH (run:NetdetRun) REMOVE run.stopped")  # as after a kill
    monkeypatch.setattr(runs, "SETTLING_SECONDS", 0.5)
    assert runs.settled_run(db.connection, "x")["cleared"] == ["p1"]

    dropped, freed = db.write(db.sttp(CALLS, ["p9"]), "x").notes
    assert "which also had leads set" in dropped
    assert freed == "Cleared in the earlier run 'x', and not in this one: p1 and p2."


def test_a_lost_clearance_is_told_whatever_replaces_the_run(db):
    loaded(db)
    cypher(db, "MATCH (a {number: 'p9'}), (b {number: 'p2'}) CREATE (a)-[:TEXTED {at: datetime('2023-11-20')}]->(b)")
    both = [CALLS, replace(CALLS, type="TEXTED")]
    cleared = db.sttp(CALLS, ["p9"], cleared=["p1"])
    for result in (db.sttp(both, ["p9"]), db.modularity(CALLS)):
        db.write(cleared, "x")
        assert db.write(result, "x").notes[-1] == "Cleared in the earlier run 'x', and not in this one: p1."
    db.write(cleared, "x")
    assert len(db.write(db.sttp(both, ["p9"], cleared=["p1"]), "x").notes) == 1


def test_a_node_that_stays_cleared_is_never_said_to_be_freed(db):
    loaded(db)
    db.write(db.sttp(CALLS, ["p9"], cleared=["p1"], leads=5), "x")
    cypher(db, "MATCH (n {number: 'p1'}) SET n:XInnocent")

    def said(**request):
        notes = served(db, run="x", **request)["notes"]
        assert stored(db)["cleared"] == ["p1"]
        (note,) = [note for note in notes if note.startswith("p1 ")]
        return note

    assert "stays cleared, since it has the label 'XInnocent'" in said(uncleared=["p1"], clearedLabel="XInnocent")
    assert "stays cleared, since it is given as cleared" in said(uncleared=["p1"], cleared=["p1"])
    assert "cue, but stays cleared, since it has the label" in said(cues=["p9", "p1"], clearedLabel="XInnocent")
    db.write(db.sttp(CALLS, ["p9"], leads=5), "x")
    db.case("x").clear("p1")
    assert "stays cleared, by a verdict" in said(uncleared=["p1"])
    assert "cue, but stays cleared, by a verdict" in said(cues=["p9", "p1"])


def test_marking_a_cleared_node_as_a_cue_points_to_restore_lead(db, netdet):
    loaded(db)
    db.write(db.sttp(CALLS, ["p9"], cleared=["p1"], leads=5), "x")
    for suspect, status in (("p1", "failed"), ("p9", "done")):
        cypher(db, netdet("cypher", "x", "mark-cue", "--suspect", suspect)[0])
        cypher(db, netdet("cypher", "x", "request")[0])
        Worker(db).drain()
        latest = cypher(db, netdet("cypher", "x", "check")[0])[0]
        said = latest[3] + latest[4]
        assert latest[1] == status
        assert "p1 is marked as a cue, but stays cleared" in said and "restore-lead" in said


def test_the_clearance_of_a_node_that_has_gone_is_told_and_can_be_lifted(db):
    loaded(db)
    db.write(db.sttp(CALLS, ["p9"], cleared=["p1"], leads=5), "x")
    cypher(db, "MATCH (n {number: 'p1'}) SET n.number = 'rekeyed'")
    assert "Cleared, but no longer in the graph: p1." in " ".join(served(db, run="x")["notes"])
    notes = served(db, run="x", uncleared=["p1", "p2"])["notes"]
    assert "p1 is no longer cleared, as asked." in notes
    assert "p2 was not cleared in the stored run, so there was nothing to take back." in notes
    assert stored(db)["cleared"] == []
