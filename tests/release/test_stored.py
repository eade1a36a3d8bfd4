"""What each release stored opens whole. record.py made the fixtures, on each release itself."""

import html
import json
import shutil
import subprocess
import sys

import networkx as nx
import pandas as pd
import pytest

import neo4j_netdet as nd
from neo4j_netdet.sandbox.server import Sandbox
from tests.graphs import cypher
from tests.release import record
from tests.release.releases import FIRST, RELEASES, SECOND


@pytest.fixture(params=RELEASES, ids=str)
def release(request):
    return request.param


@pytest.fixture
def stored(db, release):
    release.restore(db)
    return db


def requests(db):
    return {row["note"]: row for (row,) in cypher(db, "MATCH (q:NetdetRequest) RETURN properties(q)")}


def test_runs_are_listed_explained_scripted_and_cleared(stored, release, netdet):
    runs = stored.runs().set_index("name")
    assert runs["written"].to_dict() == {name: run["written"] for name, run in release.runs.items()}
    assert set(runs["status"]) == {"done"}
    lead = release.runs["case"]["leadIds"][0]
    assert json.loads(netdet("explain", lead, "--run", "case", "--format", "json")[0])["node"] == lead
    assert lead in str(cypher(stored, netdet("cypher", "case", "leads")[0]))
    assert release.runs["case"]["leadWhy"][0][:20] in str(cypher(stored, netdet("cypher", "case", "why")[0]))
    assert cypher(stored, "MATCH (n:CaseMember) RETURN count(n)") != [(0,)]
    assert {name: stored.clear(name) for name in release.runs} == {
        name: run["written"] for name, run in release.runs.items()
    }
    left = "MATCH (n:Phone) RETURN DISTINCT labels(n), [name IN keys(n) WHERE name <> 'holder']"
    assert cypher(stored, left) == [(["Phone"], ["number"])]


def test_the_waiting_request_is_served_and_finished_ones_are_left(stored, netdet):
    before = requests(stored)
    assert "Served 1 request" in netdet("worker", "--once")[1]
    after = requests(stored)
    assert after.pop("waiting")["status"] == "done" and after == {note: before[note] for note in after}
    assert sorted(cypher(stored, "MATCH (n:AgainCleared) RETURN n.number")) == [("p30",), ("p4",)]
    cypher(stored, "MATCH (q:NetdetRequest) REMOVE q.status")
    netdet("worker", "--once")
    assert {request["status"] for request in requests(stored).values()} == {"done"}


def test_the_job_file_runs_over_its_own_earlier_runs(stored, release, netdet, tmp_path):
    shutil.copytree(release.folder, tmp_path, dirs_exist_ok=True)
    log = netdet("run", tmp_path / "job.toml")[1]
    assert "nightly: done" in log and "groups: done" in log and "New members" in log
    assert len(pd.read_csv(tmp_path / "nightly.csv")) == release.runs["nightly"]["written"]
    assert (tmp_path / "nightly.html").stat().st_size and len(stored.runs()) == len(release.runs)


def test_the_released_scripts_work_on_a_new_run(stored, release, netdet):
    scripts = release.scripts
    cypher(stored, scripts["mark-cue"])
    cypher(stored, scripts["request"])
    netdet("worker", "--once")
    assert cypher(stored, "MATCH (run:NetdetRun {name: 'case'}) RETURN run.id") != [(release.runs["case"]["id"],)]
    for name in ("check", "leads", "draw", "why", "timeline", "compare", "clear-lead"):
        assert cypher(stored, scripts[name].replace("KEY OF THE LEAD TO CLEAR", "p5")), name
    for name in ("explain", "rerun"):
        cypher(stored, scripts[name])
    netdet("worker", "--once")
    assert cypher(stored, "MATCH (q:NetdetRequest) RETURN DISTINCT q.status") == [("done",)]
    cypher(stored, scripts["clean-up"])
    assert cypher(stored, "MATCH (n) WHERE n.caseRun IS NOT NULL OR n.name = 'case' RETURN n") == []


