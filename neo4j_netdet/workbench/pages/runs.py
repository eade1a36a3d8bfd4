"""What any stored run has: its page, its picture, its report and its files."""

from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

from flask import Blueprint, Response, redirect, render_template, request, send_file, send_from_directory, url_for
from werkzeug.wrappers import Response as Redirection

from ...casework.inquiry import can_be_traced
from ...database.store.reports import report_run, stored_case_file
from ...database.store.runs import require_run, run_to_repeat
from ...model.errors import require
from ...model.notes import doubts_among
from ...model.values import Record
from ...report import templates
from ...report.cuts import cut_lists
from ..desk import desk
from ..replies import given
from . import case, scan
from .drawing import picture_part

FORMATS = ("html", "graphml", "xlsx")
SHARED_FILES = "any('picture.css', 'picture.js')"  # with the report
# The report has a policy of its own. This one also cuts it off from the workbench's other pages.
REPORT_POLICY = "sandbox allow-scripts allow-downloads allow-modals; frame-ancestors 'none'"
routes = Blueprint("runs", __name__)


@routes.get("/run")
def show() -> str | Redirection:
    """The page that suits the run. One that has no page of its own is shown as its report."""
    name = given("name")
    pages = {"sttp": case.render, "scan": scan.render, "trace": _trace_page}
    detector = run_to_repeat(desk().connection, name).get("detector", "")
    return pages[detector](name) if detector in pages else redirect(url_for("runs.report", name=name))


@routes.get("/run/picture")
def picture() -> Record:
    """A case's or a trace's. It comes after the leads, which need not wait for its layout."""
    return picture_part(_case_file(given("name")))


@routes.get("/run/report")
def report() -> Response:
    response = Response(_saved("html"), mimetype="text/html")
    response.headers["Content-Security-Policy"] = REPORT_POLICY
    return response


@routes.get("/run/file")
def download() -> Response:
    ending = given("format")
    require(ending in FORMATS, "The format", f"one of {', '.join(FORMATS)}", ending)
    group = request.args.get("group", type=int)
    stem = "".join(letter if letter.isalnum() else "-" for letter in given("name"))
    file_name = f"{stem}.{ending}" if group is None else f"{stem}-group{group}.{ending}"
    return send_file(BytesIO(_saved(ending)), as_attachment=True, download_name=file_name)


@routes.get(f"/shared/<{SHARED_FILES}:file>")
def shared(file: str) -> Response:
    return send_from_directory(templates.FOLDER, file)


def _saved(ending: str) -> bytes:
    """The file that `netdet report` would write."""
    with TemporaryDirectory() as folder:
        path = Path(folder, f"report.{ending}")
        report_run(desk().connection, given("name"), path, request.args.get("group", type=int))
        return path.read_bytes()


def _case_file(name: str) -> Record:
    return stored_case_file(desk().connection, require_run(desk().connection, name))


def _trace_page(name: str) -> str:
    trace = _case_file(name)
    return render_template(
        "trace.html",
        name=name,
        trace=trace,
        origins=[node for node in trace["nodes"] if node["tier"] == "cue"],
        reached=[node for node in trace["nodes"] if node["tier"] != "cue"],
        doubts=doubts_among(trace["notes"]),
        has_money=can_be_traced(trace["job"]),
        tiers=templates.TRACE_TIERS,
        cuts=cut_lists(trace),
    )
