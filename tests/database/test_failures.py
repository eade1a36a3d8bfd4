"""Kills, restarts and memory limits, on a server of their own with little transaction memory."""

import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import neo4j_netdet as nd
from neo4j_netdet.database import connection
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
    refusals, check = [], connection._out_of_memory
    monkeypatch.setattr(connection, "_out_of_memory", lambda error: refusals.append(check(error)) or check(error))
    result = db.sttp(CALLS, ["p9"])
    summary = db.write(result, "case")
    assert len(result.tracks) == 40_000 and any(refusals) and not summary.atomic
    assert marked(db) == len(result.nodes) == db.clear("case")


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


def test_a_lost_server_leaves_an_unfinished_run_and_a_living_worker(db, frail, spawn):
    worker = spawn("worker")
    assert any("waiting" in line for line in worker.stderr)
    writing = ThreadPoolExecutor(1).submit(db.write, db.sttp(CALLS, ["p9"]), "case", batch=3)
    eventually(lambda: marked(db))
    psutil.Process(frail.running().pid).kill()
    with pytest.raises(nd.DatabaseError, match=r"Cannot reach.*unfinished"):
        writing.result()
    frail.start()
    assert db.runs()["status"].tolist() == ["unfinished"]
    cypher(
        db,
        "CREATE (q:NetdetRequest) SET q = $request",
        request=CALLS.options() | {"cues": ["p900"], "top": 3, "write": "case"},
    )
    eventually(lambda: cypher(db, "MATCH (q:NetdetRequest {status: 'done'}) RETURN 1"))
    assert marked(db) == 4
    worker.send_signal(signal.SIGTERM)
    assert worker.wait(30) == 0
