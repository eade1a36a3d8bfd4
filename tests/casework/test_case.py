"""Working a case from Python and the command line."""

import io
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import neo4j_netdet as nd
from neo4j_netdet.database.store.writer import Writer
from neo4j_netdet.jobs import running
from tests.graphs import CALLS, PAID, RING, calls, cypher, eventually, snapshot, with_a_ring
from tests.release.releases import RELEASES

FLAGS = ["--label", "Phone", "--key", "number", "--type", "PAID", "--time", "at", "--weight", "sum"]


@pytest.fixture
def frame(db):
    return with_a_ring(db)


@pytest.fixture
def case(db, frame):
    db.write(db.sttp(PAID, ["ring0"], leads=40), "case", labels=True)
    return db.case("case")


def stored(db, name="case"):
    return cypher(db, "MATCH (run:NetdetRun {name: $name}) RETURN properties(run)", name=name)[0][0]


def leads_from(db, cues, cleared=()):
    return db.sttp(PAID, cues, cleared=list(cleared), leads=40).leads["id"].tolist()


def test_a_verdict_keeps_its_evidence_and_brings_the_next_leads(db, case, monkeypatch):
    monkeypatch.setenv("NETDET_AUTHOR", "analyst7")
    first = db.sttp(PAID, ["ring0"], leads=40)
    assert case.leads["id"].tolist() == first.leads["id"].tolist()
    lead = first.leads.iloc[0]

    after = db.case("case").confirm(lead["id"], note="  same address ")
    assert after.leads["id"].tolist() == case.leads["id"].tolist() == leads_from(db, ["ring0", lead["id"]])
    second = db.sttp(PAID, ["ring0", lead["id"]], leads=40)
    low = second.leads.iloc[35]  # the run keeps no reasons this far down
    case.clear([low["id"]], by="analyst9")
    assert case.leads["id"].tolist() == leads_from(db, ["ring0", lead["id"]], [low["id"]])

    history = case.history
    assert history[["number", "verdict", "id", "by", "via", "login", "rank"]].to_numpy().tolist() == [
        [1, "confirm", lead["id"], "analyst7", "Python", "neo4j", lead["rank"]],
        [2, "clear", low["id"], "analyst9", "Python", "neo4j", low["rank"]],
    ]
    assert history["score"].tolist() == [lead["score"], low["score"]] and history["note"][0] == "same address"
    reasons = [" ".join(first.explain(lead["id"]).sentences), " ".join(second.explain(low["id"]).sentences)]
    assert history["evidence"].tolist() == reasons
    assert abs(history["at"][1] - pd.Timestamp.now("UTC")) < pd.Timedelta("5min")
    assert case.group["standing"].tolist() == ["cue", "confirmed"] and case.group["why"][1].endswith(reasons[0])
    assert case.cleared["id"].tolist() == [low["id"]]


def test_undo_notes_closing_and_what_is_refused(db, case):
    first = case.leads["id"].tolist()
    case.confirm("ring1")
    case.clear("ring1", "changed my mind")
    assert "ring1 is confirmed again" in case.undo("ring1").notes[0]
    case.undo(["ring1"])
    assert case.leads["id"].tolist() == first and stored(db)["cues"] == ["ring0"]
    case.note("Asked the bank.")
    case.close(note="Passed on.")
    refused = {
        "was closed by": lambda: case.confirm("ring1"),
        "Nothing was recorded": case.close,
        "matches no Phone.number": lambda: case.note("x", "nobody"),
        "The note must be some text": lambda: case.note(" "),
        "may have 10,000": lambda: case.note("x" * 10_001),
        "no finished run named 'caze'": lambda: db.case("caze"),
    }
    for words, act in refused.items():
        with pytest.raises(nd.InputError, match=words):
            act()
    case.reopen()
    refused = {
        "ring2 has no verdict to undo": lambda: case.undo("ring2"),
        "no cue to search from": lambda: case.clear("ring0"),
        "nodes must be": lambda: case.confirm([]),
        "matches no": lambda: case.confirm(["ring2", "nobody"]),
    }
    for words, act in refused.items():
        with pytest.raises(nd.InputError, match=words):
            act()
    assert case.history["verdict"].tolist() == ["confirm", "clear", "undo", "undo", "note", "close", "reopen"]


