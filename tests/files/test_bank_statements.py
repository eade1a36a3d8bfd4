import pandas as pd
import pytest

from neo4j_netdet.files.formats import accounts, entries
from neo4j_netdet.files.headers import NotTheTable, Wanted
from neo4j_netdet.files.tables import read_tables
from neo4j_netdet.model.errors import InputError
from neo4j_netdet.model.notes import Notes
from neo4j_netdet.model.values import TEXT

OWNER = "NL91ABNA0417164300"
OTHER = "DE89370400440532013000"
DOUBT = "The sums may be wrong: "


@pytest.fixture
def read(tmp_path):
    """Read some text as a file, for its rows and its notes."""

    def read(text, columns=(), encoding="utf-8"):
        (tmp_path / "bank").write_bytes(text.encode(encoding))
        notes = Notes()
        [table] = read_tables([tmp_path / "bank"], Wanted(list(columns)), notes)
        return table.frame, " ".join(notes.lines())

    return read


def flows(frame):
    return list(zip(frame.source, frame.target, frame.amount, strict=True))


def party(role, account="", name=""):
    return f"<{role}><Nm>{name}</Nm></{role}><{role}Acct><Id><Othr><Id>{account}</Id></Othr></Id></{role}Acct>"


def detail(parties, amount="", refs="", more=""):
    amount = amount and f'<AmtDtls><TxAmt><Amt Ccy="EUR">{amount}</Amt></TxAmt></AmtDtls>'
    return f"<TxDtls><Refs>{refs}</Refs>{amount}{more}<RltdPties>{parties}</RltdPties></TxDtls>"


def ntry(amount="10.00", mark="DBIT", details=None, more="", status="BOOK", day="<Dt>2025-03-07</Dt>"):
    details = detail(party("Cdtr", "b", "Bea")) if details is None else details
    return (
        f'<Ntry><Amt Ccy="EUR">{amount}</Amt><CdtDbtInd>{mark}</CdtDbtInd>{more}<Sts>{status}</Sts>'
        f"<BookgDt>{day}</BookgDt><NtryDtls>{details}</NtryDtls></Ntry>"
    )


def balance(kind, amount):
    return f"<Bal><Tp><CdOrPrtry><Cd>{kind}</Cd></CdOrPrtry></Tp><Amt>{amount}</Amt><CdtDbtInd>CRDT</CdtDbtInd></Bal>"


def camt(*pages, encoding="UTF-8"):
    account = "<Acct><Id><Othr><Id>a</Id></Othr></Id><Ownr><Nm>Ann</Nm></Ownr></Acct>"
    body = "".join(f"<Stmt>{account}{page}</Stmt>" for page in pages)
    return (
        f'<?xml version="1.0" encoding="{encoding}"?>\n'
        f'<Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.053.001.02">'
        f"<BkToCstmrStmt>{body}</BkToCstmrStmt></Document>"
    )


def mt940(body, closing="F:C250307EUR90,", opening="F:C250306EUR100,", account=OWNER, number="1/1"):
    return f":20:X\n:25:{account}\n:28C:{number}\n:60{opening}\n{body}\n:62{closing}\n"


def stmttrn(amount="-10.00", time="20250307", fitid="F1", more="<NAME>Bea"):
    return f"<STMTTRN><TRNTYPE>OTHER<DTPOSTED>{time}<TRNAMT>{amount}\n<FITID>{fitid}{more}</STMTTRN>\n"


def ofx(body, charset="1252"):
    return (
        f"OFXHEADER:100\nDATA:OFXSGML\nCHARSET:{charset}\n\n<OFX><BANKMSGSRSV1><STMTTRNRS><STMTRS><CURDEF>USD"
        f"<BANKACCTFROM><BANKID>1<ACCTID>a</BANKACCTFROM><BANKTRANLIST>{body}</BANKTRANLIST>"
        "</STMTRS></STMTTRNRS></BANKMSGSRSV1></OFX>"
    )


