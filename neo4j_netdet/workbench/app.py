"""The web application: its routes, its templates, and how it tells of errors."""

from pathlib import Path

from flask import Flask, Response, jsonify, make_response, render_template, request
from jinja2 import ChoiceLoader, FileSystemLoader
from werkzeug.exceptions import HTTPException

from ..database.login import log
from ..jobs.unattended import in_words
from ..model.errors import InputError, NetdetError, UnreachableError
from ..model.notes import CAUTION
from ..report import templates, words
from . import replies
from .desk import EXTENSION, Desk
from .guards import Guard
from .pages import case, home, inquiries, runs, scan

STATUSES = {InputError: 400, UnreachableError: 503, NetdetError: 409}  # the first that an error is


def create_app(desk: Desk, guard: Guard) -> Flask:
    app = Flask(__name__)
    app.extensions[EXTENSION] = desk
    guard.protect(app)
    _share_the_reports_templates(app)
    for module in (home, runs, case, scan, inquiries, replies):
        app.register_blueprint(module.routes)
    app.register_error_handler(Exception, _error_page)
    return app


def _share_the_reports_templates(app: Flask) -> None:
    """The marks, the timeline and the ways of writing numbers are the report's."""
    own = FileSystemLoader(Path(__file__).parent / "templates")
    app.jinja_options = {"trim_blocks": True, "lstrip_blocks": True}
    app.jinja_env.loader = ChoiceLoader([own, FileSystemLoader(templates.FOLDER)])
    app.jinja_env.filters |= templates.environment().filters
    app.jinja_env.filters |= {"moment": words.moment}
    app.jinja_env.globals |= {"caution": CAUTION, "tiers": templates.TIERS}


def _error_page(error: Exception) -> Response:
    """The cause and the remedy: as a page, or as a reply to the page's script."""
    if isinstance(error, HTTPException):
        status = error.code or 400
        message = error.description or error.name
    else:
        status = next((code for kind, code in STATUSES.items() if isinstance(error, kind)), 500)
        message = in_words(error)
    if status == 500:
        log.error("%s", message)
    if request.accept_mimetypes.best == "application/json":
        return make_response(jsonify(error=message), status)
    return make_response(render_template("error.html", message=message), status)
