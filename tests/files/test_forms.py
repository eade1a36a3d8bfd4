"""The same tracks, however they were saved, are the same tracks."""

import csv
import io
import json
import tarfile
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

import neo4j_netdet as nd

NAMES = st.text("abcXYZ017é名 ,;|\"'_", min_size=1, max_size=6).map(lambda text: f"n{text}x")
ROWS = st.lists(
    st.tuples(NAMES, NAMES, st.integers(1_600_000_000, 1_700_000_000), st.integers(1, 10**6)), min_size=2, max_size=12
)
HEADER = ("source", "target", "time", "weight")


def rows_of(tracks):
    frame = tracks.to_frame()
    return list(
        zip(frame["source"], frame["target"], frame["time"].map(pd.Timestamp.timestamp), frame["weight"], strict=True)
    )


def delimited(rows, delimiter=",", order=(0, 1, 2, 3), header=True):
    out = io.StringIO(newline="")
    csv.writer(out, delimiter=delimiter).writerows([row[at] for at in order] for row in [HEADER] * header + rows)
    return out.getvalue()


@pytest.fixture
def read(tmp_path):
    def from_text(text, *columns, **options):
        (tmp_path / "data").write_text(text, "utf-8")
        return nd.read_file(tmp_path / "data", *columns, **options)

    return from_text


def ends(tracks):
    return list(map(tuple, tracks.to_frame()[["source", "target"]].to_numpy()))


@given(
    ROWS,
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.permutations(range(4)),
    st.sampled_from(["", "Export of March\n\n"]),
)
def test_any_delimiter_encoding_order_and_title(tmp_path_factory, rows, delimiter, encoding, order, title):
    path = tmp_path_factory.mktemp("files") / "calls.txt"
    path.write_bytes((title + delimited(rows, delimiter, order)).encode(encoding))
    assert rows_of(nd.read_file(path, weight="weight", ids="exact", split="none")) == rows


@given(ROWS, st.sampled_from(["list", "lines", "wrapped"]))
def test_any_json(tmp_path_factory, rows, form):
    records = [dict(zip(HEADER, row, strict=True)) for row in rows]
    texts = {
        "list": json.dumps(records, indent=1),
        "lines": "\n".join(map(json.dumps, records)),
        "wrapped": json.dumps({"count": 2, "data": records}),
    }
    path = tmp_path_factory.mktemp("files") / "calls"
    path.write_text(texts[form])
    assert rows_of(nd.read_file(path, weight="weight", ids="exact", split="none")) == rows


@given(ROWS, st.permutations(range(4)), st.sampled_from(["names", "pattern", "folder", "tar"]))
def test_several_files_whose_columns_differ_in_order(tmp_path_factory, rows, order, way):
    folder = tmp_path_factory.mktemp("files")
    (folder / "a.csv").write_bytes(delimited(rows[:1]).encode())
    (folder / "b.csv").write_bytes(delimited(rows[1:], order=order).encode())
    (folder / "README.txt").write_text("Two parts.\n")
    packed = tmp_path_factory.mktemp("files") / "all.tgz"
    with tarfile.open(packed, "w:gz") as tar:
        tar.add(folder, "export")
    paths = {
        "names": [folder / "a.csv", folder / "b.csv"],
        "pattern": folder / "*.csv",
        "folder": folder,
        "tar": packed,
    }
    assert rows_of(nd.read_file(paths[way], weight="weight", ids="exact", split="none")) == rows


@given(st.lists(st.tuples(*[st.integers(0, 99)] * 2), min_size=1, max_size=9), st.sampled_from([" ", "\t", ",", "  "]))
def test_an_edge_list_with_no_header_keeps_its_first_row(tmp_path_factory, pairs, gap):
    path = tmp_path_factory.mktemp("files") / "edges.txt"
    path.write_text("# Nodes and edges\n" + "".join(f"{one}{gap}{other}\n" for one, other in pairs))
    assert ends(nd.read_file(path, 1, 2)) == [(str(one), str(other)) for one, other in pairs]


def test_a_zeek_log(read):
    text = (
        "#separator \\x09\n#unset_field\t-\n#fields\tts\tid.orig_h\tid.resp_h\tbytes\n#types\ttime\taddr\taddr\tcount\n"
        "1700000000.5\t10.0.0.1\t10.0.0.2\t7\n1700000001.0\t10.0.0.2\t10.0.0.3\t-\n#close\t2023-11-14\n"
    )
    tracks = read(text, "id.orig_h", "id.resp_h", "ts", weight="bytes")
    assert rows_of(tracks) == [("10.0.0.1", "10.0.0.2", 1700000000.5, 7)] and tracks.counts == {"no_weight": 1}


