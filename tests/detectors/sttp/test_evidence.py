import json

import networkx as nx
import numpy as np
import pytest

import neo4j_netdet as nd
from tests import oracles
from tests.graphs import awkward, of_edges


@pytest.mark.parametrize("seed", range(5))
def test_shares_add_up_and_match_one_cue_at_a_time(seed):
    tracks = nd.Tracks.from_frame(awkward(seed), arrival="arrival", weight="weight")
    result = nd.sttp(tracks, [0, nd.Cue(2, 5, 0.7)], timescale=4)
    alone = nd.sttp(tracks, [0, nd.Cue(2, probability=0)], timescale=4)
    for row in result.leads[:5].itertuples():
        why = result.explain(row.id)
        assert why.cues["threat"].sum() == pytest.approx(row.threat) == why.tracks["threat"].sum()
        assert why.cues.set_index("id")["threat"].get(0, 0) == pytest.approx(
            alone.curve(row.id, [row.peak_time]).iloc[0], abs=1e-8
        )
        assert np.prod(list(why.factors.values())) == pytest.approx(row.score)
        assert why.path[0] in (0, 2) and why.path[-1] == row.id


@pytest.mark.parametrize("seed", range(5))
def test_the_route_is_the_most_probable_walk(seed):
    frame = awkward(seed)
    ends, walk = list(oracles.both_ways(frame)), nx.MultiDiGraph()
    for here, now, *_ in ends:
        own = [end for end in ends if end[0] == here]
        for _, when, there, then, weight in own if here else []:
            cost = abs(now - when) / 4 - np.log(0.85 * weight / sum(end[4] for end in own))
            walk.add_edge((here, now), (there, then) if there else "cue", weight=cost)
    result = nd.sttp(nd.Tracks.from_frame(frame, arrival="arrival", weight="weight"), [0], timescale=4)
    for row in result.leads[:8].itertuples():
        best = np.exp(-nx.dijkstra_path_length(walk, (row.id, row.peak_time), "cue"))
        assert result.explain(row.id).route_share * row.threat == pytest.approx(best)


def test_a_worked_example():
    why = nd.sttp(of_edges(("cue", "a", 0), ("a", "b", 10)), ["cue"], timescale=1e-3).explain("a")
    assert why.threat == pytest.approx(0.425)
    assert why.to_dict()["route"] == [{"from": "cue", "to": "a", "time": 0.0}]
    assert "cue -> a" in str(why) and "not a finding" in json.loads(why.to_json())["caution"]


def test_cues_cleared_unreached_and_unknown_nodes():
    result = nd.sttp(of_edges((0, 1, 0), (1, 2, 1), (8, 9, 2)), [0, nd.Cue(2, probability=0)])
    for node, words in ((0, "is a cue"), (2, "was cleared"), (9, "No measurable threat")):
        assert words in json.loads(result.explain(node).to_json())["text"]
    with pytest.raises(nd.InputError, match="Nearest: '9'"):
        result.explain(99)


def test_a_score_that_rests_on_ill_timed_contact_says_so():
    result = nd.sttp(of_edges((0, 1, 0), (1, 2, 5000), (2, 3, 10_000)), [nd.Cue(0, time=0)])
    assert result.explain(3).loose_path == [0, 1, 2, 3]
    assert "ignore time" in str(result.explain(3)) and not result.explain(1).loose_path
