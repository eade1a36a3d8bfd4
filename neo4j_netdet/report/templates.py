"""The Jinja environment that every page and picture is written with. It escapes all that it is given."""

import csv
import io
import json
from collections.abc import Iterable
from pathlib import Path

from jinja2 import Environment, FileSystemLoader

from ..model.notes import plural
from ..model.plain import inert, printable
from . import labels, words

FOLDER = Path(__file__).parent / "template"
# The word for each standing.
TIERS = {
    "cue": "cue",
    "confirmed": "confirmed",
    "member": "member",
    "lead": "lead",
    "cleared": "cleared",
    "between": "on a route",
}
TRACE_TIERS = TIERS | {"lead": "reached", "stop": "stopping place"}
GROUP_TIERS = TIERS | {"lead": "in the group"}  # of a scan


def environment() -> Environment:
    """A new environment with the report's templates and filters, which its caller may add to."""
    pages = Environment(loader=FileSystemLoader(FOLDER), autoescape=True, trim_blocks=True, lstrip_blocks=True)
    pages.filters |= {"csv": _csv_line, "printable": printable, "shortened": _shortened, "arrows": _arrows}
    pages.filters |= {"brief": words.brief, "amount": words.amount, "plural": plural, "thousands": "{:,}".format}
    pages.filters |= {"told_apart": labels.told_apart, "width_of": labels.width_of}
    pages.globals["tiers"] = TIERS
    return pages


def _csv_line(cells: Iterable[object]) -> str:
    """A line of CSV. It is given as JSON, since a page's parser would change the line breaks in a cell."""
    out = io.StringIO()
    csv.writer(out).writerow(map(inert, cells))
    return json.dumps(out.getvalue())


def _arrows(sentence: str) -> str:
    """Real arrows, which a line break cannot cut in two."""
    return sentence.replace(" -> ", " \u2192 ").replace(" <- ", " \u2190 ")


def _shortened(text: str, most: int = 17) -> str:
    """Text with its middle cut out: long ids, such as wallets', tend to differ at their ends."""
    text = printable(text)
    return text if len(text) <= most else f"{text[: most - 6]}\u2026{text[-5:]}"
