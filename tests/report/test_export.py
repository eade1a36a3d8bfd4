import networkx as nx
import openpyxl
import pandas as pd
import pytest

import neo4j_netdet as nd
from neo4j_netdet.detectors import network
from neo4j_netdet.detectors.trace import drawing
from neo4j_netdet.report.saving import write_report
from tests.graphs import PAID, RING, with_a_ring
from tests.report.pictures import payments, searched, traced, tracks_of

AWKWARD = ["=1+1", "007", "<r><t>x</t></r>", "a\x01b", "a\\x01b", "<&\"'>\r\n", "http://example.org"]


def sheets_of(path):
    """Each sheet's table, without the remarks that follow an empty row."""
    sheets = pd.read_excel(path, sheet_name=None, engine="calamine", dtype={"id": str})
    return {name: rows[~rows.isna().all(axis=1).cummax()] for name, rows in sheets.items()}


def summed(frame, ids):
    among = frame[frame["source"].isin(ids) & frame["target"].isin(ids)]
    pairs = among.groupby(["source", "target"])["amount"].agg(["size", "sum"])
    return {pair: (count, pytest.approx(worth)) for pair, count, worth in pairs.itertuples()}


def test_graphml_has_every_dealing_among_its_nodes_and_says_that_the_leads_were_cut(tmp_path):
    result = searched(0)
    result.report(tmp_path / "out.graphml")
    graph = nx.read_graphml(tmp_path / "out.graphml")
    assert set(graph) == {"n0", "n1", "n2", *result.leads["id"][:100]}
    edges = {(one, other): (edge["dealings"], edge["worth"]) for one, other, edge in graph.edges(data=True)}
    assert edges == summed(payments(0), set(graph))
    best = result.leads.iloc[0]
    node = graph.nodes[best["id"]]
    assert (node["rank"], node["score"], node["standing"]) == (best["rank"], best["score"], best["standing"])
    assert result.explain(best["id"]).sentences[0] in node["why"]
    assert f"first 100 of the {len(result.leads)} leads" in graph.graph["left_out"]


