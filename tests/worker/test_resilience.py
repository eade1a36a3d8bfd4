"""Nothing that one call, request or job does can stop the worker, or leave its caller misinformed."""

import random
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import partial

import psutil
import pytest
from neo4j.exceptions import ClientError, Neo4jError

import neo4j_netdet as nd
from neo4j_netdet.database.connection import Connection
from neo4j_netdet.jobs.options import OPTIONS
from neo4j_netdet.worker.processes.limits import Cancellation, Limits, Stopped
from neo4j_netdet.worker.processes.pool import Pool
from neo4j_netdet.worker.setbacks import Setback
from neo4j_netdet.worker.yields import stored_run_columns
from tests.graphs import CALLS, calls, cypher, eventually, loaded
from tests.workers import call, logged, worker

ASKED = CALLS.options() | {"cues": ["p9"], "leads": 5}
# Cypher for values that a property can hold, and for those that only a call can.
ODD_PROPERTIES = [
    "''",
    "' '",
    "'{x} %s $y `z` \\u0000'",
    "'\\uD800'",
    "-1",
    "0",
    "9223372036854775807",
    "1e308",
    "0.0 / 0.0",
    "true",
    "[]",
    "['a', 'b', 'c']",
    "range(1, 3000)",
    "date('+20000-01-01')",
    "datetime()",
    "duration('P9999999Y')",
    "point({x: 1, y: 2})",
    "reduce(text = 'x', step IN range(1, 16) | text + text)",
]
ODD_OPTIONS = [
    *ODD_PROPERTIES,
    "null",
    "{}",
    "[null]",
    "{netdetNode: -1}",
    "[{node: {node: 1}, time: [1], probability: 'x'}]",
    "n",
    "[[n]]",
    "reduce(inner = [], step IN range(1, 600) | [inner])",
    "reduce(inner = {}, step IN range(1, 600) | {a: inner})",
    "range(1, 1100000)",
]
NAMES = [*OPTIONS, "run", "node", "projection", "uncleared", "note", "detector", "format", "attempts", "claim"]


@contextmanager
def holding(db, number="p9"):
    """A transaction that has locked one phone."""
    with db.driver.session() as session, session.begin_transaction() as tx:
        tx.run("MATCH (n:Phone {number: $number}) SET n.held = true", number=number).consume()
        yield tx
        if not tx.closed():
            tx.rollback()


def blocked(db):
    return len(cypher(db, "SHOW TRANSACTIONS YIELD status WHERE status STARTS WITH 'Blocked'"))


def ask(db, **request):
    cypher(db, "CREATE (q:NetdetRequest) SET q = $request", request=request)


def statuses(db):
    return sorted(str(status) for (status,) in cypher(db, "MATCH (q:NetdetRequest) RETURN q.status"))


def test_the_same_worker_serves_after_many_odd_calls_and_requests(db, server):
    loaded(db)
    db.write(db.sttp(CALLS, ["p9"], leads=5), "case")
    rng = random.Random(0)
    procedures = ["sttp.stream", "sttp.write", "trace", "explain", "modularity.stream", "communities.write"]
    with worker(server) as process:
        for number in range(60):
            oddity = f"q.{rng.choice(NAMES)} = {rng.choice(ODD_PROPERTIES)}"
            start = rng.choice([ASKED, {"run": "case"}]) | {"write": f"odd{number}"}
            cypher(db, f"CREATE (q:NetdetRequest) SET q = $start SET {oddity}", start=start)
        cypher(db, "CREATE (:NetdetRequest {status: 'running', attempts: 9223372036854775807, leaseUntil: 'soon'})")

        refusals = []
        for value in ODD_OPTIONS * 4:
            options = f"start {{.*, {rng.choice([*NAMES, *['cues'] * 10])}: {value}}}"
            query = f"MATCH (n:Phone {{number: 'p1'}}) WITH n, $start AS start CALL netdet.{rng.choice(procedures)}"
            try:
                cypher(db, f"{query}({options}) YIELD notes RETURN notes", start=ASKED)
            except Neo4jError as error:
                refusals.append(error.message)

        eventually(lambda: set(statuses(db)) <= {"done", "failed"})
        refusals += [error for (error,) in cypher(db, "MATCH (q:NetdetRequest {status: 'failed'}) RETURN q.error")]
        assert len(refusals) > 120 and sum("too large" in refusal for refusal in refusals) == 12
        assert [refusal for refusal in refusals if "Unexpected" in refusal or "worker stopped" in refusal] == []
        assert max(map(len, refusals)) < 2500
        assert len(call(db, "sttp.stream", ASKED)) == 6 and process.poll() is None
        assert not [entry for entry in process.entries if entry["event"] in ("server_trouble", "stray")]


