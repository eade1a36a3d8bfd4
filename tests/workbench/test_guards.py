"""The workbench is closed to others, and to what its own page should not be able to say."""

import re
import signal
import socket

import pandas as pd
import psutil
import pytest
import requests
from playwright.sync_api import expect

import neo4j_netdet as nd
from neo4j_netdet.sandbox.server import Sandbox
from neo4j_netdet.workbench.app import create_app
from neo4j_netdet.workbench.guards import Guard
from tests.benches import chosen, click, listed, opened, press, settle
from tests.conftest import LINE, Server
from tests.graphs import PAID, RING, calls, cypher, eventually, snapshot, with_a_ring

RULES = list(create_app(None, Guard(0)).url_map.iter_rules())
ROUTES = [
    (method, re.sub("<any.*>", "picture.js", rule.rule).replace("<path:filename>", "bench.js"))
    for rule in RULES
    for method in rule.methods & {"GET", "POST"}
]
ASKING = {"name": "ring", "node": RING[1], "other": RING[2], "kind": "confirm", "seen": 0, "group": 1, "note": "x"}
MARKUP = "<img src=x onerror=alert(1)>\"'</script>{{7*7}}&amp;"


@pytest.fixture
def http():
    with requests.Session() as session:
        session.trust_env = False  # no proxy
        yield session


def outcome(http, bench, path, **form):
    """The last reply to an action."""
    headers = {"Origin": bench.origin, "Accept": "application/json"}
    reply = http.post(bench.address(path), form, headers=headers).json()
    while "working" in reply:
        reply = http.get(bench.origin + reply["working"]["ask"], headers=headers).json()
    return reply


def test_it_listens_on_loopback_only(bench):
    family = [psutil.Process(bench.process.pid), *psutil.Process(bench.process.pid).children(recursive=True)]
    listening = [one.laddr for process in family for one in process.net_connections() if one.status == "LISTEN"]
    assert [f"http://{ip}:{port}" for ip, port in listening] == [bench.origin] and listening[0].ip == "127.0.0.1"


def test_every_route_needs_the_secret_and_this_machines_name(db, bench, http, case):
    before = snapshot(db)
    port = bench.origin.rsplit(":", 1)[1]
    for method, path in [*ROUTES, ("GET", "/nowhere")]:
        for secret in (None, "", bench.secret[:-1], bench.secret.swapcase(), "é"):
            query = ASKING | {"secret": secret}
            refusal = http.request(method, bench.origin + path, params=query, headers={"Origin": bench.origin})
            assert refusal.status_code == 403 and bench.secret not in refusal.text and "ring" not in refusal.text
        for host in (f"rebound.example:{port}", "127.0.0.1", f"127.0.0.1.example:{port}"):
            headers = {"Host": host, "Origin": f"http://{host}"}
            assert http.request(method, bench.address(path, **ASKING), headers=headers).status_code == 403
    assert snapshot(db) == before
    assert ">ring<" in http.get(bench.link, headers={"Host": f"localhost:{port}"}).text


def test_a_change_must_come_from_the_page_itself(db, bench, http, case):
    before = snapshot(db)
    for path in (path for method, path in ROUTES if method == "POST"):
        for origin in (None, "null", "http://elsewhere.example", "http://127.0.0.1:1", bench.origin + "0"):
            assert http.post(bench.address(path), ASKING, headers={"Origin": origin}).status_code == 403
    assert snapshot(db) == before
    assert outcome(http, bench, "/case/verdict", **ASKING)["say"][0] == f"Confirmed {RING[1]}."


def test_no_get_changes_anything_or_shows_the_password(db, server, bench, http, case):
    db.write(db.scan(PAID), "nightly")
    db.write(db.trace(PAID, RING[0]), "theft")
    before = snapshot(db)
    served = set()
    for method, path in ROUTES:
        for name in ("ring", "nightly", "theft"):
            query = ASKING | {"name": name, "format": "html", "group": 1 if name == "nightly" else ""}
            reply = http.get(bench.address(path, **query))
            assert reply.status_code in ((200, 400) if method == "GET" else (405,)), reply.text
            assert server.password not in reply.text and "Traceback" not in reply.text
            assert reply.headers["X-Content-Type-Options"] == "nosniff"
            assert "unsafe" not in reply.headers["Content-Security-Policy"]
            served |= {path} if reply.ok else set()
    assert served == {path for method, path in ROUTES if method == "GET"} - {"/task"}
    assert snapshot(db) == before


def test_the_page_can_send_no_cypher_and_no_file_name(db, bench, http, case, tmp_path):
    ticket = re.search(r'name="data" value="(\w+)"', outcome(http, bench, "/survey", again=1)["parts"]["start"])[1]
    calls().to_csv(tmp_path / "other.csv")
    planted = {
        "query": "CREATE (:Planted) RETURN 1 AS source, 2 AS target",
        "cue_query": "CREATE (:Planted) RETURN 1",
        "file": tmp_path / "other.csv",
        "output": tmp_path / "out.csv",
        "report": tmp_path / "out.html",
    }
    start = {"detector": "sttp", "node": RING[0], "name": "second"}
    assert "Choose the data" in outcome(http, bench, "/start", data='{"file": "other.csv"}', **start)["error"]
    assert "go" in outcome(http, bench, "/start", data=ticket, **start, **planted)
    assert not planted.keys() & db.case("second").view().case_file["job"].keys()
    closing = "`}) CREATE (:Planted) //'\""
    assert "No key or name" in outcome(http, bench, "/find", data=ticket, text=closing)["parts"]["matches"]
    assert "matches no" in outcome(http, bench, "/node/dealings", name="ring", node=closing)["error"]
    assert http.get(bench.address("/run/file", name="ring", format="../../out.html")).status_code == 400
    for path in ("/shared/report.html", "/static/%2e%2e/app.py", "/static/..%2fapp.py"):
        assert http.get(bench.address(path)).status_code == 404
    assert cypher(db, "MATCH (n:Planted) RETURN n") == [] and not list(tmp_path.glob("out*"))


