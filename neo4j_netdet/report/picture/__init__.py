"""The one picture of a case, a trace or a scan's group, for the report, the workbench and the notebook.

`network` and `flow` choose what there is room for, `cards` sizes the nodes, and `layout` has `graphviz` place them.
The markup holds no style and no script: template/picture.css and picture.js go with it.
"""

import json
from functools import cache, lru_cache

from jinja2 import Environment
from markupsafe import Markup

from ...model.values import Record
from ..templates import GROUP_TIERS, TIERS, TRACE_TIERS, environment
from .drawing import Drawing
from .flow import draw_flow
from .network import draw_group, draw_leads

REMEMBERED = 32  # drawings, so that a picture and its legend share one layout


def picture_svg(case_file: Record, group: Record | None = None) -> Markup:
    """The picture of a case file, or of one of a scan's `groups`, as one `<svg>`."""
    return _render("graph.html", case_file, group)


def picture_legend(case_file: Record, group: Record | None = None) -> Markup:
    """The key to that picture's shapes and lines, and what it leaves out."""
    return _render("legend.html", case_file, group)


def _render(template: str, case_file: Record, group: Record | None) -> Markup:
    if group is not None:
        pictured = group if "nodes" in group else group.get("network", {})
        subject = {"kind": "group", "size": group["size"], "links": pictured.get("links", [])}
        nodes = pictured.get("nodes", [])
        tiers = GROUP_TIERS
    else:
        is_trace = case_file.get("detector") == "trace"
        subject = {name: case_file[name] for name in ("links", "cuts", "backward", "counts") if name in case_file}
        subject["kind"] = "trace" if is_trace else "leads"
        nodes = case_file.get("nodes", [])
        tiers = TRACE_TIERS if is_trace else TIERS
    drawing = _draw(json.dumps(subject | {"nodes": nodes, "directed": case_file.get("directed", False)}))
    drawn_tiers = {nodes[number]["tier"] for number in drawing.cards}
    page = _environment().get_template(template)
    return Markup(page.render(drawing=drawing, nodes=nodes, tiers=tiers, drawn_tiers=drawn_tiers).strip())


@lru_cache(REMEMBERED)
def _draw(subject_as_json: str) -> Drawing:
    subject = json.loads(subject_as_json)
    draw = {"group": draw_group, "trace": draw_flow, "leads": draw_leads}[subject["kind"]]
    return draw(subject)


@cache
def _environment() -> Environment:
    return environment()
