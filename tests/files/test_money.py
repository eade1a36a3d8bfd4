"""Each real transfer counts once, however it was exported."""

import io
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import neo4j_netdet as nd

SEEDS = st.integers(0, 10_000)
quick = settings(max_examples=15)


def ledger(seed, rows=40, accounts=6):
    """Transfers with few amounts and few days, so that there are real repeats."""
    rng = np.random.default_rng(seed)
    source = rng.integers(0, accounts, rows)
    target = (source + rng.integers(1, accounts, rows)) % accounts
    frame = pd.DataFrame({"source": np.char.add("acct", source.astype(str))})
    frame["target"] = np.char.add("acct", target.astype(str))
    frame["time"] = pd.Timestamp("2025-03-01") + pd.to_timedelta(rng.integers(0, 20, rows), unit="D")
    frame["amount"] = rng.choice([700.0, 150.99, 9000.0], rows)
    frame = pd.concat([frame, frame[:3]], ignore_index=True).sort_values("time", kind="stable")
    return frame.assign(ref=[f"R{7000 + row}" for row in range(len(frame))])


def transfers(tracks):
    frame = tracks.to_frame()
    return Counter(
        zip(frame["source"], frame["target"], frame["time"].dt.tz_localize(None), frame["weight"], strict=True)
    )


def truth(frame):
    return Counter(zip(frame["source"], frame["target"], frame["time"], frame["amount"], strict=True))


def statements(frame, lag=0):
    """Each transfer as its sender and its receiver see it."""
    sent = frame.assign(owner=frame["source"], party=frame["target"], amount=-frame["amount"])
    got = frame.assign(
        owner=frame["target"], party=frame["source"], time=frame["time"] + pd.to_timedelta(lag, unit="D")
    )
    return pd.concat([sent, got], ignore_index=True)


def saved(folder, **frames):
    for name, frame in frames.items():
        frame.to_csv(folder / f"{name}.csv", index=False)
    return folder / "*.csv"


def doubts(tracks):
    return [note for note in tracks.notes if note.startswith("The sums may be wrong")]


def read(tmp_path, text, **options):
    (tmp_path / "rows.csv").write_text(text)
    return nd.read_file(tmp_path / "rows.csv", **{"weight": "amount"} | options)


@quick
@given(SEEDS, st.integers(1, 41), st.integers(0, 20))
def test_splitting_and_overlapping_change_no_sum(tmp_path_factory, seed, cut, overlap):
    frame = ledger(seed)
    later = frame[max(cut - overlap, 0) :].sample(frac=1, random_state=seed)
    files = saved(tmp_path_factory.mktemp("x"), a=frame[:cut], b=later.assign(ref=" " + later["ref"].str.lower()))
    tracks = nd.read_file(files, weight="amount", reference="ref")
    assert transfers(tracks) == truth(frame) and not doubts(tracks)
    assert tracks.counts.get("copy", 0) == min(cut, overlap)
    unaided = nd.read_file(files, weight="amount")
    assert len(unaided) == cut + len(later) and len(doubts(unaided)) == bool(overlap)


@quick
@given(SEEDS, st.sampled_from(["none", "shared", "own"]), st.sets(st.integers(0, 5), min_size=2))
def test_mirroring_changes_no_sum(tmp_path_factory, seed, references, owners):
    frame = ledger(seed)
    owners = [f"acct{owner}" for owner in owners]
    rows = statements(frame).query("owner in @owners")
    if references == "own":
        rows = rows.assign(ref=rows["owner"] + rows["ref"])
    files = saved(tmp_path_factory.mktemp("x"), all=rows[["owner", "party", "time", "amount", "ref"]])
    options = {} if references == "none" else {"reference": "ref"}
    tracks = nd.read_file(files, target="party", weight="amount", owner_column="owner", **options)
    assert transfers(tracks) == truth(frame.query("source in @owners or target in @owners")) and not doubts(tracks)


