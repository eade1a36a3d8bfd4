import csv
import re

import pandas as pd
import pytest

import neo4j_netdet as nd
from tests.graphs import calls, of_edges, rings

MARKUP = "</script><img src=x onerror=\"document.title='run'\">$\\frac{&amp;"


def opened(page, path):
    troubles, fetched = [], []
    page.on("pageerror", troubles.append)
    page.on("request", lambda request: fetched.append(request.url))
    page.goto(path.as_uri())
    assert page.locator("img").count() == 0 and len(fetched) == 1 and not troubles


def test_the_report_works_offline_with_markup_in_the_ids(page, netdet, tmp_path):
    frame = calls().replace({"p9": MARKUP})
    frame.to_csv(tmp_path / "calls.csv", index=False)
    flags = ["--file", tmp_path / "calls.csv", "--time", "time", "--cue", MARKUP, "--timescale", "2d", "--top", 12]
    netdet("sttp", *flags, "--report", tmp_path / "out.html", "--output", tmp_path / "first.csv")
    opened(page, tmp_path / "out.html")
    assert page.locator("#leads tbody tr").count() == page.locator("#timeline [data-node]").count() == 13
    assert MARKUP in page.inner_text("#leads") and "not a finding" in page.inner_text(".caution")
    third = pd.read_csv(tmp_path / "first.csv")["id"][3]
    page.locator("#graph .mark").nth(3).click()
    assert page.inner_text("article.chosen h3").startswith(third) and f"is {MARKUP} " in page.inner_text("#evidence")
    (tmp_path / "job.toml").write_text(page.inner_text("#job") + '\noutput = "again.csv"')
    netdet("run", tmp_path / "job.toml")
    assert (tmp_path / "again.csv").read_text() == (tmp_path / "first.csv").read_text()


@pytest.fixture(scope="module")
def ring(tmp_path_factory):
    frame, cases = rings(1, activity=2)
    frame[["source", "target"]] = "=n" + frame[["source", "target"]].astype(str)
    cue, cleared = (f"=n{node}" for node in cases.index[:2])
    result = nd.sttp(nd.Tracks.from_frame(frame, since="2025-01-01"), [cue, nd.Cue(cleared, probability=0)])
    result.report(path := tmp_path_factory.mktemp("report") / "ring.html", "Harbour")
    return result, path


def test_the_head_and_the_picture(page, ring):
    result, path = ring
    opened(page, path)
    head = page.inner_text("header")
    assert all(words in head for words in ("Harbour", "A group stands out", *(cue.node for cue in result.cues)))
    assert re.search(r"Run on\s+20\d\d-\d\d-\d\d", head)
    real = set(result.tracks.to_frame()[["source", "target"]].itertuples(index=False, name=None))
    titles = "\n".join(page.locator(".link:has(.heads) title").all_text_contents()).splitlines()
    assert len(titles) > 20 and {tuple(title.split(":")[0].split(" to ")) for title in titles} <= real
    shapes = page.eval_on_selector_all("#graph .mark", "marks => marks.map(m => m.tagName + m.getAttribute('d'))")
    assert len(set(shapes)) >= 4
    width = page.locator(".node").first.bounding_box()["width"]
    page.click("#zoom-in")
    assert page.locator(".node").first.bounding_box()["width"] > 1.2 * width


@pytest.mark.parametrize("size", [(1366, 700), (700, 900)])
def test_evidence_comes_into_view_by_mouse_and_by_keyboard(page, ring, size):
    result, path = ring
    page.set_viewport_size(dict(zip(("width", "height"), size, strict=True)))
    opened(page, path)

    def in_view():
        heading = page.locator("article.chosen h3")
        assert 0 <= heading.bounding_box()["y"] < size[1] - 20
        return heading.inner_text().split()[0]

    page.locator("#graph .mark").nth(5).click()
    assert in_view() == result.leads["id"].iloc[4]
    page.locator("#leads tbody tr").nth(8).focus()
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    assert in_view() == result.leads["id"].iloc[8]


def test_search_sort_save_and_print(page, ring):
    result, path = ring
    opened(page, path)
    page.click("th:has-text('threat')")
    page.click("th:has-text('threat')")
    page.fill("#search", "N1")
    with page.expect_download() as saved:
        page.click("#save")
    rows = list(csv.DictReader(saved.value.path().read_text("utf-8-sig").splitlines()))
    listed = pd.concat([result.nodes.query("cue"), result.leads[:100]])
    expected = listed[listed["id"].str.contains("n1")].sort_values("threat", ascending=False)
    assert [float(row["threat"]) for row in rows] == expected["threat"].tolist()
    assert {row["id"] for row in rows} == set("'" + expected["id"]) and len(rows) > 5
    assert saved.value.suggested_filename == "some-leads.csv"
    page.emulate_media(media="print")
    assert page.locator("article:visible").count() >= 25 and not page.is_visible("#save")


@pytest.mark.parametrize(
    "detect", [nd.communities, nd.fiedler, nd.modularity, lambda tracks: nd.sttp(tracks, [MARKUP])]
)
@pytest.mark.parametrize("timed", [False, True])
def test_every_result_shows_in_a_page_a_figure_and_a_notebook(page, detect, timed, tmp_path):
    result = detect(of_edges(*[edge[: 2 + timed] for edge in [(MARKUP, "b", 1), ("b", "c", 2), ("c", "d", 9)]]))
    result.report(tmp_path / "out.html")
    opened(page, tmp_path / "out.html")
    if detect is nd.communities:
        assert page.locator("#communities tbody tr").first.inner_text().split()[:5] == ["0", "2", "1", "1", "1"]
    else:
        assert page.locator("#graph .node").count() == 4 and "ranks" in page.inner_text("article.chosen")
    assert (result.detector == "sttp") == ("not an all-clear" in page.inner_text("header"))
    assert result.plot()._repr_png_().startswith(b"\x89PNG")
    assert "<img" not in result._repr_html_() and "&lt;img" in result._repr_html_()