def test_a_cue_can_be_cleared_and_a_clearance_that_came_with_the_run_undone(db, frame):
    db.write(db.sttp(PAID, ["ring0", "p9"], cleared=["ring1"], leads=40), "case")
    case = db.case("case")
    case.clear("p9")
    case.undo("ring1")
    assert case.leads["id"].tolist() == leads_from(db, ["ring0"], ["p9"])
    case.undo("p9")
    assert case.leads["id"].tolist() == leads_from(db, ["ring0", "p9"])


def test_the_command(db, case, netdet):
    out = netdet("case", "confirm", "case", "ring1", "--note", "=cmd|' /C calc'", "ring2", "--by", "analyst7")[0]
    best = case.leads.iloc[0]
    assert "1 cue, 2 confirmed, 0 cleared" in out and f"Lead {best['id']}\n  {best['why']}" in out
    netdet("case", "clear", "case", "p20")
    netdet("case", "note", "case", "Asked", "the", "bank.")
    rows = pd.read_csv(io.StringIO(netdet("case", "show", "case", "--format", "csv")[0])).set_index("id")
    assert rows["standing"][["ring0", "ring1", "p20"]].tolist() == ["cue", "confirmed", "cleared"]
    history = pd.read_csv(io.StringIO(netdet("case", "history", "case", "--format", "csv")[0]))
    assert history["note"][[0, 3]].tolist() == ["'=cmd|' /C calc'", "Asked the bank."]
    assert set(history["via"]) == {"command line"}
    why = netdet("explain", "ring1", "--run", "case")[0]
    assert "Confirmed by analyst7" in why and "dealing with the cue ring0" in why
    for words in (["confirm", "case"], ["show"], ["close", "case", "ring1"], ["show", "case", "--note", "x"]):
        assert "netdet case" in netdet("case", *words, status=2)[1]


@pytest.mark.parametrize("how", ["command", "job", "python", "local", "table", "file"])
def test_a_rerun_under_the_name_honours_the_verdicts(db, frame, case, netdet, tmp_path, how):
    case.confirm("ring1")
    case.clear("p20")
    frame.to_csv(tmp_path / "paid.csv", index=False)
    if how == "command":
        out = netdet("sttp", *FLAGS, "--cue", "ring0", "--leads", 40, "--write", "case", "--format", "json")[0]
        standings = {row["id"]: row["standing"] for row in json.loads(out)}
        assert [standings[node] for node in ("ring0", "ring1", "p20")] == ["cue", "confirmed", "cleared"]
    elif how == "job":
        options = PAID.options() | {"cues": ["ring0", "p20"], "leads": 40, "write": "case"}
        (tmp_path / "job.toml").write_text("\n".join(f"{name} = {value!r}" for name, value in options.items()))
        netdet("run", tmp_path / "job.toml")
    elif how == "file":
        found = ["--label", "Phone", "--key", "number", "--write", "case"]
        netdet("sttp", "--file", tmp_path / "paid.csv", "--weight", "weight", "--cue", "ring0", "--leads", 40, *found)
    elif how == "table":
        result = nd.sttp(nd.Tracks.from_frame(frame, weight="weight"), ["ring0"], leads=40)
        db.write(result, "case", label="Phone", key="number")
    else:
        db.write(db.sttp(PAID, ["ring0"], leads=40, local=how == "local"), "case")
    assert (stored(db)["confirmed"], stored(db)["cleared"]) == (["ring1"], ["p20"])
    assert case.leads["id"].tolist() == leads_from(db, ["ring0", "ring1"], ["p20"])
    after = case.undo("ring1")
    assert len(case.history) == 3 and "ring1" in after.leads["id"].tolist()
    if how == "table":
        assert "made from a table in Python" in after.notes[1]
    else:
        assert after.leads["id"].tolist() == leads_from(db, ["ring0"], ["p20"])