@quick
@given(SEEDS)
def test_the_receivers_bank_may_book_it_days_later_even_across_the_window(tmp_path_factory, seed):
    frame = ledger(seed)
    rows = statements(frame, np.random.default_rng(seed).integers(0, 4, len(frame)))
    files = saved(tmp_path_factory.mktemp("x"), all=rows[["owner", "party", "time", "amount"]])
    options = {"target": "party", "weight": "amount", "owner_column": "owner"}
    halves = [nd.read_file(files, **options, **{edge: "2025-03-10"}) for edge in ("since", "until")]
    assert transfers(halves[0]) + transfers(halves[1]) == truth(frame)


def test_two_references_are_two_transfers_where_both_parties_use_the_same(tmp_path):
    text = "owner,party,time,amount,ref\na,b,2025-03-01,-5,R1\nb,a,2025-03-01,5,R1\n"
    text += "a,b,2025-03-08,-7,R2\nb,a,2025-03-09,7,R3\n"
    assert len(read(tmp_path, text, target="party", owner_column="owner", reference="ref")) == 3
    assert len(read(tmp_path, text, target="party", owner_column="owner")) == 2
    assert len(read(tmp_path, text, target="party", owner_column="owner", mirror_within=0)) == 3


def test_records_that_a_fee_keeps_apart_are_pointed_out(tmp_path):
    text = "owner,party,time,amount\na,b,2025-03-01,-500\nb,a,2025-03-01,495\n"
    (doubt,) = doubts(read(tmp_path, text, target="party", owner_column="owner"))
    assert "2 rows between two owners" in doubt


def test_an_owner_spelled_two_ways_is_pointed_out(tmp_path):
    text = "owner,party,time,amount\nNL91 AB,b,1,-5\nb,nl91ab,1,5\n"
    (doubt,) = doubts(read(tmp_path, text, target="party", owner_column="owner"))
    assert "'NL91 AB' and 'nl91ab' look like one owner" in doubt


def test_a_condition_ignores_how_an_accent_is_stored(tmp_path):
    text = "source,target,amount,state\na,b,1,r\u00e9gl\u00e9\na,c,1,re\u0301gle\u0301\na,d,1,x\n"
    assert len(read(tmp_path, text, where="state=R\u00c9GL\u00c9")) == 2


def test_calls_in_two_phones_logs(tmp_path):
    (tmp_path / "ann.csv").write_text("with,way,at\nbea,out,2025-01-01 09:00:00\nbea,out,2025-01-01 09:01:00\n")
    (tmp_path / "bea (1).csv").write_text(
        "with,way,at\nann,in,2025-01-01 09:00:20\nann,in,2025-01-01 09:01:20\nann,in,2025-01-01 11:00:00\n"
    )
    tracks = nd.read_file(tmp_path, target="with", time="at", direction="way", owner_from_name=True)
    assert tracks.to_frame()["time"].dt.strftime("%H:%M:%S").tolist() == ["09:00:00", "09:01:00", "11:00:00"]
    assert "at most 2m apart" in " ".join(tracks.notes) and tracks.ids.tolist() == ["ann", "bea"]


@pytest.mark.parametrize("debits", ["plain", "negative", "blank"])
def test_debit_and_credit_columns(tmp_path, debits):
    frame = ledger(1)
    rows = statements(frame)
    rows["Debit"] = rows["amount"].clip(upper=0) * (1 if debits == "negative" else -1)
    rows["Credit"] = rows["amount"].clip(lower=0)
    if debits == "blank":
        rows = rows.replace(0, np.nan)
    files = saved(
        tmp_path, **{owner: own[["time", "party", "Debit", "Credit"]] for owner, own in rows.groupby("owner")}
    )
    tracks = nd.read_file(files, target="party", debit="debit", credit="credit", owner_from_name=True)
    assert transfers(tracks) == truth(frame) and not doubts(tracks)


def test_a_debit_against_the_grain_undoes_one_and_a_row_may_not_have_both(tmp_path):
    options = {"target": "to", "weight": None, "debit": "out", "credit": "in", "owner": "me"}
    text = "time,to,out,in\n1,a,5,\n2,b,7,\n3,a,-5,\n4,c,,9\n,,7,9\n"
    assert read(tmp_path, text, **options).to_frame()["weight"].tolist() == [7, 9]
    with pytest.raises(nd.InputError, match=r"both 'out' and 'in' \(row 7\)"):
        read(tmp_path, text + "5,d,1,1\n", **options)


