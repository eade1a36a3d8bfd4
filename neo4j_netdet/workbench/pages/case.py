"""A case's page: its queue of leads, and the verdicts on them."""

from functools import partial
from typing import cast

from flask import Blueprint, render_template, request

from ...cases.verdict import JUDGEMENTS, Kind
from ...casework.case import Case, meanwhile
from ...casework.inquiry import can_be_traced
from ...casework.view import GROUP, OPEN, CaseView
from ...model.errors import require
from ...model.notes import doubts_among
from ...model.values import Record
from ...report.cuts import cut_lists
from .. import work
from ..desk import desk
from ..replies import given, given_number, run_task

KINDS = (*JUDGEMENTS, "note", "close", "reopen")
PARTS = ("summary", "queue", "evidence")  # those that a verdict changes
routes = Blueprint("case", __name__)


def render(name: str) -> str:
    view = _case(name).view()
    news = view.stored.news
    return render_template("casework.html", notes=news.sentences(view.stored.since) if news else [], **_shown(view))


@routes.get("/case")
def as_it_stands() -> Record:
    """For a page that may have fallen behind another tab or another person."""
    view = _case(given("name")).view()
    unseen = view.stored.history.verdicts[request.args.get("seen", len(view.stored.history), int) :]
    return _parts(view) | {"say": meanwhile(unseen, view.stored) or ["The leads have been ranked again."]}


@routes.post("/case/verdict")
def verdict() -> Record:
    kind = given("kind")
    require(kind in KINDS, "The verdict", f"one of {', '.join(KINDS)}", kind)
    nodes = [] if kind in ("close", "reopen") else request.values.getlist("node")
    note = request.form.get("note", "")
    recording = partial(work.record, given("name"), desk().author, given_number("seen"), cast(Kind, kind), nodes, note)
    return run_task("Ranking the leads again" if kind in JUDGEMENTS else "Saving", recording, _told, writes=True)


@routes.post("/case/refresh")
def refresh() -> Record:
    return run_task("Ranking the leads again", partial(work.refresh, given("name"), desk().author), _told, writes=True)


@routes.get("/case/history")
def history() -> Record:
    stored = _case(given("name")).stored()
    return {"panel": render_template("history.html", verdicts=stored.history.verdicts, keys=stored.keys)}


def _case(name: str) -> Case:
    return Case(desk().connection, name, desk().author)


def _told(view: CaseView) -> Record:
    return _parts(view) | {"say": list(view.notes)}


def _parts(view: CaseView) -> Record:
    shown = _shown(view)
    parts = {part: render_template(f"case-{part}.html", **shown) for part in PARTS}
    return {"parts": parts, "version": shown["version"]}


def _shown(view: CaseView) -> Record:
    """What the templates need of a case."""
    stored = view.stored
    nodes = _nodes(view)
    own = [party for party, verdict in stored.history.standing.items() if verdict.author.name == desk().author.name]
    return {
        "name": view.name,
        "version": f"{stored.run['id']} {len(stored.history)}",
        "headline": view.headline,
        "finding": view.case_file.get("verdict", ""),
        "doubts": doubts_among(view.case_file.get("notes", [])),
        "cuts": cut_lists(view.case_file, given=False) if view.case_file else [],
        "seen": len(stored.history),
        "is_closed": stored.history.closing is not None,
        "is_current": stored.is_current,
        "last_judged": own[-1].id_among(stored.keys) if own else None,
        "has_money": can_be_traced(view.case_file.get("job", {})),
        "leads": [node for node in nodes if node["tier"] in OPEN],
        "group": [node for node in nodes if node["tier"] in GROUP],
        "cleared": [node for node in nodes if node["tier"] == "cleared"],
    }


def _nodes(view: CaseView) -> list[Record]:
    """The view's nodes in its order, each with its evidence as the report tells it."""
    stored = view.stored
    report = stored.report(view.register)
    reported = {node["id"]: node for node in report.case_file(view.case_file)["nodes"]}
    judged = {party.id_among(stored.keys) for party in stored.history.standing}
    nodes = []
    for node, standing, why in zip(*(view.nodes[name].tolist() for name in ("id", "standing", "why")), strict=True):
        row = reported.get(str(node), {"id": str(node), "names": []})
        is_explained = "why" in row or standing not in OPEN
        remarks = [why] if isinstance(why, str) else []
        about = {"tier": standing, "is_explained": is_explained, "is_judged": row["id"] in judged}
        nodes.append({"why": remarks} | row | about | {"is_new": row["id"] in stored.news.leads})
    return nodes
