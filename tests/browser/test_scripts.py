"""A whole investigation in Cypher: with the shipped scripts and parameters, and with the scripts filled in."""

import pytest

import neo4j_netdet as nd
from neo4j_netdet.browser.scripts import Scripts, templates
from neo4j_netdet.cli.commands.cypher import request_options
from neo4j_netdet.database.store.runs import require_run
from neo4j_netdet.worker.worker import Worker
from tests.graphs import CALLS, cypher, loaded, snapshot


@pytest.mark.parametrize("filled", [False, True])
def test_an_investigation(db, netdet, filled):
    loaded(db)
    before, used = snapshot(db), set()
    db.write(db.sttp(CALLS, ["p5"], top=30), "other")
    db.write(db.sttp(CALLS, ["p9"], leads=40), "case")
    lead = db.sttp(CALLS, ["p30"]).leads["id"].iloc[0]
    values = {
        "name": "case",
        "suspect": "p30",
        "lead": lead,
        "other": "other",
        "cueLabel": "CaseSuspect",
        "clearedLabel": "CaseInnocent",
    }

    def script(name):
        used.add(name)
        if filled:
            return cypher(db, netdet("cypher", "case", name, "--suspect", "p30", "--lead", lead, "--other", "other")[0])
        return cypher(db, templates()[name], **values, **CALLS.options())

    assert script("mark-cue") == [("p30",)]
    script("request")
    assert script("check")[0][1] == "waiting"
    Worker(db).drain()
    assert script("check")[0][1] == "done"
    assert [row[1] for row in script("leads")[:2]] == ["p30", lead]
    assert len({node["number"] for node, _ in script("draw")}) >= 25
    assert script("leads")[0][-1].startswith(("No group stands out", "A group stands out"))
    assert all(row[2] == round(row[2], 3) for row in script("leads"))
    why = [row[0] for row in script("why")]
    assert why[0].startswith(f"{lead} ranks 2") and "% of its threat came over" in why[-1]
    assert script("timeline") == sorted(script("timeline")) != []
    assert script("compare")[0][:2] == ("p30", 1)
    script("explain")
    Worker(db).drain()
    assert script("check")[0][3].startswith(f"{lead} ranks 2")
    assert script("clear-lead") == [(lead,)]
    script("rerun")
    Worker(db).drain()
    assert lead not in [row[1] for row in script("leads")]
    assert cypher(db, "MATCH (n:CaseCleared) RETURN n.number") == [(lead,)]
    assert script("restore-lead") == [(lead,)]
    Worker(db).drain()
    assert script("leads")[1][1] == lead
    assert cypher(db, "MATCH (n:CaseCleared|CaseInnocent) RETURN n") == []
    script("verdict")
    Worker(db).drain()
    assert [row[2:4] for row in script("history")] == [("confirm", lead)]
    assert {row[1]: row[-2] for row in script("leads")}[lead] == "confirmed"
    script("clean-up")
    assert len(db.case("case").history) == 1
    cypher(db, "MATCH (verdict:NetdetVerdict) DELETE verdict")
    script("clean-up")
    db.clear("other")
    assert snapshot(db) == before and used == templates().keys()


def test_filled_scripts_fit_events_numeric_keys_and_odd_names(db, netdet):
    cypher(db, "CREATE (a:`O'dd` {`the id`: 1})<-[:FROM]-(:Text {at: 5})-[:TO]->(:`O'dd` {`the id`: 2})")
    db.write(
        db.sttp(nd.Events("Text", source="FROM", target="TO", label="O'dd", key="the id", time="at"), [1]), "my case"
    )
    rows = {
        name: cypher(db, netdet("cypher", "my case", name)[0])
        for name in ("mark-cue", "timeline", "why", "draw", "request")
    }
    assert (
        rows["mark-cue"] == [(1,)]
        and rows["timeline"] == [(5, 1, 2)]
        and rows["why"][0][0].startswith("2 ranks")
        and len(rows["draw"]) == 2
    )
    Worker(db).drain()
    assert cypher(db, "MATCH (q:NetdetRequest) RETURN q.status") == [("done",)]


def test_the_links_query_is_the_drawing_on_one_line(db):
    loaded(db)
    db.write(db.sttp(CALLS, ["p9"]), "case")
    scripts = Scripts(db.connection, require_run(db.connection, "case"), request_options)
    assert "\n" not in scripts.link_query()
    assert len(cypher(db, scripts.link_query())) == len(cypher(db, scripts.text("draw"))) >= 25


def test_the_scripts_warn_and_never_guess_whom_to_clear(db, netdet):
    loaded(db)
    result = db.sttp(CALLS, ["p9"])
    db.write(result, "case")
    assert cypher(db, netdet("cypher", "case", "clear-lead")[0]) == []
    assert cypher(db, netdet("cypher", "case", "restore-lead")[0]) == []
    assert cypher(db, "MATCH (request:NetdetRequest) RETURN request") == []
    cypher(db, "MATCH (n:Phone {number: 'p1'}) SET n:CaseInnocent")
    cypher(db, "CREATE (:NetdetRequest {run: 'case', clearedLabel: 'CaseInocent'})")
    Worker(db).drain()
    assert "'CaseInocent' yet. Nearest: 'CaseInnocent'" in cypher(db, netdet("cypher", "case", "check")[0])[0][-1]
    leads = netdet("cypher", "case", "leads")[0]
    cypher(db, "MATCH (run:NetdetRun) SET run.status = 'writing'")
    notes = [row[-1] for row in cypher(db, leads)]
    assert len(notes) > 1 and all("unfinished" in note for note in notes)
    cypher(db, "MATCH (n:Phone) REMOVE n.caseRank")
    assert "unfinished" in cypher(db, leads)[0][-1]