@pytest.mark.parametrize("options", [{"reference": "ref"}, {}])
def test_an_amount_in_one_of_two_columns(tmp_path, options):
    frame = ledger(2)
    rows = statements(frame)
    rows = rows.assign(value_in=rows["amount"].clip(lower=0), value_out=-rows["amount"].clip(upper=0))
    columns = ["source", "target", "time", "ref", "value_in", "value_out"]
    files = saved(tmp_path, **{f"export-{owner}": own[columns] for owner, own in rows.groupby("owner")})
    assert transfers(nd.read_file(files, weight=["value_in", "value_out"], **options)) == truth(frame)


def test_two_amount_columns_in_one_ledger_keep_real_repeats(tmp_path):
    text = "source,target,time,cash,card\na,b,1,5,\na,b,1,,5\nb,c,2,,3\nc,c,3,2,2\n"
    assert read(tmp_path, text, weight=["cash", "card"]).weight.tolist() == [5, 5, 3, 2]


def test_an_owner_with_both_ends_named_and_a_sign_that_overrules_them(tmp_path):
    text = "time,source,target,amount\n1,Pat,Lee,- $400\n2,Lee,Pat,- $250\n3,Pat,Kim,+ $30\n"
    frame = read(tmp_path, text, source=["source"], owner="Pat", direction="amount").to_frame()
    assert frame[["source", "target"]].to_numpy().tolist() == [["Pat", "Lee"], ["Pat", "Lee"], ["Kim", "Pat"]]
    with pytest.raises(nd.InputError, match="neither the source nor the target"):
        read(tmp_path, text, source=["source"], owner="Sam")


def test_negative_amounts(tmp_path):
    text = "source,target,time,amount\na,b,1,100\na,b,2,100\na,b,3,-100\na,c,4,50\na,c,5,-20\n"
    undone = read(tmp_path, text, negative="reverse").to_frame()
    assert undone.to_numpy().tolist() == [["a", "b", 1, 100], ["a", "c", 4, 50], ["c", "a", 5, 20]]
    unsaid = read(tmp_path, text)
    assert unsaid.weight.sum() == 370 and "'amount', with 32% of the money" in doubts(unsaid)[0]
    assert not doubts(read(tmp_path, text, negative="size"))
    frame = pd.read_csv(io.StringIO(text))
    from_frame = nd.Tracks.from_frame(frame, weight="amount", negative="reverse").to_frame()
    assert from_frame.to_numpy().tolist() == undone.to_numpy().tolist()


def test_rows_with_no_real_reference_stay_and_a_standing_order_is_pointed_out(tmp_path):
    rows = [("", 1), ("", 1), ("NOTPROVIDED", 1), ("notprovided", 1), ("RENT", 1), ("RENT", 31)]
    text = "source,target,amount,ref,time\n" + "".join(f"a,b,5,{ref},2025-03-{day:02}\n" for ref, day in rows)
    tracks = read(tmp_path, text + "a,c,5,RENT,2025-03-01\na,b,6,RENT,2025-03-01\n", reference="ref")
    assert len(tracks) == 7 and "standing orders" in doubts(tracks)[0]
    assert not doubts(read(tmp_path, text))


def test_evidence_cites_the_reference(tmp_path):
    tracks = read(tmp_path, "source,target,time,amount,ref\na,b,1,9,R1\nb,c,2,4,R2\nb,c,2,4,R3\n", reference="ref")
    table = nd.trace(tracks, "a").explain("c").table()
    assert sorted(table["reference"]) == ["R1", "R1", "R2", "R3"]
    assert sorted(nd.sttp(tracks, ["a"]).explain("b").table()["reference"]) == ["R1", "R2", "R3"]


CONDITIONED = (
    "source,target,time,amount,status,code,day\n"
    'a,b,1,"1,200.50", Done ,007,2025-03-04T23:00\na,c,2,100,failed,7,2025-03-05 10:00\na,d,3,99.5,,7.0,\n'
)


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("STATUS = done", "b"),
        ("status!=FAILED", "bd"),
        ("status=", "d"),
        ("amount>=100", "bc"),
        ("amount>100", "b"),
        ("amount<100", "d"),
        ("amount=1200.5", "b"),
        ("code=007", "b"),
        ("day<=2025-03-05", "bc"),
        ("day>2025-03-04", "c"),
        (["amount>=100", "status!=failed"], "b"),
    ],
)
def test_where(tmp_path, where, kept):
    tracks = read(tmp_path, CONDITIONED, where=where)
    assert "".join(tracks.to_frame()["target"]) == kept
    assert sum(rows for reason, rows in tracks.counts.items() if reason.startswith("where")) == 3 - len(kept)


