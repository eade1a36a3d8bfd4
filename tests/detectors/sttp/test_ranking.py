import os
import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import neo4j_netdet as nd
from neo4j_netdet.detectors.sttp.ranking.factors import FACTORS
from tests.graphs import START, calls, of_edges, rings


def raw_factors(result):
    """Each shortlisted lead's log factors with the exponents taken off, up to a constant for each."""
    table = pd.DataFrame({node: result.explain(node).factors for node in result.leads["id"]}).T
    return np.log(table[list(FACTORS)]) / pd.Series(result.summary["exponents"])


@pytest.mark.parametrize("seed", range(3))
def test_factors_match_a_slow_count(seed):
    frame = calls(300, seed).query("source != target")
    frame["time"] = frame["time"].dt.floor("5D")
    logs, graph = raw_factors(nd.sttp(nd.Tracks.from_frame(frame), ["p3"])), nx.from_pandas_edgelist(frame)
    ends = pd.concat([frame, frame.rename(columns={"source": "target", "target": "source"})])
    ends["crowd"] = ends.groupby(["source", "time"])["target"].transform("size")
    expected = {}
    for node in logs.index:
        own = ends[ends["source"] == node]
        cosine = len(set(graph[node]) & set(graph["p3"])) / np.sqrt(graph.degree[node] * graph.degree["p3"])
        expected[node] = {
            "breadth": np.log(graph.degree[node]),
            "overlap": np.sqrt(cosine) / 3,
            "privacy": -np.log(own["crowd"]).mean(),
            "directness": np.log(0.02 + np.average(own["target"] == "p3", weights=1 / own["crowd"])),
        }
    gaps = (logs - pd.DataFrame(expected).T).dropna(axis=1)
    assert gaps.shape[1] == 4 and len(gaps) > 40 and gaps.std().max() < 1e-9


def test_the_score_is_the_product_of_its_factors_on_and_off_the_shortlist():
    result = nd.sttp(nd.Tracks.from_frame(calls(5000)), ["p40"], prior={"p3": 2}, degree_power=0.5)
    for row in result.leads.iloc[[0, 7, 200, -1]].itertuples():
        factors = result.explain(row.id).factors
        assert np.prod(list(factors.values())) == pytest.approx(row.score) and "breadth" not in factors
    assert "nearness" in factors and result.leads["score"].is_monotonic_decreasing


@pytest.mark.parametrize(("large", "small"), [(1e6, 0.01), (500, 0.002)])
@pytest.mark.parametrize("names", [("a", "z"), ("z", "a")])
def test_a_large_amount_outranks_dust(large, small, names):
    big, tiny = names
    rows = [("cue", big, START, large), ("cue", tiny, START, small), (big, "on", START + 100, 0.9 * large)]
    tracks = nd.Tracks.from_frame(pd.DataFrame(rows, columns=["source", "target", "time", "sum"]), weight="sum")
    assert nd.sttp(tracks, ["cue"]).leads["id"].tolist() == [big, "on", tiny]


def test_an_owner_borrows_the_schedule_of_its_phone():
    busy = [("phone", f"friend{n}", 1000 + n) for n in range(6)]
    near = [("friend0", "punctual", 1003), ("friend0", "late", 90_000), ("friend1", "early", 0)]
    frame = pd.DataFrame([("owner", "phone", None), *busy, *near], columns=["source", "target", "time"])
    result = nd.sttp(nd.Tracks.from_frame(frame, untimed="keep"), ["owner"])
    assert result.explain("punctual").factors["timing"] > 2 * result.explain("late").factors["timing"]


def test_hidden_cues_move_the_exponents_and_one_cue_does_not():
    frame, cases = rings(1, activity=2)
    tracks, usual = nd.Tracks.from_frame(frame), {name: factor.exponent for name, factor in FACTORS.items()}
    assert nd.sttp(tracks, cases.index[:1]).summary["exponents"] == usual
    fitted = nd.sttp(tracks, cases.index[:8]).summary["exponents"]
    assert fitted != usual and fitted["support"] > 0


def test_a_busy_cue_does_not_drown_a_quiet_one():
    result = nd.sttp(of_edges(("quiet", "friend"), *[("busy", f"x{n}") for n in range(200)]), ["quiet", "busy"])
    assert result.leads["id"].iloc[0] == "friend" and result.leads["threat"].nunique() == 1


@pytest.mark.parametrize("cues", [["p30"], ["p30", "p31", "p7"]])
def test_row_order_changes_nothing_with_amounts_and_shared_instants(cues):
    frame = calls(4000)
    frame["time"] = frame["time"].dt.floor("10D")
    one, other = (
        nd.sttp(nd.Tracks.from_frame(rows, weight="weight"), cues)
        for rows in (frame, frame.sample(frac=1, random_state=1))
    )
    pd.testing.assert_frame_equal(one.nodes, other.nodes, check_exact=True)
    assert one.summary == other.summary


def test_the_number_of_cores_changes_nothing():
    code = (
        "import hashlib, neo4j_netdet as nd; from tests.graphs import calls;"
        "nodes = nd.sttp(nd.Tracks.from_frame(calls(150_000)), ['p300', 'p301']).nodes;"
        "print(hashlib.sha256(nodes[['score', 'threat']].to_numpy().tobytes()).hexdigest())"
    )
    cores = [dict.fromkeys(("NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS"), count) for count in "13"]
    assert len({subprocess.check_output([sys.executable, "-c", code], env=os.environ | own) for own in cores}) == 1
