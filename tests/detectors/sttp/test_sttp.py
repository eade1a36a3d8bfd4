import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import neo4j_netdet as nd
from neo4j_netdet.algebra import ends
from tests import oracles
from tests.graphs import START, awkward, calls, of_edges

CUES = [nd.Cue(0), nd.Cue(2, time=4, probability=0.6), nd.Cue(2, time=11, probability=0.9), nd.Cue(3, probability=0)]


def tracks_of(frame):
    return nd.Tracks.from_frame(frame, arrival="arrival", weight="weight")


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("damping", [0.85, 1])
def test_matches_the_time_grid(seed, damping):
    frame = awkward(seed)
    timescale = {node: 1 + (node + seed) % 7 for node in {*frame["source"], *frame["target"]}}
    expected = oracles.on_grid(frame, CUES, timescale, damping, 18)
    result = nd.sttp(tracks_of(frame), CUES, timescale=timescale, damping=damping)
    assert result.converged and 0 < result.iterations < 100 and result.residual < 1e-9
    for row in result.nodes.itertuples():
        assert row.threat == pytest.approx(expected[row.id].max(), abs=1e-8)
        assert result.curve(row.id, range(18)).to_numpy() == pytest.approx(expected[row.id], abs=1e-8)
        if row.threat > 0 and not row.cue:
            assert expected[row.id][int(row.peak_time)] == pytest.approx(row.threat, abs=1e-8)


def test_matches_an_absorbing_walk():
    frame = awkward(1)
    for row in nd.sttp(tracks_of(frame), [0], timescale=6).leads[:3].itertuples():
        assert oracles.by_walking(frame, 0, 6, 0.85, row.id, row.peak_time, 20_000) == pytest.approx(
            row.threat, abs=0.012
        )


def test_threads_and_large_hubs_change_nothing(monkeypatch):
    frame = calls(5000)
    whole = nd.sttp(nd.Tracks.from_frame(frame), ["p50"]).nodes.set_index("id")
    monkeypatch.setattr(ends, "BLOCK_ENDS", 300)
    tracks = nd.Tracks.from_frame(frame)
    assert len(tracks.ends.blocks) > 10
    assert all((np.diff(tracks.ends.time[tracks.ends.of(v)]) >= 0).all() for v in range(len(tracks.ids)))
    for result in ThreadPoolExecutor(3).map(lambda _: nd.sttp(tracks, ["p50"]), range(3)):
        assert result.nodes.set_index("id").loc[whole.index, "threat"].to_numpy() == pytest.approx(
            whole["threat"], abs=1e-9
        )


def test_timescale_spellings_and_a_far_origin_agree():
    frame = awkward(2)[["source", "target", "time"]]
    expected = nd.sttp(nd.Tracks.from_frame(frame), [0], timescale=3).nodes["threat"].to_numpy()
    for times, timescale in [
        (frame["time"] + START, "3s"),
        (frame["time"] + START * 10**9, 3e-9),
        (frame["time"] * 60, pd.Timedelta("3min")),
    ]:
        result = nd.sttp(nd.Tracks.from_frame(frame.assign(time=times)), [0], timescale=timescale)
        assert result.nodes["threat"].to_numpy() == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("edges", [[(0, 1, 5), (1, 2, 5), (2, 3, 5), (7, 8, 5)], [(0, 1), (1, 2), (2, 3), (7, 8)]])
def test_a_constant_answer_is_not_presented_as_a_ranking(edges):
    with pytest.warns(nd.NetdetWarning, match="not a ranking"):
        nodes = nd.sttp(of_edges(*edges), [0], damping=1, timescale=10).nodes.set_index("id")
    assert nodes.loc[[1, 2, 3], "rank"].tolist() == [2, 2, 2]
    assert nodes.loc[[7, 8], "threat"].tolist() == [0, 0]
    assert nodes["member"].sum() == 1


def test_distant_nodes_are_still_ordered():
    result = nd.sttp(of_edges(*[(i, i + 1, i) for i in range(20)]), [0], timescale=20)
    assert result.nodes["id"].tolist() == list(range(21))
    assert (np.diff(result.nodes["threat"]) < 0).all()


def test_an_iteration_cap_is_reported():
    with pytest.warns(nd.NetdetWarning, match="did not converge"):
        result = nd.sttp(nd.Tracks.from_frame(calls()), ["p9"], timescale="9d", max_iterations=2)
    assert not result.converged and result.residual > 1e-6


def test_a_cleared_node_stops_threat():
    nodes = nd.sttp(of_edges((0, 1, 0), (1, 2, 1), (2, 3, 2)), [0, nd.Cue(2, probability=0)]).nodes
    assert nodes["id"].tolist() == [0, 1, 3, 2] and nodes["threat"][1] > 0
    assert nodes["threat"].tolist()[2:] == [0, 0]


@pytest.mark.parametrize("seed", range(8))
def test_untimed_links_hold_at_all_times(seed):
    frame = awkward(seed).drop(columns=["arrival", "weight"]).astype({"time": float})
    frame.loc[seed % 3 :: 3, "time"] = np.nan
    result = nd.sttp(nd.Tracks.from_frame(frame, untimed="keep"), [0], timescale=0.5)
    here, time, there = np.array([end[:3] for end in oracles.both_ways(frame)]).T
    kernel = (here[:, None] == here) * np.exp(-np.nan_to_num(abs(time[:, None] - time)) / 0.5)
    step = (0.85 * (here != 0) / (here[:, None] == here).sum(axis=1))[:, None] * kernel[:, np.arange(len(there)) ^ 1]
    theta = pd.DataFrame(
        {"id": here, "timed": ~np.isnan(time), "theta": np.linalg.solve(np.eye(len(here)) - step, here == 0)}
    )
    expected = theta.sort_values(["timed", "theta"]).groupby("id")["theta"].last()
    assert result.converged
    assert result.nodes.sort_values("id")["threat"].to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-8)


@pytest.mark.parametrize(
    ("cues", "options", "message"),
    [
        (["p7x"], {}, "Nearest: 'p7'"),
        ([], {}, "at least one cue"),
        (["p7", nd.Cue("p7", probability=0)], {}, "both a cue and cleared"),
        ([nd.Cue("p7", time="soon")], {}, "cue's time"),
        (["p7"], {"timescale": "1 fortnight"}, "timescale must be"),
        (["p7"], {"timescale": -1}, "timescale must be"),
        (["p7"], {"damping": 1.1}, "damping must be"),
        (["p7"], {"top": 0}, "top must be"),
        (["p7"], {"prior": {"nobody": 2}}, "no node"),
        (["p7"], {"dampng": 1}, "Nearest: 'damping'"),
    ],
)
def test_bad_input(cues, options, message):
    with pytest.raises(nd.NetdetError, match=message):
        nd.sttp(nd.Tracks.from_frame(calls()), cues, **options)


def test_many_cases_equal_single_runs():
    tracks = pickle.loads(pickle.dumps(nd.Tracks.from_frame(calls())))
    table = nd.sttp_many(tracks, pd.DataFrame({"case": ["a", "b", "b"], "cue": ["p5", "p6", "p7"]}), top=5)
    for case, cues in (("a", ["p5"]), ("b", ["p6", "p7"])):
        assert table[table["case"] == case]["score"].tolist() == nd.sttp(tracks, cues, top=5).kept["score"].tolist()
    with pytest.raises(nd.InputError, match="In case 'c'"):
        nd.sttp_many(tracks, {"c": ["nobody"]})
