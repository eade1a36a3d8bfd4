"""What runs unattended: the clock, cron, and containers."""

import os
import re
import subprocess
import sys
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path

import pytest

from neo4j_netdet.jobs.config import NamedJob
from neo4j_netdet.model.limits import usable_memory
from neo4j_netdet.worker.schedule import keep_schedule
from tests.graphs import CALLS, loaded

ROOT = Path(__file__).parents[2]
JOB = "\n".join(f"{name} = {value!r}" for name, value in (CALLS.options() | {"cues": ["p9"], "write": "case"}).items())


@pytest.mark.parametrize("day", ["2025-03-29", "2025-10-25"])
@pytest.mark.parametrize(("schedule", "times"), [("30 2 * * *", 1), ("15 * * * *", 10), ("*/20 * * * *", 30)])
def test_a_job_fires_once_for_each_time_when_the_clocks_change(day, schedule, times):
    """The real loop, on a clock that moves a minute each time it waits."""
    start = datetime.fromisoformat(f"{day}T20:01:01Z")
    minutes = []
    fired = []

    def wait_for_stop(_seconds):
        minutes.append(1)
        return len(minutes) >= 600

    def now():
        return start + timedelta(minutes=len(minutes))

    keep_schedule([NamedJob("job", None, schedule, "Europe/Paris")], lambda _: fired.append(now()), wait_for_stop, now)
    assert len(fired) == times
    assert all(later - earlier == timedelta(minutes=600 // times) for earlier, later in pairwise(fired))


@pytest.mark.parametrize(
    ("own", "file"),
    [("0::/", "memory.max"), ("0::/a/b", "a/memory.max"), ("4:memory:/docker/c", "memory/memory.limit_in_bytes")],
)
def test_a_containers_memory_limit(tmp_path, own, file):
    files = {"proc/self/cgroup": own, "sys/fs/cgroup/a/b/memory.max": "max", f"sys/fs/cgroup/{file}": "536870912"}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert usable_memory(tmp_path) == 512 << 20 < usable_memory(tmp_path / "nothing")


def test_the_cron_line_in_the_manual(db, server, tmp_path):
    loaded(db)
    line = re.search(r"^0 5 \* \* \* +(.*)", (ROOT / "docs/nightly.md").read_text(), re.MULTILINE)[1]
    line = line.replace("/opt/netdet/bin/netdet", f"{sys.executable} -m neo4j_netdet").replace("/opt/netdet", "$HOME")
    (tmp_path / "netdet.env").write_text("".join(f"{name}={value}\n" for name, value in server.variables.items()))
    (tmp_path / "job.toml").write_text(JOB)
    subprocess.run(["/bin/sh", "-c", line], env={"HOME": str(tmp_path), "PATH": "/usr/bin:/bin"}, cwd=ROOT, check=True)
    assert db.runs()["name"].tolist() == ["case"] and "job_done" in (tmp_path / "netdet.log").read_text()


def test_the_images_health_check_uses_the_workers_job_file(db, server, spawn, tmp_path, monkeypatch):
    monkeypatch.delenv("NEO4J_URI")
    (tmp_path / "job.toml").write_text(f"[connection]\nuri = {server.uri!r}")
    worker = spawn("worker", tmp_path / "job.toml")
    assert any("waiting" in line for line in worker.stderr)
    check = re.search(r"  CMD (.*)", (ROOT / "docker/Dockerfile").read_text())[1].replace("/1/", f"/{worker.pid}/")
    assert server.uri in subprocess.check_output(["/bin/sh", "-c", check], text=True)
    assert subprocess.run(["/bin/sh", "-c", check], env=os.environ | {"NEO4J_PASSWORD": "wrong"}).returncode
