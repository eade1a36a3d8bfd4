"""A scan's page: dismiss a group, or open it as a case."""

from functools import partial

from flask import Blueprint, render_template, request

from ...casework.scans import StoredScan, groups_of
from ...database.store.reports import stored_case_file
from ...database.store.runs import runs_of
from ...model.notes import doubts_among
from ...model.values import Record
from ...report import groups as wording
from .. import work
from ..desk import desk
from ..replies import given, given_number, go_to_run, run_task
from .drawing import picture_part

PARTS = ("queue", "evidence")  # those that a dismissal changes
routes = Blueprint("scan", __name__)


def render(name: str) -> str:
    return render_template("scan.html", **_shown(name))


@routes.get("/scan")
def as_it_stands() -> Record:
    return _parts(given("name")) | {"say": ["The scan has changed since you last looked."]}


@routes.get("/scan/picture")
def picture() -> Record:
    """One group's picture and timeline. A scan keeps the timelines of its first groups only."""
    scan = stored_case_file(desk().connection, _scan(given("name")).stored().run)
    number = given_number("group")
    group = next((group for group in scan["groups"] if group["group"] == number), None)
    if group is None or not group.keys() & {"nodes", "network"}:
        return {"parts": {"picture": render_template("drawing.html")}}
    return picture_part(scan, group)


@routes.post("/scan/dismiss")
def dismiss() -> Record:
    name = given("name")
    done = _scan(name).dismiss(given_number("group"), given("note"))
    return _parts(name) | {"say": [done]}


@routes.post("/scan/restore")
def restore() -> Record:
    name = given("name")
    done = _scan(name).restore(given_number("group"), request.form.get("note"))
    return _parts(name) | {"say": [done]}


@routes.post("/scan/open")
def open_case() -> Record:
    name = given("name")
    opening = partial(work.open_group, name, desk().author, given_number("group"))
    return run_task("Opening the case", opening, partial(go_to_run, came_from=name), writes=True)


def _scan(name: str) -> StoredScan:
    return StoredScan(desk().connection, name, desk().author)


def _parts(name: str) -> Record:
    shown = _shown(name)
    parts = {part: render_template(f"scan-{part}.html", **shown) for part in PARTS}
    return {"parts": parts, "version": shown["version"]}


def _shown(name: str) -> Record:
    """What the templates need of a scan."""
    scan = _scan(name)
    stored = scan.stored()
    cases = {run["name"] for run in runs_of(desk().connection, "sttp", [])}
    groups = groups_of(stored)
    for group in groups:
        case_name = scan.case_name(group["group"])
        group |= {"heading": wording.heading(group), "case": case_name if case_name in cases else None}
    return {
        "name": name,
        "version": f"{stored.run['id']} {len(stored.history)}",
        "finding": stored.run.get("verdict", ""),
        "doubts": doubts_among(stored.run["notes"]),
        "not_found": wording.NOT_FOUND,
        "heeded": [group for group in groups if group["status"] != "dismissed"],
        "dismissed": [group for group in groups if group["status"] == "dismissed"],
    }
