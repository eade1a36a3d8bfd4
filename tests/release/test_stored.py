"""What the first release stored opens whole. record.py made the fixtures, on that release."""

import html
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from neo4j.time import DateTime

from neo4j_netdet.sandbox.server import Sandbox
from tests.graphs import cypher

FOLDER = Path(__file__).parent / "format1"
GRAPH = json.loads((FOLDER / "graph.json").read_text())
RUNS = {node["properties"]["name"]: node["properties"] for node in GRAPH["nodes"] if "NetdetRun" in node["labels"]}


def properties(entity):
    times = {name: pd.Timestamp(text).to_pydatetime(warn=False) for name, text in entity["times"].items()}
    return entity["properties"] | {name: DateTime.from_native(time) for name, time in times.items()}


@pytest.fixture
def stored(db):
    """The graph as the release left it."""
    nodes = [{"labels": node["labels"], "properties": properties(node)} for node in GRAPH["nodes"]]
    create = "UNWIND $nodes AS node CREATE (n:$(node.labels)) SET n = node.properties RETURN elementId(n)"
    ids = [row[0] for row in cypher(db, create, nodes=nodes)]
    links = [
        link | {"ends": [ids[end] for end in link["ends"]], "properties": properties(link)} for link in GRAPH["links"]
    ]
    cypher(
        db,
        "UNWIND $links AS link MATCH (a), (b) WHERE elementId(a) = link.ends[0] AND elementId(b) = link.ends[1] "
        "CREATE (a)-[r:$(link.type)]->(b) SET r = link.properties",
        links=links,
    )
    return db


def requests(db):
    return {row["note"]: row for (row,) in cypher(db, "MATCH (q:NetdetRequest) RETURN properties(q)")}


def released_scripts():
    parts = re.split(r"// ---- (\S+)\n", (FOLDER / "scripts.cypher").read_text())
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def test_runs_are_listed_explained_scripted_and_cleared(stored, netdet):
    runs = stored.runs().set_index("name")
    assert runs["written"].to_dict() == {name: run["written"] for name, run in RUNS.items()}
    assert set(runs["status"]) == {"done"}
    lead = RUNS["case"]["leadIds"][0]
    assert json.loads(netdet("explain", lead, "--run", "case", "--format", "json")[0])["node"] == lead
    assert lead in str(cypher(stored, netdet("cypher", "case", "leads")[0]))
    assert RUNS["case"]["leadWhy"][0][:20] in str(cypher(stored, netdet("cypher", "case", "why")[0]))
    assert cypher(stored, "MATCH (n:CaseMember) RETURN count(n)") != [(0,)]
    assert {name: stored.clear(name) for name in RUNS} == {name: run["written"] for name, run in RUNS.items()}
    assert cypher(stored, "MATCH (n:Phone) RETURN DISTINCT labels(n), keys(n)") == [(["Phone"], ["number"])]


def test_the_waiting_request_is_served_and_finished_ones_are_left(stored, netdet):
    before = requests(stored)
    assert "Served 1 request" in netdet("worker", "--once")[1]
    after = requests(stored)
    assert after.pop("waiting")["status"] == "done" and after == {note: before[note] for note in after}
    assert sorted(cypher(stored, "MATCH (n:AgainCleared) RETURN n.number")) == [("p30",), ("p4",)]
    cypher(stored, "MATCH (q:NetdetRequest) REMOVE q.status")
    netdet("worker", "--once")
    assert {request["status"] for request in requests(stored).values()} == {"done"}


def test_the_job_file_runs_over_its_own_earlier_runs(stored, netdet, tmp_path):
    log = netdet("run", shutil.copy(FOLDER / "job.toml", tmp_path))[1]
    assert "nightly: done" in log and "groups: done" in log and "New members" in log
    assert len(pd.read_csv(tmp_path / "nightly.csv")) == RUNS["nightly"]["written"]
    assert (tmp_path / "nightly.html").stat().st_size and len(stored.runs()) == len(RUNS)


def test_the_released_scripts_work_on_a_new_run(stored, netdet):
    scripts = released_scripts()
    cypher(stored, scripts["mark-cue"])
    cypher(stored, scripts["request"])
    netdet("worker", "--once")
    assert cypher(stored, "MATCH (run:NetdetRun {name: 'case'}) RETURN run.id") != [(RUNS["case"]["id"],)]
    for name in ("check", "leads", "draw", "why", "timeline", "compare", "clear-lead"):
        assert cypher(stored, scripts[name]), name
    for name in ("explain", "rerun"):
        cypher(stored, scripts[name])
    netdet("worker", "--once")
    assert cypher(stored, "MATCH (q:NetdetRequest) RETURN DISTINCT q.status") == [("done",)]
    cypher(stored, scripts["clean-up"])
    assert cypher(stored, "MATCH (n) WHERE n.caseRun IS NOT NULL OR n.name = 'case' RETURN n") == []


def test_the_sandboxs_state_file(tmp_path):
    state, sandbox = json.loads((FOLDER / "sandbox.json").read_text()), Sandbox(tmp_path)
    # A process of ours stands where that release's server was left running.
    command = [sys.executable, "-c", "print(flush=True); input()", f"--home-dir={sandbox.folder(state['line'])}"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        server.stdout.readline()
        (tmp_path / "sandbox.json").write_text(json.dumps(state | {"pid": server.pid}))
        assert sandbox.running().uri == f"bolt://127.0.0.1:{state['bolt']}"
        assert sandbox.stop() and server.wait(10) != 0


def test_runs_are_reported_with_what_they_hold(stored, netdet, tmp_path):
    cypher(stored, "MATCH ()-[r:CALLED]->() DELETE r")
    pages = {}
    for name in RUNS:
        netdet("report", name, "--output", tmp_path / "run.html")
        pages[name] = html.unescape((tmp_path / "run.html").read_text())
    case = RUNS["case"]
    assert all(why in pages["case"] for why in case["leadWhy"]) and "<dd>p30</dd>" in pages["case"]
    ((score,),) = cypher(stored, "MATCH (n {caseRank: 2}) RETURN n.caseScore")
    assert f'data-value="{score}"' in pages["case"] and "did not test whether a group" in pages["case"]
    assert pages["groups"].count('class="size"') == json.loads(RUNS["groups"]["summary"])["communities"]
