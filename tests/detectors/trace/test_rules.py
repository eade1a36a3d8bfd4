"""The five rules, assets and swaps, and the ledger."""

import re
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import neo4j_netdet as nd
from neo4j_netdet.algebra.ledger.rules import RULES
from tests.detectors.trace.test_trace import COLUMNS, LEAST, NODE, assert_equal, sums, tracks_of
from tests.oracles import ledger_of_parcels

pytestmark = pytest.mark.filterwarnings("ignore:The cues")
each_rule = pytest.mark.parametrize("rule", RULES)
AMOUNT = st.sampled_from([1, 3, 10, 20, 30, 100, 250])
ROWS = st.lists(st.tuples(NODE, NODE, st.integers(0, 9), AMOUNT), max_size=30).map(lambda rows: [(0, 1, 1, 70), *rows])
OPENING = st.dictionaries(st.integers(0, 1), AMOUNT, min_size=1)
ASSET_ROWS = st.lists(
    st.tuples(
        st.integers(0, 3), st.integers(0, 3), st.integers(0, 5), AMOUNT, st.sampled_from("XYZ"), st.sampled_from("rs ")
    ),
    max_size=30,
).map(lambda rows: [(0, 1, 0, 70, "X", ""), *rows])
FATES = ("held", "stopped", "returned", "too_small", "swapped_out")


def with_assets(rows):
    frame = pd.DataFrame(rows, columns=[*COLUMNS, "asset", "ref"])
    return nd.Tracks.from_frame(frame, weight="amount", asset="asset", reference="ref")


def holdings(result):
    return {(row.id, row.asset): pytest.approx(row.held) for row in result.leads.itertuples() if row.held}


def redone(workings):
    return eval(workings, {"MIN": min, "MAX": max})


@each_rule
@given(ROWS, LEAST, OPENING)
def test_each_rule_equals_a_ledger_of_parcels(rule, rows, least, opening):
    result = nd.trace(tracks_of(rows), 0, rule=rule, least=least, opening=opening)
    assert_equal(sums(result), ledger_of_parcels(rows, [0], rule, opening, least))
    assert sum(result.summary[fate] for fate in FATES[:-1]) == pytest.approx(result.summary["sent"])
    mirrored = nd.trace(
        tracks_of([(b, a, 9 - time, x) for a, b, time, x in rows]), 0, rule=rule, backward=True, least=least
    )
    assert_equal(sums(mirrored), ledger_of_parcels(rows, [0], rule, least=least))


@each_rule
@given(ROWS)
def test_cents_leave_no_dust(rule, rows):
    whole = nd.trace(tracks_of(rows), 0, rule=rule, least=0)
    cents = nd.trace(tracks_of([(*row[:3], row[3] * 0.01) for row in rows]), 0, rule=rule, least=0)
    assert set(cents.leads["id"]) == set(whole.leads["id"])
    assert set(cents.leads.query("held > 0")["id"]) == set(whole.leads.query("held > 0")["id"])


@each_rule
@given(ASSET_ROWS, st.randoms(), st.sampled_from([None, 0, 5]), st.booleans())
def test_each_asset_is_conserved_in_any_row_order(rule, rows, random, least, backward):
    options = {"rule": rule, "least": least, "backward": backward}
    rows = list({(*row[:2], *row[3:]): row for row in rows}.values())  # none is another's copy
    result = nd.trace(with_assets(rows), 0, **options)
    for asset, totals in result.summary["assets"].items():
        assert sum(totals[fate] for fate in FATES) == pytest.approx(totals["sent"] + totals["swapped_in"])
        assert result.nodes["held"][result.nodes["asset"] == asset].sum() == pytest.approx(totals["held"])
    assert "sent" not in result.summary
    shuffled = nd.trace(with_assets(random.sample(rows, len(rows))), 0, **options)
    pd.testing.assert_frame_equal(shuffled.nodes, result.nodes, check_exact=True)


@each_rule
@given(ASSET_ROWS)
def test_money_never_flows_back_in_time_and_each_line_can_be_redone(rule, rows):
    rows = [(*row[:5], f"{row[5]}{row[2]}" if row[5].strip() else "") for row in rows]  # each swap at one time
    result = nd.trace(with_assets(rows), 0, rule=rule, least=0)
    early = nd.trace(with_assets([row for row in rows if row[2] <= 2]), 0, rule=rule, least=0)
    reached = result.leads.query("first_time <= 2")
    assert set(early.leads[["id", "asset"]].itertuples(False)) == set(reached[["id", "asset"]].itertuples(False))
    for lead in result.leads.itertuples():
        routes = result.explain(lead.id, asset=lead.asset).routes
        assert routes and sum(route.amount for route in routes) <= lead.received * (1 + 1e-9)
        for _, transfers in routes:
            assert (transfers[0].source, transfers[-1].target) == (0, lead.id)
            assert all(a.target == b.source and a.time <= b.time for a, b in pairwise(transfers))
    lines = result.ledger
    assert list(map(redone, lines["workings"])) == pytest.approx(lines["carried"].tolist())
    got = lines.query("kind != 'swap out'").groupby(["target", "asset"])["carried"].sum()
    assert all(got[lead.id, lead.asset] == pytest.approx(lead.received) for lead in result.leads.itertuples())


