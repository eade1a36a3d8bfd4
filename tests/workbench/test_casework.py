"""The workbench in a real browser, on a real server."""

import math
import zipfile
from contextlib import contextmanager

import networkx as nx
import pytest
from playwright.sync_api import expect

import neo4j_netdet as nd
from neo4j_netdet.evaluation.laundering import draw_laundering
from neo4j_netdet.report.words import amount
from tests.benches import chosen, click, listed, press, settle
from tests.graphs import PAID, RING, calls, cypher, eventually, snapshot, with_a_ring

TRANSFERS = nd.Relationships("PAID", label="Account", key="id", time="time", weight="amount")


@contextmanager
def locked(db, lead):
    """Hold a lock on a lead, for which a ranking must wait before it is stored."""
    with db.driver.session() as session, session.begin_transaction() as blocking:
        blocking.run("MATCH (n:Phone {number: $lead}) SET n.held = true", lead=lead).consume()
        yield
        blocking.rollback()


@pytest.fixture
def mules(db):
    """A stored scan, whose first group is these."""
    db.load(nd.Tracks.from_frame(draw_laundering().frame, weight="amount"), TRANSFERS)
    db.write(db.scan(TRANSFERS), "nightly")
    return db.stored_scan("nightly").groups["members"][0]


def verdicts(case):
    return list(case.history[["verdict", "id"]].itertuples(index=False, name=None))


def check_the_case_and_its_report(db, mules, report):
    case = db.case("nightlyGroup1")
    kinds = ["confirm", "confirm", "confirm", "clear", "confirm", "undo"]
    assert verdicts(case)[1:] == list(zip(kinds, [*mules[:5], mules[4]], strict=True))
    assert case.history["note"][2] == "Same device" and case.history["note"][3:].isna().all()
    assert set(case.history["by"]) == {"analyst7"} and set(case.history["via"]) == {"workbench"}
    expect(report.locator(".verdict")).to_contain_text("A group of 3")
    expect(report.locator("#cleared")).to_contain_text(mules[3])
    expect(report.locator("#history")).to_contain_text("Same device")
    expect(report.locator("body")).to_have_class("live")  # so its own script may run


def test_from_a_scan_to_a_report_by_clicking(db, bench, tab, mules):
    tab.goto(bench.link)
    expect(tab.locator("#scans")).to_contain_text("1 new group")
    tab.get_by_role("link", name="nightly").click()
    expect(tab.locator("svg.graph .node")).to_have_count(len(mules))
    tab.get_by_role("button", name="Open as a case").click()
    expect(tab.locator("h1")).to_contain_text("Case nightlyGroup1")
    for place, verdict in enumerate(["Confirm", "Confirm", "Confirm", "Clear", "Confirm"]):
        assert chosen(tab) == mules[place]
        if place == 1:
            tab.get_by_label("A note").fill("Same device")
        click(tab, verdict)
        assert listed(tab) == db.case("nightlyGroup1").leads["id"].tolist()
    click(tab, "Undo")
    assert chosen(tab) == mules[4] and listed(tab, "group") == mules[:3] and listed(tab, "cleared") == [mules[3]]
    with tab.expect_popup() as report:
        tab.get_by_role("link", name="Report R").click()
    check_the_case_and_its_report(db, mules, report.value)

    tab.get_by_role("link", name="nightly", exact=True).click()
    expect(tab.get_by_role("button", name="Open as a case")).to_be_disabled()
    expect(tab.get_by_role("link", name="Go to its case")).to_be_visible()


def test_from_a_scan_to_a_report_by_keyboard_alone(db, bench, tab, mules):
    tab.goto(bench.link)
    tab.keyboard.press("Tab")
    tab.keyboard.press("Enter")
    expect(tab.locator("#queue")).to_be_focused()
    tab.keyboard.press("o")
    expect(tab.locator("h1")).to_contain_text("Case nightlyGroup1")
    expect(tab.locator("#queue")).to_be_focused()
    press(tab, "c", "n")
    tab.keyboard.type("Same device")  # whose letters are keys too
    press(tab, "Enter", "c", "c", "x", "c", "u", "h")
    expect(tab.locator("#history tbody tr")).to_have_count(7)
    press(tab, "Escape")
    with tab.expect_popup() as report:
        tab.keyboard.press("r")
    check_the_case_and_its_report(db, mules, report.value)