def test_every_format_says_that_a_list_was_cut(page, tmp_path):
    result = searched(0)
    cut = f"Only the first 100 of the {len(result.leads)} leads are listed."
    result.report(tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert book.sheetnames == ["about", "group", "leads", "cleared", "dealings"]
    assert ("left out", cut) in book["about"].values and list(book["leads"].values)[-1][0] == cut
    result.report(tmp_path / "out.html")
    page.goto((tmp_path / "out.html").as_uri())
    page.emulate_media(media="print")
    assert page.get_by_text(cut).is_visible()
    assert page.locator("table:not(:has(thead))").count() == 0


def test_dealings_that_are_cut_keep_the_groups_and_give_the_true_totals(tmp_path, monkeypatch):
    monkeypatch.setattr(network, "LINKS", 150)
    result = searched(0)
    result.report(tmp_path / "out.graphml")
    graph = nx.read_graphml(tmp_path / "out.graphml")
    among = payments(0).query("source in @graph.nodes and target in @graph.nodes")
    assert f"{len(among):,} dealings, worth {among['amount'].sum():,.2f}" in graph.graph["left_out"]
    group = result.nodes.query("member")["id"]
    assert graph.number_of_edges() == 150 and set(summed(payments(0), group)) <= set(graph.edges)


def test_text_stays_text(tmp_path):
    frame = payments(0).replace(dict(zip((f"n{node}" for node in range(12)), AWKWARD, strict=False)))
    result = nd.sttp(tracks_of(frame), AWKWARD)
    result.report(tmp_path / "out.graphml")
    result.report(tmp_path / "out.xlsx")
    cues = [
        node["label"]
        for _, node in nx.read_graphml(tmp_path / "out.graphml").nodes(data=True)
        if node["standing"] == "cue"
    ]
    assert sorted(cues) == sorted(text.replace("\x01", "\\x01").replace("\r", "\\r") for text in AWKWARD)
    cells = [row[0] for row in openpyxl.load_workbook(tmp_path / "out.xlsx")["group"].iter_rows(min_row=2, max_row=8)]
    assert {cell.data_type for cell in cells} == {"s"} and not any(cell.hyperlink for cell in cells)
    assert {"=1+1", "007", "<r><t>x</t></r>"} <= {cell.value for cell in cells}


@pytest.mark.parametrize("seed", [0, 1])
def test_a_traces_sums_hold_and_its_edges_run_as_the_money_did(tmp_path, seed):
    result = traced(seed)
    result.report(tmp_path / "out.graphml")
    graph = nx.read_graphml(tmp_path / "out.graphml")
    assert dict(graph.nodes(data="held")) == dict(zip(result.nodes["id"], result.nodes["held"], strict=True))
    assert set(graph.edges) <= set(summed(payments(seed), set(graph))) and graph.graph["left_out"] == "Nothing."
    inflow = graph.out_degree if result.backward else graph.in_degree
    assert dict(inflow(weight="marked")) == pytest.approx(dict(graph.nodes(data="received")))


def test_a_trace_that_is_cut_says_what_the_others_hold(tmp_path, monkeypatch):
    monkeypatch.setattr(drawing, "EXPORTED", 0)
    result = nd.trace(tracks_of(payments(0, nodes=200, ring=40)), ["n0", "n1", "n2"], least=0)
    result.report(tmp_path / "out.xlsx")
    sheets = sheets_of(tmp_path / "out.xlsx")
    left_out = sheets["about"].set_index("about")["this file"]["left out"]
    rest = result.nodes["held"].sum() - sheets["accounts"]["held"].sum()
    assert f"{len(sheets['accounts'])} of the {len(result.nodes)} accounts" in left_out
    assert rest > 0 and f"the others have {rest:,.2f} of" in left_out


def test_a_scan_and_one_of_its_groups(tmp_path):
    result = nd.scan(tracks_of(payments(0)))
    result.report(tmp_path / "all.xlsx")
    sheets = sheets_of(tmp_path / "all.xlsx")
    sums = sheets["dealings"].groupby("group")[["dealings", "worth"]].sum()
    assert sums["dealings"].tolist() == result.groups["dealings"].tolist()
    assert sums["worth"].tolist() == pytest.approx(result.groups["worth"].tolist())
    assert sheets["members"].groupby("group")["id"].agg(set).tolist() == result.groups["members"].map(set).tolist()
    result.report(tmp_path / "one.graphml", group=2)
    graph = nx.read_graphml(tmp_path / "one.graphml")
    assert set(graph) == set(result.groups["members"][1]) and "only group 2" in graph.graph["left_out"]
    result.report(tmp_path / "one.html", group=2)
    assert (tmp_path / "one.html").read_text().count('<svg class="graph"') == 1
    with pytest.raises(nd.InputError, match="Group 999 is not among"):
        result.report(tmp_path / "none.xlsx", group=999)
    with pytest.raises(nd.InputError, match="Only a scan has groups"):
        searched(0).report(tmp_path / "none.xlsx", group=1)


@pytest.mark.parametrize("run", [searched, traced])
def test_a_case_file_that_has_only_the_drawn_dealings_says_so(tmp_path, run):
    case = {name: part for name, part in run(0).case_file.items() if name not in ("network", "counts")}
    left_out = " ".join(write_report(tmp_path / "out.graphml", case | {"date": "2025-01-01"}))
    assert "only the dealings among the" in left_out and "may be only the first" in left_out
    assert nx.read_graphml(tmp_path / "out.graphml").graph["left_out"] == left_out


def test_a_stored_case_from_the_command_and_from_python(db, netdet, tmp_path):
    with_a_ring(db)
    db.write(db.sttp(PAID, ["ring0"], leads=20), "case")
    case = db.case("case")
    case.confirm(RING[1:], "=seen together")
    view = case.clear("p20", "a shop")
    assert view._repr_html_().count("card of-confirmed") == 7
    case.report(tmp_path / "case.xlsx")
    sheets = sheets_of(tmp_path / "case.xlsx")
    assert set(sheets["group"]["id"]) == set(RING) and "a shop" in sheets["cleared"]["verdict"][0]
    assert sheets["history"]["note"].tolist() == ["=seen together"] * 7 + ["a shop"]
    within = sheets["dealings"].query("source in @RING and target in @RING")
    assert (within["dealings"].sum(), round(within["worth"].sum(), 2)) == (16, 2415.84)
    assert "Only the first 20" in netdet("report", "case", "--output", tmp_path / "case.graphml")[1]
    assert nx.read_graphml(tmp_path / "case.graphml").nodes["p20"]["standing"] == "cleared"


def test_a_stored_scans_group_has_its_dismissal(db, netdet, tmp_path):
    with_a_ring(db)
    db.write(db.scan(PAID), "nightly")
    netdet("group", "dismiss", "nightly", 1, "--note", "the payroll")
    netdet("report", "nightly", "--group", 1, "--output", tmp_path / "one.xlsx")
    (group,) = sheets_of(tmp_path / "one.xlsx")["groups"].to_dict("records")
    assert group["status"] == "dismissed" and "the payroll" in group["reason"]


@pytest.mark.parametrize(
    ("flag", "name", "remedy"),
    [
        ("--report", "case.PDF", "print to PDF"),
        *(("--report", f"case.{ending}", ".graphml or .xlsx") for ending in ("docx", "png", "xls", "csv", "html.gz")),
        ("--output", "case.pdf", "print to PDF"),
        ("--output", "case.graphml", "use --report"),
        ("--output", "case.xls.gz", ".xlsx or .parquet"),
        ("--ledger", "case.html", "use --report"),
    ],
)
def test_an_ending_that_we_do_not_write_is_refused_before_any_reading(netdet, tmp_path, flag, name, remedy):
    (tmp_path / "in.csv").write_text("not,the,columns\n")
    said = netdet(
        "trace", "--file", tmp_path / "in.csv", "--weight", "w", "--cue", "a", flag, tmp_path / name, status=2
    )[1]
    assert remedy in said and not (tmp_path / name).exists()


def test_a_stored_runs_pdf_is_refused_before_connecting_and_unknown_endings_are_html(netdet, tmp_path):
    assert "print to PDF" in netdet("report", "case", "--output", tmp_path / "case.pdf", status=2)[1]
    for name in ("case", "case.2025"):
        searched(0).report(tmp_path / name)
        assert (tmp_path / name).read_text().lstrip().startswith("<!doctype html>")


def test_communities_have_a_workbook_but_no_graph(tmp_path):
    result = nd.communities(tracks_of(payments(0)))
    result.report(tmp_path / "out.xlsx")
    assert sheets_of(tmp_path / "out.xlsx")["communities"]["nodes"].sum() == len(result.nodes)
    with pytest.raises(nd.InputError, match="cannot be GraphML"):
        result.report(tmp_path / "out.graphml")
