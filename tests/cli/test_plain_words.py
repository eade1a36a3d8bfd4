"""What a newcomer reads: the help, a first result on a file, and the words of the output."""

import json
import re
import shlex
import sys

import pandas as pd
import pytest

import neo4j_netdet as nd
from neo4j_netdet.cli.catalogue import COMMANDS, TASKS
from neo4j_netdet.cli.main import build, main
from neo4j_netdet.evaluation.laundering import draw_laundering
from neo4j_netdet.jobs.changes import changes
from neo4j_netdet.model.notes import CAUTION
from tests.graphs import calls
from tests.release.record import flags

EXPORT = {"source": "Payer account", "target": "Payee account", "time": "Booked at", "amount": "Amount"}


@pytest.fixture
def export(tmp_path):
    draw_laundering().frame.rename(columns=EXPORT).to_csv(tmp_path / "export.csv", index=False)
    return tmp_path / "export.csv"


def test_the_first_help_is_by_task(netdet):
    out = netdet("--help")[0]
    assert re.findall(r"^(\w[\w ]+):$", out, re.MULTILINE) == list(TASKS) and netdet()[0] == out
    assert len(out.splitlines()) <= 50 and out.index("  leads ") < out.index("Research:") < out.index("  sttp ")


@pytest.mark.parametrize("name", COMMANDS)
def test_a_commands_help_is_short_and_the_long_one_has_every_flag(name, netdet):
    lines = netdet(name, "--help")[0].splitlines()
    assert len(lines) <= 50 and max(map(len, lines)) <= 80
    everything = netdet(name, "--help-all")[0]
    assert [flag for flag in flags(build())[name] if flag.startswith("-") and flag not in everything] == []
    assert not re.search(r"\btracks?\b", everything.replace("max-tracks", ""))


def test_leads_is_sttp(netdet, tmp_path):
    calls().to_csv(tmp_path / "calls.csv", index=False)
    words = ["--file", tmp_path / "calls.csv", "--weight", "weight", "--cue", "p9"]
    assert netdet("leads", *words) == netdet("sttp", *words)
    assert flags(build())["leads"] == flags(build())["sttp"]
    assert netdet("leads", "--help")[0].split("\n  --")[1].startswith("cue")


@pytest.mark.parametrize(
    "words", [["leads", "--cue", "AC1132"], ["scan"], ["trace", "--cue", "AC0405"], ["sttp", "--cue", "AC1132"]]
)
def test_a_file_needs_no_flags_where_inspect_is_sure(words, netdet, export):
    out, said = netdet(*words, "--file", export, "--format", "json")
    taken = shlex.split(re.search("Took from the file's columns: (.*)", said)[1])
    assert taken[1::2] == list(EXPORT.values())
    assert netdet(*words, "--file", export, "--format", "json", *taken)[0] == out and json.loads(out)


def test_the_users_flags_add_to_what_is_taken_and_sttp_keeps_to_its_defaults(netdet, export, tmp_path):
    frame = draw_laundering().frame
    frame.assign(status=["completed"] * (len(frame) - 50) + ["failed"] * 50).to_csv(tmp_path / "own.csv", index=False)
    words = ["--file", tmp_path / "own.csv", "--cue", "AC1132"]
    said = netdet("leads", *words, "--where", "amount>=10")[1]
    assert "--weight amount" in said and "left out 50 rows" in said and "'amount>=10' left out" in said
    assert "Took from" not in netdet("sttp", *words)[1]


def test_where_inspect_is_not_sure_it_stops_with_commands_that_run(netdet, tmp_path):
    frame = calls().assign(time=[f"0{day % 9 + 1}/0{day % 7 + 1}/2025" for day in range(600)])
    frame.drop(columns="weight").set_axis(["caller", "callee", "day"], axis=1).to_csv(tmp_path / "a b.csv", index=False)
    out, said = netdet("leads", "--file", tmp_path / "a b.csv", "--cue", "p9", "--leads", 3, status=2)
    assert not out and "whether the day comes first" in said
    (command,) = re.findall(r"netdet leads .*", said)
    assert len(netdet(*shlex.split(command)[1:])[0].splitlines()) == 5


