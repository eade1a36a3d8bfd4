"""The local read's growth rule and error bound, on tracks in memory."""

import pandas as pd
import pytest

import neo4j_netdet as nd
from neo4j_netdet.detectors.boundary import Boundary
from neo4j_netdet.detectors.neighbourhood import InMemory
from neo4j_netdet.detectors.sttp import local
from neo4j_netdet.detectors.sttp.settings import Settings
from neo4j_netdet.model.cue import as_cues
from tests.graphs import calls, of_edges, rings

FRAME = calls(30_000)


def locally(tracks, cues, **options):
    return local.local_sttp(InMemory(tracks, Boundary.of(tracks, as_cues(cues))), Settings(**options))


@pytest.mark.parametrize("weight", [None, "weight"])
@pytest.mark.parametrize("options", [{}, {"timescale": "3d"}, {"damping": 0.5}])
@pytest.mark.parametrize("cues", [["p700"], ["p900", "p1500", nd.Cue("p2", probability=0)]])
def test_it_finds_a_full_solves_leads_within_its_bound(weight, options, cues):
    tracks = nd.Tracks.from_frame(FRAME, weight=weight)
    near, full = locally(tracks, cues, top=20, **options), nd.sttp(tracks, cues, top=20, **options)
    assert near.summary["settled"] and len(near.tracks) < len(tracks)
    assert len(set(near.leads["id"]) & set(full.leads["id"])) >= 19
    exact = nd.sttp(tracks, cues, **options | {"timescale": near.summary["timescale"]}).nodes.set_index("id")["threat"]
    assert 0 < abs(near.nodes.set_index("id")["threat"] - exact).max() <= near.error_bound < 0.2


@pytest.mark.parametrize("options", [{}, {"timescale": "12h"}])
def test_it_names_a_full_reads_members(options):
    frame, cases = rings(4)
    tracks = nd.Tracks.from_frame(frame)
    for cue in cases.index[::8]:
        near, full = (run(tracks, [cue], leads=100, **options).kept[["id", "member"]] for run in (locally, nd.sttp))
        pd.testing.assert_frame_equal(near.reset_index(drop=True), full.reset_index(drop=True))


def test_more_leads_than_the_shortlist_holds():
    tracks = nd.Tracks.from_frame(FRAME)
    near, full = (run(tracks, ["p700"], leads=800).leads["id"].tolist() for run in (locally, nd.sttp))
    assert near[:300] == full[:300] and len(set(near) & set(full)) > 720


def test_a_hub_is_left_unread_and_named():
    tracks = of_edges((0, 1, 0), (0, 2, 1), (2, 3, 2), *[(1, spoke, spoke) for spoke in range(10, 25_000)])
    with pytest.warns(nd.NetdetWarning, match="beyond 1 hub"):
        result = locally(tracks, [0])
    assert len(result.tracks) == 3 and any("too many to read: 1" in note for note in result.notes)


def test_running_out_of_budget_is_reported(monkeypatch):
    monkeypatch.setattr(local, "TRACKS_PER_LEAD", 1)
    with pytest.warns(nd.NetdetWarning, match="before the last leads were settled"):
        assert not locally(nd.Tracks.from_frame(FRAME), ["p9"]).summary["settled"]
