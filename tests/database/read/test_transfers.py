"""Conditions, references, events and doubts in Neo4j, and loads that overlap."""

import json

import pytest

import neo4j_netdet as nd
from tests.files.test_money import doubts, ledger, saved, statements, transfers, truth
from tests.graphs import cypher

PAID = {"label": "Account", "key": "id", "time": "time", "weight": "amount"}
INTO = ["--label", "Account", "--key", "id", "--type", "PAID"]


def paid(**more):
    return nd.Relationships("PAID", **PAID | more)


def held(result):
    return {node: pytest.approx(sum_) for node, sum_ in result.nodes.set_index("id")["held"].items() if sum_}


def create(db, rows):
    cypher(
        db,
        "UNWIND $rows AS row MERGE (a:Account {id: row[0]}) MERGE (b:Account {id: row[1]}) "
        "CREATE (a)-[x:PAID {time: row[2], amount: row[3]}]->(b) SET x += row[4]",
        rows=rows,
    )


def test_conditions_mean_what_they_do_in_a_file(db):
    injection = "x') OR true //"
    create(
        db,
        [
            ["a", "b", 1, 1200.5, {"status": " Done ", "code": "007", "day": "2025-03-04T23:00", "ok": True}],
            ["a", "c", 2, 100, {"status": "failed", "code": 7, "ok": False}],
            ["a", "d", 3, 99.5, {"code": 7.0, "memo": injection}],
        ],
    )
    cypher(db, "MATCH ()-[x {time: 2}]->() SET x.day = datetime('2025-03-05T10:00Z')")
    expected = {
        "status = done": "b",
        "status!=FAILED": "bd",
        "status=": "d",
        "amount>=100": "bc",
        "amount<100": "d",
        "code=007": "b",
        "code=7": "bcd",
        "ok=true": "b",
        "day<=2025-03-05": "bc",
        "day>2025-03-04": "c",
        f"memo={injection}": "d",
    }
    for where, kept in expected.items():
        tracks = db.read(paid(), where=where)
        assert "".join(sorted(tracks.to_frame()["target"])) == kept
        assert f"left out {3 - len(kept)} row" in " ".join(tracks.notes)
    near = db.trace(paid(), "a", where=["amount>=100", "status!=failed"], local=True)
    assert near.leads["id"].tolist() == ["b"] and " ".join(near.notes).count("left out 1 row.") == 2
    assert "Nearest: 'failed'" in " ".join(db.read(paid(where="status!=faild")).notes)
    refused = {"status=dne": "Nearest: ' Done '", "stats=x": "has the property 'stats'", "status>5": "is no number"}
    for where, words in refused.items():
        with pytest.raises(nd.InputError, match=words):
            db.read(paid(where=where))


def test_copies_reversals_and_doubts(db, netdet):
    usual = {"status": "ok", "token": "USDT"}
    create(
        db,
        [
            ["a", "b", 1, 100, usual | {"hash": "R1"}],
            ["a", "b", 1, 100, usual | {"hash": "r1"}],
            ["a", "b", 1, 100, usual | {"hash": "R2"}],
            ["b", "c", 2, 50, usual | {"hash": "R3", "status": "Pending"}],
            ["b", "d", 3, 50, usual | {"hash": "R4", "token": "SPAM"}],
            ["b", "e", 4, 100, usual | {"hash": "R5"}],
        ],
    )
    for local in (True, False):
        found = db.trace(paid(), "a", local=local).doubts
        assert [doubt.rpartition(" add ")[2] for doubt in found] == [
            "--where 'status!=Pending'.",
            "--where token=USDT; or to trace each, --asset token.",
            "--reference hash.",
        ]
    assert "10% of the money" in found[0] and "20% of the money" in found[2]
    create(db, [["b", "e", 5, -100, usual | {"hash": "R6"}]])
    with pytest.raises(nd.InputError, match="Set negative to 'reverse'"):
        db.trace(paid(), "a")
    mended = paid(where=["status!=pending", "token=usdt"], reference="hash", negative="reverse")
    for local in (True, False):
        result = db.trace(mended, "a", local=local)
        assert held(result) == {"b": 200} and not result.doubts
        assert {row.lower() for row in result.explain("b").table()["reference"]} == {"r1", "r2"}

    db.write(db.sttp(mended, ["a"]), "case")
    assert db.case("case").refresh().leads["id"].tolist() == ["b"]
    script = netdet("cypher", "case", "timeline")[0]
    assert len(cypher(db, script)) == 3 and "copies and reversed payments" in script


def test_an_events_amount_is_shared(db):
    cypher(
        db,
        "CREATE (p:Payment {at: 1, total: 120.0, ref: 'R1'}) WITH p "
        "FOREACH (name IN ['a', 'b'] | MERGE (n:Payer {name: name}) CREATE (n)-[:FROM]->(p)) "
        "FOREACH (name IN ['x', 'y', 'y'] | MERGE (n:Payer {name: name}) CREATE (p)-[:TO]->(n))",
    )
    for reference in (None, "ref"):
        payments = nd.Events(
            "Payment",
            source="FROM",
            target="TO",
            label="Payer",
            key="name",
            time="at",
            weight="total",
            reference=reference,
        )
        for local in (True, False):
            assert held(db.trace(payments, "a", local=local)) == {"x": 20, "y": 40}
        assert db.read(payments).weight.sum() == pytest.approx(120)


