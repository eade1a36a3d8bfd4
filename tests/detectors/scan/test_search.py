"""The search behind a scan: what it finds, what it leaves, and its compiled loops against slow twins."""

from contextlib import contextmanager
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster
from scipy.stats import poisson

import neo4j_netdet as nd
from neo4j_netdet.algebra.spots import MOST_SURPRISE, NONE, connected_sets, inner_ties, poisson_surprise, two_core
from neo4j_netdet.detectors.scan.search.evidence import Heat, Ties, capped
from neo4j_netdet.detectors.scan.search.finding import find_groups
from neo4j_netdet.detectors.scan.search.grids import EXACT, UNCUT, Cut, Grid
from neo4j_netdet.detectors.scan.search.layout import lay_out
from neo4j_netdet.evaluation.laundering import draw_laundering
from neo4j_netdet.model.progress import display

DAY = 86400
NOON = 10.5 * DAY
GRIDS = [Grid(Cut(16), UNCUT), Grid(Cut(4, True), Cut(8, True)), Grid(Cut(4), EXACT), Grid(UNCUT, Cut(8))]


def noise(seed=0, nodes=600, count=3000):
    """Anyone pays anyone, any sum, at any time in a month."""
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "source": rng.integers(0, nodes, count),
            "target": rng.integers(0, nodes, count),
            "time": rng.integers(0, 30 * DAY, count).astype(float),
            "amount": rng.lognormal(5, 1.5, count).round(2) + 1,
        }
    )


def with_planted(pairs, times, amounts=777.0):
    """Noise, and after its rows those of a group."""
    planted = pd.DataFrame(pairs, columns=["source", "target"]).assign(time=times, amount=amounts)
    return pd.concat([noise(), planted], ignore_index=True)


def meeting():
    pairs = list(nx.circulant_graph(8, [1, 2]).edges)
    return with_planted(pairs, NOON + 60 * np.arange(16), np.geomspace(5, 5000, 16))


def round_trip(order=range(6)):
    return with_planted([(node, (node + 1) % 6) for node in range(6)], NOON + 60 * np.array(order))


def tracks_of(frame):
    """A track for each row. A table's reader drops rows with no time, which a read of several shapes would keep."""
    tracks = nd.Tracks.from_frame(frame, time=None, weight="amount" if "amount" in frame else None)
    return replace(tracks, time=frame["time"].to_numpy(float)) if "time" in frame else tracks


def best(frame):
    """The first group, and its members' ids."""
    tracks = tracks_of(frame)
    (group,) = find_groups(tracks, 1, workers=1)
    return group, set(tracks.ids[group.members])


def answer(frame, most=30, **options):
    """The groups as plain values, with each one's tracks by their labels in the frame."""
    return [
        group._replace(members=group.members.tolist(), tracks=sorted(frame.index[group.tracks]))
        for group in find_groups(tracks_of(frame), most, **options)
    ]


def test_a_meeting_stands_out_by_time_with_just_its_own_tracks():
    frame = meeting().drop(columns="amount")
    frame.loc[len(frame)] = [0, 1, 25 * DAY]
    group, members = best(frame)
    assert members == set(range(8))
    assert (group.stands_out, group.by_time, group.by_amount) == (True, True, False)
    assert group.tracks.tolist() == list(range(3000, 3016))


def test_a_meeting_of_strangers_stands_out_among_people_who_are_always_busy():
    rng = np.random.default_rng(0)
    colleagues = noise(nodes=200, count=4000)[["source", "target"]]
    routine = colleagues.sample(100_000, replace=True, random_state=0).assign(time=rng.uniform(0, 30 * DAY, 100_000))
    strangers = pd.DataFrame(list(nx.circulant_graph(8, [1, 2]).edges), columns=["source", "target"])
    strangers["time"] = NOON + 2000 * np.arange(16)
    background = pd.concat([routine, noise(1, nodes=200, count=400).drop(columns="amount")])
    group, members = best(pd.concat([background, strangers]))
    assert group.stands_out
    assert len(members.symmetric_difference(range(8))) <= 2


def test_like_sums_stand_out_with_no_times():
    pairs = [(0, mule) for mule in range(2, 8)] + [(mule, 1) for mule in range(2, 8)]
    group, members = best(with_planted(pairs, 0).drop(columns="time"))
    assert members == set(range(8))
    assert (group.stands_out, group.by_time, group.by_amount) == (True, False, True)
    assert group.tracks.tolist() == list(range(3000, 3012))