def test_verdicts_are_removed_only_when_asked(db, frame, netdet):
    db.load(nd.Tracks.from_frame(calls(seed=3)), CALLS)
    db.load(nd.Tracks.from_frame(calls(seed=4)), nd.Relationships("SENT", label="Mail", key="id", time="at"))
    clean = snapshot(db)
    db.write(db.sttp(PAID, ["ring0"], leads=40), "case")
    db.case("case").confirm("ring1")
    before = snapshot(db)
    assert "--discard-verdicts" in netdet("clear", "case", status=2)[1]
    other_data = [db.communities(PAID), db.trace(PAID, "ring0"), db.sttp(CALLS, ["p9"])]
    for result in [*other_data, db.sttp(nd.Relationships("SENT", label="Mail", key="id"), ["p9"])]:
        with pytest.raises(nd.InputError, match=r"has 1 verdict, and this run is on other data.*discard_verdicts"):
            db.write(result, "case")
    assert snapshot(db) == before

    db.write(db.sttp([PAID, CALLS], ["ring0"], leads=5), "case")  # more of the same nodes' data
    assert stored(db)["confirmed"] == ["ring1"]
    netdet("sttp", *FLAGS, "--cue", "ring0", "--write", "case", "--discard-verdicts")
    assert db.case("case").history.empty and stored(db)["cues"] == ["ring0"]
    db.case("case").note("A note is a verdict too.")
    netdet("clear", "case", "--discard-verdicts")
    assert snapshot(db) == clean


def test_five_people_at_once(db, case):
    acts = [("confirm", "ring1"), ("confirm", "ring2"), ("clear", "p20"), ("clear", "p23"), ("confirm", "ring7")]

    def act(kind, node):
        with nd.connect() as own:
            view = getattr(own.case("case"), kind)(node)
        assert node not in view.leads["id"].tolist()

    with ThreadPoolExecutor(5) as people:
        list(people.map(act, *zip(*acts, strict=True)))
    assert case.history["number"].tolist() == [1, 2, 3, 4, 5] and len(db.runs()) == 1
    assert stored(db)["leadIds"] == leads_from(db, ["ring0", "ring1", "ring2", "ring7"], ["p20", "p23"])


def test_a_verdict_that_comes_during_a_rerun_is_honoured(db, case, netdet, monkeypatch):
    detect = running.detect

    def interrupted(*given):
        monkeypatch.setattr(running, "detect", detect)
        result = detect(*given)
        case.clear("p20")
        return result

    monkeypatch.setattr(running, "detect", interrupted)
    netdet("sttp", *FLAGS, "--cue", "ring0", "--leads", 40, "--write", "case")
    assert stored(db)["leadIds"] == leads_from(db, ["ring0"], ["p20"])


def test_a_verdict_survives_a_kill_before_the_ranking_is_stored(db, case):
    command = [sys.executable, "-m", "neo4j_netdet", "case", "confirm", "case", "ring1"]
    with db.driver.session() as session, session.begin_transaction() as blocker:
        blocker.run("MATCH (n:Phone {number: 'ring0'}) SET n.held = true").consume()
        with subprocess.Popen(command) as process:
            eventually(lambda: cypher(db, "SHOW TRANSACTIONS YIELD status WHERE status STARTS WITH 'Blocked'"))
            process.kill()
        blocker.rollback()
    assert case.group["id"].tolist() == ["ring0", "ring1"] and "ring1" not in case.leads["id"].tolist()
    assert "older than the last verdict" in repr(case)
    assert case.refresh().leads["id"].tolist() == leads_from(db, ["ring0", "ring1"])
    assert db.runs()["status"].tolist() == ["done"]


def test_a_case_outlasts_a_large_write_that_is_cut_short(db, case, monkeypatch):
    case.confirm("ring1")
    with monkeypatch.context() as patched, pytest.raises(nd.DatabaseError, match="unfinished"):
        patched.setattr(Writer, "_finish", lambda self, tx, summary: tx.run("RETURN 1 / 0").consume())
        db.write(db.sttp(PAID, ["ring0"], leads=40), "case", batch=5)
    assert case.clear("p20").leads["id"].tolist() == leads_from(db, ["ring0", "ring1"], ["p20"])


