"""The newcomer's path: the demo, the Browser, and the sandbox's life."""

import ipaddress
import json
import re
import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
import requests
from playwright.sync_api import expect

import neo4j_netdet as nd
from neo4j_netdet.sandbox import server
from neo4j_netdet.sandbox.companions import LeftWorkbench, LeftWorker
from neo4j_netdet.sandbox.server import Sandbox
from tests.graphs import cypher, eventually

ROOT = Path(__file__).parents[2]
CUE, MEMBER, CLEARED = (f"g.node circle[fill='{colour}']" for colour in ("#B2182B", "#F28E2B", "#4393C3"))


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("a home")
    yield folder
    Sandbox(folder).stop()


@pytest.fixture
def demo(home, netdet, monkeypatch):
    monkeypatch.setenv("NETDET_HOME", str(home))
    with socket.socket() as bystander, monkeypatch.context() as elsewhere:
        bystander.bind(("127.0.0.1", 0))
        bystander.listen()
        bystander.setblocking(False)
        elsewhere.setenv("NEO4J_URI", f"bolt://127.0.0.1:{bystander.getsockname()[1]}")
        elsewhere.setenv("NEO4J_DATABASE", "production")
        out = netdet("demo")[0]
        with pytest.raises(BlockingIOError):
            bystander.accept()
    return out


def blocks(file, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / file).read_text(), re.DOTALL)


def test_from_the_link_to_a_coloured_ring_and_a_cleared_lead(demo, page, netdet):
    link, password = (re.search(rf"{name}: +(\S+)", demo)[1] for name in ("Browser", "Password"))
    assert int(re.search(r"(\d+) of the top 15", demo)[1]) >= 10

    def enter(text):
        page.locator("#monaco-main-editor textarea").focus()
        page.keyboard.insert_text(text)
        page.locator("[data-testid=editor-Run]").first.click()

    page.goto(link)
    page.fill("[data-testid=password]", password)
    page.click("[data-testid=connect]")
    page.get_by_text("node.DemoCue {").wait_for()
    page.click("[data-testid=editor-Run]")
    expect(page.locator(CUE)).to_have_count(1, timeout=30_000)
    assert page.locator(MEMBER).count() >= 10
    assert "555-0100" in [text.strip() for text in page.locator("g.node").all_text_contents()]

    why, clear, draw = blocks("docs/cypher.md", "cypher")[:3]
    with nd.connect() as db:
        enter(why)
        for (sentence,) in cypher(db, why):
            expect(page.locator("td").filter(has_text=sentence).first).to_be_visible()
        enter(clear)
        eventually(lambda: cypher(db, "MATCH (n:DemoCleared) RETURN 1"))
        enter(":clear")
        enter(draw)
        expect(page.locator(CLEARED)).to_have_count(1, timeout=30_000)
        db.write(db.sttp(nd.Relationships("CALLED", label="Phone", key="number"), ["555-0463"]), "rival", labels=True)
        enter(":style reset")
        enter(":style " + netdet("cypher", "demo", "style")[0])
        enter("MATCH (n:DemoCleared) RETURN n")
        expect(page.locator(CLEARED).first).to_be_visible(timeout=30_000)
        enter(":clear")
        enter("MATCH (n) WHERE n:DemoCleared OR n:DemoCue RETURN n")
        expect(page.locator("g.node")).to_have_count(2, timeout=30_000)
        expect(page.get_by_text("RivalCue").first).to_be_visible()
        assert page.locator(CLEARED).count() == page.locator(CUE).count() == 1
        db.clear("demo", discard_verdicts=True)


def test_the_sandbox_is_private_and_keeps_its_data(demo, netdet, spawn):
    sandbox = Sandbox()
    state = sandbox.running()
    process = psutil.Process(state.pid)
    addresses = [ipaddress.ip_address(link.laddr.ip) for link in process.net_connections()]
    assert addresses and all((getattr(address, "ipv4_mapped", None) or address).is_loopback for address in addresses)
    assert sandbox.password_file.stat().st_mode & 0o077 == 0 and sandbox.password not in " ".join(process.cmdline())
    assert f"process {state.pid}" in netdet("sandbox", "start")[0]
    with nd.connect() as db:
        size = cypher(db, "MATCH ()-[r:CALLED]->() RETURN count(r)")
        assert cypher(db, "SHOW SETTINGS 'dbms.usage_report.enabled' YIELD value") == [("false",)]
    left = LeftWorker(sandbox.home).running()
    workbench = LeftWorkbench(sandbox.home)
    with requests.Session() as http:
        http.trust_env = False
        assert ">demo</a>" in http.get(re.search(r"Workbench: (\S+)", demo)[1]).text
    assert workbench.running() and workbench.log.stat().st_mode & 0o077 == 0
    netdet("sandbox", "stop")
    assert not workbench.running()
    assert left and not LeftWorker(sandbox.home).running()
    assert "not running" in netdet("sandbox", "status")[0] and "sandbox start" in netdet("runs", status=1)[1]
    netdet("sandbox", "start")
    assert "uses the sandbox" in netdet("runs")[1] and not LeftWorker(sandbox.home).running()
    assert '"level": "warning", "event": "sandbox"' in netdet("worker", "--once", "--log", "json")[1]
    assert any("waiting" in line for line in spawn("demo", "--worker").stderr)
    with nd.connect() as db:
        assert cypher(db, "MATCH ()-[r:CALLED]->() RETURN count(r)") == size


def test_the_sandbox_refuses_windows(tmp_path, monkeypatch):
    monkeypatch.setattr(server, "sys", SimpleNamespace(platform="win32"))
    with pytest.raises(nd.NetdetError, match="WSL"):
        Sandbox(tmp_path).start()


def test_stop_never_signals_a_stranger(tmp_path):
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as stranger:
        (tmp_path / "sandbox.json").write_text(json.dumps({"line": "5.26", "pid": stranger.pid, "bolt": 1, "http": 2}))
        (tmp_path / "worker.pid").write_text(str(stranger.pid))
        assert not Sandbox(tmp_path).stop()
        stranger.communicate(b"\n")
    assert stranger.returncode == 0
