import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import numpy as np
import pytest

import neo4j_netdet as nd
from neo4j_netdet.report.labels import told_apart, width_of
from neo4j_netdet.report.picture import graphviz, picture_legend, picture_svg
from neo4j_netdet.report.picture.network import draw_leads
from neo4j_netdet.report.templates import FOLDER
from tests.report.pictures import FAULTS, SPELLINGS, payments, searched, traced, tracks_of
from tests.report.test_report import MARKUP


def in_a_pane(page, svg, font="Liberation Sans"):
    style = (FOLDER / "picture.css").read_text() + f"svg.graph {{ width: 620px; height: 560px; font-family: {font} }}"
    page.set_content(f"<style>{style}</style>{svg}")


def labels_in(svg):
    nodes = ElementTree.fromstring(svg).findall("g[@class='node']")
    return {int(node.get("data-node")): "".join(text.text for text in node.findall("text")) for node in nodes}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_nothing_overlaps_and_no_line_crosses_a_node_in_any_font(page, spelling):
    scan = nd.scan(tracks_of(payments(0, spelling))).case_file
    pictures = [picture_svg(scan, scan["groups"][0])]
    pictures += [picture_svg(run(seed, spelling).case_file) for run in (searched, traced) for seed in range(2)]
    for svg in pictures:
        labels = labels_in(svg)
        assert len(set(labels.values())) == len(labels) >= 6
        for font in ("Liberation Sans", "DejaVu Sans Mono"):
            in_a_pane(page, svg, font)
            assert page.evaluate(FAULTS) == []


def test_no_line_crosses_a_sum_in_a_tangled_flow(page):
    for seed in range(10):
        tracks = tracks_of(payments(seed, nodes=25 + 35 * (seed % 2), ring=14))
        in_a_pane(page, picture_svg(nd.trace(tracks, ["n0", "n1"]).case_file))
        assert page.evaluate(FAULTS) == [] and page.locator(".sum").count() >= 5


@pytest.mark.parametrize(("count", "pairs"), [(1, 0), (2, 0), (2, 1), (22, 0), (22, 7)])
def test_lone_nodes_and_separate_pairs_fit_too(page, count, pairs):
    nodes = [{"id": f"555-{number:04}", "names": [], "tier": "lead", "drawn": True} for number in range(count)]
    links = [[2 * pair, 2 * pair + 1, 1, 0] for pair in range(pairs)]
    in_a_pane(page, picture_svg({"nodes": nodes, "links": links, "directed": True}))
    assert page.evaluate(FAULTS) == [] and page.locator(".node").count() == count


def test_dealings_within_the_group_are_the_strongest_lines_though_others_are_busier():
    tiers = ["cue", "confirmed", "member", "lead"]
    nodes = [{"id": tier, "names": [], "tier": tier, "drawn": True} for tier in tiers]
    case = {"nodes": nodes, "links": [[0, 1, 1, 5], [1, 2, 1, 5], [0, 3, 900, 10**6]], "directed": True}
    links = {link.get("data-ends"): link for link in ElementTree.fromstring(picture_svg(case)).findall("g[@data-ends]")}
    widths = {ends: float(link.get("stroke-width")) for ends, link in links.items()}
    assert min(widths["0 1"], widths["1 2"]) > widths["0 3"]
    assert [ends for ends, link in links.items() if "within" in link.get("class")] == ["0 1", "1 2"]


def test_the_legend_counts_what_is_left_out():
    nodes = [{"id": f"n{number}", "names": [], "tier": "cue", "drawn": True} for number in range(40)]
    links = [[one, other, 1, 0] for one in range(40) for other in range(one)]
    case = {"nodes": nodes, "links": links, "directed": False}
    svg = picture_svg(case)
    drawn = len(labels_in(svg))
    assert f"{drawn} of the 40 cues and members are drawn" in picture_legend(case)
    lines = svg.count("data-ends")
    assert f"Of the {drawn * (drawn - 1) // 2} pairs here that dealt with each other, {lines} have" in picture_legend(
        case
    )
    assert "heads" not in svg