def test_what_is_new_is_shown_and_logged_until_the_next_verdict(db, case, netdet, tmp_path):
    case.confirm("ring1")
    assert case.show().notes[0].startswith("Nothing is new since the last verdict")
    cypher(
        db,
        "MATCH (a {number: 'ring1'}), (b {number: 'ring0'}) CREATE (new:Phone {number: 'newcomer'}), "
        "(a)-[:PAID {at: datetime('2023-11-24T23:00Z'), sum: 150.99}]->(new), "
        "(new)-[:PAID {at: datetime('2023-11-02T00:00Z'), sum: 150.99}]->(b)",
    )
    before = snapshot(db)
    said = netdet("case", "show", "case")[0]
    assert "newcomer" in said.split("new lead")[1].splitlines()[0] and snapshot(db) == before
    dealings = (
        "2 new dealings of members. ring1 -> newcomer on 2023-11-24 23:00, 150.99; newcomer -> ring0 on 2023-11-02"
    )
    assert dealings in said

    options = PAID.options() | {"cues": ["ring0"], "leads": 40, "write": "case"}
    (tmp_path / "job.toml").write_text("\n".join(f"{name} = {value!r}" for name, value in options.items()))
    for _night in range(2):
        done = json.loads(netdet("run", tmp_path / "job.toml", "--log", "json")[1].splitlines()[-1])
        assert "newcomer" in done["news"]["leads"] and dealings in done["message"]
    assert db.cases()["new_dealings"].tolist() == [2]
    case.confirm("newcomer")
    assert case.show().notes[0].startswith("Nothing is new")


def test_cases_show_what_they_share_and_the_closed_ones_teach(db, case, netdet, tmp_path):
    db.write(db.sttp(PAID, ["p150"], leads=1), "other")
    db.write(db.communities(PAID), "no case")
    db.case("other").confirm("ring7")
    cases = db.cases().set_index("name")
    assert set(cases.index) == {"case", "other"} and "ring7" in cases["overlaps"]["case"]["other"]
    assert cases["confirmed"].to_dict() == {"case": 0, "other": 1}
    assert "case and other share" in netdet("case", "list")[0]
    lead = case.leads.set_index("id").loc["ring7"]
    assert lead["other_cases"] == ["other"] and lead["why"].endswith("In other cases, it is confirmed in other.")
    assert "it is confirmed in other." in netdet("explain", "ring7", "--run", "case")[0]
    with pytest.raises(nd.InputError, match="only a run of 'netdet leads' is a case"):
        db.case("no case")

    with pytest.raises(nd.InputError, match="No closed case"):
        db.learn(PAID, closed_cases=True)
    case.confirm(RING[1:])
    case.close()
    netdet("learn", *FLAGS, "--closed-cases", "--output", tmp_path / "profile.json")
    expected = db.learn(PAID, dict.fromkeys(RING, "ring")).exponents
    assert (
        nd.Profile.load(tmp_path / "profile.json").exponents == db.learn(PAID, closed_cases=True).exponents == expected
    )


def test_numeric_keys_and_two_labels(db):
    cypher(
        db,
        "UNWIND range(1, 6) AS n MERGE (a:Buyer {id: n}) MERGE (b:Shop {id: n % 3}) CREATE (a)-[:BOUGHT]->(b) "
        "WITH a, n MERGE (c:Buyer {id: n % 6 + 1}) CREATE (a)-[:KNOWS]->(c)",
    )
    db.write(db.sttp(nd.Relationships("KNOWS", label="Buyer", key="id"), [1]), "case")
    case = db.case("case")
    assert case.confirm("2").group["id"].tolist() == [1, 2]
    bought = nd.Relationships("BOUGHT", label="Buyer", key="id", target_label="Shop")
    db.write(db.sttp([nd.Relationships("KNOWS", label="Buyer", key="id"), bought], ["Buyer:1"]), "case")
    with pytest.raises(nd.InputError, match="Name one of: Buyer:2, Shop:2"):
        case.clear(2)
    view = case.clear("Shop:2")
    assert (view.group["id"].tolist(), view.cleared["id"].tolist()) == (["Buyer:1", "Buyer:2"], ["Shop:2"])


@pytest.mark.parametrize("release", RELEASES, ids=str)
def test_a_released_run_opens_as_a_case(db, release):
    release.restore(db)
    run = release.runs["case"]
    case = db.case("case")
    assert case.leads["id"].tolist() == run["leadIds"] and case.cleared["id"].tolist() == ["p30"]
    assert set(db.cases()["name"]) == {name for name, one in release.runs.items() if one["detector"] == "sttp"}
    assert len(case.show().leads) and stored(db)["id"] == run["id"]
    best = run["leadIds"][0]
    view = case.confirm(best)
    assert case.history["evidence"][0] == run["leadWhy"][0] and case.history["rank"][0] == 2
    assert view.leads["id"].tolist() == db.sttp(CALLS, ["p1", best], cleared="p30").leads["id"].tolist()
    assert cypher(db, "MATCH (n:CaseCue) RETURN count(n)") == [(2,)]


