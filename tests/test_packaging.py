"""What ships beside the code: the wheel, the Docker files and the manual."""

import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import yaml

from neo4j_netdet.jobs.options import OPTIONS

ROOT = Path(__file__).parents[1]


def test_the_wheel_holds_its_data_and_runs_with_nowhere_to_cache(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path)
        assert {
            "py.typed",
            "__init__.pyi",
            "5.26.txt",
            "report.js",
            "bench.js",
            "bench.html",
            "06-why.cypher",
            "Procedures.java",
            "compiler.txt",
        } <= {Path(name).name for name in wheel.namelist()}
    # A file where each cache folder would go stops root too.
    for package in (tmp_path / "neo4j_netdet").rglob("__init__.py"):
        package.with_name("__pycache__").touch()
    (tmp_path / "calls.csv").write_text("source,target\nalpha,beta\n")
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(tmp_path / "calls.csv"))
    command = [sys.executable, "-m", "neo4j_netdet", "sttp", "--file", "calls.csv", "--cue", "alpha"]
    assert "beta" in subprocess.check_output(command, cwd=tmp_path, env=os.environ | nowhere, text=True)


def test_compose_has_no_default_password_and_publishes_on_loopback():
    text = (ROOT / "docker/compose.yaml").read_text()
    services, image = yaml.safe_load(text)["services"], (ROOT / "docker/Dockerfile").read_text()
    assert set(re.findall(r"\$\{NEO4J_PASSWORD(..)", text)) == {":?"}
    assert all(port.startswith("127.0.0.1:") for port in services["neo4j"]["ports"])
    assert "NEO4J_AUTH" not in services["neo4j"]["environment"]  # it cannot hold a /
    assert set(services["neo4j"]["depends_on"]) == {"password", "plugin"}
    assert "healthcheck" in services["neo4j"] and "\nHEALTHCHECK " in image and "\nUSER netdet\n" in image


def test_the_manual_lists_every_option_and_its_links_lead_somewhere():
    reference = (ROOT / "docs/reference.md").read_text()
    assert [name for name in OPTIONS if f"`{name}`" not in reference] == []
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), (page.name, path)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings], (
                    page.name,
                    anchor,
                )
