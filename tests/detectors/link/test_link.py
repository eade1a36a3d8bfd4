"""Links in memory, against brute force and on small cases."""

import io
import json
import math
import re
import shlex
from itertools import pairwise, product
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import neo4j_netdet as nd
from tests.graphs import calls, of_edges


def graph_of(frame):
    graph = nx.from_pandas_edgelist(frame)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    return graph


def every_route(graph, a, b, hops):
    """All the routes, the best first."""
    paths = nx.all_simple_paths(graph, a, b, hops)
    return sorted(paths, key=lambda path: (product_of_contacts(graph, path), len(path), path))


def product_of_contacts(graph, path):
    return math.prod(graph.degree[node] for node in path[1:-1])


def different_routes(graph, routes):
    """Each best route that is left, once the go-betweens of the last have been given up where they can be."""
    chosen = [path for path in routes if len(path) == 2]
    left = [path for path in routes if len(path) > 2]
    while left and left[0] not in chosen:
        chosen.append(left[0])
        for node in sorted(left[0][1:-1], key=lambda node: (-graph.degree[node], node)):
            left = [path for path in left if node not in path] or left
    return chosen


def follow_one_another(dealings):
    timed = [(time, arrival) for time, arrival in dealings if not pd.isna(time)]
    return all(later[0] >= max(earlier) for earlier, later in pairwise(timed))


def could_happen(frame, path, directed=True):
    """The definition: try every choice of a dealing for each step."""
    rows = list(frame[["source", "target", "time", "arrival"]].itertuples(index=False))
    choices = [
        [row[2:] for row in rows if row[:2] == step or (not directed and row[:2] == step[::-1])]
        for step in pairwise(path)
    ]
    return any(map(follow_one_another, product(*choices)))


def random_tracks(seed, nodes=30, tracks=70):
    rng = np.random.default_rng(seed)
    activity = 1 / np.arange(2, nodes + 2)
    source, target = rng.choice(nodes, (2, tracks), p=activity / activity.sum())
    time = rng.integers(0, 12, tracks)
    frame = pd.DataFrame({"source": source, "target": target, "time": time})
    frame["arrival"] = time + rng.integers(0, 3, tracks)
    a, b = rng.choice(np.union1d(source, target), 2, replace=False).tolist()
    return frame, a, b


@pytest.mark.parametrize("seed", range(60))
def test_routes_and_shared_contacts_equal_brute_force(seed):
    frame, a, b = random_tracks(seed)
    hops = 1 + seed % 6
    count = 1 + seed % 4
    graph = graph_of(frame)
    found = nd.link(nd.Tracks.from_frame(frame, arrival="arrival"), a, b, hops=hops, routes=count).linkage

    routes = every_route(graph, a, b, hops)
    best = different_routes(graph, routes)[:count]
    assert [route.nodes for route in found.routes if not route.for_its_order] == best
    for route in found.routes:
        assert route.cost == pytest.approx(math.log(product_of_contacts(graph, route.nodes)))

    def in_order(path):
        return could_happen(frame, path) or could_happen(frame, path[::-1])

    added = [route.nodes for route in found.routes if route.for_its_order]
    expected = None if any(map(in_order, best)) else next(filter(in_order, routes), None)
    assert len(added) == (expected is not None)
    for path in added:
        assert in_order(path)
        assert product_of_contacts(graph, path) == product_of_contacts(graph, expected)

    shared = {contact.node.id: contact.node.contacts for contact in found.shared}
    assert shared == {node: graph.degree[node] for node in nx.common_neighbors(graph, a, b)}
    assert list(shared.values()) == sorted(shared.values())


@pytest.mark.parametrize("seed", range(40))
def test_a_hub_or_the_budget_never_hides_the_best_route_in_silence(seed):
    frame, a, b = random_tracks(seed, nodes=60, tracks=110)
    ends = pd.concat([frame["source"], frame["target"]]).value_counts()
    hub_size = max(12, min(ends[a], ends[b]))
    budget = 40 if seed % 2 else 1000
    result = nd.link(nd.Tracks.from_frame(frame), a, b, hub_size=hub_size, budget=budget)
    routes = every_route(graph_of(frame), a, b, 4)
    found = [route.nodes for route in result.linkage.routes]
    assert all(path in routes for path in found)
    assert found or not routes or result.limits
    private = [path for path in routes if all(ends[node] <= hub_size for node in path[1:-1])]
    if private and not result.linkage.coverage.budget_spent:
        assert found[0] == private[0]


DEALING = st.tuples(st.booleans(), st.none() | st.integers(0, 5), st.integers(-1, 2))


