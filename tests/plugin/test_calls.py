"""CALL netdet.*, on a real server with a real worker. On the current line, every query runs in Cypher 5 and in 25."""

import json
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import neo4j
import psutil
import pytest
from neo4j.exceptions import ClientError

import neo4j_netdet as nd
from neo4j_netdet.database.store import calls
from neo4j_netdet.jobs.options import DETECTORS
from tests import graphs
from tests.conftest import LINE
from tests.graphs import CALLS, cypher, eventually, loaded, snapshot
from tests.workers import call, logged, worker

ASKED = CALLS.options() | {"cues": ["p9"]}
SLOW = CALLS.options() | {"eigenvector": 1500}
DIALECTS = ["CYPHER 5 "] if LINE == "5.26" else ["CYPHER 5 ", "CYPHER 25 "]


def busy(process):
    """The worker's processes that are at work."""
    at_work = []
    for child in psutil.Process(process.pid).children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            if child.cpu_percent(0.5) > 10:
                at_work.append(child)
    return at_work


def gone(children):
    """Whether these processes have ended. One that is merely idle has not."""
    for child in children:
        with suppress(psutil.NoSuchProcess):
            if child.status() != psutil.STATUS_ZOMBIE:
                return False
    return True


@pytest.fixture(scope="class")
def serving(server):
    with worker(server) as process:
        yield process