@pytest.mark.parametrize(
    ("where", "words"),
    [
        ("status=dne", "leaves nothing. Nearest: ' Done '"),
        ("stats=done", "no column 'stats'"),
        ("status", "such as 'status=completed'"),
        ("amount=>5", "operator"),
        ("amount>1,000", "a number such as"),
        ("status>5", "Cannot apply 'status>5'"),
        ("code>2025-03-01", "year-month-day"),
        ("amount>5000", "'amount>5000' left out 3 rows"),
    ],
)
def test_conditions_that_are_refused(tmp_path, where, words):
    with pytest.raises(nd.InputError, match=words):
        read(tmp_path, CONDITIONED, where=where)


def test_a_misspelt_value_to_leave_out_is_pointed_out(tmp_path):
    notes = " ".join(read(tmp_path, CONDITIONED, where="status!=faild").notes)
    assert "Nearest: 'failed'" in notes and "'status!=faild' left out 0 rows" in notes


@pytest.mark.parametrize(
    ("name", "usual", "odd", "flag"),
    [
        ("Status", "", "Error(0)", "--where 'Status!=Error(0)'"),
        ("state", "COMPLETED", "Payment_Declined", "--where 'state!=Payment_Declined'"),
        ("Info", "Umsatz gebucht", "Umsatz vorgemerkt", "--where 'Info!=Umsatz vorgemerkt'"),
        ("isError", "0", "1", "--where 'isError!=1'"),
        ("txreceipt_status", "1", "0", "--where 'txreceipt_status!=0'"),
        ("success", "True", "False", "--where 'success!=False'"),
        ("TokenSymbol", "USDT", "SPAM", "--where TokenSymbol=USDT"),
        ("Payment_currency", "UK pounds", "Yen", "--where 'Payment_currency=UK pounds'"),
        ("Unit", "ETH", "SPAM", "--where Unit=ETH"),
        ("x", "EUR", "chf", "--where x=EUR"),
    ],
)
def test_a_doubt_gives_the_column_the_share_and_a_flag_that_ends_it(tmp_path, netdet, name, usual, odd, flag):
    text = f"source,target,time,amount,{name}\na,b,1,10,{usual}\nb,c,2,15,{usual}\na,d,3,75,{odd}\n"
    (doubt,) = doubts(read(tmp_path, text))
    assert repr(name) in doubt and "75% of the money" in doubt and flag in doubt
    mended = read(tmp_path, text, where=flag.removeprefix("--where ").strip("'"))
    assert mended.weight.sum() == 25 and not doubts(mended)
    frame = pd.read_csv(io.StringIO(text), dtype={name: str})
    assert doubts(nd.Tracks.from_frame(frame, weight="amount")) == [doubt]


def test_a_clean_file_draws_no_doubt(tmp_path):
    frame = ledger(3).assign(status="Completed", currency="EUR", isError=0, batch_ref="B1")
    frame["country"] = np.resize(["GBR", "SGP"], len(frame))
    frame["memo"] = np.resize(["Cancellation fee", "pending invoice 12", "rent"], len(frame))
    frame["kyc_status"] = np.resize(["pending", "done"], len(frame))
    frame["Business Unit"] = np.resize(["Retail", "Treasury"], len(frame))
    assert not doubts(nd.read_file(saved(tmp_path, a=frame[:2], b=frame[2:]), weight="amount"))


def test_doubts_come_straight_after_the_answer_and_in_the_reports_head(tmp_path, netdet, monkeypatch):
    text = "source,target,time,amount,status\na,b,1,10,ok\na,d,3,75,failed\nb,c,4,5\n"
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    said = netdet("trace", "--file", "-", "--weight", "amount", "--cue", "a", "--report", tmp_path / "out.html")[1]
    _, answer, doubt, *_ = said.splitlines()
    assert answer.startswith("The cues sent 85") and doubt.startswith("The sums may be wrong: the column 'status'")
    assert said.count("may be wrong") == 1
    assert "The sums may be wrong" in (tmp_path / "out.html").read_text().partition("</header>")[0]


