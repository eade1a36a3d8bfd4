import re
from itertools import pairwise
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import neo4j_netdet as nd
from tests.oracles import ledger

pytestmark = pytest.mark.filterwarnings("ignore:The cues")
COLUMNS = ["source", "target", "time", "amount"]
NODE = st.integers(0, 6)
AMOUNT = st.sampled_from([1, 2, 3, 10, 25, 0.1, 0.3, 10**6]).map(lambda amount: amount * 10)
ROWS = st.lists(st.tuples(NODE, NODE, st.integers(0, 4), AMOUNT), max_size=25).map(lambda rows: [(0, 1, 1, 70), *rows])
LEAST = st.sampled_from([0, 2.718281, 31.41592])


def tracks_of(rows):
    return nd.Tracks.from_frame(pd.DataFrame(rows, columns=COLUMNS), weight="amount")


def sums(result):
    return {row.id: (row.received, row.held) for row in result.leads.itertuples()}


def assert_equal(found, expected):
    assert found.keys() == expected.keys()
    assert all(found[node] == pytest.approx(expected[node], rel=1e-7, abs=1e-7) for node in found)


@settings(max_examples=300)
@given(ROWS, LEAST, st.booleans(), st.booleans())
def test_it_equals_a_ledger_and_conserves_the_money(rows, least, stopping, second):
    rows += [(5, 6, 9, 1)]
    origins = {0: 1} | ({5: 2} if second else {})
    cues = [nd.Cue(node, time) for node, time in origins.items()]
    result = nd.trace(tracks_of(rows), cues, least=least, stop=[6] * stopping)
    assert_equal(sums(result), ledger(rows, origins, [6] * stopping, least))
    fates = sum(result.summary[name] for name in ("held", "stopped", "returned", "too_small"))
    sent = sum(amount for a, b, time, amount in rows if a != b and time >= origins.get(a, 99))
    assert fates == pytest.approx(sent, rel=1e-8) and result.summary["sent"] == pytest.approx(sent)


@given(ROWS, LEAST, st.randoms())
def test_row_order_changes_no_bit_and_backward_is_the_mirror(rows, least, random):
    forward = nd.trace(tracks_of(rows * 9), 0, least=least)
    shuffled = nd.trace(tracks_of(random.sample(rows * 9, 9 * len(rows))), 0, least=least)
    pd.testing.assert_frame_equal(shuffled.nodes, forward.nodes, check_exact=True)
    mirrored = tracks_of([(b, a, 4 - time, amount) for a, b, time, amount in rows * 9])
    assert sums(nd.trace(mirrored, 0, least=least, backward=True)) == sums(forward)


@given(ROWS, st.integers(1, 3))
def test_money_never_flows_back_in_time(rows, until):
    early, whole = (nd.trace(tracks_of([row for row in rows if row[2] <= end]), 0, least=0) for end in (until, 9))
    assert set(early.leads["id"]) == set(whole.leads["id"][whole.leads["first_time"] <= until])
    for lead in whole.leads.itertuples():
        routes = whole.explain(lead.id).routes
        assert routes and sum(route.amount for route in routes) <= lead.received * (1 + 1e-9)
        assert [route.amount for route in routes] == pytest.approx(
            sorted((route.amount for route in routes), reverse=True)
        )
        for _, transfers in routes:
            assert (transfers[0].source, transfers[-1].target) == (0, lead.id) and len(transfers) >= lead.hops
            assert all(transfer[:4] in rows for transfer in transfers)
            assert all(a.target == b.source and a.time <= b.time for a, b in pairwise(transfers))


@given(st.lists(st.tuples(NODE, NODE, AMOUNT), max_size=9))
def test_all_the_routes_add_up_to_what_was_received(rows):
    result = nd.trace(
        tracks_of([(0, 1, 0, 70), *((a, b, time, x) for time, (a, b, x) in enumerate(rows, 1))]), 0, least=0
    )
    for lead in result.leads.itertuples():
        assert sum(route.amount for route in result.explain(lead.id, 600).routes) == pytest.approx(lead.received)


def test_a_huge_sum_that_goes_round_in_one_instant():
    rows = [(0, 1, 1, 5), (1, 2, 1, 1e9), (2, 1, 1, 1e9), (2, 3, 1, 2), (4, 5, 1, 9), (5, 4, 1, 9)]
    assert_equal(sums(nd.trace(tracks_of(rows), 0, least=0)), ledger(rows, {0: 0}))


def test_money_in_transit_cannot_be_spent():
    frame = pd.DataFrame([("a", "b", 1, 10), ("b", "early", 2, 4), ("b", "late", 6, 4)], columns=COLUMNS)
    tracks = nd.Tracks.from_frame(frame.assign(arrival=[5, 2, 7]), arrival="arrival", weight="amount")
    leads = nd.trace(tracks, "a").leads
    assert leads[["id", "held", "first_time", "hops"]].to_numpy().tolist() == [["b", 6, 5, 1], ["late", 4, 7, 2]]
    assert sums(nd.trace(tracks, "late", backward=True)) == {"b": (4, 0), "a": (4, 4)}


def test_the_default_least_is_in_proportion_and_hubs_are_reported():
    rows = [("a", "b", 1, 1e6), ("b", "dust", 2, 99), ("b", "hub", 2, 101), *[("hub", "c", 3, 50)] * 5]
    for scale in (1, 1e-9):
        result = nd.trace(tracks_of([(*row[:3], row[3] * scale) for row in rows]), "a", hub_size=5)
        assert list(result.leads["id"]) == ["b", "hub"] and result.summary["hubs"] == ["hub"]
        assert (result.summary["too_small"], result.summary["stopped"]) == pytest.approx((99 * scale, 101 * scale))
    assert all(words in " ".join(result.notes) for words in ("one convention", "one currency", "not wrongdoing"))


@pytest.mark.parametrize("columns", [{}, {"weight": "amount", "time": None}])
def test_without_amounts_or_times_it_points_to_leads(columns):
    with pytest.raises(nd.InputError, match="use leads"):
        nd.trace(nd.Tracks.from_frame(pd.DataFrame([(0, 1, 1, 5)], columns=COLUMNS), **columns), 0)


@pytest.mark.parametrize(("cue", "backward"), [("n0", False), ("n30", True)])
def test_the_report_draws_a_long_flow_downwards(tmp_path, cue, backward):
    chain = [(f"n{hop}", f"n{hop + 1}", hop, 1000 - hop) for hop in range(30)]
    nd.trace(tracks_of(chain), cue, backward=backward).report(tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text()
    places = {int(hop): float(y) for y, hop in re.findall(r'translate\(\S+ (\S+)\)"[^>]*aria-label="n(\d+)', page)}
    assert {0, 30} <= places.keys() and sorted(places) == sorted(places, key=places.get) and "link dashed" in page


def test_dollars_in_a_holders_id_are_no_formula_in_the_figure():
    result = nd.trace(tracks_of([("a", "$\\frac{$", 1, 5)]), "a")
    assert "$\\frac{$" in result.verdict
    assert result.plot()._repr_png_().startswith(b"\x89PNG")


def test_the_example_in_the_manual(netdet, tmp_path, monkeypatch):
    manual = (Path(__file__).parents[3] / "docs/trace.md").read_text()
    rows, command, printed = re.findall(r"```\w+\n(.*?)```", manual, re.DOTALL)[:3]
    monkeypatch.chdir(tmp_path)
    Path("theft.csv").write_text(rows)
    assert netdet(*command.split()[1:])[0] == printed
    assert "victim -> thief -> mule-b -> collector" in netdet(*command.split()[1:], "--explain", "exchange")[0]
