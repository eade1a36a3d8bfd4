import networkx as nx
import numpy as np
import pandas as pd
import pytest

import neo4j_netdet as nd
from neo4j_netdet.algebra import eigen
from tests.graphs import calls, of_edges, of_graph

DETECTORS = [nd.fiedler, nd.modularity, nd.communities, lambda tracks: nd.sttp(tracks, tracks.ids[:1])]
GRAPHS = {
    "path": nx.path_graph(1500),
    "cycle": nx.cycle_graph(1200),
    "star": nx.star_graph(500),
    "barbell": nx.barbell_graph(100, 50),
    "tree": nx.balanced_tree(3, 5),
    "complete": nx.complete_graph(200),
    "regular": nx.random_regular_graph(5, 600, seed=1),
    "grid": nx.grid_2d_graph(60, 8),
    "hang": nx.Graph([(1, 2), (2, 3), (3, 4), (5, 3), (6, 2)]),
}


@pytest.mark.parametrize("name", GRAPHS)
@pytest.mark.parametrize("normalized", [False, True])
@pytest.mark.parametrize("factored", [eigen.FACTORED, -10])
def test_fiedler_value_matches_a_dense_solve(name, normalized, factored, monkeypatch):
    monkeypatch.setattr(eigen, "FACTORED", factored)
    laplacian = (nx.normalized_laplacian_matrix if normalized else nx.laplacian_matrix)(GRAPHS[name]).toarray()
    result = nd.fiedler(of_graph(GRAPHS[name]), normalized=normalized)
    assert result.converged and result.fiedler_value == pytest.approx(np.linalg.eigvalsh(laplacian)[1], rel=1e-6)
    assert 0 < result.nodes["member"].sum() <= (result.nodes["score"] < 0).sum()


def test_fiedler_splits_each_component_and_says_so():
    result = nd.fiedler(of_graph(nx.disjoint_union_all([nx.lollipop_graph(6, 3), nx.path_graph(2), nx.path_graph(2)])))
    assert result.fiedler_value == 0 and "disconnected" in result.notes[-1]
    assert sorted(result.nodes.query("member")["id"]) == [6, 7, 8, 9, 11]


@pytest.mark.filterwarnings("ignore:No threat reached")
def test_every_small_graph_gets_an_answer():
    rng = np.random.default_rng(0)
    for _ in range(200):
        size = rng.integers(2, 40)
        tracks = of_edges(*rng.integers(0, size, (rng.integers(1, 2 * size), 2)))
        for detector in DETECTORS:
            result = detector(tracks)
            assert result.converged and sorted(result.nodes["id"]) == list(tracks.ids)
            assert not result.nodes.filter(["score", "community"]).isna().any(axis=None)


@pytest.mark.parametrize("detector", DETECTORS)
def test_row_order_changes_nothing(detector):
    frame = calls(1500)
    frame["time"] = frame["time"].dt.floor("D")
    one, other = (detector(nd.Tracks.from_frame(rows)).nodes for rows in (frame, frame.sample(frac=1, random_state=1)))
    pd.testing.assert_frame_equal(one, other, check_exact=True)


@pytest.mark.parametrize("number", [1, 3])
def test_modularity_matches_a_dense_solve(number):
    graph = nx.planted_partition_graph(5, 60, 0.3, 0.02, seed=2)
    expected = np.linalg.eigh(nx.modularity_matrix(graph, range(300)))[1][:, -number]
    score = nd.modularity(of_edges(*graph.edges), eigenvector=number).nodes.sort_index()["score"]
    assert abs(score @ expected) == pytest.approx(1, abs=1e-8)


def test_repeats_count_once_unless_weighted():
    edges = list(nx.karate_club_graph().edges)
    once, repeated = of_edges(*edges), of_edges(*edges, *[(0, 1)] * 50)
    assert nd.modularity(once).nodes.equals(nd.modularity(repeated).nodes)
    assert set(nd.modularity(repeated, weighted=True).nodes["id"][:2]) == {0, 1}


@pytest.mark.parametrize("seed", range(3))
def test_l1_and_cues_find_a_small_group_that_the_leading_eigenvector_misses(seed):
    graph, rng = nx.planted_partition_graph(4, 500, 0.04, 0.002, seed=seed), np.random.default_rng(seed)
    group = rng.choice(2000, 15, replace=False)
    graph.add_edges_from((a, b) for a in group for b in group if a < b and rng.random() < 0.85)
    tracks = of_graph(graph)
    assert nd.modularity(tracks).nodes["id"][:15].isin(group).sum() <= 5
    for options in ({"eigenvector": "l1"}, {"cues": [group[0]]}):
        assert set(nd.modularity(tracks, **options).nodes.query("member")["id"]) == set(group)


@pytest.mark.parametrize(
    "graph",
    [
        nx.Graph(nx.karate_club_graph().edges),
        nx.barabasi_albert_graph(800, 3, 1),
        nx.planted_partition_graph(20, 30, 0.3, 0.01, 1),
    ],
)
def test_communities_are_connected_and_as_good_as_louvains(graph):
    result = nd.communities(of_edges(*graph.edges))
    groups = [set(ids) for _, ids in result.nodes.groupby("community")["id"]]
    assert all(nx.is_connected(graph.subgraph(group)) for group in groups)
    assert result.modularity == pytest.approx(nx.community.modularity(graph, groups))
    assert result.modularity >= nx.community.modularity(graph, nx.community.louvain_communities(graph, seed=0)) - 1e-9
    assert nd.communities(of_edges(*graph.edges), resolution=20).summary["communities"] > len(groups)


@pytest.mark.parametrize(
    ("detector", "name", "value"),
    [(nd.modularity, "eigenvector", 9), (nd.communities, "resolution", 0), (nd.fiedler, "top", -1)],
)
def test_bad_settings(detector, name, value):
    with pytest.raises(nd.InputError, match=f"{name} must be"):
        detector(of_edges((0, 1)), **{name: value})


def test_a_broad_split_is_not_called_a_group():
    tracks = of_graph(nx.planted_partition_graph(2, 200, 0.1, 0.01, seed=0))
    result = nd.modularity(tracks)
    assert (
        result.summary["broad_split"] and not result.nodes["member"].any() and (result.nodes["score"] > 0).sum() == 200
    )
    assert "broad split" in result.notes[-1] and "--cue" in result.notes[-1] and "l1" in result.notes[-1]
    assert any("broad split" in note for note in nd.fiedler(tracks).notes)
