"""`netdet inspect FILE` judges by the values."""

import numpy as np
import pandas as pd
import pytest

from neo4j_netdet.files.survey import survey
from tests.suggestions import commands, held


def transfers(names):
    random = np.random.default_rng(3)
    wallets = np.array([f"0x{random.bytes(20).hex()}" for _ in range(25)], object)
    columns = [
        np.arange(200),
        random.integers(0, 30, 200),
        random.integers(0, 30, 200),
        random.choice(["wire", "cash"], 200),
        random.choice(wallets, 200),
        np.where(np.arange(200) == 7, "", random.choice(wallets, 200)),
        random.lognormal(4, 1, 200).round(2),
        1_700_000_000 + 60 * np.arange(200),
    ]
    return pd.DataFrame(dict(zip(names.split(), columns, strict=True)))


@pytest.mark.parametrize(
    "names", ["tran_id nonce index kind payer payee amount stamp", "from_id to_count source_index type a b value at"]
)
def test_counters_amounts_and_categories_are_not_ids(netdet, tmp_path, names):
    transfers(names).to_csv(tmp_path / "a.csv", index=False)
    source, target, weight, time = names.split()[4:]
    out, _ = netdet("inspect", tmp_path / "a.csv")
    assert all(flag in out for flag in (f"--source {source} --target {target}", f"--time {time}", f"--weight {weight}"))
    assert out.count("netdet leads") == 1  # no other pair is offered as well


def test_it_says_when_it_is_unsure(netdet, tmp_path):
    ids = np.random.default_rng(1).choice([f"u{number}" for number in range(30)], (200, 3))
    pd.DataFrame(ids, columns=["p", "q", "r"]).to_csv(tmp_path / "a.csv", index=False)
    assert "Not sure" in netdet("inspect", tmp_path / "a.csv")[0]


@pytest.mark.parametrize("row", [0, 100])
def test_one_bad_time_does_not_hide_the_column(netdet, tmp_path, row):
    table = transfers("n nonce index kind payer payee amount at")
    table["at"] = pd.to_datetime(table["at"], unit="s").astype(str).mask(table.index == row, "later")
    table.to_csv(tmp_path / "a.csv", index=False)
    assert "--time at" in netdet("inspect", tmp_path / "a.csv")[0]


# In each, ann pays bob 900 and bob pays cat 300, on the 13th and the 14th.
HASHES = [f"0x{digit * 64}" for digit in "123"]
EXPORTS = {
    "failed": {"a.csv": "Outcome,Sum,To,From,At\nok,900,bob,ann,{1}\nDECLINED,70,eve,ann,{1}\nok,300,cat,bob,{2}"},
    "reversed": {
        "a.csv": "von;an;Betrag;Tag\nann;bob;900,00;{1}\nann;eve;70,50;{1}\nann;eve;-70,50;{2}\nbob;cat;300;{2}"
    },
    "overlapping": {
        "a.csv": "TxnNo,payer,payee,amt,day\nT1,ann,bob,900,{1}",
        "b.csv": "payee,payer,AMT,day,TxnNo\nbob,ann,900,{1},T1\ncat,bob,300,{2},T2",
    },
    "explorer": {
        "one.csv": f"x,From,To,Value In,Value Out,at\n{HASHES[0]},ann,bob,0,900,{{1}}",
        "two.csv": f"x,From,To,Value In,Value Out,at\n{HASHES[0]},ann,bob,900,0,{{1}}\n{HASHES[1]},bob,cat,0,300,{{2}}",
    },
    "debit and credit": {
        "ann.csv": "Crédit;Débit;Tiers;Jour\n;900,00;bob;{1}",
        "bob.csv": "Crédit;Débit;Tiers;Jour\n900,00;;ann;{1}\n;300,00;cat;{2}",
    },
    "owners in a column": {"a.csv": "Gegenkonto,Konto,Betrag,Tag\nbob,ann,-900,{1}\nann,bob,900,{1}\ncat,bob,-300,{2}"},
    "a foreign direction": {"bob.csv": "Datum,Naam,Af Bij,Bedrag\n{1},ann,Bij,900\n{2},cat,Af,300"},
    "a request for money": {
        "a.csv": "Kind,From,To,Amount,At\nPayment,ann,bob,+ $900.00,{1}\nRequest,cat,bob,- $300.00,{2}"
    },
    "signed for the owner": {"a.csv": "From,To,Amount,At\nann,bob,900,{1}\nbob,cat,-300,{2}"},
}


def written(folder, files):
    for name, text in files.items():
        (folder / name).write_text(text.format("", "2025-01-13", "2025-01-14") + "\n")
    return [str(folder / name) for name in files]


@pytest.mark.parametrize("form", EXPORTS)
def test_the_suggested_trace_counts_each_transfer_once(netdet, tmp_path, form):
    out, _ = netdet("inspect", *written(tmp_path, EXPORTS[form]))
    assert held(netdet, out, "ann") == {"bob": 600, "cat": 300}, out


def test_only_the_user_chooses_a_currency(netdet, tmp_path):
    files = written(
        tmp_path, {"a.csv": "from,to,amount,ccy,at\nann,bob,9,EUR,{1}\nann,bob,8,EUR,{2}\neve,bob,7,JPY,{2}"}
    )
    out, _ = netdet("inspect", *files)
    assert [words[-3::2] for words in commands(out, "trace")] == [["ccy=EUR", "ann"], ["ccy=JPY", "eve"]]
    assert "cannot be added up" in out and "--asset ccy" in out
    assert survey(files).sure_options is None


def test_a_sure_survey_gives_plain_options(tmp_path):
    files = written(
        tmp_path, {"a.csv": "from,to,amount,reference,at\nann,bob,9,RENT 1,{1}\nann,bob,9,RENT 1,2025-02-13"}
    )
    assert survey(files).sure_options == {
        "file": files,
        "source": "from",
        "target": "to",
        "time": ["at"],
        "weight": "amount",
    }


def test_files_named_after_months_leave_the_owner_open(tmp_path):
    files = {f"{month}.csv": "Date,Payee,Paid out,Paid in\n{1},bob,5,\n{2},cat,,7" for month in ("may", "june")}
    assert "give --owner" in " ".join(survey(written(tmp_path, files)).questions)


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("userId,movieId,stars\n1,2,5\n2,3,4\n3,1,5\n1,3,2\n4,2,5", "--label User --target-label Movie"),
        (
            "way,other,at\nin,bo,{1}\nout,cy,{2}\nout,bo,{2}",
            "--owner-from-name --target other --time at --direction way",
        ),
        (
            "SenderName,SenderID,ReceiverName,ReceiverID\nAnn Lee,a1,Bo Ray,b1\n"
            "Ann Lee,a2,Cy Fox,c1\nBo Ray,b1,Ann Lee,a1",
            "--source SenderID --target ReceiverID --source-name SenderName --target-name ReceiverName",
        ),
        (
            "first,last,src,dst\n1740000000,1740000060,10.0.0.1,10.0.0.2\n1740000060,1740000120,10.0.0.2,10.0.0.3",
            "--source src --target dst --time first",
        ),
        (f"caller_hash,callee_hash\n{HASHES[0]},{HASHES[1]}\n{HASHES[1]},{HASHES[2]}", "--source caller_hash"),
    ],
)
def test_ids_and_what_goes_with_them(netdet, tmp_path, text, flags):
    out, _ = netdet("inspect", *written(tmp_path, {"a.csv": text}))
    first = commands(out, "leads")[0]
    assert flags in " ".join(first) and not commands(out, "trace")
    netdet(*first)
