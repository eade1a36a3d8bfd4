import pandas as pd
import pytest

import neo4j_netdet as nd
from tests.graphs import calls, of_edges

MARKUP = "</script><img src=x onerror=\"document.title='run'\">$\\frac{&amp;"


def test_the_report_works_offline_with_markup_in_the_ids(page, netdet, tmp_path):
    frame = calls().replace({"p9": MARKUP})
    frame.to_csv(tmp_path / "calls.csv", index=False)
    flags = ["--file", tmp_path / "calls.csv", "--time", "time", "--cue", MARKUP, "--timescale", "2d", "--top", 12]
    netdet("sttp", *flags, "--report", tmp_path / "out.html", "--output", tmp_path / "first.csv")
    troubles, fetched = [], []
    page.on("pageerror", troubles.append)
    page.on("request", lambda request: fetched.append(request.url))
    page.goto((tmp_path / "out.html").as_uri())
    assert page.locator("#graph circle").count() == page.locator("#timeline polygon").count() == 13
    assert MARKUP in page.inner_text("#leads") and "not a finding" in page.inner_text(".caution")
    third = pd.read_csv(tmp_path / "first.csv")["id"][3]
    page.locator("#graph circle").nth(3).click()
    assert page.inner_text("#evidence h3") == third and f"{MARKUP} -> " in page.inner_text("#evidence")
    assert page.locator("img").count() == 0 and len(fetched) == 1 and not troubles
    (tmp_path / "job.toml").write_text(page.inner_text("#job") + '\noutput = "again.csv"')
    netdet("run", tmp_path / "job.toml")
    assert (tmp_path / "again.csv").read_text() == (tmp_path / "first.csv").read_text()


@pytest.mark.parametrize(
    "detect", [nd.communities, nd.fiedler, nd.modularity, lambda tracks: nd.sttp(tracks, [MARKUP])]
)
@pytest.mark.parametrize("timed", [False, True])
def test_every_result_shows_in_a_page_a_figure_and_a_notebook(page, detect, timed, tmp_path):
    result = detect(of_edges(*[edge[: 2 + timed] for edge in [(MARKUP, "b", 1), ("b", "c", 2), ("c", "d", 9)]]))
    result.report(tmp_path / "out.html")
    page.goto((tmp_path / "out.html").as_uri())
    assert page.locator("#graph circle").count() == 4 and page.inner_text("#evidence h3")
    assert result.plot()._repr_png_().startswith(b"\x89PNG")
    assert "<img" not in result._repr_html_() and "&lt;img" in result._repr_html_()
