import json
from concurrent.futures import ThreadPoolExecutor

import neo4j
import numpy as np
import pandas as pd
import pytest

import neo4j_netdet as nd
from neo4j_netdet.database.store.marks import Marks
from neo4j_netdet.database.store.transactions import ManyTransactions
from neo4j_netdet.database.store.writer import Writer
from tests.graphs import CALLS, calls, cypher, loaded, snapshot

STORED = "MATCH (n:Phone) WHERE n.caseRun IS NOT NULL RETURN n.number, n.caseScore ORDER BY n.caseRank"


def rows_of(result):
    return list(zip(result.kept["id"], result.kept["score"], strict=True))


def test_what_is_stored(db):
    loaded(db)
    result = db.sttp(CALLS, ["p9"], timescale="1d", top=500)
    summary = db.write(result, "case", labels=True)
    assert summary.atomic and summary.written == len(result.kept) and cypher(db, STORED) == rows_of(result)
    ((node, labels),) = cypher(db, "MATCH (n {caseRank: 2}) RETURN properties(n), labels(n)")
    lead = result.leads.iloc[0]
    assert node.pop("casePeakTime").to_native() == lead["peak_time"] and set(labels) == {"Phone", "CaseMember"}
    assert node == {
        "number": lead["id"],
        "caseThreat": lead["threat"],
        "caseScore": lead["score"],
        "caseRank": 2,
        "caseMember": True,
        "caseRun": summary.run,
    }
    ((run,),) = cypher(db, "MATCH (run:NetdetRun) RETURN properties(run)")
    assert (run["format"], run["status"], run["cues"], run["tracks"], run["converged"]) == (
        1,
        "done",
        ["p9"],
        600,
        True,
    )
    assert json.loads(run["settings"]) == {"timescale": "1d", "top": 500} and json.loads(run["timings"]).keys() == {
        "read",
        "detect",
        "write",
    }


@pytest.mark.parametrize("batch", [None, 25])
def test_a_rerun_replaces_everything_and_clear_restores_the_graph(db, batch, monkeypatch):
    loaded(db)
    before = snapshot(db)
    sizes = []
    each = ManyTransactions.each

    def counting(self, step, batches):
        def counted(tx, rows):
            sizes.append(len(rows))
            return step(tx, rows)

        return each(self, counted if self.fence else step, batches)  # only the steps that write have a fence

    monkeypatch.setattr(ManyTransactions, "each", counting)
    summary = db.write(db.sttp(CALLS, ["p9"]), "case", labels=True, batch=batch)
    if batch:
        assert not summary.atomic
        assert max(sizes) <= batch < sum(sizes) == summary.written
    else:
        assert summary.atomic and not sizes
    small = db.sttp(CALLS, ["p30"], top=3)
    db.write(small, "case", batch=batch)
    assert cypher(db, STORED) == rows_of(small) and cypher(db, "MATCH (n:CaseMember|CaseCue) RETURN n") == []
    db.write(db.communities(CALLS), "case", batch=batch)
    assert {name for (names,) in cypher(db, "MATCH (n:Phone) RETURN keys(n)") for name in names} == {
        "number",
        "caseCommunity",
        "caseRun",
    }
    assert db.runs()[["name", "status", "detector"]].to_numpy().tolist() == [["case", "done", "communities"]]
    db.clear("case")
    assert snapshot(db) == before
    with pytest.raises(nd.InputError, match="no finished run"):
        db.clear("case")


def test_clear_finds_nodes_whose_key_or_label_changed(db):
    loaded(db)
    db.write(db.sttp(CALLS, ["p9"], top=3), "case")
    cypher(db, "MATCH (a {caseRank: 1}), (b {caseRank: 2}) SET a.number = 'new' REMOVE b:Phone")
    assert db.clear("case") == 4


@pytest.mark.parametrize("theirs", ["n.caseScore = 7", "n.caseRun = 'mine'", "n:CaseLead"])
@pytest.mark.parametrize("earlier", [False, True])
def test_the_users_own_names_are_never_overwritten(db, theirs, earlier):
    loaded(db)
    if earlier:
        db.write(db.sttp(CALLS, ["p9"], top=1), "case", labels=True)
    cypher(db, f"MATCH (n:Phone {{number: 'p50'}}) SET {theirs}")
    before = snapshot(db)
    with pytest.raises(nd.InputError, match="no run of this name wrote it"):
        db.write(db.sttp(CALLS, ["p9"]), "case", labels=True, batch=25)
    assert snapshot(db) == before


def test_an_edited_run_node_cannot_make_clear_remove_the_users_data(db):
    loaded(db)
    before = snapshot(db)
    db.write(db.sttp(CALLS, ["p9"]), "case")
    cypher(db, "MATCH (run:NetdetRun) SET run.properties = run.properties + 'number', run.labels = ['Phone']")
    db.clear("case")
    assert snapshot(db) == before