@given(st.lists(st.lists(DEALING, min_size=1, max_size=4), min_size=1, max_size=4), st.booleans())
def test_the_order_in_time_equals_its_definition(steps, directed):
    rows = [
        (step + against, step + (not against), time, None if time is None else time + length)
        for step, dealings in enumerate(steps)
        for against, time, length in dealings
    ]
    frame = pd.DataFrame(rows, columns=["source", "target", "time", "arrival"])
    frame = frame.astype({"time": float, "arrival": float})
    tracks = nd.Tracks.from_frame(frame, arrival="arrival", untimed="keep")
    if not directed:
        tracks.recipe["participants"] = "AT"
    (route,) = nd.link(tracks, 0, len(steps)).linkage.routes

    for chain, path in ((route.forward, route.nodes), (route.backward, route.nodes[::-1])):
        assert (chain is not None) == could_happen(frame, path, directed)
        if chain:
            witnesses = [(one.source, one.target, one.time, one.arrival) for one in chain.dealings]
            assert [witness[:2] for witness in witnesses] == list(pairwise(path))
            assert follow_one_another([witness[2:] for witness in witnesses])
            turned = [] if directed else [(row[1], row[0], *row[2:]) for row in rows]
            assert set(witnesses) <= {*rows, *turned}


def test_the_witnesses_are_the_quickest_chain_and_equal_times_are_owned_up_to():
    result = nd.link(of_edges(("a", "x", 1), ("a", "x", 50), ("a", "x", 60), ("x", "b", 60)), "a", "b")
    assert result.steps["forward_time"].tolist() == [50, 60]
    assert "equal" not in str(result)
    assert "times are equal" in str(nd.link(of_edges(("a", "x", 60), ("x", "b", 60)), "a", "b"))


@pytest.mark.parametrize("hub_size", [50, 5000])
def test_a_switchboard_ranks_below_private_nodes_and_is_named(hub_size):
    callers = [(node, "switchboard", 1) for node in ["a", "b", *(f"c{number}" for number in range(150))]]
    result = nd.link(of_edges(*callers, ("a", "x", 1), ("x", "y", 2), ("y", "b", 3)), "a", "b", hub_size=hub_size)
    assert result.routes["nodes"].tolist() == [["a", "x", "y", "b"], ["a", "switchboard", "b"]]
    assert "It rests on the hub switchboard" in str(result)
    assert bool(result.limits) == (hub_size == 50)
    assert (result.linkage.coverage.tracks_read == 5) == (hub_size == 50)
    assert str(result).count("not wrongdoing") == 1


def test_a_hub_is_reached_from_the_far_end():
    callers = [(f"c{number}", "hub", 1) for number in range(20)]
    chain = [(one, other, 1) for one, other in pairwise(["a", "hub", "x", "y", "b"])]
    tracks = of_edges(*callers, *chain)
    assert nd.link(tracks, "a", "b", hub_size=10).routes["nodes"].tolist() == [["a", "hub", "x", "y", "b"]]
    assert nd.link(tracks, "hub", "b", hub_size=10).routes["nodes"].tolist() == [["hub", "x", "y", "b"]]


def test_row_order_changes_nothing():
    frame = calls(2000)
    frame["time"] = frame["time"].dt.floor("D")
    one, other = (
        nd.link(nd.Tracks.from_frame(rows, weight="weight"), "p90", "p200", hub_size=80, budget=300)
        for rows in (frame, frame.sample(frac=1, random_state=0))
    )
    assert "budget" in one.limits[-1]
    assert one.to_dict() == other.to_dict()
    pd.testing.assert_frame_equal(one.dealings, other.dealings)


def test_no_route_is_an_answer_and_no_all_clear():
    result = nd.link(of_edges(("a", "x", 1), ("y", "b", 2)), "a", "b")
    assert "No route within 4 steps" in result.headline
    assert "no all-clear" in result.headline
    assert result.routes.empty and result.table().empty and result.dealings.empty


@pytest.mark.parametrize(
    ("ends", "options", "words"),
    [
        ((1, "1"), {}, "two different nodes"),
        ((1, 33), {}, "Nearest: '3'.*the time window"),
        (([1, 2], 3), {}, "the id of one node"),
        ((1, 3), {"routes": 0}, "routes must be"),
        ((1, 3), {"hops": 99}, "at most 10"),
        ((1, 3), {"hub_size": 1}, "raise hub_size"),
    ],
)
def test_errors_name_the_remedy(ends, options, words):
    with pytest.raises(nd.InputError, match=words):
        nd.link(of_edges((1, 2), (2, 3), (3, 1)), *ends, **options)


def test_the_manuals_example(netdet, tmp_path, monkeypatch):
    manual = (Path(__file__).parents[3] / "docs/link.md").read_text()
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", manual, re.DOTALL))
    monkeypatch.chdir(tmp_path)
    Path("paid.csv").write_text(blocks["csv"])
    words = shlex.split(blocks["sh"])[1:]
    assert netdet(*words)[0] == blocks["text"]
    assert [route["order"] for route in json.loads(netdet(*words, "--format", "json")[0])["routes"]] == [
        "neither",
        "forward",
    ]
    table = pd.read_csv(io.StringIO(netdet(*words, "--format", "csv")[0]))
    assert table["forward_amount"].dropna().tolist() == [950, 940, 930]
    assert table.loc[table["part"] == "shared", "contacts"].tolist() == [3, 3]


def test_users_text_stays_text(netdet, tmp_path):
    (tmp_path / "odd.csv").write_text("source,target,time\na,=cmd\x1b[2J,1\n=cmd\x1b[2J,b,2\n")
    words = ["link", "a", "b", "--file", tmp_path / "odd.csv"]
    assert "\x1b" not in netdet(*words)[0]
    assert ",=cmd" not in netdet(*words, "--format", "csv")[0]
