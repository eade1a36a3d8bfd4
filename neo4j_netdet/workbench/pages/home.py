"""The first page: what is stored, and how to start something new."""

from functools import partial

from flask import Blueprint, render_template, request

from ...casework.overview import list_cases, list_scans, list_traces
from ...casework.starting import STEMS, Suggestion, Suggestions
from ...database.read.lookup import Match
from ...model.errors import InputError, require
from ...model.values import Record
from ...report.provenance import data_in_words
from .. import work
from ..desk import desk
from ..replies import given, go_to_run, run_task

TITLES = {"sttp": "Ranking the leads", "scan": "Scanning", "trace": "Following the money"}
routes = Blueprint("home", __name__)


@routes.get("/")
def show() -> str:
    connection = desk().connection
    cases = list_cases(connection).to_dict("records")
    return render_template("home.html", cases=cases, scans=list_scans(connection), traces=list_traces(connection))


@routes.post("/survey")
def survey() -> Record:
    """The data to choose from. The database is surveyed once, and again when that is asked for."""
    known = desk().survey
    if known and known.ways and "again" not in request.form:
        return _choices(known)
    return run_task("Looking at the data", work.survey, _choices)


@routes.post("/find")
def find() -> Record:
    data = desk().offered(given("data"))
    return run_task("Searching", partial(work.look_up, data, given("text")), _matches)


@routes.post("/start")
def start() -> Record:
    detector = "trace" if "trace" in request.form else given("detector")
    data = desk().offered(given("trace" if detector == "trace" else "data"))
    require(detector in STEMS, "The kind of run", f"one of {', '.join(STEMS)}", detector)
    cues = [] if detector == "scan" else request.form.getlist("node")
    if detector != "scan" and not cues:
        raise InputError("Find a node to start from, and tick it. If you know of none, scan.")
    starting = partial(work.start, data, detector, cues, given("name").strip())
    return run_task(TITLES[detector], starting, go_to_run, writes=True)


def _choices(suggestions: Suggestions) -> Record:
    desk().survey = suggestions
    ways = list(map(_choice, suggestions.ways))
    form = render_template("start.html", ways=ways, questions=suggestions.questions, hints=suggestions.hints)
    return {"parts": {"start": form}}


def _choice(way: Suggestion) -> Record:
    """Some data as the form shows it. Each of its traces is named by the conditions that it adds."""
    common = way.options.get("where", [])
    traces = [
        {"ticket": desk().offer(trace), "only": [one for one in trace.options.get("where", []) if one not in common]}
        for trace in way.traces
    ]
    return vars(way) | {"ticket": desk().offer(way), "in_words": data_in_words(way.options), "traces": traces}


def _matches(matches: list[Match]) -> Record:
    return {"parts": {"matches": render_template("matches.html", matches=matches, most=work.MATCHES)}}
