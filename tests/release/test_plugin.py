"""A server that still has a released plugin is served by today's worker."""

import pytest
from neo4j.exceptions import ClientError

import neo4j_netdet as nd
from neo4j_netdet.sandbox.server import Sandbox
from tests.conftest import LINE, Server
from tests.graphs import cypher
from tests.release import record
from tests.release.releases import SECOND
from tests.workers import worker


@pytest.mark.served
def test_every_procedure_of_the_released_jar(tmp_path):
    released = SECOND.json("interface.json")["procedures"]
    sandbox = Sandbox(tmp_path)
    try:
        server = Server(sandbox.start(LINE, "512m", plugins=[SECOND.folder / "netdet.jar"]).uri, sandbox.password)
        with nd.connect(server.uri, "neo4j", server.password) as db, worker(server):
            assert record.procedures(db) == released
            SECOND.restore(db)
            for name in released:
                if not name.startswith("netdet.worker."):
                    check_procedure(db, name)
            for depth, refusal in ((600, "too large"), (2500, "too large|StackOverflow")):  # that jar has no limits
                deep = "reduce(inner = [], level IN range(1, $depth) | [inner])"
                with pytest.raises(ClientError, match=refusal):
                    cypher(db, f"CALL netdet.sttp.stream({{cues: {deep}}})", depth=depth)
            check_procedure(db, "netdet.sttp.stream")
    finally:
        sandbox.stop()


def check_procedure(db, name):
    detector = name.split(".")[1]
    if detector == "explain":
        ((node, *_),) = cypher(db, f"CALL {name}({{run: 'case', node: 'p2'}})")
        assert node["number"] == "p2"
        return
    expected = getattr(db, detector)(nd.Relationships(**record.PAID), ["p1"]).kept
    rows = cypher(db, f"CALL {name}($options)", options=record.PAID | {"cues": ["p1"]})
    if name.endswith(".write"):
        assert rows[0][3] == len(expected) == db.clear("netdet"), name
    else:
        assert [row[0]["number"] for row in rows] == expected["id"].tolist(), name
