"""What is said of each group."""

from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import neo4j_netdet as nd
from neo4j_netdet.detectors.scan.facts import GroupCounter
from neo4j_netdet.detectors.scan.patterns import Dealings, shape_of
from neo4j_netdet.detectors.scan.search.finding import FoundGroup
from neo4j_netdet.evaluation.laundering import draw_laundering
from tests.graphs import no_group, of_edges
from tests.report.test_report import MARKUP, opened

ROW = st.tuples(st.integers(0, 4), st.integers(0, 4), st.integers(0, 3)).filter(lambda row: row[0] != row[1])


def named(rows, directed=True, brief=True):
    times = {(a, b): np.sort([float(t) for c, d, t in rows if (c, d) == (a, b)]) for a, b, _ in rows}
    return shape_of(Dealings(times, frozenset(node for row in rows for node in row[:2]), directed, brief))


def by_definition(rows):
    """Each shape tried on every ordering of the nodes."""
    pairs = {row[:2] for row in rows}
    nodes = {node for pair in pairs for node in pair}

    def runs(route, since=0):
        steps = [t for a, b, t in rows if (a, b) == tuple(route[:2]) and t >= since]
        return len(route) < 2 or any(runs(route[1:], time) for time in steps)

    for first, *middle, last in permutations(nodes):
        line = [first, *middle, last]
        if middle and pairs == set(zip(line, [*line[1:], first], strict=True)) and runs([*line, first]):
            return "round trip"
        if middle and pairs == set(zip(line, line[1:], strict=False)) and runs(line):  # noqa: RUF007
            return "chain"
        if len(middle) > 1 and pairs == {(first, other) for other in line[1:]}:
            return "fan out"
        if len(middle) > 1 and pairs == {(other, first) for other in line[1:]}:
            return "fan in"
        scattered = {pair for node in middle for pair in ((first, node), (node, last))}
        if len(middle) > 1 and pairs == scattered and all(runs([first, node, last]) for node in middle):
            return "scatter and gather"
    ties = set(map(frozenset, pairs))
    joined = sum(sum(node in tie for tie in ties) > 1 for node in nodes) >= 0.75 * len(nodes)
    triangle = any(set(map(frozenset, combinations(three, 2))) <= ties for three in combinations(nodes, 3))
    return "meeting" if joined and triangle else None


@given(st.lists(st.lists(ROW, min_size=1, max_size=5), min_size=20, max_size=20))
def test_a_named_shape_meets_its_definition(samples):
    assert list(map(named, samples)) == list(map(by_definition, samples))


@pytest.mark.parametrize(
    ("pairs", "shape"),
    [
        ("01 12 23", "chain"),
        ("01 12 23 30", "round trip"),
        ("01 02 13 23", "scatter and gather"),
        ("01 02 03", "fan out"),
        ("10 20 30", "fan in"),
        ("01 12 02 23 13", "meeting"),
    ],
)
def test_each_shape_and_what_order_and_direction_do_to_it(pairs, shape):
    rows = [(int(a), int(b), time) for time, (a, b) in enumerate(pairs.split())]
    assert named(rows) == by_definition(rows) == shape
    backwards = [(a, b, 9 - time) for a, b, time in rows]
    assert named(backwards) == (shape if shape in ("fan out", "fan in", "meeting") else None)
    assert named(rows, directed=False) == (shape if shape == "meeting" else None)
    assert named(rows, brief=False) == (None if shape == "meeting" else shape)


@pytest.fixture(scope="module")
def laundering():
    frame = draw_laundering().frame
    return frame, nd.scan(nd.Tracks.from_frame(frame, weight="amount"), groups=30)


@pytest.mark.parametrize("timed", [True, False])
def test_each_fact_matches_a_count(laundering, timed):
    frame, result = laundering
    if not timed:
        result = nd.scan(nd.Tracks.from_frame(frame, time=None, weight="amount"), groups=10)
    span = (frame["time"].max() - frame["time"].min()).total_seconds() + 1
    assert len(result.groups) > 5
    for group in result.groups.itertuples():
        ends = frame[["source", "target"]].isin(group.members)
        among = frame[ends.all(axis=1)]
        theirs = frame[ends.any(axis=1)]
        own = among[among["amount"].between(group.smallest, group.largest)]
        if timed:
            own = own[own["time"].between(group.first, group.last)]
        assert (group.dealings, group.other_dealings) == (len(own), len(among) - len(own))
        assert group.worth == pytest.approx(own["amount"].sum()) and set(own["source"]) <= set(group.members)
        if "time" in group.by:
            length = (group.last - group.first).total_seconds() + 1
            usual = (~theirs["time"].between(group.first, group.last)).sum() * length / (span - length)
        else:
            usual = len(theirs) * frame.drop(own.index)["amount"].between(group.smallest, group.largest).mean()
        assert group.usual == pytest.approx(usual)


