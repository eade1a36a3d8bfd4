import json

import pandas as pd
import pytest

from neo4j_netdet.jobs.config import Config
from neo4j_netdet.jobs.unattended import lock_for
from tests.graphs import cypher, loaded, snapshot

JOBS = """
label = "Phone"
key = "number"
type = "CALLED"
time = "at"

[connection]
password = "${SECRET}"

[[jobs]]
write = "nightly"
cue_label = "Suspect"
last = "100y"
top = 30
output = "leads.csv"

[[jobs]]
name = "groups"
detector = "communities"
write = "groups"
"""


@pytest.fixture
def path(db, server, tmp_path, monkeypatch):
    loaded(db)
    cypher(db, "MATCH (n:Phone {number: 'p9'}) SET n:Suspect")
    monkeypatch.delenv("NEO4J_PASSWORD")
    monkeypatch.setenv("SECRET", server.password)
    (tmp_path / "job.toml").write_text(JOBS)
    return tmp_path / "job.toml"


def test_jobs_run_and_report_what_changed(db, netdet, path, server):
    before = snapshot(db)
    assert "would run leads from 1 cue on up to 600 dealings" in netdet("run", path, "--dry-run")[1]
    assert snapshot(db) == before and not path.with_name("leads.csv").exists()
    netdet("run", path)
    first = set(pd.read_csv(path.with_name("leads.csv"))["id"])
    assert sorted(db.runs()["name"]) == ["groups", "nightly"] and len(first) == 31
    cypher(db, "MATCH (n:Suspect), (m:Phone {number: 'p70'}) REMOVE n:Suspect SET m:Suspect")
    log = netdet("run", path, "--job", "nightly", "--log", "json")[1]
    changes = [json.loads(line) for line in log.splitlines()][-1]["changes"]
    second = set(pd.read_csv(path.with_name("leads.csv"))["id"])
    assert (set(changes["new_members"]), set(changes["dropped_members"])) == (second - first, first - second)
    assert changes["big_movers"] and server.password not in log + str(snapshot(db))


def test_an_overlapping_run_is_skipped_and_a_failure_stops_no_other_job(db, netdet, path):
    config = Config.read(path)
    with lock_for(config, config.jobs[0]):
        assert "nightly: skipped" in netdet("run", path)[1]
    db.clear("groups")
    path.write_text(JOBS.replace("100y", "1d"))
    assert "nightly: failed" in netdet("run", path, status=2)[1]
    assert db.runs()["name"].tolist() == ["groups"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("cue_label", "cue_lable", "In job 'nightly': There is no key 'cue_lable'. Nearest: 'cue_label'"),
        ("[[jobs]]", "[[job]]", "Nearest: 'jobs'"),
        ("top = 30", 'top = "30"', "top must be a whole number"),
        ("top = 30", "top = ", "not valid TOML"),
        ("top = 30", "resolution = 2", "not an option of sttp"),
        ("top = 30", 'schedule = "nightly"', "cron expression"),
        ("${SECRET}", "hunter2", "Keep the password out"),
        ("${SECRET}", "${UNSET_ONE}", "UNSET_ONE is not set"),
        ('label = "Phone"', 'version = 2\nlabel = "Phone"', "newer neo4j-netdet"),
    ],
)
def test_mistakes_in_the_file(netdet, tmp_path, monkeypatch, old, new, message):
    monkeypatch.setenv("SECRET", "x")
    (tmp_path / "job.toml").write_text(JOBS.replace(old, new))
    error = netdet("run", tmp_path / "job.toml", status=2)[1]
    assert message in error and "hunter2" not in error
