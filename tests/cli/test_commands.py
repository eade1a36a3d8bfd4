import io
import json
import shlex
import subprocess
import sys

import pandas as pd
import pytest

import neo4j_netdet as nd
from tests.graphs import FLAGS, calls, cypher, loaded, snapshot


@pytest.fixture
def file(tmp_path):
    calls().to_csv(tmp_path / "calls.csv", index=False)
    return tmp_path / "calls.csv"


def test_help_imports_nothing_heavy():
    code = "import sys, neo4j_netdet.cli.main as m; m.build().format_help(); print(*sys.modules)"
    assert not {"numpy", "pandas", "numba", "neo4j", "rich"} & set(
        subprocess.check_output([sys.executable, "-c", code], text=True).split()
    )


@pytest.mark.parametrize("command", ["sttp", "modularity", "fiedler", "communities"])
def test_formats(netdet, file, command):
    words = [command, "--file", file, "--time", "time", "--cue", "p9"]
    out, err = netdet(*words, "--format", "csv")
    rows = pd.read_csv(io.StringIO(out))
    assert len(rows) == len({*calls()["source"], *calls()["target"]}) and "not a finding" in err
    assert [row["id"] for row in json.loads(netdet(*words, "--format", "json")[0])] == rows["id"].tolist()
    assert rows["id"][0] in netdet(*words)[0].replace(",", " ").split()


def test_load_inspect_detect_explain_and_clear(db, netdet, file):
    load = ["load", file, "--time", "time", "--label", "Phone", "--key", "number", "--type", "CALLED"]
    load += ["--weight", "weight"]
    assert "600 relationships" in netdet(*load)[0] and "0 nodes and 0 relationships" in netdet(*load)[0]
    lines = [line for where in ([], [file]) for line in netdet("inspect", *where)[0].splitlines()]
    suggested = [shlex.split(line)[1:-1] for line in lines if "netdet leads" in line]
    from_database, from_file = (netdet(*words, "p9", "--format", "csv", "--top", 5)[0] for words in suggested)
    assert from_database == from_file and len(from_file.splitlines()) == 7
    netdet(*suggested[0], "p9", "--write", "case")
    lead = from_file.splitlines()[2].split(",")
    assert json.loads(netdet("explain", lead[0], "--run", "case", "--format", "json")[0])["threat"] == float(lead[3])
    last = cypher(db, "MATCH (n:Phone) RETURN n.number ORDER BY n.caseRank DESC LIMIT 1")[0][0]
    assert netdet("explain", last, "--run", "case", "--local", "--leads", 3)[0].startswith(f"{last} ranks")
    assert json.loads(netdet("runs", "--format", "json")[0])[0]["name"] == "case" and "done" in netdet("runs")[0]
    assert "Nearest: 'case'" in netdet("clear", "cas", status=2)[1]
    netdet("clear", "case")
    assert "no stored runs" in netdet("runs")[1]


def test_events_further_sources_and_queries(db, netdet):
    cypher(
        db,
        "CREATE (:Person {id: 'x'})-[:HAS]->(:Phone {number: 'a'})<-[:CALLER]-(:Call {day: "
        "'25/03/2024', hour: '12:00'})-[:CALLED]->(:Phone {number: 'b'})",
    )
    suggested = next(line for line in netdet("inspect")[0].splitlines() if "netdet leads" in line)
    assert "--event Call --source CALLER --target CALLED --time day --time hour" in suggested
    also = ["--also", "type=HAS", "label=Person", "key=id", "target_label=Phone", "target_key=number"]
    assert "Person:x" in netdet(*shlex.split(suggested)[1:], *also)[0]
    query = "UNWIND range(1, $n) AS i RETURN i AS source, i + 1 AS target"
    assert len(json.loads(netdet("sttp", "--query", query, "--param", "n=4", "--cue", 1, "--format", "json")[0])) == 5
    assert len(db.sttp_many(nd.Query(query, parameters={"n": 4}), {"a": [1], "b": [2]})) == 10


def test_cases(netdet, file, tmp_path):
    (tmp_path / "cases.csv").write_text("Case,Cue,Probability\na,p5,\nb,p6,0.5\nb,p7,0\n")
    out = netdet("sttp", "--file", file, "--cases", tmp_path / "cases.csv", "--top", 2, "--format", "json")[0]
    assert [(row["case"], row["threat"]) for row in json.loads(out) if row["cue"]] == [("a", 1), ("b", 0.5), ("b", 0)]


def test_simulate_and_evaluate(db, netdet, tmp_path):
    netdet("simulate", tmp_path / "s.csv", "--load", "--activity", 2)
    common = ["evaluate", "--trials", 3, "--workers", 1, "--time", "time", "--format", "json", "--known", 2]
    on_file = netdet(
        *common, "--file", tmp_path / "s.csv", "--truth", tmp_path / "s-truth.csv", "--plot", tmp_path / "roc.png"
    )
    on_graph = netdet(*common, "--label", "Simulated", "--key", "id", "--type", "MET", "--truth-property", "covert")
    assert all(json.loads(out)[0]["auc"] > 0.85 for out, _ in (on_file, on_graph))
    netdet("evaluate", "--figures", tmp_path, "--trials", 2, "--workers", 1)
    assert {png.name for png in tmp_path.glob("*.png")} == {"roc.png", "coordination.png", "activity.png"}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("sttp --file FILE", "at least one cue"),
        ("sttp --file FILE --cue p9 --tme time", "Nearest: '--time'"),
        ("sttp --file FILE --cue p9 --type CALLED", "not to a file"),
        ("sttp --file FILE --cue p9 --output FILE", "also an input"),
        ("sttp --file FILE --cue p9 --report nowhere/out.html", "Cannot write"),
        ("sttp --file FILE --cue p9 --cue p8 --cue-time 5", "each of the 2 cues"),
        ("sttp --file nothing.csv --cue p9", "no file nothing.csv"),
        ("sttp --cue p9", "label, key, type not given"),
        ("explain nobody --file FILE --cue p9", "none of the dealings"),
        ("simulate", "Say where"),
        ("evaluate --detector stp", "Nearest: 'sttp'"),
    ],
)
def test_bad_usage_exits_with_2(netdet, file, words, message):
    out, err = netdet(*[file if word == "FILE" else word for word in words.split()], status=2)
    assert message in err and not out and "Traceback" not in err


def test_a_failed_run_writes_nothing(db, netdet, file):
    assert "No node has the label" in netdet("sttp", *FLAGS, "--cue", "p9", "--write", "case", status=2)[1]
    assert cypher(db, "MATCH (n) RETURN n") == []
    loaded(db)
    netdet("sttp", *FLAGS, "--cue", "p9", "--write", "case")
    before = snapshot(db)
    assert "nobody" in netdet("sttp", *FLAGS, "--cue", "nobody", "--write", "case", status=2)[1]
    assert snapshot(db) == before


def test_ids_cannot_drive_the_terminal(netdet, tmp_path):
    (tmp_path / "odd.csv").write_text("source,target\na,\x1b[2J[bold]\n")
    out, err = netdet("sttp", "--file", tmp_path / "odd.csv", "--cue", "a")
    assert "\\x1b[2J[bold]" in out
    assert "\x1b" not in out + err
