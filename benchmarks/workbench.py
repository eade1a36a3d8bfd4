"""A verdict by a click in a real browser, beside the same verdict in Python."""

import os
import shutil
from functools import partial

from playwright.sync_api import Page, sync_playwright

import neo4j_netdet as nd
from neo4j_netdet.sandbox.companions import LeftWorkbench
from neo4j_netdet.sandbox.server import Sandbox

from .table import Table, timed

VERDICTS = ("confirm", "clear", "confirm")
WARM_CASES = 2
OFFLINE = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
# Seconds from the click until the frame that holds the new queue has been painted.
CLICK = """(verdict) => new Promise((resolve) => {
  const began = performance.now();
  const painted = () => requestAnimationFrame(() => setTimeout(() => resolve((performance.now() - began) / 1000)));
  addEventListener("replaced", painted, { once: true });
  document.querySelector(`[value=${verdict}]`).click();
})"""


def clicks(table: Table, db: nd.Database, sandbox: Sandbox, source: nd.Relationships, cases: list[list[int]]) -> None:
    """Each case gets the same three verdicts twice over, once through each door."""
    workbench = LeftWorkbench(sandbox.home)
    workbench.start(str(db.connection.login.uri), sandbox.username, sandbox.password)
    link = str(workbench.announcement()).replace("/?", "/run?name=bench&")
    clicked = []
    called = []
    try:
        with sync_playwright() as playwright:
            found = os.environ.get("NETDET_CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
            browser = playwright.chromium.launch(executable_path=found, args=OFFLINE)
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            for cues in cases[:WARM_CASES] + cases:
                histories = []
                for door, seconds in ((partial(_by_clicking, page, link), clicked), (_in_python, called)):
                    db.write(db.sttp(source, cues, leads=100), "bench")
                    seconds += door(db.case("bench"))
                    histories.append(db.case("bench").history["id"].tolist())
                    db.clear("bench", discard_verdicts=True)
                assert histories[0] == histories[1]
    finally:
        workbench.stop()
    warm = WARM_CASES * len(VERDICTS)
    table.within("A click's new leads on the screen", clicked[warm:], "The same verdict in Python", called[warm:], 1.5)


def _by_clicking(page: Page, link: str, case: "nd.Case") -> list[float]:
    page.goto(link)
    seconds = []
    for verdict in VERDICTS:
        page.locator("#picture[aria-busy=false]").wait_for()
        page.keyboard.press("Home")
        seconds.append(page.evaluate(CLICK, verdict))
    page.locator("#picture[aria-busy=false]").wait_for()
    return seconds


def _in_python(case: "nd.Case") -> list[float]:
    def judge(verdict: str, lead: int) -> None:
        assert len(getattr(case, verdict)(lead).leads)

    return [timed(partial(judge, verdict, case.leads["id"].iloc[0])) for verdict in VERDICTS]
