"""The picture pane, which any page of three panes has."""

from flask import render_template

from ...model.values import Record
from ...report.picture import picture_legend, picture_svg


def picture_part(case_file: Record, group: Record | None = None) -> Record:
    """The reply that fills the pane with a run's picture and timeline, or with those of one of a scan's groups."""
    subject = group or case_file
    nodes = subject.get("nodes", [])
    # How the page's script knows a node of the picture in its queue, which is in another order.
    drawn = {
        number: {"id": node["id"], "asset": node.get("asset", ""), "route": list(map(str, node.get("route", [])))}
        for number, node in enumerate([] if group else nodes)
    }
    html = render_template(
        "drawing.html",
        svg=picture_svg(case_file, group),
        legend=picture_legend(case_file, group),
        drawn=drawn,
        timeline=subject.get("timeline"),
        nodes=nodes,
        case=case_file,
    )
    return {"parts": {"picture": html}}
