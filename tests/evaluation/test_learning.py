import json

import numpy as np
import pandas as pd
import pytest

import neo4j_netdet as nd
from neo4j_netdet.worker.worker import Worker
from tests.graphs import CALLS, FLAGS, cypher, no_group, rings

FRAME, CASES = rings(8)
FRAME[["source", "target"]] = "phone" + FRAME[["source", "target"]].astype(str)
CASES.index = "phone" + CASES.index.astype(str)


@pytest.fixture(scope="module")
def profile():
    return nd.learn(nd.Tracks.from_frame(FRAME), CASES)


def test_a_profile_lifts_new_cases_and_its_chances_come_true(profile):
    frame, cases = rings(8, first_seed=50)
    tracks, gains, leads = nd.Tracks.from_frame(frame), [], []
    for _, ring in cases.groupby(cases):
        for cue in ring.index[:3]:
            plain, learnt = (nd.sttp(tracks, [cue], profile=given).leads for given in (None, profile))
            gains.append(learnt["id"][:15].isin(ring.index).sum() - plain["id"][:15].isin(ring.index).sum())
            leads.append(learnt[:50].assign(true=learnt["id"].isin(ring.index)))
            assert learnt["chance"].is_monotonic_decreasing and "chance" not in plain
    table = pd.concat(leads, ignore_index=True)
    bands = table.groupby(table["chance"] // 0.34)[["chance", "true"]].mean()
    assert np.mean(gains) > 0.3 and len(bands) == 3 and (bands["chance"] - bands["true"]).abs().max() < 0.15
    assert profile.held_out["learnt"] > profile.held_out["without"] and "held out" in profile.notes[1]


def test_a_saved_profile_is_small_holds_no_ids_and_comes_back_whole(profile, tmp_path):
    profile.save(tmp_path / "profile.json")
    text = (tmp_path / "profile.json").read_text()
    assert len(text) < 2000 and "phone" not in text and "ring " not in text and json.loads(text)["format"] == 1
    assert nd.Profile.load(tmp_path / "profile.json") == profile
    assert nd.learn(nd.Tracks.from_frame(FRAME[::-1]), CASES[::-1].to_dict()) == profile


def test_too_few_cases_are_said_to_be_and_case_zero_is_a_case():
    numbered = CASES.str[-1].astype(int)
    few = nd.learn(nd.Tracks.from_frame(FRAME), numbered[numbered < 3])
    assert few.cases == 3 and not few.held_out and "too few to tell" in few.notes[1]


def test_another_shape_of_data_draws_a_warning(profile):
    with pytest.warns(nd.NetdetWarning, match="another shape.*no times"):
        nd.sttp(nd.Tracks.from_frame(FRAME, time=None), CASES.index[:1], profile=profile)
    with pytest.warns(nd.NetdetWarning, match="partners to a lead"):
        nd.sttp(nd.Tracks.from_frame(no_group(0, nodes=150, events=8000)), [0], profile=profile)
    assert not [
        note for note in nd.sttp(nd.Tracks.from_frame(FRAME), CASES.index[:1], profile=profile).notes if "shape" in note
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format": 2}, "Upgrade"), ({"odds": [1]}, "damaged"), ({"exponents": {}}, "damaged"), ({"shape": 3}, "damaged")],
)
def test_bad_profiles(profile, tmp_path, change, message):
    (tmp_path / "p.json").write_text(json.dumps(profile.to_dict() | change))
    with pytest.raises(nd.InputError, match=message):
        nd.Profile.load(tmp_path / "p.json")


def test_bad_use(profile):
    tracks = nd.Tracks.from_frame(FRAME)
    for call, message in [
        (lambda: nd.learn(tracks, {"nobody": "a", "no one": "a"}), "use its ids"),
        (lambda: nd.sttp(tracks, CASES.index[:1], profile=profile, timescale="1h"), "Leave out one"),
        (lambda: nd.sttp(tracks, CASES.index[:1], profile="nowhere.json"), "Cannot read the profile"),
    ]:
        with pytest.raises(nd.InputError, match=message):
            call()


def test_from_a_property_to_chances_by_flags_jobs_and_requests(db, netdet, profile, tmp_path):
    tracks, cue = nd.Tracks.from_frame(FRAME), CASES.index[0]
    db.load(tracks, CALLS, CASES.reindex(tracks.ids).astype(object).replace(np.nan, None).to_frame("ring"))
    assert "held out" in netdet("learn", *FLAGS, "--case-property", "ring", "--output", tmp_path / "p.json")[0]
    CASES.rename("case").to_csv(tmp_path / "cases.csv", index_label="id")
    netdet("learn", *FLAGS, "--cases", tmp_path / "cases.csv", "--output", tmp_path / "q.json")
    assert nd.Profile.load(tmp_path / "p.json") == nd.Profile.load(tmp_path / "q.json") == profile
    assert db.learn(CALLS, case_property="ring") == profile

    shape = "\n".join(f'{name} = "{value}"' for name, value in CALLS.options().items())
    jobs = (
        f'[projections.calls]\n{shape}\nprofile = "p.json"\n[[jobs]]\nprojection = '
        f'"calls"\ncues = ["{cue}"]\nwrite = "job"'
    )
    (tmp_path / "job.toml").write_text(jobs)
    netdet("sttp", *FLAGS, "--cue", cue, "--profile", tmp_path / "p.json", "--local", "--write", "flags")
    netdet("run", tmp_path / "job.toml")
    cypher(db, "CREATE (:NetdetRequest {projection: 'calls', cues: $cue, write: 'asked'})", cue=cue)
    netdet("worker", "--once", tmp_path / "job.toml")
    (tmp_path / "p.json").unlink()
    cypher(
        db, "CREATE (:NetdetRequest {run: 'asked', write: 'again'}), (:NetdetRequest {run: 'job', profile: 'q.json'})"
    )
    Worker(db).drain()
    best = nd.sttp(tracks, [cue], profile=profile).leads["chance"].iloc[0]
    stored = cypher(db, "MATCH (n {jobRank: 2}) RETURN n.flagsChance, n.jobChance, n.askedChance, n.againChance")
    assert stored == [pytest.approx((best,) * 4)]
    assert "may not set profile" in cypher(db, "MATCH (q:NetdetRequest {status: 'failed'}) RETURN q.error")[0][0]