def test_an_owner_that_is_a_columns_name_and_files_that_overlap_with_no_reference(tmp_path):
    (doubt,) = doubts(read(tmp_path, "Account,to,time,amount\nx,a,1,-5\n", target="to", owner="Account"))
    assert "--owner-column Account" in doubt
    frame = ledger(4).drop(columns="ref")
    (tmp_path / "two").mkdir()
    (doubt,) = doubts(nd.read_file(saved(tmp_path / "two", a=frame[:30], b=frame[20:]), weight="amount"))
    assert "in another file" in doubt


@pytest.mark.parametrize("options", [{}, {"reference": "ref"}])
def test_files_that_overlap_in_rows_whose_reference_is_empty(tmp_path, options):
    columns = ["source", "target", "time", "amount", "ref"]
    first = pd.DataFrame([("a", "b", 1, 40, ""), ("b", "c", 2, 10, "R1")], columns=columns)
    second = pd.DataFrame([("a", "b", 1, 40, "NOTPROVIDED"), ("b", "c", 2, 10, "R2")], columns=columns)
    (doubt,) = doubts(nd.read_file(saved(tmp_path, a=first, b=second), weight="amount", **options))
    assert "1 row, with 40% of the money" in doubt and "have no reference" in doubt
    assert not doubts(nd.read_file(saved(tmp_path, a=first, b=second[1:]), weight="amount", **options))


def test_copies_may_spell_their_asset_in_another_case(tmp_path):
    text = "source,target,time,amount,ref,token\na,b,1,5,R1,USDT\na,b,1,5,R1,usdt\na,b,1,5,R1,DAI\n"
    assert list(read(tmp_path, text, reference="ref", asset="token").asset) == ["USDT", "DAI"]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("order", [1, -1])
def test_as_many_debits_with_a_minus_as_without(tmp_path, sign, order):
    def transfers_with(refund):
        rows = ["2025-03-01,ann,,900", f"2025-03-02,bea,{300 * sign},", f"2025-03-03,bea,{-refund * sign},"]
        text = "\n".join(["time,to,out,in", *rows[::order]])
        tracks = read(tmp_path, text, target="to", weight=None, debit="out", credit="in", owner="me")
        return sorted(tracks.to_frame()[["source", "target", "weight"]].itertuples(False, None))

    assert transfers_with(300) == [("ann", "me", 900)]
    assert transfers_with(50) == [("ann", "me", 900), ("bea", "me", 50), ("me", "bea", 300)]


def test_two_kinds_of_id_stay_apart_and_names_reach_the_report(tmp_path):
    text = "who,name,what,title\n1,Ann,3,Kettle\n3,Cy,3,Kettle\n3,Cy,1,Toaster\n3,C.,1,\n"
    options = {"source": "who", "target": "what", "weight": None, "source_name": "name", "target_name": "title"}
    tracks = read(tmp_path, text, label="Reviewer", target_label="Product", **options)
    result = nd.sttp(tracks, ["Reviewer:1"])
    names = result.nodes.set_index("id")["name"].to_dict()
    assert names == {"Reviewer:1": "Ann", "Reviewer:3": "Cy", "Product:3": "Kettle", "Product:1": "Toaster"}
    result.report(tmp_path / "out.html")
    assert "Product:3 (Kettle)" in (tmp_path / "out.html").read_text()
    with pytest.raises(nd.InputError, match="Name one of: Product:3, Reviewer:3"):
        nd.sttp(tracks, ["3"])


@pytest.mark.parametrize(
    ("text", "ends"),
    [
        ("% asym\n1 2  1\t50\n1 3  1\t60\n", ["1", "2"]),
        ("555 1234\t555 4321\t50\n555 1234\t555 9999\t60\n", ["555 1234", "555 4321"]),
    ],
)
def test_spaces_and_tabs_both_divide_only_an_edge_list(tmp_path, text, ends):
    tracks = read(tmp_path, text, source=1, target=2, weight=None)
    assert tracks.to_frame().iloc[0, :2].tolist() == ends
