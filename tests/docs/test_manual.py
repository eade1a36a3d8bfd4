"""Every command, query and program in the README, the task pages and the help runs as it is printed."""

import re
import shlex
import subprocess
from pathlib import Path

import pytest

import neo4j_netdet as nd
from neo4j_netdet.cli import demonstration
from neo4j_netdet.cli.catalogue import COMMANDS
from neo4j_netdet.cli.main import main
from neo4j_netdet.sandbox.server import Sandbox
from tests.docs.exports import write_exports
from tests.graphs import cypher, eventually

ROOT = Path(__file__).parents[2]
TASKS = ("cases", "workbench", "link", "reports", "scan", "trace", "data", "nightly", "cypher")
PAGES = ["README.md", *(f"docs/{task}.md" for task in TASKS)]
READY = {"open": "Workbench: http", "worker": "waiting"}  # what a command that keeps running says once it serves


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A sandbox in which the demo has been run."""
    folder = tmp_path_factory.mktemp("manual")
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("NETDET_HOME", str(folder))
            assert main(["demo"]) == 0
        yield folder
    finally:
        Sandbox(folder).stop()


@pytest.fixture
def db(home, monkeypatch, tmp_path):
    """The database as the demo leaves it, and an empty folder to work in."""
    monkeypatch.setenv("NETDET_HOME", str(home))
    monkeypatch.chdir(tmp_path)
    with nd.connect() as database:
        for name in set(database.runs()["name"]):
            database.clear(name, discard_verdicts=True)
        cypher(database, "MATCH (n:!Phone) DETACH DELETE n")
        database.write(database.sttp(demonstration.CALLS, [demonstration.CUE], show="holder"), "demo", labels=True)
        yield database


@pytest.fixture
def shell(netdet, spawn):
    """Run some lines as a shell would. Returns how many were run."""

    def run(script):
        lines = [line for line in script.replace("\\\n", " ").splitlines() if shlex.split(line, comments=True)]
        for line in lines:
            program, *words = shlex.split(line, comments=True)
            if program == "make":  # whose work is this very test run
                subprocess.run(["make", "--dry-run", *words], cwd=ROOT, check=True, capture_output=True)
            elif program != "netdet":
                subprocess.run(line, shell=True, check=True)
            elif words[0] in READY and "--once" not in words:
                process = spawn(*words, *["--no-browser"] * (words[0] == "open"))
                said = process.stdout if words[0] == "open" else process.stderr
                assert any(READY[words[0]] in one for one in said), line
                process.terminate()
                process.wait()
            else:
                netdet(*words)
        return len(lines)

    return run


def query(db, script):
    for statement in filter(str.strip, script.split(";")):
        rows = cypher(db, statement)
        assert rows or "RETURN" not in statement, statement
        eventually(lambda: not cypher(db, "MATCH (q:NetdetRequest) WHERE q.finishedAt IS NULL RETURN 1"))
    assert not cypher(db, "MATCH (q:NetdetRequest) WHERE q.status <> 'done' RETURN q.error")


@pytest.mark.parametrize("page", PAGES)
def test_a_page(page, db, shell, tmp_path):
    if page == "docs/data.md":
        write_exports(tmp_path)
    if page == "docs/cases.md":
        follow_the_readme(shell)
    text = (ROOT / page).read_text()
    file_names = []
    commands = 0
    for prose, language, block in re.findall(r"(.*?)```(\w+)\n(.*?)```", text, re.DOTALL):
        file_names = re.findall(r"`([\w-]+\.(?:csv|toml))`", prose.strip().split("\n\n")[-1]) or file_names
        if language in ("csv", "toml"):
            (tmp_path / file_names.pop(0)).write_text(block)
        elif language == "sh":
            commands += shell(block)
        elif language == "python":
            exec(block, {})
        elif language == "cypher":
            query(db, block)
        else:
            assert language == "text"
    assert commands >= len(re.findall(r"^[ \t$>]*(?:\S*/)?netdet ", text, re.MULTILINE))


def follow_the_readme(shell):
    for block in re.findall(r"```sh\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL):
        shell(block.replace("netdet open", "netdet case history"))


def test_the_readme_ends_in_the_report_of_a_confirmed_group(db, shell, tmp_path):
    follow_the_readme(shell)
    assert "A group of 3: 1 cue and 2 confirmed, with 1 cleared" in (tmp_path / "mules.html").read_text()


def test_the_phone_that_the_browser_page_clears_is_a_lead_outside_the_ring(db):
    (phone,) = re.findall(r"case\.clear\(.*?'(555-\d+)'", (ROOT / "docs/cypher.md").read_text())
    assert phone in db.case("demo").leads["id"].tolist() and phone not in demonstration.load_calls(db)


def test_each_example_in_the_help(db, netdet, shell):
    for name in [name for name in COMMANDS if name != "demo"]:  # which the fixture has run
        example = re.search(r"^Example.*:\n((?:  .*\n)+)", netdet(name, "--help")[0], re.MULTILINE)[1]
        assert f"netdet {name}" in example
        shell(example)
