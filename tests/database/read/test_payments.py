"""Graphs whose events have ends of several labels, or amounts on their relationships."""

import json

import pytest

import neo4j_netdet as nd
from tests.graphs import CALLS, cypher

PAYMENTS = """
UNWIND range(0, 7) AS n CREATE (:Client {id: 'C' + n})
FOREACH (_ IN [x IN [n] WHERE x < 2] | CREATE (:Shop {id: 'S' + n}))
WITH count(*) AS made UNWIND range(1, 30) AS n
MATCH (payer:Client {id: 'C' + n % 8})
MATCH (payee:Client|Shop {id: CASE n % 3 WHEN 0 THEN 'S' + n % 2 ELSE 'C' + (n + 3) % 8 END})
CREATE (payer)-[:MADE]->(payment:Payment {step: n, amount: 2.5 * n})-[:TO]->(payee)
FOREACH (_ IN [x IN [n] WHERE x <= 8] | CREATE (payer)-[:FIRST]->(payment))
"""
PAID = {"source": "MADE", "target": "TO", "label": "Client", "key": "id", "time": "step"}


def test_events_that_end_at_another_label_are_counted_or_included(db, netdet):
    cypher(db, PAYMENTS)
    tracks = db.read(nd.Events("Payment", **PAID))
    assert len(tracks) == 20 and any(
        note.startswith("10 Payment events") and "--target-label Shop" in note for note in tracks.notes
    )
    both = nd.Events("Payment", **PAID, target_label=["Client", "Shop"])
    assert len(db.read(both)) == 30
    for local in (False, True):
        leads = db.sttp(both, ["C3"], rank_label="Client", local=local).leads["id"]
        assert len(leads) == 7 and leads.str.startswith("Client:").all()
    suggested = netdet("inspect")[0].splitlines()[-1]
    assert "--source MADE --target TO" in suggested and "Shop" in suggested and "--weight amount" in suggested


def test_amounts_on_relationships_are_shared_from_inputs_to_outputs(db):
    cypher(
        db,
        "CREATE (p:Payment {at: 1}), (:Wallet {id: 'a'})-[:IN {value: 1}]->(p), (:Wallet {id: "
        "'b'})-[:IN {value: 3}]->(p), "
        "(p)-[:OUT {value: 3.5}]->(:Wallet {id: 'x'}), (p)-[:OUT {value: 0.5}]->(:Wallet {id: 'y'})",
    )
    shape = nd.Events("Payment", source="IN", target="OUT", label="Wallet", key="id", time="at", weight="value")
    weights = db.read(shape).to_frame().set_index(["source", "target"])["weight"].to_dict()
    assert weights == {("a", "x"): 0.875, ("a", "y"): 0.125, ("b", "x"): 2.625, ("b", "y"): 0.375}


@pytest.mark.parametrize("narrowing", [{}, {"hops": 1, "cues": [1]}])
def test_the_pairs_of_a_huge_event_count_against_the_limit(db, narrowing):
    cypher(db, "CREATE (m:Meeting {at: 1}) WITH m UNWIND range(1, 60) AS n CREATE (:Person {id: n})-[:AT]->(m)")
    with pytest.raises(nd.InputError, match="max_tracks"):
        db.read(nd.Events("Meeting", participants="AT", label="Person", key="id"), max_tracks=500, **narrowing)


def test_twins_stay_two_and_a_files_result_finds_both(db, netdet, tmp_path):
    (tmp_path / "a.csv").write_text("source,target,time\nann@x.org,b,1\nann@x.org,c,2\nAnn@X.org,c,3\n")
    db.load(nd.read_file(tmp_path / "a.csv", ids="exact"), CALLS)
    assert len(db.read(CALLS).ids) == 4 and "Ann@X.org" in "".join(netdet("inspect"))
    written = db.write(nd.sttp(nd.read_file(tmp_path / "a.csv"), ["b"]), label="Phone", key="number")
    assert not written.missing
    assert db.connection.one("MATCH (n:Phone) WHERE n.netdetScore > 0 RETURN count(n)") == 4


def test_a_repeated_flag_adds_or_is_refused(netdet, tmp_path):
    (tmp_path / "a.csv").write_text("source,target\na,b\nb,c\nc,d\n")
    words = ["sttp", "--file", tmp_path / "a.csv", "--cue", "a", "--cue", "d"]
    rows = json.loads(netdet(*words, "--format", "json")[0])
    assert {row["id"] for row in rows if row["cue"]} == {"a", "d"}
    assert "--arrival takes one value" in netdet(*words, "--arrival", "a", "--arrival", "b", status=2)[1]
