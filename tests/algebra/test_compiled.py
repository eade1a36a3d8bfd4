import numpy as np

from neo4j_netdet.algebra.compiled import taken


def test_taking_from_a_large_array_on_two_cores():
    random = np.random.default_rng(0)
    values, places = random.random(1000), random.integers(0, 1000, (1 << 20) + 3)
    assert np.array_equal(taken(values, places), values[places])