EACH_FORMAT = pytest.mark.parametrize(
    "text", [camt(ntry()), mt940(":61:250307D10,NTRFR1"), ofx(stmttrn())], ids=["camt", "mt940", "ofx"]
)


@EACH_FORMAT
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_every_format_has_all_the_columns_and_the_wanted_spellings(read, text, encoding):
    frame, _ = read(text.replace("\n", "\r\n"), ["Currency"], encoding)
    assert list(frame) == [*entries.Transfer._fields, "Currency"]
    assert frame.attrs["bank"]
    assert (frame.drop(columns="amount").dtypes == TEXT).all()
    assert frame.loc[1, ["amount", "time", "source"]].tolist() == [10.0, "2025-03-07", frame.owner[1]]


@EACH_FORMAT
def test_an_unknown_column_is_refused(read, text):
    with pytest.raises(InputError, match="no column 'Curency'"):
        read(text, ["Curency"])


@EACH_FORMAT
def test_a_file_over_the_limit_is_refused(read, text, monkeypatch):
    monkeypatch.setattr(entries, "STATEMENT_BYTES", 50)
    with pytest.raises(InputError, match="the limit"):
        read(text)


def test_rows_are_numbered_on_through_the_parts(read, monkeypatch):
    monkeypatch.setattr(entries, "BATCH", 2)
    frame, _ = read(camt(ntry() * 3, ntry() * 2))
    assert frame.index.equals(pd.RangeIndex(1, 6))


@pytest.mark.parametrize(
    ("written", "spelled"),
    [
        ("nl91 abna 0417 1643 00 EUR", OWNER),
        (f"ABNANL2A/{OWNER}", OWNER),
        ("MU17BOMM0101101030300200000MUR", "MU17BOMM0101101030300200000MUR"),
        ("acct 1", "acct 1"),
    ],
)
def test_an_account_has_one_spelling(written, spelled):
    assert accounts.spelled(written) == spelled


@pytest.mark.parametrize(
    ("text", "encoding", "name"),
    [
        (camt(ntry(), encoding="ISO-8859-2"), "iso-8859-2", "Łukasz"),
        (camt(ntry(), encoding="ISO-8859-2"), "utf-8", "Łukasz"),
        (camt(ntry(), encoding="UTF-16"), "cp1252", "Müller"),
        (camt(ntry(), encoding="nonsense"), "cp1252", "Müller"),
        (ofx(stmttrn(), charset="1250"), "cp1250", "Dvořák"),
    ],
    ids=["declared", "saved anew", "false", "unknown", "ofx"],
)
def test_a_declared_encoding_counts_if_the_bytes_bear_it_out(read, text, encoding, name):
    frame, _ = read(text.replace("Bea", name), encoding=encoding)
    assert frame.target_name[1] == name


def test_camt_of_a_late_version_with_a_prefix_beside_its_header(read):
    late = ntry(
        mark="CRDT",
        status="<Cd>BOOK</Cd>",
        day="<DtTm>2025-03-07T23:30:00-05:00</DtTm>",
        more="<AcctSvcrRef>S</AcctSvcrRef>",
        details=detail("<Dbtr><Pty><Nm>B &amp; Co</Nm></Pty></Dbtr>", refs="<UETR>U</UETR>"),
    )
    document = camt(late).partition("\n")[2].replace("<", "<c:").replace("<c:/", "</c:").replace("xmlns", "xmlns:c")
    frame, _ = read(f"<AppHdr><Fr/></AppHdr>{document}")
    assert flows(frame) == [("B & Co", "a", 10)]
    assert frame.loc[1, ["time", "reference", "target_name"]].tolist() == [
        "2025-03-07T23:30:00-05:00",
        "U/2025-03-07",
        "Ann",
    ]


@pytest.mark.parametrize(("message", "page"), [("BkToCstmrAcctRpt", "Rpt"), ("BkToCstmrDbtCdtNtfctn", "Ntfctn")])
def test_camt_reports_and_notifications_are_read(read, message, page):
    frame, _ = read(camt(ntry()).replace("BkToCstmrStmt", message).replace("Stmt>", f"{page}>"))
    assert flows(frame) == [("a", "b", 10)]


