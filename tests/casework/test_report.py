"""The report of a case, and the manual's worked case."""

import re
import shlex
from pathlib import Path

import pandas as pd

from tests.graphs import PAID, RING, cypher, with_a_ring
from tests.report.test_report import MARKUP, opened

ROOT = Path(__file__).parents[2]
MANUAL = (ROOT / "docs/cases.md").read_text()


def test_the_manuals_case_from_one_cue_to_its_report(db, netdet, page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scripts = "".join(re.findall(r"```sh\n(.*?)```", (ROOT / "README.md").read_text() + MANUAL, re.DOTALL))
    lines = re.findall(r"^netdet (?!sandbox|open)(.*)", scripts, re.MULTILINE)
    for words in (shlex.split(line, comments=True) for line in lines):
        if words[:2] == ["case", "confirm"]:
            named = words[3 : words.index("--note")]
            assert set(db.case("mules").leads["id"][: len(named)]) == set(named)
        said = netdet(*words)[0]
        if words[:2] == ["case", "show"] and len(db.case("mules").group) == 1:
            assert re.search(r"Lead AC1190\n.*9,270\.98.*\n\nLead AC0405\n.*9,900", said)

    ring = set(pd.read_csv("transfers-truth.csv").query("group == 'covert'")["id"])
    assert set(db.case("mules").group["id"]) == ring
    among = pd.read_csv("transfers.csv").query("source in @ring and target in @ring")
    opened(page, tmp_path / "mules.html")
    sums = [f"had {len(among)} dealings with each other", f"worth {among['amount'].sum():,.2f} in all"]
    for words in (*sums, "paid exactly 4,950 to 8 other members"):
        assert words in page.inner_text("#group") and words in MANUAL


def test_the_group_comes_first_with_the_evidence_that_it_had(db, page, tmp_path):
    with_a_ring(db)
    cypher(
        db, "MATCH (n:Phone) SET n.street = CASE WHEN n.number STARTS WITH 'ring' THEN $s ELSE n.number END", s=MARKUP
    )
    first = db.sttp(PAID, ["ring0"], leads=40, show="street")
    db.write(first, "case")
    case = db.case("case")
    case.confirm(RING[1:], MARKUP, by=MARKUP)
    case.clear("p20", "a shop")
    case.report(tmp_path / "case.html")

    opened(page, tmp_path / "case.html")
    assert "A group of 8: 1 cue and 7 confirmed, with 1 cleared" in page.inner_text("header")
    assert "No group stands out" not in page.inner_text("body")
    parts = ["The group", "Open leads", "Cleared", "History"]
    assert [heading for heading in page.locator("h2").all_inner_texts() if heading in parts] == parts
    group = page.inner_text("#group")
    assert "16 dealings with each other" in group and "worth 2,415.84 in all" in group
    assert "for exactly 150.99" in group and f"All 8 members have the same street: {MARKUP}" in group
    assert all(first.explain(member).sentences[1] in group for member in RING[1:])
    assert "a shop" in page.inner_text("#cleared") and page.locator("#history tbody tr").count() == 8
    assert page.inner_text("#history").count(MARKUP) == 14