def test_the_report_and_the_command(laundering, netdet, page, tmp_path):
    frame, result = laundering
    frame.replace({result.groups["members"][0][0]: MARKUP}).to_csv(tmp_path / "paid.csv", index=False)
    flags = ["--file", tmp_path / "paid.csv", "--weight", "amount", "--ids", "exact"]
    out, said = netdet("scan", *flags, "--report", tmp_path / "scan.html", "--output", tmp_path / "groups.csv")[:2]
    assert out.startswith("Group 1: ") and "most coordinated groups are innocent" in said and "cartels" in said
    assert "nan" not in out
    opened(page, tmp_path / "scan.html")
    assert page.locator(".group .graph").count() == page.locator(".group .timeline").count() == 12
    assert MARKUP in page.locator(".group p").first.inner_text()
    assert len(pd.read_csv(tmp_path / "groups.csv").query("group == 1")) == result.groups["size"][0]


def test_nothing_stands_out_is_an_answer(tmp_path):
    for tracks in (nd.Tracks.from_frame(no_group(0)), of_edges(("a", "b", 1))):
        result = nd.scan(tracks)
        assert result.verdict.startswith("Nothing stands out") and not result.nodes["member"].any()
        result.report(tmp_path / "out.html")
        assert "Nothing stands out" in repr(result) and "Nothing stands out" in (tmp_path / "out.html").read_text()


def test_it_points_to_other_detectors_and_sttp_points_to_it(netdet):
    with pytest.raises(nd.InputError, match=r"modularity.*communities"):
        nd.scan(of_edges(("a", "b")))
    with pytest.raises(nd.InputError, match="scan finds groups"):
        nd.sttp(of_edges(("a", "b")), [])
    assert "scan finds groups" in netdet("sttp", "--file", "any.csv", status=2)[1]


@pytest.mark.parametrize(
    "clock",
    [
        lambda day: day * 86_400,
        lambda day: day / 1000,
        lambda day: pd.Timestamp("2025-01-01", tz="Asia/Tokyo") + pd.to_timedelta(day, unit="D"),
    ],
    ids=["numbered days", "milliseconds", "local dates"],
)
def test_the_usual_rate_does_not_depend_on_the_clock(clock):
    rows = [("a", "b", 4), ("b", "c", 4), ("c", "d", 4), *(("a", "z", day) for day in range(10) if day != 4)]
    frame = pd.DataFrame(rows, columns=["source", "target", "time"])
    tracks = nd.Tracks.from_frame(frame.assign(time=clock(frame["time"])))
    group = FoundGroup(np.arange(4), np.arange(3), 5.0, stands_out=True, by_time=True, by_amount=False)
    assert GroupCounter(tracks).facts(group)["usual"] == pytest.approx(1)


def test_a_full_list_says_that_more_stand_out(laundering):
    frame, _ = laundering
    paid_at = pd.date_range(frame["time"][500], periods=20, freq="min")
    payroll = [("AC0001", f"AC0{staff}", time, 2000.0) for staff, time in enumerate(paid_at, 100)]
    tracks = nd.Tracks.from_frame(pd.concat([frame, pd.DataFrame(payroll, columns=list(frame))]), weight="amount")
    assert nd.scan(tracks, groups=2).verdict.startswith("2 groups stand out")
    short = nd.scan(tracks, groups=1)
    all_dismissed = short.with_groups(short.groups.assign(status="dismissed"))
    assert len(short.groups) == 1
    for result in (short, all_dismissed):
        assert result.headline.startswith("scan: more groups stand out than are listed")
        assert result.verdict.startswith("More groups stand out") and result.verdict in result.notes


def test_amounts_of_several_assets_are_said_to_be_unused():
    frame = pd.DataFrame({"source": ["a", "b"], "target": "c", "time": [1, 2], "amount": 5, "coin": ["BTC", "ETH"]})
    assert "several assets" in nd.scan(nd.Tracks.from_frame(frame, weight="amount", asset="coin")).notes[-1]
    with pytest.raises(nd.InputError, match="several assets"):
        nd.scan(nd.Tracks.from_frame(frame, time=None, weight="amount", asset="coin"))
