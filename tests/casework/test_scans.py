"""A stored scan: night after night, and from a group to a case."""

import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import neo4j_netdet as nd
from neo4j_netdet.evaluation.laundering import FIRST_DAY, draw_laundering
from neo4j_netdet.jobs.repeating import StoredJob
from tests.graphs import cypher, snapshot
from tests.workers import call, worker

PAID = nd.Relationships("PAID", label="Account", key="id", time="time", weight="amount")
STAFF = [f"AC{number:04}" for number in range(100, 130)]


def test_the_manuals_steps_and_a_case_from_a_group(db, netdet, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in re.findall(r"^netdet .*", (Path(__file__).parents[2] / "docs/scan.md").read_text(), re.MULTILINE):
        netdet(*shlex.split(line)[1:])
    assert "The payroll" in netdet("group", "list", "sweep")[0]
    assert "--note 'The payroll'" in netdet("group", "dismiss", "sweep", "3", status=2)[1]
    with pytest.raises(nd.InputError, match="open one of its groups as a case"):
        StoredJob.of(db.stored_scan("sweep").stored().run, trusted=False)
    members = db.stored_scan("sweep").groups["members"][0]
    assert set(members) <= set(pd.read_csv("transfers-truth.csv").query("group == 'covert'")["id"])
    assert cypher(db, "MATCH (n {sweepGroup: 1}) RETURN count(n)") == [(len(members),)]
    assert cypher(db, netdet("cypher", "sweep", "leads")[0])

    case = db.case("ring")
    first = case.leads[: len(members)]
    assert case.group.empty and first["id"].tolist() == members and set(first["standing"]) == {"lead"}
    assert "No one has checked it yet" in first["why"][0]
    assert "4 dealings with 2 unchecked leads" in first["why"][0] and "member" not in " ".join(first["why"])
    view = case.clear(members[0])
    assert view.leads["id"][: len(members) - 1].tolist() == members[1:]
    view = case.confirm(members[-1])
    assert view.group["id"].tolist() == members[-1:] and view.leads["id"][0] == members[1]
    assert case.undo(members[0]).leads["id"][0] == members[0]
    case.report("ring.html")
    assert "A group of 1" in Path("ring.html").read_text()
    with pytest.raises(nd.InputError, match="There is a run named 'ring' already"):
        db.stored_scan("sweep").open_case(1, "ring")


def test_a_payroll_does_not_come_back_every_month(db, server, netdet, tmp_path):
    paydays = [FIRST_DAY + pd.Timedelta(days=day) for day in (5, 35, 65)]
    payroll = [
        ("AC0001", staff, day + pd.Timedelta(minutes=turn), 2000.0)
        for day in paydays
        for turn, staff in enumerate(STAFF)
    ]
    frame = draw_laundering().frame
    db.load(nd.Tracks.from_frame(pd.concat([frame, pd.DataFrame(payroll, columns=list(frame))]), weight="amount"), PAID)
    clean = snapshot(db)

    def month(number):
        window = {
            name: str(FIRST_DAY + pd.Timedelta(days=30 * edge))
            for name, edge in (("since", number), ("until", number + 1))
        }
        options = PAID.options() | window | {"detector": "scan", "write": "nightly"}
        (tmp_path / "job.toml").write_text("\n".join(f"{name} = {value!r}" for name, value in options.items()))
        done = json.loads(netdet("run", tmp_path / "job.toml", "--log", "json")[1].splitlines()[-1])
        return {group["group"]: group for group in done["new_groups"]}, done["message"]

    new, message = month(0)
    (number,) = [number for number, group in new.items() if set(STAFF) <= set(group["members"])]
    assert new[number]["shape"] == "fan out" and f"Group {number} (new)" in message
    assert month(0)[0] == {}
    with worker(server):
        call(db, "group.dismiss", {"run": "nightly", "group": number, "note": "The payroll"})
        streamed = call(db, "scan.stream", PAID.options() | {"groups": 2})
        assert {row["group"] for row in streamed} == {1, 2} and "no one pointed at" in streamed[0]["why"]
        assert call(db, "group.open", {"run": "nightly", "group": number})[0]["standing"] == "lead"
    assert new[number]["centre"] == db.stored_scan("nightly").stored().history.verdicts[0].group.centre == "AC0001"
    for later in (1, 2):
        assert "AC0100" not in month(later)[1]
        row = db.stored_scan("nightly").groups.set_index("group").loc[number]
        assert row["status"] == "dismissed" and "The payroll" in row["reason"]
        assert cypher(db, "MATCH (n {nightlyGroup: $number}) RETURN n", number=number) == []
    db.stored_scan("nightly").restore(number)
    db.write(db.scan(PAID, since=paydays[-1] - pd.Timedelta(days=5)), "nightly")
    assert len(cypher(db, "MATCH (n {nightlyGroup: $number}) RETURN n", number=number)) == len(STAFF) + 1

    assert "--discard-verdicts" in netdet("clear", "nightly", status=2)[1]
    for name in db.runs()["name"]:
        db.clear(name, discard_verdicts=True)
    assert snapshot(db) == clean


def test_a_scan_that_finds_nothing_can_be_stored(db, tmp_path):
    cypher(db, "CREATE (:Account {id: 'a'})-[:PAID {time: 1, amount: 5}]->(:Account {id: 'b'})")
    assert db.write(db.scan(PAID), "nightly", labels=True).written == 0
    db.report("nightly", tmp_path / "out.html")
    assert db.stored_scan("nightly").groups.empty and "No group was found" in (tmp_path / "out.html").read_text()
