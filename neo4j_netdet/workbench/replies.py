"""What the page's script is told after an action.

A reply is a JSON object. `parts` maps the ids of elements to their new HTML, `panel` is HTML to show over the page,
`say` are sentences for the status line, `go` is an address to open, and `error` says why nothing came of it.
While the work goes on, `working` says how far it is, and where to ask again.
"""

from collections.abc import Callable
from concurrent.futures import wait
from typing import TypeVar

from flask import Blueprint, request, url_for

from ..jobs.running import Connect
from ..model.errors import InputError
from ..model.values import Record
from .desk import desk
from .tasks import Task

T = TypeVar("T")
PATIENCE_SECONDS = 0.4  # for which a request waits for its task, before it reports progress instead
routes = Blueprint("tasks", __name__)


def run_task(title: str, work: Callable[[Connect], T], present: Callable[[T], Record], writes: bool = False) -> Record:
    """Start some work, and reply with its outcome or its progress."""
    return _reply(desk().tasks.start(title, work, present, writes))


def go_to_run(name: str, came_from: str | None = None) -> Record:
    return {"go": url_for("runs.show", name=name, came_from=came_from)}


def given(field: str) -> str:
    """A value that the request must have, from its form or its address."""
    if field not in request.values:
        raise InputError(f"The request has no {field}. Reload the page, and try again.")
    return request.values[field]


def given_number(field: str) -> int:
    number = request.values.get(field, type=int)
    if number is None or number < 0:
        raise InputError(f"The request's {field} is no whole number. Reload the page, and try again.")
    return number


@routes.get("/task")
def progress() -> Record:
    return _reply(desk().tasks.find(given("id")))


@routes.post("/task/cancel")
def cancel() -> Record:
    desk().tasks.find(given("id")).cancel()
    return {}


def _reply(task: Task[T]) -> Record:
    if wait([task.outcome], PATIENCE_SECONDS).done:
        return task.present(task.outcome.result())
    stage = task.stage
    working = {
        "what": stage.what if stage else task.title,
        "share": min(1, stage.done / stage.total) if stage and stage.total else None,
        "ask": url_for("tasks.progress", id=task.id),
        "cancel": url_for("tasks.cancel", id=task.id),
    }
    return {"working": working}
