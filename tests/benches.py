"""A running `netdet open`, and a hand on its page."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from urllib.parse import parse_qs, urlencode, urlsplit

from playwright.sync_api import expect

expect.set_options(timeout=60_000)  # the first task may have to compile the solver


@dataclass
class Bench:
    process: subprocess.Popen
    link: str
    listing: str

    @property
    def origin(self):
        return f"http://{urlsplit(self.link).netloc}"

    @property
    def secret(self):
        return parse_qs(urlsplit(self.link).query)["secret"][0]

    def address(self, path, **query):
        return f"{self.origin}{path}?{urlencode(query | {'secret': self.secret})}"


@contextmanager
def opened(variables, *words):
    command = [sys.executable, "-m", "neo4j_netdet", "open", *words]
    environment = os.environ | variables | {"NETDET_AUTHOR": "analyst7"}
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as process:
        try:
            link = re.search(r"http\S+", process.stdout.readline())[0]
            yield Bench(process, link, process.stdout.readline())
        finally:
            process.terminate()


def watched(page):
    """Size the window as a laptop's. Returns the list of script errors and breaches of the content policy."""
    page.set_viewport_size({"width": 1366, "height": 768})
    page.set_default_timeout(60_000)
    faults = []
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
    return faults


def settle(page):
    expect(page.locator("body")).not_to_have_attribute("aria-busy", "true")


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)
        settle(page)


def click(page, name):
    page.locator("button:visible", has_text=name).click()
    settle(page)


def listed(page, part="leads"):
    return [item.get_attribute("data-id") for item in page.locator(f"#{part} [role=option]").all()]


def chosen(page):
    return page.locator("[role=option][aria-selected=true]").get_attribute("data-id")