def test_the_sandboxs_state_file(release, tmp_path):
    state = release.json("sandbox.json")
    sandbox = Sandbox(tmp_path)
    # A process of ours stands where that release's server was left running.
    command = [sys.executable, "-c", "print(flush=True); input()", f"--home-dir={sandbox.folder(state['line'])}"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        server.stdout.readline()
        (tmp_path / "sandbox.json").write_text(json.dumps(state | {"pid": server.pid}))
        assert sandbox.running().uri == f"bolt://127.0.0.1:{state['bolt']}"
        assert sandbox.stop() and server.wait(10) != 0


@pytest.mark.parametrize("release", [FIRST], ids=str)
def test_runs_with_no_report_are_reported_from_their_lists(stored, release, netdet, tmp_path):
    cypher(stored, "MATCH ()-[r:CALLED]->() DELETE r")
    pages = {}
    for name in release.runs:
        netdet("report", name, "--output", tmp_path / "run.html")
        pages[name] = html.unescape((tmp_path / "run.html").read_text())
    case = release.runs["case"]
    assert all(why in pages["case"] for why in case["leadWhy"]) and "<dd>p30</dd>" in pages["case"]
    ((score,),) = cypher(stored, "MATCH (n {caseRank: 2}) RETURN n.caseScore")
    assert f'data-value="{score}"' in pages["case"] and "did not test whether a group" in pages["case"]
    assert pages["groups"].count('class="size"') == json.loads(release.runs["groups"]["summary"])["communities"]


@pytest.mark.parametrize("release", [SECOND], ids=str)
def test_stored_reports_show_every_reason(stored, release, tmp_path):
    cypher(stored, "MATCH ()-[r:CALLED]->() DELETE r")
    for name in ("case", "theft", "learnt"):
        stored.report(name, tmp_path / "run.html")
        page = html.unescape((tmp_path / "run.html").read_text())
        reasons = release.runs[name]["factText"]
        assert len(reasons) > 10 and all(reason in page for reason in reasons), name


@pytest.mark.parametrize("release", [SECOND], ids=str)
def test_a_stored_trace_repeats_with_its_sums_and_stops(stored, release, netdet):
    held = "MATCH (n) WHERE n.theftRun IS NOT NULL RETURN n.number, n.theftHeld, n.theftStopped ORDER BY n.number"
    before = cypher(stored, held)
    cypher(stored, "CREATE (:NetdetRequest {run: 'theft'})")
    netdet("worker", "--once")
    assert cypher(stored, "MATCH (run:NetdetRun {name: 'theft'}) RETURN run.id") != [(release.runs["theft"]["id"],)]
    assert cypher(stored, held) == [(number, pytest.approx(sum_), stopped) for number, sum_, stopped in before]
    assert {number for number, _, stopped in before if stopped} == {"p3"}  # the cleared node


def test_the_profile_gives_the_chances_that_it_gave():
    profile = nd.Profile.load(SECOND.folder / "profile.json")
    assert profile.to_dict() == SECOND.json("profile.json")
    nodes = [node["properties"] for node in SECOND.json("graph.json")["nodes"]]
    then = {node["number"]: node["learntChance"] for node in nodes if "learntChance" in node}
    now = nd.sttp(nd.Tracks.from_frame(record.calls()), ["p1"], profile=profile, leads=10).kept
    assert dict(zip(now["id"], now["chance"], strict=True)) == pytest.approx(then)


@pytest.mark.parametrize("release", [FIRST, SECOND], ids=str)
def test_stored_runs_are_exported_and_say_what_they_lack(stored, release, tmp_path):
    for name, run in release.runs.items():
        stored.report(name, tmp_path / "run.xlsx")
        assert len(pd.read_excel(tmp_path / "run.xlsx", sheet_name=1, engine="calamine")) > 0
        if run["detector"] != "communities":
            stored.report(name, tmp_path / "run.graphml")
            graph = nx.read_graphml(tmp_path / "run.graphml")
            assert set(run["leadIds"]) <= set(graph) and "Run it again" in graph.graph["left_out"]