def test_a_dismissal_needs_its_reason_and_can_be_taken_back(db, bench, tab, mules):
    tab.goto(bench.address("/run", name="nightly"))
    press(tab, "ArrowDown", "x")
    expect(tab.get_by_label("The reason")).to_be_focused()
    tab.keyboard.type("The payroll")
    press(tab, "Enter", "x")
    assert listed(tab, "cleared") == ["2"] and chosen(tab) == "3"
    assert "The payroll" in db.stored_scan("nightly").groups["reason"][1]
    press(tab, "End", "u")
    assert listed(tab, "cleared") == [] and db.stored_scan("nightly").groups["reason"].isna().all()


def test_all_three_panes_are_in_view_and_a_verdict_keeps_the_place(bench, tab, case):
    tab.goto(bench.address("/run", name="ring"))
    for part in ("[aria-selected=true]", "svg.graph", "article:visible h2", "[value=confirm]", "#asking", ".reminder"):
        expect(tab.locator(part)).to_be_in_viewport(ratio=1)
    assert tab.evaluate("[document.documentElement.scrollWidth, document.documentElement.scrollHeight]") == [1366, 768]

    press(tab, *["ArrowDown"] * 40)
    cleared = chosen(tab)
    top = tab.locator("[aria-selected=true]").bounding_box()["y"]
    press(tab, "x")
    assert listed(tab, "cleared") == [cleared] and listed(tab).index(chosen(tab)) == 40
    expect(tab.locator("[aria-selected=true]")).to_be_in_viewport()
    assert abs(tab.locator("[aria-selected=true]").bounding_box()["y"] - top) < 60
    press(tab, "e")  # so far down, the evidence is not kept
    expect(tab.locator("#panel")).to_contain_text(f"{chosen(tab)} ranks")

    press(tab, "Escape")
    tab.locator("svg.graph .node", has_text=RING[1]).click()
    assert chosen(tab) == RING[1]
    tab.reload()
    expect(tab.locator("article:visible h2")).to_contain_text(RING[1])


def test_a_held_key_judges_one_lead_and_a_note_stays_with_its_lead(bench, tab, case):
    tab.goto(bench.address("/run", name="ring"))
    first, second = listed(tab)[:2]
    tab.get_by_label("A note").fill("On the first")
    tab.locator("#leads [role=option]").nth(1).click()
    for _ in range(3):
        tab.keyboard.down("c")
        settle(tab)
    tab.keyboard.up("c")
    assert verdicts(case) == [("confirm", second)] and case.history["note"].isna().all()
    tab.locator(f"[data-id={first}]").click()
    expect(tab.get_by_label("A note")).to_have_value("On the first")


def test_two_tabs_on_one_case(bench, tab, case):
    other = tab.context.browser.new_page()
    for page in (tab, other):
        page.goto(bench.address("/run", name="ring"))
    first = chosen(tab)
    press(tab, "c")
    other.get_by_label("A note").fill("The landlord")
    click(other, "Clear")
    expect(other.locator("#error")).to_contain_text(
        f"{first} has a verdict that you had not seen. Confirmed by analyst7"
    )
    expect(other.locator(f"#group [data-id={first}]")).to_have_attribute("aria-selected", "true")
    expect(other.get_by_label("A note")).to_have_value("The landlord")
    assert verdicts(case) == [("confirm", first)]

    third = listed(other)[3]
    other.locator(f"[data-id={third}]").click()
    press(other, "x")
    second = chosen(tab)
    press(tab, "c")
    expect(tab.locator("#said")).to_contain_text(f"Meanwhile, elsewhere: {third} cleared by analyst7.")
    assert verdicts(case) == [("confirm", first), ("clear", third), ("confirm", second)]
    other.evaluate("dispatchEvent(new Event('focus'))")
    expect(other.locator(f"#group [data-id={second}]")).to_be_attached()
    assert listed(other) == listed(tab) == case.leads["id"].tolist()


