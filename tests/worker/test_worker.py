import signal
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import pytest

import neo4j_netdet as nd
from neo4j_netdet.database.store.requests import RequestQueue
from neo4j_netdet.worker.worker import Worker
from tests.graphs import CALLS, cypher, eventually, loaded

REQUEST = CALLS.options() | {"cues": ["p9"], "write": "case"}


def ask(db, request):
    cypher(db, "CREATE (q:NetdetRequest) SET q = $request", request=request)


def requests(db):
    return [row[0] for row in cypher(db, "MATCH (q:NetdetRequest) RETURN properties(q) ORDER BY q.write")]


@pytest.mark.parametrize("detector", ["sttp", "modularity", "fiedler", "communities"])
def test_a_request_is_run_and_linked(db, netdet, detector):
    loaded(db)
    ask(db, REQUEST | {"detector": detector})
    netdet("worker", "--once")
    ((status, seconds, ran),) = cypher(
        db, "MATCH (q:NetdetRequest)-[:PRODUCED]->(run) RETURN q.status, q.seconds, run.detector"
    )
    assert status == "done" and seconds > 0 and ran == detector


def test_the_short_form_and_timed_cues(db, netdet, tmp_path):
    loaded(db)
    (tmp_path / "w.toml").write_text(
        '[projections.calls]\nlabel = "Phone"\nkey = "number"\ntype = "CALLED"\ntime = "at"'
    )
    cypher(
        db,
        "CREATE (:NetdetRequest {projection: 'calls', cues: 'p9', cueTimes: "
        "[datetime('2023-11-20T00:00Z')], timescale: duration('P2D')})",
    )
    netdet("worker", "--once", tmp_path / "w.toml")
    expected = db.sttp(CALLS, [nd.Cue("p9", "2023-11-20")], timescale="2d").leads.iloc[0]
    assert cypher(db, "MATCH (n {netdetRank: 2}) RETURN n.number, n.netdetThreat") == [
        (expected["id"], expected["threat"])
    ]


def test_bad_and_hostile_requests_fail_in_plain_words(db):
    loaded(db)
    bad = {
        "may not set query": {"query": "MATCH (n) DETACH DELETE n"},
        "may not set cueQuery": {"cueQuery": "RETURN 1"},
        "may not set file": {"file": "calls.csv"},
        "may not set report": {"report": "out.html"},
        "may not set max_tracks": {"max_tracks": 10**12},
        "Nearest: 'timescale'": {"timscale": "1h"},
        "no projection": {"projection": "calls"},
        "no detector": {"detector": "magic"},
        "top must be": {"top": "ten"},
        "matches no Phone": {"cues": ["nobody"]},
        "No node has the label": {"label": "Phone`) DETACH DELETE n //"},
        "your own data": {"label": "NetdetRun"},
        "format must be": {"format": 2},
    }
    for words, change in bad.items():
        ask(db, REQUEST | change | {"note": words})
    cypher(db, "CREATE (:NetdetRequest {since: date('+20000-01-01'), note: 'since holds a value'})")
    assert Worker(db).drain() == len(bad) + 1
    assert all(request["status"] == "failed" and request["note"] in request["error"] for request in requests(db))
    assert db.runs().empty and len(db.read(CALLS)) == 600


def test_a_forged_run_cannot_smuggle_in_a_query(db):
    loaded(db)
    db.write(db.sttp(CALLS, ["p9"]), "case")
    cypher(
        db,
        "MATCH (run:NetdetRun) SET run.job = $job",
        job='{"detector": "sttp", "query": "RETURN 1 AS source, 2 AS target", "cues": [1]}',
    )
    ask(db, {"run": "case"})
    Worker(db).drain()
    assert "which a request may not" in requests(db)[0]["error"]


def test_workers_never_share_a_request(db):
    loaded(db)
    for number in range(12):
        ask(db, REQUEST | {"write": f"case{number}", "top": 3})
    served = list(ThreadPoolExecutor(3).map(lambda _: Worker(db).drain(), range(3)))
    assert sum(served) == 12 and {(request["status"], request["attempts"]) for request in requests(db)} == {("done", 1)}


def test_changes_to_one_run_are_served_in_order_and_none_is_lost(db):
    loaded(db)
    ask(db, REQUEST | {"top": 5})
    Worker(db).drain()
    cleared = ["p1", "p2", "p3", "p4"]
    for node in cleared:
        ask(db, {"run": "case", "cleared": [node]})
    assert sum(ThreadPoolExecutor(2).map(lambda _: Worker(db).drain(), range(2))) == 4
    assert sorted(cypher(db, "MATCH (run:NetdetRun) RETURN run.cleared")[0][0]) == cleared
    spans = cypher(db, "MATCH (q:NetdetRequest) RETURN q.startedAt, q.finishedAt ORDER BY q.startedAt")
    assert all(earlier[1] <= later[0] for earlier, later in pairwise(spans))


def test_an_idle_worker_counts_requests_and_seldom_reads_them(db, monkeypatch):
    cypher(db, "UNWIND range(1, 500) AS n CREATE (:NetdetRequest {status: 'done'})")
    asked, read = [], db.connection.read
    monkeypatch.setattr(db.connection, "read", lambda query, **values: asked.append(query) or read(query, **values))
    queue = RequestQueue(db.connection, "idle", 30)
    assert not any(queue.glance(surely=False) for _ in range(10))
    assert sum("q.status" in query for query in asked) == 1
    ask(db, REQUEST)
    assert queue.glance(surely=False)


def test_a_killed_workers_request_is_taken_up_again(db, spawn):
    loaded(db)
    ask(db, REQUEST)
    with db.driver.session() as session, session.begin_transaction() as blocker:
        blocker.run("MATCH (n:Phone {number: 'p9'}) SET n.held = true").consume()
        worker = spawn("worker", "--lease", "2s")
        first = eventually(lambda: requests(db)[0].get("leaseUntil"))
        eventually(lambda: requests(db)[0]["leaseUntil"].to_native().timestamp() > first.to_native().timestamp() + 2)
        assert Worker(db).drain() == 0
        worker.kill()
        blocker.rollback()
    eventually(Worker(db).drain)
    assert (requests(db)[0]["status"], requests(db)[0]["attempts"], len(db.runs())) == ("done", 2, 1)


def test_attempts_are_bounded(db):
    ask(db, REQUEST)
    lost = [eventually(RequestQueue(db.connection, "doomed", 0).take) for _ in range(3)]
    eventually(Worker(db).drain)
    assert "Gave up" in requests(db)[0]["error"] and not lost[0].finish("done")


def test_the_worker_keeps_a_schedule_and_stops_on_sigterm(db, spawn, tmp_path):
    loaded(db)
    lines = [f"{name} = {value!r}" for name, value in (REQUEST | {"schedule": "* * * * * *"}).items()]
    (tmp_path / "job.toml").write_text("\n".join(lines))
    worker = spawn("worker", tmp_path / "job.toml")
    eventually(lambda: "done" in set(db.runs()["status"]))
    worker.send_signal(signal.SIGTERM)
    assert worker.wait(30) == 0 and db.runs()["status"].tolist() == ["done"]