def test_a_lone_fan_stands_out_with_its_leaves():
    frame = with_planted([(0, leaf) for leaf in range(1, 13)], NOON + np.arange(12))
    group, members = best(frame)
    assert members == set(range(13))
    assert group.stands_out


def test_a_round_trip_in_time_order_has_more_evidence_than_the_same_loop_backwards():
    forwards, members = best(round_trip())
    backwards, same_members = best(round_trip(range(5, -1, -1)))
    assert members == same_members == set(range(6))
    gain = np.log(0.75 + 0.25 * (0.8 / 0.25) ** 5 * (0.2 / 0.75))
    loss = np.log(0.75 + 0.25 * (0.8 / 0.25) * (0.2 / 0.75) ** 5)
    assert forwards.evidence - backwards.evidence == pytest.approx(gain - loss)


@pytest.mark.parametrize("seed", range(3))
def test_nothing_stands_out_in_noise(seed):
    assert not any(group.stands_out for group in answer(noise(seed)))


def test_the_ring_of_the_demo_is_first():
    drawn = nd.Blockmodel(nodes=1500, covert_share=0.01, activity=2, intensity=3).draw(seed=0)
    ring = set(np.arange(1500)[drawn.members])
    group, members = best(drawn.frame)
    assert group.stands_out
    assert members <= ring
    assert len(members) >= 0.8 * len(ring)


def test_the_laundering_ring_is_first():
    drawn = draw_laundering()
    tracks = nd.Tracks.from_frame(drawn.frame, weight="amount")
    (group,) = find_groups(tracks, 1)
    assert group.stands_out
    assert set(tracks.ids[group.members]) == set(drawn.truth.query("group == 'covert'")["id"])


def test_tracks_with_no_time_hide_no_group_and_lie_in_no_slot():
    frame = meeting().drop(columns="amount")
    frame.loc[:500, "time"] = np.nan
    frame.loc[len(frame)] = [0, 4, np.nan]
    group, members = best(frame)
    assert members == set(range(8))
    assert group.tracks.tolist() == list(range(3000, 3016))


@pytest.mark.parametrize(
    "rows", [[(1, 1, 0, 5)], [(1, 2, 0, 5)], [(1, 2, 0, 5), (2, 3, 9, 6)], [(1, 2, np.nan, 5), (3, 3, 9, 6)]]
)
def test_too_few_tracks_give_no_groups(rows):
    assert answer(pd.DataFrame(rows, columns=["source", "target", "time", "amount"])) == []


def test_groups_are_ranked_and_mostly_new_and_asking_for_more_only_lengthens_the_list():
    groups = answer(meeting())
    assert len(groups) > 5
    assert answer(meeting(), 5) == groups[:5]
    weak = [group.evidence for group in groups if not group.stands_out]
    assert [group.evidence for group in groups[-len(weak) :]] == sorted(weak, reverse=True)
    listed = set()
    for group in groups:
        assert len(listed.intersection(group.members)) < len(group.members) / 2
        listed.update(group.members)


def test_row_order_changes_nothing_even_among_equal_times_and_amounts():
    frame = noise(nodes=80).assign(
        time=lambda rows: rows.time // 7200 * 7200, amount=lambda rows: rows.amount // 50 + 1
    )
    expected = answer(frame)
    assert expected
    assert answer(frame.sample(frac=1, random_state=0)) == expected


