"""The HTML report, and a result's look in a notebook. Both hold only the top nodes, so size does not slow them."""

from base64 import b64encode
from collections.abc import Callable, Sequence
from hashlib import sha256
from pathlib import Path

import pandas as pd
from markupsafe import Markup

from ..model.notes import CAUTION, doubts_among
from ..model.plain import printable
from ..model.values import Record
from . import words
from .cuts import cut_lists
from .provenance import data_in_words, job_file, window_in_words
from .templates import FOLDER, TIERS, TRACE_TIERS, environment

SCRIPTS = ("picture.js", "report.js")
NOTEBOOK_ROWS = 15
NOTEBOOK_GROUPS = 3  # of a scan, that are drawn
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


def notebook(headline: str, nodes: pd.DataFrame, notes: Sequence[str], case: Record) -> str:
    """A result's headline, picture, first rows and notes, as HTML. `case` is its case file."""
    from .picture import picture_legend, picture_svg  # slow to load

    if "groups" in case:
        groups = [group for group in case["groups"] if "nodes" in group][:NOTEBOOK_GROUPS]
        pictures = [(group["heading"], picture_svg(case, group), picture_legend(case, group)) for group in groups]
    else:
        pictures = [("", picture_svg(case), picture_legend(case))] if case.get("nodes") else []
    table = nodes.head(NOTEBOOK_ROWS).to_html(index=False, float_format=words.figure, na_rep="")
    template = environment().get_template("notebook.html")
    return template.render(
        headline=headline,
        pictures=pictures,
        table=Markup(table),
        shown=NOTEBOOK_ROWS,
        rows=len(nodes),
        notes=notes,
        doubts=doubts_among(notes),
        caution=CAUTION,
    )


def write_page(path: Path, case: Record) -> None:
    """Write the HTML report. `case` is a result's `case_file`, with a title and a date."""
    from .picture import picture_legend, picture_svg  # slow to load

    nodes = [] if "groups" in case else case.get("nodes", [])
    traced = case["detector"] == "trace"
    script = "".join((FOLDER / name).read_text("utf-8") for name in SCRIPTS)
    template = environment().get_template("report.html")
    page = template.render(
        script=Markup(script),
        script_hash=f"sha256-{b64encode(sha256(script.encode()).digest()).decode()}",  # no other script may run
        case=case,
        nodes=nodes,
        picture_svg=picture_svg,
        picture_legend=picture_legend,
        traced=traced,
        columns={name: spell for name, spell in COLUMNS.items() if any(node.get(name) is not None for node in nodes)},
        tiers=TRACE_TIERS if traced else TIERS,
        caution=CAUTION,
        doubts=doubts_among(case["notes"]),
        cuts=cut_lists(case),
        data=data_in_words(case["job"]),
        window=window_in_words(case),
        job=job_file(case["job"]),
    )
    path.write_text(page, "utf-8", "backslashreplace")
