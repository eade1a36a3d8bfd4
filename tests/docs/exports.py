"""The exports that the recipes in the manual name, each with a few made-up rows."""

import gzip
import io

import pandas as pd

WALLET = "0x5a0b54d5dc17e0aadc383d2db43b0a0d3e029c4c"
MT940 = """\
:20:STATEMENT1
:25:NL91ABNA0417164300
:28C:1/1
:60F:C250301EUR1000,00
:61:2503020302D250,00NTRFNONREF
:86:/IBAN/NL20INGB0001234567/NAME/Lettings Ltd/REMI/Rent
:62F:C250302EUR750,00
-
"""
TEXTS = {
    "calls/march.csv": "A Party,B Party,Start,Seconds\n+447700900123,07700 900456,2025-03-01 10:00,60\n",
    "bank-transfers.csv": (
        "Timestamp,From Bank,Account,To Bank,Account,Amount Paid\n2025/03/01 10:00,012,8000EBD30,020,8000F5340,99.50\n"
    ),
    "explorer/0xaaaa.csv": (
        "Txhash,DateTime (UTC),From,To,Value_IN(ETH),Value_OUT(ETH),Status\n"
        "0x01,2025-03-01 10:00:00,0xaaaa,0xbbbb,0,2.5,\n0x02,2025-03-01 11:00:00,0xaaaa,0xcccc,0,1,Error(0)\n"
    ),
    "statements/acct1.csv": "Date,Payee,Debit,Credit\n2025-03-01,acct2,100,\n2025-03-02,acct3,,40\n",
    "bank/march.sta": MT940,
    "phones/07700 900123.csv": "When,Type,Number\n2025-03-01 10:00,Outgoing,07700 900456\n",
}


def write_exports(folder):
    for name, text in TEXTS.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    log = '{"ts": 1740823200.5, "id.orig_h": "10.0.4.17", "id.resp_h": "%s"}\n'
    (folder / "conn.log.gz").write_bytes(gzip.compress((log % "10.0.0.53" + log % "10.0.4.18").encode()))
    transfers = f"from_address,to_address,block_timestamp,value\n{WALLET},0xbbbb,1740823200,5\n"
    pd.read_csv(io.StringIO(transfers)).to_parquet(folder / "transactions.parquet")
