"""The questions that can be asked of one node, in a case or a trace."""

from functools import partial

from flask import Blueprint, render_template, request

from ...database.read.lookup import Match
from ...detectors.dealings import OwnDealings
from ...detectors.link.result import LinkResult
from ...model.notes import doubts_among
from ...model.plain import records
from ...model.values import Record
from ...report import connection
from .. import work
from ..replies import given, go_to_run, run_task

SHOWN_ROWS = 200  # of a node's dealings, and of its contacts
routes = Blueprint("inquiries", __name__)


@routes.post("/node/dealings")
def dealings() -> Record:
    return run_task("Reading its dealings", partial(work.dealings, given("name"), given("node")), _dealings_panel)


@routes.post("/node/link")
def link() -> Record:
    name = given("name")
    node = given("node")
    linking = partial(work.link, name, node, given("other"))
    return run_task("Looking for routes", linking, partial(_link_panel, name, node))


@routes.post("/node/find")
def find() -> Record:
    """Nodes to link one with."""
    name = given("name")
    present = partial(_others, name, given("node"))
    return run_task("Searching", partial(work.look_up_in_run, name, given("text")), present)


@routes.post("/node/evidence")
def evidence() -> Record:
    node = given("node")
    return run_task("Working out its evidence", partial(work.explain, given("name"), node), partial(_why_panel, node))


@routes.post("/node/money")
def money() -> Record:
    tracing = partial(work.follow_money, given("name"), given("node"), "backward" in request.values)
    return run_task("Following the money", tracing, partial(go_to_run, came_from=given("name")), writes=True)


def _dealings_panel(own: OwnDealings) -> Record:
    contacts = own.contacts
    panel = render_template(
        "dealings.html",
        node=own.node,
        notes=own.notes,
        doubts=doubts_among(own.notes),
        has_amounts=own.rows["amount"].notna().any(),
        totals=records(own.totals),
        contacts=contacts[:SHOWN_ROWS].to_dict("records"),
        contact_count=len(contacts),
        rows=own.rows[:SHOWN_ROWS].to_dict("records"),
        row_count=len(own.rows),
    )
    return {"panel": panel}


def _link_panel(name: str, node: str, result: LinkResult) -> Record:
    paragraphs = connection.paragraphs(result.linkage)
    return {"panel": render_template("link.html", name=name, node=node, paragraphs=paragraphs, notes=result.notes)}


def _others(name: str, node: str, matches: list[Match]) -> Record:
    html = render_template("others.html", name=name, node=node, matches=matches, most=work.MATCHES)
    return {"parts": {"others": html}}


def _why_panel(node: str, reasons: Record) -> Record:
    return {"panel": render_template("why.html", node=reasons | {"id": node})}
