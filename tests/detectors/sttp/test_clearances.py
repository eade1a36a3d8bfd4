"""What cleared leads teach the ranking."""

import numpy as np
import pandas as pd
import pytest

import neo4j_netdet as nd
from neo4j_netdet.detectors.sttp.ranking import clearances
from neo4j_netdet.detectors.sttp.ranking.factors import FACTORS
from tests.detectors.sttp.test_local import FRAME, locally

USUAL = {name: factor.exponent for name, factor in FACTORS.items()}


def cleared(nodes):
    return [nd.Cue(node, probability=0) for node in nodes]


def test_the_ranks_under_each_draw_match_a_sort():
    rng = np.random.default_rng(0)
    judged, rivals, draws = rng.normal(size=(4, 9)), rng.normal(size=(50, 9)), rng.normal(size=(6, 9))
    expected = ((rivals @ draws.T)[:, :, None] > (judged @ draws.T).T).sum(axis=0)
    assert (clearances._ranks(judged, rivals.T.copy(), draws) == expected).all()


@pytest.mark.parametrize("factor", ["breadth", "timing", "privacy"])
def test_clearing_those_who_have_most_of_a_factor_lowers_its_exponent_most(factor):
    logs = np.random.default_rng(1).normal(size=(300, len(FACTORS))) / 3 / clearances.SPREAD
    place = list(FACTORS).index(factor)
    logs[:12, place] += 3 / clearances.SPREAD[place]
    usual = np.array(list(USUAL.values()))
    taught = clearances.taught_exponents(usual, clearances.ClearedLeads(logs, np.arange(300) < 12), [])
    shifts = (taught - usual) / clearances.SPREAD
    assert shifts.argmin() == place and shifts[place] < -0.5


def test_cleared_leads_move_the_exponents_and_it_is_said():
    tracks = nd.Tracks.from_frame(FRAME)
    first = nd.sttp(tracks, ["p700"])
    assert first.summary["exponents"] == USUAL and not first.what_verdicts_changed
    taught = nd.sttp(tracks, ["p700", *cleared(first.leads["id"][:8])])
    assert taught.summary["exponents"] != USUAL
    assert taught.what_verdicts_changed.startswith("After 8 cleared leads, the ranking gives")


def test_a_cleared_node_that_was_never_a_lead_teaches_nothing():
    apart = FRAME[:1].assign(source="far", target="away")
    tracks = nd.Tracks.from_frame(pd.concat([FRAME, apart]))
    assert nd.sttp(tracks, ["p700", *cleared(["far"])]).summary["exponents"] == USUAL


@pytest.mark.parametrize("cues", [["p700"], ["p900", "p1500", "p2000"]])
def test_local_and_full_reads_learn_the_same_in_any_order(cues):
    tracks = nd.Tracks.from_frame(FRAME, weight="weight")
    verdicts = cleared(nd.sttp(tracks, cues).leads["id"][:10])
    near = locally(tracks, cues + verdicts, leads=50)
    full = nd.sttp(tracks, verdicts[::-1] + cues, leads=50)
    assert len(near.tracks) < len(tracks) and near.summary["exponents"] == full.summary["exponents"]
    assert near.leads["id"].tolist() == full.leads["id"][:50].tolist()
