"""Many cues and many cases: whichever way they are read, each gets the leads that it would alone."""

import threading
import warnings

import pandas as pd
import pytest
from distributed import LocalCluster

import neo4j_netdet as nd
from neo4j_netdet import forking, parallel
from neo4j_netdet.database.costs import Costs
from neo4j_netdet.database.read.reader import Reader
from neo4j_netdet.detectors.sttp import local
from neo4j_netdet.detectors.sttp.detector import Sttp
from neo4j_netdet.detectors.sttp.ranking.shortlist import shortlist_length
from tests.graphs import CALLS, FLAGS, START, calls, cypher, loaded

CASES = {f"case{number}": [f"p{100 + 7 * number}"] for number in range(18)} | {"pair": ["p300", "p301"]}


@pytest.fixture
def large(monkeypatch):
    """A graph of 20,000 tracks then counts as one in which a local read pays, and a few cases as many."""
    monkeypatch.setattr(local, "COST_PER_LEAD", 100)
    monkeypatch.setattr(local, "COST_PER_PLACE", 10)


@pytest.fixture
def full_reads(monkeypatch):
    counted = []
    everything = Reader.everything
    monkeypatch.setattr(Reader, "everything", lambda reader: counted.append(1) or everything(reader))
    return counted


def rows_of(table, case):
    return table[table["case"] == case].drop(columns="case").reset_index(drop=True)


@pytest.mark.parametrize("options", [{}, {"until": START + 20 * 86400, "exclude": "p0", "cleared": "p3"}])
def test_a_batch_reads_once_and_gives_each_case_its_own_leads(db, large, full_reads, options):
    loaded(db, 20_000)
    cypher(db, "CREATE (:Phone {number: 'idle'})")
    cases = CASES | {"with an idle cue": ["idle", "p400"]}
    table = db.sttp_many(CALLS, cases, leads=20, **options)
    assert len(full_reads) == 1
    for case, cues in cases.items():
        alone = db.sttp(CALLS, cues, leads=20, **options)
        assert alone.summary["local"]
        pd.testing.assert_frame_equal(rows_of(table, case), alone.kept.reset_index(drop=True), rtol=1e-6)
    assert any("played no part: idle" in note for note in table.attrs["notes"]["with an idle cue"])
    with pytest.raises(nd.InputError, match="In case 'typo': The cue 'q400' matches no"):
        db.sttp_many(CALLS, CASES | {"typo": ["q400"]}, leads=20)


def test_the_way_to_read_goes_by_cost_and_by_the_limit(db, large, full_reads):
    loaded(db, 20_000)
    db.sttp_many(CALLS, dict(list(CASES.items())[:2]), leads=20)
    assert not full_reads
    many_cues = [f"p{number}" for number in range(1000, 1200)]
    assert not db.sttp(CALLS, many_cues, leads=20).summary["local"]
    assert not Costs(20_000, fits=True).local_pays(Sttp(leads=20), 200)
    assert Costs(20_000, fits=False).local_pays(Sttp(leads=20), 200)
    assert len(db.sttp_many(CALLS, CASES, leads=20, max_tracks=19_999)) and len(full_reads) == 1


def test_forks_threads_and_dask_agree_with_a_whole_solve(large, monkeypatch):
    tracks = nd.Tracks.from_frame(calls(20_000))
    table = nd.sttp_many(tracks, CASES, leads=20, workers=1)
    assert all("around the cues" in " ".join(notes) for notes in table.attrs["notes"].values())
    same = ["id", "rank", "score", "member"]
    for case, cues in CASES.items():
        alone = nd.sttp(tracks, cues, leads=20).kept
        pd.testing.assert_frame_equal(rows_of(table, case)[same], alone[same].reset_index(drop=True))
    weighed = nd.sttp_many(tracks, {"one": ["p100"]}, leads=20, prior={"p3000": 1e12})
    assert weighed["id"][1] == "p3000"  # which no region holds

    monkeypatch.setattr(parallel, "can_fork", lambda: True)  # the test runner has threads of its own
    assert nd.sttp_many(tracks, CASES, leads=20, workers=2).equals(table)
    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        assert nd.sttp_many(tracks, CASES, leads=20, scheduler=cluster.scheduler_address)[same].equals(table[same])


def test_a_fork_hands_back_warnings_and_errors_and_is_not_made_beside_a_busy_thread():
    def work(item):
        if item == 1:
            warnings.warn("from a fork", nd.NetdetWarning, stacklevel=1)
        if item == 3:
            raise nd.InputError("no such cue")
        return item

    with pytest.warns(nd.NetdetWarning, match="from a fork"):
        assert list(forking.in_forks(work, [0, 1, 2], 2)) == [0, 1, 2]
    with pytest.raises(nd.InputError, match="no such cue"):
        list(forking.in_forks(work, [0, 3], 2))
    released = threading.Event()
    threading.Thread(target=released.wait).start()
    try:
        assert not forking.can_fork()
    finally:
        released.set()


def test_the_shortlist_grows_more_slowly_with_very_many_cues():
    assert [shortlist_length(cues, False) for cues in (1, 2, 200, 2000)] == [300, 500, 5000, 23_000]