def test_a_flag_answers_a_question_and_a_trace_is_offered_for_each_currency(netdet, tmp_path):
    frame = draw_laundering().frame.rename(columns={"target": "destination"})
    frame.assign(currency=["EUR", "JPY", "EUR"] * (len(frame) // 3)).to_csv(tmp_path / "mixed.csv", index=False)
    words = ["trace", "--file", tmp_path / "mixed.csv", "--cue", "AC0405"]
    offered = re.findall(r"netdet trace .*--where currency=(\w+)", netdet(*words, status=2)[1])
    assert offered == ["EUR", "JPY"]
    assert "--target destination" in netdet(*words, "--where", "currency=EUR", "--weight", "amount")[1]


def test_a_birth_date_a_tax_and_a_pair_of_categories_are_not_taken(netdet, tmp_path):
    frame = draw_laundering().frame
    decoys = pd.DataFrame({"Birth date": "1980-01-31", "Tax amount": (frame["amount"] / 5).round(2)})
    pd.concat([decoys, frame], axis=1).to_csv(tmp_path / "wide.csv", index=False)
    assert "--time time --weight amount" in netdet("scan", "--file", tmp_path / "wide.csv")[1]
    kinds = frame[["time"]][:300].assign(kind=["IN", "OUT", "SMS"] * 100, channel=["web", "app"] * 150)
    kinds.to_csv(tmp_path / "kinds.csv", index=False)
    netdet("scan", "--file", tmp_path / "kinds.csv", status=2)


def test_explain_says_when_it_took_no_amounts(netdet, tmp_path):
    draw_laundering().frame.to_csv(tmp_path / "own.csv", index=False)
    assert "add --weight amount" in netdet("explain", "AC1178", "--file", tmp_path / "own.csv", "--cue", "AC1132")[1]


@pytest.mark.parametrize(
    ("words", "opening"),
    [
        (["leads", "--cue", "AC1132"], "The best leads are AC1190, AC0405 and AC0731."),
        (["scan"], "1 group stands out"),
        (["trace", "--cue", "AC0405", "--explain", "AC1190"], "trace: 81,958.96 followed forward"),
        (["explain", "AC1190", "--cue", "AC1132"], "AC1190 ranks 2"),
    ],
)
def test_the_answer_comes_first_and_nothing_is_said_twice(words, opening, export, capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr", sys.stdout)
    assert main([*words, "--file", str(export)]) == 0
    screen = capsys.readouterr().out
    assert screen.startswith(opening) and screen.count(CAUTION) == 1
    assert all(screen.count(caution) <= 1 for caution in ("wrongdoing", "innocent", "all-clear", "clears no one"))
    assert not re.search(r"\btracks?\b|Against it|\d x \w", screen)


def test_one_dealing_has_one_date_however_late_it_arrives():
    rows = [("a", "b", "2015-03-25", "2015-09-25"), ("b", "c", "2015-03-30", "2015-10-01")]
    frame = pd.DataFrame(rows, columns=["source", "target", "time", "arrival"])
    why = nd.sttp(nd.Tracks.from_frame(frame, arrival="arrival"), ["a"]).explain("b")
    assert "with the cue a on 2015-03-25" in " ".join(why.sentences)
    assert why.table()[["time", "arrival"]].iloc[0].tolist() == ["2015-03-25 00:00:00", "2015-09-25 00:00:00"]
    assert "on the arrival, at 2015-09-25, of a dealing sent at 2015-03-25" in why.details[0]
    assert str(why.route["time"][0].date()) == "2015-03-25"


def test_a_jobs_changes_give_the_ranks_of_the_tables():
    tracks = nd.Tracks.from_frame(calls())
    before = nd.sttp(tracks, ["p9"], leads=100)
    now = nd.sttp(tracks, ["p30", "p31"], leads=100)
    stored = {"leadIds": before.leads["id"].tolist(), "cues": ["p9"]}
    for previous in (stored, stored | {"cues": ["p9", "idle"], "report": json.dumps(before.case_file)}):
        movers = changes(previous, now)["big_movers"]
        for when, result in (("from", before), ("to", now)):
            ranks = result.leads.set_index("id")["rank"]
            assert movers and [one[when] for one in movers] == [ranks.get(one["id"]) for one in movers]


def test_a_dry_run_counts_cues_and_cleared_nodes_apart(netdet, tmp_path):
    calls().to_csv(tmp_path / "calls.csv", index=False)
    (tmp_path / "job.toml").write_text('file = "calls.csv"\ncues = ["p9", "p9"]\ncleared = ["p1", "p2"]\n')
    assert "from 1 cue, with 2 cleared, on 600 dealings" in netdet("run", tmp_path / "job.toml", "--dry-run")[1]