@each_rule
@given(st.lists(st.tuples(NODE, NODE, AMOUNT), max_size=9))
def test_all_the_routes_add_up(rule, rows):
    tracks = tracks_of([(0, 1, 0, 70), *((a, b, time, x) for time, (a, b, x) in enumerate(rows, 1))])
    result = nd.trace(tracks, 0, rule=rule, least=0)
    for lead in result.leads.itertuples():
        amounts = [route.amount for route in result.explain(lead.id, 600).routes]
        assert sum(amounts) == pytest.approx(lead.received) and amounts == pytest.approx(sorted(amounts, reverse=True))


@each_rule
@pytest.mark.parametrize("leak", [0, 2])
def test_a_huge_sum_that_goes_round_in_one_instant_is_conserved(rule, leak):
    rows = [(7, 1, 0, 3), (0, 1, 1, 5), (1, 2, 1, 1e9), (2, 1, 1, 1e9), (2, 3, 1, leak)]
    result = nd.trace(tracks_of(rows), 0, rule=rule, least=0)
    assert result.summary["held"] == pytest.approx(5, rel=1e-5)
    if rule == "marked-first":  # the whole of each payment is marked, but for what the second account had to add
        assert result.nodes.set_index("id")["held"].get(3, 0) == pytest.approx(leak, abs=1e-5)


def test_a_swap_marks_what_comes_back_in_the_same_share():
    rows = [
        ("boss", "thief", 0, 100, "usdt", ""),
        ("victim", "thief", 1, 300, "USDT", "t1"),
        ("thief", "dex", 2, 200, "USDT", "t2"),
        ("dex", "thief", 2, 0.1, "ETH", "t2"),
        ("thief", "mule", 3, 0.04, "ETH", "t3"),
        ("mule", "dust", 4, 1e-9, "ETH", "t4"),
        ("dex", "stranger", 5, 200, "USDT", "t5"),
    ]
    result = nd.trace(with_assets(rows), "victim")
    assert holdings(result) == {("thief", "USDT"): 150, ("thief", "ETH"): 0.045, ("mule", "ETH"): 0.03}
    totals = result.summary["assets"]
    assert (totals["USDT"]["swapped_out"], totals["ETH"]["swapped_in"]) == pytest.approx((150, 0.075))
    assert totals["ETH"]["too_small"] > 0 and "Bridges, mixers" in " ".join(result.notes)
    assert "victim -> thief -> dex -> thief -> mule" in str(result.explain("mule"))
    back = nd.trace(with_assets(rows), "mule", backward=True, opening={"thief": {"USDT": 0}})
    assert holdings(back) == {("victim", "USDT"): 60, ("boss", "USDT"): 20}
    assert "worth" not in " ".join(nd.sttp(with_assets(rows), ["victim"]).explain("thief").sentences)


def test_an_opening_balance_in_an_asset_that_no_transfer_has_is_pointed_out():
    tracks = with_assets([("victim", "thief", 1, 100, "USDT", "t1"), ("thief", "mule", 2, 100, "USDT", "t2")])
    misspelt = nd.trace(tracks, "victim", opening={"thief": {"Tether": 100}})
    assert "balances in 'Tether' were not used" in misspelt.notes[-1] and "'USDT'" in misspelt.notes[-1]
    result = nd.trace(tracks, "victim", opening={"thief": {"usdt": 100}})
    assert holdings(result) == {("thief", "USDT"): 50, ("mule", "USDT"): 50}
    assert "were not used" not in " ".join(result.notes)


def test_backward_an_opening_balance_is_where_money_began():
    tracks = tracks_of([("employer", "a", 1, 100), ("a", "cue", 2, 100)])
    assert sums(nd.trace(tracks, "cue", backward=True, rule="fifo"))["employer"] == (100, 100)
    assert sums(nd.trace(tracks, "cue", backward=True, rule="fifo", opening={"a": 70})) == {
        "a": (100, 70),
        "employer": (30, 30),
    }


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rule": "filo"}, "Nearest: 'fifo'"),
        ({"opening": {1: "much"}}, "must be a number"),
        ({"opening": {"nobody": 5}}, "No opening balance is of a node"),
        ({"opening": {1: {"ETH": 5}}}, "name assets, but the trace has none"),
        ({"opening": pd.DataFrame({"id": [1, 1], "balance": [1, 2]})}, "two opening balances"),
    ],
)
def test_bad_settings(options, words):
    with pytest.raises(nd.InputError, match=words):
        nd.trace(tracks_of([(0, 1, 1, 5)]), 0, **options)