@pytest.mark.parametrize("on_legs", [False, True])
def test_one_type_into_and_out_of_an_event_goes_by_its_arrows(db, netdet, on_legs):
    leg, event = ("{value: r[2]}", "") if on_legs else ("", ", value: r[2]")
    cypher(
        db,
        "UNWIND [['w1', 'w2', 900, 1], ['w2', 'w3', 500, 2], ['w2', 'w4', 400, 3], ['w3', 'w4', 200, 4]] AS r "
        "MERGE (a:Address {id: r[0]}) MERGE (b:Address {id: r[1]}) "
        f"CREATE (a)-[:MOVE {leg}]->(:Tx {{at: r[3]{event}}})-[:MOVE {leg}]->(b)",
    )
    options = {"source": "MOVE", "target": "MOVE", "label": "Address", "key": "id", "time": "at"}
    moves = nd.Events("Tx", weight="value", **options)
    for local in (True, False):
        assert held(db.trace(moves, "w1", local=local)) == {"w3": 300, "w4": 600}
    db.write(db.trace(moves, "w1"), "theft")
    assert len(cypher(db, netdet("cypher", "theft", "timeline")[0])) == 4
    assert db.read(moves).directed and not db.read(nd.Events("Tx", arrows=False, **options)).directed


def test_overlapping_loads_by_reference(db, netdet, tmp_path):
    frame = ledger(5).assign(status="done", fee=1.5, code="007")
    flags = [*INTO, "--weight", "amount", "--keep", "status", "--keep", "fee", "--keep", "code"]
    saved(tmp_path, early=frame[:10], a=frame[:25], b=frame[15:].assign(ref=frame["ref"].str.lower()))
    netdet("load", tmp_path / "early.csv", *flags)
    for name in "abba":
        netdet("load", tmp_path / f"{name}.csv", *flags, "--reference", "ref")
    assert transfers(db.read(paid())) == truth(frame)
    assert cypher(db, "MATCH ()-[x]->() RETURN DISTINCT x.status, x.fee, x.code") == [("done", 1.5, "007")]

    saved(tmp_path, twin=frame[-1:].assign(ref="another"))
    assert "1 relationship;" in netdet("load", tmp_path / "twin.csv", *flags, "--reference", "ref")[0]
    assert "give --reference" in netdet("load", tmp_path / "twin.csv", *flags)[1]


@pytest.mark.parametrize("references", ["none", "shared", "own"])
def test_each_partys_statement_loaded_in_turn(db, tmp_path, references):
    frame = ledger(6)
    rows = statements(frame, 1 if references == "shared" else 0)
    if references == "own":
        rows = rows.assign(ref=rows["owner"] + rows["ref"])
    options = {} if references == "none" else {"reference": "ref"}
    for _round in range(2):
        for owner, own in rows.groupby("owner"):
            saved(tmp_path, one=own[["party", "time", "amount", "ref"]])
            db.load(nd.read_file(tmp_path / "one.csv", target="party", weight="amount", owner=owner, **options), paid())
        stored = db.read(paid())
        sums = stored.to_frame().groupby(["source", "target"])["weight"].sum().to_dict()
        assert sums == pytest.approx(frame.groupby(["source", "target"])["amount"].sum().to_dict()) and not doubts(
            stored
        )


def test_load_and_write_keep_two_kinds_apart_with_their_names(db, netdet, tmp_path):
    (tmp_path / "reviews.csv").write_text("who,name,what\n1,Ann,3\n3,Cy,3\n3,Cy,1\n")
    cypher(db, "CREATE (:Reviewer {id: '1', name: 'Ann Vale'})")
    flags = ["--file", tmp_path / "reviews.csv", "--source", "who", "--target", "what", "--source-name", "name"]
    flags += ["--label", "Reviewer", "--target-label", "Product", "--key", "id", "--target-key", "sku"]
    netdet("load", *flags)
    assert "0 relationships; 3 were there" in netdet("load", *flags)[0]
    rows = cypher(db, "MATCH (a:Reviewer)-->(b:Product) RETURN a.id, a.name, b.sku ORDER BY a.id, b.sku")
    assert rows == [("1", "Ann Vale", "3"), ("3", "Cy", "1"), ("3", "Cy", "3")]
    out = netdet("sttp", *flags, "--cue", "Reviewer:1", "--write", "case", "--format", "json")[0]
    written = cypher(db, "MATCH (n) WHERE n.caseRank > 0 RETURN labels(n)[0] + ':' + coalesce(n.id, n.sku), n.caseRank")
    assert dict(written) == {row["id"]: row["rank"] for row in json.loads(out)} and len(written) == 4
    assert db.case("case").confirm("Reviewer:3").group["id"].tolist() == ["Reviewer:1", "Reviewer:3"]
