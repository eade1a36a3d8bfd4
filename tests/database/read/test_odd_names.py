"""Every shape, with names that mean something to `format`, `%`, a regular expression or Cypher."""

import pytest

import neo4j_netdet as nd
from neo4j_netdet.database.names import quote
from tests.graphs import cypher

pytestmark = pytest.mark.filterwarnings("ignore:.* has no index")
ODD = r" {usd} {} {0} } { %s %(x)d 5% $ids ${x} `q` \1 \g<0>"
LABEL, KEY, TIME, WEIGHT, HOLDER = (name + ODD for name in ("Wallet", "id", "at", "v", "holder"))
PAID, EVENT, IN, OUT = (name + ODD for name in ("PAID", "Payment", "IN", "OUT"))
NAMES = {"label": LABEL, "key": KEY, "time": TIME, "weight": WEIGHT}
PAYMENTS = [
    {"payer": "a", "payee": "b", "at": "2024-03-01T12:00Z", "amount": 8.0},
    {"payer": "b", "payee": "c", "at": "2024-03-02T12:00Z", "amount": 4.0},
    {"payer": "c", "payee": "d", "at": "2024-03-03T12:00Z", "amount": 2.0},
]

WHEN = f"{quote(TIME)}: datetime(row.at)"
AMOUNT = f"{quote(WEIGHT)}: row.amount"


def event(on_event="", on_input="", on_output="", output=OUT):
    properties = ", ".join(filter(None, [WHEN, on_event]))
    return (
        f"(a)-[:{quote(IN)} {{{on_input}}}]->(:{quote(EVENT)} {{{properties}}})-[:{quote(output)} {{{on_output}}}]->(b)"
    )


EVENTS = nd.Events(EVENT, source=IN, target=OUT, **NAMES)
# Each way to store a payment from `a` to `b`, and the shape that reads it.
LAYOUTS = {
    "relationships": (f"(a)-[:{quote(PAID)} {{{WHEN}, {AMOUNT}}}]->(b)", nd.Relationships(PAID, **NAMES)),
    "events": (event(on_event=AMOUNT), EVENTS),
    "participants": (event(on_event=AMOUNT, output=IN), nd.Events(EVENT, participants=IN, **NAMES)),
    "amounts on both legs": (event(on_input=AMOUNT, on_output=AMOUNT), EVENTS),
    "amounts on inputs": (event(on_input=AMOUNT), EVENTS),
    "amounts on outputs": (event(on_output=AMOUNT), EVENTS),
}


def amounts(tracks):
    """By pair of ends. Participants have no direction, so each pair is sorted."""
    return {"".join(sorted([row.source, row.target])): row.weight for row in tracks.to_frame().itertuples()}


@pytest.mark.parametrize("local", [False, True])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_shape_reads_odd_names(db, layout, local):
    pattern, shape = LAYOUTS[layout]
    cypher(
        db,
        f"""
        UNWIND $payments AS row
        MERGE (a:{quote(LABEL)} {{{quote(KEY)}: row.payer, {quote(HOLDER)}: toUpper(row.payer)}})
        MERGE (b:{quote(LABEL)} {{{quote(KEY)}: row.payee, {quote(HOLDER)}: toUpper(row.payee)}})
        CREATE {pattern}
        """,
        payments=PAYMENTS,
    )

    result = db.sttp(shape, ["a"], local=local, show=HOLDER)
    assert result.summary["local"] == local
    assert amounts(result.tracks) == {"ab": 8, "bc": 4, "cd": 2}
    assert sorted(result.nodes[HOLDER]) == ["A", "B", "C", "D"]

    windowed = db.sttp(shape, ["a"], local=local, until="2024-03-03")
    assert amounts(windowed.tracks) == {"ab": 8, "bc": 4}

    if layout != "participants":
        traced = db.trace(shape, "a", local=local)
        assert traced.summary["local"] == local
        assert traced.leads.set_index("id")["held"].to_dict() == {"b": 4, "c": 2, "d": 2}