def test_binary_and_decimal_ids_in_parquet(tmp_path):
    table = {"source": pa.array([b"\xab\xff" * 10]), "target": pa.array([Decimal(10**30 + 1)], pa.decimal128(38))}
    pq.write_table(pa.table(table), tmp_path / "a.parquet")
    assert ends(nd.read_file(tmp_path / "a.parquet")) == [("0x" + "abff" * 10, str(10**30 + 1))]


@pytest.mark.parametrize("missing", ["", "(null)", "NULL", "\\N"])
def test_a_row_with_a_missing_end_is_left_out_and_counted(read, missing):
    tracks = read(f"source,target\na,b\nb,{missing}\n")
    assert ends(tracks) == [("a", "b")] and tracks.counts == {"no_end": 1}


@pytest.mark.parametrize(
    ("common", "rare", "options"),
    [
        ("Zo\u00eb", "Zoe\u0308", {}),
        ("C1", "'C1'", {}),
        ("C1", "C1\u00a0", {}),
        ("0x" + "aB" * 20, "0x" + "ab" * 20, {}),
        ("Ann@Example.org", "ann@example.org", {}),
        ("07700 900123", "+447700900123", {"ids": "phone", "region": "GB"}),
    ],
)
def test_spellings_of_one_entity_are_one_node(read, common, rare, options):
    text = f"source,target\n{rare},x\n{common},y\nz,{common}\n"
    tracks = read(text, **options)
    assert set(tracks.ids) == {common, "x", "y", "z"} and any("spelling" in note for note in tracks.notes)
    assert nd.sttp(tracks, [rare]).nodes["id"].iloc[0] == common
    assert len(read(text, ids="exact").ids) == 5


def test_case_that_matters_is_kept_and_phone_twins_are_pointed_out(read):
    coin = "1BoatSLRHtKNngkdXEeobR76b53LETtpyT"
    assert len(read(f"source,target\n{coin},{coin.lower()}\nAnn,ann\n").ids) == 4
    with pytest.warns(UserWarning, match="07700900123.*--ids phone"):
        assert len(read("source,target\n+447700900123,x\n07700900123,x\n").ids) == 3


def test_a_key_of_several_columns(read):
    tracks = read("Bank,Account,To Bank,Account\n1,77,2,77\n", ["Bank", 2], ["To Bank", 4])
    assert ends(tracks) == [("1/77", "2/77")]


@pytest.mark.parametrize("rows", ["1,,2,77\n3,,4,88\n", "1,,2,\n3,,4,\n", ",77,2,\n"])
def test_a_key_that_lacks_a_part_in_every_row_leaves_no_tracks(read, rows):
    with pytest.raises(nd.InputError, match="There are no dealings"):
        read("Bank,Account,To Bank,To Account\n" + rows, ["Bank", "Account"], ["To Bank", "To Account"])


def test_several_recipients_are_one_event(read):
    tracks = read('source,target,time,w\na@x.org,"b@x.org; c@x.org",1,6\nb@x.org,a@x.org,2,1\n', weight="w")
    assert ends(tracks)[:2] == [("a@x.org", "b@x.org"), ("a@x.org", "c@x.org")] and list(tracks.weight) == [3, 3, 1]


def test_amounts_count_by_size(read):
    amounts = ["$1,234.56", "($30.00)", "-$5", "7.25-", "USD 1,000,000"]
    tracks = read("source,target,w\n" + "".join(f'a,b,"{amount}"\n' for amount in amounts), weight="w")
    assert list(tracks.weight) == [1234.56, 30, 5, 7.25, 1e6] and tracks.counts == {"negative": 3}
    with pytest.warns(UserWarning, match="mixed currencies"):
        read("source,target,w\na,b,$5\na,c,€6\n", weight="w")


@pytest.mark.parametrize(("unit", "seconds"), [("m", 60), ("h", 3600), ("d", 86400)])
def test_times_counted_in_steps(read, unit, seconds):
    assert list(np.diff(read("source,target,time\na,b,1\nb,c,3\n", time_unit=unit).time)) == [2 * seconds]


@pytest.mark.parametrize("told", [{"direction": "way"}, {"weight": "sum"}, {"direction": "way", "outgoing": "DR"}])
def test_a_statement_of_one_owner(read, told):
    tracks = read("party,way,sum\nshop,DR,-5\nboss,CR,90\n", target="party", owner="me", **told)
    assert ends(tracks) == [("me", "shop"), ("boss", "me")]


def test_the_values_named_as_outgoing_overrule_their_usual_meaning(read):
    tracks = read("party,way\nshop,DR\nboss,CR\n", target="party", owner="me", direction="way", outgoing="CR")
    assert ends(tracks) == [("shop", "me"), ("me", "boss")]
