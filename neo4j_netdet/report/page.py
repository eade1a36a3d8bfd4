"""The HTML report, and a result's look in a notebook. Both hold only the top nodes, so size does not slow them."""

import csv
import io
import json
from collections.abc import Callable, Iterable, Sequence
from html import escape
from pathlib import Path

import pandas as pd
from jinja2 import Environment, FileSystemLoader

from ..drafts import replacing
from ..model.notes import CAUTION, doubts_among, plural
from ..model.plain import inert, printable
from ..model.values import Record, as_list
from . import words

FOLDER = Path(__file__).parent / "template"
TIERS = {
    "cue": "cue",
    "confirmed": "confirmed",
    "member": "member",
    "lead": "lead",
    "cleared": "cleared",
    "between": "on a route",
}
# The numeric columns that the table of leads may have, and how each is written.
COLUMNS: dict[str, Callable[[float], str]] = {
    "score": words.figure,
    "chance": words.percent,
    "threat": words.figure,
    "asset": printable,
    "received": words.amount,
    "held": words.amount,
    "hops": str,
}
TRACE_TIERS = {"lead": "reached", "stop": "stopping place"}


def notebook(headline: str, nodes: pd.DataFrame, notes: Sequence[str]) -> str:
    """A result's headline, first rows and notes, as HTML."""
    doubts = doubts_among(notes)
    above = "".join(f"<p><b>{escape(doubt)}</b></p>" for doubt in doubts)
    listed = "".join(f"<li>{escape(note)}</li>" for note in notes if note not in doubts)
    table = nodes.head(15).to_html(index=False, float_format=words.figure, na_rep="")
    return f"{above}<p><b>{escape(headline)}</b></p>{table}<ul>{listed}</ul><p><i>{CAUTION}</i></p>"


def write_report(path: Path, case: Record) -> None:
    """Write the HTML report. `case` is a result's `case_file`, with a title and a date."""
    from .picture import draw, draw_flow  # networkx is slow to load

    pages = Environment(loader=FileSystemLoader(FOLDER), autoescape=True, trim_blocks=True, lstrip_blocks=True)
    pages.filters |= {"csv": _csv_line, "printable": printable, "shortened": _shortened, "arrows": _arrows}
    pages.filters |= {"brief": words.brief, "amount": words.amount, "plural": plural, "thousands": "{:,}".format}
    groups = [group for group in case.get("groups", []) if "nodes" in group]
    nodes = [] if "groups" in case else case.get("nodes", [])
    links = case.get("links", [])
    traced = case["detector"] == "trace"
    page = pages.get_template("report.html").render(
        case=case,
        nodes=nodes,
        picture=draw_flow(nodes, links, case["backward"], case.get("cuts", []))
        if traced
        else draw(nodes, links, case["directed"]),
        group_pictures=[draw(group["nodes"], group["links"], case["directed"]) for group in groups],
        traced=traced,
        columns={name: spell for name, spell in COLUMNS.items() if any(node.get(name) is not None for node in nodes)},
        tiers=TIERS | TRACE_TIERS if traced else TIERS,
        caution=CAUTION,
        doubts=doubts_among(case["notes"]),
        data=_data_in_words(case["job"]),
        window=_window(case),
        job="\n".join(f"{name} = {toml(value)}" for name, value in case["job"].items()),
    )
    with replacing(path) as draft:
        draft.write_text(page, "utf-8", "backslashreplace")


def _data_in_words(job: Record) -> str:
    """Where a run's tracks came from. Empty if they came from Python."""
    if "file" in job:
        files = [Path(file).name for file in as_list(job["file"])]
        return words.listing(files[:5], len(files)) + _rows_in_words(job)
    if "query" in job:
        return "A Cypher query on Neo4j"
    shapes = [shape for shape in job.get("sources", [job]) if "label" in shape]
    if not shapes:
        return ""
    return "; ".join(map(_shape_in_words, shapes)) + ", in Neo4j"


def _shape_in_words(shape: Record) -> str:
    what = f"{shape['event']} events" if "event" in shape else f"{shape['type']} relationships"
    labels = dict.fromkeys([*as_list(shape["label"]), *as_list(shape.get("target_label"))])
    return f"{what} among {words.listing(list(labels))} nodes{_rows_in_words(shape)}"


def _rows_in_words(options: Record) -> str:
    """Where the amounts are, and which rows were kept."""
    amounts = [str(name) for option in ("weight", "debit", "credit") for name in as_list(options.get(option))]
    text = f", with amounts from {words.listing(amounts)}" if amounts else ""
    conditions = as_list(options.get("where"))
    return f"{text}, where {' and '.join(conditions)}" if conditions else text


def _window(case: Record) -> str:
    """The time window that was asked for, and the span of the tracks within it."""
    edges = [
        f"{word} {case['job'][name]}" for name, word in (("since", "from"), ("until", "before")) if name in case["job"]
    ]
    limits = f"Limited to dealings {' and '.join(edges)}." if edges else "Not limited."
    if not case["span"]:
        return limits
    return (
        f"{limits} The dealings {'read' if case.get('local') else 'used'} run from "
        f"{case['span'][0]} to {case['span'][1]}."
    )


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


def toml(value: object) -> str:
    """A plain value as a job file holds it."""
    if isinstance(value, dict):
        entries = [f"{toml(name)} = {toml(item)}" for name, item in value.items() if item is not None]
        return "{ " + ", ".join(entries) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(toml, value))}]"
    return json.dumps(value, ensure_ascii=False)