@pytest.mark.parametrize(
    "parties", [party("Dbtr", "a") + party("Cdtr", "b"), party("Dbtr", "b") + party("Cdtr", "a"), party("Dbtr", "b")]
)
def test_a_camt_reversal_has_the_first_direction_whatever_the_roles(read, parties):
    frame, _ = read(camt(ntry(mark="CRDT", more="<RvslInd>true</RvslInd>", details=detail(parties))))
    assert flows(frame) == [("a", "b", -10)]


def test_a_batch_is_split_only_if_it_adds_up(read):
    details = detail(party("Cdtr", "b"), "4") + detail(party("Cdtr", "c"), "7")
    refund = detail(party("Dbtr", "d"), "1", more="<CdtDbtInd>CRDT</CdtDbtInd>")
    frame, notes = read(camt(ntry(details=details + refund) + ntry(details=details)))
    assert flows(frame) == [("a", "b", 4), ("a", "c", 7), ("d", "a", 1), ("a", "a (payee not named)", 10)]
    assert "1 entry of bank held a batch" in notes
    assert "1 entry of bank named no counterparty" in notes


def test_camt_entries_that_are_not_booked_are_left_out_and_counted(read):
    page = balance("OPBD", 30) + balance("CLBD", 20) + ntry() + ntry(status="PDNG") + ntry(status="<Cd>FUTR</Cd>")
    frame, notes = read(camt(page))
    assert len(frame) == 1
    assert notes == "Left out 2 entries of bank that the bank had not booked."


@pytest.mark.parametrize(
    "text",
    [camt(balance("PRCD", 100) + balance("CLBD", 75) + ntry()), mt940(":61:250307D10,NTRF", "F:C250307EUR75,")],
    ids=["camt", "mt940"],
)
def test_entries_that_miss_the_closing_balance_are_doubted(read, text):
    _, notes = read(text)
    assert DOUBT in notes
    assert "from 100 to 75, a change of -25" in notes


def test_camt_repeats_are_numbered_through_pages_but_not_through_statements(read):
    entry = ntry(more="<AcctSvcrRef>R</AcctSvcrRef>")
    unreferenced = ntry(details=detail("", refs="<EndToEndId>NOTPROVIDED</EndToEndId>"))
    frame, _ = read(camt(entry, f"<StmtPgntn><PgNb>2</PgNb></StmtPgntn>{entry}", entry + unreferenced * 2))
    assert frame.reference.tolist() == ["R/2025-03-07", "R/2025-03-07/2", "R/2025-03-07", "", ""]


def test_no_entity_is_resolved(read, tmp_path):
    (tmp_path / "private").write_text("private words")
    dtd = f'<!DOCTYPE Document [<!ENTITY e SYSTEM "{(tmp_path / "private").as_uri()}">]>'
    with pytest.raises(InputError, match="DTD or entities"):
        read(camt(ntry()).replace("\n", dtd).replace("Bea", "&e;"))


@pytest.mark.parametrize("text", ['<?xml version="1.0"?><rows/>', "<rows>\n<row>a,b</row></rows>"])
def test_other_xml_is_not_the_table(read, text):
    with pytest.raises(NotTheTable, match="is XML, but not a bank statement"):
        read(text)


def test_a_heading_in_angle_brackets_is_no_xml(read):
    frame, _ = read("<FROM>,<TO>\na,b\n", ["<FROM>", "<TO>"])
    assert len(frame) == 1