def test_users_text_stays_text(db, bench, tab):
    frame = calls(300).replace({"p1": MARKUP})
    tracks = nd.Tracks.from_frame(frame, weight="weight")
    db.load(tracks, PAID, pd.DataFrame({"name": MARKUP}, tracks.ids))
    name = f"../{MARKUP}?#"
    db.write(db.sttp(PAID, ["p0"], show="name"), name)
    tab.on("dialog", lambda dialog: pytest.fail("a script ran"))

    def shows_it_as_text(part):
        expect(tab.locator(part).first).to_contain_text(MARKUP)
        expect(tab.locator("img")).to_have_count(0)

    tab.goto(bench.link)
    shows_it_as_text("#cases")
    tab.locator("#cases a").click()
    shows_it_as_text("h1")
    tab.locator("#leads b", has_text=MARKUP).click()
    shows_it_as_text("article:visible")
    tab.get_by_label("A note").fill(MARKUP)
    click(tab, "Confirm")
    shows_it_as_text("#said")
    assert db.case(name).history[["id", "note"]].to_numpy().tolist() == [[MARKUP, MARKUP]]
    tab.locator("#group [role=option]").last.click()
    for key in "dlhw":
        expect(tab.locator("#picture")).to_have_attribute("aria-busy", "false")
        press(tab, key)
        shows_it_as_text("#panel" if key != "w" else "svg.graph")
        press(tab, "Escape")
    tab.keyboard.press("m")
    expect(tab.locator("h1")).to_contain_text("Trace")
    shows_it_as_text("#group")
    tab.goto(bench.address("/run", name=MARKUP.replace("'", "")))
    expect(tab.locator("main")).to_contain_text("There is no finished run named '<img src=x")


def test_the_content_policy_stops_a_script_that_did_get_in(bench, page, case):
    page.goto(bench.address("/run", name="ring"))
    with page.expect_console_message(lambda message: "Content Security Policy" in message.text):
        page.evaluate("document.body.insertAdjacentHTML('beforeend', '<img src=x onerror=\"window.ran = 1\">')")
    assert page.evaluate("window.ran") is None


def test_the_command_names_the_cases_opens_its_link_and_ends_cleanly(server, netdet, case, tmp_path, http):
    assert "Nearest: 'ring'" in netdet("open", "rign", status=2)[1]
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "is in use" in netdet("open", "--port", taken.getsockname()[1], status=2)[1]
    browser = tmp_path / "browser"
    browser.write_text(f'#!/bin/sh\nprintf %s "$1" > {tmp_path}/opened\n')
    browser.chmod(0o700)
    with opened(server.variables | {"BROWSER": str(browser)}, "ring") as own:
        assert own.listing == "Cases: ring\n" and "Case ring (open)" in http.get(own.link).text
        eventually(lambda: (tmp_path / "opened").exists() and (tmp_path / "opened").read_text() == own.link)
        assert "panel" in outcome(http, own, "/node/dealings", name="ring", node=RING[0])
        family = psutil.Process(own.process.pid).children(recursive=True)
        own.process.send_signal(signal.SIGINT)
        assert own.process.wait(30) == 0
    eventually(lambda: not any(one.is_running() and one.status() != "zombie" for one in family), 20)


def test_a_lost_database_loses_nothing(tab, tmp_path):
    sandbox = Sandbox(tmp_path / "frail")
    try:
        uri = sandbox.start(LINE, "512m").uri
        with nd.connect(uri, "neo4j", sandbox.password) as db:
            with_a_ring(db)
            db.write(db.sttp(PAID, RING[:1]), "ring")
        with opened(Server(uri, sandbox.password).variables, "ring", "--no-browser") as own:
            tab.goto(own.link)
            lead = chosen(tab)
            tab.get_by_label("A note").fill("Worth keeping")
            sandbox.stop()
            click(tab, "Confirm")
            expect(tab.locator("#error")).to_contain_text("Cannot reach Neo4j")
            expect(tab.get_by_label("A note")).to_have_value("Worth keeping")
            other = tab.context.browser.new_page()
            assert other.goto(own.link).status == 503 and sandbox.password not in other.content()
            expect(other.locator("main")).to_contain_text("Check that it is running")

            sandbox.start(LINE, "512m")
            click(tab, "Confirm")
            assert listed(tab, "group") == [RING[0], lead]
            press(tab, "h")
            expect(tab.locator("#history tbody tr")).to_have_text([re.compile("Worth keeping")])
            press(tab, "Escape")
        tab.keyboard.press("c")
        settle(tab)
        expect(tab.locator("#error")).to_contain_text("The workbench does not answer")
    finally:
        sandbox.stop()
