"""The HTML report, and a result's look in a notebook. Both hold only the top nodes, so size does not slow them."""

import json
from collections.abc import Sequence
from html import escape
from pathlib import Path

import pandas as pd
from jinja2 import Environment, FileSystemLoader

from ..drafts import replacing
from ..model.notes import CAUTION
from ..model.plain import plain
from ..model.values import Record
from ..version import __version__

FOLDER = Path(__file__).parent
ABOUT = ("headline", "detector", "notes", "converged", "residual", "iterations", "job")
COMMUNITIES = 40


def notebook(headline: str, nodes: pd.DataFrame, notes: Sequence[str]) -> str:
    listed = "".join(f"<li>{escape(note)}</li>" for note in notes)
    table = nodes.head(15).to_html(index=False, float_format="{:.3g}".format, na_rep="")
    return f"<p><b>{escape(headline)}</b></p>{table}<ul>{listed}</ul><p><i>{CAUTION}</i></p>"


def write_report(path: Path, about: Record, data: Record, sizes: pd.Series | None) -> None:
    template = Environment(loader=FileSystemLoader(FOLDER), autoescape=True).get_template("report.html")
    page = template.render(
        result=about,
        caution=CAUTION,
        version=__version__,
        data=plain(data),
        sizes=None if sizes is None else sizes.iloc[:COMMUNITIES].to_dict(),
        job="\n".join(f"{name} = {toml(value)}" for name, value in about["job"].items()),
    )
    with replacing(path) as draft:
        draft.write_text(page, "utf-8")


def toml(value: object) -> str:
    """A plain value as a job file holds it."""
    if isinstance(value, dict):
        return (
            "{ " + ", ".join(f"{toml(name)} = {toml(item)}" for name, item in value.items() if item is not None) + " }"
        )
    return f"[{', '.join(map(toml, value))}]" if isinstance(value, list) else json.dumps(value, ensure_ascii=False)
