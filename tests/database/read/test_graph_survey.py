"""`netdet inspect` on a graph."""

from tests.graphs import cypher
from tests.suggestions import commands, held

PAYMENTS = """
UNWIND [['p1', 'ann', 'bob', 500, 1, 'done'], ['p2', 'ann', 'bob', 400, 2, 'done'],
        ['p3', 'bob', 'eve', 800, 3, 'rejected'], ['p4', 'bob', 'cat', 300, 4, 'done']] AS row
MERGE (a:Wallet {id: row[1]}) MERGE (b:Wallet {id: row[2]})
WITH a, b, {hash: row[0], amount: row[3], at: date({year: 2025, month: 1, day: row[4]}), state: row[5]} AS payment
"""
HELD = {"bob": 600, "cat": 300}


def test_events_come_before_a_shortcut_and_lasting_ties_go_together(db, netdet):
    cypher(
        db,
        PAYMENTS + "CREATE (a)-[:MADE]->(p:Payment)-[:TO]->(b) SET p = payment MERGE (a)-[s:PAID]->(b) SET s = payment "
        "MERGE (phone:Phone {number: '1'}) MERGE (a)-[:HAS_PHONE {since: '2024-01-13'}]->(phone) "
        "MERGE (card:Card {id: '2'}) MERGE (b)-[:USES]->(card)",
    )
    out, _ = netdet("inspect")
    assert held(netdet, out, "ann") == HELD
    events, ties = commands(out, "leads")
    assert "Payment" in events and {"HAS_PHONE", "USES"} <= set(ties)


def test_one_type_into_and_out_of_an_event(db, netdet):
    cypher(db, PAYMENTS + "CREATE (a)-[:FLOW]->(p:Payment)-[:FLOW]->(b) SET p = payment")
    out, _ = netdet("inspect")
    assert held(netdet, out, "ann") == HELD and len(commands(out, "leads")) == 1


def test_payments_of_two_types_are_traced_together_in_each_currency(db, netdet):
    cypher(
        db,
        "CREATE (:Wallet {id: 'ann'})-[:WIRED {amount: 900, at: 1, currency: 'EUR'}]->(bob:Wallet {id: 'bob'}), "
        "(bob)-[:BOUGHT {amount: 300, time: 2, currency: 'EUR'}]->(cat:Shop {id: 'cat'}), "
        "(bob)-[:BOUGHT {amount: 70, time: 3, currency: 'JPY'}]->(cat)",
    )
    out, _ = netdet("inspect")
    assert held(netdet, out, "Wallet:ann") == {"Wallet:bob": 600, "Shop:cat": 300}
    assert len(commands(out, "trace")) == 2
