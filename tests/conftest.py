"""Real servers and a real browser. A test that needs one fails if it cannot start."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass

import pytest
from hypothesis import settings

import neo4j_netdet as nd
from neo4j_netdet.cli.main import main
from neo4j_netdet.plugin.jar import build
from neo4j_netdet.sandbox.server import Sandbox

LINE = os.environ.get("NETDET_TEST_LINE", "5.26")
# Short-lived servers on two cores spend more on the optimising compiler than they gain from it.
os.environ.setdefault("JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC")
# A shell's background job ignores Ctrl-C, and so would every command that a test starts and then interrupts.
signal.signal(signal.SIGINT, signal.default_int_handler)
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Mark the tests that `make quick` leaves out."""
    for item in items:
        if {"server", "frail", "home", "page"} & set(item.fixturenames):
            item.add_marker("served")


@dataclass
class Server:
    uri: str
    password: str
    pid: int | None = None

    @property
    def variables(self):
        return {"NEO4J_URI": self.uri, "NEO4J_USERNAME": "neo4j", "NEO4J_PASSWORD": self.password}


@pytest.fixture(autouse=True)
def _never_the_users_own(monkeypatch, tmp_path):
    for name in ("URI", "USERNAME", "PASSWORD", "DATABASE"):
        monkeypatch.delenv(f"NEO4J_{name}", raising=False)
    monkeypatch.setenv("NETDET_HOME", str(tmp_path / "home"))


def _docker_answers():
    return shutil.which("docker") and subprocess.run(["docker", "info"], capture_output=True).returncode == 0


@contextmanager
def _container():
    from testcontainers.neo4j import Neo4jContainer

    password = os.urandom(12).hex()
    container = Neo4jContainer(f"neo4j:{LINE}", password=password).with_bind_ports(7687, ("127.0.0.1", None))
    container.with_volume_mapping(str(build()), "/plugins/netdet.jar")
    off = ["dbms_usage__report_enabled", "client_allow__telemetry"]
    for name in off + ["dbms_fleet__manager_enabled", "server_fleet__discovery_enabled"] * (LINE != "5.26"):
        container.with_env(f"NEO4J_{name}", "false")
    with container:
        yield Server(container.get_connection_url(), password)


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    if os.environ.get("NETDET_TEST_DOCKER") and _docker_answers():
        with _container() as running:
            yield running
        return
    sandbox = Sandbox(tmp_path_factory.mktemp("server"))
    try:
        state = sandbox.start(LINE, "1g", plugins=[build()])
        yield Server(state.uri, sandbox.password, state.pid)
    finally:
        sandbox.stop()


@pytest.fixture
def db(server, monkeypatch):
    """An empty database, which commands also find through the environment."""
    for name, value in server.variables.items():
        monkeypatch.setenv(name, value)
    with nd.connect() as database:
        with database.driver.session() as session:
            session.run("MATCH ()-[r]->() CALL (r) { DELETE r } IN TRANSACTIONS").consume()
            session.run("MATCH (n) CALL (n) { DELETE n } IN TRANSACTIONS").consume()
        yield database


@pytest.fixture
def netdet(capsys):
    """Run the command in this process. Returns its standard output and error, having checked its status."""

    def run(*words, status=0):
        capsys.readouterr()
        try:
            actual = main([str(word) for word in words])
        except SystemExit as stop:
            actual = stop.code
        out, err = capsys.readouterr()
        assert actual == status, err
        return out, err

    return run


@pytest.fixture
def spawn():
    """Start the command as a process of its own, which is killed after the test."""
    started = []

    def start(*words):
        command = [sys.executable, "-m", "neo4j_netdet", *map(str, words)]
        started.append(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture
def page():
    from playwright.sync_api import sync_playwright

    flags = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    found = os.environ.get("NETDET_CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=found, args=flags)
        yield browser.new_page(viewport={"width": 1300, "height": 900})
        browser.close()