def test_catching_up_never_moves_the_next_key_to_another_node(bench, tab, case):
    tab.goto(bench.address("/run", name="ring"))
    own = chosen(tab)
    press(tab, "x")
    in_mind = chosen(tab)
    case.confirm(in_mind, by="analyst9")
    tab.evaluate("dispatchEvent(new Event('focus'))")
    expect(tab.locator("#said")).to_contain_text(
        f"{in_mind} confirmed by analyst9. {in_mind} is no longer where it was"
    )
    press(tab, "x", "u")
    assert verdicts(case) == [("clear", own), ("confirm", in_mind), ("undo", own)]


def test_what_is_typed_during_a_ranking_is_kept_or_refused_aloud(db, bench, tab, case):
    tab.goto(bench.address("/run", name="ring"))
    lead = chosen(tab)
    with locked(db, lead):
        tab.keyboard.type("cxnAn after")
    settle(tab)
    expect(tab.locator("#error")).to_contain_text("was not taken")
    tab.keyboard.type("thought")
    tab.reload()
    press(tab, "a")
    assert verdicts(case) == [("confirm", lead), ("note", lead)] and case.history["note"][1] == "An afterthought"


def test_currencies_are_never_added_together(db, bench, tab):
    frame = calls(400).assign(weight=lambda rows: rows.index + 0.5, currency=["EUR", "JPY"] * 200)
    paid = nd.Relationships("PAID", label="Phone", key="number", time="at", weight="amount", asset="currency")
    db.load(nd.Tracks.from_frame(frame, weight="weight", asset="currency"), paid)
    tab.goto(bench.link)
    settle(tab)
    click(tab, "Look at the data again")
    tab.get_by_label("A key or a name").fill("p3")
    press(tab, "Enter")
    tab.locator("[name=node][value=p3]").check()
    tab.locator("button", has_text="currency=JPY").click()
    expect(tab.locator("h1")).to_contain_text("Trace trace1")
    assert listed(tab)[:5] == db.trace(paid, "p3", where="currency=JPY").leads["id"][:5].tolist()

    db.write(db.trace(paid, "p3"), "both")
    tab.goto(bench.address("/run", name="both"))
    press(tab, "End", "d")
    for currency, sent in frame[frame["source"] == "p3"].groupby("currency"):
        expect(tab.locator("#totals")).to_contain_text(f"worth {amount(sent['weight'].sum())} {currency}.")


def test_long_work_shows_progress_and_can_be_cancelled(db, bench, tab, case):
    tab.goto(bench.address("/run", name="ring"))
    lead = chosen(tab)
    with locked(db, lead):
        tab.keyboard.press("c")
        expect(tab.locator("#working")).to_contain_text("Ranking the leads again")
        eventually(lambda: len(case.history))
        press(tab, "Escape")
    expect(tab.locator("#error")).to_contain_text("Cancelled. The verdict is recorded. The leads were not ranked again")
    expect(tab.locator("#summary")).to_contain_text("ranked before the last verdict")
    assert listed(tab, "group") == [RING[0], lead]
    click(tab, "Rank again")
    assert case.stored().is_current and verdicts(case) == [("confirm", lead)]
    expect(tab.locator("#summary .caution")).to_have_count(0)


def test_a_closed_case_takes_no_verdicts_until_it_is_reopened(bench, tab, case):
    tab.goto(bench.address("/run", name="ring"))
    lead = chosen(tab)
    tab.get_by_label("A note").fill("On the lead")
    tab.get_by_text("Close case").click()
    tab.get_by_label("The reason").press_sequentially("Case referred")
    press(tab, "Enter", "c")
    tab.get_by_text("Reopen", exact=True).click()
    click(tab, "Reopen it")
    press(tab, "c")
    assert case.history["verdict"].tolist() == ["close", "reopen", "confirm"] and case.group["id"][1] == lead
    assert case.history["note"].fillna("").tolist() == ["Case referred", "", "On the lead"]


