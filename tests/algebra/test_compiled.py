import threading

import numpy as np

from neo4j_netdet.algebra import compiled


def test_taking_from_a_large_array_is_shared_out_in_two_halves(monkeypatch):
    take = compiled.take
    calls = []

    def recorded(low, high, *arrays):
        calls.append((low, high, threading.current_thread()))
        take(low, high, *arrays)

    monkeypatch.setattr(compiled, "take", recorded)
    random = np.random.default_rng(0)
    values = random.random(1000)
    size = compiled.SHARED_PLACES + 3
    places = random.integers(0, 1000, size)
    assert np.array_equal(compiled.taken(values, places), values[places])
    assert {(low, high) for low, high, _ in calls} == {(0, size // 2), (size // 2, size)}
    assert threading.current_thread() not in [thread for _, _, thread in calls]
