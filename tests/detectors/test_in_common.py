"""What a group is said to have in common."""

import numpy as np
import pandas as pd
import pytest

import neo4j_netdet as nd
from neo4j_netdet.detectors.in_common import GroupDealings
from tests.graphs import START, calls

DAY = 86400
MEMBERS = [f"m{number}" for number in range(6)]


def part(rows, members=MEMBERS, usual_amount=None):
    """The group's part of a case file, with these rows among a month of others' payments."""
    own = pd.DataFrame(rows, columns=["source", "target", "time", "weight"])
    own["time"] = pd.to_datetime(START + own["time"], unit="s", utc=True)
    others = calls() if usual_amount is None else calls().assign(weight=usual_amount)
    tracks = nd.Tracks.from_frame(pd.concat([others, own]), weight="weight")
    return GroupDealings(tracks, np.flatnonzero(np.isin(tracks.ids, members))).part()


@pytest.mark.parametrize("seed", range(4))
def test_the_sums_match_a_count_and_random_members_share_no_amount(seed):
    frame = calls(3000, seed)
    members = [f"p{number}" for number in range(10)]
    tracks = nd.Tracks.from_frame(frame, weight="weight")
    group = GroupDealings(tracks, np.flatnonzero(np.isin(tracks.ids, members))).part()
    among = frame.query("source in @members and target in @members and source != target")
    assert (group["dealings"], group["worth"]) == (len(among), pytest.approx(among["weight"].sum()))
    sums = {(pair["source"], pair["target"]): pair["worth"] for pair in group["pairs"]}
    assert sums == pytest.approx(among.groupby(["source", "target"])["weight"].sum().to_dict())
    assert not [fact for fact in group["in_common"] if "deals with" not in fact]


def test_one_payer_of_one_amount():
    rows = [("m0", member, 5 * DAY * place, 150.99) for place, member in enumerate(MEMBERS[1:])]
    facts = part([*rows, ("m0", "m1", DAY, 150.99), ("m2", "m3", DAY, 7)])["in_common"]
    assert facts == [
        "m0 paid exactly 150.99 to 5 other members from 2023-11-14 22:13 to 2023-12-04 22:13.",
        "6 of the 7 dealings among them are for exactly 150.99.",
    ]
    assert part(rows, usual_amount=150.99)["in_common"] == []


def test_an_outside_collector():
    facts = part([(member, "shop", DAY, 99.5) for member in MEMBERS[:4]] + [("m4", "m5", 0, 1)])["in_common"]
    assert facts == [
        "shop, which is not in the group, got exactly 99.50 from 4 members on 2023-11-15 22:13.",
        "shop, which is not in the group, deals with 4 of the 6 members.",
    ]


def test_like_amounts_in_a_burst():
    chain = [(MEMBERS[hop], MEMBERS[hop + 1], 10 * DAY + 900 * hop, 1000 - 10 * hop) for hop in range(5)]
    facts = part([*chain, ("m0", "p1", 0, 1), ("m5", "p2", 29 * DAY, 2)])["in_common"]
    assert facts[0] == "All 5 dealings among them are for between 960 and 1,000."
    assert facts[1].startswith("All 5 dealings among them fall within 1") and len(facts) == 2
    assert facts[1].endswith("from 2023-11-24 22:13 to 2023-11-24 23:13.")