def test_a_lead_that_is_new_since_the_ranking_keeps_the_evidence_that_was_shown(db, case):
    cypher(
        db,
        "MATCH (cue {number: 'ring0'}) "
        "CREATE (cue)-[:PAID {at: datetime('2023-11-24T23:00Z'), sum: 150.99}]->(:Phone {number: 'newcomer'})",
    )
    shown = case.show().leads.set_index("id").loc["newcomer"]
    case.confirm("newcomer")
    verdict = case.history.iloc[0]
    assert verdict["rank"] == shown["rank"]
    assert verdict["evidence"] == shown["why"]
    assert "1 dealing with the cue ring0" in verdict["evidence"]


@pytest.mark.parametrize("how", ["command", "python", "local"])
def test_a_rerun_does_not_clear_again_what_was_undone(db, frame, netdet, how):
    first = db.sttp(PAID, ["ring0"], cleared=["ring1"], leads=40, local=how == "local")
    db.write(first, "case")
    case = db.case("case")
    case.undo("ring1")
    if how == "command":
        said = netdet("sttp", *FLAGS, "--cue", "ring0", "--cleared", "ring1", "--leads", 40, "--write", "case")[1]
    else:
        said = " ".join(db.write(first, "case").notes)
    assert "ring1 was given as cleared, but the case has undone that" in said
    assert case.cleared.empty
    assert case.leads["id"].tolist() == leads_from(db, ["ring0"])


def test_a_rerun_says_when_a_label_clears_again_what_was_undone(db, frame, netdet):
    cypher(db, "MATCH (n {number: 'ring1'}) SET n:Checked")
    nightly = ["sttp", *FLAGS, "--cue", "ring0", "--cleared-label", "Checked", "--leads", 40, "--write", "case"]
    netdet(*nightly)
    db.case("case").undo("ring1")
    assert "ring1 is cleared again by a label" in netdet(*nightly)[1]
    assert db.case("case").cleared["id"].tolist() == ["ring1"]


def test_a_rerun_says_how_its_cues_change_the_group(db, case, netdet):
    case.confirm("ring1")
    case.close()
    assert "in the group of" not in netdet("sttp", *FLAGS, "--cue", "ring0", "--cue", "ring1", "--write", "case")[1]
    said = netdet("sttp", *FLAGS, "--cue", "p9", "--write", "case")[1]
    assert "No longer in the group of the closed case 'case', as this run has other cues: ring0." in said
    assert "New in the group of the closed case 'case', as this run has other cues: p9." in said
    assert case.group["id"].tolist() == ["p9", "ring1"]


def test_a_note_on_an_open_lead_or_a_cue_shows_beside_it(db, case, netdet, tmp_path):
    lead = case.leads.iloc[0]
    assert "--note TEXT" in netdet("case", "note", "case", lead["id"], "Asked the bank", status=2)[1]
    said = netdet("case", "note", "case", lead["id"], "--note", "Asked the bank", "--by", "analyst7")[0]
    assert f"Added the note on {lead['id']}." in said
    case.note("Flagged in May", "ring0")
    assert case.history["id"].tolist() == [lead["id"], "ring0"]
    assert case.leads["why"][0].startswith(f"{lead['why']} Noted by analyst7")
    assert case.leads["why"][0].endswith('Note: "Asked the bank"')
    assert case.group["why"][0].endswith('Note: "Flagged in May"')
    case.report(tmp_path / "case.html")
    assert "<li>Noted by analyst7" in (tmp_path / "case.html").read_text()


def test_a_confirmed_node_with_no_tracks_is_said_to_play_no_part(db, frame):
    db.write(db.sttp(PAID, ["ring0"], exclude=["ring1"], leads=40), "case")
    case = db.case("case")
    idle = "Confirmed, but with no dealings in the case's data, and so no part in the ranking: ring1."
    assert idle in case.confirm(["ring1", "ring2"]).notes
    assert idle in case.show().notes