BAD_FILES = {
    "not valid XML at line 2": camt(ntry())[:-30],
    "nested over 100 deep": camt("<a>" * 100 + "</a>" * 100),
    "'1,5' as its amount": camt(ntry("1,5")),
    "no credit or debit indicator": camt(ntry(mark="")),
    "no booking date": camt(ntry(day="")),
    "lie in no statement": camt(f"<Other>{ntry()}</Other>"),
    "Line 5 of bank .* as its entry": mt940(":61:250307D1.000,00NTRF"),
    "'251307' as its date": mt940(":61:251307D10,NTRF"),
    "as its balance": mt940("", "F:lost"),
    "<STMTTRN> never ends": ofx(stmttrn().replace("</STMTTRN>", "") + stmttrn()),
    "</STMTTRN> has no": ofx(stmttrn() + stmttrn().replace("<STMTTRN>", "")),
    "cut short": ofx(stmttrn())[:-50],
    "is nested over": ofx("<A>" * 100),
    "'1,2,3' as its amount": ofx(stmttrn("1,2,3")),
    "'20250231' as its date": ofx(stmttrn(time="20250231")),
    "holds no statement": "<OFX><SIGNONMSGSRSV1></SIGNONMSGSRSV1></OFX>",
}


@pytest.mark.parametrize("message", BAD_FILES)
def test_a_bad_file_is_refused_by_name_and_cause(read, message):
    with pytest.raises(InputError, match=message) as error:
        read(BAD_FILES[message])
    assert "bank" in str(error.value)


@pytest.mark.parametrize(
    "rest",
    [
        f"NONREF\n:86:177?00SEPA?20EREF+E1?21SVWZ+Re\nnt?30COBADEFF?3\n1{OTHER}?32Bea B?33auer",
        "NONREF\n:86:177?20EREF+E1?21SVWZ+Rent?3037040044?31532013000?32Bea Bauer",
        f"EREF\n:86:/EREF/E1//CNTP/{OTHER}/COBADEFF/Bea Ba\nuer///REMI/USTD//Rent/",
        f"NONREF\n:86:/TRTP/SEPA/IBAN/{OTHER}/BIC/X/NA\nME/Bea Bauer/REMI/Rent/EREF/E1",
        f"EREF   \n{OTHER}\n:86:/EREF/E1/ORDP//NAME/Ann/BENM//NAME/Bea Bauer/REMI/Rent",
        f"NONREF\n:86:SEPA OVERBOEKING IBAN: {OTHER}\nBIC: X NAAM: Bea Bauer\nOMSCHRIJVING: Rent KENMERK: E1",
    ],
    ids=["german", "german without iban", "ing", "abn amro", "rabobank", "labelled"],
)
def test_structured_mt940_details_give_the_counterparty(read, rest):
    frame, notes = read(mt940(f":61:250307D10,NTRF{rest}") + ":86:/NAME/Of the statement")
    row = frame.loc[1, ["target", "target_name", "reference", "description"]]
    assert row.tolist() == [OTHER, "Bea Bauer", "E1/2025-03-07", "Rent"]
    assert not notes


def test_a_german_owner_is_named_as_other_banks_name_it(read):
    frame, notes = read(mt940(":61:250307D10,NTRF", account="37040044/0532013000EUR"))
    assert frame.owner[1] == OTHER
    assert "taken to be German" in notes


def test_mt940_reversals_have_the_first_direction(read):
    frame, notes = read(mt940(":61:250307RCR12,5NTRF\n:86:/NAME/b\n:61:250307RD2,50NTRF\n:86:/NAME/c"))
    assert flows(frame) == [("b", OWNER, -12.5), (OWNER, "c", -2.5)]
    assert not notes


def test_mt940_entries_with_no_type_or_a_decimal_point_are_kept_whole(read):
    frame, _ = read(mt940(":61:250307D4,50\n:61:250307D5.50NTRF"))
    assert frame.amount.tolist() == [4.5, 5.5]


@pytest.mark.parametrize(
    ("dates", "day"), [("2412310102", "2025-01-02"), ("2501021231", "2024-12-31"), ("250230", "2025-02-28")]
)
def test_an_mt940_entry_date_is_the_one_nearest_the_value_date(read, dates, day):
    frame, _ = read(mt940(f":61:{dates}D10,NTRF"))
    assert frame.time[1] == day


