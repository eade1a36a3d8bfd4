import json
import re

import pytest

import neo4j_netdet as nd
from neo4j_netdet.worker.worker import Worker
from tests.graphs import CALLS, FLAGS, cypher, loaded

NAMES = "MATCH (n:Phone) SET n.holder = 'Holder of ' + n.number, n.score = 7"


def undated(path):
    return re.sub(r"Run on</dt><dd>[^<]*", "", path.read_text())


def test_a_stored_run_is_reported_as_it_was_whatever_has_changed(db, netdet, tmp_path):
    loaded(db)
    cypher(db, NAMES)
    netdet(
        "sttp",
        *FLAGS,
        "--cue",
        "p9",
        "--cleared",
        "p1",
        "--show",
        "holder",
        "--write",
        "case",
        "--report",
        tmp_path / "then.html",
    )
    cypher(db, "MATCH (n:Phone) DETACH DELETE n")
    netdet("report", "case", "--output", tmp_path / "now.html")
    assert undated(tmp_path / "now.html") == undated(tmp_path / "then.html")
    assert "<dd>p1 (Holder of p1)</dd>" in undated(tmp_path / "now.html")
    assert "Nearest: 'case'" in netdet("report", "cas", "--output", tmp_path / "x.html", status=2)[1]
    cypher(db, "MATCH (run:NetdetRun) SET run.report = '{\"nodes\": 3}'")
    with pytest.raises(nd.InputError, match="damaged"):
        db.report("case", tmp_path / "now.html")


def test_shown_properties_reach_tables_explanations_scripts_and_reruns(db, netdet):
    loaded(db)
    cypher(db, NAMES)
    text = "MATCH (a)-[r:CALLED]->(b) RETURN a.number AS source, b.number AS target, r.at AS time"
    for source, local in ((CALLS, True), (CALLS, False), (nd.Query(text, label="Phone", key="number"), False)):
        result = db.sttp(source, ["p9"], show=["holder", "score"], local=local)
        assert list(result.nodes)[:4] == ["id", "holder", "score (own)", "rank"]
        assert (result.nodes["holder"] == "Holder of " + result.nodes["id"]).all()
    out = netdet("sttp", *FLAGS, "--cue", "p9", "--show", "holder", "--write", "case", "--labels")[0]
    lead = out.splitlines()[2].split()[0]
    assert f"Holder of {lead}" in out and "Holder of" in netdet("communities", *FLAGS, "--show", "holder")[0]
    cypher(db, "CREATE (:NetdetRequest {run: 'case', cleared: ['p0']})")
    Worker(db).drain()
    assert cypher(db, "MATCH (n:CaseCleared) RETURN n.number") == [("p0",)]
    assert "the cue p9 (Holder of p9)" in netdet("explain", lead, "--run", "case")[0]
    assert "Holder of p9" in cypher(db, netdet("cypher", "case", "leads")[0])[0]
    assert "Nearest: 'holder'" in netdet("sttp", *FLAGS, "--cue", "p9", "--show", "holdr", status=2)[1]


def test_what_a_run_stores_does_not_grow_with_the_graph(db):
    loaded(db, 20_000)
    cypher(db, "MATCH (n:Phone) SET n.essay = reduce(text = '', i IN range(1, 100) | text + 'a long story. ')")
    db.write(db.sttp(CALLS, ["p0", "p1"], top=3000, show="essay"), "case")
    ((report,),) = cypher(db, "MATCH (run:NetdetRun) RETURN run.report")
    assert len(report) < 600_000 and len(json.loads(report)["nodes"]) < 520


def test_events_with_participants_claim_no_direction_and_no_amounts(db):
    cypher(
        db,
        "CREATE (m:Meeting {on: date('2024-03-01')}) FOREACH (i IN range(1, 3) | CREATE (:Person {id: i})-[:AT]->(m))",
    )
    why = db.sttp(nd.Events("Meeting", participants="AT", label="Person", key="id", time="on"), [1]).explain(2)
    assert "It had 1 dealing with the cue 1 on 2024-03-01." in why.sentences and "1 -- 2" in str(why)
