import gzip
import json
import zipfile

import pandas as pd
import pytest

import neo4j_netdet as nd
from neo4j_netdet.files.output import save

TABLE = pd.DataFrame({"source": ["007", "12345678901234567890"], "target": ["a,b", "é"], "weight": [0.5, 2.0]})


@pytest.mark.parametrize(
    "ending", ["csv", "tsv", "json", "jsonl", "xlsx", "parquet", "json.gz", "tsv.xz", "csv.tar.gz"]
)
def test_what_is_written_reads_back(tmp_path, ending):
    assert save(TABLE, tmp_path / f"a.{ending}") == []
    frame = nd.read_file(tmp_path / f"a.{ending}", weight="weight").to_frame()
    assert frame[list(TABLE)].to_dict("list") == TABLE.to_dict("list")


def test_a_file_is_what_its_ending_says(tmp_path):
    for name in ("a.tsv", "a.json.gz", "a.xlsx"):
        save(TABLE.assign(target="=1+1"), tmp_path / name)
    assert (tmp_path / "a.tsv").read_text().startswith("source\ttarget\t")
    assert json.loads(gzip.decompress((tmp_path / "a.json.gz").read_bytes()))[0]["source"] == "007"
    sheet = zipfile.ZipFile(tmp_path / "a.xlsx").read("xl/worksheets/sheet1.xml").decode()
    assert "<t>=1+1</t>" in sheet and "<t>007</t>" in sheet and "<f>" not in sheet
    assert "written as CSV" in save(TABLE, tmp_path / "a.out")[0]
    assert (tmp_path / "a.out").read_text("utf-8").startswith("source,target,")


@pytest.mark.parametrize(
    ("ending", "signature"),
    [("parquet", b"PAR1"), ("jsonl", b'{"source"'), ("tsv.xz", b"\xfd7zXZ"), ("csv.tar.gz", b"\x1f\x8b")],
)
def test_a_file_begins_as_its_ending_says(tmp_path, ending, signature):
    """Reading it back would not show this, since the reader goes by the bytes."""
    save(TABLE, tmp_path / f"a.{ending}")
    assert (tmp_path / f"a.{ending}").read_bytes().startswith(signature)