def test_writes_that_wait_for_a_lock_starve_no_read_and_a_deadlock_is_reported(db, server):
    loaded(db)
    db.load(nd.Tracks.from_frame(calls(seed=1)), nd.Relationships("SENT", label="Mail", key="number", time="at"))
    db.write(db.sttp(CALLS, ["p9"], leads=5), "case")
    with worker(server, "--at-once", 2), ThreadPoolExecutor(3) as threads:
        with holding(db) as holder:
            writes = [threads.submit(call, db, "sttp.write", ASKED | {"write": f"w{n}"}) for n in range(3)]
            for number in range(3):
                ask(db, **ASKED, write=f"r{number}")
            eventually(lambda: blocked(db) == 4)

            assert len(holder.run("CALL netdet.sttp.stream($o)", o=ASKED).data()) == 6
            ask(db, detector="explain", run="case", node="p1")
            eventually(lambda: "done" in statuses(db), 20)
            elsewhere = ASKED | {"label": "Mail", "type": "SENT", "write": "mail"}
            assert holder.run("CALL netdet.sttp.write($o) YIELD written", o=elsewhere).value() == [6]
            with pytest.raises(ClientError, match=r"Deadlock.*your own transaction.*Nothing was stored"):
                holder.run("CALL netdet.sttp.write($o)", o=ASKED | {"write": "mine"}).consume()
        assert [write.result(30)[0]["written"] for write in writes] == [6, 6, 6]
        eventually(lambda: statuses(db) == ["done"] * 4)
    assert set(db.runs()["name"]) == {"case", "mail", "w0", "w1", "w2", "r0", "r1", "r2"}


def test_a_locked_request_holds_up_no_other(db, server):
    loaded(db)
    ask(db, **ASKED, write="locked")
    with db.driver.session() as session, session.begin_transaction() as editor:
        editor.run("MATCH (q:NetdetRequest) SET q.note = 'being edited'").consume()
        ask(db, **ASKED, write="free")
        with worker(server):
            eventually(lambda: statuses(db) == ["None", "done"], 30)
            editor.commit()
            eventually(lambda: statuses(db) == ["done", "done"], 30)


def job_file(folder, *jobs):
    tables = ["[[jobs]]\n" + "\n".join(f"{name} = {value!r}" for name, value in job.items()) for job in jobs]
    (folder / "job.toml").write_text("\n".join(tables))
    return folder / "job.toml"


def test_a_stuck_job_holds_up_no_other_and_stops_at_its_time_limit(db, server, tmp_path):
    loaded(db)
    every_second = ASKED | {"schedule": "* * * * * *"}
    path = job_file(tmp_path, every_second | {"write": "stuck", "time_limit": "6s"}, every_second | {"name": "free"})
    with holding(db), worker(server, path) as process:
        failure = logged(process, "job_failed")
        before = [(entry["event"], entry.get("job")) for entry in process.entries[: process.entries_read]]
    assert failure["job"] == "stuck" and "time limit of 6s" in failure["message"]
    assert "Nothing was stored" in failure["message"] and "waiting for a lock" in failure["message"]
    assert ("job_skipped", "stuck") in before and ("job_done", "free") in before


def test_run_keeps_a_jobs_time_limit_too(db, netdet, tmp_path):
    loaded(db)
    calls().to_csv(tmp_path / "calls.csv", index=False)
    from_file = {"name": "file", "file": "calls.csv", "cues": ["p9"], "output": "out.csv", "time_limit": "1m"}
    path = job_file(tmp_path, ASKED | {"write": "stuck", "time_limit": "2s"}, from_file)
    with holding(db):
        log = netdet("run", path, status=1)[1]
    assert "stuck: failed. Stopped at the time limit" in log and "file: done" in log
    assert db.runs().empty and (tmp_path / "out.csv").exists()


