import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose

import neo4j_netdet as nd
from neo4j_netdet import matrices
from tests.graphs import awkward, of_edges, of_graph


def test_the_papers_three_nodes():
    tracks = of_edges((2, 1), (2, 3))
    root = 0.5**0.5
    assert_allclose(matrices.adjacency(tracks).toarray(), [[0, 1, 0], [1, 0, 1], [0, 1, 0]])
    assert_allclose(matrices.incidence(tracks).toarray(), [[1, 0], [-1, -1], [0, 1]])
    assert_allclose(matrices.normalized_laplacian(tracks).toarray(), [[1, -root, 0], [-root, 1, -root], [0, -root, 1]])
    assert_allclose(matrices.asymmetric_laplacian(tracks).toarray(), [[1, -1, 0], [-0.5, 1, -0.5], [0, -1, 1]])


@pytest.mark.parametrize("weight", [None, "weight"])
def test_identities(weight):
    tracks = nd.Tracks.from_frame(awkward(3), weight=weight)
    a = matrices.adjacency(tracks).toarray()
    b = matrices.incidence(tracks).toarray()
    d = matrices.degree(tracks).toarray()
    q = matrices.kirchhoff(tracks).toarray()
    assert_allclose(b @ b.T, q, atol=1e-12)
    assert_allclose(d @ matrices.asymmetric_laplacian(tracks), d - a, atol=1e-12)
    assert_allclose(d**0.5 @ matrices.normalized_laplacian(tracks) @ d**0.5, q, atol=1e-12)
    assert_allclose(
        matrices.modularity_operator(tracks) @ np.eye(len(a)), a - np.outer(a.sum(0), a.sum(0)) / a.sum(), atol=1e-12
    )
    assert (abs(np.linalg.eigvalsh(q)) < 1e-9).sum() == nx.number_connected_components(nx.from_numpy_array(a)) > 1


@pytest.mark.parametrize("seed", range(5))
def test_bounds_on_the_fiedler_value(seed):
    graph = nx.connected_watts_strogatz_graph(30, 4, 0.3, seed=seed)
    diameter = nx.diameter(graph)
    least = min(degree for _, degree in graph.degree)
    result = nd.fiedler(of_graph(graph))
    assert 4 / (30 * diameter) <= result.fiedler_value <= 30 / 29 * least
    assert 1 / (diameter * 120) <= nd.fiedler(of_graph(graph), normalized=True).fiedler_value <= 30 / 29
    assert nx.is_connected(graph.subgraph(result.nodes.query("score >= 0")["id"]))


def test_threat_is_harmonic_under_the_spacetime_laplacian():
    tracks = nd.Tracks.from_frame(awkward(4), arrival="arrival", weight="weight")
    result = nd.sttp(tracks, [0], timescale=3, damping=1)
    theta = np.concatenate([result.curve(node, range(18)) for node in tracks.ids])
    image = matrices.spacetime_laplacian(tracks, range(18), 3) @ theta
    assert abs(image[18:]).max() < 1e-8 < image[:18].min()