def test_each_case_is_stored_under_its_own_name_and_keeps_its_verdicts(db, netdet, large, full_reads, tmp_path):
    loaded(db, 20_000)
    rows = [(case, cue) for case, cues in list(CASES.items())[:6] for cue in cues]
    pd.DataFrame(rows, columns=["case", "cue"]).to_csv(tmp_path / "cases.csv", index=False)
    batch = ["sttp", *FLAGS, "--cases", tmp_path / "cases.csv", "--leads", 20, "--write"]
    netdet(*batch, "night_")
    assert sorted(db.cases()["name"]) == [f"night_case{number}" for number in range(6)] and len(full_reads) == 1
    case = db.case("night_case2")
    assert case.leads["id"].tolist() == db.sttp(CALLS, CASES["case2"], leads=20).leads["id"].tolist()
    expected = case.clear(case.leads["id"][0]).leads["id"].tolist()

    pd.DataFrame([("typo", "q1"), *rows], columns=["case", "cue"]).to_csv(tmp_path / "cases.csv", index=False)
    said = netdet(*batch, "night_{case}", status=2)[1]
    assert "The case 'typo' was not stored. The cue 'q1'" in said and "Stored as 'night_case5'" in said
    assert case.leads["id"].tolist() == expected and len(full_reads) == 2

    db.case("night_case0").close()
    late = calls(5).assign(source=CASES["case2"][0], target="newcomer")[:1]
    db.load(nd.Tracks.from_frame(late), CALLS)
    out = netdet("case", "refresh", "--all")[0]
    assert len(out.splitlines()) == 5 and "night_case0" not in out and len(full_reads) == 3
    assert "newcomer" in case.leads["id"].tolist() and out.count("1 new dealing") == 1


def test_jobs_share_a_read_unless_one_reads_what_another_writes(db, netdet, large, full_reads, tmp_path):
    loaded(db, 20_000)
    top = 'label = "Phone"\nkey = "number"\ntype = "CALLED"\ntime = "at"\nleads = 20\n'
    jobs = [f'[[jobs]]\nwrite = "{case}"\ncues = {cues}\n' for case, cues in list(CASES.items())[:6]]
    (tmp_path / "jobs.toml").write_text(top + "".join(jobs))
    netdet("run", tmp_path / "jobs.toml")
    assert len(full_reads) == 1
    assert db.case("case4").leads["id"].tolist() == db.sttp(CALLS, CASES["case4"], leads=20).leads["id"].tolist()
    (tmp_path / "jobs.toml").write_text(top + 'show = "case0Rank"\n' + "".join(jobs))
    netdet("run", tmp_path / "jobs.toml")
    assert len(full_reads) == 1


def test_a_bad_row_far_from_every_cue_stops_no_case_that_runs_alone(db, netdet, large, full_reads, tmp_path):
    loaded(db, 20_000)
    cypher(db, "CREATE (:Phone {number: 'x'})-[:CALLED {at: 'soon'}]->(:Phone {number: 'y'})")
    with pytest.raises(nd.InputError, match="soon"):
        db.read(CALLS)
    cases = dict(list(CASES.items())[:6])
    expected = db.sttp(CALLS, cases["case4"], leads=20).kept["id"].tolist()
    assert rows_of(db.sttp_many(CALLS, cases, leads=20), "case4")["id"].tolist() == expected
    assert db.sttp(CALLS, [f"p{number}" for number in range(1000, 1200)], leads=20).summary["local"]
    top = 'label = "Phone"\nkey = "number"\ntype = "CALLED"\ntime = "at"\nleads = 20\n'
    jobs = [f'[[jobs]]\nwrite = "{case}"\ncues = {cues}\n' for case, cues in cases.items()]
    (tmp_path / "jobs.toml").write_text(top + "".join(jobs))
    netdet("run", tmp_path / "jobs.toml")
    assert db.case("case4").leads["id"].tolist() == expected[1:] and len(full_reads) == 4


def test_cues_with_no_dealings_count_in_a_batch_as_they_do_alone(db, large):
    loaded(db, 20_000)
    idle = [f"idle{number}" for number in range(200)]
    cypher(db, "UNWIND $idle AS key CREATE (:Phone {number: key})", idle=idle)
    alone = db.sttp(CALLS, ["p400", *idle], leads=20)
    assert not alone.summary["local"]
    table = db.sttp_many(CALLS, {"one": ["p400", *idle]}, leads=20)
    pd.testing.assert_frame_equal(rows_of(table, "one"), alone.kept.reset_index(drop=True), rtol=1e-6)

    cypher(
        db, "CREATE (:Shop {number: 'p400'}), (:Phone {number: 'z'})-[:CALLED {at: datetime()}]->(:Shop {number: 's'})"
    )
    shapes = [CALLS, nd.Relationships("CALLED", label="Phone", target_label="Shop", key="number", time="at")]
    with pytest.raises(nd.InputError, match=r"In case 'either'.*matches several nodes"):
        db.sttp_many(shapes, CASES | {"either": ["p400"]}, leads=20)


def test_a_mistake_that_every_case_shares_is_told_once(db, netdet, tmp_path):
    loaded(db, 200)
    (tmp_path / "cases.csv").write_text("case,cue\nnorth,p1\nsouth,p2\n")
    batch = ["leads", *FLAGS, "--cases", tmp_path / "cases.csv"]
    assert netdet(*batch, "--time", "when", "--write", "night_", status=2)[1].count("'when'") == 1
    assert "does not go with --cases" in netdet(*batch, "--to-check", "p3", status=2)[1]