def test_ctrl_c_on_a_job_with_a_time_limit_leaves_no_run_and_says_so(db, spawn, tmp_path):
    loaded(db)
    path = job_file(tmp_path, ASKED | {"write": "stuck", "time_limit": "5m"})
    with holding(db):
        process = spawn("run", path)
        eventually(lambda: blocked(db))
        process.send_signal(signal.SIGINT)
        log = process.communicate(timeout=60)[1]
    assert process.returncode == 1
    assert "stuck: failed. It was interrupted. Nothing was stored." in log
    assert db.runs().empty


def test_a_worker_that_serves_once_answers_the_first_ctrl_c(db, spawn):
    loaded(db)
    ask(db, **ASKED, write="requested")
    with holding(db):
        process = spawn("worker", "--once", "--time-limit", "1m")
        eventually(lambda: blocked(db))
        process.send_signal(signal.SIGINT)
        assert any("Finishing the work in hand" in line for line in process.stderr)
    assert process.wait(60) == 0
    assert statuses(db) == ["done"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_second_signal_stops_at_once_and_callers_are_told_the_truth(db, server, number):
    loaded(db)
    with worker(server) as process, ThreadPoolExecutor(1) as threads, holding(db):
        write = threads.submit(call, db, "sttp.write", ASKED | {"write": "called"})
        ask(db, **ASKED, write="requested")
        eventually(lambda: blocked(db) == 2)
        process.send_signal(number)
        logged(process, "worker_stopping")
        process.send_signal(number)
        assert process.wait(10) == 1
        with pytest.raises(ClientError, match=r"stop at once.*Nothing was stored"):
            write.result(1)
        assert not blocked(db)
    assert db.runs().empty and statuses(db) == ["queued"]


def test_a_write_that_committed_before_it_was_stopped_counts_as_done(db):
    loaded(db)
    result = db.sttp(CALLS, ["p9"], leads=5)
    with nd.connect() as other:
        other.connection.task = "task"
        other.write(result, "case")
    setback = Setback.of_write(Stopped("Out of time."), db.connection, "task")
    columns = stored_run_columns(db.connection, setback.stored_run)
    assert (columns["key"], columns["written"]) == (result.leads["id"].tolist(), [6])
    cypher(db, "MATCH (run:NetdetRun) SET run.status = 'writing'")
    assert "is unfinished" in Setback.of_write(Stopped("Out of time."), db.connection, "task").message


def test_calls_ride_out_a_pause_of_the_server(db, server):
    loaded(db)
    with worker(server, "--at-once", 1), ThreadPoolExecutor(2) as threads:
        with holding(db):
            writes = [threads.submit(call, db, "sttp.write", ASKED | {"write": name}) for name in "ab"]
            eventually(lambda: blocked(db))
            java = psutil.Process(server.pid)
            java.suspend()
            try:
                psutil.wait_procs([java], timeout=12)  # longer than any silence that the plugin allows
            finally:
                java.resume()
        assert [write.result(60)[0]["written"] for write in writes] == [6, 6]


def write_and_tell_bookmarks(connect):
    """Returns those that this process had before its own write."""
    connection = connect()
    before = connection.bookmarks
    connection.write("CREATE (:Marker)")
    return before


def test_bookmarks_follow_every_hand_over(db):
    """A single server never lags, so this checks that each driver holds the bookmarks that would make it wait."""
    with nd.connect() as caller, caller.driver.session() as session:
        session.run("CREATE (:Marker)").consume()
        callers = session.last_bookmarks()
    with nd.connect(bookmarks=callers) as follower:
        assert follower.bookmarks.raw_values == callers.raw_values

    db.connection.write("CREATE (:Marker)")
    with closing(Pool(db.connection)) as pool:
        db.connection.write("CREATE (:Marker)")  # as a claim does, after the process has started
        claimed = db.connection.bookmarks
        run = partial(pool.run, "task", write_and_tell_bookmarks, Limits(), Cancellation())
        assert claimed and claimed <= run()
        assert db.connection.bookmarks - claimed
    with closing(Connection(db.connection.login_elsewhere())) as elsewhere:
        assert elsewhere.bookmarks == db.connection.bookmarks
