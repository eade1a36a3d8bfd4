"""`netdet inspect FILE` judges by the values."""

import numpy as np
import pandas as pd
import pytest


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
    assert out.count("--source ") == 1  # no other pair is offered as well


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