def test_a_score_never_lands_on_another_node(db):
    loaded(db)
    result = db.sttp(CALLS, ["p9"])
    cypher(db, "MATCH (n:Phone {number: 'p1'}) DETACH DELETE n")
    cypher(db, "MATCH (n:Phone {number: 'p2'}) SET n.number = 'newcomer'")  # as a reused id would look
    assert sorted(db.write(result, "case").missing) == ["p1", "p2"]
    assert cypher(db, STORED) == [row for row in rows_of(result) if row[0] not in ("p1", "p2")]


def test_nan_is_never_written_and_results_from_memory_find_their_nodes(db):
    result = nd.sttp(nd.Tracks.from_frame(loaded(db)), ["p9"])
    result.nodes.loc[result.nodes.index[5], "score"] = np.nan
    with pytest.raises(nd.InputError, match="label and key"):
        db.write(result)
    db.write(result, "case", label="Phone", key="number")
    assert [score for _, score in cypher(db, STORED)].index(None) == 5


def test_writes_seek_with_no_index(db):
    cypher(db, "UNWIND range(1, 500) AS i CREATE (:Bare {id: i})-[:TO]->(:Bare {id: -i})")
    marks = Marks.of(
        db.connection, db.communities(nd.Relationships("TO", label="Bare", key="id")), "case", False, None, None
    )
    query, parameters = marks.statement(marks.rows)
    plan = db.driver.execute_query("EXPLAIN " + query, parameters, run="x").summary.plan["args"][
        "string-representation"
    ]
    assert "NodeByIdSeek" in plan and "Scan" not in plan


def test_a_small_write_that_fails_leaves_the_previous_result(db, monkeypatch):
    loaded(db)
    db.write(db.sttp(CALLS, ["p9"]), "case")
    before = snapshot(db)
    monkeypatch.setattr(Writer, "_finish", lambda self, tx, summary: tx.run("RETURN 1 / 0").consume())
    with pytest.raises(nd.DatabaseError, match="zero"):
        db.write(db.sttp(CALLS, ["p5"]), "case")
    assert snapshot(db) == before


@pytest.mark.parametrize("batches", [(None, None, None), (10, 10, 10), (None, 10, 15)])
def test_rival_writers_never_leave_a_blend(db, batches):
    loaded(db)
    results = [db.sttp(CALLS, [cue], top=top) for cue, top in (("p5", 110), ("p6", 60), ("p7", 90))]

    def write(result, batch):
        with nd.connect() as own:
            try:
                return own.write(result, "case", batch=batch).run
            except nd.DatabaseError as error:
                assert "Another writer" in str(error)

    for _ in range(4):
        runs = list(ThreadPoolExecutor(3).map(write, results, batches))
        ((status, winner),) = cypher(db, "MATCH (run:NetdetRun) RETURN run.status, run.id")
        assert status == "done" and cypher(db, STORED) == rows_of(results[runs.index(winner)])


def test_writers_under_different_names_both_finish(db):
    loaded(db)
    result = db.sttp(CALLS, ["p9"])
    list(ThreadPoolExecutor(3).map(lambda name: db.write(result, name, batch=20), "abc"))
    assert cypher(db, "MATCH (n) WHERE n.aRank = n.bRank = n.cRank RETURN count(*)") == [(len(result.nodes),)]


def test_viewing_needs_only_to_read(db, monkeypatch):
    loaded(db)
    session = db.connection.session
    monkeypatch.setattr(db.connection, "session", lambda mode: session(neo4j.READ_ACCESS))
    assert len(db.sttp(CALLS, ["p9"], top=5, local=True).leads) == 5 and db.runs().empty
    with pytest.raises(nd.DatabaseError, match="only reading"):
        db.write(db.sttp(CALLS, ["p9"]))


def test_a_run_from_a_later_release_is_left_alone(db):
    loaded(db)
    db.write(db.sttp(CALLS, ["p9"]), "case")
    cypher(db, "MATCH (run:NetdetRun) SET run.format = 2")
    with pytest.raises(nd.InputError, match="Upgrade"):
        db.clear("case")
    assert db.runs()["status"].tolist() == ["done"]


def test_loading_adds_only_what_is_new_and_keeps_repeats(db):
    frame = pd.concat([calls(100), calls(100)[:5]], ignore_index=True)
    frame.loc[7, "time"] = pd.NaT
    shape = nd.Relationships("CALLED", label="Phone", key="number", time="at", weight="sum")
    added = [
        db.load(nd.Tracks.from_frame(rows, weight="weight", untimed="keep"), shape).relationships_created
        for rows in (frame[:60], frame, frame)
    ]
    assert added == [60, 45, 0]
    assert ("Phone", "number") in cypher(
        db, "SHOW CONSTRAINTS YIELD labelsOrTypes, properties RETURN labelsOrTypes[0], properties[0]"
    )