def test_dealings_a_link_and_the_money_are_one_step_away(db, bench, tab, tmp_path):
    frame = with_a_ring(db)
    db.write(db.sttp(PAID, RING[:1], leads=60), "ring")
    tab.goto(bench.address("/run", name="ring"))
    tab.locator(f"[data-id={RING[1]}]").click()
    press(tab, "d")
    sent = frame[frame["source"] == RING[1]]
    totals = f"{len(sent)} dealings to {sent['target'].nunique()} others, worth {amount(math.fsum(sent['weight']))}."
    expect(tab.locator("#totals")).to_contain_text(totals)
    expect(tab.locator("#dealings tbody tr")).to_have_count(len(sent) + len(frame[frame["target"] == RING[1]]))

    press(tab, "Escape", "l")
    expect(tab.locator("#panel")).to_contain_text(db.link(PAID, RING[1], RING[0]).headline)
    tab.get_by_placeholder("A key or a name").fill("RING5")
    press(tab, "Enter")
    click(tab, RING[5])
    expect(tab.locator("#panel")).to_contain_text(db.link(PAID, RING[1], RING[5]).headline)

    press(tab, "Escape")
    for key, name, backward in (("m", "ringMoney1", False), ("b", "ringMoney2", True), ("m", "ringMoney1", False)):
        tab.keyboard.press(key)
        expect(tab.locator("h1")).to_contain_text(f"Trace {name}")
        assert listed(tab)[:5] == db.trace(PAID, RING[1], backward=backward).leads["id"][:5].tolist()
        tab.get_by_role("link", name="ring", exact=True).click()
        expect(tab.locator("article:visible h2")).to_contain_text(RING[1])

    for title in ("GraphML", "Workbook"):
        tab.get_by_text("Save", exact=True).click()
        with tab.expect_download() as download:
            tab.get_by_role("link", name=title).click()
        download.value.save_as(tmp_path / download.value.suggested_filename)
    assert set(RING) <= {node["label"] for node in nx.read_graphml(tmp_path / "ring.graphml").nodes.values()}
    assert zipfile.is_zipfile(tmp_path / "ring.xlsx")


def test_starting_a_case_a_trace_and_a_scan_from_the_first_page(db, bench, tab):
    with_a_ring(db)
    cypher(db, "MATCH (n:Phone) SET n.holder = 'Subscriber ' + toUpper(n.number), n.password = 'x' + n.number")
    cypher(db, "MATCH (n {number: 'ring2'}) SET n.holder = 'Île Trading Ltd'")
    cypher(db, "MATCH ()-[r:PAID]->() SET r.amount = r.sum REMOVE r.sum")

    def first_page():
        tab.goto(bench.link)
        settle(tab)
        click(tab, "Look at the data again")

    def find(text):
        tab.get_by_label("A key or a name").fill(text)
        press(tab, "Enter")

    first_page()
    before = snapshot(db)
    click(tab, "Find leads")
    expect(tab.locator("#error")).to_contain_text("Find a node to start from")
    find("xring")
    expect(tab.locator("#matches")).to_contain_text("No key or name has that in it")
    assert snapshot(db) == before
    find("ltd île")
    find("ring0")
    tab.get_by_role("button", name="Find leads").click()
    expect(tab.locator("h1")).to_contain_text("Case case1")
    assert sorted(listed(tab, "group")) == ["ring0", "ring2"]
    expect(tab.locator("#group")).to_contain_text("Île Trading Ltd")

    first_page()
    find("ring0")
    tab.get_by_label("A name for it").fill("case1")
    click(tab, "Follow the money")
    expect(tab.locator("#error")).to_contain_text("There is a run named 'case1' already")
    tab.get_by_label("A name for it").fill("theft")
    tab.get_by_role("button", name="Follow the money").click()
    expect(tab.locator("h1")).to_contain_text("Trace theft")

    first_page()
    tab.get_by_role("button", name="Scan with no suspect").click()
    expect(tab.locator("h1")).to_contain_text("Scan scan1")


def test_the_first_page_says_what_is_new(db, bench, tab, case):
    db.write(db.trace(PAID, RING[0]), "theft")
    late = calls(5).assign(source=RING[0], target="newcomer", weight=500.0)[:1]
    db.load(nd.Tracks.from_frame(late, weight="weight"), PAID)
    case.refresh()
    db.write(db.trace(PAID, RING[0]), "theft")
    tab.goto(bench.link)
    expect(tab.locator("#cases mark").last).to_have_text("1 new dealing")
    expect(tab.locator("#traces mark")).to_have_text("1 new account")
    tab.get_by_role("link", name="ring").click()
    expect(tab.locator("[data-id=newcomer] mark")).to_have_text("new")
    expect(tab.locator("#said")).to_contain_text("1 new dealing")
