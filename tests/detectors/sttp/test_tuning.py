import numpy as np
import pytest

import neo4j_netdet as nd
from tests.graphs import calls, of_edges

DRAWS = [nd.Blockmodel(activity=1.5).draw(seed) for seed in range(100, 130)]


def test_time_signal_is_found_and_lost_when_times_are_shuffled():
    found = shuffled = 0
    for draw in DRAWS:
        mixed = draw.frame.assign(time=np.random.default_rng(0).permutation(draw.frame["time"]))
        found += nd.sttp(draw.tracks, [draw.cue.node]).summary["time_signal"]
        shuffled += nd.sttp(nd.Tracks.from_frame(mixed), [draw.cue.node]).summary["time_signal"]
    assert found >= 15 and shuffled <= 1


def test_defaults_beat_both_pageranks_on_a_coordinated_ring():
    precision = nd.monte_carlo(trials=40, seed=7, workers=1).table.set_index("detector")["average_precision"]
    assert precision["sttp"] > 1.2 * max(precision["pagerank"], precision["pagerank-degree"])


def test_works_with_no_times_and_says_so():
    result = nd.sttp(of_edges((0, 1), (1, 2), (0, 2), (2, 3), (3, 4)), [0])
    assert set(result.leads["id"][:2]) == {1, 2}
    assert result.summary["timescale"] == np.inf and "no signal" in result.notes[-1]


def test_given_settings_are_obeyed():
    tracks = DRAWS[0].tracks
    plain = nd.sttp(tracks, [DRAWS[0].cue], timescale="2h", damping=0.6)
    assert (plain.summary["timescale"], plain.summary["damping"], plain.summary["self_tuned"]) == (7200, 0.6, False)
    weighted = nd.sttp(tracks, [DRAWS[0].cue], timescale="2h", damping=0.6, degree_power=1).leads.sort_index()
    assert weighted["score"].to_numpy() == pytest.approx(
        plain.leads.sort_index()["score"] * tracks.ends.degree[weighted.index]
    )
    assert nd.sttp(tracks, [DRAWS[0].cue], damping=0.6).summary["damping"] == 0.6


def test_the_chosen_timescale_reproduces_the_threat():
    tuned = nd.sttp(DRAWS[1].tracks, [DRAWS[1].cue])
    fixed = nd.sttp(DRAWS[1].tracks, [DRAWS[1].cue], timescale=tuned.summary["timescale"])
    assert fixed.nodes.sort_index()["threat"].tolist() == tuned.nodes.sort_index()["threat"].tolist()


def test_membership_rules():
    tracks = nd.Tracks.from_frame(calls())
    assert nd.sttp(tracks, ["p9"], top=7).leads["member"].tolist() == [True] * 7
    leads = nd.sttp(tracks, ["p9"], threshold=0.03).leads
    assert leads["member"].any() and (leads["member"] == (leads["threat"] >= 0.03)).all()
    last = leads["id"].iloc[-1]
    assert nd.sttp(tracks, ["p9"], prior={last: 1e9}).leads["id"].iloc[0] == last
    assert nd.sttp(tracks, ["p9"], null={last: 1e-9}).leads["id"].iloc[0] == last


def test_an_unreached_node_is_no_lead():
    result = nd.sttp(of_edges((0, 1), (8, 9)), [0], top=3)
    assert result.kept["id"].tolist() == [0, 1] and len(result.nodes) == 4


def test_the_default_cut_finds_a_clique_on_a_chain():
    clique = [(i, j) for i in range(6) for j in range(i)]
    nodes = nd.sttp(of_edges(*clique, *[(i, i + 1) for i in range(5, 200)]), [0]).nodes
    assert set(range(6)) <= set(nodes["id"][nodes["member"]]) <= set(range(8))


@pytest.mark.parametrize("rate", [0.01, 0.05, 0.1])
def test_the_false_alarm_rate_holds(rate):
    alarms, hits = [], []
    for draw in DRAWS:
        leads = nd.sttp(draw.tracks, [draw.cue], false_alarm_rate=rate).leads
        covert = leads["id"].isin(draw.members)
        alarms.append(leads["member"][~covert].mean())
        hits.append(leads["member"][covert].mean())
    assert np.mean(alarms) <= 1.5 * rate and np.mean(hits) > 5 * rate
