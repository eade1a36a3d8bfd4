"""Kills, restarts and memory limits, on a server of their own with little transaction memory."""

import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import neo4j
import psutil
import pytest

import neo4j_netdet as nd
from neo4j_netdet.database import failures
from neo4j_netdet.database.read import links
from neo4j_netdet.sandbox.server import Sandbox
from tests.conftest import LINE
from tests.graphs import CALLS, cypher, eventually, loaded

SLOW_WRITE = """
import neo4j_netdet as nd
db = nd.connect()
db.write(db.sttp(nd.Relationships("CALLED", label="Phone", key="number", time="at"), ["p9"]), "case", batch=3)
"""


class Frail(Sandbox):
    def start(self):
        return super().start(LINE, "512m", {"db.memory.transaction.max": "4m"})


@pytest.fixture(scope="module")
def frail(tmp_path_factory):
    sandbox = Frail(tmp_path_factory.mktemp("frail"))
    try:
        with nd.connect(sandbox.start().uri, "neo4j", sandbox.password) as database:
            loaded(database, 40_000)
        yield sandbox
    finally:
        sandbox.stop()


@pytest.fixture
def db(frail, monkeypatch):
    monkeypatch.setenv("NETDET_HOME", str(frail.home))
    frail.start()
    with nd.connect() as database:
        for name in set(database.runs()["name"]):
            database.clear(name)
        yield database


def marked(db):
    return cypher(db, "MATCH (n:Phone) RETURN count(n.caseRun)")[0][0]


def test_batches_over_the_memory_limit_are_halved(db, monkeypatch):
    refusals, check = [], failures.exceeded
    monkeypatch.setattr(failures, "exceeded", lambda error: refusals.append(check(error)) or check(error))
    result = db.sttp(CALLS, ["p9"])
    summary = db.write(result, "case")
    assert len(result.tracks) == 40_000 and any(refusals) and not summary.atomic
    assert marked(db) == len(result.nodes) == db.clear("case")


def test_batches_that_time_out_are_halved(db, monkeypatch):
    """So as not to depend on the machine's speed, a real time-out is replayed for every scan and large batch."""
    endless = neo4j.Query("UNWIND range(1, 2000000000) AS n RETURN count(n)", timeout=0.05)
    with db.driver.session() as session, pytest.raises(neo4j.exceptions.ClientError) as timed_out:
        session.run(endless).consume()
    refused = set()

    def impatient(run, owner, query, parameters=None, /, **more):
        values = (parameters or {}) | more
        large = {name for name, most in (("ids", 15_000), ("nodes", 2000)) if len(values.get(name, ())) > most}
        if large := large | ({"scan"} if f"/ {links.BLOCK}" in query else set()):
            refused.update(large)
            raise timed_out.value
        return run(owner, query, parameters, **more)

    for owner in (neo4j.Session, neo4j.Transaction):
        monkeypatch.setattr(owner, "run", lambda *words, _run=owner.run, **more: impatient(_run, *words, **more))
    result = db.sttp(CALLS, ["p9"])
    assert len(result.tracks) == 40_000 and db.write(result, "case").written == len(result.nodes)
    assert refused == {"scan", "ids", "nodes"}


@pytest.mark.parametrize("repair", ["rerun", "clear"])
def test_a_killed_write_shows_as_unfinished_and_is_repaired(db, repair):
    with subprocess.Popen([sys.executable, "-c", SLOW_WRITE]) as writer:
        try:
            eventually(lambda: marked(db))
        finally:
            writer.kill()
    assert db.runs()["status"].tolist() == ["unfinished"]
    if repair == "rerun":
        db.write(db.sttp(CALLS, ["p900"], top=3, local=True), "case")
    else:
        db.clear("case")
    assert (marked(db), db.runs()["status"].tolist()) == ((4, ["done"]) if repair == "rerun" else (0, []))


def test_a_lost_server_leaves_an_unfinished_run_and_a_living_worker(db, frail, spawn, caplog):
    caplog.set_level("WARNING", "neo4j_netdet")
    worker = spawn("worker")
    assert any("waiting" in line for line in worker.stderr)
    writing = ThreadPoolExecutor(1).submit(nd.connect(retry=1).write, db.sttp(CALLS, ["p9"]), "case", batch=3)
    eventually(lambda: marked(db))
    psutil.Process(frail.running().pid).kill()
    with pytest.raises(nd.DatabaseError, match=r"Cannot reach.*unfinished"):
        writing.result()
    waiting = ThreadPoolExecutor(1).submit(db.runs)
    frail.start()
    assert waiting.result()["status"].tolist() == ["unfinished"] and "Trying again for up to 1m" in caplog.text
    cypher(
        db,
        "CREATE (q:NetdetRequest) SET q = $request",
        request=CALLS.options() | {"cues": ["p900"], "top": 3, "write": "case"},
    )
    eventually(lambda: cypher(db, "MATCH (q:NetdetRequest {status: 'done'}) RETURN 1"))
    assert marked(db) == 4
    worker.send_signal(signal.SIGTERM)
    assert worker.wait(30) == 0
