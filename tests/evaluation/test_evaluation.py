import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster
from scipy.stats import mannwhitneyu

import neo4j_netdet as nd
from neo4j_netdet.evaluation.blockmodel import _links
from tests.graphs import CALLS, loaded


def test_metrics_with_ties():
    rng = np.random.default_rng(0)
    truth, score = rng.random(200) < 0.3, rng.integers(0, 9, 200)
    assert nd.roc(truth, score).auc == pytest.approx(
        mannwhitneyu(score[truth], score[~truth]).statistic / truth.sum() / (~truth).sum()
    )
    curve = nd.roc([1, 0, 1, 0], [3, 2, 1, np.nan])
    assert curve.average_precision == pytest.approx(5 / 6) and curve.detection_at(0.25) == 0.5


def test_links_are_drawn_with_exactly_the_models_probability():
    rng = np.random.default_rng(0)
    mix, sparsity, seen = rng.dirichlet([1, 1], 5), np.array([[0.9, 0.1], [0.1, 0.5]]), np.zeros((5, 5))
    for _ in range(3000):
        seen[_links(rng, mix, sparsity)[:2]] += 1 / 3000
    assert seen == pytest.approx(np.triu(mix @ sparsity @ mix.T, 1), abs=0.035)


def test_draws_are_seeded_and_covert_tracks_share_a_meeting():
    model = nd.Blockmodel(meetings=1, covert_focus=1, jitter=0)
    draw = model.draw(3)
    assert draw.frame.equals(model.draw(3).frame) and not draw.frame.equals(model.draw(4).frame)
    inside = draw.frame[draw.frame["source"].isin(draw.members) & draw.frame["target"].isin(draw.members)]
    assert set(inside["time"]) == {draw.cue.time} and draw.cue.node in draw.members


@pytest.mark.parametrize(
    "setting",
    [
        {"nodes": 1},
        {"meetings": 0.5},
        {"covert_share": 1.5},
        {"blocks": np.eye(3)},
        {"sparsity": np.full((10, 10), 2)},
        {"sparsity": np.zeros((10, 10))},
    ],
)
def test_impossible_settings(setting):
    with pytest.raises(nd.InputError, match=next(iter(setting))):
        nd.Blockmodel(**setting).draw()


def test_the_papers_findings():
    def auc(**setting):
        return nd.monte_carlo(nd.Blockmodel(**setting), 100, detectors=["sttp-paper", "modularity"], workers=1).table[
            "auc"
        ]

    tight, loose, active = auc(), auc(meetings=20), auc(meetings=20, activity=2)
    assert tight[0] > 0.8 and tight[0] > loose[0] + 0.05 and abs(tight[1] - 0.5) < 0.1 and active.min() > 0.8


def test_held_out_members():
    draw = nd.Blockmodel(activity=2).draw(1)
    evaluation = nd.evaluate(draw.tracks, draw.truth.set_index("id")["group"], 5, cues=3, workers=1)
    assert evaluation.table.set_index("detector").loc["sttp", "auc"] > 0.9 and len(evaluation.trials) == 25
    assert (evaluation.curves["low"] <= evaluation.curves["detection"]).all()
    with pytest.raises(nd.InputError, match="Check the labels' ids"):
        nd.evaluate(draw.tracks, {"x": "ring", "y": "ring"})


def test_one_core_many_cores_and_dask_agree(db):
    loaded(db)
    cases, expected = {"a": ["p5"], "b": ["p6", "p7"]}, nd.monte_carlo(trials=6, workers=1).trials
    pd.testing.assert_frame_equal(nd.monte_carlo(trials=6, workers=2).trials, expected, check_exact=True)
    with LocalCluster(
        n_workers=2, threads_per_worker=1, processes=True, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        address = cluster.scheduler_address
        pd.testing.assert_frame_equal(nd.monte_carlo(trials=6, scheduler=address).trials, expected, check_exact=True)
        for local in (False, True):
            here = db.sttp_many(CALLS, cases, top=5, local=local)
            assert len(here) == 13 and here.equals(db.sttp_many(CALLS, cases, top=5, local=local, scheduler=address))
