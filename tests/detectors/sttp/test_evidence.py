import json
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import neo4j_netdet as nd
from tests import oracles
from tests.graphs import awkward, calls, of_edges, rings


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


@pytest.fixture(scope="module")
def ring():
    frame, cases = rings(1, activity=2)
    frame["sum"] = np.random.default_rng(0).lognormal(5, 1, len(frame)).round(2)
    frame = pd.concat([frame, frame[:30].assign(target=frame["source"][:30])], ignore_index=True)
    return frame, nd.sttp(nd.Tracks.from_frame(frame, weight="sum"), cases.index[:2])


def test_every_stated_fact_matches_an_independent_count(ring):
    frame, result = ring
    frame = frame[frame["source"] != frame["target"]]
    graph, cues = nx.from_pandas_edgelist(frame), {cue.node for cue in result.cues}
    members, checked = set(result.leads.query("member")["id"]), 0

    def stated(node, others):
        out, back = (
            frame[(frame[a] == node) & frame[b].isin(others)] for a, b in [("source", "target"), ("target", "source")]
        )
        first, last = (f"{pick(pd.concat([out, back])['time']):%Y-%m-%d %H:%M}" for pick in (min, max))
        ways = [
            f"{len(rows)} {way} (worth {rows['sum'].sum():,.2f})"
            for way, rows in [("sent", out), ("received", back)]
            if len(rows)
        ]
        when = f"on {first}" if first == last else f"from {first} to {last}"
        return f"It had {len(out) + len(back)} dealing", f"{when}: {' and '.join(ways)}.".replace(".00)", ")")

    for node in result.leads["id"][:40]:
        why, contacts = result.explain(node), set(graph[node])
        groups = [({cue}, f"the cue {cue} ") for cue in contacts & cues]
        for others, whom in groups + [(members, "member")] * bool(contacts & members):
            opening, close = stated(node, others)
            assert [line for line in why.sentences if line.startswith(opening) and whom in line and close in line]
            checked += 1
        assert ("It had no direct dealings with a cue." in why.sentences) == (not contacts & cues)
        count = (frame[["source", "target"]] == node).any(axis=1).sum()
        assert re.search(f"In all it had {count} dealings? with {len(contacts)} contact", str(why))
        with_cues = {other for other in contacts - cues if cues & set(graph[other])}
        with_members = {
            other for other in contacts - cues - members - with_cues if (members - {node}) & set(graph[other])
        }
        assert (set(why.facts.shared_with_cues), set(why.facts.shared_with_members)) == (with_cues, with_members)
        assert bool(with_cues) == bool(re.search(f"It shares {len(with_cues)} contacts? with a cue", str(why)))
    assert checked > 30 and members


def test_arrows_run_as_the_tracks_did(ring):
    frame, result = ring
    real, seen = set(frame[["source", "target", "time", "sum"]].itertuples(index=False, name=None)), set()
    for node in result.leads["id"][:40]:
        why = result.explain(node)
        words = re.search(r"route from a cue is (.*?)\.\n", str(why))[1].split()
        assert int(words[0]) in [cue.node for cue in result.cues] and int(words[-1]) == node and set(why.steps) <= real
        for step, one, arrow, other in zip(why.steps, words[::2], words[1::2], words[2::2], strict=False):
            assert step[:2] == ((int(one), int(other)) if arrow == "->" else (int(other), int(one)))
            seen.add(arrow)
    assert seen == {"->", "<-"}


def test_the_factors_named_are_those_that_moved_the_score(ring):
    for node in ring[1].leads["id"].iloc[[0, 5, 60, 90]]:
        why = ring[1].explain(node)
        text = (
            " ".join(why.sentences).replace("It would rank higher still", "It ranks lower").partition("It ranks lower")
        )
        assert ("closer to the cues" in text[0]) <= (why.factors["support"] > 1)
        assert ("further from the cues" in text[2]) == (why.factors["support"] <= 1 / 1.15)
    assert "beside a typical lead" in str(ring[1].explain(ring[1].leads["id"].iloc[0])) and text[1]


def test_no_number_is_printed_with_an_exponent():
    result = nd.sttp(nd.Tracks.from_frame(calls(3000)), ["p300"], timescale="10m")
    assert 0 < result.leads["threat"].iloc[-1] < 1e-20
    for node in result.leads["id"].iloc[[0, 3, -1]]:
        assert not re.search(r"\de[-+]\d", str(result.explain(node)) + repr(result))
