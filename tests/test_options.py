"""One table of options stands behind flags, job files, requests and the typed keywords of Python."""

import dataclasses
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import neo4j_netdet as nd
from neo4j_netdet.detectors.catalogue import DETECTORS
from neo4j_netdet.jobs.options import GROUPS

SPELLED_AS_OBJECTS = {"sources", "query", "parameters", "cue_times", "cue_probabilities"}


def in_table(detector, *groups):
    return {option.name for group in groups for option in GROUPS[group] if detector in option.detectors.split()}


@pytest.mark.parametrize("name", DETECTORS)
def test_the_table_the_settings_and_the_keywords_agree(name):
    settings = {field.name for field in dataclasses.fields(DETECTORS[name])}
    assert settings - {"prior", "null"} == in_table(name, "detector")
    assert set(inspect.signature(getattr(nd, name)).parameters) - {"tracks", "cues"} == settings
    on_database = in_table(name, "database", "time", "cue", "detector") - SPELLED_AS_OBJECTS
    assert on_database <= set(inspect.signature(getattr(nd.Database, name)).parameters)


def test_mypy_rejects_mistyped_options(tmp_path):
    lines = [
        "import neo4j_netdet as nd",
        "def work(db: nd.Database, tracks: nd.Tracks, calls: nd.Relationships) -> None:",
        "    nd.sttp(tracks, ['a', nd.Cue('b', '2024-01-01')], timescale='1h', top=5, prior={'a': 2.0}).explain('c')",
        "    db.sttp(calls, [1, 2], since='2024-01-01', leads=5, local=True, exclude=['x'])",
        "    nd.sttp(tracks, ['a'], timscale='1h')",
        "    db.sttp(calls, ['a'], top='five')",
        "    db.communities(calls, top=5)",
        "    nd.read_file('calls.csv', untimed='kep')",
    ]
    (tmp_path / "user.py").write_text("\n".join(lines))
    command = [sys.executable, "-m", "mypy", "--cache-dir", tmp_path / "cache", tmp_path / "user.py"]
    said = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True).stdout
    assert [int(line.split(":")[1]) for line in said.splitlines() if ": error:" in line] == [5, 6, 7, 8], said