def test_mt940_repeats_are_numbered_through_pages_but_not_through_statements(read):
    entry = ":61:250307D10,NTRFC//B\n:86:/NAME/b/REMI/at 12\n:25:33"
    pages = [mt940(entry, "M:C250307EUR90,"), mt940(entry, "F:C250307EUR80,", "M:C250307EUR90,", number="1/2")]
    frame, notes = read("".join(f"{{1:F01X}}{{2:O940X}}{{4:\n{page}-}}{{5:}}" for page in pages * 2))
    assert frame.reference.tolist() == ["B/2025-03-07", "B/2025-03-07/2"] * 2
    assert not notes


def test_mt940_that_is_cut_short_is_doubted(read):
    _, notes = read(mt940(":61:250307D10,NTRF").partition(":62")[0])
    assert f"{DOUBT}a statement of {OWNER} in bank has no closing balance" in notes


def test_ofx_as_xml_for_a_credit_card(read):
    frame, notes = read(
        '<?xml version="1.0"?><?OFX OFXHEADER="200"?>\n<OFX><CCSTMTRS><CURDEF>USD</CURDEF>'
        "<CCACCTFROM><ACCTID>card</ACCTID></CCACCTFROM><BANKTRANLIST><STMTTRN><DTPOSTED>20250307</DTPOSTED>"
        "<TRNAMT>-1,234.50</TRNAMT><MEMO/><NAME>A&amp;B&copy <![CDATA[<x>]]></NAME>"
        "<CURRENCY><CURSYM>EUR</CURSYM></CURRENCY></STMTTRN></BANKTRANLIST>"
        "<BANKTRANLISTP><STMTTRNP><TRNAMT>-5</TRNAMT></STMTTRNP></BANKTRANLISTP></CCSTMTRS></OFX>"
    )
    assert flows(frame) == [("card", "A&B&copy <x>", 1234.5)]
    assert frame.currency[1] == "EUR"
    assert "Left out 1 entry" in notes


def test_an_empty_ofx_value_hides_nothing_after_it(read):
    frame, _ = read(ofx(stmttrn("2,5", fitid="", more="<MEMO>\n<BANKACCTTO><ACCTID>b</BANKACCTTO>")))
    assert flows(frame) == [("b", "a", 2.5)]


@pytest.mark.parametrize(
    ("written", "time"),
    [
        ("20250307233000.000[-5:EST]", "2025-03-07T23:30:00-05:00"),
        ("20250307233000[-3.5:NST]", "2025-03-07T23:30:00-03:30"),
        ("20250307233000[+5.30]", "2025-03-07T23:30:00+05:30"),
        ("20250307233000[-:PST]", "2025-03-07T23:30:00-08:00"),
        ("202503072330", "2025-03-07T23:30:00"),
    ],
)
def test_an_ofx_time_keeps_its_offset(read, written, time):
    frame, _ = read(ofx(stmttrn(time=written)))
    assert frame.time[1] == time


def test_ofx_corrections_are_applied_or_doubted(read):
    def correction(amount, original, action):
        return stmttrn(amount, fitid=f"new {original}", more=f"<CORRECTFITID>{original}<CORRECTACTION>{action}")

    originals = stmttrn("-1", fitid="A") + stmttrn("-2", fitid="B")
    corrections = correction("-3", "A", "REPLACE") + correction("-2", "B", "DELETE") + correction("-4", "Z", "DELETE")
    frame, notes = read(ofx(originals + corrections))
    assert frame.amount.tolist() == [3]
    assert f"{DOUBT}bank deletes the entry Z" in notes


def test_a_positive_ofx_debit_is_doubted(read):
    _, notes = read(ofx(stmttrn("10").replace("OTHER", "DEBIT")))
    assert "the sign and the type disagree" in notes


def test_two_ofx_accounts_with_one_id_are_doubted(read):
    _, notes = read(ofx(stmttrn()) + ofx(stmttrn()).replace("<BANKID>1", "<BANKID>2"))
    assert "several accounts with the id a" in notes
