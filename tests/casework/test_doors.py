"""Working a case from Cypher, with calls and with requests."""

import neo4j
import pytest
from neo4j.exceptions import ClientError

from neo4j_netdet.worker.worker import Worker
from tests.graphs import PAID, cypher, eventually, with_a_ring
from tests.workers import call, worker


@pytest.fixture
def case(db):
    with_a_ring(db)
    db.write(db.sttp(PAID, ["ring0"], leads=40), "case")
    return db.case("case")


def test_calls(db, server, case):
    with worker(server):
        rows = cypher(
            db,
            "MATCH (n:Phone {number: 'ring1'}) CALL netdet.case.confirm({run: 'case', nodes: [n], note: 'seen'}) "
            "YIELD node, rank, standing, why RETURN node.number, rank, standing, why",
        )
        assert rows == list(case.leads[["id", "rank", "standing", "why"]][:25].itertuples(index=False, name=None))
        first = call(db, "case.clear", {"run": "case", "nodes": "p20", "by": "analyst7"})[0]
        assert first["summary"].startswith("Cleared p20. Case case (open): 1 cue, 1 confirmed, 1 cleared")
        streamed = {row["node"]["number"]: row["standing"] for row in call(db, "sttp.stream", {"run": "case"})}
        assert [streamed[node] for node in ("ring0", "ring1", "p20")] == ["cue", "confirmed", "cleared"]
        for procedure, options in {
            "undo": {"nodes": ["p20"]},
            "note": {"note": "x"},
            "close": {},
            "reopen": {},
        }.items():
            call(db, f"case.{procedure}", {"run": "case"} | options)
        call(db, "case.refresh", {"run": "case"})
        shown = call(db, "case.show", {"run": "case"}, default_access_mode=neo4j.READ_ACCESS)
        assert shown[0]["notes"][0].startswith("Nothing is new")
        assert cypher(db, "CALL netdet.case.list() YIELD name, confirmed, verdicts, overlaps") == [("case", 1, 6, {})]
        assert "Confirmed by neo4j" in call(db, "explain", {"run": "case", "node": "ring1"})[0]["explanation"]

        bad = {"takes no leads": {"leads": 3}, "run must be": {"run": None}, "matches no": {"nodes": ["nobody"]}}
        for words, change in bad.items():
            with pytest.raises(ClientError, match=words):
                call(db, "case.confirm", {"run": "case", "nodes": ["ring2"]} | change)
        with pytest.raises(ClientError, match="read access mode"):
            call(db, "case.confirm", {"run": "case", "nodes": ["ring2"]}, default_access_mode=neo4j.READ_ACCESS)
    history = case.history
    assert history["verdict"].tolist() == ["confirm", "clear", "undo", "note", "close", "reopen"]
    assert history[["by", "via", "login"]][:2].to_numpy().tolist() == [
        ["neo4j", "CALL", "neo4j"],
        ["analyst7", "CALL", "neo4j"],
    ]


def test_requests(db, case):
    for request in (
        {"detector": "case.confirm", "nodes": ["ring1", "ring2"], "note": "seen", "by": "analyst7"},
        {"cues": ["ring7"], "cleared": ["ring1"]},
        {"detector": "case.undo", "nodes": "ring2"},
    ):
        cypher(db, "CREATE (q:NetdetRequest {run: 'case'}) SET q += $request", request=request)
        assert Worker(db).drain() == 1
    expected = db.sttp(PAID, ["ring7", "ring1"], leads=40).leads["id"].tolist()
    assert cypher(db, "MATCH (q:NetdetRequest)-[:PRODUCED]->() RETURN q.detector, q.leadIds") == [
        ("case.undo", expected[:25])
    ]
    ((notes,),) = cypher(db, "MATCH (q:NetdetRequest) WHERE q.cues IS NOT NULL RETURN q.notes")
    assert "ring1 was given as cleared, but a verdict has confirmed it, which holds." in notes
    assert case.history["by"].tolist() == ["analyst7", "analyst7", "unknown"] and case.history["login"].isna().all()


def test_a_request_whose_worker_is_killed_records_its_verdict_once(db, case, spawn):
    case.confirm("ring1")
    case.clear("ring1")
    cypher(db, "CREATE (:NetdetRequest {detector: 'case.undo', run: 'case', nodes: ['ring1']})")
    with db.driver.session() as session, session.begin_transaction() as blocker:
        blocker.run("MATCH (n:Phone {number: 'ring0'}) SET n.held = true").consume()
        doomed = spawn("worker", "--lease", "2s")
        eventually(lambda: cypher(db, "SHOW TRANSACTIONS YIELD status WHERE status STARTS WITH 'Blocked'"))
        doomed.kill()
        blocker.rollback()
    eventually(Worker(db).drain)
    assert case.history["verdict"].tolist() == ["confirm", "clear", "undo"]
    assert cypher(db, "MATCH (run:NetdetRun) RETURN run.confirmed") == [(["ring1"],)]


def test_a_call_on_a_case_from_a_file_says_how_to_rank_again(db, server, netdet, tmp_path):
    with_a_ring(db).to_csv(tmp_path / "paid.csv", index=False)
    stored_as = ["--label", "Phone", "--key", "number", "--write", "case"]
    netdet("sttp", "--file", tmp_path / "paid.csv", "--cue", "ring0", *stored_as)
    with worker(server):
        notes = call(db, "case.confirm", {"run": "case", "nodes": ["ring1"]})[0]["notes"]
    assert notes[1].endswith("cannot be read from Cypher. Run 'netdet case refresh case'.")
    netdet("case", "refresh", "case")
    assert db.case("case").stored().is_current