@given(ROWS)
def test_comparing_gives_each_rules_own_answer(rows):
    compared = nd.trace(tracks_of(rows), 0, compare_rules=True, rule="lifo").nodes.set_index("id")
    alone = pd.DataFrame(
        {rule: nd.trace(tracks_of(rows), 0, rule=rule).nodes.set_index("id")["held"] for rule in RULES}
    )
    alone = alone.fillna(0).loc[compared.index] if len(alone) == len(compared) else None
    assert np.array_equal(compared[[f"held_{rule.replace('-', '_')}" for rule in RULES]], alone)
    assert np.array_equal(
        compared[["held", "held_least", "held_most"]].T, [alone["lifo"], alone.min(axis=1), alone.max(axis=1)]
    )


def test_the_ledger_overwrites_neither_the_opening_balances_nor_another_output(netdet, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "paid.csv").write_text("source,target,time,amount\na,b,1,5\n")
    (tmp_path / "opening.csv").write_text("id,balance\nb,7\n")
    trace = ["trace", "--file", "paid.csv", "--weight", "amount", "--cue", "a", "--opening", "opening.csv"]
    assert "also an input" in netdet(*trace, "--ledger", "opening.csv", status=2)[1]
    assert "its own file" in netdet(*trace, "--ledger", "out.csv", "--output", "./out.csv", status=2)[1]
    assert (tmp_path / "opening.csv").read_text() == "id,balance\nb,7\n"


def test_times_stay_legible_beside_assets_and_references(page, tmp_path):
    tracks = with_assets([("victim", "thief", pd.Timestamp("2025-03-01 10:00"), 1000, "USDT", "0x" + "ab" * 32)])
    nd.trace(tracks, "victim").report(tmp_path / "out.html")
    page.goto((tmp_path / "out.html").as_uri())
    lines = page.locator("#evidence td:visible", has_text="2025-03-01").evaluate(
        "cell => { const text = new Range(); text.selectNodeContents(cell); return text.getClientRects().length }"
    )
    assert lines <= 2


def test_a_round_trip_that_is_cut_says_so_and_shows_no_dust(tmp_path):
    rows = [("a", "b", 1, 10_000), ("b", "c", 2, 9999.9371), ("x", "c", 3, 10**6), ("c", "a", 4, 50)]
    result = nd.trace(tracks_of(rows), "a")
    assert "cut at c -> a (0.495046 marked, which closes a round trip to a cue). --least 0" in " ".join(result.notes)
    result.report(tmp_path / "out.html")
    page = (tmp_path / "out.html").read_text()
    assert ">not followed<" in page and "holds 0.0629" not in page.partition("</svg>")[0] and "holds 10k" in page
    whole = nd.trace(tracks_of(rows), "a", least=0)
    assert whole.summary["returned"] > 0 and "was cut" not in " ".join(whole.notes)


def test_the_manuals_example_under_all_five_rules(netdet, tmp_path, monkeypatch):
    section = (Path(__file__).parents[3] / "docs/trace.md").read_text().partition("### One account, by hand")[2]
    rows, opening, command = re.findall(r"```\w+\n(.*?)```", section, re.DOTALL)[:3]
    monkeypatch.chdir(tmp_path)
    Path("mule.csv").write_text(rows)
    Path("opening.csv").write_text(opening)
    netdet(*command.split()[1:], "--output", "out.csv")
    found = pd.read_csv("out.csv", index_col="id")
    by_hand = re.findall(r"^\| `([a-z-]+)` \|(.*)\|$", section.partition("##")[0], re.MULTILINE)
    assert [rule for rule, _ in by_hand] == list(RULES)
    for rule, cells in by_hand:
        figures = [float(re.search(r"\*\*(.*)\*\*", cell)[1].replace(",", "")) for cell in cells.split("|")]
        assert found[f"held_{rule.replace('-', '_')}"][["dealer", "broker", "mule"]].tolist() == pytest.approx(figures)
    assert "Under all five rules, marked money is held by" in Path("mule.html").read_text()
    assert nd.read_file("ledger.xlsx", weight="carried").weight.sum() == pytest.approx(found["received"].sum())
