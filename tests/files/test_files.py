import bz2
import csv
import gzip
import io
import lzma
import zipfile

import pandas as pd
import pytest

import neo4j_netdet as nd
from neo4j_netdet.files.output import save, write_csv
from neo4j_netdet.model.values import TEXT

CLEAN = "from,to,at,sum\n007,+44 20,2024-03-25 10:00,1.5\nNA,007,2024-03-01 11:30,1200.25\nZoë,NA,2024-04-02 00:00,3\n"
EXPECTED = pd.DataFrame(
    {
        "source": ["007", "NA", "Zoë"],
        "target": ["+44 20", "007", "NA"],
        "time": pd.to_datetime(["2024-03-25 10:00", "2024-03-01 11:30", "2024-04-02 00:00"], utc=True).as_unit("ns"),
        "weight": [1.5, 1200.25, 3],
    }
).astype({"source": TEXT, "target": TEXT})
SAVED = {
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    **{module.__name__: module.compress(CLEAN.encode()) for module in (gzip, bz2, lzma)},
    "tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode(),
    "returns": CLEAN.replace("\n", "\r").encode(),
    "continental": CLEAN.replace(",", ";").replace("1.5", "1,5").replace("1200.25", "1.200,25").encode(),
    "thousands": CLEAN.replace("1200.25", '"1,200.25"').encode(),
    "sep": b"sep=^\n" + CLEAN.replace(",", "^").encode(),
    "title": b"Calls, March\n\n" + CLEAN.replace("\nNA", "\n,,,\n\nNA").encode(),
    "headers": CLEAN.replace("from,to,at", " FROM ,To\u00a0, At").encode(),
    "dates": CLEAN.replace("2024-03-25", "25/03/2024")
    .replace("2024-03-01", "1/3/2024")
    .replace("2024-04-02", "02/04/2024")
    .encode(),
}


def read(path, **options):
    return nd.read_file(path, "from", "to", "at", weight="sum", **options)


@pytest.mark.parametrize("name", SAVED)
def test_each_way_of_saving_gives_the_clean_result(name, tmp_path):
    (tmp_path / "calls").write_bytes(SAVED[name])
    pd.testing.assert_frame_equal(read(tmp_path / "calls").to_frame(), EXPECTED)


def test_a_column_named_time_is_used_unless_told_otherwise(tmp_path):
    (tmp_path / "a.csv").write_text("Source,Target,Time\na,b,5\n")
    assert nd.read_file(tmp_path / "a.csv").time.tolist() == [5]
    assert pd.isna(nd.read_file(tmp_path / "a.csv", time=None).time).all()


def test_excel_parquet_and_zip(tmp_path):
    table = EXPECTED.set_axis(["from", "to", "at", "sum"], axis=1)
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"about": ["calls"]}).to_excel(book, sheet_name="Cover")
        table.assign(at=table["at"].dt.tz_localize(None)).to_excel(book, sheet_name="Data", startrow=2, index=False)
    save(table, tmp_path / "a.parquet")
    save(table, tmp_path / "a.csv.zip")
    assert (tmp_path / "a.parquet").read_bytes().startswith(b"PAR1")
    assert zipfile.is_zipfile(tmp_path / "a.csv.zip")
    for name in ("a.xlsx", "a.parquet", "a.csv.zip"):
        pd.testing.assert_frame_equal(read(tmp_path / name).to_frame(), EXPECTED)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("from,to,at,sum\n", "no rows"),
        (CLEAN.replace("from", "form"), "Nearest: 'form'"),
        ("Title\n\n" + CLEAN.replace("2024-03-01 11:30", "later"), "'later'.*row 5, column 'at'"),
        (CLEAN.replace("1.5", "lots"), "'lots' .row 2, column 'sum'"),
        (CLEAN.replace("1.5", "1,5"), "Row 2 .* 5 fields"),
        (CLEAN.replace("NA,007", '"NA,007'), "Row 3 .* quote"),
        (CLEAN.replace("+44 20", "4.42071E+11"), "rounded by a spreadsheet"),
        ('from,to,at,sum\na,b,1,"1,200"\n', "--decimal"),
        ("from,to,at,sum\na,b,01/02/2024,1\n", "--day-first"),
        ("from,to,at,sum\na,b,45352.48,1\n", "--time-unit excel"),
    ],
)
def test_bad_files(text, message, tmp_path):
    (tmp_path / "calls.csv").write_text(text, "utf-8")
    with pytest.raises(nd.InputError, match=message):
        read(tmp_path / "calls.csv")


def test_csv_output_holds_no_formulas_and_keeps_phone_numbers():
    unsafe = ["=1+1", "@SUM(A1)", "+cmd|x", "-2+3+cmd|' /C x'!A0", "\t=1", " =1"]
    safe = ["+1 (555) 010-0100", "007", "a\r=b"]
    out = io.StringIO(newline="")
    write_csv(pd.DataFrame({"id": unsafe + safe, "score": -1.5}), out)
    rows = list(csv.reader(io.StringIO(out.getvalue(), newline="")))[1:]
    assert rows == [[text, "-1.5"] for text in ["'" + text for text in unsafe] + safe]
