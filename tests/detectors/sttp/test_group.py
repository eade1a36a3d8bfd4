from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import neo4j_netdet as nd
from tests.graphs import no_group, of_edges, rings


def named(result):
    return set(result.leads.query("member")["id"])


@pytest.mark.parametrize("kind", [{}, {"nodes": 300}, {"burst": 3}, {"parties": 4, "events": 1500}, {"hours": 8}])
def test_random_graphs_get_no_group_and_no_time_signal(kind):
    tracks, rng = nd.Tracks.from_frame(no_group(3, **kind)), np.random.default_rng(0)
    results = [nd.sttp(tracks, rng.choice(tracks.ids, count, replace=False)) for count in [1, 1, 3] * 8]
    assert sum(result.summary["group_stands_out"] for result in results) <= 2
    assert sum(result.summary["time_signal"] for result in results) <= 1
    for result in results:
        assert bool(named(result)) == result.summary["group_stands_out"] and len(result.leads) > 0
        assert np.isfinite(result.summary["timescale"]) == result.summary["time_signal"]


def test_no_group_is_said_and_is_no_all_clear():
    result = nd.sttp(of_edges(*[(i, i + 1) for i in range(30)]), [0])
    assert result.nodes["member"].sum() == 1 and "no group stands out" in result.headline
    for shown in (repr(result), result._repr_html_(), " ".join(result.notes)):
        assert "No group stands out" in shown and "not an all-clear" in shown
    asked = nd.sttp(result.tracks, [0], top=3)
    assert len(named(asked)) == 3 and not asked.summary["group_stands_out"] and "set by top" in asked.verdict


def test_rings_stand_out_and_their_members_are_mostly_right():
    frame, cases = rings(6)
    tracks = nd.Tracks.from_frame(frame)
    found = [(named(nd.sttp(tracks, ring.index[:3])), set(ring.index)) for _, ring in cases.groupby(cases)]
    assert all(members for members, _ in found)
    assert np.mean([len(members & ring) / len(members) for members, ring in found]) > 0.8


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("cues", [[0], [0, 1, 2]])
def test_a_small_cell_that_talks_often_in_a_dense_graph(seed, cues):
    rng = np.random.default_rng(seed)
    dense = np.c_[rng.integers(0, 150, (2000, 2)), rng.integers(0, 30 * 86400, 2000)]
    cell = [(a, b, rng.integers(30 * 86400)) for a, b in combinations(range(5), 2) for _ in range(15)]
    result = nd.sttp(of_edges(*dense.tolist(), *cell), cues)
    assert named(result) == set(range(5)) - set(cues) and result.summary["group_grounds"] in ("meetings", "cues")


def test_busy_lieutenants_are_found_from_a_few_of_their_cell():
    """Their ties are no surprise in so small a graph, but they alone fall silent after the first week."""
    rng, week = np.random.default_rng(0), 7 * 86400
    rows = [(*rng.integers(10, 150, 2), rng.integers(4 * week)) for _ in range(500)]
    rows += [(busy, spoke, rng.integers(week)) for busy in range(1, 5) for spoke in rng.integers(10, 150, 30)]
    rows += [(0, busy, rng.integers(week)) for busy in range(1, 5) for _ in range(2)]
    rows += [(a, b, rng.integers(week)) for a, b in [(1, 2), (1, 3), (1, 4), (3, 4)]]
    result = nd.sttp(of_edges(*rows), [0, 1, 2, 3])
    assert named(result) == {4} and result.summary["group_grounds"] == "cues"


@pytest.mark.parametrize("options", [{}, {"timescale": "1d"}])
def test_nodes_that_tie_are_all_in_or_all_out(options):
    twins = [(core, f"twin{n}") for core in "abcd" for n in range(12)]
    chain = [(f"x{n}", f"x{n + 1}") for n in range(2000)]
    result = nd.sttp(of_edges(*combinations("abcd", 2), *twins, ("d", "x0"), *chain), ["a"], **options)
    same = result.nodes[result.nodes["id"].str.startswith("twin")]
    assert result.summary["group_stands_out"] and same["member"].nunique() == same["score"].round(9).nunique() == 1


def test_how_many_leads_are_asked_for_changes_no_member():
    frame, cases = rings(2, activity=2)
    tracks = nd.Tracks.from_frame(frame)
    results = [nd.sttp(tracks, cases.index[:1], leads=count) for count in (None, 3, 400)]
    for result in results:
        pd.testing.assert_frame_equal(result.nodes, results[0].nodes)
    assert named(results[0])