@pytest.mark.usefixtures("serving")
@pytest.mark.parametrize("dialect", DIALECTS)
class TestWithAWorker:
    def test_a_stream_equals_python_and_stores_nothing(self, db, dialect):
        loaded(db)
        before, result = snapshot(db), db.sttp(CALLS, ["p9"], leads=20)
        rows = call(db, "sttp.stream", ASKED | {"leads": 20}, dialect=dialect, default_access_mode=neo4j.READ_ACCESS)
        assert [row["node"]["number"] for row in rows] == result.kept["id"].tolist()
        for name in ("rank", "score", "threat", "member", "cue"):
            assert [row[name] for row in rows] == result.kept[name].tolist()
        assert rows[1]["peakTime"].to_native() == result.leads["peak_time"].iloc[0]
        assert rows[1]["why"] == " ".join(result.explain(rows[1]["node"]["number"]).sentences)
        assert "not a finding" in rows[0]["notes"][-1] and snapshot(db) == before

    def test_the_other_detectors(self, db, dialect):
        loaded(db)
        for name, column in {"modularity": "score", "fiedler": "score", "communities": "community"}.items():
            nodes = getattr(db, name)(CALLS).nodes
            rows = call(db, f"{name}.stream", CALLS.options(), dialect=dialect)
            assert [(row["node"]["number"], row[column]) for row in rows] == list(
                zip(nodes["id"], nodes[column], strict=True)
            )
            (written,) = call(db, f"{name}.write", CALLS.options() | {"write": name}, dialect=dialect)
            assert written["written"] == len(nodes) == db.clear(name)

    def test_a_trace(self, db, dialect):
        db.load(nd.Tracks.from_frame(graphs.calls(), weight="weight"), graphs.PAID)
        asked, nodes = (
            graphs.PAID.options() | {"cues": "p9", "least": 0.5},
            db.trace(graphs.PAID, "p9", least=0.5).nodes,
        )
        for procedure in ("trace", "trace.stream"):
            rows = call(db, procedure, asked, dialect=dialect)
            assert [[row["node"]["number"], row["held"]] for row in rows] == nodes[["id", "held"]].to_numpy().tolist()
            assert "Route 1" in rows[1]["why"] and rows[1]["firstTime"].to_native() == nodes["first_time"].iloc[1]
        assert call(db, "trace.write", asked, dialect=dialect)[0]["written"] == len(nodes)

    def test_a_link(self, db, dialect):
        loaded(db)
        expected = db.link(CALLS, "p40", "p9")
        query = """
            MATCH (a:Phone {number: 'p40'})
            WITH a, $source AS source
            CALL netdet.link(source{.*, nodes: [a, 'p9']}) YIELD nodes, order, shared, summary
            RETURN [n IN nodes | n.number], order, [n IN shared | n.number], summary
        """
        shared = [contact.node.id for contact in expected.linkage.shared]
        assert shared
        assert cypher(db, dialect + query, source=CALLS.options()) == [
            (route.nodes, route.order, shared, expected.headline) for route in expected.linkage.routes
        ]
        asked = CALLS.options() | {"nodes": ["p40", "p70"], "hops": 1}
        (row,) = call(db, "link", asked, dialect=dialect, default_access_mode=neo4j.READ_ACCESS)
        assert row["rank"] is None
        assert "No route within 1 step" in row["summary"]
        assert json.loads(row["evidence"])["routes"] == []

    def test_nodes_as_cues_and_a_query_that_goes_on(self, db, dialect):
        loaded(db)
        rows = cypher(
            db,
            dialect
            + "MATCH (a:Phone {number: 'p9'}), (b:Phone {number: 'p1'}) CALL netdet.sttp.stream({label: 'Phone', "
            "key: 'number', type: 'CALLED', time: 'at', cues: [{node: a, time: datetime('2023-11-20T00:00Z')}], "
            "cleared: b, timescale: duration('P9D'), leads: 5}) YIELD node, rank MATCH (node)-[:CALLED]-() "
            "RETURN DISTINCT rank, node.number ORDER BY rank",
        )
        expected = db.sttp(CALLS, [nd.Cue("p9", "2023-11-20")], cleared="p1", timescale="9d", leads=5)
        assert [number for _, number in rows] == expected.kept["id"].tolist()

    def test_write_then_explain(self, db, dialect):
        loaded(db)
        with pytest.raises(ClientError, match="read access mode"):
            call(db, "sttp.write", ASKED, dialect=dialect, default_access_mode=neo4j.READ_ACCESS)
        (written,) = call(db, "sttp.write", ASKED | {"write": "case", "top": 3}, dialect=dialect)
        assert [lead["caseRank"] for lead in written["leads"]] == [2, 3, 4] and written["name"] == "case"
        lead = written["leads"][0]["number"]
        (why,) = call(db, "explain", {"run": "case", "node": lead}, dialect=dialect)
        assert why["node"]["number"] == lead == json.loads(why["evidence"])["node"] and lead in why["explanation"]
        assert not cypher(db, "MATCH (q:NetdetRequest) RETURN q")

    def test_bad_and_hostile_calls(self, db, dialect):
        loaded(db)
        with pytest.raises(nd.InputError) as elsewhere:
            db.sttp(CALLS, ["nobody"])
        bad = {
            str(elsewhere.value): {"cues": ["nobody"]},
            "may not set query": {"query": "MATCH (n) DETACH DELETE n"},
            "may not set report": {"report": "out.html"},
            "stores nothing": {"write": "case"},
            "detector must be": {"detector": "fiedler"},
            "is not a Phone": {"cues": [{"netdetNode": 10**9}]},
        }
        for words, change in bad.items():
            with pytest.raises(ClientError) as error:
                call(db, "sttp.stream", ASKED | change, dialect=dialect)
            assert words in error.value.message and "netdet.Refusal" not in error.value.message

    def test_only_nodes_that_the_caller_sees(self, db, dialect):
        loaded(db)
        first, second, *rest = db.sttp(CALLS, ["p9"], leads=5).leads["id"]
        with db.driver.session() as session, session.begin_transaction() as tx:
            tx.run(
                "MATCH (a {number: $a}), (b {number: $b}) DETACH DELETE a REMOVE b.number", a=first, b=second
            ).consume()
            query = "CALL netdet.sttp.stream($options) YIELD node RETURN node.number"
            assert tx.run(dialect + query, options=ASKED | {"leads": 5}).value() == ["p9", *rest]

    def test_a_write_under_the_callers_own_lock_fails(self, db, dialect):
        loaded(db)
        query = (
            "MATCH (n:Phone {number: 'p9'}) SET n.seen = true WITH n CALL netdet.sttp.write($o) YIELD name RETURN name"
        )
        with pytest.raises(ClientError, match="your own transaction"):
            cypher(db, dialect + query, o=ASKED)
        eventually(lambda: db.runs().empty)
        assert not cypher(db, "MATCH (n) WHERE n.netdetRun IS NOT NULL OR n.seen RETURN n")

    def test_calls_that_each_clear_a_lead_all_count(self, db, dialect):
        loaded(db)
        db.write(db.sttp(CALLS, ["p9"], top=5), "case")
        cleared = ["p1", "p2", "p3", "p4"]
        with ThreadPoolExecutor(4) as pool:
            list(
                pool.map(
                    lambda node: call(db, "sttp.write", {"run": "case", "cleared": node}, dialect=dialect), cleared
                )
            )
        assert sorted(cypher(db, "MATCH (run:NetdetRun) RETURN run.cleared")[0][0]) == cleared