def test_one_core_many_cores_and_dask_agree():
    expected = answer(meeting(), workers=1)
    assert answer(meeting(), workers=3) == expected
    with LocalCluster(
        n_workers=1, threads_per_worker=2, processes=True, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert answer(meeting(), scheduler=cluster.scheduler_address) == expected


def test_progress_counts_the_grids():
    totals = []
    steps = []

    @contextmanager
    def recording(what, total):
        totals.append(total)
        yield steps.append

    tracks = tracks_of(noise())
    token = display.set(recording)
    try:
        find_groups(tracks, 1)
    finally:
        display.reset(token)
    assert totals == [87]
    assert steps == [1] * 87


# The slow twins.


def crowded(step):
    """Few nodes, times and amounts, so that pairs, instants and sums all repeat. Some tracks have no time."""
    frame = noise(nodes=150, count=1500)
    frame["time"] = (frame["time"] // step * step).mask(frame.index % 20 == 0)
    frame["amount"] = frame["amount"] // 100 + 1
    return frame.query("source != target").reset_index(drop=True)


def slow_parts(values, cut):
    if cut == UNCUT:
        return pd.Series(0, values.index)
    if cut == EXACT:
        return values
    return np.floor((values.rank() - 0.5) * cut.parts / values.count() + cut.shifted / 2)


def slow_spots(frame, grid, only_dates):
    """The node, ties, occasions and surprise of each spot."""
    rows = frame.assign(
        slot=slow_parts(frame["time"], grid.time),
        band=slow_parts(frame["amount"], grid.amount),
        low=frame[["source", "target"]].min(axis=1),
        high=frame[["source", "target"]].max(axis=1),
    )
    rows = rows.dropna(subset=["slot", "band"]).sort_values("time", na_position="first")
    ties = rows.drop_duplicates(["slot", "band", "low", "high"])
    ties = ties.assign(
        share=ties.groupby(["slot", "band"])["low"].transform("size") / len(ties),
        instant=np.where(ties["time"].isna() | only_dates, -1 - ties.index, ties["time"]),
    )
    ends = pd.concat([ties.assign(node=ties["low"]), ties.assign(node=ties["high"])])
    spots = ends.groupby(["node", "slot", "band"], as_index=False).agg(
        ties=("low", "size"), occasions=("instant", "nunique"), share=("share", "first")
    )
    expected = (spots.groupby("node")["occasions"].transform("sum") - 1) * spots["share"]
    return spots.assign(surprise=-poisson.logsf(spots["occasions"] - 2, expected))


@pytest.mark.parametrize("step", [DAY, DAY / 2])
@pytest.mark.parametrize("grid", GRIDS)
def test_hot_spots_equal_their_slow_twin(grid, step):
    frame = crowded(step)
    tracks = tracks_of(frame)
    layout = lay_out(tracks)
    heat = Heat.of(layout, Ties.of(layout, grid), 1.5)
    found = zip(tracks.ids[heat.hot.node], heat.ties, heat.hot.occasions, heat.hot.surprise, strict=True)
    expected = slow_spots(frame, grid, only_dates=step == DAY).query("surprise > 1.5")
    assert len(expected) > 20
    expected_rows = expected[["node", "ties", "occasions", "surprise"]].to_numpy().tolist()
    np.testing.assert_allclose(sorted(found), sorted(expected_rows))


@pytest.mark.parametrize("core", [False, True])
def test_connected_sets_equal_those_of_networkx(core):
    layout = lay_out(tracks_of(noise(nodes=40)))
    hot = Heat.of(layout, Ties.of(layout, Grid(Cut(16), UNCUT)), 0.8).hot
    kept = hot.surprise > 1
    ties = zip(np.repeat(np.arange(len(kept)), np.diff(hot.start)), hot.neighbour, strict=True)
    graph = nx.Graph(tie for tie in ties if tie[1] != NONE).subgraph(np.flatnonzero(kept))
    inner = inner_ties(hot.start, hot.neighbour, kept)
    if core:
        assert len(nx.k_core(graph, 2)) < len(graph)
        graph = nx.k_core(graph, 2)
        inner = two_core(hot.start, hot.neighbour, inner)
        kept = inner > 0
    assert all(inner[spot] == degree for spot, degree in graph.degree)

    sets = connected_sets(hot, layout.other, kept, inner, np.zeros_like(kept), 40, 4, 12)
    found = [sorted(members) for members in np.split(sets.members, sets.member_start[1:-1])]
    expected = [sorted(hot.node[list(part)]) for part in nx.connected_components(graph) if 4 <= len(part) <= 12]
    assert len(expected) > 2
    assert sorted(found) == sorted(expected)


@pytest.mark.parametrize(("count", "mean"), [(1, 1e-9), (1, 0.9), (2, 0.01), (7, 6.9), (60, 1.0), (10_000, 9_900.0)])
def test_surprise_is_the_poisson_tail(count, mean):
    assert poisson_surprise(count, mean) == pytest.approx(-poisson.logsf(count - 1, mean))


def test_surprise_is_bounded():
    assert poisson_surprise(100_000, 1.0) == MOST_SURPRISE


def test_surprise_is_capped_by_how_common_it_is():
    surprise = capped(np.array([2.0, 30.0, 9.0, 9.0]), np.array([2, 10, 5, 15]), 1000)
    assert surprise == pytest.approx([2, np.log(1000 / 10), np.log(1000 / 30), np.log(1000 / 30)])


def test_a_surprise_far_ahead_of_the_rest_is_capped_by_the_fitted_tail():
    surprise = np.r_[np.full(10, 4.0), np.full(49, 4 * np.exp(0.1)), 4 * np.exp(5.1)]
    hill = (49 * 0.1 + 5.1) / 50
    assert capped(surprise, np.full(60, 2), 1000)[-1] == pytest.approx(np.log(1000 / 120) + 5.1 / hill)
