"""What a later load says when it cannot be sure of the sums."""

from tests.graphs import cypher

FLAGS = ["--label", "Account", "--key", "id", "--type", "PAID", "--weight", "amount", "--reference", "ref"]


def test_a_standing_order_and_a_reversal_in_a_later_load_are_pointed_out(db, netdet, tmp_path):
    def load(*rows):
        path = tmp_path / "month.csv"
        path.write_text("\n".join(["source,target,time,amount,ref", *rows]))
        return netdet("load", path, *FLAGS, "--negative", "reverse")[1]

    load("ann,bea,2025-01-01,50,RENT", "ann,cal,2025-01-02,70,R1")
    assert "may be wrong" not in load("ann,bea,2025-01-03,50,RENT")
    assert "The sums may be wrong: 1 row had the reference" in load("ann,bea,2025-02-01,50,RENT")
    said = load("ann,cal,2025-01-02,70,R1", "ann,cal,2025-02-02,-70,R2", "ann,bea,2025-02-03,9,R3")
    assert "it is still there: delete it" in said
    assert cypher(db, "MATCH ()-[r:PAID]->() RETURN r.amount ORDER BY r.amount") == [(9,), (50,), (70,)]