def test_procedures_are_described_and_the_workers_are_for_administrators(db):
    listed = cypher(db, "SHOW PROCEDURES YIELD name, description, admin WHERE name STARTS WITH 'netdet.'")
    assert all(len(text) > 30 and admin == (".worker." in name) for name, text, admin in listed)
    detectors = {f"{detector}.{mode}" for detector in DETECTORS for mode in ("stream", "write")}
    detectors |= {f"group.{act}" for act in ("open", "dismiss", "restore")}
    workers = {f"worker.{name}" for name in ("next", "leave", "alive", "answer")}
    acts = {f"case.{act}" for act in ["confirm", "clear", "undo", "note", "close", "reopen", "refresh", "show", "list"]}
    others = {"trace", "trace.ledger", "explain", "link"}
    assert {name.removeprefix("netdet.") for name, *_ in listed} == detectors | workers | acts | others


def test_slow_work_holds_nobody_up_and_is_cancelled(db, server):
    loaded(db, 20_000)
    with worker(server) as process, ThreadPoolExecutor(1) as pool:
        cypher(db, "CREATE (q:NetdetRequest) SET q = $request", request=SLOW | {"detector": "modularity"})
        children = eventually(lambda: busy(process))
        assert len(call(db, "sttp.stream", ASKED | {"leads": 3})) == 4
        assert cypher(db, "MATCH (q:NetdetRequest) WITH q, q.status AS status DELETE q RETURN status") == [("running",)]
        assert "withdrawn" in logged(process, "request_failed")["message"] and gone(children)

        timed = pool.submit(call, db, "modularity.stream", SLOW, timeout=6)
        children = eventually(lambda: busy(process))
        with pytest.raises(ClientError, match="terminated"):
            timed.result()
        assert "caller has gone" in logged(process, "call_failed")["message"] and gone(children)

        waiting = pool.submit(call, db, "modularity.stream", SLOW)
        children = eventually(lambda: busy(process))
        process.kill()
        with pytest.raises(ClientError, match=r"stopped while it was serving.*netdet worker"):
            waiting.result(20)
        assert gone(children)
    with pytest.raises(ClientError, match=r"No netdet worker is running.*netdet worker"):
        call(db, "sttp.stream", ASKED)


@pytest.mark.parametrize(("flag", "limit"), [("--time-limit", "3s"), ("--memory-limit", "150m")])
def test_past_a_limit_work_fails_and_the_next_is_served(db, server, flag, limit):
    loaded(db, 20_000)
    with worker(server, flag, limit, "--at-once", "1") as process:
        with pytest.raises(ClientError, match=f"Stopped at the .* limit.*{flag}"):
            call(db, "modularity.stream", SLOW)
        for request in (SLOW | {"detector": "modularity"}, ASKED | {"top": 3}):
            cypher(db, "CREATE (q:NetdetRequest) SET q = $request", request=request)
        eventually(lambda: not cypher(db, "MATCH (q:NetdetRequest) WHERE q.finishedAt IS NULL RETURN 1"))
        done, failed = cypher(db, "MATCH (q:NetdetRequest) RETURN q.status, q.error ORDER BY q.status")
        assert done == ("done", None) and flag in failed[1]
        process.send_signal(signal.SIGTERM)
        assert process.wait(10) == 0


def test_the_queue_is_bounded_and_a_misfit_worker_is_named(db, monkeypatch):
    monkeypatch.setattr(calls, "PROTOCOL", 99)
    with pytest.raises(calls.NoCallsError, match="cannot work together"):
        calls.Call.next(db.connection, "misfit")
    with ThreadPoolExecutor(70) as pool:
        errors = [str(one.exception()) for one in [pool.submit(call, db, "sttp.stream", ASKED) for _ in range(70)]]
    assert sum("waiting already" in error for error in errors) == 6
    assert sum("protocol 99" in error for error in errors) == 64


def test_installing(netdet, tmp_path):
    assert "Restart Neo4j" in netdet("plugin", "install", tmp_path)[0]
    assert [file.name for file in tmp_path.iterdir()] == ["netdet.jar"]
    assert "no folder" in netdet("plugin", "install", tmp_path / "nowhere", status=2)[1]