def test_a_short_flow_runs_from_left_to_right():
    frame = payments(0)[:2].assign(source=["a", "b"], target=["b", "c"], time=[1, 2])
    places = re.findall(
        r'translate\((\S+) \S+\)"[^>]*aria-label="(\w)', picture_svg(nd.trace(tracks_of(frame), "a").case_file)
    )
    assert [node for _, node in sorted(places, key=lambda place: float(place[0]))] == ["a", "b", "c"]


@pytest.mark.parametrize("lines", [1, 2, 3])
def test_labels_differ_wherever_their_texts_do(lines):
    texts = [f"{'long ' * 30}{one} {'and ' * 30}{other} {'end ' * 9}" for one in "ab" for other in "xy"]
    for alike in (texts, ["a b", "a  b", "a b "], ["x" * 900 + "1" + "x" * 900, "x" * 900 + "2" + "x" * 900]):
        labels = told_apart(alike, 112, lines)
        assert len({tuple(label) for label in labels.values()}) == len(alike)
        assert all(len(label) <= lines and max(map(width_of, label)) <= 112.01 for label in labels.values())


def test_users_text_is_only_text_and_there_is_no_style():
    frame = payments(0).replace({"n0": MARKUP + "\x00\\N"})
    svg = picture_svg(nd.sttp(tracks_of(frame), [MARKUP + "\x00\\N"]).case_file)
    elements = list(ElementTree.fromstring(svg).iter())
    assert {element.tag for element in elements} <= {"svg", "g", "title", "path", "rect", "circle", "text"}
    assert not any("style" in element.attrib for element in elements)
    assert any(MARKUP in (element.text or "") for element in elements)


def test_threads_draw_what_one_thread_does():
    cases = [searched(seed).case_file for seed in range(3)] * 8
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(draw_leads, cases)) == list(map(draw_leads, cases))


def test_graphviz_prints_nothing():
    code = "from tests.report.pictures import *; searched(0, 'wide')._repr_html_(); traced(0, 'wide')._repr_html_()"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, cwd=FOLDER.parents[2], check=True)
    assert done.stdout == done.stderr == b""


@pytest.mark.parametrize("run", [searched, traced])
def test_without_graphviz_the_picture_is_plain_and_says_so(page, monkeypatch, run):
    monkeypatch.setitem(sys.modules, "pygraphviz", None)
    assert not graphviz.is_installed()
    case = run(7, "banks").case_file
    in_a_pane(page, picture_svg(case))
    assert [fault for fault in page.evaluate(FAULTS) if " crosses " not in fault] == []
    assert page.locator(".link").count() > 5 and "Graphviz is missing" in picture_legend(case)


def test_a_notebook_shows_the_reports_picture(tmp_path):
    for result in (searched(0), traced(0)):
        result.report(tmp_path / "out.html")
        svg = str(picture_svg(result.case_file))
        assert svg in result._repr_html_() and svg in (tmp_path / "out.html").read_text()


def test_a_scans_later_groups_can_be_drawn_too():
    case = nd.scan(tracks_of(payments(0))).case_file
    group = case["groups"][0]
    unpictured = {name: value for name, value in group.items() if name not in ("nodes", "links", "timeline")}
    assert labels_in(picture_svg(case, unpictured)) == labels_in(picture_svg(case, group))


def test_with_an_unlimited_timescale_the_plot_shows_dealings_and_no_block():
    frame = payments(0)
    result = nd.sttp(tracks_of(frame), ["n0"], timescale=np.inf)
    _, over_time = result.plot().axes
    best = result.leads["id"].iloc[0]
    own = frame[(frame["source"] == best) | (frame["target"] == best)]
    assert not over_time.collections and over_time.lines[0].get_xdata().tolist() == sorted(own["time"])
    assert nd.sttp(tracks_of(frame), ["n0"], timescale=1000).plot().axes[1].collections
